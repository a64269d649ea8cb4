"""The kernel of FILTERSIM: read what lies under the template, draw a pattern like it, and paste that."""

from typing import NamedTuple

import numpy as np

from mpsengine.runtime.kernels import inlined, kernel
from mpsengine.search.random_draws import random_share
from mpsengine.simulation.filtersim.prototype_index import PrototypeIndex
from mpsengine.simulation.filtersim.prototype_search import Shortlist, TemplateEvent, draw_pattern
from mpsengine.simulation.steering.proportions import Balance, count_node, weigh_classes

# What a spot holds: a sample, the inner patch of a pattern, the rim of one, nothing yet, or nothing ever.
# The first three are the kinds of data, in the order of their weights.
SAMPLE, FROZEN, PASTED, BLANK, OFF = range(5)
PULL = 0.5  # What a class weighs in the distance, at e times too little and a strength of 1.
HEAVIEST_PULL = 2.0  # Against 1 for the data. More would break up the patterns.


class PatternTemplate(NamedTuple):
    """The template of one multigrid. Each array has an entry for each of its nodes."""

    image_offsets: np.ndarray
    canvas_offsets: np.ndarray
    grid_offsets: np.ndarray
    in_patch: np.ndarray
    reading_order: np.ndarray  # It is scattered, so that a poor prototype shows itself soon.


class PatternImage(NamedTuple):
    """The image that patterns are copied from, and how an event is weighed against it."""

    levels: np.ndarray  # the flat image
    categories: int  # 0 if it is continuous
    weights: np.ndarray  # of each kind of data


class PatternCanvas(NamedTuple):
    """A realization as it grows. The first four arrays have an entry for each spot."""

    kinds: np.ndarray
    levels: np.ndarray
    source: np.ndarray
    step: np.ndarray
    pasted: np.ndarray  # (1,): the patterns so far
    state: np.ndarray  # of the random numbers


class PasteScratch(NamedTuple):
    """Room to choose one pattern."""

    event: TemplateEvent
    classes: Shortlist
    subclasses: Shortlist


@inlined
def _may_overwrite(kind: int) -> bool:
    """Whether a spot of this kind is still open: `PASTED` or `BLANK`."""
    return PASTED <= kind <= BLANK


@inlined
def _read_event(
    template: PatternTemplate, image: PatternImage, spot: int, canvas: PatternCanvas, event: TemplateEvent
) -> int:
    """Read the data around a spot, and return the count of terms. Each kind shares out its own weight."""
    count = 0
    for kind in (SAMPLE, FROZEN, PASTED):
        first = count
        for template_node in template.reading_order:
            there = np.uint64(spot + template.canvas_offsets[template_node])
            if canvas.kinds[there] == kind:
                level = canvas.levels[there]
                if image.categories:
                    event.rows[count] = template_node * image.categories + int(level)
                    event.values[count] = 1
                else:
                    event.rows[count] = template_node
                    event.values[count] = level
                event.offsets[count] = template.image_offsets[template_node]
                event.levels[count] = level
                count += 1
        event.weights[first:count] = image.weights[kind] / max(count - first, 1)
    return count


@inlined
def _ask_for_lacking_classes(
    template: PatternTemplate,
    image: PatternImage,
    node: int,
    spot: int,
    canvas: PatternCanvas,
    balance: Balance,
    event: TemplateEvent,
    count: int,
) -> int:
    """Ask for a lacking class at each node that is about to be frozen. Return the new count of terms."""
    data_terms = count
    weighed_layer = -1  # The wants change little within a patch, but for a vertical trend.
    total_want = 0.0
    for template_node in range(len(template.in_patch)):
        if not template.in_patch[template_node]:
            continue
        if not _may_overwrite(canvas.kinds[spot + template.canvas_offsets[template_node]]):
            continue
        there = node + template.grid_offsets[template_node]
        layer = there // balance.nodes_a_layer
        if layer != weighed_layer:
            weigh_classes(balance, there)
            weighed_layer = layer
            total_want = balance.wants.sum()
        # The wants lie end to end. The node asks for the one that this draw falls in.
        draw = random_share(canvas.state, 0) * total_want
        for category in range(len(balance.wants)):
            if 0 <= draw < balance.wants[category]:
                event.rows[count] = template_node * image.categories + category
                event.values[count] = 1
                event.offsets[count] = template.image_offsets[template_node]
                event.levels[count] = category
                count += 1
            draw -= balance.wants[category]
    # The new terms share the pull, and all are scaled so that the weights still sum to 1 at most.
    pull = min(PULL * total_want, HEAVIEST_PULL)
    for term in range(data_terms):
        event.weights[term] = event.weights[term] / (1 + pull)
    for term in range(data_terms, count):
        event.weights[term] = pull / (count - data_terms) / (1 + pull)
    return count


@inlined
def _paste(
    template: PatternTemplate,
    image: PatternImage,
    centre: int,
    node: int,
    spot: int,
    canvas: PatternCanvas,
    balance: Balance,
) -> None:
    """Copy the pattern around an image's `centre` to the canvas, and freeze its inner patch."""
    for template_node in range(len(template.canvas_offsets)):
        there = np.uint64(spot + template.canvas_offsets[template_node])
        if _may_overwrite(canvas.kinds[there]):
            source = centre + template.image_offsets[template_node]
            canvas.kinds[there] = FROZEN if template.in_patch[template_node] else PASTED
            canvas.levels[there] = image.levels[source]
            canvas.source[there] = source
            canvas.step[there] = canvas.pasted[0]
            if template.in_patch[template_node]:
                frozen_node = node + template.grid_offsets[template_node]
                count_node(balance, frozen_node, source, image.levels[source], 1.0)
    canvas.pasted[0] += 1


@kernel
def paste_along(
    index: PrototypeIndex,
    template: PatternTemplate,
    image: PatternImage,
    nodes: np.ndarray,
    spots: np.ndarray,
    canvas: PatternCanvas,
    balance: Balance,
    scratch: PasteScratch,
) -> None:
    """Paste a pattern at each open node of a stretch of the path, which is given as nodes and as spots."""
    event = scratch.event
    for turn, spot in enumerate(spots):
        if not _may_overwrite(canvas.kinds[spot]):
            continue
        node = nodes[turn]
        count = _read_event(template, image, spot, canvas, event)
        if balance.strength:
            count = _ask_for_lacking_classes(template, image, node, spot, canvas, balance, event, count)
        centre = draw_pattern(
            index, image.levels, event, count, scratch.classes, scratch.subclasses, canvas.state
        )
        _paste(template, image, centre, node, spot, canvas, balance)
