"""The stages of a ranking: an estimate if need be, the ranking itself, its times and its curves."""

from dataclasses import dataclass, replace
from typing import NamedTuple, cast

import numpy as np

import mpsengine as mps
from mpsengine import Grid, OrderCurve, Ranking
from mpsengine.core.method import settings_of
from mpsengine.runtime.threads import part_of
from mpsengine.search.events import Triple
from mpsengine.selection.ranking import THESIS_ORDERS, rank, rank_by_strips, trace_curve
from mpsengine.selection.scoring import event_work
from mpsengine.selection.settings import SelectionSettings
from mpsengine.selection.study import Study, prepare_study
from mpsengine.site.fields import LocalEnds
from mpsengine.site.site import Site
from mpsviz.app.project.choices import SampleCount, subset_of
from mpsviz.app.project.method_choices import MethodChoice
from mpsviz.app.project.project import Project
from mpsviz.app.project.results import Pace, Stage
from mpsviz.app.project.work import Manner, Work

# Node tests that still follow a slider: about a tenth of a second on one core with AVX-512.
QUICK_WORK = 80_000_000_000
FEWEST_QUICK_EVENTS = 100
MOST_TIMINGS, TIMING_SECONDS = 3, 0.025

SELECTION = MethodChoice("Select", mps.Selection)
RANKED_COUNT = SampleCount("Select", "The ranking", fewest=1)

_compiled: set[np.dtype] = set()


class RankingRequest(NamedTuple):
    """All that a ranking rests on."""

    site: Site  # with only the samples that are used
    images: tuple[Grid, ...]
    settings: SelectionSettings


def ranking_request(project: Project) -> RankingRequest:
    data = project.data
    if not data.is_ranked:
        raise mps.InputError("A ranking needs samples, and at least one training image.")
    settings = cast(SelectionSettings, settings_of(SELECTION.get(project)))
    site = project.derived(_ranked_site, data.site, RANKED_COUNT.get(project), settings["seed"])
    return RankingRequest(site, data.images, settings)


def _ranked_site(site: Site, count: int | None, seed: int) -> Site:
    """It has a name of its own, since a project remembers only one call of each function."""
    return subset_of(site, count, seed)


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
        if not self.estimate:
            return ""
        scanned = self.ranking.valid_events
        return f"Estimate from {scanned:,} of {scanned + self.ranking.skipped_events:,} events."


class Curves(NamedTuple):
    chosen: OrderCurve
    other: OrderCurve


def quick_ranking(work: Work, request: RankingRequest) -> ShownRanking:
    """Give the ranking itself if that is cheap or known, or else an estimate from some of the events."""
    site, images, settings = request
    if not _compiled:
        work.show(work.reporter.preparing)
    study = work.run(STUDY, site, images, settings["radii"], settings["epsilon"], settings["rotation"])
    _compile_kernels(study, settings)
    work.note(*study.warnings)
    quick = _limited(study, settings, settings["orders"][1])
    ranking = work.project.results.value(FULL_RANKING, study, effective(settings))
    if ranking is None:
        ranking = work.run(QUICK_RANKING, study, effective(quick))
        if quick["max_events"] != settings["max_events"] and ranking.skipped_events:
            return ShownRanking(study, replace(ranking, settings=quick), estimate=True)
    return ShownRanking(study, replace(ranking, settings=settings), estimate=False)


def full_ranking(work: Work, request: RankingRequest, outcome: ShownRanking) -> ShownRanking:
    """Refine an estimate. If that would take long, ask for Run, and give the estimate back."""
    estimate, settings = outcome.ranking, request.settings
    events = min(estimate.valid_events + estimate.skipped_events, settings["max_events"] or np.inf)
    seconds = float(estimate.seconds * events / estimate.valid_events)
    ranking = work.refined(seconds, FULL_RANKING, outcome.study, effective(settings))
    if ranking is None:
        return outcome
    return replace(outcome, ranking=replace(ranking, settings=settings), estimate=False)


def with_other_scan(work: Work, outcome: ShownRanking) -> ShownRanking:
    settings = outcome.ranking.settings
    other = _other_scan(_limited(outcome.study, settings, settings["orders"][1]))
    ranking = work.run(OTHER_SCAN, outcome.study, effective(other))
    return replace(outcome, other=replace(ranking, settings=other))


