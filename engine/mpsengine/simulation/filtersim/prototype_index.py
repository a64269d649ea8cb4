"""An image's patterns in classes and subclasses, each with its mean pattern, laid out for the search."""

import math
from typing import NamedTuple

import numpy as np

from mpsengine.runtime.kernels import kernel
from mpsengine.runtime.memory import check_memory
from mpsengine.simulation.filtersim.partitions import LANES, Partition
from mpsengine.simulation.filtersim.pattern_bits import pattern_bits


class PrototypeIndex(NamedTuple):
    """The prototype and the patterns of each *group*, which is a class or a subclass. The classes come first.

    A prototype has a *row* for each template node and channel.
    """

    # (blocks, rows, LANES): group g is lane g % LANES of its block. The search waits on memory, so the shares
    # of categories are kept as bytes, in 255ths.
    prototypes: np.ndarray
    sizes: np.ndarray  # (groups,): the patterns in each
    firsts: np.ndarray  # (groups,): where its patterns begin in `centres`
    children: np.ndarray  # (classes + 1,): the group that is each class's first subclass
    centres: np.ndarray  # the image node in the middle of each pattern
    spans: np.ndarray  # (rows, 2, blocks of classes): the least and the most that a block's prototypes hold
    bits: np.ndarray  # (patterns, words), in the order of `centres`

    @property
    def class_count(self) -> int:
        return int(self.children[0])

    @property
    def subclass_count(self) -> int:
        return int(self.children[-1]) - self.class_count

    @property
    def scale(self) -> float:
        """The factor from what its prototypes hold to shares or levels."""
        return 1 / 255 if self.prototypes.dtype == np.uint8 else 1


def build_index(
    levels: np.ndarray,
    categories: int,
    centres: np.ndarray,
    offsets: np.ndarray,
    partition: Partition,
    with_bits: bool,
) -> PrototypeIndex:
    """Sort the patterns at some centres by their groups, and average each group.

    `levels` is the flat image, and `offsets` the template in it. `categories` is 0 if it is continuous.
    Bits are worth their memory only if several patterns are tried for each paste.
    """
    # Subclasses are numbered in the order of their classes, so this order serves both.
    centres = centres[np.argsort(partition.subclasses, kind="stable")]
    class_sizes = np.bincount(partition.classes)
    subclass_sizes = np.bincount(partition.subclasses)
    class_firsts = class_sizes.cumsum() - class_sizes
    subclass_firsts = subclass_sizes.cumsum() - subclass_sizes
    first_subclasses = np.append(subclass_firsts.searchsorted(class_firsts), len(subclass_sizes))

    blocks = math.ceil((len(class_sizes) + len(subclass_sizes)) / LANES)
    class_blocks = math.ceil(len(class_sizes) / LANES)
    rows = len(offsets) * max(categories, 1)
    dtype = np.dtype(np.uint8 if categories else np.float32)
    check_memory(
        dtype.itemsize * blocks * rows * LANES,
        "The prototypes",
        "Use a smaller template, or fewer classes or divisions.",
    )
    index = PrototypeIndex(
        prototypes=np.zeros((blocks, rows, LANES), dtype),
        sizes=np.hstack([class_sizes, subclass_sizes]),
        firsts=np.hstack([class_firsts, subclass_firsts]),
        children=len(class_sizes) + first_subclasses,
        centres=centres,
        spans=np.empty((rows, 2, class_blocks), np.float32),
        bits=pattern_bits(levels, categories if with_bits else 0, centres, offsets),
    )
    _average_groups(levels, categories, offsets, index, np.empty(rows))
    index.spans[:, 0] = index.prototypes[:class_blocks].min(axis=2).T
    index.spans[:, 1] = index.prototypes[:class_blocks].max(axis=2).T
    index.spans[:] *= index.scale
    return index


@kernel
def _average_groups(
    levels: np.ndarray, categories: int, offsets: np.ndarray, index: PrototypeIndex, sums: np.ndarray
) -> None:
    """Fill in the prototypes. `sums` is room for the rows of one."""
    for group in range(len(index.sizes)):
        first = index.firsts[group]
        size = index.sizes[group]
        sums[:] = 0
        for centre in index.centres[first : first + size]:
            for template_node in range(len(offsets)):
                level = levels[np.uint64(centre + offsets[template_node])]
                if categories:
                    sums[np.uint64(template_node * categories + int(level))] += 1
                else:
                    sums[template_node] += level
        for row in range(len(sums)):
            mean = sums[row] / size
            index.prototypes[group // LANES, row, group % LANES] = 255 * mean + 0.5 if categories else mean
