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
from mpsengine.files.grids import placing_files
from mpsengine.files.grids.affine import raster_placement
from mpsengine.files.grids.contents import FileContents, FileVariable, ReadOptions
from mpsengine.files.limits import check_claim, reporting_damage
from mpsengine.files.sources import Source

MAGIC = (b"\x89PNG\r\n", b"\xff\xd8\xff", b"GIF87a", b"GIF89a")
FORMATS = ("PNG", "JPEG", "GIF", "BMP", "TIFF")  # Some of Pillow's others start outside programs.
CLUSTERED_PIXELS = 20_000  # So many are drawn to find the classes. More take longer, and show rarer colours.
MOST_SMOOTHING = 10  # A radius in pixels. The filter's time grows with its square.
BRIGHTNESS_OF_RGB = np.array([0.299, 0.587, 0.114])


def is_picture(source: Source) -> bool:
    data = source.data
    is_bitmap = data.startswith(b"BM") and data[6:10] == bytes(4)
    return is_bitmap or data.startswith(MAGIC)


def read(source: Source, options: ReadOptions) -> FileContents:
    """Read a picture as categories or greys. A world file beside it places it."""
    pixels, opaque = _pixels_of(source)
    variable = classify_pixels(pixels, opaque, options)
    rows, columns = opaque.shape
    transform = placing_files.world_transform(source.beside)
    if transform is None:
        return FileContents([variable], Geometry((columns, rows)), north_first=True)
    geometry, (is_mirrored, north_first, _) = raster_placement(columns, rows, transform)
    if is_mirrored:
        variable = variable._replace(values=variable.values[:, ::-1])
    return FileContents(
        [variable], replace(geometry, crs=placing_files.stated_crs(source.beside)), north_first
    )


def classify_pixels(pixels: np.ndarray, opaque: np.ndarray, options: ReadOptions) -> FileVariable:
    """Make categories or greys of (rows, columns, 1 or 3) pixels. Those that are not opaque get no value."""
    classes = options.classes
    smooth = options.smooth
    if not (classes in (None, "grey") or (type(classes) is int and 2 <= classes <= MOST_COLORS)):
        raise InputError(f"classes is {classes!r}. Give 'grey', or a number from 2 to {MOST_COLORS}.")
    if type(smooth) is not int or not 0 <= smooth <= MOST_SMOOTHING:
        raise InputError(f"smooth is {smooth!r}. Give a radius of 0 to {MOST_SMOOTHING} pixels.")
    if not opaque.any():
        raise InputError("The picture is wholly transparent. Export it again.")
    if (pixels == pixels[..., :1]).all():  # It is grey, though stored in colour.
        pixels = pixels[..., :1]
    filter_width = 2 * smooth + 1
    if classes is None:
        variable = _by_exact_colors(pixels, opaque, filter_width)
    elif isinstance(classes, int):
        variable = _by_clusters(pixels, opaque, classes, filter_width)
    else:
        variable = _as_greys(pixels, filter_width)
    return variable._replace(values=np.where(opaque, variable.values, np.nan))


def color_numbers(pixels: np.ndarray) -> np.ndarray:
    """Give one number for each pixel's colour: its grey, or its three bytes side by side."""
    if _is_grey(pixels):
        return pixels[..., 0]
    return np.asarray(pixels.astype(np.int32) @ np.array([65536, 256, 1], np.int32))


def _pixels_of(source: Source) -> tuple[np.ndarray, np.ndarray]:
    """Give the pixels as (rows, columns, 1 or 3), and which of them are opaque."""
    with reporting_damage("picture"):
        picture = _open_picture(source.data)
        if getattr(picture, "n_frames", 1) > 1:
            warn("The picture has several frames, and the first was taken.")
        if "world" not in source.beside:  # A world file places the pixels as they are stored.
            picture = ImageOps.exif_transpose(picture)
        if picture.mode.startswith(("I", "F")):  # Greys of over 8 bits, which RGBA would clip.
            greys = np.asarray(picture)
            return greys[..., None], np.ones(greys.shape, bool)
        rgba = np.asarray(picture.convert("RGBA"))
    return rgba[..., :3], rgba[..., 3] >= 128


