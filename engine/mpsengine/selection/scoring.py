"""Scores each event against each image (Pérez 2013, sections 3.1.3 to 3.1.5)."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mpsengine.runtime.threads import Progress, part_of, run_chunks, tapering_slices
from mpsengine.search.events import Events
from mpsengine.search.nested_counts import nested_counts
from mpsengine.search.random_path import new_walks, path_length, steps_to_match, walk
from mpsengine.search.scan import CHUNK_WORK, address, count_matches, scan_work
from mpsengine.search.strip_path import first_strips
from mpsengine.search.vectors.lanes import WIDTH
from mpsengine.selection.study import Study, events_of


class EventScores(NamedTuple):
    score: np.ndarray  # (events, images): P of equation 14, or the 0 or 1 counted in equation 16
    found: np.ndarray  # (events, images): Y of equation 17
    placements: int  # pairs of a placement and an image that the method examines


def event_work(study: Study, highest_order: int) -> int:
    """Roughly, the node tests that one event needs."""
    return sum(scan_work(stack, highest_order) for _, stack in study.stacks) * _angles(study)


def score_by_stratum(
    study: Study,
    nodes: np.ndarray,
    score: Callable[[Study, np.ndarray, Progress | None], EventScores],
    progress: Progress | None,
) -> EventScores:
    """With a trend, score the events of each of its classes against their own parts of the images."""
    if study.strata is None:
        return score(study, nodes, progress)
    shape, strata, placements = (len(nodes), len(study.images)), study.strata.of_nodes[nodes], 0
    scores, found, numbers = np.zeros(shape), np.zeros(shape, bool), np.unique(strata)
    for done, number in enumerate(numbers):
        rows, own = np.flatnonzero(strata == number), study.in_stratum(number)
        # An image may have nothing that suits the class.
        if stacks := [(images, stack) for images, stack in own.stacks if len(stack.centres)]:
            part = score(replace(own, stacks=stacks), nodes[rows], part_of(progress, done, len(numbers)))
            scores[rows], found[rows], placements = part.score, part.found, placements + part.placements
    return EventScores(scores, found, placements)


def score_exhaustively(
    study: Study, nodes: np.ndarray, highest_order: int, tolerance: float, progress: Progress | None
) -> EventScores:
    shape = len(nodes), len(study.images)
    score, found = np.zeros(shape), np.empty(shape, bool)

    def scan(rows: slice, events: Events) -> None:
        for turned in study.at_each_angle(events, nodes[rows]):
            for numbers, stack in study.stacks:
                score[rows, numbers] += count_matches(stack, address(stack, turned, tolerance, backward=True))
        found[rows] = _share_out(study, score[rows])

    _for_events(scan, study, nodes, highest_order, progress)
    return EventScores(score, found, len(nodes) * _angles(study) * int(_places(study).sum()))


def score_on_rungs(
    study: Study, nodes: np.ndarray, highest: np.ndarray, tolerances: np.ndarray, progress: Progress
) -> Callable[[int, np.ndarray], EventScores]:
    """Scan once for several settings. Returns what `score_exhaustively` gives for one, at some rows."""
    counts = np.empty((len(highest), len(nodes), len(study.images)), np.int32)

    def scan(rows: slice, events: Events) -> None:
        for numbers, stack in study.stacks:
            counts[:, rows, numbers] = nested_counts(stack, events, highest, tolerances)

    def scores_of(setting: int, rows: np.ndarray) -> EventScores:
        score = counts[setting].take(rows, axis=0).astype(float)
        return EventScores(score, _share_out(study, score), len(rows) * int(_places(study).sum()))

    _for_events(scan, study, nodes, int(highest.max()), progress)
    return scores_of


def score_directly(
    study: Study,
    nodes: np.ndarray,
    highest_order: int,
    tolerance: float,
    fraction: float,
    random: np.random.Generator,
    progress: Progress | None,
) -> EventScores:
    """Each stack has its own path. All advance in step, and stop at the first match on any of them.

    So has each angle.
    """
    count, stacks = len(nodes), study.stacks * _angles(study)
    keys = random.integers(0, 2**64, (len(stacks), count), np.uint64)
    walks = [new_walks(count, len(numbers)) for numbers, _ in stacks]

    def scan(rows: slice, given: Events) -> None:
        turned = (each for each in study.at_each_angle(given, nodes[rows]) for _ in study.stacks)
        for (_, stack), events, own_keys, whole in zip(stacks, turned, keys, walks, strict=True):
            part = walk(stack, address(stack, events, tolerance, backward=True), own_keys[rows])
            for target, source in zip(whole, part, strict=True):
                target[rows] = source

    _for_events(scan, study, nodes, highest_order, progress)

    places = [len(stack.centres) for _, stack in stacks]
    lengths = np.array([[path_length(fraction, total)] for total in places])
    steps = np.array([steps_to_match(*pair, random) for pair in zip(walks, places, strict=True)])
    reached = steps <= lengths
    stop = np.where(reached, steps, lengths.max()).min(axis=0)
    shape = count, len(study.images)
    score, found, placements = np.zeros(shape, bool), np.zeros(shape, bool), 0
    for group, (numbers, _) in enumerate(stacks):
        score[:, numbers] |= walks[group].met & (reached[group] & (steps[group] == stop))[:, None]
        found[:, numbers] |= walks[group].found
        placements += len(numbers) * int(np.minimum(stop, lengths[group]).sum())
    return EventScores(score.astype(float), found, placements)


def score_by_strips(
    study: Study,
    nodes: np.ndarray,
    highest_order: int,
    tolerance: float,
    fraction: float,
    random: np.random.Generator,
    progress: Progress | None,
) -> EventScores:
    """Direct sampling for the ranking alone. An event's vote is split among the matches of its last strip."""
    stacks = study.stacks * _angles(study)
    paths = [random.permutation(stack.blocks) for _, stack in stacks]
    starts = [random.integers(len(path), size=len(nodes)) for path in paths]
    lengths = [path_length(fraction, len(path)) for path in paths]
    score, strips = np.zeros((len(nodes), len(study.images))), np.zeros(len(nodes), np.int64)

    def scan(rows: slice, given: Events) -> None:
        turned = (each for each in study.at_each_angle(given, nodes[rows]) for _ in study.stacks)
        ends = [
            first_strips(stack, address(stack, events, tolerance, backward=True), path, own[rows], length)
            for (_, stack), events, path, own, length in zip(
                stacks, turned, paths, starts, lengths, strict=True
            )
        ]
        stop = np.min([np.where(counts.any(axis=1), passed, max(lengths)) for passed, counts in ends], axis=0)
        for (numbers, _), (passed, counts), length in zip(stacks, ends, lengths, strict=True):
            score[rows, numbers] += counts * (passed == stop)[:, None]
            strips[rows] += len(numbers) * np.minimum(stop + 1, length)

    _for_events(scan, study, nodes, highest_order, progress)
    score /= np.maximum(score.sum(axis=1, keepdims=True), 1)
    return EventScores(score, score > 0, WIDTH * int(strips.sum()))


def _angles(study: Study) -> int:
    return 1 if study.turns is None else study.turns.angles


def _places(study: Study) -> np.ndarray:
    places = np.zeros(len(study.images), np.int64)
    for numbers, stack in study.stacks:
        places[numbers] = len(stack.centres)
    return places


def _share_out(study: Study, counts: np.ndarray) -> np.ndarray:
    """Turn (events, images) counts into each image's share, in place. Returns where they were not 0."""
    found = counts > 0
    counts /= np.maximum(_places(study), 1)
    counts /= np.maximum(counts.sum(axis=1, keepdims=True), np.finfo(float).tiny)
    return found


def _for_events(
    scan: Callable[[slice, Events], None],
    study: Study,
    nodes: np.ndarray,
    highest_order: int,
    progress: Progress | None,
) -> None:
    """Events are built a chunk at a time, so memory does not grow with their order."""
    chunks = tapering_slices(
        len(nodes), int(np.clip(CHUNK_WORK // event_work(study, highest_order), 1, 4096))
    )
    run_chunks(lambda rows: scan(rows, events_of(study, nodes[rows], highest_order)), chunks, progress)
