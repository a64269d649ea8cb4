"""GIS rasters, through rasterio.

GDAL sees only bytes in its own memory, through one named driver, so a file cannot lead it anywhere else.
"""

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
from mpsengine.files.formats.raster_values import filled
from mpsengine.files.grids import sidecars
from mpsengine.files.grids.affine import BY_HAND, Placement, raster_placement
from mpsengine.files.grids.layers import FileVariable, Layers, Options
from mpsengine.files.limits import check_claim, damaged
from mpsengine.files.sources import Source
from mpsengine.runtime.threads import thread_count

if TYPE_CHECKING:
    from rasterio.io import DatasetReader

DRIVERS = {
    "GTiff": "TIFF file",
    "AAIGrid": "Esri grid",
    **dict.fromkeys(["GSAG", "GSBG", "GS7BG"], "Surfer grid"),
}
ALONE = {"GDAL_PAM_ENABLED": "NO", "GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR", "AAIGRID_DATATYPE": "Float64"}
SURFER = {b"DSBB": "GSBG", b"DSRB": "GS7BG"}


@contextmanager
def opened(data: bytes, driver: str, page: int | None = None) -> Iterator["DatasetReader"]:
    """`page` counts a TIFF's directories from 0."""
    import rasterio
    from rasterio.errors import NotGeoreferencedWarning
    from rasterio.io import DatasetReader, MemoryFile

    settings = rasterio.Env(**ALONE, GDAL_NUM_THREADS=thread_count())
    with damaged(DRIVERS[driver]), settings, MemoryFile(data) as memory:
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
            check_claim((*raster.block_shapes[0][::-1], 1), raster.count)
            yield raster


def placement_of(raster: "DatasetReader", source: Source, layers: int = 1) -> Placement | None:
    """Where the raster itself, or a world file beside it, says that it lies."""
    transform = sidecars.world_transform(source) if raster.transform.is_identity else raster.transform
    if transform is None:
        if raster.gcps[0] or raster.rpcs:
            warn("It is placed by control points, so its place was left out. Warp it in a GIS." + BY_HAND)
        return None
    geometry, backward = raster_placement(raster.width, raster.height, transform, layers)
    return Placement(replace(geometry, crs=crs_text(raster.crs) or sidecars.stated_crs(source)), backward)


def read(source: Source, driver: str, options: Options) -> Layers:
    """A map's bands are its variables. Without a place it is a volume, whose bands are its layers."""
    with opened(source.data, driver) as raster:
        if (placement := placement_of(raster, source)) is None:
            placement = Placement(Geometry((raster.width, raster.height, raster.count)))
            return stacked(raster, placement, options, [FileVariable("value", np.empty(0))])
        names = [each or f"band {at}" for at, each in enumerate(raster.descriptions, 1)]
        kinds = [each.name for each in raster.colorinterp]
        names = names if raster.count > 1 else ["value"]
        shown = [at for at, kind in enumerate(kinds) if kind != "alpha" or not at]
        is_colour = [kinds[at] for at in shown] == ["red", "green", "blue"] and raster.dtypes[0] == "uint8"
        described = [
            FileVariable(names[at], np.empty(0), categorical=kinds[at] == "palette" or None) for at in shown
        ]
        layers = stacked(raster, placement, options, described, shown)
    return _as_picture(layers, options, is_colour) if is_colour or options.classes is not None else layers


def stacked(
    raster: "DatasetReader",
    placement: Placement,
    options: Options,
    described: Sequence[FileVariable],
    bands: Sequence[int] | None = None,
) -> Layers:
    """Read the wanted part of the bands, as the layers of one described variable after another."""
    size, window = placement.geometry.size, options.early_window
    backward = placement.backward[0], options.starts_north(placement.backward[1]), False
    window.check(size, len(described))
    columns, rows, layers = window.stored(size, backward)
    numbers = np.reshape(range(raster.count) if bands is None else bands, (len(described), size[2]))
    variables = [
        filled(each, raster, own[layers].tolist(), columns, rows, backward)
        for each, own in zip(described, numbers, strict=True)
    ]
    return Layers(variables, placement.geometry, is_cut=True)


def _as_picture(layers: Layers, options: Options, is_colour: bool) -> Layers:
    """GDAL calls any three bands of bytes a colour picture, so their values have to bear that out."""
    pixels = np.stack([each.values[0] for each in layers.variables[: 3 if is_colour else 1]], axis=-1)
    solid = ~np.isnan(pixels).all(axis=-1)
    pixels = np.nan_to_num(pixels).astype(np.uint8 if is_colour else float)
    if options.classes is None:
        if options.variable is not None or pixels.max() < MOST_INFERRED_CATEGORIES:
            return layers
        if (count := len(np.unique(pictures.packed(pixels)[solid]))) > MOST_INFERRED_CATEGORIES:
            warn(
                f"The map has {count:,} colours, too many to be categories, so each band is a variable."
                + advice("For rock types, {give} {} with their number.", "classes")
            )
            return layers
    return layers._replace(variables=[pictures.classified(pixels, solid, options)])
