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
from mpsengine.data.space.geometry import Geometry, check_first_row
from mpsengine.data.tables.as_samples import SamplesLike, as_samples
from mpsengine.data.tables.column_names import is_reserved
from mpsengine.data.views import label_cells
from mpsengine.files.formats import grdecl_writing, gslib, netcdf, npy, text_rasters, tiff_writing, vti, vtk
from mpsengine.files.grids import placing_files
from mpsengine.files.grids.marked_names import with_kind
from mpsengine.files.outputs import (
    GRID_ENDINGS,
    SAMPLE_ENDINGS,
    TIFF_ENDINGS,
    check_file_size,
    check_fits,
    check_outside_stores,
    ending_of,
    stale_sidecars,
)
from mpsengine.files.sources import FilePath, naming
from mpsengine.files.streams import put_text, write_file, write_text
from mpsengine.files.tables.csv_writing import frame_lines


class WriteOptions(NamedTuple):
    """The keywords of `write_grid`."""

    georeference: bool | None = None
    first_row: str | None = None
    blocks: bool = False


DEFAULT_LAYOUT = WriteOptions()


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
        For a .grdecl file, where j starts. By default that is as in the model that the grid came from.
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
    write_grids(path, grid, WriteOptions(georeference=georeference, first_row=first_row, blocks=blocks))


def write_grids(path: FilePath, grids: GridsLike, layout: WriteOptions = DEFAULT_LAYOUT) -> None:
    """Write a file of grids, and bring its sidecars up to date."""
    with naming(path):
        ending = ending_of(path, GRID_ENDINGS)
        target = Path(path)
        check_outside_stores(path)
        sidecar_texts = esri_sidecars(series_of(grids)) if ending == ".asc" else {}
        stale = stale_sidecars(target, sidecar_texts.get(".prj"))
    write_file(path, lambda stream: put_grids(stream, ending, grids, layout))
    for sidecar in stale:
        with naming(sidecar):
            sidecar.unlink()
    for sidecar_ending, text in sidecar_texts.items():
        ending_as_typed = sidecar_ending.replace(".asc", target.suffix)  # That may be in capitals.
        write_text(target.with_suffix(ending_as_typed), [text])


def esri_sidecars(grids: GridSeries) -> dict[str, str]:
    """Give the text of each file that belongs beside an .asc file, by its ending."""
    texts = {}
    if grids.geometry.crs:
        texts[".prj"] = placing_files.prj_text(grids.geometry.crs)
    heading = grids.headings[0]
    if not heading.is_kind_plain or len(grids.grid(0).categories) > MOST_INFERRED_CATEGORIES:
        texts[".asc.aux.xml"] = placing_files.kind_notes(heading.categorical)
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


def put_grids(stream: BinaryIO, ending: str, grids: GridsLike, layout: WriteOptions = DEFAULT_LAYOUT) -> None:
    """Write grids to a stream, in the format of that ending.

    An ensemble is written a realization, or a stretch of nodes, at a time.
    """
    series = series_of(grids)
    geometry = series.geometry
    _check_layout(ending, layout)
    check_fits(ending, geometry, len(series), layout.first_row)
    match ending:
        case ".asc":
            _warn_of_loss("An Esri grid", series, labels=True, z=True)
            text_rasters.write_esri(stream, series.grid(0))
        case ".csv":
            _warn_of_loss("A CSV file", series, crs=True)
            put_text(stream, _csv_lines(series, layout.blocks))
        case ".grdecl":
            put_text(stream, grdecl_writing.lines_of(series, layout.first_row or geometry.first_row))
        case ".nc" if isinstance(grids, Ensemble):
            netcdf.write_ensemble(stream, grids)
        case ".nc":
            netcdf.write_grids(stream, series)
        case ".npy":
            _warn_of_loss("A .npy file", series, place=True, labels=True, crs=True, kind=True)
            shape = (len(series), *geometry.shape) if is_several(grids) else geometry.shape
            npy.put_rows(stream, series.rows, shape, np.dtype(float))
        case ".tif" | ".tiff":
            tiff_writing.write(stream, series, north_first=layout.first_row != "south")
        case ".vti":
            put_text(stream, vti.pieces_of(series))
        case ".vtk":
            _warn_of_loss("A .vtk file", series, crs=True)
            stream.writelines(vtk.grid_pieces(series))
        case _:
            _put_gslib_grids(stream, series, layout.georeference)
    if stream.seekable():
        check_file_size(stream.tell())


def _put_gslib_grids(stream: BinaryIO, grids: GridSeries, georeference: bool | None) -> None:
    geometry = grids.geometry
    if georeference is None:
        georeference = geometry != Geometry(geometry.size)
    _warn_of_loss("A GSLIB file", grids, crs=georeference)
    if georeference and geometry.azimuth:
        warn("The grid's turn is in the GSLIB title, where other programs will not look for it.")
    put_text(stream, gslib.lines_of(gslib.grid_title(geometry, georeference), grids.headings, grids.tables()))


