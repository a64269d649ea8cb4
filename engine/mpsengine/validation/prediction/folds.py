"""Simulates each fold of the samples from the others, and scores it."""

import itertools
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import distance_transform_edt

from mpsengine.core.arrays import frozen
from mpsengine.core.errors import InputError, collected_warnings, warn
from mpsengine.core.method import Snapshot
from mpsengine.core.wording import assumptions
from mpsengine.data.grid import Grid, distinct_names
from mpsengine.data.migration import Migration, hole_numbers
from mpsengine.data.samples import Samples
from mpsengine.data.tables.as_samples import as_samples
from mpsengine.fitting.holes import Holes
from mpsengine.fitting.variogram_fitting import FEWEST_VALUES
from mpsengine.runtime.executors import Executor, in_order
from mpsengine.runtime.threads import Progress, part_of
from mpsengine.simulation.direct.method import DirectSampling
from mpsengine.simulation.runner import Simulation, SimulatorSnapshot
from mpsengine.simulation.simulator import Simulator
from mpsengine.site.domain.domain import Domain
from mpsengine.site.site import Site
from mpsengine.site.statements.mosaics import SeveralImages
from mpsengine.validation.prediction.dealing import folds_and_groups, settled_folds
from mpsengine.validation.prediction.reliability import RockForecast, reliability_of
from mpsengine.validation.prediction.rivals import rival_guesses
from mpsengine.validation.prediction.scores import Scores
from mpsengine.validation.settings import CrossValidationSettings

# A chance is a frequency among the realizations, so fewer of them are quicker but give rougher scores.
USUAL_REALIZATIONS, FEWEST_REALIZATIONS = 30, 10


class FoldedSimulations(NamedTuple):
    """What the simulations of every fold share."""

    simulations: list[Simulation]  # one for each image, with all the samples
    folds: np.ndarray  # for each migrated sample, or -1 if it is outside the mask and so is never hidden
    settings: CrossValidationSettings


class ImageFold(NamedTuple):
    """One task of a cross-validation, by the numbers of its image and its fold."""

    image: int
    fold: int


def usual_simulator(**settings: object) -> DirectSampling:
    """Make the simulator of a cross-validation that is given none. It settles its other settings itself."""
    return DirectSampling(**{"realizations": USUAL_REALIZATIONS, **settings})


def cross_validate(
    site: Site,
    candidates: Sequence[Grid | SeveralImages | None],
    simulator: Simulator | None,
    settings: CrossValidationSettings,
    progress: Progress | None = None,
    executor: Executor | None = None,
) -> Scores:
    """Do the work of `CrossValidation.run`, on a site whose grid is stated."""
    if simulator is None:
        simulator = usual_simulator()
    if not isinstance(simulator, Simulator):
        raise InputError(f"simulator is {simulator!r}. Pass one such as DirectSampling(realizations=30).")
    start = time.perf_counter()
    method = Snapshot.of(simulator)
    samples = as_samples(site.samples)
    simulations = _simulations_of(method, site, candidates)
    images = [
        candidate if isinstance(candidate, Grid) else simulation.domain.variables[0].image
        for candidate, simulation in zip(candidates, simulations, strict=True)
    ]
    migration, is_scored = _samples_inside_mask(simulations[0].domain)
    with collected_warnings() as warnings:
        for simulation in simulations:
            for message in simulation.domain.warnings:
                warn(message)
        settings = settled_folds(samples, migration, settings)
        _warn_of_shortcuts(simulations[0].domain, method.settings["realizations"])
    folds, groups = folds_and_groups(samples, migration, settings)
    every_samples_fold = np.full(len(is_scored), -1)
    every_samples_fold[is_scored] = folds

    values = migration.values
    categorical = images[0].categorical
    sample_scores = np.empty((len(images), len(folds)))
    forecasts: list[list[RockForecast]] = [[] for _ in images]
    folded = FoldedSimulations(simulations, every_samples_fold, settings)
    for task, guesses in _guesses_by_task(folded, progress, executor):
        hidden = folds == task.fold
        sample_scores[task.image, hidden] = _score_guesses(guesses, values[hidden], categorical)
        forecasts[task.image].append(
            RockForecast(guesses, truth=values[hidden], known=values[~hidden], groups=groups[hidden])
        )

    fold_scores = np.array([np.bincount(folds, scores) / np.bincount(folds) for scores in sample_scores])
    blind_scores = [
        _blind_score(known=forecast.known, truth=forecast.truth, categorical=categorical)
        for forecast in forecasts[0]
    ]
    nearest_neighbor, kriging = _scores_of_rivals(samples, migration, folds, categorical)
    return Scores(
        images=tuple(images),
        names=distinct_names(images),
        score=frozen(fold_scores.mean(axis=1)),
        error=frozen(fold_scores.std(axis=1, ddof=1) / np.sqrt(settings["folds"])),
        fold_scores=frozen(fold_scores),
        sample_scores=frozen(sample_scores),
        folds=frozen(folds),
        reference=float(np.mean(blind_scores)),
        nearest_neighbor=nearest_neighbor,
        kriging=kriging,
        migration=migration,
        warnings=tuple(warnings),
        settings={**settings, "simulator": method.settings},
        seconds=time.perf_counter() - start,
        reliability=tuple(reliability_of(of_image, categorical) for of_image in forecasts),
        assumes=_assumptions_of(method, simulations[0]),
    )


