"""What shuts places of the image to a node: its bounds, its zone or section, and its trends."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.core.messages import named
from mpsengine.search.gates import NO_GATES, Gate, Gates, joined_gates, part_planes, range_gates
from mpsengine.search.search_image import SearchImage
from mpsengine.search.transformed_events import NO_THRESHOLDS
from mpsengine.simulation.direct.plan_settings import DirectSettings
from mpsengine.simulation.steering.bound_gates import bound_gates
from mpsengine.site.domain.domain import Domain, Variable
from mpsengine.site.domain.image_levels import levels_of

ROUNDING = 1e-6  # Of a level, in single precision.


class GatingTrend(NamedTuple):
    """A variable that shuts the places where it differs by more than its threshold."""

    variable: Variable
    threshold: float


class VariableRoles(NamedTuple):
    """Which variables are compared in the data event, and which only shut places."""

    domain: Domain  # with the compared variables alone
    settings: DirectSettings  # with the threshold and the weights that go with those
    thresholds: np.ndarray  # of the compared variables, if there are several and each has its own
    trends: list[GatingTrend]


def variable_roles(domain: Domain, settings: DirectSettings) -> VariableRoles:
    """Take out of the event each further variable that has a threshold, and is known at the node itself."""
    if settings.variable_thresholds is None:
        return VariableRoles(domain, settings, NO_THRESHOLDS, trends=[])
    thresholds = _one_a_variable(settings.variable_thresholds, len(domain.variables))
    compared = []
    trends = []
    for number, variable in enumerate(domain.variables):
        if number > 0 and settings.auxiliary_neighbors == 1 and variable.fills(domain.wanted):
            trends.append(GatingTrend(variable, thresholds[number]))
        else:
            compared.append(number)

    weights = settings.variable_weights
    if weights is not None and len(weights) == len(domain.variables):
        weights = tuple(weights[number] for number in compared)
    # A lone variable's threshold is the event's. Of several, only what is beyond each one's own counts.
    is_lone = len(compared) == 1
    threshold = float(thresholds[0]) if is_lone else 0.0
    return VariableRoles(
        domain=replace(domain, variables=tuple(domain.variables[number] for number in compared)),
        settings=replace(settings, threshold=threshold, variable_weights=weights),
        thresholds=NO_THRESHOLDS if is_lone else thresholds[compared],
        trends=trends,
    )


class SiteGates:
    """The gates of a site. With a `section`, every node takes from the section of that number."""

    def __init__(
        self, domain: Domain, image: SearchImage, trends: list[GatingTrend], section: int | None = None
    ) -> None:
        self._parts = domain.parts
        self._section = section
        self._nodes = domain.geometry.nodes
        self._bounds = bound_gates(domain, image)
        self._trends = [gate for trend in trends for gate in _trend_gates(trend, image, self._nodes)]
        self._part_planes = NO_GATES.planes
        if domain.parts is not None:
            part_numbers = np.broadcast_to(domain.parts.columns, domain.variables[0].image.geometry.shape)
            self._part_planes = part_planes(image, part_numbers)

    def draw(self, random: np.random.Generator) -> Gates:
        """Give one realization's gates. Where zones blend, each node's zone is drawn at random."""
        if self._parts is None:
            return joined_gates(self._bounds, self._trends)
        parts = self._parts.drawn(random) if self._section is None else np.full(self._nodes, self._section)
        return joined_gates(self._bounds, [Gate(self._part_planes, parts), *self._trends])


def _one_a_variable(thresholds: float | tuple[float, ...], count: int) -> np.ndarray:
    if isinstance(thresholds, tuple) and len(thresholds) != count:
        raise InputError(
            named("variable_thresholds")
            + f" needs one number a variable, so {count} and not {len(thresholds)}."
        )
    return np.full(count, thresholds, float)


def _trend_gates(trend: GatingTrend, search_image: SearchImage, nodes: int) -> list[Gate]:
    variable = trend.variable
    image = variable.image
    wanted = np.full(nodes, np.nan)
    known_nodes = variable.migration.nodes[variable.usable]
    wanted[known_nodes] = levels_of(image, variable.migration.values[variable.usable])
    if trend.threshold >= 1:
        reach = np.inf
    elif image.categorical:
        reach = ROUNDING
    else:
        reach = trend.threshold + ROUNDING
    return range_gates(search_image, levels_of(image, image.values), wanted - reach, wanted + reach)
