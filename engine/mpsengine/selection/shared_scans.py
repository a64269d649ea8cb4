"""Ranks at many settings of one study, and does what they share once."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.runtime.threads import Progress
from mpsengine.selection.ranking import EventDraw, draw_events, rank, ranking_from_scores
from mpsengine.selection.results import Ranking
from mpsengine.selection.scoring import score_variants
from mpsengine.selection.settings import SelectionSettings
from mpsengine.selection.study import Study, with_kept_events

MOST_COUNTS = 30_000_000  # Held at once: about 120 MB.


def rank_together(
    study: Study, variants: Sequence[SelectionSettings], progress: Progress
) -> Iterator[tuple[int, Ranking | InputError]]:
    """Yield each variant's number with its ranking, in any order. Shared time is split evenly among them."""
    done = 0

    def progress_of_next(count: int) -> Progress:
        """Report on the next few variants, in thousandths of a variant."""
        return lambda part, whole: progress(1000 * done + 1000 * count * part // whole, 1000 * len(variants))

    for numbers in _groups_sharing_events(variants):
        group = [variants[number] for number in numbers]
        # The variant with the lowest order has the most events, and they include the others'.
        widest = min(group, key=lambda settings: settings["orders"])
        try:
            draw = draw_events(study, widest)
        except InputError:  # Too many events for the widest; the others may still fit.
            draw = None

        batch_size = 1 if draw is None else _variants_a_scan(study, draw, group)
        if draw is not None and batch_size > 1:
            for first in range(0, len(numbers), batch_size):
                batch = group[first : first + batch_size]
                rankings = _rank_in_one_scan(study, draw, batch, progress_of_next(len(batch)))
                yield from zip(numbers[first : first + batch_size], rankings, strict=True)
                done += len(batch)
            continue

        start = time.perf_counter()
        shared_study = study
        if draw is not None and len(group) > 1:
            shared_study = with_kept_events(study, draw.nodes, highest_order=group[-1]["orders"][1])
        shared_seconds = (time.perf_counter() - start) / len(group)
        for number in numbers:
            try:
                ranking = rank(shared_study, variants[number], progress_of_next(1))
            except InputError as error:
                yield number, error
            else:
                yield number, replace(ranking, seconds=ranking.seconds + shared_seconds)
            done += 1


def _groups_sharing_events(variants: Sequence[SelectionSettings]) -> list[list[int]]:
    """Group the numbers of the variants that have one kind of scan, and can share one draw of events.

    Each group is sorted by the highest order, and then by the lowest.
    """
    groups: dict[tuple[object, ...], list[int]] = {}
    for number, settings in enumerate(variants):
        key: tuple[object, ...] = (settings["scan"],)
        if settings["max_events"] is not None:
            key += (settings["max_events"], settings["seed"], settings["orders"][0])
        groups.setdefault(key, []).append(number)
    return [
        sorted(numbers, key=lambda number: variants[number]["orders"][::-1]) for numbers in groups.values()
    ]


def _variants_a_scan(study: Study, draw: EventDraw, group: Sequence[SelectionSettings]) -> int:
    """Say for how many variants of a group one scan can count. Only a plain exhaustive one serves several."""
    if group[0]["scan"] != "exhaustive" or study.angles is not None or study.strata is not None:
        return 1
    counts_a_variant = max(1, len(draw.nodes) * len(study.images))
    return min(max(1, MOST_COUNTS // counts_a_variant), len(group))


def _rank_in_one_scan(
    study: Study, draw: EventDraw, variants: Sequence[SelectionSettings], progress: Progress
) -> Iterator[Ranking]:
    """Scan the widest variant's events once, and rank each variant on those that are valid for it."""
    scan_start = time.perf_counter()
    scores_of = score_variants(study, draw.nodes, variants, progress)
    shared_seconds = (time.perf_counter() - scan_start) / len(variants)
    samples_near = study.index.in_box[draw.nodes]
    for number, settings in enumerate(variants):
        start = time.perf_counter() - shared_seconds
        rows = np.flatnonzero(samples_near >= settings["orders"][0])
        invalid = len(draw.nodes) - len(rows)
        narrowed = draw._replace(nodes=draw.nodes[rows], valid=draw.valid - invalid)
        yield ranking_from_scores(study, settings, narrowed, scores_of(number, rows), start)
