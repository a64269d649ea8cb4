"""Turns what users pass into arrays that cannot change afterwards."""

from typing import Any

import numpy as np

from mpsengine.errors import InputError


def frozen(array: np.ndarray) -> np.ndarray:
    """The same array, made read-only."""
    array.flags.writeable = False
    return array


def float_array(data: Any, what: str) -> np.ndarray:
    """A float64 copy in C order, with masked entries as NaN."""
    try:
        if np.iscomplexobj(data):
            raise TypeError("complex values")
        array = np.array(data, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be a regular array of numbers ({error}).") from None
    if isinstance(data, np.ma.MaskedArray):
        array[np.ma.getmaskarray(data)] = np.nan
    if np.isinf(array).any():
        raise InputError(f"{what} include infinity. Use NaN where a value is unknown.")
    return array
