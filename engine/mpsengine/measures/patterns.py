"""The distribution of runs, and the multiple-point histogram (Boisvert 2007, section 1.1.3)."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mpsengine.core.errors import InputError, warn
from mpsengine.data.editing.merging import DataLike
from mpsengine.data.grid import Categories, Grid
from mpsengine.data.space.geometry import Geometry
from mpsengine.measures.arguments import (
    AXES,
    Data,
    as_data,
    axis_number,
    indicated,
    is_categorical,
    lag_list,
    lattice_of,
)
from mpsengine.measures.strings import contained, stretch_lengths, strings_of


class Census(NamedTuple):
    """The patterns that occur. Censuses with the same codes and lags have comparable keys."""

    keys: np.ndarray  # ascending
    counts: np.ndarray


def runs(
    data: DataLike, axis: str = "z", geometry: Geometry | None = None, indicator: Categories | None = None
) -> pd.DataFrame:
    """Count the runs: the unbroken stretches of one category along an axis.

    All categories count. A run ends at a gap, and at the end of a hole.

    Parameters
    ----------
    data
        A `Grid` or an array; or `Samples` or a DataFrame.
    axis
        "x", "y" or "z".
    geometry
        The cells that samples are put in. By default they have size 1.
    indicator
        Categories, by code or label, to merge and set against the rest. A continuous variable needs a cutoff.

    Returns
    -------
    DataFrame
        By length in nodes, the number of "runs", and the "cumulative" count that longer runs add to.

    Examples
    --------
    >>> mps.statistics.runs(np.array([[0, 1, 1, 1, 0]]), "x").to_dict("list")
    {'runs': [2, 0, 1], 'cumulative': [5, 2, 1]}
    """
    data = as_data(data)
    strings = _strings(data, _categories(data, indicator), axis_number(axis), geometry, 1)
    counts = stretch_lengths(strings, alike=True)
    index = pd.RangeIndex(1, len(counts) + 1, name="length")
    return pd.DataFrame({"runs": counts, "cumulative": contained(counts)}, index)


def pattern_histogram(
    data: DataLike, template: ArrayLike, geometry: Geometry | None = None, indicator: Categories | None = None
) -> pd.Series:
    """Count the patterns that a template sees in the data: the multiple-point histogram.

    Parameters
    ----------
    data
        A `Grid` or an array; or `Samples` or a DataFrame.
    template
        A box's size as (x, y, z), whose nodes are in file order; or a list of (x, y, z) lags. On samples
        it lies along one axis, and a pattern stays in one hole.
    geometry, indicator
        As for `runs`.

    Returns
    -------
    Series
        The count of each pattern that occurs, commonest first. A pattern is a tuple of codes.

    Examples
    --------
    >>> mps.statistics.pattern_histogram(np.array([[0, 1, 1, 1]]), (2, 1)).to_dict()
    {(1.0, 1.0): 2, (0.0, 1.0): 1}
    """
    data, lags = as_data(data), lag_list(template, "template")
    values = _categories(data, indicator)
    codes = np.unique(values[~np.isnan(values)])
    if not isinstance(data, Grid):
        spans = np.ptp(lags, axis=0)
        if np.count_nonzero(spans) > 1 or spans.max() > 1000:
            raise InputError(
                "On samples, a template lies along one axis and spans up to 1,000 nodes: (1, 1, 4)."
            )
        axis = int(spans.argmax()) if spans.any() else 2
        values, lags = _strings(data, values, axis, geometry, spans.max()), np.outer(lags[:, axis], [1, 0, 0])
    census = take_census(values, codes, lags)
    if not len(census.keys):
        warn("The template fits nowhere in the data, so there is no pattern. Use a smaller one.")
    order = np.argsort(-census.counts, kind="stable")
    patterns = codes[_decoded(census.keys[order], len(codes), len(lags))]
    index = pd.Index(list(map(tuple, patterns.tolist())), name="pattern", tupleize_cols=False, dtype=object)
    return pd.Series(census.counts[order], index, name="count")


def take_census(values: np.ndarray, codes: np.ndarray, lags: np.ndarray) -> Census:
    """Patterns are packed into 64-bit words, so there is never a bin for one that does not occur."""
    lags = (lags - lags.min(axis=0))[:, ::-1]
    shape = np.maximum(values.shape - lags.max(axis=0), 0)
    bits, per_word = _packing(len(codes))
    known, numbers = ~np.isnan(values), codes.searchsorted(values).astype(np.uint64)
    words, whole = np.zeros((-(-len(lags) // per_word), *shape), np.uint64), np.ones(shape, bool)
    for node, lag in enumerate(lags):
        window = tuple(slice(start, start + count) for start, count in zip(lag, shape, strict=True))
        words[node // per_word] |= numbers[window] << np.uint64(bits * (node % per_word))
        whole &= known[window]
    keys = np.ascontiguousarray(words[:, whole].T)
    return Census(
        *np.unique(keys if len(words) == 1 else keys.view(f"V{8 * len(words)}"), return_counts=True)
    )


def _packing(categories: int) -> tuple[int, int]:
    bits = max(1, (categories - 1).bit_length())
    return bits, 64 // bits


def _decoded(keys: np.ndarray, categories: int, nodes: int) -> np.ndarray:
    bits, per_word = _packing(categories)
    words, node = keys.view(np.uint64).reshape(len(keys), -(-nodes // per_word)), np.arange(nodes)
    return words[:, node // per_word] >> (bits * (node % per_word)).astype(np.uint64) & np.uint64(2**bits - 1)


def _categories(data: Data, indicator: Categories | None) -> np.ndarray:
    if indicator is None and not is_categorical(data):
        raise InputError("Runs and patterns are of categories. Give indicator, as a cutoff for the values.")
    return data.values if indicator is None else indicated(data, indicator)


def _strings(data: Data, values: np.ndarray, axis: int, geometry: Geometry | None, reach: int) -> np.ndarray:
    strings, repeated = strings_of(data, values, axis, lattice_of(data, geometry), reach)
    if repeated:
        warn(f"{repeated:,} samples share a cell with another, and each cell takes its commonest category.")
    if len(stretch_lengths(strings, alike=False)) == 1 and reach:
        warn(f"No two values are in neighbouring cells along {AXES[axis]}. Check the axis and the cell size.")
    return strings
