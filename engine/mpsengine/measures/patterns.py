"""The distribution of runs, and the multiple-point histogram (Boisvert 2007, section 1.1.3)."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mpsengine.core.errors import InputError, warn
from mpsengine.data.editing.merging import DataLike
from mpsengine.data.grid import Grid
from mpsengine.data.named_categories import Categories
from mpsengine.data.space.geometry import Geometry
from mpsengine.measures.arguments import (
    AXES,
    GridOrSamples,
    as_data,
    axis_number,
    indicator_values,
    is_categorical,
    lag_list,
    lattice_of,
)
from mpsengine.measures.strings import stretch_lengths, strings_of, windows_by_length


class Census(NamedTuple):
    """The patterns that occur. Censuses with the same codes and lags have comparable keys."""

    keys: np.ndarray  # ascending
    counts: np.ndarray


class Packing(NamedTuple):
    """How a pattern is held in 64-bit words."""

    bits: int  # for one node
    nodes_a_word: int
    words: int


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
    values = _category_values(data, indicator)
    strings = _checked_strings(data, values, axis_number(axis), geometry, reach=1)
    counts = stretch_lengths(strings, alike=True)
    index = pd.RangeIndex(1, len(counts) + 1, name="length")
    return pd.DataFrame({"runs": counts, "cumulative": windows_by_length(counts)}, index)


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
    data = as_data(data)
    lags = lag_list(template, "template")
    values = _category_values(data, indicator)
    codes = np.unique(values[~np.isnan(values)])
    if not isinstance(data, Grid):
        spans = np.ptp(lags, axis=0)
        if np.count_nonzero(spans) > 1 or spans.max() > 1000:
            raise InputError(
                "On samples, a template lies along one axis and spans up to 1,000 nodes: (1, 1, 4)."
            )
        axis = int(spans.argmax()) if spans.any() else 2
        values = _checked_strings(data, values, axis, geometry, reach=spans.max())
        lags = np.outer(lags[:, axis], [1, 0, 0])  # Strings run along x.
    census = take_census(values, codes, lags)
    if not len(census.keys):
        warn("The template fits nowhere in the data, so there is no pattern. Use a smaller one.")
    commonest_first = np.argsort(-census.counts, kind="stable")
    patterns = codes[_unpacked(census.keys[commonest_first], len(codes), len(lags))]
    index = pd.Index(list(map(tuple, patterns.tolist())), name="pattern", tupleize_cols=False, dtype=object)
    return pd.Series(census.counts[commonest_first], index, name="count")


def take_census(values: np.ndarray, codes: np.ndarray, lags: np.ndarray) -> Census:
    """Count the wholly informed patterns that (x, y, z) lags see in a [z, y, x] array of these `codes`.

    Patterns are packed into 64-bit words, so there is never a bin for one that does not occur.
    """
    lags = (lags - lags.min(axis=0))[:, ::-1]
    shape = np.maximum(values.shape - lags.max(axis=0), 0)  # Of the template's placements.
    packing = _packing_for(len(codes), len(lags))
    known = ~np.isnan(values)
    numbers = codes.searchsorted(values).astype(np.uint64)
    words = np.zeros((packing.words, *shape), np.uint64)
    is_whole = np.ones(shape, bool)
    for node, lag in enumerate(lags):
        window = tuple(slice(start, start + count) for start, count in zip(lag, shape, strict=True))
        word, slot = divmod(node, packing.nodes_a_word)
        words[word] |= numbers[window] << np.uint64(packing.bits * slot)
        is_whole &= known[window]
    keys = np.ascontiguousarray(words[:, is_whole].T)
    if packing.words > 1:  # A pattern's words are compared as one item.
        keys = keys.view(f"V{8 * packing.words}")
    distinct, counts = np.unique(keys, return_counts=True)
    return Census(distinct, counts)


def _packing_for(categories: int, nodes: int) -> Packing:
    bits = max(1, (categories - 1).bit_length())
    nodes_a_word = 64 // bits
    return Packing(bits, nodes_a_word, words=math.ceil(nodes / nodes_a_word))


def _unpacked(keys: np.ndarray, categories: int, nodes: int) -> np.ndarray:
    """Turn a census's keys into (patterns, nodes): the number of the category at each node."""
    packing = _packing_for(categories, nodes)
    words = keys.view(np.uint64).reshape(len(keys), packing.words)
    word_of_node, slot_of_node = np.divmod(np.arange(nodes), packing.nodes_a_word)
    shifts = (packing.bits * slot_of_node).astype(np.uint64)
    return (words[:, word_of_node] >> shifts) & np.uint64(2**packing.bits - 1)


def _category_values(data: GridOrSamples, indicator: Categories | None) -> np.ndarray:
    if indicator is None and not is_categorical(data):
        raise InputError("Runs and patterns are of categories. Give indicator, as a cutoff for the values.")
    return data.values if indicator is None else indicator_values(data, indicator)


def _checked_strings(
    data: GridOrSamples, values: np.ndarray, axis: int, geometry: Geometry | None, reach: int
) -> np.ndarray:
    """Give the values as strings along an axis, and warn if the cells seem too large or too small."""
    strings, repeated = strings_of(data, values, axis, lattice_of(data, geometry), reach)
    if repeated:
        warn(f"{repeated:,} samples share a cell with another, and each cell takes its commonest category.")
    longest_stretch = len(stretch_lengths(strings, alike=False))
    if longest_stretch == 1 and reach:
        warn(f"No two values are in neighbouring cells along {AXES[axis]}. Check the axis and the cell size.")
    return strings
