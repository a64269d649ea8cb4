"""Deals samples into folds, simulates each, and scores it."""

import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.ndimage import distance_transform_edt

from mpsengine.data.arrays import frozen
from mpsengine.data.geometry import Geometry
from mpsengine.data.grid import Grid, distinct_names
from mpsengine.data.migration import off_grid_text
from mpsengine.data.samples import Samples
from mpsengine.errors import InputError
from mpsengine.method import settings_of
from mpsengine.simulation.direct import DirectSampling
from mpsengine.simulation.domain import Domain, checked_domain
from mpsengine.simulation.simulator import Simulator, realizations_of
from mpsengine.threads import Progress, part_of
from mpsengine.validation.scores import Scores

PAPER_SETTINGS = {"neighbors": 60, "threshold": 0.1, "fraction": 0.25, "realizations": 30}


def cross_validate(
    samples: Samples,
    images: Sequence[Grid],
    geometry: Geometry,
    simulator: Any,
    settings: dict[str, Any],
    progress: Progress | None = None,
    executor: Any = None,
) -> Scores:
    simulator = DirectSampling(**PAPER_SETTINGS) if simulator is None else simulator
    if not isinstance(simulator, Simulator):
        raise InputError(f"simulator is {simulator!r}. Pass one such as DirectSampling(realizations=30).")
    start, own, count = time.perf_counter(), settings_of(simulator), settings["folds"]
    warnings: list[str] = []
    rows = []
    for number, image in enumerate(images):
        domain = checked_domain(image, geometry, samples, None, 1)
        migration, warnings = domain.variables[0].migration, [*warnings, *domain.warnings]
        if not migration.migrated:
            raise InputError(off_grid_text(samples, migration))
        folds = deal(migration.values, count, settings["seed"])
        rows.append(row := np.empty(len(folds)))
        for fold in range(count):
            hidden = folds == fold
            # Each fold has its own random numbers, and all images share them.
            plan = simulator._plan(
                _hiding(domain, hidden, settings["margin"]), own | {"seed": own["seed"] * count + fold}
            )
            report = part_of(progress, number * count + fold, len(images) * count)
            made = realizations_of(plan, own["realizations"], executor, report)
            guesses = np.array([each.values[0, migration.nodes[hidden]] for each in made])
            row[hidden] = score_guesses(guesses, migration.values[hidden], image.categorical)
    if own["realizations"] < 10:
        warnings.append(
            f"{own['realizations']} realizations give rough frequencies, and low scores. Ask for about 30."
        )
    by_fold = np.array([np.bincount(folds, row) / np.bincount(folds) for row in rows])
    values, categorical = migration.values, images[0].categorical
    blind = [_blind_score(values[folds != fold], values[folds == fold], categorical) for fold in range(count)]
    return Scores(
        images=tuple(images),
        names=distinct_names(images),
        score=frozen(by_fold.mean(axis=1)),
        error=frozen(by_fold.std(axis=1, ddof=1) / np.sqrt(count)),
        fold_scores=frozen(by_fold),
        sample_scores=frozen(np.array(rows)),
        folds=frozen(folds),
        reference=float(np.mean(blind)),
        migration=migration,
        warnings=tuple(dict.fromkeys(warnings)),
        settings=settings | {"simulator": own},
        seconds=time.perf_counter() - start,
    )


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
    nodes, values = migration.nodes[~hidden], migration.values[~hidden]
    kept = replace(migration, migrated=len(nodes), nodes=nodes, values=values)
    variable = variable._replace(migration=kept, usable=variable.usable[~hidden])
    return replace(domain, variables=(variable,), wanted=wanted)
