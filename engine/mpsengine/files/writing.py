"""Writes grids and samples, in the format that the name's ending asks for."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
import pandas as pd

from mpsengine.core.errors import InputError, warn
from mpsengine.data.ensembles.ensemble import Ensemble
from mpsengine.data.ensembles.series import GridSeries, GridsLike, Heading, is_several, series_of
from mpsengine.data.grid import MOST_INFERRED_CATEGORIES, Grid, GridLike
from mpsengine.data.samples import Samples
from mpsengine.data.space.geometry import Geometry, cells_of, coordinates_of
from mpsengine.data.tables.as_samples import SamplesLike, as_samples
from mpsengine.data.tables.column_names import is_reserved
from mpsengine.data.views import label_cells
from mpsengine.files.formats import grdecl_writing, gslib, netcdf, npy, text_rasters, tiff_writing, vti, vtk
from mpsengine.files.grids import sidecars
from mpsengine.files.grids.layers import with_kind
from mpsengine.files.outputs import (
    GRID_ENDINGS,
    SAMPLE_ENDINGS,
    check_file_size,
    check_fits,
    check_outside_stores,
    ending_of,
    stale_sidecars,
)
from mpsengine.files.tables import delimited
from mpsengine.files.text import FilePath, naming, put_text, write_file, write_text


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
        gives that format. That of another format is refused, and any other, such as .gslib, gives GSLIB text.
        An Esri .asc file gets a .prj file beside it if the grid has a reference system.
    grid
        A `Grid` or an array, an `Ensemble`, or a list of `Grid`s with one geometry.
    georeference
        Whether the spacing and the first corner follow in a GSLIB title. By default they do whenever they
        differ from a plain grid's, so that nothing is lost.
    first_row
        For a .tif file. By default it has a band for each layer, with the north first, as a GIS expects.
        "south" gives a page for each layer, with the south first, of which a GIS shows only one.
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
    write_grids(path, grid, Layout(georeference, first_row, blocks))


def write_grids(path: FilePath, given: GridsLike, layout: Layout = USUAL) -> None:
    with naming(path):
        ending, target = ending_of(path, GRID_ENDINGS), Path(path)
        check_outside_stores(path)
        beside = esri_sidecars(series_of(given)) if ending == ".asc" else {}
        stale = stale_sidecars(target, beside.get(".prj"))
    write_file(path, lambda stream: put_grids(stream, ending, given, layout))
    for sidecar in stale:
        with naming(sidecar):
            sidecar.unlink()
    for sidecar_ending, text in beside.items():
        write_text(target.with_suffix(sidecar_ending.replace(".asc", target.suffix)), [text])


def esri_sidecars(grids: GridSeries) -> dict[str, str]:
    """The text of each file that belongs beside an .asc file, by its ending."""
    texts, heading = {}, grids.headings[0]
    if grids.geometry.crs:
        texts[".prj"] = sidecars.prj_text(grids.geometry.crs)
    if not heading.is_kind_plain or len(grids.grid(0).categories) > MOST_INFERRED_CATEGORIES:
        texts[".asc.aux.xml"] = sidecars.kind_notes(heading.categorical)
    return texts


def write_samples(path: FilePath, samples: SamplesLike) -> None:
    """Write samples to a file.

    Parameters
    ----------
    path
        The file to write or replace. A name that ends in .csv or .vtk gives that format. That of another
        format is refused, and any other gives GSLIB text.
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
        ending = ending_of(path, SAMPLE_ENDINGS)
        check_outside_stores(path)
    write_file(path, lambda stream: put_samples(stream, ending, as_samples(samples)))