def _scores_of_rivals(
    samples: Samples, migration: Migration, folds: np.ndarray, categorical: bool
) -> list[float]:
    """Score the nearest neighbour and kriging as the simulator is. Too few samples give NaN."""
    values = migration.values
    if len(values) < FEWEST_VALUES or values.min() == values.max():
        return [np.nan, np.nan]
    holes = Holes(migration.geometry, migration.nodes, hole_numbers(samples, migration))
    return [
        float(np.mean(np.bincount(folds, _score_guesses(guesses, values, categorical)) / np.bincount(folds)))
        for guesses in rival_guesses(holes, values, folds, categorical)
    ]


def _simulations_of(
    method: SimulatorSnapshot, site: Site, candidates: Sequence[Grid | SeveralImages | None]
) -> list[Simulation]:
    grids = [candidate for candidate in candidates if isinstance(candidate, Grid)]
    return [
        Simulation.of(method, site.for_candidate(grids, number) if grids else site, candidate, kept=1)
        for number, candidate in enumerate(candidates)
    ]


def _samples_inside_mask(domain: Domain) -> tuple[Migration, np.ndarray]:
    """Give the migration of the samples that are scored, and whether each migrated sample is among them."""
    migration = domain.variables[0].migration
    inside = domain.wanted[migration.nodes]
    outside = migration.outside + int(np.count_nonzero(~inside))
    return replace(_keeping_samples(migration, inside), outside=outside), inside


def _warn_of_shortcuts(domain: Domain, realizations: int) -> None:
    if domain.demands.groups or domain.demands.blocks:
        warn("A fold simulates only around its samples, so connections and block means were left out.")
    if realizations < FEWEST_REALIZATIONS:
        warn(
            f"{realizations} realizations give rough frequencies, and low scores. "
            f"Ask for about {USUAL_REALIZATIONS}."
        )


def _assumptions_of(method: SimulatorSnapshot, simulation: Simulation) -> str:
    """Say what the scores take for granted. The `simulation` has the settings as the site left them."""
    settled = simulation.method.settings
    turns = any(np.any(end) for end in settled.get("rotation", ()))
    has_trend = (
        len(simulation.domain.variables) > 1
        or simulation.domain.is_steered
        or method.settings.get("trend", "none") != "none"
        or settled.get("soft") is not None
    )
    return assumptions(turns, has_trend)


