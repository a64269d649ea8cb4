"""A domain, which is a site as it lies on the grid; and the forms that images and hard data come in."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias, TypeGuard

import numpy as np

from mpsengine.data.grid import Grid, GridLike
from mpsengine.data.migration import Migration
from mpsengine.data.samples import Samples
from mpsengine.data.space.geometry import Geometry
from mpsengine.data.tables.as_samples import SamplesLike, as_samples
from mpsengine.fitting.calibration import Calibration
from mpsengine.site.domain.demands import (
    NO_DEMANDS,
    Demands,
    FlatGrid,
    MosaicParts,
    ScenarioImages,
    SoftPoints,
)
from mpsengine.site.fields import LocalEnds
from mpsengine.site.statements.mosaics import SeveralImages

KNOWN_SHARE = 0.9  # A variable that is known at this share of the nodes counts as a filled grid.

# One image or set of hard data, or else a list with one for each variable.
ImageLike: TypeAlias = GridLike | Sequence[GridLike] | SeveralImages
HardDataLike: TypeAlias = SamplesLike | GridLike | Sequence[SamplesLike | GridLike | None]
HardData: TypeAlias = Samples | Grid | np.ndarray  # Of one variable: points, or a partly filled grid.
SiteSamples: TypeAlias = HardData | tuple[HardData | None, ...] | None  # A tuple has one for each variable.


class SampleImage(Grid):
    """The samples on the grid, which stand in for a training image that is missing."""


class Variable(NamedTuple):
    """One variable's training image, and its hard data on the grid's nodes."""

    image: Grid
    migration: Migration
    usable: np.ndarray  # for each migrated sample: whether the image has its category
    masked: int  # how many of the samples are outside the mask
    # If a connection or a survey has added samples, this is the same variable with the user's alone.
    measured: "Variable | None" = None

    def fills(self, wanted: np.ndarray) -> bool:
        """Whether it is known at nearly all of the wanted nodes, as a trend is."""
        return self.migration.migrated - self.masked >= KNOWN_SHARE * int(np.count_nonzero(wanted))


@dataclass(frozen=True, eq=False)
class Domain:
    """A site and a training image on one grid, checked against each other. It knows no simulator.

    `Site.place` makes it. Its first variable is the one that is asked for. Any further images and any trends
    follow, in that order, as auxiliary variables.
    """

    variables: tuple[Variable, ...]
    geometry: Geometry
    wanted: np.ndarray  # (nodes,): whether each is to be simulated, by the mask, surfaces and outline
    warnings: tuple[str, ...] = ()  # what was assumed in placing it
    demands: Demands = NO_DEMANDS  # its constraints
    parts: MosaicParts | None = None  # if the image is a mosaic of zones' images or of sections
    layers: FlatGrid | None = None  # if it is to be simulated in stratigraphic coordinates
    soft_points: SoftPoints | None = None  # of a survey that is scattered
    is_surveyed: bool = False  # whether the demands' shares are the chances of one that covers the ground
    calibration: Calibration | None = None  # of a raw attribute
    orientations: LocalEnds | None = None  # the degrees by which structures turn at each node
    scenarios: ScenarioImages | None = None
    drawn_shares: np.ndarray | None = None  # of each category, if it is the domain of one realization
    mean_shares: np.ndarray | None = None  # of all that might have been drawn
    range_share: float = 0.5  # where in its span that realization's range lies, if the holes cannot show it
    samples: Samples | None = None  # the first variable's as they were given, for the names of their holes
    ground: np.ndarray | None = None  # the topography over each column, in layers from the lowest node

    @property
    def is_steered(self) -> bool:
        """Whether something says where each rock belongs."""
        return self.demands.steers or self.parts is not None

    @cached_property
    def has_local_shares(self) -> np.ndarray:
        """(nodes,): whether a survey or local proportions speak of each."""
        if self.demands.shares is None:
            return np.zeros(self.geometry.nodes, bool)
        return ~np.isnan(self.demands.shares[:, 0])

    @cached_property
    def demands_set_proportions(self) -> bool:
        """Whether the constraints leave no part of the grid to the image's or the samples' proportions."""
        if self.demands.states_bounds or self.demands.blocks:
            return True
        return self.demands.shares is not None and bool(
            self.has_local_shares[self.wanted].mean() >= KNOWN_SHARE
        )

    @property
    def sets_proportions(self) -> bool:
        """Whether those do, or zones or sections."""
        return self.demands_set_proportions or self.parts is not None


def is_map_in_a_volume(image: Grid, geometry: Geometry) -> bool:
    return image.geometry.size[2] == 1 and min(*image.geometry.size[:2], *geometry.size) > 1


def lists_images(image: object) -> TypeGuard[Sequence[GridLike]]:
    """Tell a list of images from one image that is written as a list of rows."""
    if not isinstance(image, list | tuple) or not image:
        return False
    first = image[0]
    return isinstance(first, Grid) or (isinstance(first, np.ndarray) and first.ndim > 1)


def as_hard_data(samples: SamplesLike | GridLike | None) -> HardData | None:
    """Turn a table into `Samples`. A grid or an array is a partly filled grid, and stays as it is."""
    if samples is None or isinstance(samples, Grid | np.ndarray):
        return samples
    return as_samples(samples)
