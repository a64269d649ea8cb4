"""MATLAB's .mat files up to version 7, through SciPy. An array is indexed (y, x, z, realization)."""

import io
import math
import warnings

import numpy as np

from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice
from mpsengine.data.space.geometry import Geometry
from mpsengine.data.tables.as_samples import Column, listed
from mpsengine.files.grids.layers import FileVariable, Layers, Options
from mpsengine.files.isolation import isolated
from mpsengine.files.limits import check_claim, damaged

MAGIC = b"MATLAB 5.0 MAT-file"
NUMERIC = (
    "double",
    "single",
    "logical",
    *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)),
)


def read(data: bytes, options: Options) -> Layers:
    arrays = read_arrays(data, options.variable)
    if options.first_row is None:
        warn(
            "Took the array's columns as x, and its first row as the south."
            + advice("If that is the north, {give} {}.", "first_row", "north")
        )
    # Reversed, the axes are (realization, z, x, y).
    variables = [FileVariable(name, each.T.swapaxes(-1, -2)) for name, each in arrays.items()]
    rows, columns, layers = (*next(iter(arrays.values())).shape, 1)[:3]
    return Layers(variables, Geometry((columns, rows, layers)))


def read_arrays(data: bytes, wanted: Column = None) -> dict[str, np.ndarray]:
    """The wanted or the largest numeric array, and all others of its shape."""
    return isolated("MAT-file", _read_here, data, wanted)


def _read_here(data: bytes, wanted: Column) -> dict[str, np.ndarray]:
    from scipy.io import loadmat, whosmat

    with damaged("MAT-file"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # SciPy's are of names used twice, and of what is refused below.
        listing = whosmat(io.BytesIO(data))
        shapes = {name: shape for name, shape, kind in listing if kind in NUMERIC and 0 not in shape}
        if not shapes:
            raise InputError(
                "It holds no plain numeric array. Save the grid alone, outside any struct or cell."
            )
        shape = shapes[wanted] if wanted in shapes else max(shapes.values(), key=math.prod)
        names = [name for name, each in shapes.items() if each == shape]
        check_claim((shape[1], shape[0], *shape[2:3]), len(names) * math.prod(shape[3:]))
        if others := [name for name, _, _ in listing if name not in names]:
            warn(
                f"Passed over {listed(others)}, of another size or kind."
                + advice("Read one with {}.", "variable")
            )
        arrays = loadmat(io.BytesIO(data), variable_names=names)
        if any(
            arrays[name].shape != shape or np.asarray(arrays[name]).dtype.kind not in "biuf" for name in names
        ):
            raise InputError("Its array is sparse or complex. Save a full array of real numbers.")
    return {name: arrays[name] for name in names}
