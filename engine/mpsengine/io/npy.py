"""NumPy's own format, indexed [realization, z, y, x]. A pickle is never opened."""

import io
import math

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.core.messages import advice
from mpsengine.data.geometry import Geometry
from mpsengine.io.layers import FileVariable, Layers
from mpsengine.io.limits import check_claim, damaged

MAGIC = b"\x93NUMPY"


def read_array(data: bytes, is_grid: bool = True) -> np.ndarray:
    """A view of the bytes, so a false header allocates nothing."""
    with damaged(".npy file"):
        stream, formats = io.BytesIO(data), np.lib.format
        header = (
            formats.read_array_header_1_0
            if formats.read_magic(stream)[0] == 1
            else formats.read_array_header_2_0
        )
        shape, by_columns, kind = header(stream)
        if kind.kind not in "biuf":
            raise InputError(f"The array is of type {str(kind)[:60]}. Save plain numbers.")
        if is_grid:
            check_claim(shape[:-4:-1], math.prod(shape[:-3]))
        if math.prod(shape) * kind.itemsize > len(data) - stream.tell() or min(shape, default=0) < 0:
            raise InputError("The file is shorter than its header claims. It looks truncated: save it again.")
        return np.ndarray(shape, kind, data, stream.tell(), order="F" if by_columns else "C")


def read(data: bytes, has_size: bool) -> Layers:
    array = read_array(data)
    if not array.size or array.ndim > 4 or (array.ndim < 2 and not has_size):
        raise InputError(
            f"The array has shape {array.shape}. Save (ny, nx) or (nz, ny, nx),"
            + advice("or {give} {}.", "size", python="size=(nx, ny, nz)")
        )
    return Layers([FileVariable("value", array)], Geometry((*array.shape[::-1], 1, 1, 1)[:3]))