def _open_picture(data: bytes) -> Image.Image:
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


def _by_exact_colors(pixels: np.ndarray, opaque: np.ndarray, filter_width: int) -> FileVariable:
    """Make a category of each colour, if there are few. Many greys are a continuous variable."""
    numbers = color_numbers(pixels)
    distinct = np.unique(numbers[opaque])
    if len(distinct) > MOST_COLORS:
        if not _is_grey(pixels):
            raise InputError(
                f"The picture has {len(distinct):,} colours, too many to be categories."
                + advice("{Give} {} with the number of rock types,", "classes")
                + advice("or {}.", "classes", "grey")
            )
        warn(
            "Took the picture's grey values as a continuous variable."
            + advice("For rock types, {give} {}.", "classes")
        )
        return _as_greys(pixels, filter_width)
    if _is_grey(pixels) and distinct.max() < MOST_COLORS:  # They are codes already.
        return FileVariable("category", median_filter(numbers, filter_width), categorical=True)
    palette = distinct[:, None] if _is_grey(pixels) else (distinct[:, None] >> [16, 8, 0]) & 255
    # A transparent pixel may have a colour that is not among them.
    palette_entries = np.minimum(distinct.searchsorted(numbers), len(distinct) - 1)
    return _as_categories(palette_entries, palette, filter_width)


def _by_clusters(pixels: np.ndarray, opaque: np.ndarray, classes: int, filter_width: int) -> FileVariable:
    """Sort the colours into so many categories, by k-means."""
    from scipy.cluster.vq import kmeans, vq  # It is slow to import.

    pixels = median_filter(pixels, (filter_width, filter_width, 1))
    random = np.random.default_rng(0)
    drawn = random.choice(pixels[opaque], CLUSTERED_PIXELS)
    centres, _ = kmeans(_as_perceived(drawn), classes, iter=5, seed=random)
    if len(centres) < classes:
        warn(f"The picture's colours make only {len(centres)} of the {classes} classes.")

    def nearest_centres(colors: np.ndarray) -> np.ndarray:
        return vq(_as_perceived(colors), centres)[0]

    clusters = np.array([nearest_centres(row) for row in pixels])
    drawn_clusters = nearest_centres(drawn)
    palette = []
    for cluster in range(len(centres)):
        members = drawn[drawn_clusters == cluster]
        palette.append(np.median(members, axis=0) if len(members) else drawn[0])
    return _as_categories(clusters, np.array(palette), filter_width=1)  # The pixels are smooth already.


def _as_greys(pixels: np.ndarray, filter_width: int) -> FileVariable:
    return FileVariable("grey", median_filter(_brightness(pixels).round(), filter_width), categorical=False)


def _as_categories(palette_entries: np.ndarray, palette: np.ndarray, filter_width: int) -> FileVariable:
    """Number the palette's colours from the darkest to the lightest, and label each as #rrggbb."""
    darkest_first = np.argsort(_brightness(palette), kind="stable")
    colors = np.broadcast_to(palette[darkest_first], (len(palette), 3)).astype(int)
    if palette.max() > 255:  # They have 16 bits.
        colors >>= 8
    labels = {float(code): "#{:02x}{:02x}{:02x}".format(*color) for code, color in enumerate(colors)}
    codes = np.argsort(darkest_first)[palette_entries]
    return FileVariable("category", median_filter(codes, filter_width), labels, categorical=True)


def _is_grey(pixels: np.ndarray) -> bool:
    return bool(pixels.shape[-1] == 1)


def _brightness(pixels: np.ndarray) -> np.ndarray:
    return pixels @ (np.ones(1) if _is_grey(pixels) else BRIGHTNESS_OF_RGB)


def _as_perceived(pixels: np.ndarray) -> np.ndarray:
    """Put colours in a space where distance is how unlike two of them look."""
    from skimage.color import rgb2lab

    return pixels.astype(float) if _is_grey(pixels) else np.asarray(rgb2lab(pixels))
