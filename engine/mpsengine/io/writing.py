"""Writes grids and samples, in the format that the name's ending asks for."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import BinaryIO, NamedTuple, cast

import numpy as np
import pandas as pd

from mpsengine.core.errors import InputError, warn
from mpsengine.data.column_names import is_reserved
from mpsengine.data.ensemble import Ensemble
from mpsengine.data.geometry import Geometry, cells_of
from mpsengine.data.grid import Grid, GridLike, as_grid, distinct_names
from mpsengine.data.samples import Samples
from mpsengine.data.tables import SamplesLike, as_samples
from mpsengine.data.views import label_cells, node_table
from mpsengine.io import (
    delimited,
    grdecl_writing,
    gslib,
    netcdf,
    sidecars,
    text_rasters,
    tiff_writing,
    vti,
    vtk,
)
from mpsengine.io.text import IN_USE, FilePath, naming, put_text, write_file, write_text

GRID_ENDINGS = (".asc", ".csv", ".grdecl", ".nc", ".npy", ".tif", ".tiff", ".vti", ".vtk")
SAMPLE_ENDINGS = (".csv", ".vtk")
# GSLIB text under one of these names would mislead every program that opens it.
OTHER_ENDINGS = (
    ".nc",
    ".npy",
    ".tif",
    ".tiff",
    ".vti",
    ".gz",
    ".jpeg",
    ".jpg",
    ".mpsviz",
    ".npz",
    ".png",
    ".xlsx",
    ".zip",
)


class Layout(NamedTuple):
    """The keywords of `write_grid`."""

    georeference: bool | None = None
    first_row: str | None = None
    blocks: bool = False


USUAL = Layout()


def write_grid(
    path: FilePath,
    grid: GridLike | Ensemble | Sequence[Grid],
    *,
    georeference: bool | None = None,
    first_row: str | None = None,
    blocks: bool = False,
) -> None:
    """Write one grid or several to a file.

    Parameters
    ----------
    path
        The file to write or replace. A name that ends in .asc, .csv, .grdecl, .nc, .npy, .tif, .vti or .vtk
        gives that format, and any other gives GSLIB text with the title `nx ny nz`. An Esri .asc file gets
        a .prj file beside it if the grid has a reference system.
    grid
        A `Grid` or an array, an `Ensemble`, or a list of `Grid`s with one geometry.
    georeference
        Whether the spacing and the first corner follow in a GSLIB title. By default they do whenever they
        differ from a plain grid's, so that nothing is lost.
    first_row
        For a .tif file. By default it has a page for each layer, with the south first. "north" gives a
        band for each layer, with the north first, as a GIS expects.
    blocks
        For a .csv file. True gives a block model: each block's indices, centroid, size and values.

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
    layout, systems = Layout(georeference, first_row, blocks), []
    write_file(path, lambda stream: systems.append(put_grids(stream, ending, grid, layout)))
    beside = Path(path).with_suffix(".prj") if ending == ".asc" else None
    if beside and systems[0]:
        write_text(beside, [systems[0]])
    elif beside and beside.is_file():
        warn(
            f"The grid has no reference system, but readers will take that of {beside.name}, which is there."
        )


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
    layout: Layout = USUAL,
) -> str | None:
    """Give the text of the .prj file that belongs beside it, if one does."""
    several = isinstance(given, Ensemble) or (
        isinstance(given, list | tuple) and len(given) > 0 and isinstance(given[0], Grid)
    )
    grids = [as_grid(each) for each in cast(Iterable[GridLike], given if several else [given])]
    geometry = grids[0].geometry
    if any(each.geometry != geometry for each in grids):
        raise InputError("The grids differ in geometry. Write each to a file of its own.")
    _check_layout(ending, layout)
    if ending == ".asc" and not fits_esri(geometry, len(grids)):
        warn("An Esri grid is a single unturned map, so this .asc file is GSLIB text. For a GIS, write .tif.")
        ending = ".gslib"
    placed = geometry != Geometry(geometry.size)
    match ending:
        case ".asc":
            _warn_of_loss("An Esri grid", grids, labels=True, z=True)
            text_rasters.write_esri(stream, grids[0])
        case ".csv":
            _warn_of_loss("A CSV file", grids, crs=True)
            put_text(stream, delimited.frame_lines(_grid_table(grids, layout.blocks)))
        case ".grdecl":
            put_text(stream, grdecl_writing.lines_of(grids))
        case ".nc":
            netcdf.write(stream, given if isinstance(given, Ensemble) else grids)
        case ".npy":
            _warn_of_loss("A .npy file", grids, place=True, labels=True, crs=True)
            np.save(stream, np.array([grid.values for grid in grids]) if several else grids[0].values)
        case ".tif" | ".tiff":
            tiff_writing.write(stream, grids, layout.first_row == "north")
        case ".vti":
            put_text(stream, vti.pieces_of(grids))
        case ".vtk":
            _warn_of_loss("A .vtk file", grids, crs=True)
            stream.writelines(vtk.grid_pieces(grids))
        case _:
            placed = placed if layout.georeference is None else layout.georeference
            _warn_of_loss("A GSLIB file", grids, crs=placed)
            if placed and geometry.azimuth:
                warn("The grid's turn is in the GSLIB title, where other programs will not look for it.")
            table = np.stack([each.values.ravel() for each in grids], axis=1)
            names, labels = zip(*((each.name, each.labels) for each in grids), strict=True)
            put_text(stream, gslib.lines_of(gslib.grid_title(geometry, placed), names, labels, table))
    return sidecars.prj_text(geometry.crs) if ending == ".asc" and geometry.crs else None


