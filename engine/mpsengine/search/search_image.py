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
from mpsengine.search.stack import lay_out, round_up, write_planes
from mpsengine.search.vectors.lanes import WIDTH, WIDTH_BYTES

HOLE = -1e9  # Further than 1 from every level, so it counts as a whole mismatch.
SHORTEST_ROW, LONGEST_ROW = 32, 16_384  # Shorter rows waste lanes; `west_of` grows with a row's square.


class SearchImage(NamedTuple):
    """Triples are in the order of the layout's axes. A *place* indexes the flat layout."""

    data: np.ndarray  # uint8 bit planes by category and then a blank one, or float32 levels by variable
    means: np.ndarray  # of each variable's levels; none for planes
    length: int  # places in the layout, which is also the entries of `data` a category or variable
    first: int  # the place of the first node
    size: Triple
    strides: Triple  # in places
    node_strides: Triple  # in the image's own flat nodes
    barred: np.ndarray  # one bit a place, 1 where some variable is uninformed
    west_of: np.ndarray  # [column]: over repeated rows, one bit a place, 1 in the columns before it
    ending: np.ndarray  # a block of clear bytes, then a block of set bytes
    overhang: Triple  # how far an event may reach off the image, where each of its nodes is a mismatch


def axis_order(levels: np.ndarray) -> list[int]:
    """The axes (0 for x) of a [z, y, x] image, from the fastest in the layout to the slowest."""
    size = levels.shape[::-1]
    change = [_change_along(levels, 2 - axis) if size[axis] > 1 else 0 for axis in range(3)]
    first = max(
        range(3), key=lambda axis: (size[axis] <= LONGEST_ROW, min(size[axis], SHORTEST_ROW), change[axis])
    )
    rest = sorted(
        (axis for axis in range(3) if axis != first),
        key=lambda axis: (-min(size[first] * size[axis], WIDTH), -change[axis]),
    )
    return [first, *rest]


def make_search_image(
    levels: Sequence[np.ndarray], axes: list[int], categories: int | None, overhang: Triple = (0, 0, 0)
) -> SearchImage:
    """`levels` holds a [z, y, x] array a variable. With a count of `categories`, the first becomes planes.

    `overhang` is along the image's own x, y and z.
    """
    turned = [np.ascontiguousarray(each.transpose([2 - axis for axis in reversed(axes)])) for each in levels]
    layers, rows, columns = turned[0].shape
    beside, behind, above = np.minimum(np.take(overhang, axes), (columns - 1, rows - 1, layers - 1)).tolist()
    layout = lay_out((layers, rows, round_up(columns + beside, 8)), (0, behind + 1, above))
    informed = layout.padded(~np.any([np.isnan(each) for each in turned], axis=0), False, bool)
    data: np.ndarray
    if categories is None:
        data = np.concatenate(
            [layout.padded(np.nan_to_num(each, nan=HOLE), HOLE, np.float32) for each in turned]
        )
    else:
        data = np.zeros(categories * layout.length + layout.length // 8, np.uint8)
        write_planes(
            layout, turned[0], np.arange(categories, dtype=np.float32), data[: categories * layout.length]
        )
    byte_columns = np.arange(0, layout.row + WIDTH, 8, dtype=np.int16) % layout.row
    bits_west = (np.arange(columns + 1, dtype=np.int16)[:, None] - byte_columns).clip(0, 8)
    _, ny, nx = levels[0].shape
    x, y, z = ((1, nx, nx * ny)[axis] for axis in axes)
    return SearchImage(
        data=data,
        means=np.array([np.nanmean(each) for each in levels if categories is None], np.float32),
        length=layout.length,
        first=layout.first,
        size=(columns, rows, layers),
        strides=(1, layout.row, layout.layer),
        node_strides=(x, y, z),
        barred=np.packbits(~informed, bitorder="little"),
        west_of=((1 << bits_west) - 1).astype(np.uint8),
        ending=np.repeat(np.array([0, 255], np.uint8), WIDTH_BYTES),
        overhang=(beside, behind, above),
    )


@inlined
def cell_at(image: SearchImage, place: int) -> Triple:
    """The column, row and layer of a place."""
    layer, rest = divide(place - image.first, image.strides[2])
    row, column = divide(rest, image.strides[1])
    return column, row, layer


@inlined
def node_at(image: SearchImage, place: int) -> int:
    """The flat index in the image itself."""
    column, row, layer = cell_at(image, place)
    return column * image.node_strides[0] + row * image.node_strides[1] + layer * image.node_strides[2]


def _change_along(levels: np.ndarray, axis: int) -> float:
    """The mean step between neighbours, on a thinned set of lines."""
    lines = np.moveaxis(levels, axis, -1)
    thinned = lines[:: 1 + lines.shape[0] // 32, :: 1 + lines.shape[1] // 32]
    return float(np.nansum(np.abs(np.diff(thinned))) / thinned.size)
