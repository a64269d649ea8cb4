"""Scores each event against each image (Pérez 2013, sections 3.1.3 to 3.1.5)."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np

from mpsengine.runtime.threads import Progress, part_of, run_chunks, tapering_slices
from mpsengine.search.events import Events
from mpsengine.search.nested_counts import nested_counts
from mpsengine.search.random_path import new_walks, path_length, steps_to_match, walk_paths
from mpsengine.search.scan import CHUNK_WORK, address_events, count_matches, scan_work
from mpsengine.search.stack import Stack
from mpsengine.search.strip_path import first_strips
from mpsengine.search.vectors.lanes import WIDTH
from mpsengine.selection.settings import SelectionSettings
from mpsengine.selection.study import Study, events_of

MOST_EVENTS_A_CHUNK = 4096


class EventScores(NamedTuple):
    """What a scan found for each event in each image."""

    score: np.ndarray  # (events, images): P of equation 14, or the 0 or 1 counted in equation 16
    found: np.ndarray  # (events, images): Y of equation 17
    placements: int  # pairs of a placement and an image that the method examines


class EventScorer(Protocol):
    """One way to score the events at some nodes."""

    def __call__(self, study: Study, nodes: np.ndarray, *, progress: Progress | None) -> EventScores: ...


def event_work(study: Study, highest_order: int) -> int:
    """Estimate the node tests that one event needs."""
    return sum(scan_work(stack, highest_order) for _, stack in study.stacks) * study.angle_count


def score_by_stratum(
    study: Study, nodes: np.ndarray, scorer: EventScorer, progress: Progress | None
) -> EventScores:
    """Score the events at some nodes. With a trend, each stratum's meet only their parts of the images."""
    if study.strata is None:
        return scorer(study, nodes, progress=progress)
    shape = len(nodes), len(study.images)
    score = np.zeros(shape)
    found = np.zeros(shape, bool)
    placements = 0
    stratum_of_event = study.strata.of_nodes[nodes]
    strata = np.unique(stratum_of_event)
    for done, stratum in enumerate(strata):
        part = study.in_stratum(stratum)
        # An image may have nothing that suits the stratum.
        stacks = [stacked for stacked in part.stacks if len(stacked.stack.centres)]
        if not stacks:
            continue
        rows = np.flatnonzero(stratum_of_event == stratum)
        part = replace(part, stacks=stacks)
        part_scores = scorer(part, nodes[rows], progress=part_of(progress, done, len(strata)))
        score[rows] = part_scores.score
        found[rows] = part_scores.found
        placements += part_scores.placements
    return EventScores(score, found, placements)


def score_exhaustively(
    study: Study, nodes: np.ndarray, settings: SelectionSettings, progress: Progress | None
) -> EventScores:
    """Count every match, and share each event among the images by how often they hold it."""
    shape = len(nodes), len(study.images)
    score = np.zeros(shape)
    found = np.empty(shape, bool)

    def scan(rows: slice, events: Events) -> None:
        for turned in study.at_each_angle(events, nodes[rows]):
            for numbers, stack in study.stacks:
                queries = address_events(stack, turned, settings["tolerance"], backward=True)
                score[rows, numbers] += count_matches(stack, queries)
        found[rows] = _turn_counts_into_shares(study, score[rows])

    _scan_in_chunks(scan, study, nodes, settings["orders"][1], progress)
    return EventScores(score, found, len(nodes) * study.angle_count * int(_places_by_image(study).sum()))


def score_variants(
    study: Study, nodes: np.ndarray, variants: Sequence[SelectionSettings], progress: Progress
) -> Callable[[int, np.ndarray], EventScores]:
    """Scan once for several variants of the orders and the tolerance.

    The function that it returns gives what `score_exhaustively` would for one variant, at some of the rows.
    """
    highest_orders = np.array([settings["orders"][1] for settings in variants])
    tolerances = np.array([settings["tolerance"] for settings in variants])
    counts = np.empty((len(variants), len(nodes), len(study.images)), np.int32)

    def scan(rows: slice, events: Events) -> None:
        for numbers, stack in study.stacks:
            counts[:, rows, numbers] = nested_counts(stack, events, highest_orders, tolerances)

    def scores_of(variant: int, rows: np.ndarray) -> EventScores:
        score = counts[variant].take(rows, axis=0).astype(float)
        found = _turn_counts_into_shares(study, score)
        return EventScores(score, found, len(rows) * int(_places_by_image(study).sum()))

    _scan_in_chunks(scan, study, nodes, int(highest_orders.max()), progress)
    return scores_of


