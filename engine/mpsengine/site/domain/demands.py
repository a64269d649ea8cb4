"""Constraints as the simulators see them: laid on the grid's nodes, and checked against each other."""

from typing import NamedTuple

import numpy as np

from mpsengine.data.grid import Grid
from mpsengine.data.space.geometry import Geometry


class Block(NamedTuple):
    """A set of nodes whose mean is known."""

    nodes: np.ndarray
    mean: float
    tolerance: float
    category: int  # its number from 0, or -1 for the mean of a continuous variable


class ConnectedNodes(NamedTuple):
    """Nodes that lie in one body."""

    nodes: np.ndarray
    code: float  # of the body's category
    corners: bool  # whether cells that touch only at an edge or a corner are joined too


class Demands(NamedTuple):
    """All the constraints of a domain. Arrays have a row for each node, and NaN where nothing is asked."""

    shares: np.ndarray | None = None  # (nodes, categories)
    reach: np.ndarray | None = None  # (3,): of the neighbourhood that a share holds over, in nodes
    low: np.ndarray | None = None  # This and `high` are for a continuous variable.
    high: np.ndarray | None = None
    allowed: np.ndarray | None = None  # (nodes, categories)
    blocks: tuple[Block, ...] = ()
    groups: tuple[ConnectedNodes, ...] = ()
    states_bounds: bool = False  # Without that, `allowed` holds only the local proportions of 0.

    @property
    def has_bounds(self) -> bool:
        return self.low is not None or self.allowed is not None

    @property
    def steers(self) -> bool:
        """Whether they move the proportions anywhere."""
        return self.shares is not None or self.has_bounds or bool(self.blocks)

    def clipped(self, values: np.ndarray) -> np.ndarray:
        """Move the values that are beyond their bounds onto them.

        A simulator that copies needs this only where no value of the image lies between the bounds.
        """
        if self.low is None or self.high is None:
            return values
        return np.where(values < self.low, self.low, np.where(values > self.high, self.high, values))

    def beyond_bounds(self, values: np.ndarray, codes: np.ndarray) -> np.ndarray:
        """Say which of a realization's nodes break a bound. `codes` are the image's categories."""
        if self.allowed is not None:
            numbers = codes.searchsorted(values).clip(max=len(codes) - 1)
            is_category = codes[numbers] == values  # NaN is none, and nor is a code that the image lacks.
            return np.asarray(is_category & ~self.allowed[np.arange(len(values)), numbers])
        if self.low is None:
            return np.zeros(len(values), bool)
        return (values < self.low) | (values > self.high)


class SoftPoints(NamedTuple):
    """The places of a scattered survey, at which each realization draws its own rock."""

    nodes: np.ndarray
    chances: np.ndarray  # (those nodes, categories)


class MosaicParts(NamedTuple):
    """How the images of a mosaic are used."""

    columns: np.ndarray  # (image's nx,): the number of each column's image, or -1 in a gap
    chances: np.ndarray | None = None  # (nodes, images), for zones
    planes: tuple[str, ...] = ()  # the plane of each image, for sections
    names: tuple[str, ...] = ()  # of each zone's image

    def drawn(self, random: np.random.Generator) -> np.ndarray:
        """Draw the number of each node's image, for one realization."""
        assert self.chances is not None
        thresholds = self.chances.cumsum(axis=1)[:, :-1]
        draws = random.random(len(self.chances), np.float32)
        return np.asarray((draws[:, None] >= thresholds).sum(axis=1))


class ScenarioImages(NamedTuple):
    """The images that a realization may draw from. They lie side by side in the domain's own."""

    columns: np.ndarray  # (image's nx,): the number of each column's image, or -1 in a gap
    images: tuple[Grid, ...]
    weights: tuple[float, ...] | None


class FlatGrid(NamedTuple):
    """A grid in stratigraphic coordinates, and how its nodes and the true grid's stand for each other."""

    geometry: Geometry
    true_nodes: np.ndarray  # for each of its nodes: the true node that its centre lies in, or -1
    flat_nodes: np.ndarray  # for each true node: the one of its nodes that the centre lies in, or -1
    layer_count: int


NO_DEMANDS = Demands()
