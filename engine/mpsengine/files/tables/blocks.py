"""Block models: tables with a row for each block, placed by its centroid, by its indices, or by both."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice
from mpsengine.data.space.frames import first_unit, in_one_frame
from mpsengine.data.space.geometry import Geometry, offsets_in, size_text
from mpsengine.data.space.reference_systems import unit_factor
from mpsengine.data.tables.as_samples import (
    Column,
    axis_columns,
    find_column,
    placed_rows,
    value_columns,
    variable_columns,
)
from mpsengine.data.tables.bookkeeping import default_variable, index_columns, size_columns
from mpsengine.data.tables.cells import Table
from mpsengine.data.tables.column_names import datamine_frame_columns, names_coordinates, names_degrees
from mpsengine.data.tables.name_words import metres_in, plain_name, words_of
from mpsengine.files.grids.contents import HOLDS_POINTS, FileContents, ReadOptions
from mpsengine.files.grids.marked_names import named_variable, split_kind
from mpsengine.files.limits import check_claim
from mpsengine.files.tables.datamine import own_frame_of
from mpsengine.files.tables.lattice import (
    BlockSides,
    Lattice,
    aligned_lattice,
    draped_lattice,
    fitted_lattice,
    nodes_of,
    turned_lattice,
)
from mpsengine.files.tables.sparseness import LEAST_FILLED, blocks_touch, has_two_sizes

SUB_BLOCKS = (
    "so it looks like a model with sub-blocks. Regularise it to one block size, or export it with each "
    "block's size, as XINC, YINC and ZINC."
    + advice("If they are points, read it {}.", "role", "samples", "as samples")
)
NAME_THEM = " Name them x and y, or i and j."


class PlacingColumns(NamedTuple):
    """The positions of the columns that place the rows."""

    axes: list[int]
    indices: list[int]
    sizes: dict[int, int]  # by the axis's number

    @property
    def positions(self) -> list[int]:
        return [*self.axes, *self.indices, *self.sizes.values()]


class LocatedRows(NamedTuple):
    """The rows of a table that have a place, and their nodes."""

    rows: np.ndarray
    lattice: Lattice
    volumes: np.ndarray | None = None  # if the blocks differ in size, so that several share a node


def names_blocks(names: Sequence[str]) -> bool:
    """Whether the columns could place the rows on a grid."""
    return names_coordinates(names) or bool(index_columns(names))


def is_block_model(names: Sequence[str]) -> bool:
    """Whether the columns are plainly a block model's, and not those of samples."""
    is_sized = names_coordinates(names) and len(size_columns(names)) > 1
    return bool(index_columns(names)) or is_sized or _names_centroids(names)


def read_block_model(table: Table, options: ReadOptions, *, k_down: bool = False) -> FileContents:
    """Put a table's columns on the grid that its rows lie on, in whatever order they come.

    `k_down` says that the format counts its layers from the top.
    """
    names = table.names
    placing = _placing_columns(table, options.variable)
    located = _locate_rows(table, placing, k_down)
    geometry = located.lattice.geometry
    if options.size is not None and Geometry(options.size).size != geometry.size:
        raise InputError(f"Its coordinates make a grid of {geometry.size}. Leave out the size.")
    columns = variable_columns(table, _non_variable_columns(names, placing))
    wanted_columns = _wanted_columns(names, columns, options)
    check_claim(geometry.size)
    check_claim(geometry.size, len(wanted_columns), advice("Read one column with {}.", "variable"))
    _warn_of_layout(names, placing, located.lattice)

    variables = {column: named_variable(names[column], np.empty(0)) for column in columns}
    for column in wanted_columns:
        row_values, labels = table.variable(column, options.categorical)
        variables[column] = variables[column]._replace(
            values=_node_values(located, row_values), labels=labels
        )
    if (frame := own_frame_of(table)) is not None:
        origin = frame.on_ground(geometry.origin)
        geometry = replace(geometry, origin=tuple(origin), azimuth=geometry.azimuth + frame.azimuth)
    return FileContents(list(variables.values()), replace(geometry, crs=table.crs))


def _names_centroids(names: Sequence[str]) -> bool:
    centred = [name for name in names if {"centre", "center", "centroid"} & set(words_of(name))]
    return names_coordinates(centred)


def _placing_columns(table: Table, variable: Column) -> PlacingColumns:
    """Find the columns of coordinates, indices and sizes.

    Names alone could mislead, since DX may be a gradient, so the values must bear them out.
    """
    names = table.names
    indices = index_columns(names)
    axes = axis_columns(names, remedy=NAME_THEM) if names_coordinates(names) or not indices else []
    if len(axes) == 3 and isinstance(variable, str) and plain_name(variable) == plain_name(names[axes[2]]):
        axes = axes[:2]  # An elevation that is asked for is the variable of a map.
    if axes and not all(_could_be_indices(table, column) for column in indices):
        indices = []
    sizes = {axis: column for axis, column in size_columns(names).items() if axis < len(axes)}
    if len(sizes) < 2 or not all(_could_be_sizes(table, column) for column in sizes.values()):
        sizes = {}
    placing = PlacingColumns(axes, indices, sizes)
    if value_columns(table, _non_variable_columns(names, placing)):
        return placing
    # That leaves no variable, so some of those columns are what was measured, as z is in an XYZ map.
    if not axes:
        return PlacingColumns(axes=[], indices=indices, sizes={})
    if len(indices) == 2 and len(axes) == 3 and not sizes:  # A horizon, by inline and crossline.
        return PlacingColumns(axes[:2], indices, sizes={})
    return PlacingColumns(axes=axes if indices or sizes else axes[:2], indices=[], sizes={})


