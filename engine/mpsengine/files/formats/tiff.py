"""TIFF. Volumes start in the south, as in the libraries of training images; maps say where they start."""

import io
import json
import logging
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice
from mpsengine.data.space.geometry import Geometry
from mpsengine.data.space.reference_systems import systems_differ
from mpsengine.data.tables.cells import to_number
from mpsengine.files.formats import rasters
from mpsengine.files.grids.affine import Placement
from mpsengine.files.grids.contents import FileContents, FileVariable, ReadOptions
from mpsengine.files.grids.window import flip_backward_axes
from mpsengine.files.limits import check_claim, reporting_damage
from mpsengine.files.sources import Source, parsed_once

if TYPE_CHECKING:
    import tifffile

MAGIC = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
MOST_PAGES = 100_000
PLACING_TAGS = ("ModelPixelScaleTag", "ModelTiepointTag", "ModelTransformationTag")
PLAIN_COMPRESSIONS = (1, 8, 32946)  # None, and the two codes of Deflate.
PLAIN_BITS = (1, 8, 16, 32, 64)
GREY_PHOTOMETRICS = (0, 1)  # Zero is white, or zero is black.


class TiffDescription(NamedTuple):
    """What our own writer keeps in a TIFF's description: the geometry, and the variables without values."""

    geometry: Geometry
    variables: list[FileVariable]


@contextmanager
def open_tiff(data: bytes) -> Iterator["tifffile.TiffFile"]:
    import tifffile  # It is slow to import.

    def is_worth_logging(record: logging.LogRecord) -> bool:
        # tifffile misreads that code, and is not asked for it.
        return "GDAL_NODATA" not in record.getMessage()

    logger = logging.getLogger("tifffile")
    logger.addFilter(is_worth_logging)
    try:
        # These flavours may name other files, which must never be opened.
        with tifffile.TiffFile(
            io.BytesIO(data), is_ome=False, is_mmstack=False, is_ndtiff=False, is_micromanager=False
        ) as file:
            yield file
    finally:
        logger.removeFilter(is_worth_logging)


@parsed_once
def kind_of(source: Source) -> str:
    """Tell a "GeoTIFF" from a "picture" in colour, and both from any other "TIFF"."""
    with reporting_damage("TIFF file"), open_tiff(source.data) as file:
        page = file.pages.first
        if any(tag in page.tags for tag in PLACING_TAGS):
            return "GeoTIFF"
        is_picture = page.photometric not in GREY_PHOTOMETRICS and page.bitspersample <= 8
        return "picture" if is_picture else "TIFF"


def read(source: Source, options: ReadOptions) -> FileContents:
    """Read a map from a GIS through GDAL, and a volume page by page through tifffile."""
    with reporting_damage("TIFF file"), open_tiff(source.data) as file:
        first = file.pages.first
        pages, has_mask = _full_pages(file, len(source.data))
        description = _parse_description(first.description)
        is_placed = "world" in source.beside or any(tag in first.tags for tag in PLACING_TAGS)
        is_from_gis = is_placed or has_mask or "GDAL_NODATA" in first.tags or "GDAL_METADATA" in first.tags
        holds_floats = first.dtype is not None and first.dtype.kind == "f"
        if not (is_placed or description or options.first_row or holds_floats):
            warn(
                "Took the TIFF's first row as the south."
                + advice("If it is a picture, {give} {}.", "first_row", "north")
            )
        is_one_page = len(pages) == first.imagedepth == 1
        if is_from_gis and is_one_page and not description:
            return rasters.read(source, "GTiff", options)

        size = _stack_size(first, pages)
        placement = Placement(Geometry(size))
        if is_from_gis:
            with rasters.open_raster(source.data, "GTiff") as raster:
                placement = rasters.placement_of(raster, source, layers=size[2]) or placement
                placement, variables = _apply_description(description, placement, is_placed)
                if is_one_page:
                    return rasters.read_variables(raster, placement, options, variables)
        else:
            placement, variables = _apply_description(description, placement, is_placed=False)
        return _read_pages(source, pages, placement, variables, options)


def _full_pages(file: "tifffile.TiffFile", file_length: int) -> tuple[list["tifffile.TiffPage"], bool]:
    """List the pages that are neither thumbnails nor masks, and say whether there is a mask."""
    pages = []
    has_mask = False
    offsets_seen: set[int] = set()
    for frame in file.pages:
        if frame.offset in offsets_seen:
            raise InputError("Its pages lead round in a circle, so it is damaged. Export it again.")
        offsets_seen.add(frame.offset)
        if len(offsets_seen) > MOST_PAGES:
            raise InputError(f"It has over {MOST_PAGES:,} pages, which is the limit. Split it.")
        page = frame.aspage()
        has_mask |= page.is_mask
        if not (page.is_reduced or page.is_mask):
            pages.append(page)
    if not pages or any(_is_cut_short(page, file_length) for page in pages):
        raise InputError("The file is shorter than its header claims. It looks truncated: export it again.")
    return pages, has_mask


def _is_cut_short(page: "tifffile.TiffPage", file_length: int) -> bool:
    for offset, length in zip(page.dataoffsets, page.databytecounts, strict=True):
        is_stored = offset != 0  # A sparse file leaves out its empty tiles.
        if is_stored and (length == 0 or offset + length > file_length):
            return True
    return False


