"""Ranks one set of samples and images many times over, quickly enough to follow a slider."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mpsengine.core.wording import counted
from mpsengine.data.grid import Grid
from mpsengine.runtime.threads import Progress
from mpsengine.search.events import Events, Triple
from mpsengine.search.scan import allowed_mismatches
from mpsengine.selection.ranking import THESIS_ORDERS, rank, rank_by_strips, trace_curve
from mpsengine.selection.results import OrderCurve, Ranking, text_with_interval
from mpsengine.selection.scoring import event_work
from mpsengine.selection.settings import SelectionSettings
from mpsengine.selection.study import (
    STEERING,
    Study,
    checked_candidates,
    checked_images,
    event_at,
    matches_of,
    prepare_study,
    steering_of,
)
from mpsengine.site.fields import LocalEnds
from mpsengine.site.site import Site

__all__ = [
    "STEERING",
    "THESIS_ORDERS",
    "NodeEvent",
    "Ranker",
    "SelectionSettings",
    "checked_candidates",
    "checked_images",
    "steering_of",
    "text_with_interval",
    "tolerance_note",
]

# Node tests that still follow a slider: about a tenth of a second on one core with AVX-512.
QUICK_WORK = 80_000_000_000
FEWEST_QUICK_EVENTS = 100

_compiled: set[np.dtype] = set()


class NodeEvent(NamedTuple):
    """The data event around one node, as a ranking with some settings seeks it."""

    node: int
    batch: Events  # of this one event
    tolerance: float

    @property
    def order(self) -> int:
        return int(self.batch.orders[0])

    @property
    def lags(self) -> np.ndarray:
        """The step from the node to each of its samples."""
        return self.batch.lags[0, : self.order]

    @property
    def allowed_mismatches(self) -> int:
        return int(allowed_mismatches(self.tolerance, self.batch.orders)[0])


@dataclass(frozen=True, eq=False)
class Ranker:
    """Samples and images that are ready to scan, with any orders, tolerance and kind of scan."""

    study: Study

    @classmethod
    def of(
        cls,
        site: Site,
        images: Sequence[Grid],
        radii: Triple,
        epsilon: float | None,
        rotation: LocalEnds = (0, 0),
        fit: str = "none",
    ) -> "Ranker":
        return cls(prepare_study(site, images, radii, epsilon, rotation, fit))

    @staticmethod
    def has_compiled() -> bool:
        """Whether any ranker of this process has compiled its kernels."""
        return bool(_compiled)

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.study.warnings

    @property
    def samples_in_reach(self) -> np.ndarray:
        """The number of samples in each node's window."""
        return self.study.index.in_box

    def samples_by_slice(self, axis: int) -> np.ndarray:
        """Count the samples in each slice across an axis of the grid."""
        index = self.study.index
        return np.bincount(index.cells[:, axis], minlength=index.size[axis])

    def event_orders(self, low: int, high: int) -> np.ndarray:
        """Give the distinct numbers of samples in the valid events."""
        counts = np.flatnonzero(np.bincount(self.samples_in_reach))
        return np.unique(np.minimum(counts[counts >= low], high))

    def compile_kernels(self, settings: SelectionSettings) -> None:
        """Run each kernel once, so that compiling is never taken for the cost of the work."""
        study = self.study
        kind = study.stacks[0][1].data.dtype
        if kind not in _compiled:
            rank(study, settings | {"scan": "direct", "orders": (1, 1), "max_events": 1})
            rank(study, settings | {"scan": "exhaustive", "orders": (1, 1), "max_events": 1})
            rank_by_strips(study, settings | {"orders": (1, 1), "max_events": 1})
            _compiled.add(kind)

    def with_few_events(self, settings: SelectionSettings, order: int) -> SelectionSettings:
        """Give the settings with no more events of this order than can follow a slider."""
        affordable = max(FEWEST_QUICK_EVENTS, QUICK_WORK // event_work(self.study, order))
        return settings | {"max_events": min(affordable, settings["max_events"] or affordable)}

    def ranking(self, settings: SelectionSettings, progress: Progress | None = None) -> Ranking:
        return rank(self.study, settings, progress)

    def curve(
        self, settings: SelectionSettings, orders: Sequence[int], progress: Progress | None = None
    ) -> OrderCurve:
        return trace_curve(self.study, settings, orders, progress)

    def scan_seconds(self, settings: SelectionSettings, progress: Progress | None = None) -> float:
        """Time one scan. The direct scan is timed without the search for absolute compatibility."""
        scan = rank_by_strips if settings["scan"] == "direct" else rank
        return scan(self.study, settings, progress).seconds

    def event_at(self, node: int, settings: SelectionSettings) -> NodeEvent:
        return NodeEvent(node, event_at(self.study, node, settings["orders"][1]), settings["tolerance"])

    def matches_of(self, event: NodeEvent, image: int) -> np.ndarray:
        """Find where an event matches in one image, as a mask of the image's shape."""
        return matches_of(self.study, event.node, event.batch, event.tolerance, image)


def tolerance_note(tolerance: float, orders: np.ndarray) -> str:
    """Say what a tolerance allows in events of these orders, and where it next allows more."""
    if not orders.size:
        return "There is no valid event for it to act on."
    allowed = allowed_mismatches(tolerance, orders)
    words = f"A match may get {allowed[-1]} of {counted(orders[-1], 'sample')} wrong."
    next_step = float(((allowed + 1) / orders).min())
    if next_step > 1:
        return f"{words} So every place matches."
    return f"{words} It next allows one more at {math.ceil(100 * next_step - 1e-7) / 100:g}."
