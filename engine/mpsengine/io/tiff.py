"""TIFF. Values start in the south, as in the libraries of training images; maps and scans in the north."""

import io
import json
import math
from collections.abc import Sequence
from typing import Any, BinaryIO

import numpy as np
import tifffile
from PIL import ImageSequence

from mpsengine.core.arrays import single_if_exact
from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice
from mpsengine.data.geometry import Geometry
from mpsengine.data.grid import Grid
from mpsengine.io import pictures
from mpsengine.io.layers import FileVariable, Layers
from mpsengine.io.limits import check_claim, damaged

MAGIC = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
MOST_PAGES = 100_000
# These flavours may name other files, which must never be opened.
# Their type is open because mypy matches it against every other keyword of `TiffFile`.
ALONE: dict[str, Any] = dict.fromkeys(["is_ome", "is_mmstack", "is_ndtiff", "is_micromanager"], False)


def is_picture(data: bytes) -> bool:
    with damaged("TIFF file"), tifffile.TiffFile(io.BytesIO(data), **ALONE) as file:
        page = file.pages.first
        shown = page.photometric not in (0, 1) and page.bitspersample <= 8
        return bool(shown and "ModelPixelScaleTag" not in page.tags)


def read(data: bytes, knows_first_row: bool) -> Layers:
    with damaged("TIFF file"), tifffile.TiffFile(io.BytesIO(data), **ALONE) as file:
        page = file.pages.first
        record = json.loads(page.description).get("mpsviz") if '"mpsviz"' in page.description else None
        stack = _stack(file, data, len(record["grids"]) if record else 1)
        if record:
            geometry = Geometry(**record["geometry"])
            stack = stack.reshape(len(record["grids"]), *geometry.shape)
            variables = [
                FileVariable(
                    str(each["name"]),
                    values,
                    {float(code): str(label) for code, label in each["labels"]},
                    bool(each["categorical"]),
                )
                for each, values in zip(record["grids"], stack, strict=True)
            ]
            return Layers(variables, geometry)
        if "GDAL_NODATA" in page.tags:
            stack = np.where(stack == page.nodata, np.nan, stack)
        variables, size = [FileVariable("value", stack)], stack.shape[::-1]
        if "ModelPixelScaleTag" in page.tags:
            return Layers(variables, _placed(file, size), north_first=True)
        if "ModelTransformationTag" in page.tags:
            warn(
                "The map is turned or sheared, so its place was left out."
                + advice("Give its first cell with {}.", "origin")
                + advice("Give its cell size with {}.", "spacing")
            )
        elif stack.dtype.kind != "f" and not knows_first_row:
            warn(
                "Took the TIFF's first row as the south."
                + advice("If it is a picture, {give} {}.", "first_row", "north")
            )
        return Layers(variables, Geometry(size), north_first="ModelTransformationTag" in page.tags)


def write(stream: BinaryIO, grids: Sequence[Grid]) -> None:
    """A page a layer, and one grid after another."""
    described = [
        {"name": grid.name, "categorical": grid.categorical, "labels": list(grid.labels.items())}
        for grid in grids
    ]
    record = {"geometry": vars(grids[0].geometry), "grids": described}
    pages = single_if_exact(np.concatenate([grid.values for grid in grids]))
    pages = pages[0] if len(pages) == 1 else pages
    tifffile.imwrite(
        stream, pages, photometric="minisblack", description=json.dumps({"mpsviz": record}), metadata=None
    )


def _stack(file: tifffile.TiffFile, data: bytes, grids: int) -> np.ndarray:
    """(nz, ny, nx). Depth may come as pages, or as samples a pixel."""
    first = file.pages.first
    pages: list[tifffile.TiffPage] = []
    for page in file.pages:
        if len(pages) == MOST_PAGES:
            raise InputError(f"It has over {MOST_PAGES:,} pages, which is the limit. Split it.")
        if not page.aspage().is_reduced:  # Such as a thumbnail.
            pages.append(page.aspage())
    planes, depth, rows, columns, samples = first.shaped
    layers = planes * depth * samples * len(pages)
    check_claim((columns, rows, -(-layers // grids)), grids)
    check_claim((math.prod(first.chunks), 1, 1))
    if any(page.shaped != first.shaped for page in pages) or (len(pages) > 1 and layers > len(pages)):
        raise InputError("Its pages differ in size, or each has several bands. Save one band of one size.")
    if any(
        at + count > len(data) or not count
        for page in pages
        for at, count in zip(page.dataoffsets, page.databytecounts, strict=True)
        if at
    ):
        raise InputError("The file is shorter than its header claims. It looks truncated: export it again.")
    try:
        arrays = [page.asarray(squeeze=False) for page in pages]
    except (ValueError, ImportError) as error:
        if "imagecodecs" not in str(error):
            raise
        # Pillow has the decoders, such as LZW, that tifffile leaves to a large package.
        frames = [np.array(frame) for frame in ImageSequence.Iterator(pictures.opened(data))]
        arrays = [
            frame.reshape(1, 1, rows, columns, -1) for frame in frames if frame.shape[:2] == (rows, columns)
        ]
    stack = np.moveaxis(np.array(arrays), -1, 1).reshape(layers, rows, columns)
    if stack.dtype.kind not in "biuf":
        raise InputError(f"Its values are of type {stack.dtype}. Save plain numbers.")
    return stack


def _placed(file: tifffile.TiffFile, size: tuple[int, ...]) -> Geometry:
    """A GeoTIFF ties one pixel's corner, or its centre, to a place."""
    tags = file.pages.first.tags
    width, height = tags["ModelPixelScaleTag"].value[:2]
    column, row, _, east, north, _ = tags.valueof("ModelTiepointTag", (0,) * 6)[:6]
    half = 0 if (file.geotiff_metadata or {}).get("GTRasterTypeGeoKey") == 2 else 0.5
    origin = east + (half - column) * width, north - (size[1] - 1 + half - row) * height
    return Geometry(size, origin, (width, height))
