"""Ranking on a page, in stages: an estimate if need be, the ranking, then the curves."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mpsengine import Geometry, Grid, OrderCurve, Ranking, Samples
from mpsengine.runtime.threads import Progress, part_of
from mpsengine.selection.ranking import THESIS_ORDERS, rank, rank_alone, trace
from mpsengine.selection.scoring import event_work
from mpsengine.selection.settings import SelectionSettings
from mpsengine.selection.study import Study
from mpsviz.app.jobs.background import Job

# Node tests that still follow a slider: about a tenth of a second on one core with AVX-512.
QUICK_WORK = 80_000_000_000
FEWEST_QUICK_EVENTS = 100
MOST_TIMINGS, TIMING_SECONDS = 3, 0.025

_compiled: set[np.dtype] = set()


class SelectionInputs(NamedTuple):
    samples: Samples
    images: tuple[Grid, ...]
    geometry: Geometry


@dataclass(frozen=True)
class ShownRanking:
    """A ranking to draw and, once it is known, the same by the other scan."""

    study: Study
    ranking: Ranking
    estimate: bool
    other: Ranking | None = None

    @property
    def direct(self) -> Ranking:
        assert self.other is not None
        return self.other if self.other.settings["scan"] == "direct" else self.ranking

    @property
    def lead(self) -> str:
        """The words that go before the verdict of an estimate."""
        scanned = self.ranking.valid_events
        return (
            f"Estimate from {scanned:,} of {scanned + self.ranking.skipped_events:,} events." * self.estimate
        )


class Curves(NamedTuple):
    chosen: OrderCurve
    other: OrderCurve


def compile_kernels(study: Study, settings: SelectionSettings) -> None:
    """Run each kernel once, so that compiling is never taken for the cost of the work."""
    kind = study.stacks[0][1].data.dtype
    if kind not in _compiled:
        rank(study, settings | {"scan": "direct", "orders": (1, 1), "max_events": 1})
        rank(study, settings | {"scan": "exhaustive", "orders": (1, 1), "max_events": 1})
        rank_alone(study, settings | {"orders": (1, 1), "max_events": 1})
        _compiled.add(kind)


def nothing_compiled() -> bool:
    return not _compiled


def quick_outcome(job: Job, study: Study, settings: SelectionSettings) -> ShownRanking:
    """The ranking itself if that is cheap, and otherwise an estimate from a subset of the events."""
    quick = _limited(study, settings, settings["orders"][1])
    ranking = rank(study, quick, lambda *_: job.checkpoint())
    if quick["max_events"] != settings["max_events"] and ranking.skipped_events:
        return ShownRanking(study, ranking, estimate=True)
    return ShownRanking(study, replace(ranking, settings=settings), estimate=False)


def with_other_scan(job: Job, outcome: ShownRanking) -> ShownRanking:
    settings = outcome.ranking.settings
    quick = _other_scan(_limited(outcome.study, settings, settings["orders"][1]))
    return replace(outcome, other=rank(outcome.study, quick, lambda *_: job.checkpoint()))


def scan_seconds(job: Job, study: Study, settings: SelectionSettings) -> float:
    """The time of the ranking alone. Short times are noisy, so it takes the best of a few if it can."""
    run, times = rank_alone if settings["scan"] == "direct" else rank, list[float]()
    while not times or (len(times) < MOST_TIMINGS and sum(times) < TIMING_SECONDS and job.is_alone):
        times.append(run(study, settings, lambda *_: job.checkpoint()).seconds)
    return min(times)


def full_seconds(estimate: Ranking, settings: SelectionSettings) -> float:
    """How long the whole ranking should take, going by its estimate."""
    events = min(estimate.valid_events + estimate.skipped_events, settings["max_events"] or np.inf)
    return float(estimate.seconds * events / estimate.valid_events)


def curve_orders(settings: SelectionSettings) -> list[int]:
    highest = settings["orders"][1]
    return [*THESIS_ORDERS, *sorted({(30 + highest + 1) // 2, highest} if highest > 30 else ())]


def curve_key(settings: SelectionSettings) -> dict[str, object]:
    """What the curves depend on. The order range only shades them."""
    return {**settings, "orders": curve_orders(settings)}


def both_curves(job: Job, study: Study, settings: SelectionSettings, progress: Progress) -> Curves:
    orders = curve_orders(settings)
    quick = _limited(study, settings, orders[-1])
    curves = list[OrderCurve]()
    for number, own in enumerate([quick, _other_scan(quick)]):
        curve = trace(study, own, orders, part_of(progress, number, 2))
        seconds = curve.order_seconds.tolist()
        # The direct curve's own times include absolute compatibility. Short times need repeating anyway.
        if own["scan"] == "direct" or (curve.seconds < 0.5 and job.is_alone):
            seconds = [scan_seconds(job, study, own | {"orders": (order, order)}) for order in orders]
        curves.append(replace(curve, order_seconds=np.array(seconds)))
    return Curves(*curves)


def found_maps(ranking: Ranking) -> list[Grid]:
    """For each image, 1 at the nodes whose event it holds, and 0 at the other scanned ones."""
    geometry = ranking.migration.geometry
    maps = np.full((len(ranking.names), geometry.nodes), np.nan)
    maps[:, ranking.events.nodes] = ranking.events.found.T
    named = zip(maps, ranking.names, strict=True)
    return [Grid(each.reshape(geometry.shape), geometry, name) for each, name in named]


def _limited(study: Study, settings: SelectionSettings, order: int) -> SelectionSettings:
    affordable = max(FEWEST_QUICK_EVENTS, QUICK_WORK // event_work(study, order))
    return settings | {"max_events": min(affordable, settings["max_events"] or affordable)}


def _other_scan(settings: SelectionSettings) -> SelectionSettings:
    return settings | {"scan": "direct" if settings["scan"] == "exhaustive" else "exhaustive"}
