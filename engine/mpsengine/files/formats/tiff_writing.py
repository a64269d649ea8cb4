"""Writes TIFF: a band a layer from the north, as a GIS expects, or a page a layer from the south."""

import itertools
import json
import warnings
import zlib
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple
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


class ExtraTag(NamedTuple):
    """A tag, in the order in which tifffile takes its parts."""

    code: int
    data_type: int | str
    length: int
    value: object
    on_first_page_only: bool = False


def write(stream: BinaryIO, grids: GridSeries, north_first: bool) -> None:
    """Write the layers of one grid after another. The description keeps what TIFF has no place for."""
    import tifffile

    geometry = grids.geometry
    nx, ny, nz = geometry.size
    layer_count = len(grids) * nz
    value_type = np.dtype(grids.value_type()).newbyteorder("<")
    rows_a_strip = min(max(BYTES_A_STRIP // (nx * value_type.itemsize), 1), ny)
    tags = []
    if north_first or geometry != Geometry(geometry.size) or geometry.crs:
        tags += _placing_tags(geometry, north_first)
    if north_first:
        tags.append(ExtraTag(GDAL_METADATA, "s", 0, _band_names(grids)))

    def strips() -> Iterator[bytes]:
        for values in grids.rows:
            layers = values[:, ::-1] if north_first else values
            for layer in layers:
                for start in range(0, ny, rows_a_strip):
                    strip = layer[start : start + rows_a_strip].astype(value_type).tobytes()
                    yield zlib.compress(strip, 1) if north_first else strip

    tifffile.imwrite(
        stream,
        strips(),
        shape=(layer_count, ny, nx) if layer_count > 1 else (ny, nx),
        dtype=value_type,
        byteorder="<",
        photometric="minisblack",
        planarconfig="separate" if north_first and layer_count > 1 else None,
        compression="zlib" if north_first else None,
        rowsperstrip=rows_a_strip,
        description=_description(grids),
        metadata=None,
        extratags=tags,
    )


def _description(grids: GridSeries) -> str:
    """The JSON that our reader takes as a `TiffDescription`."""
    headings = [
        {"name": heading.name, "categorical": heading.categorical, "labels": list(heading.labels.items())}
        for heading in grids.headings
    ]
    return json.dumps({"mpsviz": {"geometry": stated_parts(grids.geometry), "grids": headings}})


def _band_names(grids: GridSeries) -> bytes:
    """The XML in which GDAL lists the names of bands."""
    geometry = grids.geometry
    root = ElementTree.Element("GDALMetadata")
    levels = geometry.origin[2] + geometry.spacing[2] * np.arange(geometry.size[2])
    for band, (name, level) in enumerate(itertools.product(grids.distinct_names, levels)):
        item = ElementTree.SubElement(root, "Item", name="DESCRIPTION", sample=str(band), role="description")
        text = f"{name} at z = {level:.10g}" if len(levels) > 1 else name
        item.text = escape(" ".join(text.split()))  # GDAL unescapes twice.
    return bytes(ElementTree.tostring(root))


def _placing_tags(geometry: Geometry, north_first: bool) -> list[ExtraTag]:
    """Copy the tags that place a grid from a file of one pixel.

    GDAL would hold the whole file in memory, so it is asked only how it would spell the place.
    """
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
    tags = []
    with tiff.open_tiff(one_pixel) as file:
        for tag in file.pages.first.tags:
            if tag.code in GEO_TAGS:
                value = tag.value.encode() if isinstance(tag.value, str) else tag.value
                tags.append(ExtraTag(tag.code, tag.dtype, tag.count, value))
    return tags
