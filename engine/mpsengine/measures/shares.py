"""How much there is of each category or value, in all and level by level."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mpsengine.core.errors import InputError
from mpsengine.data.editing.merging import DataLike
from mpsengine.data.grid import Grid
from mpsengine.data.migration import position_in_cells
from mpsengine.data.space.geometry import Geometry, own_frame
from mpsengine.measures.arguments import as_data, axis_number, is_categorical, lattice_of


def proportions(data: DataLike) -> pd.Series:
    """Measure how much there is of each category.

    Parameters
    ----------
    data
        A `Grid` or an array; or `Samples` or a DataFrame.

    Returns
    -------
    Series
        Each category's share of the informed nodes or samples, by code.

    Examples
    --------
    >>> mps.statistics.proportions(mps.elementary_image("lines")).to_dict()
    {0.0: 0.7, 1.0: 0.3}
    """
    data = as_data(data)
    if not is_categorical(data):
        raise InputError("A continuous variable has no proportions. Use histogram.")
    codes, counts = np.unique(data.values[~np.isnan(data.values)], return_counts=True)
    return pd.Series(counts / counts.sum(), pd.Index(codes, name="category"), name="proportion")


def histogram(data: DataLike, bins: int | ArrayLike = 20) -> pd.Series:
    """Measure how the values are distributed.

    Parameters
    ----------
    data
        A `Grid` or an array; or `Samples` or a DataFrame.
    bins
        The number of bins, or their edges.

    Returns
    -------
    Series
        The share of the values in each bin, by the bin's middle.

    Examples
    --------
    >>> mps.statistics.histogram(np.array([[0.2, 0.4, 0.9, 1.7]]), [0, 1, 2]).to_dict()
    {0.5: 0.75, 1.5: 0.25}
    """
    values = as_data(data).values
    values = values[~np.isnan(values)]
    try:
        counts, edges = np.histogram(values, bins)
    except (TypeError, ValueError, MemoryError):
        raise InputError(f"bins is {bins!r}. Give a whole number from 1 up, or ascending edges.") from None
    middles = pd.Index((edges[1:] + edges[:-1]) / 2, name="value")
    return pd.Series(counts / values.size, middles, name="share")


def vertical_proportions(data: DataLike, geometry: Geometry | None = None, axis: str = "z") -> pd.DataFrame:
    """Measure each category's share level by level: the vertical proportion curves.

    Parameters
    ----------
    data
        A `Grid` or an array; or `Samples` or a DataFrame.
    geometry
        The layers that samples are counted in. By default they are 1 thick.
    axis
        The axis that the levels follow: "x", "y" or "z".

    Returns
    -------
    DataFrame
        A row for each informed level, and a column for each category. A continuous variable has the one
        column "mean".

    Examples
    --------
    >>> section = np.array([[0, 0, 0, 1], [0, 1, 1, 1]])
    >>> mps.statistics.vertical_proportions(section, axis="y")[1].to_dict()
    {0.5: 0.25, 1.5: 0.75}
    """
    data = as_data(data)
    up = axis_number(axis)
    lattice = lattice_of(data, geometry)
    layer_of_value: np.ndarray
    if isinstance(data, Grid):
        layer_of_value = np.indices(data.values.shape, sparse=True)[2 - up]
    else:
        layer_of_value = np.floor(position_in_cells(data, lattice)[:, up]).astype(np.int64)
    known = ~np.isnan(data.values)
    row_of_value, layers = pd.factorize(np.broadcast_to(layer_of_value, known.shape)[known], sort=True)
    columns: np.ndarray | list[str]
    if is_categorical(data):
        column_of_value, columns = pd.factorize(data.values[known], sort=True)
        sums = np.bincount(
            row_of_value * len(columns) + column_of_value, minlength=len(layers) * len(columns)
        )
    else:
        columns = ["mean"]
        sums = np.bincount(row_of_value, data.values[known])
    heights = pd.Index(own_frame(lattice).origin[up] + layers * lattice.spacing[up], name=axis)
    return pd.DataFrame(sums.reshape(len(layers), -1) / np.bincount(row_of_value)[:, None], heights, columns)


def proportion_error(values: np.ndarray, image: Grid) -> float:
    """Give the largest gap to the image in a category's share or, if continuous, in the cumulative share."""
    measured = np.sort(values[~np.isnan(values)])
    wanted = np.sort(image.values[~np.isnan(image.values)])
    cutoffs = np.union1d(measured, wanted)
    gaps = measured.searchsorted(cutoffs, "right") / len(measured)
    gaps -= wanted.searchsorted(cutoffs, "right") / len(wanted)
    if image.categorical:
        gaps = np.diff(gaps, prepend=0)
    return float(np.abs(gaps).max())
