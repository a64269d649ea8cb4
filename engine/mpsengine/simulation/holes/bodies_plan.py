"""Makes the simulation of bodies ready: the fit, the chances, and whatever steers those."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from mpsengine.core.errors import InputError, warn
from mpsengine.fitting.variogram_models import as_variogram_models
from mpsengine.runtime.threads import Task
from mpsengine.simulation.holes.bodies import BodyDrawing
from mpsengine.simulation.holes.body_fit import BodyFit, body_fit
from mpsengine.simulation.holes.logged import Logged
from mpsengine.simulation.plans import Realization
from mpsengine.simulation.steering.tally import ShareTally
from mpsengine.simulation.steering.targets import StatedShares, StatedTargets, target_proportions
from mpsengine.site.domain.domain import Domain
from mpsengine.site.domain.hard_data import LoneVariable


@dataclass(frozen=True)
class BodiesSettings:
    """The parameters of `Bodies` that its plan reads."""

    seed: int
    stretch: float
    variogram: str | None
    proportions: StatedShares | None


def fit_of_bodies(domain: Domain, stretch: float, variogram: str | None) -> BodyFit:
    stated = None
    if variogram is not None:
        stated, *others = as_variogram_models(variogram)
        if others:
            raise InputError(f"variogram has {len(others) + 1} models. Give one, which all the rocks share.")
    return body_fit(Logged.measured(domain), stretch, stated)


class BodiesPlan:
    """The drawing of the bodies, and the shares that they are to have."""

    def __init__(self, domain: Domain, settings: BodiesSettings) -> None:
        self._variable = variable = LoneVariable(domain)
        self._seed = settings.seed
        fit = fit_of_bodies(domain, settings.stretch, settings.variogram)
        if fit.variogram.caution:
            warn(fit.variogram.caution)
        self._report = {"variogram": str(fit.model)}
        self._drawing = BodyDrawing(fit, Logged.guiding(domain), domain)
        if domain.demands.steers:
            self._drawing.chances = _steered(self._drawing.chances, fit, domain)

        is_stated = settings.proportions is not None
        self._counted = np.flatnonzero(variable.empty & (is_stated | ~domain.has_local_shares))
        self._targets = None
        if domain.drawn_shares is not None and domain.mean_shares is not None:
            self._targets = self._drawing.strayed_shares(
                self._counted, domain.drawn_shares, domain.mean_shares
            )
        elif is_stated:
            targets = target_proportions(
                variable, StatedTargets(settings.proportions, "samples", "none", None)
            )
            if len(targets) > 1:
                raise InputError(
                    "Bodies take one set of proportions. For a vertical curve, use LocalProportions."
                )
            self._targets = ShareTally.of(domain, variable, targets.shape, is_stated).targets_to_fill(
                targets
            )[0]

    def realize(self, number: int) -> Task[Realization]:
        random = np.random.default_rng([self._seed, number])
        classes = yield from self._drawing.classes(random, self._counted, self._targets)
        return drawn_at_once(self._variable, classes, self._report)


def drawn_at_once(
    variable: LoneVariable, classes: np.ndarray, report: Mapping[str, float | str]
) -> Realization:
    """Make a realization of a class for every node."""
    return Realization(
        values=variable.finished(variable.image.categories[classes[variable.empty]]),
        source=variable.unset(),
        step=np.where(variable.empty, np.int32(0), np.int32(-1)),
        report=report,
    )


def _steered(chances: np.ndarray, fit: BodyFit, domain: Domain) -> np.ndarray:
    """Put local shares in the place of the trend, by Bayes's rule, and rule out what bounds do."""
    demands = domain.demands
    if demands.shares is not None:
        chances = chances * np.nan_to_num(demands.shares.T / fit.trend_at_nodes(), nan=1)
    if demands.allowed is not None:
        chances = (chances + 1e-12) * demands.allowed.T
    return np.asarray(chances)
