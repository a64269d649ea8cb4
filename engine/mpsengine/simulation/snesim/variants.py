"""The image as SNESIM sees it from each node: its zone's, turned and stretched (Strebelle and Zhang 2005)."""

from typing import TYPE_CHECKING

import numpy as np

from mpsengine.runtime.memory import check_memory
from mpsengine.search.transforms import fixed_matrix
from mpsengine.simulation.snesim.replicates import PatternList, joined_lists, list_patterns
from mpsengine.simulation.transforms import make_transforms
from mpsengine.site.domain.domain import Domain
from mpsengine.site.domain.hard_data import category_numbers

if TYPE_CHECKING:
    from mpsengine.simulation.snesim.method import Snesim

MOST_CLASSES = 48  # Of angle and affinity together. With more, they are rounded until this many are left.
FINEST_STEP = np.radians(5)  # Of an angle, and of an affinity's logarithm.


class Variants:
    """Each pair of an image and a class of transform has its own list of patterns."""

    def __init__(self, domain: Domain, method: "Snesim") -> None:
        image, self._parts = domain.variables[0].image, domain.parts
        self._categories, numbers = len(image.categories), category_numbers(image, image.values)
        columns = np.zeros(image.geometry.size[0], int) if domain.parts is None else domain.parts.columns
        self._images = [numbers[..., columns == part] for part in range(columns.max() + 1)]
        transforms = make_transforms(method, image.geometry, domain.geometry, [0, 1, 2])
        nodes = np.flatnonzero(domain.wanted) if len(transforms.fields) else np.zeros(1, int)
        # The two ends of each range are equal by now.
        own = np.zeros((len(nodes), 6))
        for which, row in enumerate(transforms.rows[:, 0]):
            own[:, which] = transforms.ends[which, 0] if row < 0 else transforms.fields[row, nodes]
        self._classes = np.zeros(domain.geometry.nodes, np.int32)
        values, self._classes[nodes] = _in_classes(own)
        self._matrices = [fixed_matrix(transforms, each) for each in values]

    def patterns(self, lags: np.ndarray) -> PatternList:
        size = (
            len(self._matrices)
            * sum(each.size for each in self._images)
            * (len(lags) * self._categories // 8)
        )
        check_memory(
            size * (len(self._matrices) > 1), "The turned patterns", "Use fewer angles and affinities."
        )
        moved = [np.rint(lags @ matrix.T).astype(np.int64) for matrix in self._matrices]
        return joined_lists(
            [list_patterns(image, self._categories, own) for image in self._images for own in moved]
        )

    def drawn(self, random: np.random.Generator) -> np.ndarray:
        """The number of each node's list, in one realization."""
        if self._parts is None:
            return self._classes
        return (self._classes + len(self._matrices) * self._parts.drawn(random)).astype(np.int32)


def _in_classes(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean row of each class, and each row's class."""
    rows[:, 0] %= 2 * np.pi
    varying, step = rows[:, np.ptp(rows, axis=0) > 0], FINEST_STEP / 50
    while True:
        classes = np.zeros(len(rows), np.int64)
        for column in np.floor(varying.T / step + 0.5).astype(np.int64):
            _, classes = np.unique(
                classes * (np.ptp(column) + 1) + column - column.min(), return_inverse=True
            )
        if classes.max() < MOST_CLASSES:
            return np.transpose(
                [np.bincount(classes, each) / np.bincount(classes) for each in rows.T]
            ), classes
        step = max(1.5 * step, FINEST_STEP)
