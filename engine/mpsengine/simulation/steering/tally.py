"""Which nodes count toward a realization's overall proportions, and what its samples have settled."""

from typing import NamedTuple

import numpy as np

from mpsengine.runtime.kernels import inlined
from mpsengine.site.domain.domain import Domain
from mpsengine.site.domain.hard_data import LoneVariable

ALL_COUNTED = np.zeros(0, bool)


class ShareTally(NamedTuple):
    """Vertical targets have a row for each layer of the grid. Otherwise the whole grid is one layer."""

    uncounted: np.ndarray  # (nodes,), or `ALL_COUNTED`
    sampled: np.ndarray  # (layers, classes)
    total: np.ndarray  # (layers, 1): those, and the nodes to fill

    @classmethod
    def of(
        cls, domain: Domain, variable: LoneVariable, shape: tuple[int, ...], is_stated: bool
    ) -> "ShareTally":
        """A stated target is for the whole grid. Any other is for the nodes that have no local shares.

        Or a survey of sandy ground would drain the sand from all that lies beyond it.
        """
        layers, classes = shape
        uncounted = ALL_COUNTED
        counted = domain.wanted
        if domain.demands.shares is not None and not is_stated:
            uncounted = domain.has_local_shares
            counted = counted & ~uncounted
        sample_layers = variable.nodes // (domain.geometry.nodes // layers)
        entries = (sample_layers * classes + variable.numbers)[counted[variable.nodes]]
        sampled = np.bincount(entries, minlength=layers * classes).reshape(layers, classes)
        to_fill = np.count_nonzero((variable.empty & counted).reshape(layers, -1), axis=1, keepdims=True)
        return cls(uncounted, sampled, to_fill + sampled.sum(axis=1, keepdims=True))

    def targets_to_fill(self, targets: np.ndarray) -> np.ndarray:
        """Give the shares with which the nodes to fill make up what the samples lack."""
        lacking = np.maximum(targets * self.total - self.sampled, 0) + 1e-9 * targets
        return np.asarray(lacking / lacking.sum(axis=1, keepdims=True))


@inlined
def is_counted(uncounted: np.ndarray, node: int) -> bool:
    return not (len(uncounted) and uncounted[node])
