"""Block models: tables with a row for each block, placed by its centroid, by its indices, or by both."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice
from mpsengine.data.space.frames import first_unit, in_one_frame
from mpsengine.data.space.geometry import Geometry, offsets_in, size_text
from mpsengine.data.space.reference_systems import unit_factor
from mpsengine.data.tables.as_samples import (
    axis_columns,
    find_column,
    placed_rows,
    value_columns,
    variable_columns,
)
from mpsengine.data.tables.cells import Table
from mpsengine.data.tables.column_names import (
    default_variable,
    index_columns,
    names_coordinates,
    names_degrees,
    size_columns,
)
from mpsengine.data.tables.name_words import metres_in, plain, words_of
from mpsengine.files.grids.layers import Layers, Options, named_variable, without_kind
from mpsengine.files.limits import check_claim
from mpsengine.files.tables.lattice import (
    Lattice,
    aligned_lattice,
    draped_lattice,
    fitted_lattice,
    nodes_of,
    turned_lattice,
)
from mpsengine.files.tables.sparseness import LEAST_FILLED, blocks_touch, has_two_sizes

HOLDS_POINTS = "The file holds points, not a grid." + advice("Read it {}.", "role", "samples", "as samples")
SUB_BLOCKS = (
    "so it looks like a model with sub-blocks. Regularise it to one block size, or export it with each "
    "block's size, as XINC, YINC and ZINC."
    + advice("If they are points, read it {}.", "role", "samples", "as samples")
)
NAME_THEM = " Name them x and y, or i and j."


def names_blocks(names: Sequence[str]) -> bool:
    """Whether the columns could place the rows on a grid."""
    return names_coordinates(names) or bool(index_columns(names))


def is_block_model(names: Sequence[str]) -> bool:
    """Whether they are plainly a block model's, and not those of samples."""
    is_sized = names_coordinates(names) and len(size_columns(names)) > 1
    return bool(index_columns(names)) or is_sized or _names_centroids(names)


def _names_centroids(names: Sequence[str]) -> bool:
    centred = [name for name in names if {"centre", "center", "centroid"} & set(words_of(name))]
    return names_coordinates(centred)


class Placing(NamedTuple):
    """The positions of the columns that place the rows."""

    axes: list[int]
    indices: list[int]
    sizes: dict[int, int]  # by the axis's number


def gridded(table: Table, options: Options, *, k_down: bool = False) -> Layers:
    """The rows may come in any order. `k_down` says that the format counts its layers from the top."""
    placing, names = _placing_columns(table), table.names
    rows, (geometry, nodes), volumes = _located(table, placing, k_down)
    if options.size is not None and Geometry(options.size).size != geometry.size:
        raise InputError(f"Its coordinates make a grid of {geometry.size}. Leave out the size.")
    columns = wanted = variable_columns(table, _taken(names, placing))
    if options.variable is not None or options.is_single:  # A model may have a hundred columns, some untidy.
        own = [without_kind(names[at])[0] for at in columns]
        chosen = default_variable(own) if options.variable is None else options.variable
        wanted = [columns[find_column(own, chosen, "variable")]]
    check_claim(geometry.size)
    check_claim(geometry.size, len(wanted), advice("Read one column with {}.", "variable"))
    _warn_of_layout(names, placing.axes, geometry.nodes - len(np.unique(nodes)), geometry.nodes)
    variables = {at: named_variable(names[at], np.empty(0)) for at in columns}
    for at in wanted:
        values, (found, labels) = np.full(geometry.nodes, np.nan), table.variable(at, options.categorical)
        where, found = (
            (nodes, found[rows]) if volumes is None else _largest_share(nodes, found[rows], volumes)
        )
        values[where] = found
        variables[at] = variables[at]._replace(values=values, labels=labels)
    is_turned = {"x0", "y0", "angle1"} <= set(map(plain, names))
    unread_turn = (
        "This is a turned Datamine model, whose centroids are in its own frame." if is_turned else ""
    )
    return Layers(list(variables.values()), geometry, unread_turn=unread_turn)


