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
from mpsengine.files.text import Json
from mpsengine.site.statements.statement import Statement, keywords_of


def digest(given: object) -> str:
    return hashlib.sha256(json.dumps(described(given), sort_keys=True).encode()).hexdigest()


def described(given: object) -> Json:
    """As JSON, with a checksum for each array. Stored folders depend on every detail of this."""
    if isinstance(given, Snapshot):
        return {"method": given.kind.__name__, "settings": described(given.settings)}
    if isinstance(given, Grid):
        return described([given.values, given.geometry, given.name, given.categorical])
    if isinstance(given, Samples):
        return described(
            [given.coordinates, given.values, given.has_z, given.holes, *filter(None, [given.crs])]
        )
    if isinstance(given, Ensemble):
        return described([given.values, given.geometry, given.image])
    if isinstance(given, Statement):
        return [type(given).__name__, described(keywords_of(given))]
    if isinstance(given, Geometry):
        return [given.size, given.origin, given.spacing, *[given.azimuth] * bool(given.azimuth)]
    if isinstance(given, pd.DataFrame):
        return [[str(name), described(column.to_numpy())] for name, column in given.items()]
    if isinstance(given, list | tuple):
        return [described(each) for each in given]
    if isinstance(given, dict):
        return {str(name): described(each) for name, each in given.items()}
    if isinstance(given, int | float | str | None):
        return given
    if not hasattr(given, "__array__"):
        raise InputError(
            f"A folder cannot tell whether a {type(given).__name__} has changed. Pass arrays or grids."
        )
    array = np.asanyarray(given)
    if array.dtype.kind not in "biuf":
        return array.astype(str).tolist()
    numbers = np.ma.filled(array.astype("<f8"), np.nan)
    numbers = np.where(np.isnan(numbers), np.nan, numbers)  # NaN has many spellings.
    return [array.shape, hashlib.sha256(numbers.tobytes()).hexdigest()]
