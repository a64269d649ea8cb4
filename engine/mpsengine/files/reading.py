"""Reads grids and samples, telling the format by content."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from functools import partial
from typing import TypeVar

import numpy as np

from mpsengine.core.errors import InputError, collected_warnings, warn
from mpsengine.core.messages import advice
from mpsengine.core.provenance import remembered_reader
from mpsengine.data.grid import Grid
from mpsengine.data.samples import Samples
from mpsengine.data.tables.as_samples import (
    Column,
    find_column,
    listed,
    sample_columns,
    table_samples,
    value_columns,
)
from mpsengine.data.tables.column_names import (
    bookkeeping_columns,
    default_variable,
    drill_role,
    is_generic,
    names_coordinates,
    names_depth,
)
from mpsengine.files.grids.finishing import Stated, grids_of
from mpsengine.files.grids.layers import FileVariable, Layers, Options
from mpsengine.files.grids.missing import Missing, blank_assays, blank_missing, blank_places
from mpsengine.files.grids.window import Crop, Stride, Window
from mpsengine.files.limits import MOST_VALUES
from mpsengine.files.recognition import layers_of, table_of
from mpsengine.files.sources import Source, load, members_of
from mpsengine.files.text import FilePath, NotData, naming

Made = TypeVar("Made")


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
    options = Options(variable, size, first_row, classes, smooth, categorical, Window(crop, stride), dtype)
    stated = Stated(missing, origin, spacing, azimuth, crs)

    def read(source: Source) -> list[Grid]:
        layers = layers_of(source, options)
        columns = layers.variables if variable is None else [_chosen(layers, variable)]
        return [grid for each in columns for grid in grids_of(source, layers, each, options, stated)]

    grids: list[Grid] = []
    with naming(path):
        for some in from_members(path, member, encoding, read):
            grids += some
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
    options = Options(variable, size, first_row, classes, smooth, categorical, Window(crop, stride), dtype)
    stated = Stated(missing, origin, spacing, azimuth, crs)

    def read(source: Source) -> Grid:
        layers = layers_of(source, options._replace(is_single=True))
        names = [each.name for each in layers.variables]
        chosen = _chosen(layers, (at := default_variable(names)) if variable is None else variable)
        if variable is None and len(names) > 1:
            which = f"{names[at]!r} out" if at else "the first"
            warn(f"{source.name}: took {which} of {listed(names)}." + advice("Choose with {}.", "variable"))
        first, *others = grids_of(source, layers, chosen, options, stated)
        if others:
            warn(f"{source.name}: took the first of {len(others) + 1} realizations. read_grids gives all.")
        return first

    with naming(path):
        return next(from_members(path, member, encoding, read, only_first=True))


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

    def read(source: Source) -> Samples:
        def cleaned(values: np.ndarray, name: str, has_labels: bool) -> np.ndarray:
            blank = partial(blank_missing, guess=False) if has_labels else blank_assays
            return blank(values, missing, f"{source.name}, {name!r}")

        table = table_of(source, [each for each in (x, y) if each is not None])
        if x is None and not names_coordinates(table.names) and drill_role(table.names, "") == "intervals":
            raise InputError(
                "Its rows have depths along a hole, but no coordinates."
                + advice("Read it {}, with a table of collars.", "role", "intervals", "with read_drillholes")
            )
        roles = {"variable": variable, "x": x, "y": y, "z": z, "hole": hole}
        return table_samples(table, roles, categorical, downward, cleaned, blank_places, crs)

    with naming(path):
        return next(from_members(path, member, encoding, read, only_first=True))


def place_keywords(path: FilePath | Source) -> dict[str, bool]:
    """Give what `read_samples` needs to read points that may have no variable."""
    try:
        with collected_warnings():
            table = next(from_members(path, None, None, table_of, only_first=True))
            at = sample_columns(table, {})
    except InputError:
        return {"variable": False}
    is_bare = all(map(is_generic, table.names)) and len(table.names) < 4
    is_depth = "z" not in at and names_depth(table.names[at["variable"]])
    return (
        {"variable": False}
        if is_bare or is_depth or ("z" in at and table.is_text(at["variable"]) and "hole" in at)
        else {}
    )


def value_positions(path: FilePath | Source) -> list[int]:
    """List the columns of a table of points that hold values, as the probabilities of soft data do."""
    with naming(path), collected_warnings():  # Reading each of them repeats these.
        table = next(from_members(path, None, None, table_of, only_first=True))
        at = sample_columns(table, {})
    spare = {column for role, column in at.items() if role != "variable"} | bookkeeping_columns(table.names)
    return value_columns(table, spare) or [at["variable"]]


def from_members(
    path: FilePath | Source,
    member: str | None,
    encoding: str | None,
    read: Callable[[Source], Made],
    only_first: bool = False,
) -> Iterator[Made]:
    """`read` of a file, or of each in an archive. Those of no known format, such as notes, are reported."""
    whole = load(path)
    members, refusals = members_of(whole, member, encoding), []
    for at, source in enumerate(members):
        try:
            with naming(source) if source.data is not whole.data else nullcontext():
                made = read(source)
        except NotData as error:
            refusals.append(error)
            if len(refusals) == len(members):
                raise refusals[0] from None
            warn(f"{whole.name}: passed over {source.name!r}, which is in no known format.")
            continue
        if only_first and (rest := [each.name for each in members[at + 1 :]]):
            warn(
                f"{whole.name}: took {source.name!r}, and not {listed(rest)}."
                + advice("Choose with {}.", "member")
            )
        yield made


def _chosen(layers: Layers, variable: str | int) -> FileVariable:
    return layers.variables[find_column([each.name for each in layers.variables], variable, "variable")]
