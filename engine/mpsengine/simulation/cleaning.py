"""Maximum a posteriori selection (MAPS), which smooths categories."""

from dataclasses import replace
from typing import overload

import numpy as np
import param
from scipy.ndimage import correlate1d

from mpsengine.core.arrays import frozen
from mpsengine.core.display.progress import with_progress_bar
from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice
from mpsengine.core.method import Method, Snapshot
from mpsengine.core.provenance import Origin, record_origin
from mpsengine.data.editing.rock_names import in_codes_of
from mpsengine.data.ensembles.ensemble import Ensemble
from mpsengine.data.grid import Grid, GridLike, as_grid
from mpsengine.data.migration import checked_migration, warn_of_migration
from mpsengine.data.tables.as_samples import SamplesLike, as_samples
from mpsengine.runtime.memory import check_memory
from mpsengine.runtime.threads import Headway, Progress, Task, run_tasks

SAMPLE_WEIGHT = 10  # So that a sample keeps some of its own kind around it.
MOST_FAVOUR = 3.0  # Any more, and specks of a rare category would grow into blobs.
BALANCING_ROUNDS = 4  # Over the categories, since each one's favour changes what the others need.
NEEDS_CATEGORIES = "MAPS cleans categories, and these values are continuous."


def passes(default: int, label: str = "Cleaning passes") -> "param.Integer[int]":
    """Declare the parameter that counts the cleaning passes."""
    doc = (
        "Each cleaning pass gives every node the category that prevails around it (the MAPS "
        "method). More passes leave fewer specks."
    )
    return param.Integer(default=default, bounds=(0, 100), softbounds=(0, 6), label=label, doc=doc)


def radius(default: int) -> "param.Integer[int]":
    """Declare the parameter for how far a cleaning pass looks."""
    doc = "A cleaning pass looks this far from a node, so bodies thinner than about this many nodes are lost."
    return param.Integer(default=default, bounds=(1, 50), softbounds=(1, 5), label="Cleaning radius", doc=doc)


class Cleaning(Method):
    """Removes specks from categories by maximum a posteriori selection (MAPS).

    Each node takes the category with the most weight in a window around it, and hard data are kept.
    Each category's weight is scaled so that it keeps about its proportion.

    Deutsch, C. V. (1998), Cleaning categorical variable (lithofacies) realizations with maximum
    a-posteriori selection, Computers & Geosciences 24.

    Examples
    --------
    A lone node goes, and the body stays.

    >>> speckled = np.zeros((12, 12))
    >>> speckled[:, 8:] = speckled[5, 2] = 1
    >>> mps.Cleaning().run(speckled).values[0, 5]
    array([0., 0., 0., 0., 0., 0., 0., 0., 1., 1., 1., 1.])
    """

    passes = passes(1)
    radius = radius(2)

    @overload
    def run(self, image: Ensemble, samples: None = None, *, progress: Progress | None = None) -> Ensemble: ...
    @overload
    def run(
        self, image: GridLike, samples: SamplesLike | None = None, *, progress: Progress | None = None
    ) -> Grid: ...
    @with_progress_bar("Cleaning")
    def run(
        self,
        image: GridLike | Ensemble,
        samples: SamplesLike | None = None,
        *,
        progress: Progress | None = None,
    ) -> Grid | Ensemble:
        """Remove specks from a grid of categories, or from each realization of an ensemble.

        Parameters
        ----------
        image
            The grid or the ensemble to clean.
        samples
            The hard data, whose nodes are left as they are. An ensemble brings its own, so give it none.
        progress
            Called with (done, total) now and then. An exception from it cancels the run.

        Returns
        -------
        Grid or Ensemble
            A cleaned copy, of the kind that was given.
        """
        method = Snapshot.of(self)
        if not isinstance(image, Ensemble):
            image = as_grid(image)
        elif samples is not None:
            raise InputError("An ensemble brings its own samples. Leave out samples.")
        grids = list(image) if isinstance(image, Ensemble) else [image]
        if not grids[0].categorical:
            raise InputError(
                NEEDS_CATEGORIES + advice("Cut them into classes with {}.", "cuts", python="cut_classes")
            )
        kept = image.migration.nodes if isinstance(image, Ensemble) else _sampled_nodes(image, samples)

        def clean_grid(number: int) -> Task[np.ndarray]:
            return cleaned(grids[number].values, kept, method.settings["passes"], method.settings["radius"])

        values = np.array(list(run_tasks(clean_grid, len(grids), progress)))
        result: Grid | Ensemble
        if isinstance(image, Ensemble):
            source = np.where(values == image.values, image.source, -1)  # A changed node is no longer a copy.
            result = replace(image, values=frozen(values), source=frozen(source))
        else:
            result = Grid(values[0], image.geometry, image.name, categorical=True, labels=image.labels)
        return record_origin(result, Origin.of_run(method, {"image": image, "samples": samples}))


