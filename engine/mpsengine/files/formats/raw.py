"""Raw volumes: values one after another with x fastest, and no header."""

import math
import re
from pathlib import PurePosixPath

import numpy as np

from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice, named
from mpsengine.data.space.geometry import Geometry, size_text
from mpsengine.files.grids.layers import FileVariable, Layers, Options
from mpsengine.files.sources import Source

ENDINGS = (".bin", ".raw", ".vol")
TYPES = {
    1: ["u1"],
    2: ["<u2", "<i2", ">u2", ">i2"],
    4: ["<f4", "<i4", ">f4", ">i4"],
    8: ["<f8", "<i8", ">f8", ">i8"],
}


def is_raw(source: Source) -> bool:
    """Raw bytes have no signature, so this goes by the name, and by their not being text."""
    if PurePosixPath(source.name).suffix.lower() not in ENDINGS:
        return False
    start = source.data[:65536]
    return len(re.findall(rb"[\t\n\r -~]", start)) < 0.9 * len(start) and not re.match(
        rb"\xff\xfe([ -~]\0){4}", start
    )


def read(source: Source, options: Options) -> Layers:
    data = source.data
    if options.size is None:
        sides = re.search(r"(\d{1,5})x(\d{1,5})x(\d{1,5})", source.name.lower())
        size = sides and tuple(map(int, sides.groups()))
        raise InputError(
            f"This is a raw volume of {len(data):,} bytes, which does not state its size."
            + (
                advice("Going by its name, {give} {}.", "size", size)
                if size
                else advice("{Give} {}.", "size", python="size=(nx, ny, nz)")
            )
        )
    geometry = Geometry(options.size)
    options.window.check(geometry.size)
    width = len(data) / geometry.nodes if options.dtype is None else _checked_type(options.dtype).itemsize
    if width not in TYPES or not data or len(data) % (width * geometry.nodes):
        each = "1, 2, 4 or 8" if options.dtype is None else width
        raise InputError(
            f"Its {len(data):,} bytes are not {size_text(geometry.size)} values of {each} bytes each. "
            "Correct the size, and remove any header."
        )
    kind = options.dtype or min(TYPES[int(width)], key=lambda each: _oddness(np.frombuffer(data, each)))
    if options.dtype is None and width > 1:
        warn(
            f"Took its values to be of NumPy's type {kind!r}."
            + advice("If they are not, {give} {}.", "dtype")
        )
    return Layers([FileVariable("value", np.frombuffer(data, kind))], geometry)


def _checked_type(given: object) -> np.dtype:
    try:
        if (kind := np.dtype(given)).kind in "biuf" and kind.itemsize in TYPES:  # type: ignore[call-overload]
            return np.dtype(kind)
    except (TypeError, ValueError, SyntaxError):
        pass
    raise InputError(named("dtype") + f" is {given!r}. Give one of NumPy's, such as 'uint8' or '>f4'.")


def _oddness(values: np.ndarray) -> float:
    """In the wrong type or byte order, ordinary values come out as vast or minute."""
    with np.errstate(invalid="ignore"):
        sizes = np.abs(values[:: len(values) // 100_000 + 1].astype(float))
    sizes = sizes[(sizes > 0) & (sizes < math.inf)]
    return float(np.median(np.abs(np.log(sizes)))) if sizes.size else 0.0
