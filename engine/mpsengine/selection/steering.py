"""Lets a selection allow for structures that turn, and for a trend.

An event is sought at several angles, and its matches at all of them are added. With a trend, it is sought
only where the image's trend is near the trend at its own centre.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.data.grid import Grid
from mpsengine.data.placement import place
from mpsengine.data.space.geometry import Geometry
from mpsengine.search.events import Events, Triple
from mpsengine.search.stack import Stack, with_centres_at
from mpsengine.site.fields import LocalEnds
from mpsengine.site.knowledge.orientations import Orientations, placed_angles
from mpsengine.site.knowledge.trends import Trends, as_measure

ANGLE_STEP = 10  # In degrees. Half a step moves a sample ten nodes away by under one.
MOST_ANGLE_STEPS = 36  # Once round the circle.
TREND_CLASSES = 10  # More hold an event closer to its trend, and leave less of the image to seek it in.
MOST_STRATA = 300


class ImageStack(NamedTuple):
    """Some of the candidate images, laid out together for the search."""

    numbers: list[int]  # among the candidates
    stack: Stack


class EventAngles(NamedTuple):
    """The angles at which each node's event is sought: `steps` even ones from `low` to `high`."""

    low: np.ndarray  # In radians: one for each node, or one for all.
    high: np.ndarray
    steps: int
    east: int  # This and `north` are the grid's axes that events turn in.
    north: int
    aspect: float  # a cell's northward side over its eastward one

    def reach(self, radii: Triple) -> Triple:
        """Give the radii that an event stays within, however it is turned."""
        diagonal = np.hypot(radii[self.east], radii[self.north] * self.aspect)
        reach = list(radii)
        reach[self.east] = int(np.ceil(diagonal))
        reach[self.north] = int(np.ceil(diagonal / self.aspect))
        return reach[0], reach[1], reach[2]

    def turn_events(self, events: Events, nodes: np.ndarray) -> Iterator[Events]:
        """Yield the events of some nodes as they would lie in the image, at each angle in turn."""
        # Where one angle serves all nodes, the remainder is always 0.
        low = self.low[nodes % len(self.low), None]
        high = self.high[nodes % len(self.high), None]
        x = events.lags[..., self.east]
        y = events.lags[..., self.north] * self.aspect
        is_used = np.arange(x.shape[1]) < events.orders[:, None]
        for share in np.linspace(0, 1, self.steps):
            angle = low + share * (high - low)
            lags = events.lags.copy()
            lags[..., self.east] = np.rint((np.cos(angle) * x - np.sin(angle) * y) * is_used)
            lags[..., self.north] = np.rint((np.sin(angle) * x + np.cos(angle) * y) / self.aspect * is_used)
            yield events._replace(lags=lags)


class TrendClasses(NamedTuple):
    """One trend, cut into classes."""

    of_nodes: np.ndarray  # the class of each of the grid's nodes, or -1 where the trend has no value
    suited: list[list[np.ndarray]]  # for each class and then each image: whether each of its nodes suits


class Strata(NamedTuple):
    """The grid's nodes in strata, and the part of each image that suits each stratum.

    A *stratum* is the nodes that share a class of every trend.
    """

    of_nodes: np.ndarray  # -1 where a trend has no value
    stacks: list[list[ImageStack]]  # for each stratum


def event_angles(
    rotation: LocalEnds, orientations: Orientations | None, geometry: Geometry
) -> EventAngles | None:
    """Give the angles at which events are sought: the rotation, added to any orientations."""
    ranges = [placed_angles(rotation, geometry)]
    if orientations is not None:
        ranges.append(orientations.on(geometry))
    low = np.zeros(1)
    high = np.zeros(1)
    for low_degrees, high_degrees in ranges:
        low = low + np.radians(np.ravel(low_degrees))
        high = high + np.radians(np.ravel(high_degrees))
    if not (low.any() or high.any()):
        return None
    widest = np.degrees((high - low).max())
    steps = 1 + min(int(np.ceil(widest / ANGLE_STEP - 1e-6)), MOST_ANGLE_STEPS)
    east, north = _turning_plane(geometry)
    return EventAngles(low, high, steps, east, north, aspect=geometry.spacing[north] / geometry.spacing[east])


def _turning_plane(geometry: Geometry) -> tuple[int, int]:
    """Give the axes that stand for east and north. A vertical section turns in its own plane."""
    nx, ny, nz = geometry.size
    if nz == 1 or min(nx, ny) > 1:
        return 0, 1
    return (0, 2) if ny == 1 else (1, 2)


def strata_of(
    trends: Trends, images: Sequence[Grid], stacks: Sequence[ImageStack], geometry: Geometry
) -> Strata | None:
    """Part the grid and the images by their trends. Each image must have a stack of its own."""
    classed_trends = []
    for over_images, over_grid in trends.over(images):
        placed = place(
            over_grid, geometry, "The auxiliary variable over the grid", "Their events are left out."
        )
        over_images = [as_measure(over_image, placed) for over_image in over_images]
        classed_trends.append(_trend_classes(placed.ravel(), over_images))
    if not classed_trends:
        return None

    classes = np.array([trend.of_nodes for trend in classed_trends])  # (trends, nodes)
    class_counts = [len(trend.suited) for trend in classed_trends]
    is_known = (classes >= 0).all(axis=0)
    combinations, strata = np.unique(
        np.ravel_multi_index(classes[:, is_known], class_counts), return_inverse=True
    )
    if not 0 < len(combinations) <= MOST_STRATA:
        raise InputError(
            f"The auxiliary variables part the grid into {len(combinations):,} classes. "
            f"Give 1 to {MOST_STRATA}."
        )
    of_nodes = np.full(geometry.nodes, -1)
    of_nodes[is_known] = strata

    stacks_by_stratum = []
    for combination in combinations:
        class_of_each_trend = np.unravel_index(combination, class_counts)
        suited_by_trend = [
            trend.suited[number] for trend, number in zip(classed_trends, class_of_each_trend, strict=True)
        ]
        opened = []
        for numbers, stack in stacks:
            (image_number,) = numbers
            suits_all = np.all([suited[image_number] for suited in suited_by_trend], axis=0)
            opened.append(ImageStack(numbers, with_centres_at(stack, suits_all, images[image_number].values)))
        stacks_by_stratum.append(opened)
    return Strata(of_nodes, stacks_by_stratum)


def _trend_classes(over_grid: np.ndarray, over_images: Sequence[Grid]) -> TrendClasses:
    """Make a class of each of a trend's categories, or cut its range over the images into even classes."""
    is_known = ~np.isnan(over_grid)
    if all(trend.categorical for trend in over_images):
        codes = np.unique(over_grid[is_known])[: MOST_STRATA + 1]  # One too many is enough to be refused.
        classes = codes.searchsorted(over_grid).clip(max=len(codes) - 1)
        suited = [[trend.values == code for trend in over_images] for code in codes]
    else:
        low = min(np.nanmin(trend.values) for trend in over_images)
        high = max(np.nanmax(trend.values) for trend in over_images)
        width = (high - low) / TREND_CLASSES or 1
        classes = (np.nan_to_num(over_grid - low) / width).clip(0, TREND_CLASSES - 1).astype(int)
        # A class suits what is within one class's width of its middle. Here the middle of class n is at n.
        positions = [(trend.values - low) / width - 0.5 for trend in over_images]
        suited = [
            [np.abs(position - number) <= 1 for position in positions] for number in range(TREND_CLASSES)
        ]
    return TrendClasses(np.where(is_known, classes, -1), suited)