def _placing_columns(table: Table) -> Placing:
    """Names alone could mislead, since DX may be a gradient, so the values must bear them out."""
    names = table.names
    indices, sizes = index_columns(names), size_columns(names)
    axes = axis_columns(names, remedy=NAME_THEM) if names_coordinates(names) or not indices else []
    if axes and any(table.is_text(at) or (np.nan_to_num(table.numbers(at)) % 1).any() for at in indices):
        indices = []
    sizes = {axis: at for axis, at in sizes.items() if axis < len(axes)}
    if len(sizes) < 2 or any(table.is_text(at) or (table.numbers(at) <= 0).any() for at in sizes.values()):
        sizes = {}
    if value_columns(table, _taken(names, placing := Placing(axes, indices, sizes))):
        return placing
    # Then the rest is what was measured, as z is in an XYZ map.
    return Placing(axes if indices or sizes else axes[:2], [] if axes else indices, {})


def _taken(names: Sequence[str], placing: Placing) -> set[int]:
    implied = ("ijk", "volume") if placing.sizes else ("ijk",)
    numbered = (at for at, name in enumerate(names) if plain(name) in implied)
    return {*placing.axes, *placing.indices, *placing.sizes.values(), *numbered}


def _located(table: Table, placing: Placing, k_down: bool) -> tuple[np.ndarray, Lattice, np.ndarray | None]:
    """The rows that have a place, their nodes, and their volumes if they differ in size."""
    numbers = np.column_stack(
        [table.numbers(at) for at in (*placing.axes, *placing.indices, *placing.sizes.values())]
    )
    rows = np.flatnonzero(placed_rows(table, numbers, "rows"))
    if not (np.abs(numbers[rows]) < 1e20).all():
        raise InputError("Some rows have a huge code in place of a coordinate. Remove them.")
    points, cells, sides = np.split(
        numbers[rows], np.cumsum([len(placing.axes), len(placing.indices)]), axis=1
    )
    if placing.axes:
        names = [table.names[at] for at in placing.axes]
        points, unit = in_one_frame(names, points), first_unit(names)
        # A block's side is in its axis's unit, unless it names its own.
        units = [metres_in(table.names[at]) or metres_in(names[axis]) for axis, at in placing.sizes.items()]
        sides = sides * [unit_factor(side_unit, unit) for side_unit in units]
    extents = dict(zip(placing.sizes, sides.T, strict=True))
    block = [float(np.median(extents[axis])) if axis in extents else None for axis in range(3)]
    if (np.ptp(sides, axis=0) > 1e-3 * sides.max(axis=0)).any():
        return rows, _parents(points, extents), sides.prod(axis=1)
    if (cells % 1).any():
        raise InputError("Its i, j and k are not all whole numbers. Mend them, or add x, y and z.")
    if placing.indices:
        return rows, _by_indices(cells, points, block, k_down), None
    return rows, _by_centroids(points, block, bool(extents) or _names_centroids(table.names)), None


def _warn_of_layout(names: Sequence[str], axes: Sequence[int], empty: int, nodes: int) -> None:
    if empty:
        warn(f"{empty:,} of {nodes:,} nodes have no row, and so no value.")
    if axes and names_degrees(names[axes[0]]):
        warn(f"{names[axes[0]]!r} is in degrees, so the cells are not square on the ground.")