def cleaned(values: np.ndarray, kept: np.ndarray, passes: int, radius: int) -> Task[np.ndarray]:
    """Give a cleaned copy of [z, y, x] codes. The flat nodes `kept`, and those with NaN, stay as they are."""
    values = values.copy()
    free = ~np.isnan(values).ravel()
    free[kept] = False
    codes = np.unique(values[~np.isnan(values)])
    check_memory(values.size * (30 + 13 * len(codes)), "Cleaning", "Merge some categories.")
    if not free.any():
        return values
    wanted = np.array([np.count_nonzero(values.flat[free] == code) for code in codes])
    weights = np.where(free, 1, SAMPLE_WEIGHT).astype(np.float32).reshape(values.shape)
    for passes_done in range(passes):
        votes = np.empty((len(codes), np.count_nonzero(free)), np.float32)
        for category, code in enumerate(codes):
            votes[category] = window_sums(weights * (values == code), radius).ravel()[free]
            yield Headway((passes_done + category / len(codes)) / passes)
        winners = (votes * favours(votes, wanted)[:, None]).argmax(axis=0)
        values.flat[free] = codes[winners]
    return values


def window_sums(weights: np.ndarray, radius: int) -> np.ndarray:
    """Sum the weights around each node. Along each axis, a weight counts less the further away it is."""
    tent = radius + 1.0 - np.abs(np.arange(-radius, radius + 1))
    for axis in np.flatnonzero(np.array(weights.shape) > 1):
        weights = correlate1d(weights, tent, axis, mode="constant")
    return weights


def favours(votes: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Find a factor on each category's votes, such that it wins about as many nodes as are `wanted`.

    `votes` is (categories, nodes).
    """
    contested = np.count_nonzero(votes, axis=0) > 1
    still_wanted = wanted - np.count_nonzero(votes[:, ~contested], axis=1)
    votes = votes[:, contested]
    factors = np.ones(len(votes), np.float32)
    if len(votes) == 2:  # Only the ratio of the factors matters, so one turn settles it.
        factors[1] = _favour(votes[1], votes[0], still_wanted[1])
        return factors
    for _ in range(BALANCING_ROUNDS):
        # A category's best rival is among those that have had their turn, or those that wait for it.
        best_before = np.zeros(votes.shape[1], np.float32)
        best_after = np.zeros_like(votes)
        for category in reversed(range(1, len(votes))):
            best_after[category - 1] = np.maximum(best_after[category], votes[category] * factors[category])
        for category, own in enumerate(votes):
            rivals = np.maximum(best_before, best_after[category])
            factors[category] = _favour(own, rivals, still_wanted[category])
            best_before = np.maximum(best_before, own * factors[category])
    return factors


def _favour(votes: np.ndarray, rivals: np.ndarray, wanted: int) -> float:
    """Choose the factor on one category's votes that beats its best rivals at about `wanted` nodes."""
    has_votes = votes > 0
    if not has_votes.any():
        return 1.0
    distinct, counts = np.unique(rivals[has_votes] / votes[has_votes], return_counts=True)
    # Each candidate lies between two of the distinct factors, so that there is no tie.
    candidates = np.sqrt(np.append(distinct[0] / 2, distinct) * np.append(distinct, distinct[-1] * 2))
    nodes_won = np.append(0, counts.cumsum())
    return float(np.clip(candidates[np.abs(nodes_won - wanted).argmin()], 1 / MOST_FAVOUR, MOST_FAVOUR))


def _sampled_nodes(grid: Grid, samples: SamplesLike | None) -> np.ndarray:
    """Find the nodes that hold samples, and warn if the grid disagrees with them."""
    if samples is None:
        return np.empty(0, np.int64)
    migration = checked_migration(in_codes_of(as_samples(samples), [grid]), grid.geometry, categorical=True)
    warn_of_migration(migration)
    if unlike := np.count_nonzero(grid.values.flat[migration.nodes] != migration.values):
        warn(f"The grid differs from {unlike:,} of the samples. Those nodes keep the grid's values.")
    return migration.nodes
