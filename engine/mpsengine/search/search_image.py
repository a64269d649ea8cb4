"""One image, laid out for seeking the placement closest to an event.

An event must lie inside the image, or overhang it by no more than the padding, so its placements form
a box. Rows are whole bytes. The axes are reordered so that a block of placements cuts across the
structures: within one layer of a layered image, all placements would be alike.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mpsengine.runtime.kernels import divide, inlined
from mpsengine.search.events import Triple
from mpsengine.search.stack import PaddedLayout, lay_out, round_up, write_planes
from mpsengine.search.vectors.lanes import WIDTH, WIDTH_BYTES

HOLE = -1e9  # Further than 1 from every level, so it counts as a whole mismatch.
SHORTEST_ROW, LONGEST_ROW = 32, 16_384  # Shorter rows waste lanes; `west_of` grows with a row's square.


class SearchImage(NamedTuple):
    """An image's variables, padded and flattened. Triples are in the order of the layout's axes."""

    data: np.ndarray  # uint8 bit planes by category and then a blank one, or float32 levels by variable
    means: np.ndarray  # of each variable's levels; none for planes
    length: int  # places in the layout, which is also the entries of `data` a category or variable
    first: int  # the place of the first node
    size: Triple
    strides: Triple  # in places
    node_strides: Triple  # in the image's own flat nodes
    barred: np.ndarray  # one bit a place, 1 where some variable is uninformed
    west_of: np.ndarray  # [column]: over repeated rows, one bit a place, 1 in the columns before it
    ending: np.ndarray  # a clear block, then a set one; loaded from WIDTH_BYTES - n, it is set from byte n on
    overhang: Triple  # how far an event may reach off the image, where each of its nodes is a mismatch


def axis_order(levels: np.ndarray) -> list[int]:
    """Order the axes (0 for x) of a [z, y, x] image, from the fastest in the layout to the slowest."""
    size = levels.shape[::-1]
    change = [_change_along(levels, 2 - axis) if size[axis] > 1 else 0 for axis in range(3)]

    def merit_as_row(axis: int) -> tuple[bool, int, float]:
        """A row's length matters first, and then how fast the image changes along it."""
        return size[axis] <= LONGEST_ROW, min(size[axis], SHORTEST_ROW), change[axis]

    first = max(range(3), key=merit_as_row)

    def merit_as_second(axis: int) -> tuple[int, float]:
        """A layer should fill a block."""
        return min(size[first] * size[axis], WIDTH), change[axis]

    others = [axis for axis in range(3) if axis != first]
    return [first, *sorted(others, key=merit_as_second, reverse=True)]


def make_search_image(
    levels: Sequence[np.ndarray],
    axes: list[int],
    categories: int | None,
    overhang: Triple = (0, 0, 0),
    costs: Sequence[np.ndarray] = (),
) -> SearchImage:
    """Lay out an image along these `axes`. `levels` holds a [z, y, x] array for each variable.

    With a count of `categories`, the first becomes planes. `overhang` is along the image's own x, y and z.
    Any `costs` are the planes instead: true where a node that asks for that plane mismatches.
    """
    array_axes = [2 - axis for axis in reversed(axes)]
    turned = [np.ascontiguousarray(variable.transpose(array_axes)) for variable in levels]
    layers, rows, columns = turned[0].shape
    beside, behind, above = np.minimum(np.take(overhang, axes), (columns - 1, rows - 1, layers - 1)).tolist()
    layout = lay_out((layers, rows, round_up(columns + beside, 8)), (0, behind + 1, above))
    informed = layout.padded(~np.any([np.isnan(variable) for variable in turned], axis=0), False, bool)
    if costs:
        data = _plane_data(layout, [(cost.transpose(array_axes), 0) for cost in costs])
        means = []
    elif categories is None:
        data = _level_data(layout, turned)
        means = [np.nanmean(variable) for variable in levels]
    else:
        data = _plane_data(layout, [(turned[0], number) for number in range(categories)])
        means = []
    _, ny, nx = levels[0].shape
    column_stride, row_stride, layer_stride = ((1, nx, nx * ny)[axis] for axis in axes)
    return SearchImage(
        data=data,
        means=np.array(means, np.float32),
        length=layout.length,
        first=layout.first,
        size=(columns, rows, layers),
        strides=(1, layout.row, layout.layer),
        node_strides=(column_stride, row_stride, layer_stride),
        barred=np.packbits(~informed, bitorder="little"),
        west_of=_west_of_columns(layout, columns),
        ending=np.repeat(np.array([0, 255], np.uint8), WIDTH_BYTES),
        overhang=(beside, behind, above),
    )


def _level_data(layout: PaddedLayout, variables: list[np.ndarray]) -> np.ndarray:
    return np.concatenate(
        [layout.padded(np.nan_to_num(variable, nan=HOLE), HOLE, np.float32) for variable in variables]
    )


def _plane_data(layout: PaddedLayout, matches: Sequence[tuple[np.ndarray, int]]) -> np.ndarray:
    """Make planes of where each array differs from its value, and a blank one for terms of no weight."""
    data = np.zeros(len(matches) * layout.length + layout.length // 8, np.uint8)
    for number, (array, value) in enumerate(matches):
        planes = data[number * layout.length : (number + 1) * layout.length]
        write_planes(layout, array, np.array([value], array.dtype), planes)
    return data


def _west_of_columns(layout: PaddedLayout, columns: int) -> np.ndarray:
    """Make `SearchImage.west_of`, long enough that a block may be loaded from any byte of a row."""
    first_column_of_byte = np.arange(0, layout.row + WIDTH, 8, dtype=np.int16) % layout.row
    bits_west = (np.arange(columns + 1, dtype=np.int16)[:, None] - first_column_of_byte).clip(0, 8)
    return ((1 << bits_west) - 1).astype(np.uint8)


@inlined
def cell_at(image: SearchImage, place: int) -> Triple:
    """Give the column, row and layer of a place."""
    layer, rest = divide(place - image.first, image.strides[2])
    row, column = divide(rest, image.strides[1])
    return column, row, layer


@inlined
def node_at(image: SearchImage, place: int) -> int:
    """Give the flat index of a place in the image itself."""
    column, row, layer = cell_at(image, place)
    return column * image.node_strides[0] + row * image.node_strides[1] + layer * image.node_strides[2]


def _change_along(levels: np.ndarray, axis: int) -> float:
    """Measure the mean step between neighbours, on a thinned set of lines."""
    lines = np.moveaxis(levels, axis, -1)
    thinned = lines[:: 1 + lines.shape[0] // 32, :: 1 + lines.shape[1] // 32]
    return float(np.nansum(np.abs(np.diff(thinned))) / thinned.size)
