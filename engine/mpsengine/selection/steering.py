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
from mpsengine.search.stack import Stack, opened_only
from mpsengine.site.fields import LocalEnds
from mpsengine.site.knowledge.orientations import Orientations, placed_angles
from mpsengine.site.knowledge.trends import Trends, as_measure

ANGLE_STEP, MOST_ANGLES = 10, 36  # In degrees. Half a step moves a sample ten nodes away by under one.
TREND_CLASSES, MOST_STRATA = 10, 300

Stacks = list[tuple[list[int], Stack]]  # Each with the numbers of its images.


class Turns(NamedTuple):
    low: np.ndarray  # In radians: one for each node, or one for all.
    high: np.ndarray
    angles: int
    axes: tuple[int, int]  # that stand for east and north
    aspect: float  # a cell's northward side over its eastward one

    def reach(self, radii: Triple) -> Triple:
        """How far an event reaches once it is turned."""
        (east, north), reach = self.axes, list(radii)
        length = np.hypot(radii[east], radii[north] * self.aspect)
        reach[east], reach[north] = int(np.ceil(length)), int(np.ceil(length / self.aspect))
        return reach[0], reach[1], reach[2]

    def events(self, events: Events, nodes: np.ndarray) -> Iterator[Events]:
        """The events of some nodes as they would lie in the image, at each angle in turn."""
        low, high = (end[nodes % len(end), None] for end in (self.low, self.high))
        x, y = events.lags[..., self.axes[0]], events.lags[..., self.axes[1]] * self.aspect
        used = np.arange(x.shape[1]) < events.orders[:, None]
        for share in np.linspace(0, 1, self.angles):
            angle, lags = low + share * (high - low), events.lags.copy()
            lags[..., self.axes[0]] = np.rint((np.cos(angle) * x - np.sin(angle) * y) * used)
            lags[..., self.axes[1]] = np.rint((np.sin(angle) * x + np.cos(angle) * y) / self.aspect * used)
            yield events._replace(lags=lags)


class Strata(NamedTuple):
    """The grid's nodes in classes of their trends, and the part of each image that suits each class."""

    of_nodes: np.ndarray  # -1 where a trend has no value
    stacks: list[Stacks]


def turns_of(rotation: LocalEnds, orientations: Orientations | None, geometry: Geometry) -> Turns | None:
    """Give the angles at which events are sought: the rotation, added to any orientations."""
    ranges = [placed_angles(rotation, geometry)]
    if orientations is not None:
        ranges.append(orientations.on(geometry))
    ends = [np.zeros(1), np.zeros(1)]
    for angles in ranges:
        ends = [end + np.radians(np.ravel(angle)) for end, angle in zip(ends, angles, strict=True)]
    if not (ends[0].any() or ends[1].any()):
        return None
    nx, ny, nz = geometry.size
    east, north = (0, 1) if nz == 1 or min(nx, ny) > 1 else (0, 2) if ny == 1 else (1, 2)
    count = min(int(np.ceil(np.degrees((ends[1] - ends[0]).max()) / ANGLE_STEP - 1e-6)) + 1, MOST_ANGLES + 1)
    return Turns(ends[0], ends[1], count, (east, north), geometry.spacing[north] / geometry.spacing[east])


def strata_of(trends: Trends, images: Sequence[Grid], stacks: Stacks, geometry: Geometry) -> Strata | None:
    """`stacks` holds one for each image."""
    classes, suited = [], []
    for over_images, over_grid in trends.over(images):
        placed = place(
            over_grid, geometry, "The auxiliary variable over the grid", "Their events are left out."
        )
        numbers, inside = _classes(placed.ravel(), [as_measure(each, placed) for each in over_images])
        classes.append(numbers)
        suited.append(inside)
    if not classes:
        return None
    known = (np.array(classes) >= 0).all(axis=0)
    of_nodes, sizes = np.full(geometry.nodes, -1), [len(each) for each in suited]
    kinds, of_nodes[known] = np.unique(
        np.ravel_multi_index(np.array(classes)[:, known], sizes), return_inverse=True
    )
    if not 0 < len(kinds) <= MOST_STRATA:
        raise InputError(
            f"The auxiliary variables part the grid into {len(kinds):,} classes. Give 1 to {MOST_STRATA}."
        )
    parted = [
        [
            (
                numbers,
                opened_only(
                    stack,
                    np.all([own[at][numbers[0]] for own, at in zip(suited, kind, strict=True)], axis=0),
                    images[numbers[0]].values,
                ),
            )
            for numbers, stack in stacks
        ]
        for kind in zip(*np.unravel_index(kinds, sizes), strict=True)
    ]
    return Strata(of_nodes, parted)


def _classes(values: np.ndarray, over_images: Sequence[Grid]) -> tuple[np.ndarray, list[list[np.ndarray]]]:
    """The class of each node, or -1; and for each class, the nodes of each image that suit it."""
    known = ~np.isnan(values)
    if all(each.categorical for each in over_images):
        codes = np.unique(values[known])[: MOST_STRATA + 1]
        inside = [[each.values == code for each in over_images] for code in codes]
        return np.where(known, codes.searchsorted(values).clip(max=len(codes) - 1), -1), inside
    low = min(np.nanmin(each.values) for each in over_images)
    width = (max(np.nanmax(each.values) for each in over_images) - low) / TREND_CLASSES or 1
    numbers = np.where(
        known, (np.nan_to_num(values - low) / width).clip(0, TREND_CLASSES - 1).astype(int), -1
    )
    # A class suits what is within one class's width of its middle.
    gaps = [(each.values - low) / width - 0.5 for each in over_images]
    return numbers, [[np.abs(each - number) <= 1 for each in gaps] for number in range(TREND_CLASSES)]