def put_grids(stream: BinaryIO, ending: str, given: GridsLike, layout: Layout = USUAL) -> None:
    """An ensemble is written a realization, or a stretch of nodes, at a time."""
    grids = series_of(given)
    geometry = grids.geometry
    _check_layout(ending, layout)
    check_fits(ending, geometry, len(grids), layout.first_row)
    match ending:
        case ".asc":
            _warn_of_loss("An Esri grid", grids, labels=True, z=True)
            text_rasters.write_esri(stream, grids.grid(0))
        case ".csv":
            _warn_of_loss("A CSV file", grids, crs=True)
            put_text(stream, _csv_lines(grids, layout.blocks))
        case ".grdecl":
            put_text(stream, grdecl_writing.lines_of(grids))
        case ".nc" if isinstance(given, Ensemble):
            netcdf.write_ensemble(stream, given)
        case ".nc":
            netcdf.write_grids(stream, grids)
        case ".npy":
            _warn_of_loss("A .npy file", grids, place=True, labels=True, crs=True, kind=True)
            shape = (len(grids), *geometry.shape) if is_several(given) else geometry.shape
            npy.put_rows(stream, grids.rows, shape, np.dtype(float))
        case ".tif" | ".tiff":
            tiff_writing.write(stream, grids, north_first=layout.first_row != "south")
        case ".vti":
            put_text(stream, vti.pieces_of(grids))
        case ".vtk":
            _warn_of_loss("A .vtk file", grids, crs=True)
            stream.writelines(vtk.grid_pieces(grids))
        case _:
            placed = (
                geometry != Geometry(geometry.size) if layout.georeference is None else layout.georeference
            )
            _warn_of_loss("A GSLIB file", grids, crs=placed)
            if placed and geometry.azimuth:
                warn("The grid's turn is in the GSLIB title, where other programs will not look for it.")
            put_text(
                stream, gslib.lines_of(gslib.grid_title(geometry, placed), grids.headings, grids.tables())
            )
    if stream.seekable():
        check_file_size(stream.tell())


def _check_layout(ending: str, layout: Layout) -> None:
    if layout.first_row not in (None, "north", "south"):
        raise InputError(f"first_row is {layout.first_row!r}. Give 'north' or 'south'.")
    if layout.first_row and ending not in (".tif", ".tiff"):
        raise InputError("Only a .tif file has a choice of first row. Leave that out, or change the ending.")
    if layout.blocks and ending != ".csv":
        raise InputError("A block model is written as CSV. End the file's name in .csv.")


def _warn_of_loss(
    file: str,
    grids: GridSeries,
    *,
    place: bool = False,
    z: bool = False,
    labels: bool = False,
    crs: bool = False,
    kind: bool = False,
) -> None:
    """The keywords say what the format has no room for."""
    geometry = grids.geometry
    parts = {
        "origin and spacing": place and geometry != Geometry(geometry.size),
        "level and thickness": z and not (geometry.spacing[2] == 1 and abs(geometry.origin[2]) <= 0.5),
        "labels": labels and any(heading.labels for heading in grids.headings),
        "fact that the values are categories": kind
        and any(heading.categorical and not heading.is_kind_plain for heading in grids.headings),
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
        headings = [Heading(name, own, bool(own), True) for name, own in zip(table, labels, strict=True)]
        put_text(stream, gslib.lines_of(str(len(table)), headings, [table.to_numpy(float)]))


def _csv_lines(grids: GridSeries, as_blocks: bool) -> Iterator[str]:
    geometry, first = grids.geometry, 0
    is_thin = any(
        count == 1 and step != 1 for count, step in zip(geometry.size, geometry.spacing, strict=True)
    )
    if is_thin and not as_blocks:
        warn("Coordinates cannot tell the spacing along an axis of one node, so the CSV file lacks it.")
    names = [
        with_kind(_variable_name(name), heading)
        for name, heading in zip(grids.distinct_names, grids.headings, strict=True)
    ]
    for values in grids.tables():
        columns = _placing_columns(geometry, np.arange(first, first + len(values)), as_blocks)
        for name, heading, column in zip(names, grids.headings, values.T, strict=True):
            while name in columns:
                name = f"value of {name}"
            columns[name] = column
            if heading.labels:
                columns[f"{name} label"] = label_cells(column, heading.labels)
        yield from delimited.frame_lines(pd.DataFrame(columns), has_header=not first)
        first += len(values)


def _placing_columns(geometry: Geometry, nodes: np.ndarray, as_blocks: bool) -> dict[str, np.ndarray]:
    centres = coordinates_of(geometry, nodes).T
    if not as_blocks:
        return dict(zip("xyz", centres, strict=True))
    columns = dict(zip(("IX", "IY", "IZ"), cells_of(geometry, nodes).T + 1, strict=True))
    columns |= dict(zip(("XC", "YC", "ZC"), centres, strict=True))
    sides = zip(("XINC", "YINC", "ZINC"), geometry.spacing, strict=True)
    return columns | {name: np.full(len(nodes), side) for name, side in sides}


def _variable_name(name: str) -> str:
    """One that a reader cannot take for a coordinate or a hole."""
    name = " ".join(name.split()) or "value"
    return f"value of {name}" if is_reserved(name) else name
