"""TIFF. Volumes start in the south, as in the libraries of training images; maps say where they start."""

import io
import json
import logging
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice
from mpsengine.data.space.geometry import Geometry, corners_of
from mpsengine.data.space.reference_systems import systems_differ
from mpsengine.data.tables.cells import to_number
from mpsengine.files.formats import rasters
from mpsengine.files.grids.affine import Placement
from mpsengine.files.grids.layers import FileVariable, Layers, Options
from mpsengine.files.grids.window import forward
from mpsengine.files.limits import check_claim, damaged
from mpsengine.files.sources import Source

if TYPE_CHECKING:
    import tifffile

MAGIC = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
MOST_PAGES = 100_000
PLACING_TAGS = ("ModelPixelScaleTag", "ModelTiepointTag", "ModelTransformationTag")
# These flavours may name other files, which must never be opened.
# Their type is open because mypy matches it against every other keyword of `TiffFile`.
ALONE: dict[str, Any] = dict.fromkeys(["is_ome", "is_mmstack", "is_ndtiff", "is_micromanager"], False)


class Record(NamedTuple):
    """What our own writer keeps in the description."""

    geometry: Geometry
    described: list[FileVariable]


@contextmanager
def opened(data: bytes) -> Iterator["tifffile.TiffFile"]:
    import tifffile  # It is slow to import.

    def is_wanted(record: logging.LogRecord) -> bool:
        return (
            "GDAL_NODATA" not in record.getMessage()
        )  # tifffile misreads that code, and is not asked for it.

    logging.getLogger("tifffile").addFilter(is_wanted)
    try:
        with tifffile.TiffFile(io.BytesIO(data), **ALONE) as file:
            yield file
    finally:
        logging.getLogger("tifffile").removeFilter(is_wanted)


def kind_of(data: bytes) -> str:
    with damaged("TIFF file"), opened(data) as file:
        page = file.pages.first
        if any(tag in page.tags for tag in PLACING_TAGS):
            return "GeoTIFF"
        return "picture" if page.photometric not in (0, 1) and page.bitspersample <= 8 else "TIFF"


def read(source: Source, options: Options) -> Layers:
    with damaged("TIFF file"), opened(source.data) as file:
        first, (pages, has_mask) = file.pages.first, _full_pages(file, len(source.data))
        record = _record(first.description)
        is_placed = "world" in source.beside or any(tag in first.tags for tag in PLACING_TAGS)
        is_gis = is_placed or has_mask or "GDAL_NODATA" in first.tags or "GDAL_METADATA" in first.tags
        if not (is_placed or record or options.first_row) and getattr(first.dtype, "kind", "") != "f":
            warn(
                "Took the TIFF's first row as the south."
                + advice("If it is a picture, {give} {}.", "first_row", "north")
            )
        is_flat = len(pages) == first.imagedepth == 1
        if is_gis and is_flat and not record:
            return rasters.read(source, "GTiff", options)
        planes, depth, rows, columns, samples = first.shaped
        size = columns, rows, planes * depth * samples * len(pages)
        if any(page.shaped != first.shaped for page in pages) or len(pages) not in (1, size[2]):
            raise InputError(
                "Its pages differ in size, or each has several bands. Save one band of one size."
            )
        placement, described = Placement(Geometry(size)), [FileVariable("value", np.empty(0))]
        if not is_gis:
            placement, described = _as_recorded(record, placement, False) or (placement, described)
        else:
            with rasters.opened(source.data, "GTiff") as raster:
                placement = rasters.placement_of(raster, source, size[2]) or placement
                placement, described = _as_recorded(record, placement, is_placed) or (placement, described)
                if is_flat:
                    return rasters.stacked(raster, placement, options, described)._replace(is_own=True)
        return _paged(source, pages, placement, described, options)._replace(is_own=record is not None)


def _full_pages(file: "tifffile.TiffFile", length: int) -> tuple[list["tifffile.TiffPage"], bool]:
    """Those that are neither thumbnails nor masks, and whether there is a mask."""
    pages, has_mask, seen = [], False, set[int]()
    for each in file.pages:
        if each.offset in seen:
            raise InputError("Its pages lead round in a circle, so it is damaged. Export it again.")
        seen.add(each.offset)
        if len(seen) > MOST_PAGES:
            raise InputError(f"It has over {MOST_PAGES:,} pages, which is the limit. Split it.")
        page = each.aspage()
        has_mask |= page.is_mask
        if not (page.is_reduced or page.is_mask):
            pages.append(page)
    pieces = (pair for page in pages for pair in zip(page.dataoffsets, page.databytecounts, strict=True))
    if not pages or any(at + count > length or not count for at, count in pieces if at):
        raise InputError("The file is shorter than its header claims. It looks truncated: export it again.")
    return pages, has_mask


