"""Writes a result as one file in a stream, for a front end that hands it over and touches no disk."""

import io
import re
import zipfile
from collections.abc import Callable
from typing import BinaryIO, NamedTuple

import pandas as pd

from mpsengine.data.ensembles.ensemble import Ensemble
from mpsengine.data.ensembles.series import GridsLike, series_of
from mpsengine.data.grid import Grid
from mpsengine.data.samples import Samples
from mpsengine.data.space.geometry import Geometry
from mpsengine.files.outputs import fits_esri
from mpsengine.files.streams import put_text
from mpsengine.files.writing import WriteOptions, esri_sidecars, put_grids, put_samples
from mpsengine.storage.workspace import Workspace, put_workspace
from mpsengine.sweeps.table import csv_text

__all__ = ["Offer"]

SAMPLE_FORMATS = {"CSV": ".csv", "GSLIB": ".gslib", "VTK": ".vtk"}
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


class Offer(NamedTuple):
    """A file that a page can write, in each of its formats. Nothing is made until it is asked for."""

    title: str
    stem: str
    formats: dict[str, str]  # each with its ending
    write: Callable[[BinaryIO, str], None]

    @classmethod
    def of_table(cls, title: str, stem: str, make: Callable[[], pd.DataFrame]) -> "Offer":
        return cls(title, stem, {"CSV": ".csv"}, lambda stream, _: put_text(stream, [csv_text(make())]))

    @classmethod
    def of_grids(cls, title: str, stem: str, grids: Grid | Ensemble) -> "Offer":
        return cls.of_later_grids(title, stem, grids.geometry, lambda: grids)

    @classmethod
    def of_later_grids(
        cls, title: str, stem: str, geometry: Geometry, make: Callable[[], GridsLike]
    ) -> "Offer":
        """Offer grids that are still to be made, in the formats that can hold their geometry."""
        formats = dict(GRID_FORMATS)
        if not fits_esri(geometry, 1):
            del formats["Esri ASCII"]
        return cls(title, stem, formats, lambda stream, ending: _put_grids(stream, ending, make()))

    @classmethod
    def of_samples(cls, title: str, stem: str, samples: Samples) -> "Offer":
        return cls(title, stem, SAMPLE_FORMATS, lambda stream, ending: put_samples(stream, ending, samples))

    @classmethod
    def of_workspace(cls, workspace: Workspace) -> "Offer":
        formats = {"mpsviz": ".mpsviz"}
        return cls("Workspace", "workspace", formats, lambda stream, _: put_workspace(stream, workspace))


def _put_grids(stream: BinaryIO, ending: str, grids: GridsLike) -> None:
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
