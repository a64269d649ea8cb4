"""Images as the numbers that kernels compare."""

from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np

from mpsengine.data.grid import Grid
from mpsengine.search.target import Target, axis_order, make_target


def levels_of(image: Grid, values: np.ndarray) -> np.ndarray:
    """Categories by their number from 0, or values as a share of the image's range."""
    if image.categorical:
        return np.where(np.isnan(values), np.nan, image.categories.searchsorted(values)).astype(np.float32)
    low, high = np.nanmin(image.values), np.nanmax(image.values)
    return np.clip((values - low) / (high - low or 1), 0, 1).astype(np.float32)


class ImageLevels:
    """The variables of a training image, and their layouts for the search."""

    def __init__(self, images: Sequence[Grid]) -> None:
        self.levels = np.array([levels_of(image, image.values) for image in images])
        self.axes = axis_order(self.levels[0])
        self._targets: dict[int | None, Target] = {}

    def target(self, categories: int | None) -> Target:
        """As bit planes, given a count of categories."""
        if categories not in self._targets:
            self._targets[categories] = make_target(list(self.levels), self.axes, categories)
        return self._targets[categories]


_known: WeakKeyDictionary[Grid, ImageLevels] = WeakKeyDictionary()


def image_levels(images: Sequence[Grid]) -> ImageLevels:
    """A grid cannot change, so a lone one is laid out once however often a slider moves."""
    if len(images) > 1:
        return ImageLevels(images)
    if images[0] not in _known:
        _known[images[0]] = ImageLevels(images)
    return _known[images[0]]
