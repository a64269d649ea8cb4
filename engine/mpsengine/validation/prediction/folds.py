"""Simulates each fold of the samples from the others, and scores it."""

import itertools
import time
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import distance_transform_edt

from mpsengine.core.arrays import frozen
from mpsengine.core.errors import InputError
from mpsengine.core.method import Snapshot, settings_of
from mpsengine.core.parameters import Value
from mpsengine.core.wording import assumptions
from mpsengine.data.grid import Grid, distinct_names
from mpsengine.data.migration import Migration
from mpsengine.data.tables.as_samples import as_samples
from mpsengine.runtime.executors import Executor, in_order
from mpsengine.runtime.threads import Progress, part_of
from mpsengine.simulation.direct.method import DirectSampling
from mpsengine.simulation.runner import Simulation
from mpsengine.simulation.simulator import Simulator
from mpsengine.site.domain.domain import Domain
from mpsengine.site.site import Site
from mpsengine.site.statements.mosaics import Sections, Zones
from mpsengine.validation.prediction.dealing import folds_and_groups, settled_folds
from mpsengine.validation.prediction.reliability import Forecast, reliability_of
from mpsengine.validation.prediction.scores import Scores
from mpsengine.validation.settings import CrossValidationSettings

USUAL_REALIZATIONS = 30


class Trial(NamedTuple):
    simulations: list[Simulation]  # one for each image, with all the samples
    folds: np.ndarray  # for each migrated sample, or -1 if it is outside the mask and so is never hidden
    settings: CrossValidationSettings


def usual_simulator(**settings: Value) -> DirectSampling:
    """Its other settings come from each image, and from the samples."""
    return DirectSampling(**{"realizations": USUAL_REALIZATIONS} | settings)


def cross_validate(
    site: Site,
    candidates: Sequence[Grid | Zones | Sections | None],
    simulator: Simulator | None,
    settings: CrossValidationSettings,
    progress: Progress | None = None,
    executor: Executor | None = None,
) -> Scores:
    simulator = usual_simulator() if simulator is None else simulator
    if not isinstance(simulator, Simulator):
        raise InputError(f"simulator is {simulator!r}. Pass one such as DirectSampling(realizations=30).")
    start, own = time.perf_counter(), settings_of(simulator)
    samples, grids = as_samples(site.samples), [image for image in candidates if isinstance(image, Grid)]
    simulations = [
        Simulation.of(
            Snapshot.of(simulator), site.for_candidate(grids, number) if grids else site, image, kept=1
        )
        for number, image in enumerate(candidates)
    ]
    domains = [each.domain for each in simulations]
    images = [
        each if isinstance(each, Grid) else domain.variables[0].image
        for each, domain in zip(candidates, domains, strict=True)
    ]
    migration = domains[0].variables[0].migration
    inside = domains[0].wanted[migration.nodes]
    migration = replace(_only(migration, inside), outside=migration.outside + int(np.count_nonzero(~inside)))
    settings, notes = settled_folds(samples, migration, settings)
    count = settings["folds"]
    (folds, groups), every_fold = folds_and_groups(samples, migration, settings), np.full(len(inside), -1)
    every_fold[inside] = folds
    trial = Trial(simulations, every_fold, settings)
    pieces = list(itertools.product(range(len(images)), range(count)))
    guessed: Iterable[np.ndarray]
    if executor is None:
        guessed = (
            _fold_guesses(trial, piece, part_of(progress, at, len(pieces))) for at, piece in enumerate(pieces)
        )
    else:
        guessed = in_order(executor, _fold_guesses, trial, pieces, progress)
    rows = np.empty((len(images), len(folds)))
    values, categorical, forecasts = (
        migration.values,
        images[0].categorical,
        [list[Forecast]() for _ in images],
    )
    for (number, fold), guesses in zip(pieces, guessed, strict=True):
        hidden = folds == fold
        rows[number, hidden] = score_guesses(guesses, values[hidden], categorical)
        forecasts[number].append(Forecast(guesses, values[hidden], values[~hidden], groups[hidden]))
    warnings = [*(message for domain in domains for message in domain.warnings), *notes]
    if domains[0].demands.groups or domains[0].demands.blocks:
        warnings.append(
            "A fold simulates only around its samples, so connections and block means were left out."
        )
    if own["realizations"] < 10:
        warnings.append(
            f"{own['realizations']} realizations give rough frequencies, and low scores. Ask for about 30."
        )
    by_fold = np.array([np.bincount(folds, row) / np.bincount(folds) for row in rows])
    blind = [_blind_score(values[folds != fold], values[folds == fold], categorical) for fold in range(count)]
    return Scores(
        images=tuple(images),
        names=distinct_names(images),
        score=frozen(by_fold.mean(axis=1)),
        error=frozen(by_fold.std(axis=1, ddof=1) / np.sqrt(count)),
        fold_scores=frozen(by_fold),
        sample_scores=frozen(rows),
        folds=frozen(folds),
        reference=float(np.mean(blind)),
        migration=migration,
        warnings=tuple(dict.fromkeys(warnings)),
        settings={**settings, "simulator": own},
        seconds=time.perf_counter() - start,
        reliability=tuple(reliability_of(each, categorical) for each in forecasts),
        assumes=assumptions(
            any(np.any(end) for end in simulations[0].method.settings.get("rotation", ())),
            len(domains[0].variables) > 1
            or domains[0].is_steered
            or own.get("trend", "none") != "none"
            or simulations[0].method.settings.get("soft") is not None,
        ),
    )


