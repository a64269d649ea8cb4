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
    return pd.Series(counts / values.size, pd.Index((edges[1:] + edges[:-1]) / 2, name="value"), name="share")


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
    data, number = as_data(data), axis_number(axis)
    lattice = lattice_of(data, geometry)
    layers: np.ndarray
    if isinstance(data, Grid):
        layers = np.indices(data.values.shape, sparse=True)[2 - number]
    else:
        layers = np.floor(position_in_cells(data, lattice)[:, number]).astype(np.int64)
    known = ~np.isnan(data.values)
    rows, levels = pd.factorize(np.broadcast_to(layers, known.shape)[known], sort=True)
    columns: np.ndarray | list[str]
    if is_categorical(data):
        kinds, columns = pd.factorize(data.values[known], sort=True)
        sums = np.bincount(rows * len(columns) + kinds, minlength=len(levels) * len(columns))
    else:
        sums, columns = np.bincount(rows, data.values[known]), ["mean"]
    index = pd.Index(own_frame(lattice).origin[number] + levels * lattice.spacing[number], name=axis)
    return pd.DataFrame(sums.reshape(len(levels), -1) / np.bincount(rows)[:, None], index, columns)


def proportion_error(values: np.ndarray, image: Grid) -> float:
    """The largest gap to the image in a category's share or, if continuous, in the cumulative histogram."""
    own, wanted = (np.sort(each[~np.isnan(each)]) for each in (values, image.values))
    levels = np.union1d(own, wanted)
    gaps = own.searchsorted(levels, "right") / len(own) - wanted.searchsorted(levels, "right") / len(wanted)
    return float(np.abs(np.diff(gaps, prepend=0) if image.categorical else gaps).max())
