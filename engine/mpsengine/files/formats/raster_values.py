"""A raster's masked and scaled values as floats, at about the speed at which GDAL decodes them."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mpsengine.data.grid import MOST_INFERRED_CATEGORIES
from mpsengine.files.grids.layers import FileVariable
from mpsengine.files.grids.window import forward
from mpsengine.files.limits import check_claim
from mpsengine.runtime.threads import run_chunks

if TYPE_CHECKING:
    from rasterio.io import DatasetReader

PIXELS_A_BATCH = 1 << 24  # Of a raster that is thinned as it is read.
PIXELS_A_STRIP = 1 << 18  # These stay in the processor's cache while they are converted, masked and measured.
ROUNDING = 4 * float(np.finfo(np.float32).eps)  # GDAL takes floats this near to the code for it.


class Band(NamedTuple):
    stored: np.ndarray
    mask: np.ndarray | None  # 0 where there is no value
    code: float | None  # for no value, where there is no mask
    scale: float
    offset: float


def filled(
    variable: FileVariable,
    raster: "DatasetReader",
    bands: Sequence[int],
    columns: slice,
    rows: slice,
    backward: Sequence[bool],
) -> FileVariable:
    """Give the variable those bands, from 0, as its (nz, ny, nx) values with every axis rising."""
    kept, width = range(rows.start, rows.stop, rows.step), columns.stop - columns.start
    check_claim((width, len(bands), 1))
    values = np.empty((len(bands), len(kept), -(-width // columns.step)))
    batch = (
        len(kept)
        if rows.step == columns.step == 1
        else PIXELS_A_BATCH // (width * len(bands) * rows.step) + 1
    )
    spans: list[tuple[float, float]] = []
    for start in range(0, len(kept), batch):
        own, thinned = kept[start : start + batch], np.s_[:: rows.step, :: columns.step]
        box = (own[0], own[-1] + 1), (columns.start, columns.stop)
        stored = raster.read([at + 1 for at in bands], window=box)
        height = PIXELS_A_STRIP // values.shape[2] + 1
        strips = [slice(row, min(row + height, len(own))) for row in range(0, len(own), height)]
        for at, layer, target in zip(bands, stored, forward(values, backward)[:, start:], strict=True):
            flags = {flag.name for flag in raster.mask_flag_enums[at]}
            # Asking GDAL for the mask of a mere code would decode the file a second time.
            mask = (
                None if flags <= {"all_valid", "nodata"} else raster.read_masks(at + 1, window=box)[thinned]
            )
            code = raster.nodatavals[at] if flags == {"nodata"} else None
            band = Band(layer[thinned], mask, code, raster.scales[at], raster.offsets[at])
            run_chunks(partial(_convert, band, target, spans), strips)
    span = min(low for low, _ in spans), max(high for _, high in spans)
    is_whole = stored.dtype.kind in "iu" and all(
        (raster.scales[at], raster.offsets[at]) == (1, 0) for at in bands
    )
    if variable.categorical is None and is_whole and span[1] - span[0] < MOST_INFERRED_CATEGORIES:
        variable = variable._replace(categorical=True)  # This spares the grid a sort, to find the same.
    return variable._replace(values=values, span=span)


def _convert(band: Band, target: np.ndarray, spans: list[tuple[float, float]], rows: slice) -> None:
    stored, values = band.stored[rows], target[rows]
    if stored.itemsize == 1 and band.mask is None and (band.scale, band.offset) == (1, 0):
        # Bytes are quick to measure, and most strips of them have no code to look for.
        lowest, highest = stored.min(), stored.max()
        if band.code is None or not lowest <= band.code <= highest:
            values[...] = stored
            spans.append((float(lowest), float(highest)))
            return
    with np.errstate(all="ignore"):  # A damaged file may hold signalling NaNs, or a vast scale.
        values[...] = stored
        if band.mask is not None:
            np.copyto(values, np.nan, where=band.mask[rows] == 0)
        elif band.code is not None and stored.dtype.kind == "f":
            low, high = sorted([band.code * (1 - ROUNDING), band.code * (1 + ROUNDING)])
            np.copyto(values, np.nan, where=(values >= low) & (values <= high))
        elif band.code is not None:
            np.copyto(values, np.nan, where=stored == int(band.code))
        if (band.scale, band.offset) != (1, 0):
            values[...] = values * band.scale + band.offset
    lowest, highest = (
        np.fmin.reduce(values, axis=None, initial=np.inf),
        np.fmax.reduce(values, axis=None, initial=-np.inf),
    )
    spans.append((float(lowest), float(highest)))
