"""How thick the logs show each rock to be, as the chance that it ends from one layer to the next."""

from typing import NamedTuple

import numpy as np

from mpsengine.simulation.analogues.residuals import HISTOGRAM_CLASSES, quantile_edges
from mpsengine.site.domain.domain import Domain

FEWEST_PAIRS = 5  # Of samples above each other.
LONGEST_GAP = 3  # Times the median one. Across a longer one, a log says nothing of its beds.
PRIOR_LAYERS = 5  # A class is taken to have been logged for so many more, with the contacts of all.
PRIOR_NODES = 5  # Contacts that are taken to be as in the logs, so that a rare class does not swing the tie.


class LoggedBeds(NamedTuple):
    """The classes are the image's categories, or equally common ranges of the samples' values."""

    edges: np.ndarray  # between the classes
    shares: np.ndarray  # of each class in the logs
    ending: np.ndarray  # the chance that the layer above has another class: 1 over the mean thickness

    @classmethod
    def of(cls, domain: Domain) -> "LoggedBeds | None":
        """Give None if too few samples lie above each other."""
        variable = domain.variables[0].measured or domain.variables[0]
        nx, ny, _ = domain.geometry.size
        heights, columns = np.divmod(variable.migration.nodes[variable.usable], nx * ny)
        order = np.lexsort((heights, columns))
        gaps = np.diff(heights[order])
        is_pair = np.diff(columns[order]) == 0
        if is_pair.sum() < FEWEST_PAIRS:
            return None
        is_pair &= gaps <= LONGEST_GAP * np.median(gaps[is_pair])
        values = variable.migration.values[variable.usable][order]
        image = variable.image
        edges = image.categories[1:] if image.categorical else quantile_edges(values, HISTOGRAM_CLASSES)
        classes = edges.searchsorted(values, "right")
        lower, upper = classes[:-1][is_pair], classes[1:][is_pair]
        lengths = np.bincount(lower, gaps[is_pair], len(edges) + 1)
        contacts = np.bincount(lower, lower != upper, len(edges) + 1)
        ending = (contacts + PRIOR_LAYERS * (contacts.sum() + 0.5) / lengths.sum()) / (lengths + PRIOR_LAYERS)
        return cls(edges, (lengths + 1) / (lengths.sum() + len(lengths) + 1), ending)

    @property
    def renewal(self) -> np.ndarray:
        """How often each class ends, over how often it would between layers that are independent."""
        return np.asarray(self.ending / (1 - self.shares))

    def classes_of(self, values: np.ndarray) -> np.ndarray:
        return self.edges.searchsorted(values, "right")

    def excess_of_endings(self, below: np.ndarray, above: np.ndarray) -> np.ndarray:
        """Say how many times as often each class ends between two layers as in the logs."""
        is_pair = ~np.isnan(below + above)
        lower, upper = self.classes_of(below[is_pair]), self.classes_of(above[is_pair])
        nodes = np.bincount(lower, minlength=len(self.ending))
        contacts = np.bincount(lower, lower != upper, len(self.ending))
        due = self.ending * nodes + PRIOR_NODES
        # It is taken halfway to 1, so that a layer with no contacts does not undo the tie.
        return np.asarray((contacts + PRIOR_NODES + due) / (2 * due))