def _by_centroids(points: np.ndarray, block: list[float | None], is_model: bool) -> Lattice:
    found = aligned_lattice(points, block)
    if found is None and block[0] != block[1]:  # A quarter turn swaps the blocks' sides.
        found = aligned_lattice(points, [block[1], block[0], block[2]])
    if found is None or len(points) < LEAST_FILLED * found.geometry.nodes:
        found = turned_lattice(points, block) or draped_lattice(points, block) or found
    if found is None and any(block):
        raise InputError(
            "Its blocks are of one size, but lie on no upright grid. A model that dips cannot be read: "
            "export it in its own frame, or regularise it."
        )
    if found is None or sum(count > 1 for count in found.geometry.size) < 2 - is_model:
        raise InputError(f"Its centroids lie on no regular grid, {SUB_BLOCKS}" if is_model else HOLDS_POINTS)
    if len(np.unique(found.nodes)) < len(points):
        raise InputError("Two rows give one block. Remove one of them." if is_model else HOLDS_POINTS)
    if all(block[: points.shape[1]]) or len(points) == found.geometry.nodes:
        return found
    is_scattered = len(points) < LEAST_FILLED * found.geometry.nodes and not blocks_touch(found)
    if has_two_sizes(found) or (is_model and is_scattered):
        raise InputError(f"Its rows are unevenly spaced, {SUB_BLOCKS}")
    if is_scattered:
        raise InputError(HOLDS_POINTS + " If it is a model with sub-blocks, regularise it first.")
    return found


def _by_indices(indices: np.ndarray, points: np.ndarray, block: list[float | None], k_down: bool) -> Lattice:
    first = indices.min(axis=0)
    check_claim(size := [*(np.ptp(indices, axis=0) + 1).tolist(), 1][:3])
    cells = np.pad(indices - first, ((0, 0), (0, 3 - len(first)))).astype(np.int64)
    if len(np.unique(nodes_of(cells))) < len(cells):
        found = _by_centroids(points, block, True) if points.size else None
        if found and (len(first) < points.shape[1] or len(points) == found.geometry.nodes):
            return found  # Either z tells the layers, or every parent is split alike.
        raise InputError(f"Several rows have one i, j and k, {SUB_BLOCKS}")
    if points.shape[1] < 3 and size[2] > 1:
        cells[:, 2] = size[2] - 1 - cells[:, 2] if k_down else cells[:, 2]
        if not k_down:
            warn("Took k to count upward, since there is no z. If it counts downward, mirror the z axis.")
    if points.size:
        exact = aligned_lattice(points, block)
        if (
            exact
            and sorted(exact.geometry.size) == sorted(size)
            and len(np.unique(exact.nodes)) == len(cells)
        ):
            return exact
        return fitted_lattice(cells, points, block)
    geometry = Geometry(size, first[:2] - min(first.min(), 1) + 0.5)
    return Lattice(geometry, nodes_of(cells))


def _parents(points: np.ndarray, extents: dict[int, np.ndarray]) -> Lattice:
    """The grid of the largest blocks, and the one that each row lies in."""
    refusal = InputError(
        "Its sub-blocks do not fit into unturned parent blocks of one size. Regularise the model first."
    )
    sides = np.column_stack([extents.get(axis, np.zeros(len(points))) for axis in range(points.shape[1])])
    if not (0 < sides.min() <= sides.max() < 1e20):
        raise refusal
    parent = sides.max(axis=0)
    centre = points[sides.argmax(axis=0), range(len(parent))]
    cells = np.floor((points - centre) / parent + 0.5)
    check_claim(np.ptp(cells, axis=0) + 1)
    geometry = Geometry(np.ptp(cells, axis=0) + 1, centre + cells.min(axis=0) * parent, parent)
    cells -= cells.min(axis=0)
    offsets = offsets_in(geometry, np.pad(points, ((0, 0), (0, 3 - len(parent)))))[:, : len(parent)]
    if (np.abs(offsets - cells * parent) + sides / 2 > 0.51 * parent).any():
        raise refusal
    warn(
        f"Regularised its {np.count_nonzero((sides < 0.999 * parent).any(axis=1)):,} sub-blocks into parent "
        f"blocks of {size_text(parent)}. Each parent has the value that fills most of it, not a mean."
    )
    return Lattice(geometry, nodes_of(cells.astype(np.int64)))


def _largest_share(
    nodes: np.ndarray, values: np.ndarray, volumes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    filled = (
        pd.DataFrame({"node": nodes, "value": values, "volume": volumes}).groupby(["node", "value"]).sum()
    )
    largest = filled.reset_index().sort_values("volume", kind="stable").drop_duplicates("node", keep="last")
    return largest["node"].to_numpy(), largest["value"].to_numpy()
