"""Ranks at many settings of one study, and does what they share once."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.runtime.threads import Progress
from mpsengine.selection.ranking import Draw, draw_events, rank, summed_up
from mpsengine.selection.results import Ranking
from mpsengine.selection.scoring import score_on_rungs
from mpsengine.selection.settings import SelectionSettings
from mpsengine.selection.study import Study, keeping_events

MOST_COUNTS = 30_000_000  # Held at once: about 120 MB.


def rank_together(
    study: Study, variants: Sequence[SelectionSettings], progress: Progress
) -> Iterator[tuple[int, Ranking | InputError]]:
    """Each variant's number with its ranking, in any order. Shared time is split evenly among them."""
    groups: dict[tuple[str, object], list[int]] = {}
    for number, settings in enumerate(variants):
        drawn = settings["max_events"] and (settings["max_events"], settings["seed"], settings["orders"][0])
        groups.setdefault((settings["scan"], drawn), []).append(number)
    done = 0

    def reporter(count: int) -> Progress:
        return lambda part, whole: progress(1000 * done + 1000 * count * part // whole, 1000 * len(variants))

    for (scan, _), numbers in groups.items():
        numbers.sort(key=lambda number: variants[number]["orders"][::-1])
        widest = min((variants[number] for number in numbers), key=lambda settings: settings["orders"])
        try:
            draw = draw_events(study, widest)
        except InputError:  # Too many events for the widest; the others may still fit.
            draw = None
        size = 1 if draw is None else max(1, MOST_COUNTS // max(1, len(draw.nodes) * len(study.images)))
        is_plain = study.turns is None and study.strata is None
        if draw is not None and scan == "exhaustive" and is_plain and min(size, len(numbers)) > 1:
            for start in range(0, len(numbers), size):
                part = numbers[start : start + size]
                rankings = _in_one_scan(study, draw, [variants[at] for at in part], reporter(len(part)))
                yield from zip(part, rankings, strict=True)
                done += len(part)
            continue
        clock, own = time.perf_counter(), study
        if draw is not None and len(numbers) > 1:
            own = keeping_events(study, draw.nodes, variants[numbers[-1]]["orders"][1])
        shared = (time.perf_counter() - clock) / len(numbers)
        for number in numbers:
            try:
                ranking = rank(own, variants[number], reporter(1))
            except InputError as error:
                yield number, error
            else:
                yield number, replace(ranking, seconds=ranking.seconds + shared)
            done += 1


def _in_one_scan(
    study: Study, draw: Draw, variants: list[SelectionSettings], progress: Progress
) -> Iterator[Ranking]:
    clock = time.perf_counter()
    highest = np.array([settings["orders"][1] for settings in variants])
    tolerances = np.array([settings["tolerance"] for settings in variants])
    scores_of = score_on_rungs(study, draw.nodes, highest, tolerances, progress)
    shared = (time.perf_counter() - clock) / len(variants)
    in_box = study.index.in_box[draw.nodes]
    for number, settings in enumerate(variants):
        start = time.perf_counter() - shared
        rows = np.flatnonzero(in_box >= settings["orders"][0])
        own = draw._replace(nodes=draw.nodes[rows], valid=draw.valid - len(in_box) + len(rows))
        yield summed_up(study, settings, own, scores_of(number, rows), start)
