"""The one pattern search: where in an image does an event fit with few mismatches?

Its modules share these words.

event      Some nodes around a centre, each with a lag and a value. Its *order* is their number.
placement  The event, with its centre on one node of the image.
place      An index into the image, once that is padded and flattened. It stands for the placement there.
block      1,024 neighbouring places, which are tested at once. It is addressed by its first *byte*, since a
           place takes one bit.
lane       One place of a block. It is *barred* if it may not be chosen, and *dead* once it is barred or has
           too many mismatches.
plane      One bit a place, set where the image differs from one category.
level      A value as the search holds it, in place of the user's own number.

A `Stack` serves to count matches, for selection and validation. A `SearchImage` serves to draw a close
placement, for simulation.

Kernels often wrap an index in `np.uint64`, so that numba adds no test for a negative one.
"""
