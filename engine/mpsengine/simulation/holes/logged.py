"""The rocks that a domain's holes have logged, as the simulators without an image take them."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.data.content import content_key
from mpsengine.fitting.holes import Holes
from mpsengine.fitting.variogram_fitting import FEWEST_VALUES
from mpsengine.site.domain.domain import Domain
from mpsengine.site.domain.hard_data import LoneVariable, holes_of


@dataclass(frozen=True, eq=False)
class Logged:
    """Each sample's class, as a number from 0."""

    holes: Holes
    classes: np.ndarray
    class_count: int

    @classmethod
    def measured(cls, domain: Domain) -> "Logged":
        """Take the user's own samples, which models are fitted to. Refuse them if they can tell nothing."""
        variable = LoneVariable(domain).measured
        holes = holes_of(domain)
        if len(holes.nodes) and holes.count == 1:
            raise InputError(
                "There is only one hole, which says nothing of how the rock changes sideways. Give more "
                "holes, or a training image."
            )
        if len(holes.nodes) < FEWEST_VALUES:
            raise InputError(
                f"{len(holes.nodes)} samples are too few to make rock from. Give {FEWEST_VALUES} or more, or "
                "choose a simulator that uses a training image."
            )
        if variable.values.min() == variable.values.max():
            raise InputError("All the samples are of one rock, so they show no contact. Check their column.")
        return cls(holes, variable.numbers.astype(np.int64), len(variable.image.categories))

    @classmethod
    def guiding(cls, domain: Domain) -> "Logged":
        """Take any samples that a survey or a connection has added too. Realizations pass through all."""
        variable = LoneVariable(domain)
        nx, ny, _ = domain.geometry.size
        holes = Holes(domain.geometry, variable.nodes, variable.nodes % (nx * ny))
        return cls(holes, variable.numbers.astype(np.int64), len(variable.image.categories))

    @cached_property
    def key(self) -> Hashable:
        holes = self.holes
        return content_key([holes.geometry, holes.nodes, holes.numbers, self.classes, self.class_count])

    @cached_property
    def indicators(self) -> np.ndarray:
        return np.asarray(np.eye(self.class_count)[self.classes])

    def merged(self, groups: np.ndarray) -> "Logged":
        """Give each class the number of its group."""
        return Logged(self.holes, groups[self.classes], int(groups.max()) + 1)

    def skill_of(self, chances: np.ndarray) -> float:
        """Give 1 less the squared error of chances at the scored samples, over that of the proportions."""
        truth = self.indicators[self.holes.scored]
        guessing = ((self.indicators.mean(axis=0) - truth) ** 2).sum()
        return float(1 - ((chances - truth) ** 2).sum() / guessing)


def contacts_between(upper: np.ndarray, lower: np.ndarray, class_count: int) -> np.ndarray:
    """Count how often each class lies on each other, as [upper, lower]."""
    pairs = np.bincount((upper.astype(np.int64) * class_count + lower).ravel(), minlength=class_count**2)
    return np.asarray(pairs.reshape(class_count, class_count) * (1 - np.eye(class_count)))
