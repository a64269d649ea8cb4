"""From a prepared study to its ranking, or to its curve over event order."""

import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from mpsengine.core.arrays import frozen
from mpsengine.core.errors import InputError
from mpsengine.core.messages import advice
from mpsengine.core.wording import assumptions
from mpsengine.data.grid import distinct_names
from mpsengine.runtime.threads import Progress
from mpsengine.selection.resampling import block_numbers, leader_wins, resample_shares, sum_by_block
from mpsengine.selection.results import EventResults, OrderCurve, Ranking
from mpsengine.selection.scoring import (
    EventScores,
    score_by_stratum,
    score_by_strips,
    score_directly,
    score_exhaustively,
)
from mpsengine.selection.settings import SelectionSettings
from mpsengine.selection.study import Study

MOST_SCORES = 300_000_000  # Pairs of an event and an image: about 3 GB.
BYTES_A_SCORE = 9  # A float, and whether the event was found.
THESIS_ORDERS = (1, 2, 3, 4, 5, 10, 15, 20, 25, 30)  # Of the curves in Pérez (2013, section 4.1.1).


class EventDraw(NamedTuple):
    """The events that one run scans."""

    nodes: np.ndarray  # their centres
    valid: int  # how many events have enough samples, drawn or not
    random: np.random.Generator  # as the draw left it


def rank(study: Study, settings: SelectionSettings, progress: Progress | None = None) -> Ranking:
    """Run a study with a snapshot of a `Selection`'s settings."""
    start = time.perf_counter()
    draw = draw_events(study, settings)
    if settings["scan"] == "exhaustive":
        scorer = partial(score_exhaustively, settings=settings)
    else:
        scorer = partial(score_directly, settings=settings, random=draw.random)
    scores = score_by_stratum(study, draw.nodes, scorer, progress)
    return ranking_from_scores(study, settings, draw, scores, start)


def rank_by_strips(study: Study, settings: SelectionSettings, progress: Progress | None = None) -> Ranking:
    """Rank by direct sampling alone, to see what that costs. It has no absolute compatibility."""
    start = time.perf_counter()
    draw = draw_events(study, settings)
    scorer = partial(score_by_strips, settings=settings, random=draw.random)
    scores = score_by_stratum(study, draw.nodes, scorer, progress)
    ranking = ranking_from_scores(study, settings, draw, scores, start)
    return replace(
        ranking,
        absolute=np.full_like(ranking.absolute, np.nan),
        absolute_interval=np.full_like(ranking.absolute_interval, np.nan),
    )


def draw_events(study: Study, settings: SelectionSettings) -> EventDraw:
    """Choose the events to scan: all that have enough samples, or `max_events` of them at random."""
    random = np.random.default_rng(settings["seed"])
    valid = np.flatnonzero(study.index.in_box >= settings["orders"][0])
    nodes = valid
    if settings["max_events"] is not None and settings["max_events"] < len(valid):
        nodes = np.sort(random.choice(valid, settings["max_events"], replace=False))
    score_count = len(nodes) * len(study.images)
    if score_count > MOST_SCORES:
        raise InputError(
            f"{len(nodes):,} events on {len(study.images)} images need "
            f"{BYTES_A_SCORE * score_count / 1e9:.0f} GB."
            + advice("Set {}, for example to 100000.", "max_events", python="max_events")
        )
    return EventDraw(nodes, len(valid), random)


def ranking_from_scores(
    study: Study, settings: SelectionSettings, draw: EventDraw, scores: EventScores, start: float
) -> Ranking:
    """Sum the events' scores into compatibilities with intervals. `start` is when the run's clock began."""
    nodes = draw.nodes
    blocks = block_numbers(study.index.size, study.index.radii, nodes)
    earned = sum_by_block(blocks, scores.score)
    relative = resample_shares(earned, earned.sum(axis=1))
    absolute = resample_shares(sum_by_block(blocks, scores.found), np.bincount(blocks))
    return Ranking(
        images=study.images,
        names=distinct_names(study.images),
        relative=frozen(relative.value),
        absolute=frozen(absolute.value),
        relative_interval=frozen(relative.interval),
        absolute_interval=frozen(absolute.interval),
        confidence=leader_wins(relative),
        valid_events=len(nodes),
        invalid_events=len(study.index.in_box) - draw.valid,
        skipped_events=draw.valid - len(nodes),
        placements=scores.placements,
        migration=study.migration,
        events=EventResults(frozen(nodes), frozen(scores.found), frozen(scores.score), study.migration),
        epsilon=study.epsilon,
        _opinion=study.opinion,
        assumes=assumptions(study.angles is not None, study.strata is not None),
        warnings=study.warnings,
        settings=settings,
        seconds=time.perf_counter() - start,
    )


def trace_curve(
    study: Study, settings: SelectionSettings, orders: Sequence[int], progress: Progress | None = None
) -> OrderCurve:
    """Rank at each order in turn. Progress counts thousandths of an order."""
    start = time.perf_counter()
    rows: list[_CurveRow] = []

    def report(done: int, total: int) -> None:
        if progress:
            progress(1000 * len(rows) + 1000 * done // total, 1000 * len(orders))

    for order in orders:
        ranking = rank(study, settings | {"orders": (order, order)}, report)
        if not ranking.valid_events:
            report(1, 1)  # Nothing was scanned, so nothing was reported.
        rows.append(
            _CurveRow(
                relative=ranking.relative,
                absolute=ranking.absolute,
                valid_events=ranking.valid_events,
                skipped_events=ranking.skipped_events,
                placements=ranking.placements,
                seconds=ranking.seconds,
            )
        )
    return OrderCurve(
        orders=frozen(np.array(orders)),
        names=distinct_names(study.images),
        relative=frozen(np.array([row.relative for row in rows])),
        absolute=frozen(np.array([row.absolute for row in rows])),
        valid_events=frozen(np.array([row.valid_events for row in rows])),
        skipped_events=frozen(np.array([row.skipped_events for row in rows])),
        placements=frozen(np.array([row.placements for row in rows])),
        order_seconds=frozen(np.array([row.seconds for row in rows])),
        settings=settings,
        seconds=time.perf_counter() - start,
    )


class _CurveRow(NamedTuple):
    """What a curve keeps of one order's ranking. Each event's scores would take too much memory."""

    relative: np.ndarray
    absolute: np.ndarray
    valid_events: int
    skipped_events: int
    placements: int
    seconds: float
