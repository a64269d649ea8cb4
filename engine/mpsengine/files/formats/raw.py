"""Raw volumes: values one after another with x fastest, and no header."""

import math
import re
from contextlib import suppress

import numpy as np

from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice, named
from mpsengine.data.space.geometry import Geometry, size_text
from mpsengine.files.grids.contents import FileContents, FileVariable, ReadOptions
from mpsengine.files.sources import Source

ENDINGS = (".bin", ".raw", ".vol")
TYPES_BY_WIDTH = {
    1: ["u1"],
    2: ["<u2", "<i2", ">u2", ">i2"],
    4: ["<f4", "<i4", ">f4", ">i4"],
    8: ["<f8", "<i8", ">f8", ">i8"],
}


def is_raw(source: Source) -> bool:
    """Whether a file is named as a raw volume, and is not text. Raw bytes have no signature."""
    if source.ending not in ENDINGS:
        return False
    start = source.data[:65536]
    is_ascii = len(re.findall(rb"[\t\n\r -~]", start)) >= 0.9 * len(start)
    is_utf16 = re.match(rb"\xff\xfe([ -~]\0){4}", start) is not None
    return not is_ascii and not is_utf16


def read(source: Source, options: ReadOptions) -> FileContents:
    data = source.data
    if options.size is None:
        raise InputError(
            f"This is a raw volume of {len(data):,} bytes, which does not state its size."
            + _size_advice(source.name)
        )
    geometry = Geometry(options.size)
    options.window.check(geometry.size)
    width = len(data) / geometry.nodes if options.dtype is None else _width_of(options.dtype)
    if width not in TYPES_BY_WIDTH or not data or len(data) % (width * geometry.nodes):
        widths = "1, 2, 4 or 8" if options.dtype is None else width
        raise InputError(
            f"Its {len(data):,} bytes are not {size_text(geometry.size)} values of {widths} bytes each. "
            "Correct the size, and remove any header."
        )
    dtype = options.dtype or _guess_type(data, int(width))
    return FileContents([FileVariable("value", np.frombuffer(data, dtype))], geometry)


def _size_advice(name: str) -> str:
    if sides := re.search(r"(\d{1,5})x(\d{1,5})x(\d{1,5})", name.lower()):
        return advice("Going by its name, {give} {}.", "size", tuple(map(int, sides.groups())))
    return advice("{Give} {}.", "size", python="size=(nx, ny, nz)")


def _width_of(dtype: str) -> int:
    """Give the bytes a value of the type that the user named."""
    with suppress(TypeError, ValueError, SyntaxError):
        parsed = np.dtype(dtype)
        if parsed.kind in "biuf" and parsed.itemsize in TYPES_BY_WIDTH:
            return parsed.itemsize
    raise InputError(named("dtype") + f" is {dtype!r}. Give one of NumPy's, such as 'uint8' or '>f4'.")


def _guess_type(data: bytes, width: int) -> str:
    dtype = min(TYPES_BY_WIDTH[width], key=lambda candidate: _oddness(np.frombuffer(data, candidate)))
    if width > 1:
        warn(
            f"Took its values to be of NumPy's type {dtype!r}."
            + advice("If they are not, {give} {}.", "dtype")
        )
    return dtype


def _oddness(values: np.ndarray) -> float:
    """Measure how far the values' sizes are from 1.

    In the wrong type or byte order, ordinary values come out as vast or minute.
    """
    with np.errstate(invalid="ignore"):
        sizes = np.abs(values[:: len(values) // 100_000 + 1].astype(float))
    sizes = sizes[(sizes > 0) & (sizes < math.inf)]
    return float(np.median(np.abs(np.log(sizes)))) if sizes.size else 0.0