def fits_esri(geometry: Geometry, grids: int) -> bool:
    return grids == geometry.size[2] == 1 and not geometry.azimuth


def _check_layout(ending: str, layout: Layout) -> None:
    if layout.first_row not in (None, "north", "south"):
        raise InputError(f"first_row is {layout.first_row!r}. Give 'north' or 'south'.")
    if layout.first_row and ending not in (".tif", ".tiff"):
        raise InputError("Only a .tif file has a choice of first row. Leave that out, or change the ending.")
    if layout.blocks and ending != ".csv":
        raise InputError("A block model is written as CSV. End the file's name in .csv.")


def _warn_of_loss(
    file: str,
    grids: Sequence[Grid],
    *,
    place: bool = False,
    z: bool = False,
    labels: bool = False,
    crs: bool = False,
) -> None:
    """The keywords say what the format has no room for."""
    geometry = grids[0].geometry
    parts = {
        "origin and spacing": place and geometry != Geometry(geometry.size),
        "level and thickness": z and not (geometry.spacing[2] == 1 and abs(geometry.origin[2]) <= 0.5),
        "labels": labels and any(grid.labels for grid in grids),
        "reference system": crs and geometry.crs,
    }
    if lost := [name for name, is_lost in parts.items() if is_lost]:
        warn(f"{file} has no room for the {', or the '.join(lost)}. NetCDF and TIFF keep them.")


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
        # Only Windows refuses to replace a read-only file.
        if target.is_file() and (os.name == "nt" or os.access(target, os.W_OK)):
            try:
                target.open("r+b").close()
            except PermissionError:
                raise InputError(f"{IN_USE} Close it there, or choose another name.") from None


def _grid_table(grids: Sequence[Grid], as_blocks: bool) -> pd.DataFrame:
    geometry, columns = grids[0].geometry, []
    is_thin = any(
        count == 1 and step != 1 for count, step in zip(geometry.size, geometry.spacing, strict=True)
    )
    if is_thin and not as_blocks:
        warn("Coordinates cannot tell the spacing along an axis of one node, so the CSV file lacks it.")
    for grid, name in zip(grids, map(_variable_name, distinct_names(grids, "Grid")), strict=True):
        columns.append((name, grid.values))
        if grid.labels:
            columns.append((f"{name} label", label_cells(grid.values.ravel(), grid.labels)))
    table = node_table(geometry, columns)
    if not as_blocks:
        return table
    cells = cells_of(geometry, np.arange(geometry.nodes))
    placing = {f"I{name}": cells[:, axis] + 1 for axis, name in enumerate("XYZ")}
    placing |= {f"{name}C": table.pop(name.lower()).to_numpy() for name in "XYZ"}
    placing |= {
        f"{name}INC": np.full(len(table), side) for name, side in zip("XYZ", geometry.spacing, strict=True)
    }
    return pd.concat([pd.DataFrame(placing), table], axis=1)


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