def curves_of(work: Work, study: Study, settings: SelectionSettings) -> Curves:
    """Rank at each order. The order range only shades the curves, unless it lies beyond their end."""
    highest = settings["orders"][1]
    orders = list(THESIS_ORDERS)
    if highest > orders[-1]:
        orders += sorted({(orders[-1] + highest + 1) // 2, highest})
    whole_range = settings | {"orders": (orders[0], orders[-1])}
    return work.run_as(Manner("Tracing the curves…"), CURVES, study, whole_range, orders)


def effective(settings: SelectionSettings) -> SelectionSettings:
    """Blank what has no effect, so that moving it costs nothing: the exhaustive scan ignores the fraction."""
    return settings | {"fraction": 1.0} if settings["scan"] == "exhaustive" else settings


def found_maps(ranking: Ranking) -> list[Grid]:
    """Map, for each image, the nodes whose event it holds as 1, and the other scanned ones as 0."""
    geometry = ranking.migration.geometry
    maps = np.full((len(ranking.names), geometry.nodes), np.nan)
    maps[:, ranking.events.nodes] = ranking.events.found.T
    return [
        Grid(row.reshape(geometry.shape), geometry, name)
        for row, name in zip(maps, ranking.names, strict=True)
    ]


def _study(
    pace: Pace,
    site: Site,
    images: tuple[Grid, ...],
    radii: Triple,
    epsilon: float | None,
    rotation: LocalEnds,
) -> Study:
    return prepare_study(site, images, radii, epsilon, rotation)


def _ranking(pace: Pace, study: Study, settings: SelectionSettings) -> Ranking:
    return rank(study, settings, pace.progress)


def _scan_seconds(pace: Pace, study: Study, settings: SelectionSettings) -> float:
    """Time the ranking alone. Short times are noisy, so it takes the best of a few if it can."""
    scan = rank_by_strips if settings["scan"] == "direct" else rank
    times: list[float] = []
    while not times or (len(times) < MOST_TIMINGS and sum(times) < TIMING_SECONDS and pace.job.is_alone):
        times.append(scan(study, settings, lambda *_: pace.job.checkpoint()).seconds)
    return min(times)


def _both_curves(pace: Pace, study: Study, settings: SelectionSettings, orders: list[int]) -> Curves:
    quick = _limited(study, settings, orders[-1])
    curves = []
    for number, scan in enumerate([quick, _other_scan(quick)]):
        curve = trace_curve(study, scan, orders, part_of(pace.progress, number, 2))
        seconds = curve.order_seconds.tolist()
        # The direct curve's own times include absolute compatibility. Short times need repeating anyway.
        if scan["scan"] == "direct" or (curve.seconds < 0.5 and pace.job.is_alone):
            seconds = [_scan_seconds(pace, study, scan | {"orders": (order, order)}) for order in orders]
        curves.append(replace(curve, order_seconds=np.array(seconds)))
    return Curves(*curves)


STUDY = Stage(_study)
QUICK_RANKING = Stage(_ranking)
FULL_RANKING = Stage(_ranking)
OTHER_SCAN = Stage(_ranking)
SCAN_SECONDS = Stage(_scan_seconds, kept=2)  # One for each kind of scan.
CURVES = Stage(_both_curves)


def _compile_kernels(study: Study, settings: SelectionSettings) -> None:
    """Run each kernel once, so that compiling is never taken for the cost of the work."""
    kind = study.stacks[0][1].data.dtype
    if kind not in _compiled:
        rank(study, settings | {"scan": "direct", "orders": (1, 1), "max_events": 1})
        rank(study, settings | {"scan": "exhaustive", "orders": (1, 1), "max_events": 1})
        rank_by_strips(study, settings | {"orders": (1, 1), "max_events": 1})
        _compiled.add(kind)


def _limited(study: Study, settings: SelectionSettings, order: int) -> SelectionSettings:
    """Give the settings with no more events than can follow a slider."""
    affordable = max(FEWEST_QUICK_EVENTS, QUICK_WORK // event_work(study, order))
    return settings | {"max_events": min(affordable, settings["max_events"] or affordable)}


def _other_scan(settings: SelectionSettings) -> SelectionSettings:
    return settings | {"scan": "direct" if settings["scan"] == "exhaustive" else "exhaustive"}
