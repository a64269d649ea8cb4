"""Reads and replaces the category codes of grids and samples alike."""

from collections.abc import Mapping
from typing import TypeVar, cast

import numpy as np

from mpsengine.data.grid import Grid, distinct_values
from mpsengine.data.samples import Samples, with_values

GridOrSamples = TypeVar("GridOrSamples", bound=Grid | Samples)


def present_codes(data: Grid | Samples) -> list[float]:
    """List the codes that occur, ascending."""
    if isinstance(data, Grid):
        return distinct_values(data).tolist()
    return np.unique(data.values[~np.isnan(data.values)]).tolist()


def replace_codes(values: np.ndarray, new_codes: Mapping[float, float]) -> np.ndarray:
    """Copy the values, with each old code replaced by its new one. Other codes stay."""
    replaced = values.copy()
    for old, new in new_codes.items():
        replaced[values == old] = new
    return replaced


def with_codes(data: GridOrSamples, codes: np.ndarray, labels: Mapping[float, str]) -> GridOrSamples:
    """Put other category codes and labels on the same nodes or points."""
    if isinstance(data, Samples):
        return cast(GridOrSamples, with_values(data, codes, labels))
    return cast(GridOrSamples, Grid(codes, data.geometry, data.name, categorical=True, labels=labels))
