"""MATLAB's .mat files up to version 7, through SciPy. An array is indexed (y, x, z, realization)."""

import io
import math
import warnings
from functools import partial

import numpy as np

from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice
from mpsengine.data.space.geometry import Geometry
from mpsengine.data.tables.as_samples import Column, quoted_names
from mpsengine.data.tables.cells import Table
from mpsengine.files.grids.contents import FileContents, FileVariable, ReadOptions
from mpsengine.files.isolation import read_in_isolation
from mpsengine.files.limits import check_claim, reporting_damage
from mpsengine.files.sources import Source
from mpsengine.files.tables.unnamed import table_of_matrix

MAGIC = b"MATLAB 5.0 MAT-file"
INTEGER_CLASSES = ("int8", "int16", "int32", "int64", "uint8", "uint16", "uint32", "uint64")
NUMERIC_CLASSES = ("double", "single", "logical", *INTEGER_CLASSES)


def table_of(source: Source) -> Table:
    return table_of_matrix(next(iter(read_arrays(source.data).values())))


def read(source: Source, options: ReadOptions) -> FileContents:
    arrays = read_arrays(source.data, options.variable)
    if options.first_row is None:
        warn(
            "Took the array's columns as x, and its first row as the south."
            + advice("If that is the north, {give} {}.", "first_row", "north")
        )
    # Reversed, the axes are (realization, z, x, y).
    variables = [FileVariable(name, array.T.swapaxes(-1, -2)) for name, array in arrays.items()]
    shape = next(iter(arrays.values())).shape
    layers = shape[2] if len(shape) > 2 else 1
    return FileContents(variables, Geometry((shape[1], shape[0], layers)))


def read_arrays(data: bytes, wanted: Column = None) -> dict[str, np.ndarray]:
    """Read the wanted or the largest numeric array, and all others of its shape."""
    return read_in_isolation("MAT-file", partial(_read_in_this_process, wanted=wanted), data)


def _read_in_this_process(data: bytes, wanted: Column) -> dict[str, np.ndarray]:
    from scipy.io import loadmat, whosmat

    with reporting_damage("MAT-file"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # SciPy's are of names used twice, and of what is refused below.
        listing = whosmat(io.BytesIO(data))
        shapes = {name: shape for name, shape, kind in listing if kind in NUMERIC_CLASSES and 0 not in shape}
        if not shapes:
            raise InputError(
                "It holds no plain numeric array. Save the grid alone, outside any struct or cell."
            )
        shape = shapes[wanted] if wanted in shapes else max(shapes.values(), key=math.prod)
        names = [name for name in shapes if shapes[name] == shape]
        check_claim((shape[1], shape[0], *shape[2:3]), len(names) * math.prod(shape[3:]))
        if others := [name for name, _, _ in listing if name not in names]:
            warn(
                f"Passed over {quoted_names(others)}, of another size or kind."
                + advice("Read one with {}.", "variable")
            )
        arrays = loadmat(io.BytesIO(data), variable_names=names)
        for name in names:
            if arrays[name].shape != shape or np.asarray(arrays[name]).dtype.kind not in "biuf":
                raise InputError("Its array is sparse or complex. Save a full array of real numbers.")
    return {name: arrays[name] for name in names}
