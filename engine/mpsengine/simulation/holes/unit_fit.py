"""What the holes say of units that lie in order: the order, the surfaces, and the rocks that cut across."""

import threading
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from cachetools import LRUCache, cached

from mpsengine.data.content import content_key
from mpsengine.simulation.holes.body_fit import BodyFit, body_fit
from mpsengine.simulation.holes.logged import Logged
from mpsengine.simulation.holes.order import ranks_in_order
from mpsengine.simulation.holes.surfaces import Allowed, Surface, fitted_surface

DRAWS = 100  # Of the surfaces at a hidden hole, for the chances there.


@dataclass(frozen=True, eq=False)
class UnitFit:
    """Each part is worked out when it is first wanted."""

    logged: Logged
    order: tuple[int, ...]  # the classes that keep one, from the top
    ground: np.ndarray | None  # its height over each column of the map; if None, the collars give it

    @cached_property
    def ranks(self) -> np.ndarray:
        return ranks_in_order(self.logged, self.order)

    @cached_property
    def surfaces(self) -> list[Surface]:
        """From the top. The first is the ground, unless that is known."""
        allowed = Allowed.by(self.logged.holes, self.ranks, len(self.order))
        above = self.start_of(allowed)[allowed.columns.nodes]
        surfaces = []
        for number in range(0 if self.ground is None else 1, len(self.order)):
            surface, above = fitted_surface(allowed, number, above)
            surfaces.append(surface)
        return surfaces

    def start_of(self, allowed: Allowed) -> np.ndarray:
        """Give the heights over the map that the first of the `surfaces` lies below."""
        if self.ground is None:
            return np.zeros(allowed.columns.geometry.nodes)
        heights = self.ground.copy()
        heights[allowed.columns.nodes] = np.maximum(heights[allowed.columns.nodes], allowed.lowest[0])
        return heights

    @cached_property
    def cutting(self) -> np.ndarray:
        """The classes that were logged, and keep no order."""
        return np.setdiff1d(self.logged.classes, self.order)

    @cached_property
    def cutting_groups(self) -> np.ndarray:
        """Each class's number among those, from 1; and 0 for the units that they cut."""
        groups = np.zeros(self.logged.class_count, np.int64)
        groups[self.cutting] = np.arange(len(self.cutting)) + 1
        return groups

    def cutting_fit(self, stretch: float) -> BodyFit:
        return body_fit(self.logged.merged(self.cutting_groups), stretch, None)

    def cut_across(self, classes: np.ndarray, groups: np.ndarray) -> None:
        """Write the cutting rocks, given by their `cutting_groups`, over some nodes' classes."""
        classes[groups > 0] = self.cutting[groups[groups > 0] - 1]

    @cached_property
    def hidden_chances(self) -> np.ndarray:
        """(scored, classes): what the other holes say of each scored sample."""
        holes = self.logged.holes
        scored = holes.scored
        x, y, z = holes.cells[scored].T
        nodes = y * holes.geometry.size[0] + x
        _, firsts, column = np.unique(nodes, return_index=True, return_inverse=True)
        points, groups = holes.points[scored[firsts]] * [1, 1, 0], holes.groups[scored[firsts]]
        random = np.random.default_rng(0)
        heights = [
            np.zeros((DRAWS, len(firsts))) + (0 if self.ground is None else self.ground[nodes[firsts]])
        ]
        for surface in self.surfaces:
            means, spreads = surface.kriged(points, groups)
            heights.append(surface.heights(random.normal(means, spreads, heights[0].shape), heights[-1]))
        ranks = unit_ranks([stack[:, column] for stack in heights[-len(self.order) :]], z)
        chances = np.zeros((len(scored), self.logged.class_count))
        chances[:, self.order] = (ranks[..., None] == np.arange(len(self.order))).mean(axis=0)
        if self.cutting.size:
            of_groups = self.cutting_fit(1.0).hidden_chances
            chances *= of_groups[:, :1]
            chances[:, self.cutting] = of_groups[:, 1:]
        return chances


def unit_ranks(heights: list[np.ndarray], layers: np.ndarray) -> np.ndarray:
    """Give the unit at some layers, under the ground and the tops of the other units.

    Above the ground it is the first that is there, since the grid need not end where the collars do.
    """
    ground, *tops = heights
    below_ground = np.minimum(layers, ground - 1e-9)
    ranks = np.zeros(below_ground.shape, np.uint8)
    for top in tops:
        ranks += below_ground <= top
    return ranks


@cached(
    LRUCache(maxsize=4),
    lambda logged, order, ground: (logged.key, order, content_key(ground)),
    threading.Lock(),
)
def unit_fit(logged: Logged, order: tuple[int, ...], ground: np.ndarray | None) -> UnitFit:
    """Give the same fit for the same inputs, since each realization has a plan of its own."""
    return UnitFit(logged, order, ground)
