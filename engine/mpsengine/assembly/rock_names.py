"""Gives samples and images one set of codes, and lends rock names to whichever has none.

Names are lent anew each time the data are put together, so they never outlast their source.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mpsengine.assembly.steps import Content, Traced
from mpsengine.core.errors import warn
from mpsengine.core.provenance import Origin
from mpsengine.data.editing.merging import merge_categories
from mpsengine.data.editing.rock_names import in_codes_of, in_one_coding
from mpsengine.data.grid import Grid
from mpsengine.data.samples import Samples
from mpsengine.data.tables.cells import fold_label


class NamedRocks(NamedTuple):
    samples: Traced[Samples]
    images: list[Traced[Grid]]
    borrowers: list[Grid]  # the images whose names are not their own


def with_shared_names(
    samples: Traced[Samples], images: Sequence[Traced[Grid]], borrowers: Collection[Grid]
) -> NamedRocks:
    """Match and name the rocks. The `borrowers` already have names, from these samples or from others."""
    first_image = images[0].value
    names_in_use = samples.value.labels
    if not names_in_use and first_image not in borrowers:
        names_in_use = first_image.labels
    images = [_unless_outworn(image, names_in_use) if image.value in borrowers else image for image in images]
    samples = _in_codes_of(samples, [image.value for image in images])
    named = [_with_labels(image, samples.value.labels) for image in images]
    if named[0].value.categorical:
        samples = _with_labels(samples, named[0].value.labels)
    present_borrowers = [
        after.value
        for before, after in zip(images, named, strict=True)
        if after is not before or before.value in borrowers
    ]
    return NamedRocks(samples, named, present_borrowers)


def _unless_outworn(image: Traced[Grid], names_in_use: Mapping[float, str]) -> Traced[Grid]:
    """Take back an image's borrowed names, unless the samples still have those rocks, or more or fewer."""
    grid = image.value
    borrowed = set(map(fold_label, grid.labels.values()))
    in_use = set(map(fold_label, names_in_use.values()))
    if not borrowed or (in_use and (borrowed <= in_use or in_use <= borrowed)):
        return image
    warn(
        f"The rock names of {grid.name or 'an image'!r} came from other samples, so they are not used. "
        "Check that its codes suit these."
    )
    rest = grid.geometry, grid.name, grid.categorical
    origin = Origin("mps.Grid({}.values, {}, {}, {})", (image.origin, *rest))
    return Traced(Grid(grid.values, *rest), origin)


def _in_codes_of(samples: Traced[Samples], images: Sequence[Grid]) -> Traced[Samples]:
    matched = in_codes_of(samples.value, in_one_coding(images))
    if np.array_equal(matched.values, samples.value.values, equal_nan=True):
        return samples
    warn(f"Gave the samples the codes of {images[0].name!r}, going by their labels.")
    return Traced(matched, samples.origin)  # A script's methods match them likewise.


def _with_labels(data: Traced[Content], labels: Mapping[float, str]) -> Traced[Content]:
    """Name the rocks of data that have no names, so that those reach every legend and download."""
    is_continuous = isinstance(data.value, Grid) and not data.value.categorical
    if data.value.labels or not labels or is_continuous:
        return data
    return data.then(merge_categories, {}, labels=labels)
