"""Checksums of inputs and settings, by which a folder knows its own run."""

import hashlib
import json

import numpy as np
import pandas as pd

from mpsengine.core.errors import InputError
from mpsengine.core.method import Snapshot
from mpsengine.data.ensembles.ensemble import Ensemble
from mpsengine.data.grid import Grid
from mpsengine.data.samples import Samples
from mpsengine.data.space.geometry import Geometry
from mpsengine.site.statements.statement import Statement, keywords_of


def digest(value: object) -> str:
    return hashlib.sha256(json.dumps(as_checksummed_json(value), sort_keys=True).encode()).hexdigest()


def as_checksummed_json(value: object) -> object:
    """Turn a value into what JSON can hold, with a checksum in place of each array.

    Stored folders depend on every detail of this.
    """
    if isinstance(value, Snapshot):
        return {"method": value.kind.__name__, "settings": as_checksummed_json(value.settings)}
    if isinstance(value, Grid):
        return as_checksummed_json([value.values, value.geometry, value.name, value.categorical])
    if isinstance(value, Samples):
        parts: list[object] = [value.coordinates, value.values, value.has_z, value.holes]
        if value.crs:
            parts.append(value.crs)
        return as_checksummed_json(parts)
    if isinstance(value, Ensemble):
        return as_checksummed_json([value.values, value.geometry, value.image])
    if isinstance(value, Statement):
        return [type(value).__name__, as_checksummed_json(keywords_of(value))]
    if isinstance(value, Geometry):
        parts = [value.size, value.origin, value.spacing]
        if value.azimuth:
            parts.append(value.azimuth)
        return parts
    if isinstance(value, pd.DataFrame):
        return [[str(name), as_checksummed_json(column.to_numpy())] for name, column in value.items()]
    if isinstance(value, list | tuple):
        return [as_checksummed_json(element) for element in value]
    if isinstance(value, dict):
        return {str(key): as_checksummed_json(element) for key, element in value.items()}
    if isinstance(value, int | float | str | None):
        return value
    if hasattr(value, "__array__"):
        return _array_as_json(np.asanyarray(value))
    raise InputError(
        f"A folder cannot tell whether a {type(value).__name__} has changed. Pass arrays or grids."
    )


def _array_as_json(array: np.ndarray) -> object:
    """Give the shape and a checksum of numbers, whatever their type; and anything else as text."""
    if array.dtype.kind not in "biuf":
        return array.astype(str).tolist()
    numbers = np.ma.filled(array.astype("<f8"), np.nan)
    numbers = np.where(np.isnan(numbers), np.nan, numbers)  # NaN has many spellings.
    return [array.shape, hashlib.sha256(numbers.tobytes()).hexdigest()]
