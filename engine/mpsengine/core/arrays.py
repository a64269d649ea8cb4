"""Turns what users pass into arrays that cannot change afterwards."""

from collections.abc import Mapping
from typing import TypeVar, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mpsengine.core.errors import InputError

Data = TypeVar("Data")


def frozen(array: np.ndarray) -> np.ndarray:
    """Make an array read-only, and give it back."""
    array.flags.writeable = False
    return array


def float_array(data: object, what: str) -> np.ndarray:
    """Copy data to float64 in C order, with masked entries as NaN. `what` names them in an error."""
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
    """Give the values in single precision if that changes none of them, and else as they are."""
    with np.errstate(over="ignore"):
        single = values.astype(np.float32)
    return single if np.array_equal(single, values, equal_nan=True) else values


def frozen_copy(data: Data) -> Data:
    """Copy the arrays, tables and collections in some data, so that the user may go on to change theirs."""
    return cast(Data, _frozen_copy(data))


def _frozen_copy(data: object) -> object:
    if isinstance(data, np.ndarray):
        # A read-only view still changes with its base. One that remembers a grid is the engine's own.
        is_view = data.base is not None and not hasattr(data, "geometry")
        return frozen(data.copy()) if data.flags.writeable or is_view else data
    if isinstance(data, pd.DataFrame):
        return data.copy()
    if isinstance(data, Mapping):
        return {name: _frozen_copy(member) for name, member in data.items()}
    # Only these exact types, since a subclass such as a named tuple is made in another way.
    if type(data) is list or type(data) is tuple:
        return type(data)(map(_frozen_copy, data))
    return data
