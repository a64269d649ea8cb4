"""What the samples say of each property in each rock: its histogram, its variogram, and its ties.

A property's normal score is a sum of independent *factors*: its own, and those of the properties before it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice
from mpsengine.core.wording import listed
from mpsengine.fitting.holes import Holes
from mpsengine.fitting.sample_variograms import SampleVariogram, fit_sample_variogram, unseen_variogram
from mpsengine.fitting.variogram_fitting import FEWEST_VALUES
from mpsengine.fitting.variogram_models import Structure, VariogramModel
from mpsengine.properties.assays import Assays, RockAssays
from mpsengine.properties.ground import Ground
from mpsengine.properties.ties import loadings_by_rock
from mpsengine.simulation.covariance.normal_scores import NormalScores

FEWEST_OWN = 20  # Cells with a sample, for a rock to have a histogram and a variogram of its own.
BETWEEN_ROCKS = 0.5  # The share of the variance of all the rocks' scores that is taken to lie between them.
MOST_DOUBT = 0.7  # Of a mean, in standard deviations.
MOST_PAIRED = 300  # The samples from which that is found.
LEAST_NUGGET = 0.004  # An exponential model with less has met values that may be smoother than it can be.


class Law(NamedTuple):
    """One property in one rock."""

    histogram: NormalScores
    model: VariogramModel  # of its own factor
    holes: Holes
    scores: np.ndarray  # at those holes' nodes
    loadings: np.ndarray  # of its score on each factor, up to its own
    mean: float = 0.0  # of its own factor
    doubt: float = 0.0  # about that mean


def fitted_laws(
    properties: Sequence[Assays], ground: Ground, stated_model: VariogramModel | None
) -> list[list[Law]]:
    """Give each rock's law for each property."""
    rocks = range(len(ground.model.codes))
    laws: list[list[Law]] = [[] for _ in rocks]
    factors: list[list[pd.Series]] = [[] for _ in rocks]  # Of those laws, by node.
    ties = loadings_by_rock(properties, len(rocks), FEWEST_OWN)
    for number, assays in enumerate(properties):
        pooled = _pooled(assays)
        if len(pooled.values) < FEWEST_VALUES:
            raise InputError(
                f"{assays.name} has samples in only {len(pooled.values)} of the model's cells. Give "
                f"{FEWEST_VALUES} or more, or state a value or a range for each rock."
            )
        counts = [len(own.values) for own in assays.by_rock]
        richest = int(np.argmax(counts))
        lent_model = stated_model
        unseen, borrowing = [], []
        for rock in sorted(rocks, key=lambda rock: rock != richest):  # That one lends its variogram.
            own = assays.by_rock[rock]
            borrows = counts[rock] < FEWEST_OWN
            source = pooled if borrows else own
            histogram = NormalScores(source.values, source.weights)
            scores = histogram.scores(own.values)
            loadings = ties[rock][number, : number + 1]
            factor = _own_factor(scores, own.holes, loadings, factors[rock])
            model = lent_model if borrows else stated_model
            if model is None:
                variogram = _variogram_of(own.holes, factor)
                model = variogram.model
                if variogram.span is not None and ground.rock_nodes[rock].size and np.ptp(own.values):
                    unseen.append(ground.name_of(rock))
            lent_model = lent_model or model
            law = Law(histogram, model, own.holes, scores, loadings)
            if borrows:
                law = _borrowed(law, factor)
                factor = _own_factor(scores, own.holes, law.loadings, factors[rock])
                if ground.rock_nodes[rock].size:
                    borrowing.append(f"{ground.name_of(rock)} ({counts[rock]})")
            else:
                law = law._replace(doubt=_doubt_of_mean(own, model))
            laws[rock].append(law)
            factors[rock].append(pd.Series(factor, own.holes.nodes))
        _warn_of_guesses(assays.name, borrowing, unseen)
    return laws


def _pooled(assays: Assays) -> RockAssays:
    """Join all the rocks' values and weights. Its holes are the first rock's, and are not to be used."""
    values = np.concatenate([own.values for own in assays.by_rock])
    weights = np.concatenate([own.weights for own in assays.by_rock])
    return RockAssays(assays.by_rock[0].holes, values, weights)


def _own_factor(
    scores: np.ndarray, holes: Holes, loadings: np.ndarray, earlier: Sequence[pd.Series]
) -> np.ndarray:
    """Take out of some scores what the earlier properties explain. One that was not sampled counts as 0."""
    explained = np.zeros(len(scores))
    for number, factor in enumerate(earlier):
        explained += loadings[number] * factor.reindex(holes.nodes, fill_value=0)
    return np.asarray((scores - explained) / loadings[-1])


def _variogram_of(holes: Holes, factor: np.ndarray) -> SampleVariogram:
    if len(factor) >= FEWEST_VALUES and holes.count > 1 and np.ptp(factor):
        residuals = (factor - factor.mean())[:, None]
        rough = fit_sample_variogram(holes, residuals, ("exponential",))
        if sum(part.sill for part in rough.model if part.shape == "nugget") > LEAST_NUGGET:
            return rough
        return fit_sample_variogram(holes, residuals, ("exponential", "gaussian"))
    layers = 4 * holes.geometry.spacing[2]
    return unseen_variogram(VariogramModel([Structure("exponential", 1.0, (1.0, 1.0, layers))]), holes)


def _borrowed(law: Law, factor: np.ndarray) -> Law:
    """Let a rock's few samples move it within the histogram of all the rocks. Each hole counts once."""
    within = 1 - BETWEEN_ROCKS
    precision = 1 / BETWEEN_ROCKS + law.holes.count / within
    mean = law.holes.count / within * factor.sum() / max(len(factor), 1) / precision
    loadings = law.loadings * np.sqrt(within)
    return law._replace(loadings=loadings, mean=mean / np.sqrt(within), doubt=(precision * within) ** -0.5)


def _doubt_of_mean(own: RockAssays, model: VariogramModel) -> float:
    """Give the standard error of the samples' weighted mean, under their variogram."""
    chosen = np.random.default_rng(0).permutation(len(own.values))[:MOST_PAIRED]
    points = own.holes.points[chosen].astype(np.float32)
    correlations = model.correlation(*np.moveaxis(points[:, None] - points, -1, 0))
    pair_weights = np.outer(own.weights[chosen], own.weights[chosen]) * ~np.eye(len(chosen), dtype=bool)
    of_pairs = np.average(correlations, weights=pair_weights)
    alone = ((own.weights / own.weights.sum()) ** 2).sum()
    return float(min(np.sqrt(alone + (1 - alone) * of_pairs), MOST_DOUBT))


def _warn_of_guesses(name: str, borrowing: Sequence[str], unseen: Sequence[str]) -> None:
    if borrowing:
        warn(
            f"Under {FEWEST_OWN} cells have a sample of {name} in {listed(borrowing)}, so the histogram "
            "there is borrowed from all the rocks, and the variogram from the best sampled."
        )
    if unseen:
        warn(
            f"The holes are too far apart to show the range of {name} in {listed(unseen)}, so it is taken "
            "to be less than their spacing." + advice("If you know it, {give} {}.", "variogram")
        )