def _fold_guesses(trial: Trial, piece: tuple[int, int], progress: Progress | None = None) -> np.ndarray:
    """For an image and a fold, each realization's value at each hidden sample."""
    number, fold = piece
    whole, hidden = trial.simulations[number], trial.folds == fold
    migration = whole.domain.variables[0].migration
    # Each fold has its own random numbers, and all images share them.
    method = whole.method.changed(seed=whole.method.settings["seed"] * trial.settings["folds"] + fold)
    made = Simulation(method, _hiding(whole.domain, hidden, trial.settings["margin"])).realizations(
        None, progress
    )
    return np.array([each.values[0, migration.nodes[hidden]] for each in made])


def score_guesses(guesses: np.ndarray, truth: np.ndarray, categorical: bool) -> np.ndarray:
    """From (realizations, samples), a score for each sample."""
    if categorical:
        squares = sum((guesses == code).mean(axis=0) ** 2 for code in np.unique(guesses))
        return 2 * (guesses == truth).mean(axis=0) - squares - 1
    return _half_spread(np.sort(guesses, axis=0)) - np.abs(guesses - truth).mean(axis=0)


def _half_spread(ordered: np.ndarray) -> np.ndarray:
    """Half the mean absolute difference between any two, from sorted values."""
    count = len(ordered)
    return (2 * np.arange(count) + 1 - count) @ ordered / count**2


def _blind_score(known: np.ndarray, truth: np.ndarray, categorical: bool) -> float:
    """The mean of `score_guesses` with every known value as a guess, without building that table."""
    known = np.sort(known)
    below, up_to = known.searchsorted(truth), known.searchsorted(truth, "right")
    if categorical:
        shares = np.unique(known, return_counts=True)[1] / len(known)
        return float(2 * np.mean(up_to - below) / len(known) - (shares**2).sum() - 1)
    sums = np.append(0, known.cumsum())
    gaps = truth * (2 * below - len(known)) + sums[-1] - 2 * sums[below]
    return float(_half_spread(known) - gaps.mean() / len(known))


def _hiding(domain: Domain, hidden: np.ndarray, margin: int) -> Domain:
    """Without some samples. Only nodes near those are wanted; the rest guide from outside the mask."""
    variable = domain.variables[0]
    migration, wanted = variable.migration, np.zeros(domain.geometry.nodes, bool)
    wanted[migration.nodes[hidden]] = True
    if margin:
        wanted = distance_transform_edt(~wanted.reshape(domain.geometry.shape)).ravel() <= margin
    variable = variable._replace(migration=_only(migration, ~hidden), usable=variable.usable[~hidden])
    variables, demands = (variable, *domain.variables[1:]), domain.demands._replace(blocks=(), groups=())
    return replace(domain, variables=variables, wanted=wanted & domain.wanted, demands=demands)


def _only(migration: Migration, kept: np.ndarray) -> Migration:
    nodes, values = frozen(migration.nodes[kept]), frozen(migration.values[kept])
    return replace(migration, migrated=len(nodes), nodes=nodes, values=values)
