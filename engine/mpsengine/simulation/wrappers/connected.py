"""Makes any simulator's realizations connect some points.

A first realization has the points as samples. If it leaves them apart, the cheapest way between them is
sought: along the middle of its own bodies where it can be, and otherwise in the directions in which the
image's bodies run furthest. That way then joins the samples of a second realization.
"""

from collections.abc import Callable

import numpy as np
from scipy import ndimage

from mpsengine.data.grid import Grid
from mpsengine.data.space.geometry import Geometry
from mpsengine.runtime.threads import Headway, Task, as_part
from mpsengine.search.cheapest_way import cheapest_way, neighbour_lags
from mpsengine.simulation.plans import Plan, Realization
from mpsengine.site.domain.demands import ConnectedNodes
from mpsengine.site.domain.domain import Domain
from mpsengine.site.domain.hard_data import samples_on_grid, with_hard_data, with_measured_kept
from mpsengine.site.domain.placing_constraints import bodies_of, passable

OUTSIDE_COST = 6.0  # Of a node of other rock, against one at the rim of a body.
WANDERING = 0.7  # The spread of the logarithm of that cost, which bends the way.
WANDERING_NODES = 6  # Between the independent draws of that cost. More of them give longer bends.
DEPTH_WINDOW = 5  # A node's depth in a body is the body's share of a box with sides of this many nodes.
# How far a category runs on is measured from about this many of the image's nodes, up to this length.
CHORD_STARTS = 500
LONGEST_CHORD = 24


class ConnectedPlan:
    """Runs a plan with the points as samples, and if need be once more, with a way between them too."""

    def __init__(self, plan_on: Callable[[Domain], Plan], domain: Domain, seed: int) -> None:
        first = domain.variables[0]
        self._plan_on = plan_on
        self._domain = with_measured_kept(domain)
        self._seed = seed
        self._rock = samples_on_grid(first)  # And at the points to connect.
        for group in domain.demands.groups:
            self._rock[group.nodes] = group.code
        codes = {group.code for group in domain.demands.groups}
        self._move_costs = {code: move_costs(first.image, code, domain.geometry) for code in codes}
        self._first_plan = plan_on(with_hard_data(self._domain, self._rock))

    def realize(self, number: int) -> Task[Realization]:
        values, first_try = yield from as_part(self._scout(number), 0, 2)
        if first_try is not None and self._are_joined(values):
            return first_try
        random = np.random.default_rng([self._seed, number, 2])
        rock = self._rock.copy()
        for group in self._domain.demands.groups:
            for _ in self._join(group, values == group.code, rock, random):
                yield Headway(0.5)
        second_plan = self._plan_on(with_hard_data(self._domain, rock))
        return (yield from as_part(second_plan.realize(number), 1, 2))

    def _scout(self, number: int) -> Task[tuple[np.ndarray, Realization | None]]:
        """Make the first realization, and give its [z, y, x] values beside it.

        If its outline already leaves the points apart, it is given up, and the values are that outline's.
        """
        task = self._first_plan.realize(number)
        try:
            while True:
                headway = next(task)
                yield headway
                if headway.is_outlined and headway.sketch is not None:
                    outline = self._filled_in(headway.sketch())
                    if not self._are_joined(outline):
                        return outline, None
        except StopIteration as end:
            realization: Realization = end.value
            return realization.values[0].reshape(self._domain.geometry.shape), realization

    def _filled_in(self, sketch: np.ndarray) -> np.ndarray:
        """Give each wanted node the value of the nearest one that is simulated so far."""
        shape = self._domain.geometry.shape
        values = sketch.reshape(shape)
        nearest = ndimage.distance_transform_edt(
            np.isnan(values), return_distances=False, return_indices=True
        )
        return np.where(self._domain.wanted.reshape(shape), values[tuple(nearest)], np.nan)

    def _are_joined(self, values: np.ndarray) -> bool:
        """Whether the nodes of each group lie in one body."""
        for group in self._domain.demands.groups:
            bodies = bodies_of(values == group.code, group.corners)[group.nodes]
            if bodies.min() != bodies.max():
                return False
        return True

    def _join(
        self, group: ConnectedNodes, in_body: np.ndarray, rock: np.ndarray, random: np.random.Generator
    ) -> Task[None]:
        """Write a way between the group's nodes into `rock`. `in_body` is its category in the first try."""
        costs = _node_costs(in_body, random)
        is_passable = passable(rock, self._domain, self._domain.demands, group.code)
        costs[~is_passable.reshape(in_body.shape)] = np.inf
        joined, apart = group.nodes[:1], group.nodes[1:]
        while len(apart):
            way = yield from cheapest_way(costs, self._move_costs[group.code], joined, apart, group.corners)
            if not len(way):  # An earlier group's way cuts them off, which the report will say.
                break
            joined = np.union1d(joined, way)
            apart = np.setdiff1d(apart, way)
        rock[joined] = group.code


def _node_costs(in_body: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Price each node for a way: least in the middle of a body, and high but uneven outside one."""
    depth = ndimage.uniform_filter(in_body.astype(np.float32), DEPTH_WINDOW)
    knots = random.normal(size=np.array(in_body.shape) // WANDERING_NODES + 1).astype(np.float32)
    noise = ndimage.zoom(knots, np.divide(in_body.shape, knots.shape), order=1)
    return np.where(in_body, 1.2 - depth, OUTSIDE_COST * np.exp(WANDERING * noise) * (1 - depth))


def move_costs(image: Grid, code: float, geometry: Geometry) -> np.ndarray:
    """Price a move along each of `neighbour_lags`: the inverse of the category's mean chord in the image."""
    in_category = image.values == code
    nodes = np.flatnonzero(in_category)
    thinned = nodes[:: 1 + len(nodes) // CHORD_STARTS]
    start_cells = np.transpose(np.unravel_index(thinned, in_category.shape))

    has_axis = np.array(in_category.shape) > 1
    margins = np.where(has_axis, LONGEST_CHORD, 0)
    padded = np.pad(in_category, np.column_stack([margins, margins]))
    strides = np.where(has_axis, padded.strides, 0)  # A truth value takes one byte, so these count nodes.
    starts = (start_cells + margins) @ strides

    chords = []
    for offset in neighbour_lags(geometry.size)[:, ::-1] @ strides:
        if offset == 0:  # The image has no such direction.
            chords.append(1.0)
            continue
        rays = padded.ravel()[starts[:, None] + np.arange(LONGEST_CHORD + 1) * offset]
        unbroken = np.logical_and.accumulate(rays, axis=1)
        chords.append(unbroken.sum(axis=1).mean())
    return 1 / np.array(chords, float)