def _could_be_indices(table: Table, column: int) -> bool:
    return not table.is_text(column) and not (np.nan_to_num(table.numbers(column)) % 1).any()


def _could_be_sizes(table: Table, column: int) -> bool:
    return not table.is_text(column) and not (table.numbers(column) <= 0).any()


def _non_variable_columns(names: Sequence[str], placing: PlacingColumns) -> set[int]:
    """The columns that place the rows, and those that merely follow from them."""
    derived_names = ("ijk", "volume") if placing.sizes else ("ijk",)
    derived = [column for column, name in enumerate(names) if plain_name(name) in derived_names]
    return {*placing.positions, *derived, *datamine_frame_columns(names).values()}


def _wanted_columns(names: Sequence[str], columns: list[int], options: ReadOptions) -> list[int]:
    """Keep just one column if that will do, since a model may have a hundred, and some untidy."""
    if options.variable is None and not options.wants_one_variable:
        return columns
    plain_names = [split_kind(names[column])[0] for column in columns]
    wanted = default_variable(plain_names) if options.variable is None else options.variable
    return [columns[find_column(plain_names, wanted, "variable")]]


def _warn_of_layout(names: Sequence[str], placing: PlacingColumns, lattice: Lattice) -> None:
    node_count = lattice.geometry.nodes
    if empty := node_count - len(np.unique(lattice.nodes)):
        warn(f"{empty:,} of {node_count:,} nodes have no row, and so no value.")
    if placing.axes and names_degrees(names[placing.axes[0]]):
        warn(f"{names[placing.axes[0]]!r} is in degrees, so the cells are not square on the ground.")


def _node_values(located: LocatedRows, row_values: np.ndarray) -> np.ndarray:
    """Put each row's value at its node. A node with several rows gets the value that fills most of it."""
    nodes = located.lattice.nodes
    values = row_values[located.rows]
    if located.volumes is not None:
        blocks = pd.DataFrame({"node": nodes, "value": values, "volume": located.volumes})
        shares = blocks.groupby(["node", "value"]).sum().reset_index()
        largest = shares.sort_values("volume", kind="stable").drop_duplicates("node", keep="last")
        nodes = largest["node"].to_numpy()
        values = largest["value"].to_numpy()
    node_values = np.full(located.lattice.geometry.nodes, np.nan)
    node_values[nodes] = values
    return node_values


def _locate_rows(table: Table, placing: PlacingColumns, k_down: bool) -> LocatedRows:
    numbers = np.column_stack([table.numbers(column) for column in placing.positions])
    rows = np.flatnonzero(placed_rows(table, numbers, "rows"))
    if not (np.abs(numbers[rows]) < 1e20).all():
        raise InputError("Some rows have a huge code in place of a coordinate. Remove them.")
    splits = np.cumsum([len(placing.axes), len(placing.indices)])
    points, indices, sides = np.split(numbers[rows], splits, axis=1)
    if placing.axes:
        axis_names = [table.names[column] for column in placing.axes]
        points = in_one_frame(axis_names, points)
        # A block's side is in its axis's unit, unless it names its own.
        side_units = [
            metres_in(table.names[column]) or metres_in(axis_names[axis])
            for axis, column in placing.sizes.items()
        ]
        sides = sides * [unit_factor(side_unit, first_unit(axis_names)) for side_unit in side_units]

    sides_by_axis = dict(zip(placing.sizes, sides.T, strict=True))
    sizes_differ = (np.ptp(sides, axis=0) > 1e-3 * sides.max(axis=0)).any()
    if sizes_differ:
        return LocatedRows(rows, _lattice_of_parents(points, sides_by_axis), volumes=sides.prod(axis=1))
    if (indices % 1).any():
        raise InputError("Its i, j and k are not all whole numbers. Mend them, or add x, y and z.")
    block = [float(np.median(sides_by_axis[axis])) if axis in sides_by_axis else None for axis in range(3)]
    if placing.indices:
        return LocatedRows(rows, _lattice_of_indices(indices, points, block, k_down))
    is_model = bool(placing.sizes) or _names_centroids(table.names)
    return LocatedRows(rows, _lattice_of_centroids(points, block, is_model))


