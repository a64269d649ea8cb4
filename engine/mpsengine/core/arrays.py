"""Turns what users pass into arrays that cannot change afterwards."""

from typing import TypeVar, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mpsengine.core.errors import InputError

Given = TypeVar("Given")


def frozen(array: np.ndarray) -> np.ndarray:
    """The same array, made read-only."""
    array.flags.writeable = False
    return array


def float_array(data: object, what: str) -> np.ndarray:
    """A float64 copy in C order, with masked entries as NaN."""
    try:
        if np.iscomplexobj(cast(ArrayLike, data)):
            raise TypeError("complex values")
        array = np.array(data, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be a regular array of numbers ({error}).") from None
    if isinstance(data, np.ma.MaskedArray):
        array[np.ma.getmaskarray(data)] = np.nan
    if np.isinf(array).any():
        raise InputError(f"{what} include infinity. Use NaN where a value is unknown.")
    return array


def single_if_exact(values: np.ndarray) -> np.ndarray:
    """In half the bytes, if that changes no value."""
    with np.errstate(over="ignore"):
        single = values.astype(np.float32)
    return single if np.array_equal(single, values, equal_nan=True) else values


def frozen_copy(given: Given) -> Given:
    """Copy the arrays, tables and collections in a value, so that the user may go on to change theirs."""
    return cast(Given, _copied(given))


def _copied(value: object) -> object:
    if isinstance(value, np.ndarray) and value.flags.writeable:
        return frozen(value.copy())
    if isinstance(value, pd.DataFrame):
        return value.copy()
    if type(value) is dict:
        return {name: _copied(item) for name, item in value.items()}
    if type(value) is list or type(value) is tuple:
        return type(value)(map(_copied, value))
    return value
