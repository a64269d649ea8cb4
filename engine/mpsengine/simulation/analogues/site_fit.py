"""Fits each training image of a domain to its samples, once for the same inputs, and weighs them."""

import threading
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from cachetools import LRUCache, cached
from scipy.special import softmax

from mpsengine.data.content import content_key
from mpsengine.data.grid import Grid
from mpsengine.simulation.analogues.image_fit import NO_FREEDOM, Freedom, ImageFit
from mpsengine.simulation.analogues.samples import FittingSamples
from mpsengine.site.domain.domain import Domain, SampleImage

# An analogue's chances are rough, so its log score counts for only this share in its weight.
WEIGHT_TEMPER = 0.6
PLAIN_COST = 1.5  # As `ShapeFit.cost`, for choosing the range with no image.


class Lead(NamedTuple):
    """By how much one candidate predicts the samples better than another, in log score."""

    gain: float
    error: float  # its standard error

    @property
    def reversed(self) -> "Lead":
        return Lead(-self.gain, self.error)

    def exceeds(self, errors: float, least: float) -> bool:
        """Whether it is over so many standard errors, and over a least gain."""
        return self.gain > max(errors * self.error, least)


@dataclass(frozen=True, eq=False)
class SiteFit:
    """The fit of a domain's image, or of each of its scenarios."""

    samples: FittingSamples
    fits: tuple[ImageFit, ...]
    stated_weights: tuple[float, ...] | None

    @cached_property
    def without_image(self) -> ImageFit:
        samples = self.samples
        values = np.union1d(samples.categories, samples.values) if samples.categorical else samples.values
        image = SampleImage(np.append(values, np.nan)[None], categorical=samples.categorical)
        return ImageFit(samples, (image,), Freedom())

    @cached_property
    def as_given(self) -> tuple[ImageFit, ...]:
        return tuple(replace(fit, freedom=NO_FREEDOM) for fit in self.fits)

    @cached_property
    def weights(self) -> np.ndarray:
        """The chance of drawing each image: as stated, or by how well it predicts the samples."""
        if self.stated_weights is not None:
            return np.divide(self.stated_weights, sum(self.stated_weights))
        return self.weights_of(self.fits)

    def weights_of(self, fits: Sequence[ImageFit]) -> np.ndarray:
        if len(fits) == 1 or self.samples.too_little_for_images:
            return np.full(len(fits), 1 / len(fits))
        return np.asarray(softmax([WEIGHT_TEMPER * self.lead_of(fit, fits[0]).gain for fit in fits]))

    def lead_of(self, fit: ImageFit, rival: ImageFit) -> Lead:
        evidence = self.samples.evidence
        gains = fit.log_scores - rival.log_scores
        # Samples above each other tell the same. The scores down the holes are tempered already.
        repeats = np.where(np.arange(len(gains)) < len(evidence.in_layers.counts), evidence.repeats, 1)
        costs = [candidate.shape.cost if candidate.has_image else PLAIN_COST for candidate in (fit, rival)]
        gain = (gains / repeats).sum() - costs[0] + costs[1]
        return Lead(float(gain), float(np.sqrt((gains**2 / repeats).sum())))

    def skill_of(self, fit: ImageFit) -> float:
        """Give 1 less the squared error of its chances, over that of guessing the proportions."""
        samples = self.samples
        if samples.too_little_for_images:
            return np.nan
        truth = np.eye(len(samples.class_shares))[samples.classes[samples.evidence.in_layers.scored]]
        return float(1 - ((fit.chances - truth) ** 2).sum() / ((samples.class_shares - truth) ** 2).sum())


def site_fit(domain: Domain, freedom: Freedom) -> SiteFit:
    """Fit a domain's own image, or each of its scenarios."""
    first, *others = (variable.image for variable in domain.variables)
    scenarios = domain.scenarios
    if scenarios is None:
        return fit_candidates(domain, [(first, *others)], freedom, None)
    candidates = []
    for number, image in enumerate(scenarios.images):
        nz, ny, _ = image.geometry.shape
        parts = [
            Grid(
                other.values[:nz, :ny, scenarios.columns == number],
                image.geometry,
                other.name,
                other.categorical,
                other.labels,
            )
            for other in others
        ]
        candidates.append((image, *parts))
    return fit_candidates(domain, candidates, freedom, scenarios.weights)


def _key_of(
    domain: Domain,
    candidates: Sequence[tuple[Grid, ...]],
    freedom: Freedom,
    weights: tuple[float, ...] | None,
) -> Hashable:
    migrations = [(variable.measured or variable).migration for variable in domain.variables]
    samples = [(migration.nodes, migration.values) for migration in migrations]
    return content_key([samples, domain.geometry, domain.wanted, candidates]), freedom, weights


@cached(LRUCache(maxsize=8), _key_of, threading.Lock())
def fit_candidates(
    domain: Domain,
    candidates: Sequence[tuple[Grid, ...]],
    freedom: Freedom,
    weights: tuple[float, ...] | None,
) -> SiteFit:
    """Fit some images to a domain's samples. A candidate is an image, and any further variables on it."""
    categories = np.unique(np.concatenate([image.categories for image, *_ in candidates]))
    samples = FittingSamples(domain, categories)
    return SiteFit(samples, tuple(ImageFit(samples, grids, freedom) for grids in candidates), weights)
