"""Writes grids and samples, in the format that the name's ending asks for."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import BinaryIO, cast

import numpy as np
import pandas as pd

from mpsengine.core.errors import InputError, warn
from mpsengine.data.ensemble import Ensemble
from mpsengine.data.geometry import Geometry
from mpsengine.data.grid import Grid, GridLike, as_grid, distinct_names
from mpsengine.data.samples import Samples
from mpsengine.data.tables import SamplesLike, as_samples, is_reserved
from mpsengine.data.views import label_cells, node_table
from mpsengine.io import delimited, gslib, netcdf, tiff, vtk
from mpsengine.io.text import FilePath, naming, put_text, write_file

GRID_ENDINGS = (".csv", ".nc", ".npy", ".tif", ".tiff", ".vtk")
SAMPLE_ENDINGS = (".csv", ".vtk")
# GSLIB text under one of these names would mislead every program that opens it.
OTHER_ENDINGS = (*GRID_ENDINGS, ".gz", ".jpeg", ".jpg", ".mpsviz", ".npz", ".png", ".vti", ".xlsx", ".zip")


def write_grid(
    path: FilePath, grid: GridLike | Ensemble | Sequence[Grid], *, georeference: bool | None = None
) -> None:
    """Write one grid or several to a file.

    Parameters
    ----------
    path
        The file to write or replace. A name that ends in .csv, .npy, .tif, .nc or .vtk gives that format,
        and any other gives GSLIB text with the title `nx ny nz`.
    grid
        A `Grid` or an array, an `Ensemble`, or a list of `Grid`s with one geometry.
    georeference
        Whether the spacing and the first corner follow in a GSLIB title. By default they do whenever they
        differ from a plain grid's, so that nothing is lost.

    Examples
    --------
    >>> mps.write_grid("facies.csv", mps.Grid([[0, 1]], name="facies"))
    >>> pd.read_csv("facies.csv")
         x    y    z  facies
    0  0.5  0.5  0.5       0
    1  1.5  0.5  0.5       1
    """
    with naming(path):
        ending = _ending(path, GRID_ENDINGS)
    write_file(path, lambda stream: put_grids(stream, ending, grid, georeference))


def write_samples(path: FilePath, samples: SamplesLike) -> None:
    """Write samples to a file.

    Parameters
    ----------
    path
        The file to write or replace. A name that ends in .csv or .vtk gives that format, and any other
        gives GSLIB text.
    samples
        `Samples`, or a DataFrame with x, y, perhaps z, and the variable.

    Examples
    --------
    >>> mps.write_samples("assays.csv", mps.Samples([[1, 2]], [0.4], name="copper"))
    >>> pd.read_csv("assays.csv")
       x  y  copper
    0  1  2     0.4
    """
    with naming(path):
        ending = _ending(path, SAMPLE_ENDINGS)
    write_file(path, lambda stream: put_samples(stream, ending, as_samples(samples)))


def put_grids(
    stream: BinaryIO,
    ending: str,
    given: GridLike | Ensemble | Sequence[Grid],
    georeference: bool | None = None,
) -> None:
    several = isinstance(given, Ensemble) or (
        isinstance(given, list | tuple) and len(given) > 0 and isinstance(given[0], Grid)
    )
    grids = [as_grid(each) for each in cast(Iterable[GridLike], given if several else [given])]
    geometry = grids[0].geometry
    if any(each.geometry != geometry for each in grids):
        raise InputError("The grids differ in geometry. Write each to a file of its own.")
    placed = geometry != Geometry(geometry.size)
    match ending:
        case ".csv":
            put_text(stream, delimited.frame_lines(_grid_table(grids)))
        case ".nc":
            netcdf.write(stream, given if isinstance(given, Ensemble) else grids)
        case ".npy":
            if lost := ["origin and spacing"] * placed + ["labels"] * any(grid.labels for grid in grids):
                warn(f"A .npy file has no room for the {', or the '.join(lost)}. NetCDF and TIFF keep them.")
            np.save(stream, np.array([grid.values for grid in grids]) if several else grids[0].values)
        case ".tif" | ".tiff":
            tiff.write(stream, grids)
        case ".vtk":
            stream.writelines(vtk.grid_pieces(grids))
        case _:
            table = np.stack([each.values.ravel() for each in grids], axis=1)
            title = gslib.grid_title(geometry, placed if georeference is None else georeference)
            names, labels = zip(*((each.name, each.labels) for each in grids), strict=True)
            put_text(stream, gslib.lines_of(title, names, labels, table))


def put_samples(stream: BinaryIO, ending: str, samples: Samples) -> None:
    name, axes = _variable_name(samples.name), list("xyz"[: 2 + samples.has_z])
    table = pd.DataFrame(samples.coordinates[:, : len(axes)], columns=axes).assign(**{name: samples.values})
    if ending == ".csv":
        if samples.labels:
            table[f"{name} label"] = label_cells(samples.values, samples.labels)
        put_text(
            stream,
            delimited.frame_lines(table if samples.holes is None else table.assign(hole=samples.holes)),
        )
    elif ending == ".vtk":
        if samples.holes is not None:
            warn("The names of the holes were not written to VTK. CSV keeps them.")
        stream.writelines(vtk.sample_pieces(samples))
    else:
        labels: list[dict[float, str]] = [*({} for _ in axes), samples.labels]
        if samples.holes is not None:
            table["hole"], holes = pd.factorize(samples.holes)
            labels.append(dict(enumerate(holes)))
        put_text(stream, gslib.lines_of(str(len(table)), list(table), labels, table.to_numpy(float)))


def check_grid_path(path: FilePath) -> None:
    """Refuse now a name that `write_grid` would refuse later."""
    with naming(path):
        if _ending(path, GRID_ENDINGS) == ".nc":
            netcdf.library("xarray")
    check_writable(path)


def check_writable(path: FilePath) -> None:
    with naming(path):
        target = Path(path).resolve()
        if target.is_dir():
            raise InputError("This is a folder. Name a file in it.")
        if not os.access(target if target.exists() and not target.is_file() else target.parent, os.W_OK):
            raise InputError("Its folder is missing or read-only. Choose another.")


def _grid_table(grids: Sequence[Grid]) -> pd.DataFrame:
    geometry, columns = grids[0].geometry, []
    if any(count == 1 and step != 1 for count, step in zip(geometry.size, geometry.spacing, strict=True)):
        warn("Coordinates cannot tell the spacing along an axis of one node, so the CSV file lacks it.")
    for grid, name in zip(grids, map(_variable_name, distinct_names(grids, "Grid")), strict=True):
        columns.append((name, grid.values))
        if grid.labels:
            columns.append((f"{name} label", label_cells(grid.values.ravel(), grid.labels)))
    return node_table(geometry, columns)


def _variable_name(name: str) -> str:
    """One that a reader cannot take for a coordinate or a hole."""
    name = " ".join(name.split()) or "value"
    return f"value of {name}" if is_reserved(name) else name


def _ending(path: FilePath, known: Sequence[str]) -> str:
    if (ending := Path(path).suffix.lower()) in OTHER_ENDINGS and ending not in known:
        raise InputError(
            f"Cannot write this as a {ending} file. Use {', '.join(known)}, or .gslib for GSLIB text."
        )
    return ending