def _guesses_by_task(
    folded: FoldedSimulations, progress: Progress | None, executor: Executor | None
) -> Iterator[tuple[ImageFold, np.ndarray]]:
    """Simulate each fold from each image, in order."""
    numbers = itertools.product(range(len(folded.simulations)), range(folded.settings["folds"]))
    tasks = [ImageFold(image, fold) for image, fold in numbers]
    if executor is None:
        for number, task in enumerate(tasks):
            yield task, _fold_guesses(folded, task, part_of(progress, number, len(tasks)))
    else:
        yield from zip(tasks, in_order(executor, _fold_guesses, folded, tasks, progress), strict=True)


def _fold_guesses(folded: FoldedSimulations, task: ImageFold, progress: Progress | None = None) -> np.ndarray:
    """Give each realization's value at each hidden sample, for one image and one fold."""
    whole = folded.simulations[task.image]
    hidden = folded.folds == task.fold
    hidden_nodes = whole.domain.variables[0].migration.nodes[hidden]
    # Each fold has its own random numbers, and all images share them.
    seed = whole.method.settings["seed"] * folded.settings["folds"] + task.fold
    domain = _hiding_samples(whole.domain, hidden, folded.settings["margin"])
    realizations = Simulation(whole.method.changed(seed=seed), domain).realizations(None, progress)
    return np.array([realization.values[0, hidden_nodes] for realization in realizations])


def _hiding_samples(domain: Domain, hidden: np.ndarray, margin: int) -> Domain:
    """Take some samples out of a domain. Only nodes near them are wanted; the rest guide from outside."""
    variable, *further_variables = domain.variables
    is_near = np.zeros(domain.geometry.nodes, bool)
    is_near[variable.migration.nodes[hidden]] = True
    if margin:
        is_near = distance_transform_edt(~is_near.reshape(domain.geometry.shape)).ravel() <= margin
    variable = variable._replace(
        migration=_keeping_samples(variable.migration, ~hidden), usable=variable.usable[~hidden]
    )
    return replace(
        domain,
        variables=(variable, *further_variables),
        wanted=is_near & domain.wanted,
        demands=domain.demands._replace(blocks=(), groups=()),
    )


def _keeping_samples(migration: Migration, kept: np.ndarray) -> Migration:
    nodes = frozen(migration.nodes[kept])
    return replace(migration, migrated=len(nodes), nodes=nodes, values=frozen(migration.values[kept]))


def _score_guesses(guesses: np.ndarray, truth: np.ndarray, categorical: bool) -> np.ndarray:
    """Score each sample from its guesses, which are (realizations, samples).

    Categories get the quadratic score, and values minus the continuous ranked probability score.
    """
    if categorical:
        squares = sum((guesses == code).mean(axis=0) ** 2 for code in np.unique(guesses))
        return 2 * (guesses == truth).mean(axis=0) - squares - 1
    return _half_spread(np.sort(guesses, axis=0)) - np.abs(guesses - truth).mean(axis=0)


def _half_spread(ordered: np.ndarray) -> np.ndarray:
    """Give half the mean absolute difference between any two, from sorted values."""
    count = len(ordered)
    return (2 * np.arange(count) + 1 - count) @ ordered / count**2


def _blind_score(known: np.ndarray, truth: np.ndarray, categorical: bool) -> float:
    """Give the mean of `_score_guesses` with every known value as a guess, without building that table."""
    known = np.sort(known)
    below = known.searchsorted(truth)
    if categorical:
        equal = known.searchsorted(truth, "right") - below
        shares = np.unique(known, return_counts=True)[1] / len(known)
        return float(2 * np.mean(equal) / len(known) - (shares**2).sum() - 1)
    running_sums = np.append(0, known.cumsum())
    summed_gaps = truth * (2 * below - len(known)) + running_sums[-1] - 2 * running_sums[below]
    return float(_half_spread(known) - summed_gaps.mean() / len(known))
