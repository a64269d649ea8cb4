"""Checks the proportions that realizations reached, so that no simulator misses them in silence."""

from types import SimpleNamespace

import numpy as np

from mpsengine.core.method import Settings
from mpsengine.core.wording import listed
from mpsengine.simulation.steering.proportions import class_edges, classed_variable, in_classes
from mpsengine.simulation.steering.targets import FEWEST_SAMPLES, target_proportions
from mpsengine.site.domain.domain import Domain
from mpsengine.site.domain.hard_data import EMPTY
from mpsengine.site.domain.image_levels import image_levels

FURTHEST_MISS = 0.03  # From a stated target.
KEPT_SHARE = 0.5  # With less than this of its due, a category counts as lost.
FEWEST_BODIES = 12  # If fewer bodies of a category are due, chance alone may halve it.
MOST_NAMED = 6


class ProportionAudit:
    """It is given each realization in turn, and judges their mean."""

    def __init__(self, domain: Domain, settings: Settings) -> None:
        self._domain, self._settings = domain, settings
        self._image = image = domain.variables[0].image
        self._is_stated = (
            settings.get("proportions") is not None or settings.get("proportions_from") == "samples"
        )
        self._edges = None
        self._codes = image.categories if len(image.categories) < EMPTY else np.zeros(0)
        if self._is_stated and not image.categorical:
            self._edges = class_edges(image, settings["proportions"], settings.get("class_edges"))
            self._codes = np.arange(len(self._edges) + 1)
        self._counts = np.zeros(len(self._codes), np.int64)

    def add(self, values: np.ndarray) -> None:
        classes = values if self._edges is None else in_classes(values, self._edges)
        self._counts += np.array([np.count_nonzero(classes == code) for code in self._codes], np.int64)

    def warnings(self) -> list[str]:
        if not self._counts.any():
            return []
        reached = self._counts / self._counts.sum()
        return self._misses(reached) if self._is_stated else self._losses(reached)

    def _target(self) -> np.ndarray:
        variable = classed_variable(
            self._domain, self._settings["proportions"], self._settings.get("class_edges")
        )
        by_level = target_proportions(variable, SimpleNamespace(**self._settings))
        nodes = variable.wanted.reshape(len(by_level), -1).sum(axis=1)
        return nodes @ by_level / nodes.sum()

    def _misses(self, reached: np.ndarray) -> list[str]:
        target = self._target()
        missed = (np.abs(reached - target) > FURTHEST_MISS) | self._are_lost(reached, target)
        if not missed.any():
            return []
        remedy = "Raise servosystem" if "servosystem" in self._settings else "Make more realizations"
        return [
            f"The target proportions were not reached: {self._compared(missed, reached, target)}. "
            f"{remedy}, or choose a target nearer to what the image and the samples hold."
        ]

    def _losses(self, reached: np.ndarray) -> list[str]:
        settings, (first, *others) = self._settings, self._domain.variables
        if others or settings.get("soft") is not None or settings["envelope"] or self._domain.is_steered:
            return []  # These are there to move the proportions.
        due = shares = image_levels([self._image]).shares
        if settings.get("proportions_from") == "auto":
            due = shares = self._target()
        sampled = first.migration.values[first.usable]
        if len(sampled) >= FEWEST_SAMPLES:  # A category that the samples hardly hold is rightly rare.
            due = np.minimum(due, [np.mean(sampled == code) for code in self._codes])
        if not (lost := self._are_lost(reached, due)).any():
            return []
        remedy = "Raise servosystem, or use" if "servosystem" in settings else "Use"
        return [
            f"Most of a category is lost: {self._compared(lost, reached, shares)}. "
            f"{remedy} the recommended simulator."
        ]

    def _are_lost(self, reached: np.ndarray, due: np.ndarray) -> np.ndarray:
        if not (lost := reached < KEPT_SHARE * due).any():
            return lost
        body = np.clip(image_levels([self._image]).widths, 1, self._domain.geometry.size).prod()
        free = self._domain.wanted.sum() - self._domain.variables[0].migration.migrated
        return lost & (due * free >= body) & (due * self._counts.sum() >= FEWEST_BODIES * body)

    def _compared(self, which: np.ndarray, reached: np.ndarray, due: np.ndarray) -> str:
        worst = sorted(np.flatnonzero(which).tolist(), key=lambda number: -abs(reached[number] - due[number]))
        parts = [
            f"{self._name(number)} has {reached[number]:.3f} for {due[number]:.3f}"
            for number in sorted(worst[:MOST_NAMED])
        ]
        return listed(parts + [f"{len(worst) - MOST_NAMED} more are off too"] * (len(worst) > MOST_NAMED))

    def _name(self, number: int) -> str:
        if self._edges is not None:
            return f"class {number + 1} of the histogram"
        return self._image.labels.get(self._codes[number], f"category {self._codes[number]:.10g}")
