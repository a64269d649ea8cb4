"""Writes TIFF: a page a layer from the south, or a band a layer from the north, as a GIS expects."""

import json
import warnings
from collections.abc import Sequence
from typing import BinaryIO

import numpy as np

from mpsengine.core.arrays import single_if_exact
from mpsengine.core.errors import InputError
from mpsengine.data.geometry import Geometry, stated_parts
from mpsengine.data.grid import Grid, distinct_names
from mpsengine.data.reference_systems import parsed_crs
from mpsengine.io import tiff
from mpsengine.io.affine import raster_transform
from mpsengine.io.limits import MOST_GRIDS

GEO_TAGS = (33550, 33922, 34264, 34735, 34736, 34737, 42113)  # The place, the system and the missing code.


def write(stream: BinaryIO, grids: Sequence[Grid], north_first: bool) -> None:
    """One grid follows another. The description keeps what TIFF has no place for."""
    import tifffile

    described = [
        {"name": grid.name, "categorical": grid.categorical, "labels": list(grid.labels.items())}
        for grid in grids
    ]
    geometry = grids[0].geometry
    record = json.dumps({"mpsviz": {"geometry": stated_parts(geometry), "grids": described}})
    layers = single_if_exact(np.concatenate([grid.values for grid in grids]))
    if north_first:
        if len(layers) > MOST_GRIDS:
            raise InputError(
                f"That makes {len(layers):,} bands, over the limit of {MOST_GRIDS:,}. Use NetCDF."
            )
        levels = geometry.origin[2] + geometry.spacing[2] * np.arange(geometry.size[2])
        names = [
            name + f" at z = {level:.10g}" * (len(levels) > 1)
            for name in distinct_names(grids, "Grid")
            for level in levels
        ]
        stream.write(_geotiff(layers[:, ::-1], geometry, True, names, record))
        return
    tags = []
    if geometry != Geometry(geometry.size) or geometry.crs:
        # GDAL writes no pages, so it is asked only how it would spell the place.
        with tiff.opened(_geotiff(layers[:1, :1, :1], geometry, False)) as file:
            own = [tag for tag in file.pages.first.tags if tag.code in GEO_TAGS]
            tags = [(tag.code, tag.dtype, tag.count, _plain(tag.value), False) for tag in own]
    pages = layers[0] if len(layers) == 1 else layers
    tifffile.imwrite(
        stream, pages, photometric="minisblack", description=record, metadata=None, extratags=tags
    )


def _plain(value: object) -> object:
    return value.encode() if isinstance(value, str) else value


def _geotiff(
    bands: np.ndarray, geometry: Geometry, north_first: bool, names: Sequence[str] = (), description: str = ""
) -> bytes:
    import rasterio
    from rasterio.errors import NotGeoreferencedWarning

    profile = dict(zip(("count", "height", "width"), bands.shape, strict=True)) | {
        "dtype": bands.dtype,
        "nodata": np.nan,
        "crs": geometry.crs and parsed_crs(geometry.crs),
        "transform": rasterio.Affine(*raster_transform(geometry, north_first)),
    }
    with warnings.catch_warnings(), rasterio.Env(GDAL_PAM_ENABLED="NO"), rasterio.MemoryFile() as memory:
        warnings.simplefilter("ignore", NotGeoreferencedWarning)  # Unit cells at zero are a place too.
        with memory.open(
            driver="GTiff", compress="deflate", interleave="band", bigtiff="if_safer", **profile
        ) as raster:
            raster.write(bands)
            raster.update_tags(TIFFTAG_IMAGEDESCRIPTION=description)
            for band, name in enumerate(names, 1):
                raster.set_band_description(band, name)
        return bytes(memory.read())
