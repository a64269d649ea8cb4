"""A raster's masked and scaled values as floats, at about the speed at which GDAL decodes them."""

import math
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mpsengine.data.grid import MOST_INFERRED_CATEGORIES
from mpsengine.files.grids.contents import FileVariable
from mpsengine.files.grids.window import flip_backward_axes
from mpsengine.files.limits import check_claim
from mpsengine.runtime.threads import run_chunks

if TYPE_CHECKING:
    from rasterio.io import DatasetReader

PIXELS_A_BATCH = 1 << 24  # Of a raster that is thinned as it is read.
PIXELS_A_STRIP = 1 << 18  # These stay in the processor's cache while they are converted, masked and measured.
ROUNDING = 4 * float(np.finfo(np.float32).eps)  # GDAL takes floats this near to the code for it.

PixelBox = tuple[tuple[int, int], tuple[int, int]]  # The start and stop of its rows, and of its columns.


class StoredBand(NamedTuple):
    """Some rows of one band as the file has them, and what it takes to make values of them."""

    pixels: np.ndarray
    mask: np.ndarray | None  # 0 where there is no value
    code: float | None  # for no value, where there is no mask
    scale: float
    offset: float

    @property
    def is_scaled(self) -> bool:
        return (self.scale, self.offset) != (1, 0)


def read_bands(
    variable: FileVariable,
    raster: "DatasetReader",
    bands: Sequence[int],
    columns: slice,
    rows: slice,
    backward: Sequence[bool],
) -> FileVariable:
    """Give the variable those bands, from 0, as its (nz, ny, nx) values with every axis rising."""
    kept_rows = range(rows.start, rows.stop, rows.step)
    width = columns.stop - columns.start
    check_claim((width, len(bands), 1))
    values = np.empty((len(bands), len(kept_rows), math.ceil(width / columns.step)))
    in_file_order = flip_backward_axes(values, backward)
    if rows.step == columns.step == 1:
        rows_a_batch = len(kept_rows)
    else:
        rows_a_batch = PIXELS_A_BATCH // (width * len(bands) * rows.step) + 1
    rows_a_strip = PIXELS_A_STRIP // values.shape[2] + 1
    thinning = np.s_[:: rows.step, :: columns.step]

    spans: list[tuple[float, float]] = []  # Each strip adds its lowest and highest value.
    for start in range(0, len(kept_rows), rows_a_batch):
        batch = kept_rows[start : start + rows_a_batch]
        box = (batch[0], batch[-1] + 1), (columns.start, columns.stop)
        stack = raster.read([band + 1 for band in bands], window=box)
        strips = [
            slice(row, min(row + rows_a_strip, len(batch))) for row in range(0, len(batch), rows_a_strip)
        ]
        for band, pixels, target in zip(bands, stack, in_file_order[:, start:], strict=True):
            stored = _stored_band(raster, band, pixels, box, thinning)
            run_chunks(partial(_convert_strip, stored, target, spans), strips)

    lowest = min(low for low, _ in spans)
    highest = max(high for _, high in spans)
    is_unscaled = all((raster.scales[band], raster.offsets[band]) == (1, 0) for band in bands)
    are_whole = stack.dtype.kind in "iu" and is_unscaled
    if variable.categorical is None and are_whole and highest - lowest < MOST_INFERRED_CATEGORIES:
        variable = variable._replace(categorical=True)  # This spares the grid a sort, to find the same.
    return variable._replace(values=values, span=(lowest, highest))


def _stored_band(
    raster: "DatasetReader", band: int, pixels: np.ndarray, box: PixelBox, thinning: tuple[slice, slice]
) -> StoredBand:
    flags = {flag.name for flag in raster.mask_flag_enums[band]}
    # Asking GDAL for the mask of a mere code would decode the file a second time.
    has_mask = not flags <= {"all_valid", "nodata"}
    return StoredBand(
        pixels=pixels[thinning],
        mask=raster.read_masks(band + 1, window=box)[thinning] if has_mask else None,
        code=raster.nodatavals[band] if flags == {"nodata"} else None,
        scale=raster.scales[band],
        offset=raster.offsets[band],
    )


def _convert_strip(
    band: StoredBand, target: np.ndarray, spans: list[tuple[float, float]], rows: slice
) -> None:
    """Fill those rows of the target, and add their lowest and highest value to `spans`."""
    pixels = band.pixels[rows]
    values = target[rows]
    if pixels.itemsize == 1 and band.mask is None and not band.is_scaled:
        # Bytes are quick to measure, and most strips of them have no code to look for.
        lowest = pixels.min()
        highest = pixels.max()
        if band.code is None or not lowest <= band.code <= highest:
            values[...] = pixels
            spans.append((float(lowest), float(highest)))
            return
    with np.errstate(all="ignore"):  # A damaged file may hold signalling NaNs, or a vast scale.
        values[...] = pixels
        if band.mask is not None:
            np.copyto(values, np.nan, where=band.mask[rows] == 0)
        elif band.code is not None and pixels.dtype.kind == "f":
            low, high = sorted([band.code * (1 - ROUNDING), band.code * (1 + ROUNDING)])
            np.copyto(values, np.nan, where=(values >= low) & (values <= high))
        elif band.code is not None:
            np.copyto(values, np.nan, where=pixels == int(band.code))
        if band.is_scaled:
            values[...] = values * band.scale + band.offset
    lowest = np.fmin.reduce(values, axis=None, initial=np.inf)
    highest = np.fmax.reduce(values, axis=None, initial=-np.inf)
    spans.append((float(lowest), float(highest)))
