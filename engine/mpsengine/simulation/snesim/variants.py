"""The image as SNESIM sees it from each node: its zone's, turned and stretched (Strebelle and Zhang 2005)."""

import numpy as np

from mpsengine.runtime.memory import check_memory
from mpsengine.search.transforms import Transforms, fixed_matrix
from mpsengine.simulation.snesim.replicates import PatternList, joined_lists, list_patterns
from mpsengine.simulation.snesim.settings import SnesimSettings
from mpsengine.simulation.transforms import make_transforms
from mpsengine.site.domain.domain import Domain
from mpsengine.site.domain.hard_data import category_numbers

MOST_CLASSES = 48  # Of angle and affinity together. With more, they are rounded until this many are left.
# The width of a class, for an angle and for an affinity's logarithm. The first keeps apart the values of a
# field that has only a few. Too many are rounded to the second, and then ever more coarsely.
EXACT_WIDTH = np.radians(5) / 50
FINEST_ROUNDING = np.radians(5)


class Variants:
    """The views of the image that nodes use. A *variant* is one image under one class of transform."""

    def __init__(self, domain: Domain, settings: SnesimSettings) -> None:
        image = domain.variables[0].image
        self._parts = domain.parts
        self._categories = len(image.categories)
        numbers = category_numbers(image, image.values)
        columns = np.zeros(image.geometry.size[0], int) if domain.parts is None else domain.parts.columns
        self._images = [numbers[..., columns == part] for part in range(columns.max() + 1)]

        transforms = make_transforms(settings, image.geometry, domain.geometry, [0, 1, 2])
        # With no field, one node stands for all.
        nodes = np.flatnonzero(domain.wanted) if len(transforms.fields) else np.zeros(1, int)
        class_means, classes = _in_classes(_transforms_at(transforms, nodes))
        self._classes = np.zeros(domain.geometry.nodes, np.int32)
        self._classes[nodes] = classes
        self._matrices = [fixed_matrix(transforms, mean) for mean in class_means]

    def patterns(self, lags: np.ndarray) -> PatternList:
        """List the patterns that each variant shows under a template, and join the lists."""
        if len(self._matrices) > 1:
            image_nodes = sum(image.size for image in self._images)
            bytes_a_pattern = len(lags) * self._categories // 8
            check_memory(
                len(self._matrices) * image_nodes * bytes_a_pattern,
                "The turned patterns",
                "Use fewer angles and affinities.",
            )
        templates = [np.rint(lags @ matrix.T).astype(np.int64) for matrix in self._matrices]
        return joined_lists(
            [
                list_patterns(image, self._categories, template)
                for image in self._images
                for template in templates
            ]
        )

    def drawn(self, random: np.random.Generator) -> np.ndarray:
        """Give the number of each node's variant in one realization. Only its zone is left to chance."""
        if self._parts is None:
            return self._classes
        return (self._classes + len(self._matrices) * self._parts.drawn(random)).astype(np.int32)


def _transforms_at(transforms: Transforms, nodes: np.ndarray) -> np.ndarray:
    """Give (nodes, 6): the three angles, and the logarithms of the three affinities."""
    values = np.zeros((len(nodes), 6))
    # The two ends of each range are equal by now, so the low one is read.
    for column, field in enumerate(transforms.rows[:, 0]):
        if field < 0:
            values[:, column] = transforms.ends[column, 0]
        else:
            values[:, column] = transforms.fields[field, nodes]
    values[:, 0] %= 2 * np.pi
    return values


def _in_classes(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Round rows into at most `MOST_CLASSES`. Give the mean row of each class, and each row's class."""
    varying = rows[:, np.ptp(rows, axis=0) > 0]
    width = EXACT_WIDTH
    classes = _rounded_alike(varying, width)
    while classes.max() >= MOST_CLASSES:
        width = max(1.5 * width, FINEST_ROUNDING)
        classes = _rounded_alike(varying, width)
    sizes = np.bincount(classes)
    means = np.transpose([np.bincount(classes, weights=column) / sizes for column in rows.T])
    return means, classes


def _rounded_alike(rows: np.ndarray, width: float) -> np.ndarray:
    """Number the rows from 0, so that those which round to the same multiples of `width` share a number."""
    classes = np.zeros(len(rows), np.int64)
    for multiples in np.floor(rows.T / width + 0.5).astype(np.int64):
        pairs = classes * (np.ptp(multiples) + 1) + multiples - multiples.min()
        _, classes = np.unique(pairs, return_inverse=True)
    return classes
