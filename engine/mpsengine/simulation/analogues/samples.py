"""The samples of a domain as fitting takes them, and what they say with no image."""

from functools import cached_property

import numpy as np

from mpsengine.fitting.prediction import UNKNOWN
from mpsengine.fitting.shapes import Evidence, PlainShape
from mpsengine.fitting.shares import SampledShares, sampled_shares
from mpsengine.simulation.analogues.residuals import observations_of
from mpsengine.site.domain.domain import Domain
from mpsengine.site.domain.hard_data import EMPTY

FEWEST_TO_FIT = 10
LINE_WIDTH = 0.03  # Holes lie on one line if they spread across it by less than this share of its length.
PATTERN_CLASSES = 3  # Of continuous values, which are compared by their ranks.


class FittingSamples:
    """Those of a domain's first variable, without any that a connection or a survey has added.

    Attributes
    ----------
    categories
        Those of all the images that are fitted, or none if they are continuous. Other samples are left out.
    trend
        The value of the first auxiliary variable at each, if that is known over the grid.
    """

    def __init__(self, domain: Domain, categories: np.ndarray) -> None:
        first = domain.variables[0].measured or domain.variables[0]
        self.geometry = geometry = domain.geometry
        self.categories = categories
        self.categorical = first.image.categorical
        is_usable = np.isin(first.migration.values, categories) | (not self.categorical)
        nodes = first.migration.nodes[is_usable]
        self.values = first.migration.values[is_usable]
        self.cells = geometry.cells_of(nodes)
        self.is_wanted = domain.wanted[nodes]
        self.to_fill = domain.wanted.copy()
        self.to_fill[first.migration.nodes] = False
        self.trend = None
        if len(domain.variables) > 1 and domain.variables[1].fills(domain.wanted):
            migration = domain.variables[1].migration
            self.trend = migration.values[
                migration.nodes.searchsorted(nodes).clip(max=migration.migrated - 1)
            ]

    @cached_property
    def too_little(self) -> str:
        """Why they can say nothing of the proportions, if that is so."""
        if len(self.values) < FEWEST_TO_FIT:
            return f"there are under {FEWEST_TO_FIT} samples" if len(self.values) else "there are no samples"
        if self.values.min() == self.values.max():
            return "all the samples are of one rock" if self.categorical else "all the samples have one value"
        if not self.to_fill.any():
            return "every node has a sample"
        if len(self.categories) >= EMPTY:
            return "there are too many categories"
        return ""

    @cached_property
    def too_little_for_images(self) -> str:
        """Why they can say nothing of an image, if that is so."""
        if self.too_little:
            return self.too_little
        across, along = np.sqrt(np.maximum(np.linalg.eigvalsh(np.cov(self.cells[:, :2].T)), 0))
        if min(self.geometry.size[:2]) > 1 and across <= max(LINE_WIDTH * along, 0.3):
            return "the holes lie on one line" if along else "there is only one hole"
        if len(np.unique(self.cells[:, 2])) == len(self.cells):
            return "no two samples lie in one layer"
        return ""

    @cached_property
    def evidence(self) -> Evidence:
        side_x, side_y, _ = self.geometry.spacing
        observations = observations_of(self.cells, self.values, self.categorical, self.trend, side_y / side_x)
        return Evidence(observations, self.geometry.size[2])

    def shares_under(self, shape: PlainShape, classes: np.ndarray, count: int) -> SampledShares:
        """Krige the share of each of some classes of the samples, with these correlations."""
        return sampled_shares(self.cells, classes, count, self.to_fill.reshape(self.geometry.shape), *shape)

    def pattern_classes(self, values: np.ndarray) -> np.ndarray:
        """Number the samples' values, or an image's, as patterns are compared. A hole gets `UNKNOWN`."""
        if self.categorical:
            classes = self.categories.searchsorted(values)
        else:
            classes = np.nanquantile(values, np.arange(1, PATTERN_CLASSES) / PATTERN_CLASSES).searchsorted(
                values
            )
        return np.where(np.isnan(values), UNKNOWN, classes)

    @cached_property
    def classes(self) -> np.ndarray:
        return self.pattern_classes(self.values)

    @cached_property
    def class_shares(self) -> np.ndarray:
        counts = np.bincount(self.classes, minlength=len(self.categories) or PATTERN_CLASSES) + 0.5
        return counts / counts.sum()