def _stack_size(first: "tifffile.TiffPage", pages: Sequence["tifffile.TiffPage"]) -> tuple[int, int, int]:
    """Give (columns, rows, layers). The layers are either the pages, or the bands of the only page."""
    planes, depth, rows, columns, samples = first.shaped
    layers = planes * depth * samples * len(pages)
    if any(page.shaped != first.shaped for page in pages) or len(pages) not in (1, layers):
        raise InputError("Its pages differ in size, or each has several bands. Save one band of one size.")
    return columns, rows, layers


def _parse_description(text: str) -> TiffDescription | None:
    stored = json.loads(text).get("mpsviz") if '"mpsviz"' in text else None
    if not stored:
        return None
    variables = [
        FileVariable(
            name=str(grid["name"]),
            labels={float(code): str(label) for code, label in grid["labels"]},
            categorical=bool(grid["categorical"]),
        )
        for grid in stored["grids"]
    ]
    return TiffDescription(Geometry(**stored["geometry"]), variables)


def _apply_description(
    description: TiffDescription | None, placement: Placement, is_placed: bool
) -> tuple[Placement, list[FileVariable]]:
    """Share a file's layers among the variables that we wrote, if its description still fits it.

    A GIS that crops or moves a map copies its description, so the file's own size and place come first.
    """
    in_file = placement.geometry
    if description is None or description.geometry.size[2] * len(description.variables) != in_file.size[2]:
        return placement, [FileVariable("value")]
    written = description.geometry
    geometry = replace(written, size=(in_file.size[0], in_file.size[1], written.size[2]))
    if is_placed and not _share_map_corners(geometry, in_file):
        origin = *in_file.origin[:2], written.origin[2]
        spacing = *in_file.spacing[:2], written.spacing[2]
        geometry = Geometry(geometry.size, origin, spacing, in_file.azimuth, written.crs)
    if not written.crs or systems_differ(written.crs, in_file.crs):
        geometry = replace(geometry, crs=in_file.crs)
    return Placement(geometry, placement.backward), description.variables


def _share_map_corners(geometry: Geometry, other: Geometry) -> bool:
    tolerance = 1e-6 * min(geometry.spacing)
    return np.allclose(geometry.corners[:4, :2], other.corners[:4, :2], rtol=0, atol=tolerance)


def _read_pages(
    source: Source,
    pages: Sequence["tifffile.TiffPage"],
    placement: Placement,
    variables: Sequence[FileVariable],
    options: ReadOptions,
) -> FileContents:
    """Fill the variables with the wanted part of the layers. Only the wanted pages are decoded."""
    size = placement.geometry.size
    window = options.early_window
    backward = rasters.backward_axes(placement, options)
    window.check(size, len(variables))
    layers_a_page = size[2] if len(pages) == 1 else 1
    check_claim((*size[:2], layers_a_page))
    check_claim((math.prod(pages[0].chunks), 1, 1))

    columns, rows, layers = window.file_slices(size, backward)
    wanted = np.arange(size[2] * len(variables)).reshape(len(variables), -1)[:, layers]  # By variable.
    if len(pages) == 1:
        stack = _decode_page(pages[0], source)[wanted, rows, columns]
    else:
        # Each part is copied, so that the rest of its page is freed.
        parts = [
            _decode_page(pages[page], source)[0, rows, columns].copy() for page in wanted.ravel().tolist()
        ]
        stack = np.reshape(parts, (*wanted.shape, *parts[0].shape))
    stack = flip_backward_axes(_blank_no_data(stack, pages[0]), backward)
    filled = [variable._replace(values=values) for variable, values in zip(variables, stack, strict=True)]
    return FileContents(filled, placement.geometry, is_cut=True)


def _blank_no_data(stack: np.ndarray, page: "tifffile.TiffPage") -> np.ndarray:
    code = to_number(page.tags.valueof("GDAL_NODATA", "nan"))
    if code is None or math.isnan(code):
        return stack
    with np.errstate(over="ignore"):
        as_stored = stack.dtype.type(code) if stack.dtype.kind == "f" else code
        return np.where(stack == as_stored, np.nan, stack)


def _decode_page(page: "tifffile.TiffPage", source: Source) -> np.ndarray:
    """Give a page as (layers, rows, columns).

    GDAL decodes what tifffile would need imagecodecs for, since that can crash on a damaged file.
    """
    if page.dtype is not None and page.dtype.kind not in "biuf":
        raise InputError(f"Its values are of type {page.dtype}. Save plain numbers.")
    _, _, rows, columns, _ = page.shaped
    if page.compression in PLAIN_COMPRESSIONS and page.predictor <= 2 and page.bitspersample in PLAIN_BITS:
        return np.moveaxis(page.asarray(squeeze=False), -1, 0).reshape(-1, rows, columns)
    with rasters.open_raster(source.data, "GTiff", page.index) as raster:
        if raster.shape != (rows, columns) or raster.count != page.samplesperpixel:
            raise InputError("Its header gives two sizes for one page, so it is damaged. Export it again.")
        return np.asarray(raster.read())