def _check_layout(ending: str, layout: WriteOptions) -> None:
    check_first_row(layout.first_row)
    if layout.first_row and ending not in (*TIFF_ENDINGS, ".grdecl"):
        raise InputError(
            "Only .tif and .grdecl have a choice of first row. Leave that out, or change the ending."
        )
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
    """Say what these grids will lose. The keywords tell what the format has no room for."""
    geometry = grids.geometry
    lost = []
    if place and geometry != Geometry(geometry.size):
        lost.append("origin and spacing")
    if z and (geometry.spacing[2] != 1 or abs(geometry.origin[2]) > 0.5):
        lost.append("level and thickness")
    if labels and any(heading.labels for heading in grids.headings):
        lost.append("labels")
    if kind and any(heading.categorical and not heading.is_kind_plain for heading in grids.headings):
        lost.append("fact that the values are categories")
    if crs and geometry.crs:
        lost.append("reference system")
    if lost:
        warn(f"{file} has no room for the {', or the '.join(lost)}. NetCDF and TIFF keep them.")


def put_samples(stream: BinaryIO, ending: str, samples: Samples) -> None:
    """Write samples to a stream, in the format of that ending."""
    if ending == ".csv":
        put_text(stream, _csv_sample_lines(samples))
    elif ending == ".vtk":
        if samples.holes is not None:
            warn("The names of the holes were not written to VTK. CSV keeps them.")
        stream.writelines(vtk.sample_pieces(samples))
    else:
        put_text(stream, _gslib_sample_lines(samples))


def _sample_table(samples: Samples) -> pd.DataFrame:
    """The coordinates, and then the variable."""
    axes = ["x", "y", "z"] if samples.has_z else ["x", "y"]
    table = pd.DataFrame(samples.coordinates[:, : len(axes)], columns=axes)
    table[_variable_name(samples.name)] = samples.values
    return table


def _csv_sample_lines(samples: Samples) -> Iterator[str]:
    table = _sample_table(samples)
    if samples.labels:
        table[f"{_variable_name(samples.name)} label"] = label_cells(samples.values, samples.labels)
    if samples.holes is not None:
        table["hole"] = samples.holes
    return frame_lines(table)


def _gslib_sample_lines(samples: Samples) -> Iterator[str]:
    table = _sample_table(samples)
    labels_by_column = {_variable_name(samples.name): samples.labels}
    if samples.holes is not None:  # GSLIB has only numbers, so the holes' names become labels.
        table["hole"], hole_names = pd.factorize(samples.holes)
        labels_by_column["hole"] = dict(enumerate(hole_names))
    headings = []
    for name in table.columns:
        labels = labels_by_column.get(name, {})
        headings.append(Heading(name, labels, categorical=bool(labels), is_kind_plain=True))
    return gslib.lines_of(str(len(table)), headings, [table.to_numpy(float)])


def _csv_lines(grids: GridSeries, as_blocks: bool) -> Iterator[str]:
    geometry = grids.geometry
    loses_spacing = any(
        count == 1 and step != 1 for count, step in zip(geometry.size, geometry.spacing, strict=True)
    )
    if loses_spacing and not as_blocks:
        warn("Coordinates cannot tell the spacing along an axis of one node, so the CSV file lacks it.")
    names = [
        with_kind(_variable_name(name), heading)
        for name, heading in zip(grids.distinct_names, grids.headings, strict=True)
    ]
    first_node = 0
    for values in grids.tables():
        columns = _placing_columns(geometry, np.arange(first_node, first_node + len(values)), as_blocks)
        for name, heading, column in zip(names, grids.headings, values.T, strict=True):
            while name in columns:
                name = f"value of {name}"
            columns[name] = column
            if heading.labels:
                columns[f"{name} label"] = label_cells(column, heading.labels)
        yield from frame_lines(pd.DataFrame(columns), has_header=first_node == 0)
        first_node += len(values)


def _placing_columns(geometry: Geometry, nodes: np.ndarray, as_blocks: bool) -> dict[str, np.ndarray]:
    centres = geometry.coordinates_of(nodes).T
    if not as_blocks:
        return dict(zip("xyz", centres, strict=True))
    columns = dict(zip(("IX", "IY", "IZ"), geometry.cells_of(nodes).T + 1, strict=True))
    columns |= dict(zip(("XC", "YC", "ZC"), centres, strict=True))
    sides = zip(("XINC", "YINC", "ZINC"), geometry.spacing, strict=True)
    return columns | {name: np.full(len(nodes), side) for name, side in sides}


def _variable_name(name: str) -> str:
    """Give a column's name that a reader cannot take for that of a coordinate or a hole."""
    name = " ".join(name.split()) or "value"
    return f"value of {name}" if is_reserved(name) else name
