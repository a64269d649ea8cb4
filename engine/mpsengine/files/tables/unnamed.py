"""Tells from their values what columns with no names are: places on a grid, picks, or polygons."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from mpsengine.core.errors import InputError, warn
from mpsengine.data.tables.cells import Table
from mpsengine.data.tables.column_names import MOST_EXAMINED_COLUMNS, generic_names, is_generic
from mpsengine.files.grids.contents import HOLDS_GRID
from mpsengine.files.tables.lattice import MOST_FITTED, aligned_lattice
from mpsengine.files.tables.sparseness import LEAST_FILLED

POINT_WIDTHS = (3, 4)  # The columns of points that have no names: x, y, perhaps z, and a value.
PICK_WIDTH = 5  # Inline, crossline, x, y and the pick.
END_MARK = 999  # A row of these ends a polygon, or a set of points, in Irap's text.


def is_unnamed(table: Table) -> bool:
    return all(map(is_generic, table.names))


def table_of_matrix(matrix: np.ndarray) -> Table:
    if matrix.ndim != 2 or not matrix.size or matrix.shape[1] > MOST_EXAMINED_COLUMNS:
        raise InputError(HOLDS_GRID)
    return Table.of_columns(generic_names(matrix.shape[1]), matrix.T)


def with_coordinate_names(table: Table) -> Table | None:
    """Name the first columns x, y and perhaps z, if they have no names and their rows fill a grid."""
    width = len(table.names)
    if not is_unnamed(table) or len(table) <= width:
        return None
    for axis_count in 2, 3:
        if width <= axis_count:  # No column would be left for a variable.
            continue
        if axis_count == 2 and width > 3 and _is_constant(table.numbers(2)):  # That is the z of a map.
            continue
        if _fill_a_grid(np.column_stack([table.numbers(column) for column in range(axis_count)])):
            warn(
                f"The columns have no names. The first {axis_count} fill a grid, so they were taken as its "
                "places."
            )
            return table.renamed([*"xyz"[:axis_count], *table.names[axis_count:]])
    return None


def _fill_a_grid(points: np.ndarray) -> bool:
    """Whether points fill much of a map or a volume, with no two at one node."""
    points = points[~np.isnan(points).any(axis=1)]
    lattice = aligned_lattice(points) if len(points) else None
    if lattice is None or sum(count > 1 for count in lattice.geometry.size) < 2:
        return False
    return len(np.unique(lattice.nodes)) == len(points) >= LEAST_FILLED * lattice.geometry.nodes


def _is_constant(values: np.ndarray) -> bool:
    return len(np.unique(values[~np.isnan(values)])) == 1


def with_pick_names(table: Table) -> Table:
    """Name the columns of a seismic horizon, in whatever order they come. Any other table stays as it is.

    Its x and y follow linearly from two columns of whole numbers, which are the inline and the crossline.
    """
    if len(table.names) != PICK_WIDTH or len(table) <= 2 * PICK_WIDTH or not is_unnamed(table):
        return table
    rows = table.frame.select_dtypes("number").dropna().to_numpy()[:: len(table) // MOST_FITTED + 1]
    if rows.shape[1] < PICK_WIDTH or not (np.abs(rows) < 1e20).all():
        return table
    neighbours = [[column, column + 1] for column in range(PICK_WIDTH - 1)]
    for first_pair, second_pair in combinations(neighbours, 2):
        # Line numbers are the smaller, should the places be whole numbers too.
        lines, places = sorted(
            [first_pair, second_pair], key=lambda pair: np.abs(rows[:, pair]).max(initial=0)
        )
        if len({*lines, *places}) == 4 and _are_lines_of(rows[:, lines], rows[:, places]):
            warn("The columns have no names. They were taken as a horizon's picks, by inline and crossline.")
            names = dict(zip([*lines, *places], ("inline", "crossline", "x", "y"), strict=True))
            return table.renamed([names.get(column, "pick") for column in range(PICK_WIDTH)])
    return table


def _are_lines_of(lines: np.ndarray, places: np.ndarray) -> bool:
    """Whether pairs of whole numbers each have a place of their own, on two square axes of a map."""
    if (lines % 1).any() or len(np.unique(lines, axis=0)) < len(lines) or len(lines) <= PICK_WIDTH:
        return False
    lines = lines - lines.mean(axis=0)
    places = places - places.mean(axis=0)
    steps, _, rank, _ = np.linalg.lstsq(lines, places)
    lengths = np.linalg.norm(steps, axis=1)
    are_square = abs(steps[0] @ steps[1]) < 0.02 * lengths.prod()
    return bool(rank == 2 and are_square and np.abs(lines @ steps - places).max() < 0.2 * lengths.min())


def without_end_marks(table: Table) -> Table:
    """Take out the rows of 999s that close each polygon, or a set of points, and number the parts between."""
    if len(table.names) != 3:
        return table
    spellings = [END_MARK, *(f"{END_MARK}{zeros}" for zeros in ("", ",0", ",00", ",000", ",0000", ",000000"))]
    is_mark = table.frame.isin(spellings).all(axis=1).to_numpy()
    if not is_mark.any() or is_mark.all():
        return table
    parts = 1 + np.cumsum(is_mark)
    has_several = np.ptp(parts[~is_mark]) > 0
    return replace(table, parts=parts if has_several else None).rows(~is_mark)
