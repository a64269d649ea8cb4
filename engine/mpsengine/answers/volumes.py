"""How much there is of each rock, or of rock above a cut-off."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from mpsengine.answers.models import NO_INFORMED_NODE, ByCategory, Model, ModelLike
from mpsengine.answers.reach import reach_of
from mpsengine.core.arrays import float_array
from mpsengine.core.display.progress import with_progress_bar
from mpsengine.core.errors import InputError
from mpsengine.core.messages import named
from mpsengine.data.ensembles.rows import Rows, in_batches
from mpsengine.data.grid import Grid, GridLike
from mpsengine.data.placement import place
from mpsengine.runtime.executors import Executor
from mpsengine.runtime.memory import check_memory
from mpsengine.runtime.threads import Progress

MOST_ZONES = 1000


class Breakdown(NamedTuple):
    """How the rock is divided: by *group*, which is a zone, a layer or both; and by category or cut-off."""

    groups: np.ndarray | None  # each node's, or `group_count` if it is left out; None if all are in one
    group_count: int
    codes: np.ndarray
    cutoffs: np.ndarray
    is_beyond: np.ndarray | None  # the reach of the samples, if those are known

    @property
    def rock_count(self) -> int:
        """How many categories there are, or else cut-offs."""
        return len(self.codes) or len(self.cutoffs)


@with_progress_bar("Measuring volumes")
def volumes(
    ensemble: ModelLike,
    region: GridLike | None = None,
    *,
    zones: GridLike | None = None,
    by_level: bool = False,
    density: ByCategory | None = None,
    cutoff: float | Iterable[float] | None = None,
    reach: float | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Measure how much of each category each realization has, or how much lies above a cut-off.

    Parameters
    ----------
    ensemble
        An ensemble, or grids of one size. Uninformed nodes take no part.
    region
        A grid that is not 0 where the rock counts. By default all of it does.
    zones
        A grid of zone numbers, to measure each zone on its own.
    by_level
        Whether to measure each level of the grid on its own. Those of a map are its rows.
    density
        In tonnes to a unit of volume: one number, or one for each category as a list or a dictionary.
    cutoff
        For continuous values, one or more. Rock counts if its value is at least that. By default all does.
    reach
        How far from a sample the model can be believed. By default it is twice the holes' spacing.
    executor, progress
        As for a simulator's `run`.

    Returns
    -------
    DataFrame
        A row for each `realization`, counted from 1, and each `category` with its `name`, or each `cutoff`.
        It has `share` and `volume`; with a density, `tonnes`; and for continuous values their `mean`. A
        `zone` or a `level`, as its height, comes after the realization. Volumes are in the grid's units.
        If an ensemble has samples, `beyond_reach` is the share of that volume which lies further from all.

    Examples
    --------
    >>> grid = mps.Grid([[0, 1, 1, 1]], mps.Geometry((4, 1), spacing=(10, 10, 2)), labels={1: "ore"})
    >>> mps.volumes(grid, density={0: 2.5, "ore": 3})
       realization  category name  share  volume  tonnes
    0            1       0.0    0   0.25   200.0   500.0
    1            1       1.0  ore   0.75   600.0  1800.0
    """
    model = Model.of(ensemble)
    groups, keys = groups_and_keys(model, region, zones, by_level)
    reached = reach_of(model, reach)
    is_beyond = None if reached is None else reached.is_beyond
    breakdown = Breakdown(groups, len(keys), model.codes, checked_cutoffs(model, cutoff), is_beyond)
    densities = None if density is None else model.numbers_for(density, "density")
    shape = len(model.rows), breakdown.group_count, breakdown.rock_count
    check_memory(100 * math.prod(shape), "The table", "Ask for fewer zones or levels.")
    totals = np.concatenate(list(in_batches(model.rows, _totals_of_batch, breakdown, executor, progress)))
    # From here on, each array has an entry for each row of the table.
    informed, nodes, sums, beyond = totals.transpose(1, 0, 2, 3).reshape(4, -1)
    if not informed.any():
        raise InputError(NO_INFORMED_NODE)
    realization, group, rock = np.indices(shape).reshape(3, -1)
    table = keys.iloc[group].reset_index(drop=True)
    table.insert(0, "realization", realization + 1)
    if model.is_categorical:
        table["category"] = model.codes[rock]
        table["name"] = np.take([model.name_of(code) for code in model.codes], rock)
    else:
        table["cutoff"] = breakdown.cutoffs[rock]
    table["share"] = nodes / np.maximum(informed, 1)
    table["volume"] = nodes * model.cell_volume
    if densities is not None:
        table["tonnes"] = table["volume"] * (densities[rock] if model.is_categorical else densities[0])
    if not model.is_categorical:
        table["mean"] = sums / np.where(nodes > 0, nodes, np.nan)
    if reached is not None:
        table["beyond_reach"] = beyond / np.maximum(nodes, 1)
        table.attrs["reach"] = reached.distance
    return table[informed > 0].reset_index(drop=True)


