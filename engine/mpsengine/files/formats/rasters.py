"""GIS rasters, through rasterio.

GDAL sees only bytes in its own memory, through one named driver, so a file cannot lead it anywhere else.
"""

import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice
from mpsengine.data.grid import MOST_INFERRED_CATEGORIES
from mpsengine.data.space.geometry import Geometry
from mpsengine.data.space.reference_systems import crs_text
from mpsengine.files.formats import pictures
from mpsengine.files.grids import placing_files
from mpsengine.files.grids.affine import PLACE_BY_HAND, Placement, raster_placement
from mpsengine.files.grids.contents import FileContents, FileVariable, ReadOptions
from mpsengine.files.grids.window import flip_backward_axes
from mpsengine.files.limits import check_claim, reporting_damage
from mpsengine.files.sources import Source
from mpsengine.runtime.threads import thread_count

if TYPE_CHECKING:
    from rasterio.io import DatasetReader

FORMAT_OF_DRIVER = {
    "GTiff": "TIFF file",
    "AAIGrid": "Esri grid",
    "GSAG": "Surfer grid",
    "GSBG": "Surfer grid",
    "GS7BG": "Surfer grid",
}
GDAL_SETTINGS = {
    "GDAL_PAM_ENABLED": "NO",  # With these two, it looks for no other file.
    "GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR",
    "AAIGRID_DATATYPE": "Float64",
}
SURFER_DRIVERS = {b"DSBB": "GSBG", b"DSRB": "GS7BG"}  # By a file's first bytes.
PIXELS_A_BATCH = 1 << 22  # A raster that is thinned as it is read need not fit in memory.


@contextmanager
def open_raster(data: bytes, driver: str, page: int | None = None) -> Iterator["DatasetReader"]:
    """Open a raster that is safe to read. `page` counts a TIFF's directories from 0."""
    import rasterio
    from rasterio.errors import NotGeoreferencedWarning
    from rasterio.io import DatasetReader, MemoryFile

    settings = rasterio.Env(**GDAL_SETTINGS, GDAL_NUM_THREADS=thread_count())
    with reporting_damage(FORMAT_OF_DRIVER[driver]), settings, MemoryFile(data) as memory:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            name = memory.name if page is None else f"GTIFF_DIR:{page + 1}:{memory.name}"
            raster = DatasetReader(name, driver=driver, sharing=False)
        with raster:
            # GDAL would open that file to look for masks.
            if any(key.upper() == "OVERVIEW_FILE" for key in raster.tags(ns="OVERVIEWS")):
                raise InputError("It refers to overviews in another file. Export it again without them.")
            if raster.dtypes[0].startswith("complex"):
                raise InputError(f"Its values are of type {raster.dtypes[0]}. Save plain numbers.")
            block_rows, block_columns = raster.block_shapes[0]
            check_claim((block_columns, block_rows, 1), raster.count)
            yield raster


def placement_of(raster: "DatasetReader", source: Source, layers: int = 1) -> Placement | None:
    """Tell where the raster itself, or a world file beside it, says that it lies."""
    transform = (
        placing_files.world_transform(source.beside) if raster.transform.is_identity else raster.transform
    )
    if transform is None:
        if raster.gcps[0] or raster.rpcs:
            warn(
                "It is placed by control points, so its place was left out. Warp it in a GIS." + PLACE_BY_HAND
            )
        return None
    geometry, backward = raster_placement(raster.width, raster.height, transform, layers)
    crs = crs_text(raster.crs) or placing_files.stated_crs(source.beside)
    return Placement(replace(geometry, crs=crs), backward)


def read_surfer(source: Source, options: ReadOptions) -> FileContents:
    return read(source, SURFER_DRIVERS[source.data[:4]], options)


def read(source: Source, driver: str, options: ReadOptions) -> FileContents:
    """Read a map, whose bands are its variables. Without a place it is a volume, whose bands are layers."""
    with open_raster(source.data, driver) as raster:
        placement = placement_of(raster, source)
        if placement is None:
            volume = Placement(Geometry((raster.width, raster.height, raster.count)))
            return read_variables(raster, volume, options, [FileVariable("value")])
        meanings = [interpretation.name for interpretation in raster.colorinterp]
        # An alpha band is only the mask of those before it.
        bands = [band for band, meaning in enumerate(meanings) if meaning != "alpha" or band == 0]
        variables = [
            FileVariable(_band_name(raster, band), categorical=True if meanings[band] == "palette" else None)
            for band in bands
        ]
        is_rgb = [meanings[band] for band in bands] == ["red", "green", "blue"] and raster.dtypes[
            0
        ] == "uint8"
        contents = read_variables(raster, placement, options, variables, bands)
    if is_rgb or options.classes is not None:
        return _as_picture(contents, options, is_rgb)
    return contents


