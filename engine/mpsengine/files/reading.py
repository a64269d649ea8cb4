"""Reads grids and samples, telling the format by content."""

from collections.abc import Sequence

import numpy as np

from mpsengine.core.errors import InputError, collected_warnings, warn
from mpsengine.core.messages import advice
from mpsengine.core.provenance import remembered_reader
from mpsengine.data.grid import Grid
from mpsengine.data.samples import Samples
from mpsengine.data.tables.as_samples import (
    Column,
    find_column,
    quoted_names,
    sample_columns,
    table_samples,
    value_columns,
)
from mpsengine.data.tables.bookkeeping import bookkeeping_columns, default_variable
from mpsengine.data.tables.cells import Table
from mpsengine.data.tables.column_names import is_generic, names_coordinates, names_depth
from mpsengine.data.tables.drill_columns import drill_role
from mpsengine.files.archives import read_first_member, read_members
from mpsengine.files.grids.contents import FileContents, FileVariable, ReadOptions
from mpsengine.files.grids.finishing import Overrides, grids_of
from mpsengine.files.grids.missing import Missing, blank_assays, blank_missing, blank_places
from mpsengine.files.grids.window import Crop, ReadWindow, Stride
from mpsengine.files.limits import MOST_VALUES
from mpsengine.files.recognition import contents_of, table_of
from mpsengine.files.sources import FilePath, Source, naming
from mpsengine.files.tables.datamine import with_centroids_on_ground


@remembered_reader
def read_grids(
    path: FilePath | Source,
    variable: Column = None,
    size: Sequence[int] | None = None,
    missing: Missing = None,
    *,
    member: str | None = None,
    encoding: str | None = None,
    origin: Sequence[float] | None = None,
    spacing: Sequence[float] | None = None,
    categorical: bool | None = None,
    first_row: str | None = None,
    classes: int | str | None = None,
    smooth: int = 0,
    azimuth: float | None = None,
    crs: str | int | None = None,
    crop: Crop = None,
    stride: Stride = 1,
    dtype: str | None = None,
) -> list[Grid]:
    """Read every variable and realization of a grid file, or of each file in an archive.

    Parameters
    ----------
    path
        The file, or an SGeMS project's folder. Its format is told by its content, not by its name.
    variable
        Read only this one, by name or by position from 0.
    size
        (nx, ny, nz), for a file that does not state it or states it wrongly.
    missing
        The code or codes for no value, or () for none. By default the usual ones count, with a warning.
    member
        Read only this file of an archive, or this sheet of a workbook.
    encoding
        The code page, such as "cp1251", of text that is not Unicode. Otherwise it is guessed.
    origin, spacing, azimuth, crs, categorical
        These replace what the file states or suggests; see `Geometry`. With a new spacing alone, the first
        corner stays.
    first_row
        "north" or "south". By default pictures, maps and matrices start in the north.
    classes, smooth
        For a picture: the number of categories to sort its colours into, or "grey"; and the radius in
        pixels of a median filter that removes specks.
    crop, stride
        Read only a part of a large grid: (start, stop) in nodes from 0 for each of x, y and z, as for
        `crop_grid`; and every so many nodes, as one number or as (x, y, z). The part keeps its coordinates.
    dtype
        The NumPy type of a raw volume's values, such as "uint16" or ">f4". Otherwise it is guessed.

    Returns
    -------
    list of Grid
        One for each variable and realization, in the file's order.

    Examples
    --------
    >>> mps.write_grid("two.gslib", [mps.elementary_image("lines"), mps.elementary_image("checkerboard")])
    >>> [grid.name for grid in mps.read_grids("two.gslib")]
    ['two: Lines', 'two: Checkerboard']
    """
    options = ReadOptions(
        variable=variable,
        size=size,
        first_row=first_row,
        classes=classes,
        smooth=smooth,
        categorical=categorical,
        window=ReadWindow(crop, stride),
        dtype=dtype,
    )
    overrides = Overrides(missing=missing, origin=origin, spacing=spacing, azimuth=azimuth, crs=crs)

    def read_member(source: Source) -> list[Grid]:
        contents = contents_of(source, options)
        wanted = contents.variables if variable is None else [_find_variable(contents, variable)]
        member_grids = []
        for file_variable in wanted:
            member_grids += grids_of(source, contents, file_variable, options, overrides)
        return member_grids

    grids: list[Grid] = []
    with naming(path):
        for member_grids in read_members(path, member, encoding, read_member):
            grids += member_grids
            if sum(grid.values.size for grid in grids) > MOST_VALUES:
                raise InputError(
                    f"It holds over {MOST_VALUES:,} values."
                    + advice("Read one file of it with {}.", "member")
                )
    return grids