def checked_cutoffs(model: Model, cutoff: float | Iterable[float] | None) -> np.ndarray:
    """Give the cut-offs, ascending. By default there is one, which every value reaches."""
    if cutoff is None:
        return np.array([-np.inf])
    if model.is_categorical:
        raise InputError(
            named("cutoff") + " is for continuous values, and these are categories. Leave it out."
        )
    cutoffs = np.unique(float_array(cutoff, "The cut-offs"))
    if not 0 < len(cutoffs) <= 1000 or np.isnan(cutoffs).any():
        raise InputError(named("cutoff") + f" is {cutoff!r}. Give 1 to 1,000 numbers.")
    return cutoffs


def groups_and_keys(
    model: Model, region: GridLike | None, zones: GridLike | None, by_level: bool
) -> tuple[np.ndarray | None, pd.DataFrame]:
    """Give each node's group, and a row for each group with its zone and its height."""
    geometry = model.geometry
    keys = pd.DataFrame(index=[0])
    if region is None and zones is None and not by_level:
        return None, keys
    inside = model.inside(region)
    groups = np.zeros(geometry.shape, np.int32)
    if zones is not None:
        placed = place(zones, geometry, "The grid of zones", "They are in no zone, and are left out.")
        inside = inside & ~np.isnan(placed)
        codes, groups[inside] = np.unique(placed[inside], return_inverse=True)
        if len(codes) > MOST_ZONES:
            raise InputError(
                f"There are {len(codes):,} zones. Give a grid of at most {MOST_ZONES:,} numbers."
            )
        if isinstance(zones, Grid) and zones.labels:
            keys = pd.DataFrame({"zone": [zones.labels.get(code, f"{code:.10g}") for code in codes]})
        else:
            keys = pd.DataFrame({"zone": codes})
    if by_level:
        up = 2 if geometry.size[2] > 1 else 1
        heights = geometry.origin[up] + geometry.spacing[up] * np.arange(geometry.size[up])
        layers = np.indices(geometry.shape, np.int32, sparse=True)[2 - up]
        groups = groups * len(heights) + layers
        keys = keys.merge(pd.DataFrame({"level": heights}), "cross")
    return np.where(inside, groups, np.int32(len(keys))), keys


def _totals_of_batch(breakdown: Breakdown, rows: Rows) -> np.ndarray:
    """Give (realizations, 4, groups, rocks) totals.

    They are the informed nodes, those of the rock, their values' sum, and those of them beyond reach.
    """
    totals = np.zeros((len(rows), 4, breakdown.group_count, breakdown.rock_count))
    for number, (informed, nodes, sums, beyond) in enumerate(totals):
        values = None if breakdown.codes.size else rows[number]
        for rock in range(breakdown.rock_count):
            if values is None:
                is_rock = rows.has(number, [breakdown.codes[rock]])
            else:
                is_rock = values >= breakdown.cutoffs[rock]
                sums[:, rock] = _sum_by_group(breakdown, is_rock, values)
            nodes[:, rock] = _count_by_group(breakdown, is_rock)
            if breakdown.is_beyond is not None:
                beyond[:, rock] = _count_by_group(breakdown, is_rock & breakdown.is_beyond)
        if values is None:
            informed[:] = nodes.sum(axis=1, keepdims=True)
        else:
            informed[:] = _count_by_group(breakdown, ~np.isnan(values))[:, None]
    return totals


def _count_by_group(breakdown: Breakdown, chosen: np.ndarray) -> np.ndarray:
    if breakdown.groups is None:
        return np.array([np.count_nonzero(chosen)])
    return np.bincount(breakdown.groups[chosen], minlength=breakdown.group_count + 1)[:-1]


def _sum_by_group(breakdown: Breakdown, chosen: np.ndarray, values: np.ndarray) -> np.ndarray:
    if breakdown.groups is None:
        return np.array([values[chosen].sum()])
    return np.bincount(breakdown.groups[chosen], values[chosen], minlength=breakdown.group_count + 1)[:-1]
