"""Text that is nothing but a table: of points, of blocks, or a matrix that is itself a map."""

import re

import numpy as np

from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice
from mpsengine.data.space.geometry import Geometry
from mpsengine.data.tables.as_samples import quoted_names
from mpsengine.data.tables.cells import Table
from mpsengine.files.formats import unread
from mpsengine.files.grids.contents import FileContents, FileVariable, ReadOptions
from mpsengine.files.sources import NotData, Source, parsed_once
from mpsengine.files.tables import blocks, delimited
from mpsengine.files.tables.unnamed import (
    POINT_WIDTHS,
    with_coordinate_names,
    with_pick_names,
    without_end_marks,
)

CHARISMA_WORDS = re.compile(r"(?i)\b(inline|xline)\s*:")  # A horizon from Petrel has them on every line.


@parsed_once
def table_of(source: Source, wanted: tuple[str, ...] = ()) -> Table:
    """Read the table. `wanted` are names of columns that the user gave, which help to find its header."""
    text = source.text
    if CHARISMA_WORDS.match(text.lstrip()[:20]):
        text = CHARISMA_WORDS.sub("", text)
    try:
        table = delimited.parse(text, wanted)
    except NotData:
        unread.refuse_by_name(source)
        raise
    return with_pick_names(without_end_marks(table))


def is_matrix(table: Table) -> bool:
    """Whether its columns have no names, or names that only number them, as V1, V2 and so on do."""
    stems = {name.rstrip("0123456789") for name in table.names if name}
    return len(stems) == 1


def read(source: Source, options: ReadOptions) -> FileContents:
    """Read a table that has a row for each node, or else a matrix."""
    table = table_of(source)
    if blocks.names_blocks(table.names):
        return blocks.read_block_model(table, options)
    if not is_matrix(table):
        raise InputError(
            f"The columns {quoted_names(table.names)} include no x and y, so they cannot be placed on a "
            "grid. "
            "Rename them."
        )
    matrix = _matrix_of(table)
    rows, columns = matrix.shape
    is_tall = rows > 4 * columns
    if is_tall and (options.size is None or Geometry(options.size).nodes != matrix.size):
        if placed_table := with_coordinate_names(table):
            return blocks.read_block_model(placed_table, options)
        if options.size is None:
            _refuse_rows_of_points(matrix)
    if options.first_row is None:
        warn(
            "Took the first row of the matrix as the north."
            + advice("If it is the south, {give} {}.", "first_row", "south")
        )
    return FileContents([FileVariable("value", matrix)], Geometry((columns, rows)), north_first=True)


def _refuse_rows_of_points(matrix: np.ndarray) -> None:
    """Refuse a tall matrix that looks like a list of points or blocks, and not like a map."""
    rows, columns = matrix.shape
    if_a_grid = advice("If it is a grid, {give} {}.", "size", (columns, rows, 1))
    if columns <= max(POINT_WIDTHS):
        raise InputError(
            f"Its {rows:,} rows of {columns} numbers look like points."
            + advice("Read it {}.", "role", "samples", "as samples")
            + if_a_grid
        )
    if (matrix[:-1, 0] + 1 == matrix[1:, 0]).all():
        raise InputError(
            f"Its {rows:,} rows are numbered, so it looks like a table of blocks or points. Start it "
            "with a line of names, such as id x y z grade." + if_a_grid
        )


def _matrix_of(table: Table) -> np.ndarray:
    """Give its numbers, without a first row and column that only count the others."""
    named = [column for column, name in enumerate(table.names) if name]
    matrix = np.column_stack([table.numbers(column, " Mend that cell.") for column in named])
    if np.isnan(matrix[0, 0]) and _counts_up(matrix[0, 1:]) and _counts_up(matrix[1:, 0]):
        warn("Took the first row and column for the numbers of the others, and passed over them.")
        return matrix[1:, 1:]
    return matrix


def _counts_up(numbers: np.ndarray) -> bool:
    return len(numbers) > 1 and bool((numbers[:-1] + 1 == numbers[1:]).all())