@remembered_reader
def read_grid(
    path: FilePath | Source,
    variable: Column = None,
    size: Sequence[int] | None = None,
    missing: Missing = None,
    *,
    member: str | None = None,
    encoding: str | None = None,
    origin: Sequence[float] | None = None,
    spacing: Sequence[float] | None = None,
    categorical: bool | None = None,
    first_row: str | None = None,
    classes: int | str | None = None,
    smooth: int = 0,
    azimuth: float | None = None,
    crs: str | int | None = None,
    crop: Crop = None,
    stride: Stride = 1,
    dtype: str | None = None,
) -> Grid:
    """Read one grid, such as a training image, from a file.

    Parameters
    ----------
    path
        The file. Its format is told by its content, not by its name.
    variable
        The one to read, by name or by position from 0.
    size, missing, member, encoding, origin, spacing, categorical, first_row, classes, smooth
        As for `read_grids`.
    azimuth, crs, crop, stride, dtype
        As for `read_grids`.

    Returns
    -------
    Grid
        The grid. If the file holds several it is the first that is no depth, index or place, with a warning.

    Examples
    --------
    >>> mps.write_grid("lines.gslib", mps.elementary_image("lines"))
    >>> mps.read_grid("lines.gslib")
    <Grid 'lines': 100×100×1, 2 categories>
    """
    options = ReadOptions(
        variable=variable,
        size=size,
        first_row=first_row,
        classes=classes,
        smooth=smooth,
        categorical=categorical,
        window=ReadWindow(crop, stride),
        dtype=dtype,
        wants_one_variable=True,
    )
    overrides = Overrides(missing=missing, origin=origin, spacing=spacing, azimuth=azimuth, crs=crs)

    def read_member(source: Source) -> Grid:
        contents = contents_of(source, options)
        chosen = (
            _likeliest_variable(source, contents) if variable is None else _find_variable(contents, variable)
        )
        realizations = grids_of(source, contents, chosen, options, overrides)
        if len(realizations) > 1:
            warn(f"{source.name}: took the first of {len(realizations)} realizations. read_grids gives all.")
        return realizations[0]

    with naming(path):
        return read_first_member(path, member, encoding, read_member)


@remembered_reader
def read_samples(
    path: FilePath | Source,
    variable: Column = None,
    x: Column = None,
    y: Column = None,
    z: Column = None,
    missing: Missing = None,
    *,
    member: str | None = None,
    encoding: str | None = None,
    hole: Column = None,
    categorical: bool | None = None,
    downward: bool | None = None,
    crs: str | int | None = None,
) -> Samples:
    """Read values at scattered points, such as hard data, from a file.

    Parameters
    ----------
    path
        The file. Its format is told by its content, not by its name.
    variable
        The column of values, by name or by position from 0. By default it is the first after the
        coordinates that is no depth, index or identifier, with a warning if there are others. False reads
        the places alone, as for a surface or an outline, and gives NaN as their values.
    x, y, z, hole
        The columns of the coordinates and of the drill hole, where their names do not tell.
    missing, member, encoding
        As for `read_grids`.
    categorical
        True reads a column of both words and numbers as labels. False refuses words.
    downward
        Whether the z column is a depth, which is then negated, since z points up. By default its name says.
    crs
        The points' reference system. They are converted to a grid's, if that states another.

    Returns
    -------
    Samples
        The points. Text categories get codes from 0 and keep their labels, by which they are matched.

    Examples
    --------
    >>> pd.DataFrame({"east": [1, 5], "north": [2, 3], "copper": [0.4, 1.2]}).to_csv("assays.csv")
    >>> mps.read_samples("assays.csv")
    <Samples 'copper': 2 points>
    """

    def read_member(source: Source) -> Samples:
        def blank_values(values: np.ndarray, name: str, has_labels: bool) -> np.ndarray:
            where = f"{source.name}, {name!r}"
            return (
                blank_missing(values, missing, where)
                if has_labels
                else blank_assays(values, missing, name, where)
            )

        table = with_centroids_on_ground(
            table_of(source, [column for column in (x, y) if column is not None])
        )
        if x is None and not names_coordinates(table.names) and drill_role(table.names, "") == "intervals":
            raise InputError(
                "Its rows have depths along a hole, but no coordinates."
                + advice("Read it {}, with a table of collars.", "role", "intervals", "with read_drillholes")
            )
        roles = {"variable": variable, "x": x, "y": y, "z": z, "hole": hole}
        return table_samples(table, roles, categorical, downward, blank_values, blank_places, crs)

    with naming(path):
        return read_first_member(path, member, encoding, read_member)


def read_first_table(path: FilePath | Source, encoding: str | None = None) -> Table:
    """Read a file as a table, or else the first table in an archive or a workbook."""
    return read_first_member(path, None, encoding, table_of)


def place_keywords(path: FilePath | Source) -> dict[str, bool]:
    """Give what `read_samples` needs to read points that may have no variable."""
    places_alone = {"variable": False}
    try:
        with collected_warnings():  # The reading itself will give them.
            table = read_first_table(path)
            columns = sample_columns(table, {})
    except InputError:
        return places_alone
    if table.parts is not None:  # These are the corners of polygons.
        return places_alone
    # What would be taken for the variable may be the third coordinate, or mere words on a hole's points.
    if all(map(is_generic, table.names)) and len(table.names) < 4:
        return places_alone
    if "z" not in columns and names_depth(table.names[columns["variable"]]):
        return places_alone
    if "z" in columns and "hole" in columns and table.is_text(columns["variable"]):
        return places_alone
    return {}


def value_positions(path: FilePath | Source, **stated_axes: str | int) -> list[int]:
    """List the columns of a table of points that hold values, as the probabilities of soft data do."""
    with naming(path), collected_warnings():  # Reading each of them repeats these.
        table = read_first_table(path)
        columns = sample_columns(table, stated_axes)
    placing = {column for role, column in columns.items() if role != "variable"}
    return value_columns(table, placing | bookkeeping_columns(table.names)) or [columns["variable"]]


def _find_variable(contents: FileContents, wanted: str | int) -> FileVariable:
    names = [variable.name for variable in contents.variables]
    return contents.variables[find_column(names, wanted, "variable")]


def _likeliest_variable(source: Source, contents: FileContents) -> FileVariable:
    """Choose the first variable that is no depth, index or place, and say so if there are others."""
    names = [variable.name for variable in contents.variables]
    position = default_variable(names)
    chosen = _find_variable(contents, position)
    if len(names) > 1:
        which = "the first" if position == 0 else f"{chosen.name!r} out"
        warn(f"{source.name}: took {which} of {quoted_names(names)}." + advice("Choose with {}.", "variable"))
    return chosen