def _lattice_of_centroids(points: np.ndarray, block: BlockSides, is_model: bool) -> Lattice:
    """Find the grid of rows that give only coordinates. Unless it `is_model`, they may well be samples."""
    lattice = aligned_lattice(points, block)
    if lattice is None and block[0] != block[1]:  # A quarter turn swaps the blocks' sides.
        lattice = aligned_lattice(points, [block[1], block[0], block[2]])
    if lattice is None or len(points) < LEAST_FILLED * lattice.geometry.nodes:
        lattice = turned_lattice(points, block) or draped_lattice(points, block) or lattice
    if lattice is None and any(block):
        raise InputError(
            "Its blocks are of one size, but lie on no upright grid. A model that dips cannot be read: "
            "export it in its own frame, or regularise it."
        )
    fewest_axes = 1 if is_model else 2  # Points on one line are more likely a drill hole.
    if lattice is None or sum(count > 1 for count in lattice.geometry.size) < fewest_axes:
        raise InputError(f"Its centroids lie on no regular grid, {SUB_BLOCKS}" if is_model else HOLDS_POINTS)
    if len(np.unique(lattice.nodes)) < len(points):
        raise InputError("Two rows give one block. Remove one of them." if is_model else HOLDS_POINTS)
    states_every_side = all(block[: points.shape[1]])
    if states_every_side or len(points) == lattice.geometry.nodes:
        return lattice
    is_scattered = len(points) < LEAST_FILLED * lattice.geometry.nodes and not blocks_touch(lattice)
    if has_two_sizes(lattice) or (is_model and is_scattered):
        raise InputError(f"Its rows are unevenly spaced, {SUB_BLOCKS}")
    if is_scattered:
        raise InputError(HOLDS_POINTS + " If it is a model with sub-blocks, regularise it first.")
    return lattice


def _lattice_of_indices(indices: np.ndarray, points: np.ndarray, block: BlockSides, k_down: bool) -> Lattice:
    """Find the grid of rows that give i, j and perhaps k. `points` has no columns if they give no more."""
    index_count = indices.shape[1]
    first_indices = indices.min(axis=0)
    check_claim(np.ptp(indices, axis=0) + 1)
    cells = np.pad(indices - first_indices, ((0, 0), (0, 3 - index_count))).astype(np.int64)
    if points.shape[1] == index_count == 2 and not any(block):  # Only every second line may have been picked.
        cells //= np.maximum(np.gcd.reduce(cells, axis=0), 1)
    size = (cells.max(axis=0) + 1).tolist()
    if len(np.unique(nodes_of(cells))) < len(cells):
        if points.size:
            lattice = _lattice_of_centroids(points, block, is_model=True)
            z_tells_layers = index_count < points.shape[1]
            parents_are_split_alike = len(points) == lattice.geometry.nodes
            if z_tells_layers or parents_are_split_alike:
                return lattice
        raise InputError(f"Several rows have one i, j and k, {SUB_BLOCKS}")
    if points.shape[1] < 3 and size[2] > 1:
        if k_down:
            cells[:, 2] = size[2] - 1 - cells[:, 2]
        else:
            warn("Took k to count upward, since there is no z. If it counts downward, mirror the z axis.")
    if not points.size:
        counts_from = min(first_indices.min(), 1)  # Indices count from 1, unless one of them is lower.
        return Lattice(Geometry(size, first_indices[:2] - counts_from + 0.5), nodes_of(cells))
    exact = aligned_lattice(points, block)
    if exact and sorted(exact.geometry.size) == sorted(size) and len(np.unique(exact.nodes)) == len(cells):
        return exact
    return fitted_lattice(cells, points, block)


def _lattice_of_parents(points: np.ndarray, sides_by_axis: dict[int, np.ndarray]) -> Lattice:
    """Find the grid of the largest blocks, and the one that each row lies in."""
    refusal = InputError(
        "Its sub-blocks do not fit into unturned parent blocks of one size. Regularise the model first."
    )
    axis_count = points.shape[1]
    sides = np.column_stack([sides_by_axis.get(axis, np.zeros(len(points))) for axis in range(axis_count)])
    if not (0 < sides.min() <= sides.max() < 1e20):
        raise refusal
    parent_sides = sides.max(axis=0)
    # Along each axis, a block as long as a parent is centred on one.
    parent_centre = points[sides.argmax(axis=0), range(axis_count)]
    cells = np.floor((points - parent_centre) / parent_sides + 0.5)
    size = np.ptp(cells, axis=0) + 1
    check_claim(size)
    geometry = Geometry(size, parent_centre + cells.min(axis=0) * parent_sides, parent_sides)
    cells -= cells.min(axis=0)
    offsets = offsets_in(geometry, np.pad(points, ((0, 0), (0, 3 - axis_count))))[:, :axis_count]
    reach_from_parent_centre = np.abs(offsets - cells * parent_sides) + sides / 2
    if (reach_from_parent_centre > 0.51 * parent_sides).any():
        raise refusal
    sub_block_count = np.count_nonzero((sides < 0.999 * parent_sides).any(axis=1))
    warn(
        f"Regularised its {sub_block_count:,} sub-blocks into parent blocks of {size_text(parent_sides)}. "
        "Each parent has the value that fills most of it, not a mean."
    )
    return Lattice(geometry, nodes_of(cells.astype(np.int64)))
