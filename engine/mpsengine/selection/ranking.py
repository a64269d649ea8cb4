"""From a prepared study to its ranking, or to its curve over event order."""

import time
from collections.abc import Sequence
from dataclasses import replace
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

MOST_SCORES = 300_000_000  # About 3 GB.


class Draw(NamedTuple):
    nodes: np.ndarray  # those whose events are scanned
    valid: int
    random: np.random.Generator  # as the draw left it


THESIS_ORDERS = (1, 2, 3, 4, 5, 10, 15, 20, 25, 30)  # Of the curves in Pérez (2013, section 4.1.1).


def rank(study: Study, settings: SelectionSettings, progress: Progress | None = None) -> Ranking:
    """Run a study with a snapshot of a `Selection`'s settings."""
    start, draw = time.perf_counter(), draw_events(study, settings)

    def score(own: Study, nodes: np.ndarray, report: Progress | None) -> EventScores:
        search = own, nodes, settings["orders"][1], settings["tolerance"]
        if settings["scan"] == "exhaustive":
            return score_exhaustively(*search, report)
        return score_directly(*search, settings["fraction"], draw.random, report)

    return summed_up(study, settings, draw, score_by_stratum(study, draw.nodes, score, progress), start)


def rank_alone(study: Study, settings: SelectionSettings, progress: Progress | None = None) -> Ranking:
    """Rank by direct sampling alone, to see what that costs. It has no absolute compatibility."""
    start, draw = time.perf_counter(), draw_events(study, settings)

    def score(own: Study, nodes: np.ndarray, report: Progress | None) -> EventScores:
        search = settings["orders"][1], settings["tolerance"], settings["fraction"]
        return score_by_strips(own, nodes, *search, draw.random, report)

    ranking = summed_up(study, settings, draw, score_by_stratum(study, draw.nodes, score, progress), start)
    unknown = ranking.absolute * np.nan, ranking.absolute_interval * np.nan
    return replace(ranking, absolute=unknown[0], absolute_interval=unknown[1])


def draw_events(study: Study, settings: SelectionSettings) -> Draw:
    random = np.random.default_rng(settings["seed"])
    nodes = valid = np.flatnonzero(study.index.in_box >= settings["orders"][0])
    if settings["max_events"] is not None and settings["max_events"] < len(valid):
        nodes = np.sort(random.choice(valid, settings["max_events"], replace=False))
    if len(nodes) * len(study.images) > MOST_SCORES:
        raise InputError(
            f"{len(nodes):,} events on {len(study.images)} images need "
            f"{9e-9 * len(nodes) * len(study.images):.0f} GB."
            + advice("Set {}, for example to 100000.", "max_events", python="max_events")
        )
    return Draw(nodes, len(valid), random)


def summed_up(
    study: Study, settings: SelectionSettings, draw: Draw, scores: EventScores, start: float
) -> Ranking:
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
        assumes=assumptions(study.turns is not None, study.strata is not None),
        warnings=study.warnings,
        settings=settings,
        seconds=time.perf_counter() - start,
    )


def trace(
    study: Study, settings: SelectionSettings, orders: Sequence[int], progress: Progress | None = None
) -> OrderCurve:
    """Rank at each order in turn. Progress counts thousandths of an order."""
    start = time.perf_counter()
    measures = "relative", "absolute", "valid_events", "skipped_events", "placements", "seconds"
    rows: list[list[np.ndarray | float]] = []

    def report(done: int, total: int) -> None:
        if progress:
            progress(1000 * len(rows) + 1000 * done // total, 1000 * len(orders))

    for order in orders:
        ranking = rank(study, settings | {"orders": (order, order)}, report)
        if not ranking.valid_events:
            report(1, 1)
        rows.append([getattr(ranking, measure) for measure in measures])
    relative, absolute, valid, skipped, placements, seconds = (
        frozen(np.array(column)) for column in zip(*rows, strict=True)
    )
    return OrderCurve(
        orders=frozen(np.array(orders)),
        names=distinct_names(study.images),
        relative=relative,
        absolute=absolute,
        valid_events=valid,
        skipped_events=skipped,
        placements=placements,
        order_seconds=seconds,
        settings=settings,
        seconds=time.perf_counter() - start,
    )
