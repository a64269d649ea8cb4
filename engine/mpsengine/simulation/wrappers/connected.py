"""Makes any simulator's realizations connect some points.

A first realization has the points as samples. If it leaves them apart, the cheapest way between them is
sought: along the middle of its own bodies where it can be, and otherwise in the directions in which the
image's bodies run furthest. That way then joins the samples of a second realization.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import ndimage

from mpsengine.data.grid import Grid
from mpsengine.data.space.geometry import Geometry
from mpsengine.runtime.threads import Headway, Task, as_part
from mpsengine.search.cheapest_way import cheapest_way, neighbour_lags
from mpsengine.simulation.plans import Plan, Realization
from mpsengine.site.domain.demands import Group
from mpsengine.site.domain.domain import Domain
from mpsengine.site.domain.hard_data import with_hard_data
from mpsengine.site.domain.placing_constraints import bodies_of, passable

OUTSIDE_COST = 6.0  # Of a node of other rock, against one at the rim of a body.
WANDERING = 0.7  # The spread of the logarithm of that cost, which bends the way.
WANDERING_NODES = 6
CHORD_STARTS, LONGEST_CHORD = 500, 24


class ConnectedPlan:
    def __init__(self, plan_on: Callable[[Domain], Plan], domain: Domain, seed: int) -> None:
        first, *others = domain.variables
        domain, image, migration = (
            replace(domain, variables=(first._replace(measured=first), *others)),
            *first[:2],
        )
        self._plan_on, self._domain, self._seed = plan_on, domain, seed
        self._rock = np.full(domain.geometry.nodes, np.nan)
        self._rock[migration.nodes] = migration.values
        for group in domain.demands.groups:
            self._rock[group.nodes] = group.code
        codes = {group.code for group in domain.demands.groups}
        self._move_costs = {code: move_costs(image, code, domain.geometry) for code in codes}
        self._first = plan_on(with_hard_data(domain, self._rock))

    def realize(self, number: int) -> Task[Realization]:
        values, first = yield from as_part(self._scout(number), 0, 2)
        if first is not None and self._are_joined(values):
            return first
        random, rock = np.random.default_rng([self._seed, number, 2]), self._rock.copy()
        for group in self._domain.demands.groups:
            for _ in self._join(group, values == group.code, rock, random):
                yield Headway(0.5)
        return (yield from as_part(self._plan_on(with_hard_data(self._domain, rock)).realize(number), 1, 2))

    def _scout(self, number: int) -> Task[tuple[np.ndarray, Realization | None]]:
        """Give the first realization's values, and itself unless its outline left the points apart."""
        task, shape = self._first.realize(number), self._domain.geometry.shape
        try:
            while True:
                headway = next(task)
                yield headway
                if headway.is_outlined and headway.sketch is not None:
                    values = headway.sketch().reshape(shape)
                    nearest = ndimage.distance_transform_edt(np.isnan(values), None, False, True)
                    values = np.where(self._domain.wanted.reshape(shape), values[tuple(nearest)], np.nan)
                    if not self._are_joined(values):
                        return values, None
        except StopIteration as end:
            return end.value.values[0].reshape(shape), end.value

    def _are_joined(self, values: np.ndarray) -> bool:
        groups = self._domain.demands.groups
        return all(np.ptp(bodies_of(values == code, corners)[nodes]) == 0 for nodes, code, corners in groups)

    def _join(
        self, group: Group, body: np.ndarray, rock: np.ndarray, random: np.random.Generator
    ) -> Task[None]:
        """Write a way between the group's nodes into `rock`."""
        depth = ndimage.uniform_filter(body.astype(np.float32), 5)
        knots = random.normal(size=np.array(body.shape) // WANDERING_NODES + 1).astype(np.float32)
        noise = ndimage.zoom(knots, np.divide(body.shape, knots.shape), order=1)
        costs = np.where(body, 1.2 - depth, OUTSIDE_COST * np.exp(WANDERING * noise) * (1 - depth))
        costs[~passable(rock, self._domain, self._domain.demands, group.code).reshape(body.shape)] = np.inf
        joined, apart = group.nodes[:1], group.nodes[1:]
        while len(apart):
            way = yield from cheapest_way(costs, self._move_costs[group.code], joined, apart, group.corners)
            if not len(way):  # An earlier group's way cuts them off, which the report will say.
                break
            joined, apart = np.union1d(joined, way), np.setdiff1d(apart, way)
        rock[joined] = group.code


def move_costs(image: Grid, code: float, geometry: Geometry) -> np.ndarray:
    """For each of `neighbour_lags`, the inverse of the steps that the category runs on for in the image."""
    inside, lags = image.values == code, neighbour_lags(geometry.size)
    nodes = np.flatnonzero(inside)
    starts = np.transpose(np.unravel_index(nodes[:: 1 + len(nodes) // CHORD_STARTS], inside.shape))
    padded = np.pad(inside, (np.array(inside.shape) > 1)[:, None] * np.array([LONGEST_CHORD] * 2))
    strides = np.array(padded.strides) * (np.array(inside.shape) > 1)
    spots, runs = (starts + LONGEST_CHORD) @ strides, np.arange(LONGEST_CHORD + 1)
    chords = [
        np.logical_and.accumulate(padded.ravel()[spots[:, None] + runs * step], axis=1).sum(axis=1).mean()
        if step
        else 1
        for step in lags[:, ::-1] @ strides
    ]
    return 1 / np.array(chords, float)
