"""Keys that are equal exactly when two data have the same content. Caches and staleness rest on them."""

import hashlib
from collections.abc import Hashable, Mapping
from dataclasses import fields
from functools import cached_property
from weakref import WeakKeyDictionary, finalize

import numpy as np
import pandas as pd

from mpsengine.data.grid import Grid
from mpsengine.data.samples import Samples
from mpsengine.data.space.geometry import Geometry

# Grids and samples cannot change, so each is read through once.
_keys: WeakKeyDictionary[Grid | Samples, Hashable] = WeakKeyDictionary()
_array_keys: dict[int, Hashable] = {}  # So is a frozen array. It has no hash, and goes by its id.


class Keyed:
    """A frozen dataclass that counts by the content of its fields."""

    @cached_property
    def key(self) -> Hashable:
        """It is equal for equal content."""
        return _key_of_fields(self)


def content_key(data: object) -> Hashable:
    """Give the key of data, settings, or a collection of them.

    Any other object, such as an ensemble, counts by identity, and the key keeps it alive.
    """
    if isinstance(data, str | int | float | type | None):
        return data if data == data else "nan"
    if isinstance(data, Geometry):  # Equal geometries may differ in these.
        return data, data.crs, data.first_row
    if isinstance(data, Grid | Samples):
        if data not in _keys:
            _keys[data] = _key_of_fields(data)
        return _keys[data]
    if isinstance(data, Keyed):
        return data.key
    if isinstance(data, Mapping):
        # The class of a grid's labels says how far its codes can be trusted.
        return type(data), *((name, content_key(value)) for name, value in data.items())
    if isinstance(data, list | tuple):
        return tuple(map(content_key, data))
    if isinstance(data, pd.DataFrame):
        return content_key([pd.DataFrame, *((name, column.to_numpy()) for name, column in data.items())])
    if isinstance(data, np.ndarray) and is_frozen(data):
        if id(data) not in _array_keys:
            _array_keys[id(data)] = _key_of_array(data)
            finalize(data, _array_keys.pop, id(data), None)
        return _array_keys[id(data)]
    if isinstance(data, np.ndarray | np.generic):
        return _key_of_array(data)
    return _Identity(data)


def is_frozen(array: np.ndarray) -> bool:
    """Whether an array cannot change, by the rule of `frozen_copy`."""
    return not array.flags.writeable and (array.base is None or hasattr(array, "geometry"))


def is_same(first: object, second: object) -> bool:
    """Whether two data, or collections of them, have the same content."""
    return first is second or content_key(first) == content_key(second)


def _key_of_fields(record: Grid | Samples | Keyed) -> Hashable:
    values = [getattr(record, field.name) for field in fields(record)]  # type: ignore[arg-type]
    if isinstance(record, Grid | Samples):  # The order of labels says nothing.
        labels = type(record.labels)(sorted(record.labels.items()))
        values = [labels if value is record.labels else value for value in values]
    return content_key([type(record), *values])


def _key_of_array(array: np.ndarray | np.generic) -> Hashable:
    if array.ndim == 0 or array.dtype.kind == "O":
        return content_key(array.tolist())
    numbers = np.asarray(array)
    if numbers.dtype.kind == "f" and (is_nan := np.isnan(numbers)).any():  # NaN has many spellings.
        numbers = np.where(is_nan, numbers.dtype.type(np.nan), numbers)
    checksum = hashlib.sha256(np.ascontiguousarray(numbers).reshape(-1).view(np.uint8).data)
    if np.ma.is_masked(array):
        checksum.update(np.ma.getmaskarray(array).tobytes())
    place = getattr(array, "geometry", None)  # A setting's array remembers the grid that it came from.
    return array.shape, array.dtype.str, checksum.digest(), content_key(place)


class _Identity:
    def __init__(self, held: object) -> None:
        self.held = held

    def __hash__(self) -> int:
        return id(self.held)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Identity) and other.held is self.held
