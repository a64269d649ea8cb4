"""Makes any simulator follow a scattered survey: each realization draws the rock there, as samples."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import ndimage
from scipy.special import ndtr

from mpsengine.runtime.threads import Task
from mpsengine.simulation.plans import Plan, Realization
from mpsengine.site.domain.domain import Domain, SampleImage
from mpsengine.site.domain.hard_data import with_hard_data
from mpsengine.site.domain.image_levels import image_levels

# In the bodies' widths. Draws that are this far apart are independent, and nearer ones tend to agree, so
# that two points in one body do not call for a contact between them.
DRAW_REACH = 1.5
WIDTH_WITH_NO_IMAGE = 4  # In nodes.


class SurveyedPlan:
    """Over many realizations, each point has each rock as often as it states. A sample overrules a point."""

    def __init__(self, plan_on: Callable[[Domain], Plan], domain: Domain, seed: int) -> None:
        assert domain.soft_points is not None
        first, *others = domain.variables
        self._plan_on = plan_on
        self._seed = seed
        variables = first._replace(measured=first.measured or first), *others
        self._domain = replace(domain, variables=variables, soft_points=None)
        nodes, chances = domain.soft_points
        if domain.demands.allowed is not None:
            chances = (chances + 1e-9) * domain.demands.allowed[nodes]
        is_free = ~np.isin(nodes, first.migration.nodes)
        self._nodes = nodes[is_free]
        self._thresholds = (chances.cumsum(axis=1) / chances.sum(axis=1, keepdims=True))[is_free, :-1]
        widths = np.full(3, WIDTH_WITH_NO_IMAGE)
        if not isinstance(first.image, SampleImage):
            widths = image_levels([first.image]).widths
        self._window = np.clip(np.rint(DRAW_REACH * widths), 1, domain.geometry.size).astype(int)[::-1]
        self._first = self._plan_of(0)  # Whatever it refuses is refused now.

    def realize(self, number: int) -> Task[Realization]:
        return (self._first if number == 0 else self._plan_of(number)).realize(number)

    def _plan_of(self, number: int) -> Plan:
        geometry = self._domain.geometry
        first = self._domain.variables[0]
        noise = np.random.default_rng([self._seed, number, 3]).standard_normal(geometry.shape, np.float32)
        means = ndimage.uniform_filter(noise, self._window.tolist(), mode="wrap").ravel()[self._nodes]
        even_draws = ndtr(means * np.sqrt(self._window.prod()))
        rock = np.full(geometry.nodes, np.nan)
        rock[first.migration.nodes] = first.migration.values
        rock[self._nodes] = first.image.categories[(even_draws[:, None] >= self._thresholds).sum(axis=1)]
        return self._plan_on(with_hard_data(self._domain, rock))
