"""Deals samples into folds: one by one, a hole at a time, or a block at a time."""

import numpy as np

from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice
from mpsengine.core.wording import counted
from mpsengine.data.migration import Migration, hole_numbers
from mpsengine.data.samples import Samples
from mpsengine.validation.settings import CrossValidationSettings

BLOCKS_A_FOLD = 5  # More would even out the folds, but leave each block nearer to samples that are known.


def settled_folds(
    samples: Samples, migration: Migration, settings: CrossValidationSettings
) -> CrossValidationSettings:
    """Decide what "auto" leaves out. A hidden sample's neighbours in its hole would give it away."""
    if settings["leave_out"] != "auto":
        return settings
    holes = int(hole_numbers(samples, migration).max(initial=-1)) + 1
    if holes >= migration.migrated:
        return settings | {"leave_out": "samples"}
    if holes == 1:
        raise InputError(
            "The samples lie in one hole, so none can be hidden without its neighbours giving it away."
            + advice("To score them even so, {give} {}.", "leave_out", "samples")
        )
    if holes < settings["folds"]:
        warn(f"There are only {holes} holes, so each is a fold.")
    return settings | {"leave_out": "holes", "folds": min(settings["folds"], holes)}


def folds_and_groups(
    samples: Samples, migration: Migration, settings: CrossValidationSettings
) -> tuple[np.ndarray, np.ndarray]:
    """Give each migrated sample's fold, and the number of the hole or block that it goes with."""
    count = settings["folds"]
    holes = hole_numbers(samples, migration)
    if settings["leave_out"] == "samples":
        return _deal_samples(migration.values, count, settings["seed"]), holes
    if settings["leave_out"] == "holes":
        groups = holes
        noun = "hole"
        remedy = advice("Lower {}, or leave out blocks.", "folds", python="folds")
    else:
        groups = _block_numbers(migration, settings["block"], count)
        noun = "block"
        remedy = advice("Lower {}, or the folds.", "block", python="block")
    group_count = int(groups.max(initial=-1)) + 1
    if group_count < count:
        raise InputError(
            f"The samples lie in {counted(group_count, noun)}, too few for {count} folds." + remedy
        )
    return _deal_groups(groups, count, settings["seed"]), groups


def _deal_groups(groups: np.ndarray, count: int, seed: int) -> np.ndarray:
    """Give each sample's fold. The groups go in random order, each to the fold with the fewest samples."""
    group_sizes = np.bincount(groups)
    fold_of_group = np.zeros(len(group_sizes), int)
    fold_sizes = np.zeros(count)
    for group in np.random.default_rng(seed).permutation(len(group_sizes)):
        smallest = fold_sizes.argmin()
        fold_of_group[group] = smallest
        fold_sizes[smallest] += group_sizes[group]
    return fold_of_group[groups]


def _deal_samples(values: np.ndarray, count: int, seed: int) -> np.ndarray:
    """Give each sample's fold. Every `count` neighbours in value go one to each, which stratifies them."""
    if len(values) < count:
        raise InputError(
            f"{len(values)} samples on the grid cannot fill {count} folds. Add samples, or lower folds."
        )
    random = np.random.default_rng(seed)
    order = np.lexsort((random.random(len(values)), values))
    turns = random.permutation(count)[np.arange(len(values)) % count]
    return turns[np.argsort(order)]


def _block_numbers(migration: Migration, side: int | None, folds: int) -> np.ndarray:
    """Number the block of each migrated sample. Blocks are squares on the map, and reach every depth."""
    cells = migration.geometry.cells_of(migration.nodes)[:, :2]
    cells = cells - cells.min(axis=0, initial=np.iinfo(int).max)
    if side is None:
        extents = cells.max(axis=0, initial=0) + 1
        blocks = BLOCKS_A_FOLD * folds
        by_area = np.sqrt(extents.prod() / blocks)
        by_length = extents.max() / blocks  # For samples along a line.
        side = max(int(max(by_area, by_length)), 1)
    return np.asarray(np.unique(cells // side, axis=0, return_inverse=True)[1]).ravel()
