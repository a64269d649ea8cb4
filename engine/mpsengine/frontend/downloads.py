"""Writes grids as one file in a stream, for a front end that hands it over and touches no disk."""

import io
import re
import zipfile
from typing import BinaryIO

from mpsengine.data.ensembles.series import GridsLike, series_of
from mpsengine.data.space.geometry import Geometry
from mpsengine.files.outputs import fits_esri
from mpsengine.files.writing import WriteOptions, esri_sidecars, put_grids

__all__ = ["grid_formats", "put_grid_download"]

GRID_FORMATS = {
    "GSLIB": ".gslib",
    "CSV": ".csv",
    "Block model": ".blocks.csv",
    "NumPy": ".npy",
    "TIFF": ".tif",
    "NetCDF": ".nc",
    "VTK": ".vtk",
    "VTI": ".vti",
    "GRDECL": ".grdecl",
    "Esri ASCII": ".asc.zip",
}


def grid_formats(geometry: Geometry) -> dict[str, str]:
    """List the formats that can hold a grid, each with its ending."""
    formats = dict(GRID_FORMATS)
    if not fits_esri(geometry, 1):
        del formats["Esri ASCII"]
    return formats


def put_grid_download(stream: BinaryIO, ending: str, grids: GridsLike) -> None:
    """Write grids in the format that has this ending among the `grid_formats`."""
    if ending == ".asc.zip":
        _put_esri_grids(stream, grids)
    elif ending == ".blocks.csv":
        put_grids(stream, ".csv", grids, WriteOptions(blocks=True))
    else:
        put_grids(stream, ending, grids)


def _put_esri_grids(stream: BinaryIO, grids: GridsLike) -> None:
    """Write an archive, since that format has a file for each grid, and another for its reference system."""
    series = series_of(grids)
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for number, name in enumerate(series.distinct_names):
            plain_name = re.sub(r"[^A-Za-z0-9]+", "_", name)[:60]
            stem = f"{number + 1}_{plain_name}"
            grid = series.grid(number)
            text = io.BytesIO()
            put_grids(text, ".asc", grid)
            archive.writestr(f"{stem}.asc", text.getvalue())
            for ending, sidecar in esri_sidecars(series_of(grid)).items():
                archive.writestr(stem + ending, sidecar)
