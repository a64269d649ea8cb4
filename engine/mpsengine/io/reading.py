"""Reads grids and samples, telling the format by content."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from typing import TypeVar

import numpy as np

from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice
from mpsengine.core.provenance import remembered_reader
from mpsengine.data.geometry import Geometry, restated_geometry
from mpsengine.data.grid import Grid
from mpsengine.data.samples import Samples
from mpsengine.data.tables import Column, find_column, listed, table_samples
from mpsengine.io.formats import Options, layers_of, table_of
from mpsengine.io.layers import FileVariable, Layers
from mpsengine.io.limits import MOST_VALUES, check_claim
from mpsengine.io.missing import HUGE, Missing, blank_missing
from mpsengine.io.sources import Source, load, members_of
from mpsengine.io.text import FilePath, NotData, naming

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
) -> list[Grid]:
    """Read every variable and realization of a grid file, or of each file in an archive.

    Parameters
    ----------
    path
        The file. Its format is told by its content, not by its name.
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
    origin, spacing, categorical
        These replace what the file states or suggests. With a new spacing alone, the first corner stays.
    first_row
        "north" or "south". By default pictures, maps and matrices start in the north.
    classes, smooth
        For a picture: the number of categories to sort its colours into, or "grey"; and the radius in
        pixels of a median filter that removes specks.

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
    options = Options(variable, size, first_row, classes, smooth, categorical)

    def read(source: Source) -> list[Grid]:
        layers = layers_of(source, options)
        columns = layers.variables if variable is None else [_chosen(layers, variable)]
        return [
            grid
            for each in columns
            for grid in _grids(source, layers, each, options, missing, origin, spacing)
        ]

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

    Returns
    -------
    Grid
        The grid. If the file holds several it is the first, with a warning.

    Examples
    --------
    >>> mps.write_grid("lines.gslib", mps.elementary_image("lines"))
    >>> mps.read_grid("lines.gslib")
    <Grid 'lines': 100×100×1, 2 categories>
    """
    options = Options(variable, size, first_row, classes, smooth, categorical)

    def read(source: Source) -> Grid:
        layers = layers_of(source, options)
        if variable is None and len(names := [each.name for each in layers.variables]) > 1:
            warn(f"{source.name}: took the first of {listed(names)}." + advice("Choose with {}.", "variable"))
        chosen = _chosen(layers, 0 if variable is None else variable)
        first, *others = _grids(source, layers, chosen, options, missing, origin, spacing)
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
) -> Samples:
    """Read values at scattered points, such as hard data, from a file.

    Parameters
    ----------
    path
        The file. Its format is told by its content, not by its name.
    variable
        The column of values, by name or by position from 0. By default it is the first after the
        coordinates, with a warning if there are others.
    x, y, z, hole
        The columns of the coordinates and of the drill hole, where their names do not tell.
    missing, member, encoding
        As for `read_grids`.
    categorical
        True reads a column of both words and numbers as labels. False refuses words.
    downward
        True if the z column is a depth, which is then negated, since z points up.

    Returns
    -------
    Samples
        The points. Text categories get codes from 0 and keep their labels; see `match_categories`.

    Examples
    --------
    >>> pd.DataFrame({"east": [1, 5], "north": [2, 3], "copper": [0.4, 1.2]}).to_csv("assays.csv")
    >>> mps.read_samples("assays.csv")
    <Samples 'copper': 2 points>
    """

    def read(source: Source) -> Samples:
        def cleaned(values: np.ndarray, name: str) -> np.ndarray:
            return blank_missing(values, missing, f"{source.name}, {name!r}")

        table = table_of(source, [each for each in (x, y) if each is not None])
        samples = table_samples(
            table,
            {"variable": variable, "x": x, "y": y, "z": z, "hole": hole},
            categorical,
            downward,
            cleaned,
        )
        if (np.abs(samples.coordinates) >= HUGE).any():
            raise InputError(
                "Some samples lack a coordinate, and have a huge code in its place. Remove them."
            )
        return samples

    with naming(path):
        return next(from_members(path, member, encoding, read, only_first=True))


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


def _grids(
    source: Source,
    layers: Layers,
    variable: FileVariable,
    options: Options,
    missing: Missing,
    origin: Sequence[float] | None,
    spacing: Sequence[float] | None,
) -> list[Grid]:
    if options.first_row not in (None, "north", "south"):
        raise InputError(f"first_row is {options.first_row!r}. Give 'north' or 'south'.")
    geometry, count = layers.geometry, variable.values.size
    if options.size is not None:
        geometry = Geometry(options.size, geometry.origin, geometry.spacing)
    if count % geometry.nodes:
        raise InputError(f"Its {count:,} values do not fill grids of {geometry.size}. Correct the size.")
    check_claim(geometry.size, count // geometry.nodes * len(layers.variables))
    geometry = restated_geometry(geometry, origin, spacing)
    with np.errstate(invalid="ignore"):  # A damaged file may hold signalling NaNs.
        values = np.asarray(variable.values, float)
    stack = blank_missing(values, missing, f"{source.name}, {variable.name!r}").reshape(-1, *geometry.shape)
    if options.first_row == "north" or (options.first_row is None and layers.north_first):
        stack = stack[:, :, ::-1]
    name = source.stem + (f": {variable.name}" if len(layers.variables) > 1 else "")
    kind = variable.categorical if options.categorical is None else options.categorical
    labels = None if kind is False else variable.labels
    return [
        Grid(layer, geometry, name if len(stack) == 1 else f"{name} #{number}", kind, labels)
        for number, layer in enumerate(stack, 1)
    ]
