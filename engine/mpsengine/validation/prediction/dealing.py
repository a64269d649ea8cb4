"""Deals samples into folds: one by one, a hole at a time, or a block at a time."""

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.core.messages import advice
from mpsengine.core.wording import counted
from mpsengine.data.migration import Migration, migrate
from mpsengine.data.samples import Samples, with_values
from mpsengine.data.space.geometry import cells_of
from mpsengine.validation.settings import CrossValidationSettings

BLOCKS_A_FOLD = 5


def settled_folds(
    samples: Samples, migration: Migration, settings: CrossValidationSettings
) -> tuple[CrossValidationSettings, list[str]]:
    """Decide what "auto" leaves out. A hidden sample's neighbours in its hole would give it away."""
    if settings["leave_out"] != "auto":
        return settings, []
    holes = int(hole_numbers(samples, migration).max(initial=-1)) + 1
    if holes >= migration.migrated:
        return settings | {"leave_out": "samples"}, []
    if holes == 1:
        raise InputError(
            "The samples lie in one hole, so none can be hidden without its neighbours giving it away."
            + advice("To score them even so, {give} {}.", "leave_out", "samples")
        )
    notes = [f"There are only {holes} holes, so each is a fold."] if holes < settings["folds"] else []
    return settings | {"leave_out": "holes", "folds": min(settings["folds"], holes)}, notes


def folds_and_groups(
    samples: Samples, migration: Migration, settings: CrossValidationSettings
) -> tuple[np.ndarray, np.ndarray]:
    """Give each migrated sample's fold, and the number of the hole or block that it goes with."""
    count, kind = settings["folds"], settings["leave_out"]
    holes = hole_numbers(samples, migration)
    if kind == "samples":
        return deal(migration.values, count, settings["seed"]), holes
    groups = holes if kind == "holes" else _block_numbers(migration, settings["block"], count)
    if (found := int(groups.max(initial=-1)) + 1) < count:
        remedy = (
            advice("Lower {}, or leave out blocks.", "folds", python="folds")
            if kind == "holes"
            else advice("Lower {}, or the folds.", "block", python="block")
        )
        raise InputError(
            f"The samples lie in {counted(found, kind[:-1])}, too few for {count} folds." + remedy
        )
    sizes, folds, loads = np.bincount(groups), np.zeros(found, int), np.zeros(count)
    for group in np.random.default_rng(settings["seed"]).permutation(found):
        folds[group] = loads.argmin()
        loads[folds[group]] += sizes[group]
    return folds[groups], groups


def deal(values: np.ndarray, count: int, seed: int) -> np.ndarray:
    """Each sample's fold. Every `count` neighbours in value go one to each, so the folds are stratified."""
    if len(values) < count:
        raise InputError(
            f"{len(values)} samples on the grid cannot fill {count} folds. Add samples, or lower folds."
        )
    random = np.random.default_rng(seed)
    order = np.lexsort((random.random(len(values)), values))
    turns = random.permutation(count)[np.arange(len(values)) % count]
    return turns[np.argsort(order)]


def hole_numbers(samples: object, migration: Migration) -> np.ndarray:
    """Samples with no names of holes are in one hole if they lie over one place on the map."""
    nx, ny, _ = migration.geometry.size
    keys = migration.nodes % (nx * ny)
    if isinstance(samples, Samples) and samples.holes is not None:
        numbers = np.where(np.isnan(samples.values), np.nan, np.unique(samples.holes, return_inverse=True)[1])
        placed = migrate(with_values(samples, numbers), migration.geometry, categorical=True)
        keys = placed.values[placed.nodes.searchsorted(migration.nodes)]
    return np.asarray(np.unique(keys, return_inverse=True)[1])


def _block_numbers(migration: Migration, side: int | None, folds: int) -> np.ndarray:
    """Blocks are squares on the map, and reach through every depth."""
    cells = cells_of(migration.geometry, migration.nodes)[:, :2]
    cells = cells - cells.min(axis=0, initial=np.iinfo(int).max)
    if side is None:
        extents = cells.max(axis=0, initial=0) + 1
        by_area = np.sqrt(extents.prod() / (BLOCKS_A_FOLD * folds))
        side = max(int(max(by_area, extents.max() / (BLOCKS_A_FOLD * folds))), 1)
    return np.asarray(np.unique(cells // side, axis=0, return_inverse=True)[1]).ravel()
