"""What the columns of a GSLIB file are: a grid's variables, or a table of points or blocks."""

from dataclasses import replace

from mpsengine.core.errors import InputError
from mpsengine.data.tables.cells import Table
from mpsengine.data.tables.column_names import is_generic
from mpsengine.files.formats import gslib
from mpsengine.files.grids.contents import FileContents, ReadOptions
from mpsengine.files.grids.marked_names import named_variable, split_labels
from mpsengine.files.sources import Source, parsed_once
from mpsengine.files.tables import blocks
from mpsengine.files.tables.unnamed import with_coordinate_names


@parsed_once
def columns_of(source: Source) -> gslib.GslibTable:
    return gslib.parse(source.text)


def table_of(source: Source) -> Table:
    columns = columns_of(source)
    if not columns.geometries and columns.stated_rows and len(columns.values) < columns.stated_rows:
        raise InputError(
            f"The title says {columns.stated_rows} points but the file has {len(columns.values)}. "
            "It looks truncated: export it again, or correct the title."
        )
    names, labels = zip(*map(split_labels, columns.names), strict=True)
    return replace(Table.of_columns(names, columns.values.T), labels=dict(enumerate(labels)))


def has_places(source: Source) -> bool:
    """Whether its rows may be points or blocks. If not, they are a grid's nodes in order."""
    columns = columns_of(source)
    if columns.geometries:
        return False
    return blocks.names_blocks(columns.names) or (
        len(columns.names) > 2 and all(map(is_generic, columns.names))
    )


def read(source: Source, options: ReadOptions) -> FileContents:
    columns = columns_of(source)
    is_petrel = columns.title.upper().startswith("PETREL")
    if not columns.geometries and (options.size is None or is_petrel):  # Its columns may place its rows.
        table = table_of(source)
        placed_table = table if blocks.names_blocks(table.names) else with_coordinate_names(table)
        if placed_table:
            return blocks.read_block_model(placed_table, options, k_down=is_petrel)
    variables = [
        named_variable(name, values) for name, values in zip(columns.names, columns.values.T, strict=True)
    ]
    return FileContents(variables, gslib.grid_geometry(columns, options.size))
