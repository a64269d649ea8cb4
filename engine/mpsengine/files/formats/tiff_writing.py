"""Writes TIFF: a band a layer from the north, as a GIS expects, or a page a layer from the south."""

import itertools
import json
import warnings
import zlib
from collections.abc import Iterator
from typing import BinaryIO
from xml.etree import ElementTree
from xml.sax.saxutils import escape

import numpy as np

from mpsengine.data.ensembles.series import GridSeries
from mpsengine.data.space.geometry import Geometry, stated_parts
from mpsengine.data.space.reference_systems import parsed_crs
from mpsengine.files.formats import tiff
from mpsengine.files.grids.affine import raster_transform

GEO_TAGS = (33550, 33922, 34264, 34735, 34736, 34737, 42113)  # The place, the system and the missing code.
GDAL_METADATA = 42112
BYTES_A_STRIP = 250_000
# As tifffile takes them: code, type, count, value, and whether it is on the first page only.
Tag = tuple[int, int | str, int, object, bool]


def write(stream: BinaryIO, grids: GridSeries, north_first: bool) -> None:
    """One grid follows another. The description keeps what TIFF has no place for."""
    import tifffile

    described = [
        {"name": heading.name, "categorical": heading.categorical, "labels": list(heading.labels.items())}
        for heading in grids.headings
    ]
    geometry, value_type = grids.geometry, np.dtype(grids.value_type()).newbyteorder("<")
    nx, ny, nz = geometry.size
    count, rows_a_strip = len(grids) * nz, min(max(BYTES_A_STRIP // (nx * value_type.itemsize), 1), ny)
    tags = []
    if north_first or geometry != Geometry(geometry.size) or geometry.crs:
        tags += _placing_tags(geometry, north_first)
    if north_first:
        tags.append((GDAL_METADATA, "s", 0, _band_names(grids), False))

    def strips() -> Iterator[bytes]:
        for row in grids.rows:
            for layer in row[:, ::-1] if north_first else row:
                for start in range(0, ny, rows_a_strip):
                    strip = layer[start : start + rows_a_strip].astype(value_type).tobytes()
                    yield zlib.compress(strip, 1) if north_first else strip

    tifffile.imwrite(
        stream,
        strips(),
        shape=(count, ny, nx) if count > 1 else (ny, nx),
        dtype=value_type,
        byteorder="<",
        photometric="minisblack",
        planarconfig="separate" if north_first and count > 1 else None,
        compression="zlib" if north_first else None,
        rowsperstrip=rows_a_strip,
        description=json.dumps({"mpsviz": {"geometry": stated_parts(geometry), "grids": described}}),
        metadata=None,
        extratags=tags,
    )


def _band_names(grids: GridSeries) -> bytes:
    """As GDAL lists them."""
    geometry, root = grids.geometry, ElementTree.Element("GDALMetadata")
    levels = geometry.origin[2] + geometry.spacing[2] * np.arange(geometry.size[2])
    for band, (name, level) in enumerate(itertools.product(grids.distinct_names, levels)):
        item = ElementTree.SubElement(root, "Item", name="DESCRIPTION", sample=str(band), role="description")
        text = f"{name} at z = {level:.10g}" if len(levels) > 1 else name
        item.text = escape(" ".join(text.split()))  # GDAL unescapes twice.
    return bytes(ElementTree.tostring(root))


def _placing_tags(geometry: Geometry, north_first: bool) -> list[Tag]:
    """GDAL would hold the whole file in memory, so it is asked only how it would spell the place."""
    import rasterio
    from rasterio.errors import NotGeoreferencedWarning

    profile = {
        "dtype": "float32",
        "nodata": np.nan,
        "crs": geometry.crs and parsed_crs(geometry.crs),
        "transform": rasterio.Affine(*raster_transform(geometry, north_first)),
    }
    with warnings.catch_warnings(), rasterio.Env(GDAL_PAM_ENABLED="NO"), rasterio.MemoryFile() as memory:
        warnings.simplefilter("ignore", NotGeoreferencedWarning)  # Unit cells at zero are a place too.
        with memory.open(driver="GTiff", count=1, height=1, width=1, **profile) as raster:
            raster.write(np.zeros((1, 1, 1), np.float32))
        one_pixel = bytes(memory.read())
    with tiff.opened(one_pixel) as file:
        own = [tag for tag in file.pages.first.tags if tag.code in GEO_TAGS]
        return [(tag.code, tag.dtype, tag.count, _plain(tag.value), False) for tag in own]


def _plain(value: object) -> object:
    return value.encode() if isinstance(value, str) else value
