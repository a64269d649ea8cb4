"""Samples on a grid by their holes, and how each is to be predicted once its own hole is hidden."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from mpsengine.data.space.geometry import Geometry

GROUPS = 10  # The holes are hidden in so many groups.
MOST_SCORED = 600  # More samples would cost time, and change a fit little.


@dataclass(frozen=True, eq=False)
class Holes:
    """On a map, each sample is a hole."""

    geometry: Geometry
    nodes: np.ndarray  # ascending
    numbers: np.ndarray  # of each sample's hole, from 0
    folds: np.ndarray | None = None  # if stated, the group that each sample is hidden with

    @cached_property
    def cells(self) -> np.ndarray:
        return self.geometry.cells_of(self.nodes)

    @cached_property
    def points(self) -> np.ndarray:
        """Along the grid's own axes, in its units."""
        return np.asarray(self.cells * np.array(self.geometry.spacing))

    @property
    def count(self) -> int:
        return len(np.unique(self.numbers))

    @cached_property
    def spacing(self) -> float:
        """The usual distance on the map from a hole to the nearest other. For a lone one it is a guess."""
        _, firsts = np.unique(self.numbers, return_index=True)
        places = np.unique(self.points[firsts, :2], axis=0)
        if len(places) < 2:
            return float(np.multiply(self.geometry.size, self.geometry.spacing)[:2].max() / 2)
        return float(np.median(KDTree(places).query(places, 2)[0][:, 1]))

    @cached_property
    def scored(self) -> np.ndarray:
        """The samples that models are fitted to and judged on."""
        return np.sort(np.random.default_rng(0).permutation(len(self.nodes))[:MOST_SCORED])

    @cached_property
    def groups(self) -> np.ndarray:
        """The group that each sample is hidden with. Unless stated, it follows from the hole's number."""
        return np.asarray(self.numbers % GROUPS) if self.folds is None else self.folds

    @cached_property
    def stacked_pairs(self) -> np.ndarray:
        """(pairs, 2): each sample that lies directly on another, and that other."""
        nx, ny, _ = self.geometry.size
        above = self.nodes.searchsorted(self.nodes + nx * ny).clip(max=len(self.nodes) - 1)
        lower = np.flatnonzero(self.nodes[above] == self.nodes + nx * ny)
        return np.column_stack([above[lower], lower])

    def nearest_elsewhere(
        self, points: np.ndarray, groups: np.ndarray, metric: np.ndarray, count: int
    ) -> np.ndarray:
        """Give (points, count) samples that are not in each point's own group, and -1 where they run out.

        Distances are between points times the transposed `metric`.
        """
        nearest = np.full((len(points), count), -1)
        for group in np.unique(groups):
            others = np.flatnonzero(self.groups != group)
            if others.size:
                tree = KDTree(self.points[others] @ metric.T)
                _, places = tree.query(points[groups == group] @ metric.T, np.arange(count) + 1)
                nearest[groups == group] = np.append(others, -1)[places]
        return nearest