def _record(description: str) -> Record | None:
    if '"mpsviz"' not in description or not (stored := json.loads(description).get("mpsviz")):
        return None
    described = [
        FileVariable(
            str(each["name"]),
            np.empty(0),
            {float(code): str(label) for code, label in each["labels"]},
            bool(each["categorical"]),
        )
        for each in stored["grids"]
    ]
    return Record(Geometry(**stored["geometry"]), described)


def _as_recorded(
    record: Record | None, found: Placement, is_placed: bool
) -> tuple[Placement, list[FileVariable]] | None:
    """A GIS that crops or moves a map copies its description, so the file's own size and place come first."""
    if record is None or record.geometry.size[2] * len(record.described) != found.geometry.size[2]:
        return None
    own, (*plan, _) = record.geometry, found.geometry.size
    geometry = replace(own, size=(plan[0], plan[1], own.size[2]))
    corners = corners_of(geometry)[:4, :2], corners_of(found.geometry)[:4, :2]
    if is_placed and not np.allclose(*corners, rtol=0, atol=1e-6 * min(own.spacing)):
        origin, spacing = (
            (*getattr(found.geometry, name)[:2], getattr(own, name)[2]) for name in ("origin", "spacing")
        )
        geometry = Geometry(geometry.size, origin, spacing, found.geometry.azimuth, own.crs)
    if not own.crs or systems_differ(own.crs, found.geometry.crs):
        geometry = replace(geometry, crs=found.geometry.crs)
    return Placement(geometry, found.backward), record.described


def _paged(
    source: Source,
    pages: Sequence["tifffile.TiffPage"],
    placement: Placement,
    described: Sequence[FileVariable],
    options: Options,
) -> Layers:
    """Depth may come as pages, or as samples a pixel. Only the wanted pages are decoded."""
    size, window = placement.geometry.size, options.early_window
    backward = placement.backward[0], options.starts_north(placement.backward[1]), False
    window.check(size, len(described))
    check_claim((*size[:2], size[2] if len(pages) == 1 else 1))
    check_claim((math.prod(pages[0].chunks), 1, 1))
    columns, rows, layers = window.stored(size, backward)
    numbers = np.arange(size[2] * len(described)).reshape(len(described), -1)[:, layers]
    if len(pages) == 1:
        stack = _decoded(pages[0], source)[numbers, rows, columns]
    else:
        kept = [_decoded(pages[at], source)[0, rows, columns].copy() for at in numbers.ravel().tolist()]
        stack = np.reshape(kept, (*numbers.shape, *kept[0].shape))
    if (code := to_number(pages[0].tags.valueof("GDAL_NODATA", "nan"))) is not None and code == code:
        with np.errstate(over="ignore"):
            stack = np.where(
                stack == (stack.dtype.type(code) if stack.dtype.kind == "f" else code), np.nan, stack
            )
    variables = [
        each._replace(values=own) for each, own in zip(described, forward(stack, backward), strict=True)
    ]
    return Layers(variables, placement.geometry, is_cut=True)


def _decoded(page: "tifffile.TiffPage", source: Source) -> np.ndarray:
    """As (layers, rows, columns). GDAL has the decoders, such as LZW, that tifffile lacks."""
    if getattr(page.dtype, "kind", "u") not in "biuf":
        raise InputError(f"Its values are of type {page.dtype}. Save plain numbers.")
    with suppress(ValueError, ImportError, NotImplementedError):
        return np.moveaxis(page.asarray(squeeze=False), -1, 0).reshape(-1, *page.shaped[2:4])
    with rasters.opened(source.data, "GTiff", page.index) as raster:
        if raster.shape != page.shaped[2:4] or raster.count != page.samplesperpixel:
            raise InputError("Its header gives two sizes for one page, so it is damaged. Export it again.")
        return np.asarray(raster.read())
