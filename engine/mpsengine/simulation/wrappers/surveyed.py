"""Makes any simulator follow a survey: each realization draws the rock there, as samples."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import ndimage
from scipy.special import ndtr

from mpsengine.runtime.threads import Task
from mpsengine.simulation.plans import Plan, Realization
from mpsengine.site.domain.demands import SoftPoints
from mpsengine.site.domain.domain import Domain
from mpsengine.site.domain.hard_data import samples_on_grid, with_hard_data, with_measured_kept
from mpsengine.site.domain.survey_spacing import surveyed_widths

# In the bodies' widths. Draws that are this far apart are independent, and nearer ones tend to agree, so
# that two points in one body do not call for a contact between them.
DRAW_REACH = 1.5
LATTICE_STEP = 0.6  # In the bodies' widths. A closer lattice follows the survey better, and the image less.
LEAST_STEPS = (2, 2, 1)  # In nodes along x, y and z.


class SurveyedPlan:
    """Over many realizations, each point has each rock as often as it states. A sample overrules a point.

    The points are those of a scattered survey, and if the domain `is_surveyed`, a lattice that shifts with
    each realization.
    """

    def __init__(self, plan_on: Callable[[Domain], Plan], domain: Domain, seed: int) -> None:
        self._plan_on = plan_on
        self._seed = seed
        self._domain = domain
        widths = surveyed_widths(domain.variables[0].image)
        self._window = np.clip(np.rint(DRAW_REACH * widths), 1, domain.geometry.size).astype(int)[::-1]
        self._steps = np.maximum(np.rint(LATTICE_STEP * widths), LEAST_STEPS).astype(int)[::-1]
        self._first = self._plan_of(0)  # Whatever it refuses is refused now.

    def realize(self, number: int) -> Task[Realization]:
        return (self._first if number == 0 else self._plan_of(number)).realize(number)

    def _plan_of(self, number: int) -> Plan:
        domain = self._domain
        random = np.random.default_rng([self._seed, number, 3])
        noise = random.standard_normal(domain.geometry.shape, np.float32)
        means = ndimage.uniform_filter(noise, self._window.tolist(), mode="wrap").ravel()
        rock = samples_on_grid(domain.variables[0])
        for points in domain.soft_points, self._lattice(random):
            if points is None:
                continue
            is_free = np.isnan(rock[points.nodes])
            nodes, chances = points.nodes[is_free], points.chances[is_free]
            if domain.demands.allowed is not None:
                chances = (chances + 1e-9) * domain.demands.allowed[nodes]
            thresholds = (chances.cumsum(axis=1) / chances.sum(axis=1, keepdims=True))[:, :-1]
            even_draws = ndtr(means[nodes] * np.sqrt(self._window.prod()))
            rock[nodes] = domain.variables[0].image.categories[
                (even_draws[:, None] >= thresholds).sum(axis=1)
            ]
        drawn = replace(with_measured_kept(domain), soft_points=None, is_surveyed=False)
        return self._plan_on(with_hard_data(drawn, rock))

    def _lattice(self, random: np.random.Generator) -> SoftPoints | None:
        """Its points keep clear of the samples and the soft points, which know their surroundings better."""
        domain = self._domain
        if not domain.is_surveyed or domain.demands.shares is None:
            return None
        is_taken = np.zeros(domain.geometry.shape, bool)
        is_taken.flat[domain.variables[0].migration.nodes] = True
        if domain.soft_points is not None:
            is_taken.flat[domain.soft_points.nodes] = True
        is_clear = ~ndimage.maximum_filter(is_taken, (2 * self._steps - 1).tolist())
        on_lattice = np.zeros_like(is_taken)
        on_lattice[tuple(slice(random.integers(step), None, step) for step in self._steps)] = True
        nodes = np.flatnonzero((on_lattice & is_clear).ravel() & domain.has_local_shares)
        return SoftPoints(nodes, domain.demands.shares[nodes])
