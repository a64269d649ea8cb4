"""Reads grids and samples, telling the format by content."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mpsengine.data.geometry import Geometry
from mpsengine.data.grid import Grid
from mpsengine.data.samples import Samples
from mpsengine.data.tables import Column, find_column, listed, names_coordinates, sample_columns
from mpsengine.errors import InputError, warn
from mpsengine.io import delimited, gslib
from mpsengine.io.missing import HUGE, Missing, blank_missing
from mpsengine.io.text import FilePath, naming, read_text
from mpsengine.origins import remembered_reader


@remembered_reader
def read_grids(
    path: FilePath, variable: Column = None, size: Sequence[int] | None = None, missing: Missing = None
) -> list[Grid]:
    """Read every variable and realization of a GSLIB grid file.

    Parameters
    ----------
    variable
        Read only this column, by name or by position from 0.
    size
        (nx, ny, nz), for a file that does not state it or states it wrongly.
    missing
        The code or codes for no value; () for none. By default the usual ones, with a warning.
    """
    with naming(path):
        table, geometry = _grid_table(path, size)
        columns = (
            range(len(table.names)) if variable is None else [find_column(table.names, variable, "variable")]
        )
        return [grid for column in columns for grid in _realizations(path, table, column, geometry, missing)]


@remembered_reader
def read_grid(
    path: FilePath, variable: Column = None, size: Sequence[int] | None = None, missing: Missing = None
) -> Grid:
    """Read one grid: the first, with a warning, if the file holds more. Arguments as for `read_grids`."""
    with naming(path):
        table, geometry = _grid_table(path, size)
        column = 0 if variable is None else find_column(table.names, variable, "variable")
        if variable is None and len(table.names) > 1:
            warn(f"{Path(path).name}: took the first of {listed(table.names)}. Choose with variable=.")
        first, *others = _realizations(path, table, column, geometry, missing)
        if others:
            warn(
                f"{Path(path).name}: took the first of {len(others) + 1} realizations. read_grids gives all."
            )
        return first


@remembered_reader
def read_samples(
    path: FilePath,
    variable: Column = None,
    x: Column = None,
    y: Column = None,
    z: Column = None,
    missing: Missing = None,
) -> Samples:
    """Read points from a GSLIB or CSV file.

    Parameters
    ----------
    variable
        The column of values, by name or by position from 0. By default the first after the
        coordinates, with a warning if there are others.
    x, y, z
        The coordinate columns, where their names do not tell.
    missing
        As for `read_grids`.
    """
    with naming(path):
        text = read_text(path)
        if gslib.is_gslib(text):
            table = gslib.parse(text)
            if not table.geometries and table.stated_rows and len(table.values) < table.stated_rows:
                raise InputError(
                    f"The title says {table.stated_rows} points but the file has {len(table.values)}. "
                    "It looks truncated: export it again, or correct the title."
                )
            names = table.names
            axes, column = sample_columns(names, variable, x, y, z)
            columns = [table.values[:, at] for at in [*axes, column]]
        else:
            cells = delimited.parse(text, [name for name in (x, y) if isinstance(name, str)])
            names = cells.names
            axes, column = sample_columns(names, variable, x, y, z, delimited.text_columns(cells))
            columns = [delimited.column_numbers(cells, at) for at in [*axes, column]]
        coordinates = np.stack(columns[:-1], axis=1)
        coordinates[np.abs(coordinates) >= HUGE] = np.nan
        values = blank_missing(columns[-1], missing, f"{Path(path).name}, {names[column]!r}")
        return Samples(coordinates, values, names[column])


def _grid_table(path: FilePath, size: Sequence[int] | None) -> tuple[gslib.Table, Geometry]:
    table = gslib.parse(read_text(path))
    if size is None and not table.geometries and names_coordinates(table.names):
        raise InputError("The file holds points, not a grid. Read it as samples.")
    return table, gslib.grid_geometry(table, size)


def _realizations(
    path: FilePath, table: gslib.Table, column: int, geometry: Geometry, missing: Missing
) -> list[Grid]:
    variable = table.names[column]
    values = blank_missing(table.values[:, column], missing, f"{Path(path).name}, {variable!r}")
    stack = values.reshape(-1, *geometry.shape)
    name = Path(path).stem + (f": {variable}" if len(table.names) > 1 else "")
    return [
        Grid(layer, geometry, name if len(stack) == 1 else f"{name} #{number}")
        for number, layer in enumerate(stack, 1)
    ]