def score_directly(
    study: Study,
    nodes: np.ndarray,
    settings: SelectionSettings,
    random: np.random.Generator,
    progress: Progress | None,
) -> EventScores:
    """Give each event to the images that match it first on a random path.

    Each stack has a path of its own for each angle. All advance in step, and stop at the first match on any.
    """
    stack_of_path = study.stacks * study.angle_count
    path_keys = random.integers(0, 2**64, (len(stack_of_path), len(nodes)), np.uint64)
    walks = [new_walks(len(nodes), len(numbers)) for numbers, _ in stack_of_path]

    def scan(rows: slice, events: Events) -> None:
        for path, (stack, turned) in enumerate(_at_each_angle_and_stack(study, events, nodes[rows])):
            queries = address_events(stack, turned, settings["tolerance"], backward=True)
            walked = walk_paths(stack, queries, path_keys[path, rows])
            for whole_column, chunk_column in zip(walks[path], walked, strict=True):
                whole_column[rows] = chunk_column

    _scan_in_chunks(scan, study, nodes, settings["orders"][1], progress)

    # These arrays have a row for each path, and a column for each event.
    place_counts = [len(stack.centres) for _, stack in stack_of_path]
    lengths = np.array([[path_length(settings["fraction"], places)] for places in place_counts])
    steps = np.array(
        [steps_to_match(walked, places, random) for walked, places in zip(walks, place_counts, strict=True)]
    )
    is_reached = steps <= lengths
    last_step = np.where(is_reached, steps, lengths.max()).min(axis=0)
    is_first = is_reached & (steps == last_step)

    shape = len(nodes), len(study.images)
    score = np.zeros(shape, bool)
    found = np.zeros(shape, bool)
    placements = 0
    for path, (numbers, _) in enumerate(stack_of_path):
        score[:, numbers] |= walks[path].met & is_first[path, :, None]
        found[:, numbers] |= walks[path].found
        placements += len(numbers) * int(np.minimum(last_step, lengths[path]).sum())
    return EventScores(score.astype(float), found, placements)


def score_by_strips(
    study: Study,
    nodes: np.ndarray,
    settings: SelectionSettings,
    random: np.random.Generator,
    progress: Progress | None,
) -> EventScores:
    """Scan directly for the ranking alone, on paths that take a strip of places at a time.

    An event's vote is split among the matches of its last strip.
    """
    stack_of_path = study.stacks * study.angle_count
    paths = [random.permutation(stack.blocks) for _, stack in stack_of_path]
    starts = [random.integers(len(path), size=len(nodes)) for path in paths]
    lengths = [path_length(settings["fraction"], len(path)) for path in paths]
    score = np.zeros((len(nodes), len(study.images)))
    strips_examined = np.zeros(len(nodes), np.int64)

    def scan(rows: slice, events: Events) -> None:
        ends = []  # For each path: the strips passed before the first with a match, and the matches in that.
        for path, (stack, turned) in enumerate(_at_each_angle_and_stack(study, events, nodes[rows])):
            queries = address_events(stack, turned, settings["tolerance"], backward=True)
            ends.append(first_strips(stack, queries, paths[path], starts[path][rows], lengths[path]))
        stops = [np.where(counts.any(axis=1), passed, max(lengths)) for passed, counts in ends]
        last_strip = np.min(stops, axis=0)
        for (numbers, _), (passed, counts), length in zip(stack_of_path, ends, lengths, strict=True):
            score[rows, numbers] += counts * (passed == last_strip)[:, None]
            strips_examined[rows] += len(numbers) * np.minimum(last_strip + 1, length)

    _scan_in_chunks(scan, study, nodes, settings["orders"][1], progress)
    score /= np.maximum(score.sum(axis=1, keepdims=True), 1)
    return EventScores(score, score > 0, WIDTH * int(strips_examined.sum()))


def _at_each_angle_and_stack(
    study: Study, events: Events, nodes: np.ndarray
) -> Iterator[tuple[Stack, Events]]:
    """Yield the stack and the turned events of each random path: angle by angle, then stack by stack."""
    for turned in study.at_each_angle(events, nodes):
        for _, stack in study.stacks:
            yield stack, turned


def _places_by_image(study: Study) -> np.ndarray:
    """Count the places in each image at which an event may be centred."""
    places = np.zeros(len(study.images), np.int64)
    for numbers, stack in study.stacks:
        places[numbers] = len(stack.centres)
    return places


def _turn_counts_into_shares(study: Study, counts: np.ndarray) -> np.ndarray:
    """Turn (events, images) counts into each image's share, in place. Returns where they were not 0."""
    found = counts > 0
    counts /= np.maximum(_places_by_image(study), 1)
    counts /= np.maximum(counts.sum(axis=1, keepdims=True), np.finfo(float).tiny)
    return found


def _scan_in_chunks(
    scan: Callable[[slice, Events], None],
    study: Study,
    nodes: np.ndarray,
    highest_order: int,
    progress: Progress | None,
) -> None:
    """Call `scan` with each chunk's rows among the nodes, and its events.

    Events are built a chunk at a time, so memory does not grow with their order.
    """
    longest = int(np.clip(CHUNK_WORK // event_work(study, highest_order), 1, MOST_EVENTS_A_CHUNK))

    def scan_chunk(rows: slice) -> None:
        scan(rows, events_of(study, nodes[rows], highest_order))

    run_chunks(scan_chunk, tapering_slices(len(nodes), longest), progress)
