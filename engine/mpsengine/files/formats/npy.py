"""NumPy's own format, indexed [realization, z, y, x]. A pickle is never opened."""

import io
import math
from collections.abc import Iterable
from typing import BinaryIO

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.core.messages import advice
from mpsengine.data.space.geometry import Geometry
from mpsengine.data.tables.cells import Table
from mpsengine.files.grids.contents import FileContents, FileVariable, ReadOptions
from mpsengine.files.grids.window import WHOLE, ReadWindow
from mpsengine.files.limits import reporting_damage
from mpsengine.files.sources import Source
from mpsengine.files.tables.unnamed import table_of_matrix

MAGIC = b"\x93NUMPY"


def read_array(data: bytes, window: ReadWindow | None = WHOLE) -> np.ndarray:
    """Give the array as a view of the bytes, so that a false header allocates nothing.

    With no window, no limit is checked.
    """
    with reporting_damage(".npy file"):
        stream = io.BytesIO(data)
        major_version, _ = np.lib.format.read_magic(stream)
        if major_version == 1:
            shape, by_columns, dtype = np.lib.format.read_array_header_1_0(stream)
        else:
            shape, by_columns, dtype = np.lib.format.read_array_header_2_0(stream)
        if dtype.kind not in "biuf":
            raise InputError(f"The array is of type {str(dtype)[:60]}. Save plain numbers.")
        if window is not None and min(shape, default=0) > 0:
            window.check(_grid_size(shape), math.prod(shape[:-3]))
        if math.prod(shape) * dtype.itemsize > len(data) - stream.tell() or min(shape, default=0) < 0:
            raise InputError("The file is shorter than its header claims. It looks truncated: save it again.")
        return np.ndarray(shape, dtype, data, stream.tell(), order="F" if by_columns else "C")


def table_of(source: Source) -> Table:
    return table_of_matrix(read_array(source.data))


def read(source: Source, options: ReadOptions) -> FileContents:
    array = read_array(source.data, options.window if options.size is None else None)
    if not array.size or array.ndim > 4 or (array.ndim < 2 and options.size is None):
        raise InputError(
            f"The array has shape {array.shape}. Save (ny, nx) or (nz, ny, nx),"
            + advice("or {give} {}.", "size", python="size=(nx, ny, nz)")
        )
    return FileContents([FileVariable("value", array)], Geometry(_grid_size(array.shape)))


def put_rows(stream: BinaryIO, rows: Iterable[np.ndarray], shape: tuple[int, ...], dtype: np.dtype) -> None:
    """Write an array of this shape as numpy.save does, but a row at a time."""
    header = {"descr": np.lib.format.dtype_to_descr(dtype), "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(stream, header)
    for row in rows:
        stream.write(row.astype(dtype, copy=False).tobytes())


def _grid_size(shape: tuple[int, ...]) -> tuple[int, ...]:
    """Give (nx, ny, nz), with 1 for each axis that the array lacks."""
    return (*shape[::-1], 1, 1, 1)[:3]
