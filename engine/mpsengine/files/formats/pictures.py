"""Scans, drawings and photographs as training images (Boisvert 2007, section 2.2.2)."""

import io
import warnings
from dataclasses import replace

import numpy as np
from PIL import Image, ImageOps
from scipy.ndimage import median_filter

from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice
from mpsengine.data.grid import MOST_INFERRED_CATEGORIES as MOST_COLORS
from mpsengine.data.space.geometry import MOST_NODES, Geometry
from mpsengine.files.grids import sidecars
from mpsengine.files.grids.affine import raster_placement
from mpsengine.files.grids.layers import FileVariable, Layers, Options
from mpsengine.files.limits import check_claim, damaged
from mpsengine.files.sources import Source

MAGIC = (b"\x89PNG\r\n", b"\xff\xd8\xff", b"GIF87a", b"GIF89a")
FORMATS = ("PNG", "JPEG", "GIF", "BMP", "TIFF")  # Some of Pillow's others start outside programs.
CLUSTERED_PIXELS, MOST_SMOOTHING = 20_000, 10


def is_picture(data: bytes) -> bool:
    return data.startswith(MAGIC) or (data.startswith(b"BM") and data[6:10] == bytes(4))


def opened(data: bytes) -> Image.Image:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", Image.DecompressionBombWarning)  # Our own limit is lower.
        try:
            picture = Image.open(io.BytesIO(data), formats=FORMATS)
        except Image.DecompressionBombError:
            raise InputError(
                f"The picture claims more pixels than the limit of {MOST_NODES:,}. Shrink it."
            ) from None
    check_claim((*picture.size, 1))
    return picture


def read(source: Source, options: Options) -> Layers:
    """A world file beside the picture places it."""
    with damaged("picture"):
        picture = opened(source.data)
        if getattr(picture, "n_frames", 1) > 1:
            warn("The picture has several frames, and the first was taken.")
        picture = picture if "world" in source.beside else ImageOps.exif_transpose(picture)
        deep = picture.mode.startswith(("I", "F"))  # Greys of over 8 bits, which RGBA would clip.
        pixels = np.asarray(picture if deep else picture.convert("RGBA"))
    solid = np.ones(pixels.shape, bool) if deep else pixels[..., 3] >= 128
    variable = classified(pixels[..., None] if deep else pixels[..., :3], solid, options)
    if (transform := sidecars.world_transform(source)) is None:
        return Layers([variable], Geometry(solid.shape[::-1]), north_first=True)
    geometry, (is_mirrored, north_first, _) = raster_placement(solid.shape[1], solid.shape[0], transform)
    variable = variable._replace(values=variable.values[:, :: -1 if is_mirrored else 1])
    return Layers([variable], replace(geometry, crs=sidecars.stated_crs(source)), north_first)


def classified(pixels: np.ndarray, solid: np.ndarray, options: Options) -> FileVariable:
    """Categories or greys from (rows, columns, 1 or 3) pixels. Those that are not `solid` get no value."""
    classes, smooth = options.classes, options.smooth
    if not (classes in (None, "grey") or (type(classes) is int and 2 <= classes <= MOST_COLORS)):
        raise InputError(f"classes is {classes!r}. Give 'grey', or a number from 2 to {MOST_COLORS}.")
    if type(smooth) is not int or not 0 <= smooth <= MOST_SMOOTHING:
        raise InputError(f"smooth is {smooth!r}. Give a radius of 0 to {MOST_SMOOTHING} pixels.")
    if not solid.any():
        raise InputError("The picture is wholly transparent. Export it again.")
    pixels = pixels[..., :1] if (pixels == pixels[..., :1]).all() else pixels
    variable = _variable(pixels, solid, classes, 2 * smooth + 1)
    return variable._replace(values=np.where(solid, variable.values, np.nan))


def packed(pixels: np.ndarray) -> np.ndarray:
    """One number for each pixel's colour."""
    if pixels.shape[-1] == 1:
        return pixels[..., 0]
    return np.asarray(pixels.astype(np.int32) @ np.array([65536, 256, 1], np.int32))


def _variable(pixels: np.ndarray, solid: np.ndarray, classes: int | str | None, window: int) -> FileVariable:
    from scipy.cluster.vq import kmeans, vq  # It is slow to import.

    is_grey, numbers = pixels.shape[-1] == 1, packed(pixels)
    colors = np.unique(numbers[solid])
    if classes is None and len(colors) <= MOST_COLORS:
        if is_grey and colors.max() < MOST_COLORS:  # They are codes already.
            return FileVariable("category", median_filter(numbers, window), categorical=True)
        shades = colors[:, None] if is_grey else (colors[:, None] >> [16, 8, 0]) & 255
        return _categories(np.minimum(colors.searchsorted(numbers), len(colors) - 1), shades, window)
    if classes is None and not is_grey:
        raise InputError(
            f"The picture has {len(colors):,} colours, too many to be categories."
            + advice("{Give} {} with the number of rock types,", "classes")
            + advice("or {}.", "classes", "grey")
        )
    if not isinstance(classes, int):  # It is None or "grey".
        if classes is None:
            warn(
                "Took the picture's grey values as a continuous variable."
                + advice("For rock types, {give} {}.", "classes")
            )
        return FileVariable("grey", median_filter(_brightness(pixels).round(), window), categorical=False)
    pixels = median_filter(pixels, (window, window, 1))
    random = np.random.default_rng(0)
    drawn = random.choice(pixels[solid], CLUSTERED_PIXELS)
    centres = kmeans(_perceived(drawn), classes, iter=5, seed=random)[0]
    if len(centres) < classes:
        warn(f"The picture's colours make only {len(centres)} of the {classes} classes.")
    nearest = np.array([vq(_perceived(row), centres)[0] for row in pixels])
    own = vq(_perceived(drawn), centres)[0]
    shades = np.array(
        [np.median(drawn[own == at], axis=0) if at in own else drawn[0] for at in range(len(centres))]
    )
    return _categories(nearest, shades, 1)


def _categories(numbers: np.ndarray, shades: np.ndarray, window: int) -> FileVariable:
    """Codes run from the darkest colour to the lightest, and each is labelled with its colour."""
    order = np.argsort(_brightness(shades), kind="stable")
    colors = np.broadcast_to(shades[order], (len(order), 3)).astype(int) >> (8 * (shades.max() > 255))
    labels = {float(code): "#{:02x}{:02x}{:02x}".format(*color) for code, color in enumerate(colors)}
    return FileVariable("category", median_filter(np.argsort(order)[numbers], window), labels, True)


def _brightness(pixels: np.ndarray) -> np.ndarray:
    return pixels @ (np.ones(1) if pixels.shape[-1] == 1 else np.array([0.299, 0.587, 0.114]))


def _perceived(pixels: np.ndarray) -> np.ndarray:
    """In a space where distance is how unlike two colours look."""
    from skimage.color import rgb2lab

    return pixels.astype(float) if pixels.shape[-1] == 1 else np.asarray(rgb2lab(pixels))
