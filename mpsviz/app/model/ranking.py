"""The stages of a ranking: an estimate if need be, the ranking itself, its times and its curves."""

from dataclasses import dataclass, replace
from typing import NamedTuple, cast

import numpy as np

import mpsengine as mps
from mpsengine import Grid, OrderCurve, Ranking
from mpsengine.frontend.methods import settings_of
from mpsengine.frontend.ranking import THESIS_ORDERS, Ranker, SelectionSettings
from mpsengine.frontend.running import part_of
from mpsengine.frontend.sites import Site
from mpsengine.typing import LocalEnds
from mpsviz.app.project.choices import SampleCount, subset_of
from mpsviz.app.project.method_choices import MethodChoice
from mpsviz.app.project.project import Project
from mpsviz.app.project.results import Pace, Stage
from mpsviz.app.project.work import Manner, Work

MOST_TIMINGS, TIMING_SECONDS = 3, 0.025

SELECTION = MethodChoice("Select", mps.Selection)
RANKED_COUNT = SampleCount("Select", "The ranking", fewest=1)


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

    ranker: Ranker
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
    if not Ranker.has_compiled():
        work.show(work.reporter.preparing)
    ranker = work.run(
        RANKER, site, images, settings["radii"], settings["epsilon"], settings["rotation"], settings["fit"]
    )
    ranker.compile_kernels(settings)
    work.note(*ranker.warnings)
    quick = ranker.with_few_events(settings, settings["orders"][1])
    ranking = work.project.results.value(FULL_RANKING, ranker, effective(settings))
    if ranking is None:
        ranking = work.run(QUICK_RANKING, ranker, effective(quick))
        if quick["max_events"] != settings["max_events"] and ranking.skipped_events:
            return ShownRanking(ranker, replace(ranking, settings=quick), estimate=True)
    return ShownRanking(ranker, replace(ranking, settings=settings), estimate=False)


def full_ranking(work: Work, request: RankingRequest, outcome: ShownRanking) -> ShownRanking:
    """Refine an estimate. If that would take long, ask for Run, and give the estimate back."""
    estimate, settings = outcome.ranking, request.settings
    events = min(estimate.valid_events + estimate.skipped_events, settings["max_events"] or np.inf)
    seconds = float(estimate.seconds * events / estimate.valid_events)
    ranking = work.refined(seconds, FULL_RANKING, outcome.ranker, effective(settings))
    if ranking is None:
        return outcome
    return replace(outcome, ranking=replace(ranking, settings=settings), estimate=False)


def with_other_scan(work: Work, outcome: ShownRanking) -> ShownRanking:
    settings = outcome.ranking.settings
    other = _other_scan(outcome.ranker.with_few_events(settings, settings["orders"][1]))
    ranking = work.run(OTHER_SCAN, outcome.ranker, effective(other))
    return replace(outcome, other=replace(ranking, settings=other))


def curves_of(work: Work, ranker: Ranker, settings: SelectionSettings) -> Curves:
    """Rank at each order. The order range only shades the curves, unless it lies beyond their end."""
    orders = _curve_orders(settings["orders"][1])
    whole_range = settings | {"orders": (orders[0], orders[-1])}
    return work.run_as(Manner("Tracing the curves…"), CURVES, ranker, whole_range, orders)


def _curve_orders(highest: int) -> list[int]:
    """Give the orders of a curve: those of the thesis, and one or two more if `highest` lies beyond them."""
    orders = list(THESIS_ORDERS)
    if highest > orders[-1]:
        orders += sorted({(orders[-1] + highest + 1) // 2, highest})
    return orders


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


def _ranker(
    pace: Pace,
    site: Site,
    images: tuple[Grid, ...],
    radii: tuple[int, int, int],
    epsilon: float | None,
    rotation: LocalEnds,
    fit: str,
) -> Ranker:
    return Ranker.of(site, images, radii, epsilon, rotation, fit)


def _ranking(pace: Pace, ranker: Ranker, settings: SelectionSettings) -> Ranking:
    return ranker.ranking(settings, pace.progress)


def _scan_seconds(pace: Pace, ranker: Ranker, settings: SelectionSettings) -> float:
    """Time the ranking alone. Short times are noisy, so it takes the best of a few if it can."""
    times: list[float] = []
    while not times or (len(times) < MOST_TIMINGS and sum(times) < TIMING_SECONDS and pace.job.is_alone):
        times.append(ranker.scan_seconds(settings, lambda *_: pace.job.checkpoint()))
    return min(times)


def _both_curves(pace: Pace, ranker: Ranker, settings: SelectionSettings, orders: list[int]) -> Curves:
    quick = ranker.with_few_events(settings, orders[-1])
    curves = []
    for number, scan in enumerate([quick, _other_scan(quick)]):
        curve = ranker.curve(scan, orders, part_of(pace.progress, number, 2))
        seconds = curve.order_seconds.tolist()
        # The direct curve's own times include absolute compatibility. Short times need repeating anyway.
        if scan["scan"] == "direct" or (curve.seconds < 0.5 and pace.job.is_alone):
            seconds = [_scan_seconds(pace, ranker, scan | {"orders": (order, order)}) for order in orders]
        curves.append(replace(curve, order_seconds=np.array(seconds)))
    return Curves(*curves)


RANKER = Stage(_ranker)
QUICK_RANKING = Stage(_ranking)
FULL_RANKING = Stage(_ranking)
OTHER_SCAN = Stage(_ranking)
SCAN_SECONDS = Stage(_scan_seconds, kept=2)  # One for each kind of scan.
CURVES = Stage(_both_curves)


def _other_scan(settings: SelectionSettings) -> SelectionSettings:
    return settings | {"scan": "direct" if settings["scan"] == "exhaustive" else "exhaustive"}
