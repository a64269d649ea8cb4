"""Images as *levels*, which kernels compare: a category's number, or a value scaled to run from 0 to 1."""

from collections.abc import Sequence
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from mpsengine.data.grid import Grid
from mpsengine.measures.stationarity import middle_against_rim
from mpsengine.measures.widths import body_widths, thinned_lines
from mpsengine.search.events import Triple
from mpsengine.search.search_image import SearchImage, axis_order, make_search_image
from mpsengine.site.statements.mosaics import MosaicImage

KEPT_LAYOUTS = 3  # Of one image. More spare a slider the time of laying it out again, and take memory.
MEAN_GAP = 1.13  # Between two independent normal values, in standard deviations: 2 over the root of pi.
MOST_PLANES = 32  # With more categories, bit planes would take more memory than levels.


def value_range(image: Grid) -> tuple[float, float]:
    """Give the value at level 0 of a continuous image, and what level 1 adds to it."""
    low = float(np.nanmin(image.values))
    return low, float(np.nanmax(image.values)) - low or 1


def levels_of(image: Grid, values: np.ndarray, clipped: bool = True) -> np.ndarray:
    """Turn values into levels: categories by their number from 0, and others as a share of the range."""
    if image.categorical:
        return np.where(np.isnan(values), np.nan, image.categories.searchsorted(values)).astype(np.float32)
    low, span = value_range(image)
    levels = (values - low) / span
    return (levels.clip(0, 1) if clipped else levels).astype(np.float32)


class ImageLevels:
    """The variables of a training image, and their layouts for the search."""

    def __init__(self, images: Sequence[Grid]) -> None:
        self.levels = np.array([levels_of(image, image.values) for image in images])
        self.axes = axis_order(self.levels[0])
        if isinstance(images[0], MosaicImage):  # With x slowest, a block of placements holds one image alone.
            size = images[0].geometry.size
            self.axes = sorted(self.axes, key=lambda axis: (size[axis] == 1, axis == 0))
        self._search_images: dict[tuple[int | None, Triple], SearchImage] = {}
        # Not the grid itself, which would then never leave the weak dictionary of `image_levels`.
        self._categorical = images[0].categorical
        self._values = images[0].values
        self._labels = images[0].labels

    @cached_property
    def widths(self) -> np.ndarray:
        """The widths of the first variable's bodies, along x, y and z."""
        return body_widths(self.levels[0], self._categorical)

    @cached_property
    def rim_warning(self) -> str:
        """A warning if the first variable's middle and rim differ much, and else no text."""
        difference = middle_against_rim(self._values, self._categorical, self.widths)
        if difference is None:
            return ""
        if self._categorical:
            what = "is " + self._labels.get(difference.code, f"category {difference.code:.10g}")
        else:
            what = f"of the values are above {difference.code:.4g}"
        return (
            f"The image's middle is unlike its rim: {difference.middle:.0%} {what} in the middle, and "
            f"{difference.rim:.0%} on the rim. Simulators put any of its patterns anywhere, and favour "
            "the middle's. Crop the image to a part that is alike throughout, or steer with an auxiliary "
            "variable or an envelope."
        )

    @cached_property
    def shares(self) -> np.ndarray:
        """The share of each of the first variable's categories; none if it is continuous."""
        if not self._categorical:
            return np.zeros(0)
        counts = np.bincount(self.levels[0][~np.isnan(self.levels[0])].astype(np.int32))
        return counts / counts.sum()

    @cached_property
    def contrast(self) -> float:
        """The usual difference between two unrelated levels of the first variable. Categories differ by 1."""
        return 1.0 if self._categorical else max(MEAN_GAP * float(np.nanstd(self.levels[0])), 1e-6)

    @cached_property
    def tolerance(self) -> float:
        """The difference up to which two levels agree: twice the usual step between neighbours."""
        if self._categorical:
            return 0.0
        steps = np.concatenate([np.diff(thinned_lines(self.levels[0], axis)).ravel() for axis in range(3)])
        steps = np.abs(steps[~np.isnan(steps)])
        return 2 * float(steps.mean()) if steps.size else 0.0

    def search_image(self, categories: int | None, overhang: Triple = (0, 0, 0)) -> SearchImage:
        """Lay the variables out for the search: as bit planes given a count of categories, else as levels."""
        key = categories, overhang
        search_image = self._search_images.get(key)
        if search_image is None:
            search_image = make_search_image(list(self.levels), self.axes, categories, overhang)
            # Replaced whole, since several threads may read it.
            newest = [*self._search_images.items(), (key, search_image)][-KEPT_LAYOUTS:]
            self._search_images = dict(newest)
        return search_image

    def search_image_with_classes(self, classes: np.ndarray, overhang: Triple = (0, 0, 0)) -> SearchImage:
        """Lay them out as levels, with two more variables for pulls: the classes, and the first again."""
        further = classes.astype(np.float32), self.levels[0]
        return make_search_image([*self.levels, *further], self.axes, None, overhang)


_levels_by_image: WeakKeyDictionary[Grid, ImageLevels] = WeakKeyDictionary()


def image_levels(images: Sequence[Grid]) -> ImageLevels:
    """Give the levels of an image's variables.

    A grid cannot change, so a lone one is laid out once however often a slider moves.
    """
    if len(images) > 1:
        return ImageLevels(images)
    if images[0] not in _levels_by_image:
        _levels_by_image[images[0]] = ImageLevels(images)
    return _levels_by_image[images[0]]
