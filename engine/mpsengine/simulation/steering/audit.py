"""Checks the proportions that realizations reached, so that no simulator misses them in silence."""

import numpy as np

from mpsengine.core.method import Settings
from mpsengine.core.wording import listed
from mpsengine.simulation.steering.classes import class_edges, classed_variable, in_classes
from mpsengine.simulation.steering.targets import FEWEST_SAMPLES, StatedTargets, target_proportions
from mpsengine.site.domain.domain import Domain
from mpsengine.site.domain.hard_data import EMPTY
from mpsengine.site.domain.image_levels import image_levels

FURTHEST_MISS = 0.03  # From a stated target.
KEPT_SHARE = 0.5  # With less than this of its due, a category counts as lost.
FEWEST_BODIES = 12  # If fewer bodies of a category are due, chance alone may halve it.
MOST_NAMED = 6


class ProportionAudit:
    """Compares an ensemble's mean proportions with what is due. It is given each realization in turn."""

    def __init__(self, domain: Domain, settings: Settings) -> None:
        self._domain = domain
        self._settings = settings
        self._targets = StatedTargets.of(settings)
        self._image = image = domain.variables[0].image
        self._is_stated = self._targets.proportions is not None or self._targets.proportions_from == "samples"
        self._edges = None
        self._codes = image.categories if len(image.categories) < EMPTY else np.zeros(0)
        if self._is_stated and not image.categorical:
            self._edges = class_edges(image, self._targets.proportions, settings.get("class_edges"))
            self._codes = np.arange(len(self._edges) + 1)
        self._counts = np.zeros(len(self._codes), np.int64)

    def add(self, values: np.ndarray) -> None:
        classes = values if self._edges is None else in_classes(values, self._edges)
        self._counts += np.array([np.count_nonzero(classes == code) for code in self._codes], np.int64)

    def warnings(self) -> list[str]:
        if not self._counts.any():
            return []
        reached = self._counts / self._counts.sum()
        return self._missed_targets(reached) if self._is_stated else self._lost_categories(reached)

    def _overall_target(self) -> np.ndarray:
        variable = classed_variable(
            self._domain, self._targets.proportions, self._settings.get("class_edges")
        )
        by_layer = target_proportions(variable, self._targets)
        nodes = variable.wanted.reshape(len(by_layer), -1).sum(axis=1)
        return nodes @ by_layer / nodes.sum()

    def _missed_targets(self, reached: np.ndarray) -> list[str]:
        target = self._overall_target()
        missed = (np.abs(reached - target) > FURTHEST_MISS) | self._are_lost(reached, target)
        if not missed.any():
            return []
        remedy = "Raise servosystem" if "servosystem" in self._settings else "Make more realizations"
        return [
            f"The target proportions were not reached: {self._comparison_text(missed, reached, target)}. "
            f"{remedy}, or choose a target nearer to what the image and the samples hold."
        ]

    def _lost_categories(self, reached: np.ndarray) -> list[str]:
        settings = self._settings
        first, *trends = self._domain.variables
        if trends or settings.get("soft") is not None or settings["envelope"] or self._domain.is_steered:
            return []  # These are there to move the proportions.
        if self._targets.proportions_from == "auto":
            target = self._overall_target()
        else:
            target = image_levels([self._image]).shares
        due = target
        sampled = first.migration.values[first.usable]
        if len(sampled) >= FEWEST_SAMPLES:  # A category that the samples hardly hold is rightly rare.
            due = np.minimum(target, [np.mean(sampled == code) for code in self._codes])
        lost = self._are_lost(reached, due)
        if not lost.any():
            return []
        remedy = "Raise servosystem, or use" if "servosystem" in settings else "Use"
        return [
            f"Most of a category is lost: {self._comparison_text(lost, reached, target)}. "
            f"{remedy} the recommended simulator."
        ]

    def _are_lost(self, reached: np.ndarray, due: np.ndarray) -> np.ndarray:
        """Which classes fall far short of their due, by more than the size of the bodies can explain."""
        falls_short = reached < KEPT_SHARE * due
        if not falls_short.any():
            return falls_short
        body_nodes = np.clip(image_levels([self._image]).widths, 1, self._domain.geometry.size).prod()
        free_nodes = self._domain.wanted.sum() - self._domain.variables[0].migration.migrated
        has_room_for_a_body = due * free_nodes >= body_nodes
        has_many_bodies_due = due * self._counts.sum() >= FEWEST_BODIES * body_nodes
        return falls_short & has_room_for_a_body & has_many_bodies_due

    def _comparison_text(self, is_off: np.ndarray, reached: np.ndarray, due: np.ndarray) -> str:
        """Say what the classes that are furthest off have, and what they should have."""
        gaps = np.abs(reached - due)
        worst_first = sorted(np.flatnonzero(is_off).tolist(), key=lambda number: -gaps[number])
        phrases = [
            f"{self._class_name(number)} has {reached[number]:.3f} for {due[number]:.3f}"
            for number in sorted(worst_first[:MOST_NAMED])
        ]
        if len(worst_first) > MOST_NAMED:
            phrases.append(f"{len(worst_first) - MOST_NAMED} more are off too")
        return listed(phrases)

    def _class_name(self, number: int) -> str:
        if self._edges is not None:
            return f"class {number + 1} of the histogram"
        return self._image.labels.get(self._codes[number], f"category {self._codes[number]:.10g}")