def read_variables(
    raster: "DatasetReader",
    placement: Placement,
    options: ReadOptions,
    variables: Sequence[FileVariable],
    bands: Sequence[int] | None = None,
) -> FileContents:
    """Fill the variables with the wanted part of the bands, which are the layers of one after another."""
    size = placement.geometry.size
    window = options.early_window
    backward = backward_axes(placement, options)
    window.check(size, len(variables))
    columns, rows, layers = window.file_slices(size, backward)
    bands_by_variable = np.reshape(range(raster.count) if bands is None else bands, (len(variables), size[2]))
    filled = [
        variable._replace(
            values=flip_backward_axes(_read_bands(raster, its_bands[layers], columns, rows), backward)
        )
        for variable, its_bands in zip(variables, bands_by_variable, strict=True)
    ]
    return FileContents(filled, placement.geometry, is_cut=True)


def _read_bands(raster: "DatasetReader", bands: np.ndarray, columns: slice, rows: slice) -> np.ndarray:
    """Give the masked and scaled values of some bands, which count from 0, as (bands, rows, columns)."""
    kept_rows = range(rows.start, rows.stop, rows.step)
    width = columns.stop - columns.start
    check_claim((width, len(bands), 1))
    values = np.empty((len(bands), len(kept_rows), math.ceil(width / columns.step)))
    rows_a_batch = PIXELS_A_BATCH // (width * len(bands) * rows.step) + 1
    scales = np.array(raster.scales)[bands, None, None]
    offsets = np.array(raster.offsets)[bands, None, None]
    with np.errstate(all="ignore"):  # A damaged file may hold signalling NaNs, or a vast scale.
        for start in range(0, len(kept_rows), rows_a_batch):
            batch = kept_rows[start : start + rows_a_batch]
            box = (batch[0], batch[-1] + 1), (columns.start, columns.stop)
            pixels = raster.read((bands + 1).tolist(), window=box, masked=True)[
                :, :: rows.step, :: columns.step
            ]
            target = values[:, start : start + len(batch)]
            target[...] = pixels.data
            np.copyto(target, np.nan, where=pixels.mask)
        if (scales != 1).any() or offsets.any():
            values = values * scales + offsets
    return values


def backward_axes(placement: Placement, options: ReadOptions) -> tuple[bool, bool, bool]:
    """Tell whether a raster stores each of x, y and z backward. The user may overrule it on y."""
    is_mirrored, starts_north, _ = placement.backward
    return is_mirrored, options.starts_north(starts_north), False


def _band_name(raster: "DatasetReader", band: int) -> str:
    if raster.count == 1:
        return "value"
    return raster.descriptions[band] or f"band {band + 1}"


def _as_picture(contents: FileContents, options: ReadOptions, is_rgb: bool) -> FileContents:
    """Make one variable of a map's colours.

    GDAL calls any three bands of bytes a colour picture, so their values have to bear that out.
    """
    channels = contents.variables[:3] if is_rgb else contents.variables[:1]
    pixels = np.stack([channel.values[0] for channel in channels], axis=-1)
    opaque = ~np.isnan(pixels).all(axis=-1)
    pixels = np.nan_to_num(pixels).astype(np.uint8 if is_rgb else float)
    if options.classes is None:
        if options.variable is not None or pixels.max() < MOST_INFERRED_CATEGORIES:
            return contents
        color_count = len(np.unique(pictures.color_numbers(pixels)[opaque]))
        if color_count > MOST_INFERRED_CATEGORIES:
            warn(
                f"The map has {color_count:,} colours, too many to be categories, so each band is a variable."
                + advice("For rock types, {give} {} with their number.", "classes")
            )
            return contents
    return contents._replace(variables=[pictures.classify_pixels(pixels, opaque, options)])
