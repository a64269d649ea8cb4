"""How much there is of each rock, or of rock above a cut-off."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from mpsengine.answers.models import ByCategory, Model, ModelLike, as_model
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


class Tally(NamedTuple):
    groups: np.ndarray | None  # each node's, or `group_count` if it is left out; None if all are in one
    group_count: int
    codes: np.ndarray
    cutoffs: np.ndarray


@with_progress_bar("Measuring volumes")
def volumes(
    ensemble: ModelLike,
    region: GridLike | None = None,
    *,
    zones: GridLike | None = None,
    by_level: bool = False,
    density: ByCategory | None = None,
    cutoff: float | Iterable[float] | None = None,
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
    executor, progress
        As for a simulator's `run`.

    Returns
    -------
    DataFrame
        A row for each `realization`, counted from 1, and each `category` with its `name`, or each `cutoff`.
        It has `share` and `volume`; with a density, `tonnes`; and for continuous values their `mean`. A
        `zone` or a `level`, as its height, comes after the realization. Volumes are in the grid's units.

    Examples
    --------
    >>> grid = mps.Grid([[0, 1, 1, 1]], mps.Geometry((4, 1), spacing=(10, 10, 2)), labels={1: "ore"})
    >>> mps.volumes(grid, density={0: 2.5, "ore": 3})
       realization  category name  share  volume  tonnes
    0            1       0.0    0   0.25   200.0   500.0
    1            1       1.0  ore   0.75   600.0  1800.0
    """
    model = as_model(ensemble)
    groups, keys = _grouped(model, region, zones, by_level)
    tally = Tally(groups, len(keys), model.codes, _cutoffs(model, cutoff))
    densities = None if density is None else model.numbers_for(density, "density")
    kinds = len(model.codes) or len(tally.cutoffs)
    check_memory(100 * len(model.rows) * len(keys) * kinds, "The table", "Ask for fewer zones or levels.")
    found = np.concatenate(list(in_batches(model.rows, _tallied, tally, executor, progress)))
    informed, nodes, sums = found.transpose(1, 0, 2, 3).reshape(3, -1)
    if not informed.any():
        raise InputError("No informed node lies in the region. Check that it is 1 where the rock counts.")
    numbers, group, kind = np.indices((len(found), len(keys), kinds)).reshape(3, -1)
    table = keys.iloc[group].reset_index(drop=True)
    table.insert(0, "realization", numbers + 1)
    if model.codes.size:
        table["category"], table["name"] = (
            model.codes[kind],
            np.take(list(map(model.name_of, model.codes)), kind),
        )
    else:
        table["cutoff"] = tally.cutoffs[kind]
    table["share"], table["volume"] = nodes / np.maximum(informed, 1), nodes * model.cell_volume
    if densities is not None:
        table["tonnes"] = table["volume"] * densities[kind % len(densities)]
    if not model.codes.size:
        table["mean"] = sums / np.where(nodes > 0, nodes, np.nan)
    return table[informed > 0].reset_index(drop=True)


def _cutoffs(model: Model, given: float | Iterable[float] | None) -> np.ndarray:
    if given is None:
        return np.array([-np.inf])
    if model.codes.size:
        raise InputError(
            named("cutoff") + " is for continuous values, and these are categories. Leave it out."
        )
    cutoffs = np.unique(float_array(given, "The cut-offs"))
    if not 0 < len(cutoffs) <= 1000 or np.isnan(cutoffs).any():
        raise InputError(named("cutoff") + f" is {given!r}. Give 1 to 1,000 numbers.")
    return cutoffs


def _grouped(
    model: Model, region: GridLike | None, zones: GridLike | None, by_level: bool
) -> tuple[np.ndarray | None, pd.DataFrame]:
    """Give each node's group, and a row of keys for each group."""
    geometry, keys = model.geometry, pd.DataFrame(index=[0])
    if region is None and zones is None and not by_level:
        return None, keys
    inside, groups = model.inside(region), np.zeros(geometry.shape, np.int32)
    if zones is not None:
        placed = place(zones, geometry, "The grid of zones", "They are in no zone, and are left out.")
        inside = inside & ~np.isnan(placed)
        codes, groups[inside] = np.unique(placed[inside], return_inverse=True)
        if len(codes) > MOST_ZONES:
            raise InputError(
                f"There are {len(codes):,} zones. Give a grid of at most {MOST_ZONES:,} numbers."
            )
        labels = zones.labels if isinstance(zones, Grid) else {}
        keys = pd.DataFrame(
            {"zone": [labels.get(code, f"{code:.10g}") for code in codes] if labels else codes}
        )
    if by_level:
        up = 2 if geometry.size[2] > 1 else 1
        heights = geometry.origin[up] + geometry.spacing[up] * np.arange(geometry.size[up])
        groups = groups * len(heights) + np.indices(geometry.shape, np.int32, sparse=True)[2 - up]
        keys = keys.merge(pd.DataFrame({"level": heights}), "cross")
    return np.where(inside, groups, np.int32(len(keys))), keys


def _tallied(tally: Tally, rows: Rows) -> np.ndarray:
    """(realizations, 3, groups, kinds): the informed nodes, those of the kind, and their values' sum."""

    def total(chosen: np.ndarray, values: np.ndarray | None = None) -> np.ndarray:
        weights = None if values is None else values[chosen]
        if tally.groups is None:
            return np.array([np.count_nonzero(chosen) if weights is None else weights.sum()])
        return np.bincount(tally.groups[chosen], weights, tally.group_count + 1)[:-1]

    found = np.zeros((len(rows), 3, tally.group_count, len(tally.codes) or len(tally.cutoffs)))
    for number, (informed, nodes, sums) in enumerate(found):
        if tally.codes.size:
            nodes.T[:] = [total(rows.has(number, [code])) for code in tally.codes]
            informed.T[:] = nodes.sum(axis=1)
            continue
        values = rows[number]
        informed.T[:] = total(~np.isnan(values))
        for kind, cutoff in enumerate(tally.cutoffs):
            nodes[:, kind], sums[:, kind] = total(above := values >= cutoff), total(above, values)
    return found
