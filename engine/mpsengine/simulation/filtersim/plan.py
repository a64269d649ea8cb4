"""Makes FILTERSIM ready, and pastes patterns along each realization's path."""

import itertools
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.data.grid import Grid
from mpsengine.data.space.geometry import cells_of, size_text
from mpsengine.runtime.kernels import inlined, kernel
from mpsengine.runtime.threads import Headway, Task, stretches
from mpsengine.search.events import Triple
from mpsengine.search.random_draws import random_share
from mpsengine.simulation.filtersim.filters import Scored, box_lags, box_reach, score_patterns
from mpsengine.simulation.filtersim.partitions import Partition, partition
from mpsengine.simulation.filtersim.prototype_search import (
    PrototypeIndex,
    Shortlist,
    TemplateEvent,
    build_index,
    draw_pattern,
    new_event,
    new_shortlist,
)
from mpsengine.simulation.multigrids import Moved, Padding, grid_nodes, grid_spacings, moved_samples
from mpsengine.simulation.plans import Realization, time_share
from mpsengine.simulation.steering.proportions import (
    NO_BALANCE,
    Balance,
    ProportionControl,
    count_node,
    pull_of,
    weigh_classes,
)
from mpsengine.site.domain.domain import Domain
from mpsengine.site.domain.hard_data import LoneVariable
from mpsengine.site.domain.image_levels import levels_of

if TYPE_CHECKING:
    from mpsengine.simulation.filtersim.method import Filtersim

# What a node holds. The first three are the kinds of data, in the order of their weights.
SAMPLE, FROZEN, PASTED, BLANK, OFF = range(5)
LONGEST_SHORTLIST = 300
FLAT_SIDES, SOLID_SIDES = (11, 11, 11), (7, 7, 5)  # Of the default template.
PULL = 0.5  # What a class weighs in the distance, at e times too little and a strength of 1.
HEAVIEST_PULL = 2.0  # Against 1 for the data. More would break up the patterns.
PRIOR_SHARE = 0.02  # Of a grid, counted as on target at its start.


class Template(NamedTuple):
    image_steps: np.ndarray
    canvas_steps: np.ndarray
    node_steps: np.ndarray
    in_patch: np.ndarray
    scattered: np.ndarray  # an order of reading, in which a poor prototype shows itself soon


class Stage(NamedTuple):
    """One of the multigrids."""

    prototype_index: PrototypeIndex
    template: Template
    nodes: np.ndarray
    moved: Moved
    spacing: np.ndarray


class Canvas(NamedTuple):
    """By spot."""

    kinds: np.ndarray
    levels: np.ndarray
    source: np.ndarray
    step: np.ndarray
    pasted: np.ndarray  # (1,)
    state: np.ndarray  # of the random numbers


class PatternImage(NamedTuple):
    levels: np.ndarray  # the flat image
    categories: int  # 0 if it is continuous
    weights: np.ndarray  # of each kind of data


class Classified(NamedTuple):
    scored: Scored
    parts: Partition
    steps: np.ndarray
    prototype_index: PrototypeIndex


class FiltersimPlan:
    def __init__(self, domain: Domain, method: "Filtersim") -> None:
        self.variable = variable = LoneVariable(domain)
        self.seed, self.shortlist = method.seed, method.shortlist
        image, geometry = variable.image, variable.geometry
        reach = template_reach(method.template, image, variable.shared_axes)
        patch = np.minimum(reach, (reach + 1) // 2)
        if method.patch is not None:
            patch = box_reach("patch", method.patch, variable.shared_axes)
        if (patch > reach).any():
            raise InputError(
                f"The patch ({size_text(2 * patch + 1)}) is larger than the template "
                f"({size_text(2 * reach + 1)}). Reduce it."
            )
        weights = np.array([method.data_weight, method.patch_weight, method.other_weight])
        if pull_of(method) and not image.categorical:
            raise InputError(
                "FILTERSIM controls the proportions of categories only, and the image is continuous. "
                "Leave out servosystem and the target, or choose direct sampling or quilting."
            )
        self.control = ProportionControl(domain, method) if pull_of(method) else None
        self.source = PatternImage(
            levels_of(image, image.values).ravel(), len(image.categories), weights / weights.sum()
        )
        spacings, lags = coarse_spacings(method.multigrids, reach, image), box_lags(reach)
        self.padding = Padding(geometry, reach * spacings[0])
        self.stages: list[Stage] = []
        self.report: dict[str, float] = {}
        for spacing in spacings:
            if (classified := classify(image, reach, spacing, method)) is None:
                continue
            template = Template(
                classified.steps,
                self.padding.steps(lags * spacing),
                lags * spacing @ [1, geometry.size[0], geometry.size[0] * geometry.size[1]],
                (np.abs(lags) <= patch).all(axis=1),
                np.random.default_rng(0).permutation(len(lags)),
            )
            nodes = grid_nodes(variable.empty, geometry, spacing)
            moved = moved_samples(variable.nodes, geometry, spacing)
            self.stages.append(Stage(classified.prototype_index, template, nodes, moved, spacing))
            self.report = {
                "patterns_used": len(classified.scored.centres),
                "patterns_in_image": classified.scored.available,
                "prototypes": int(
                    classified.prototype_index.children[-1] - classified.prototype_index.children[0]
                ),
                "grids_used": len(self.stages),
            }

    def realize(self, number: int) -> Task[Realization]:
        random = np.random.default_rng([self.seed, number])
        variable = self.variable
        padding = self.padding
        samples = levels_of(variable.image, variable.values)
        kinds = np.where(variable.empty, BLANK, OFF).astype(np.uint8)
        kinds[variable.nodes] = SAMPLE
        canvas = Canvas(
            padding.padded(kinds, OFF),
            padding.padded(variable.on_grid(samples, 0), 0),
            padding.padded(variable.unset(), -1),
            padding.padded(variable.unset(), -1),
            np.zeros(1, np.int64),
            random.integers(2**63, size=1, dtype=np.uint64),
        )
        event = new_event(2 * len(self.stages[0].template.in_patch))
        sketch = partial(self._sketch, canvas)
        work, done = sum(len(stage.nodes) * self._shortlist(stage) for stage in self.stages), 0
        for stage in self.stages:
            # What a coarser grid froze now only guides, or it would stand out of the patterns pasted over it.
            canvas.kinds[canvas.kinds == FROZEN] = PASTED
            lent = padding.spots(stage.moved.nodes)
            before = canvas.kinds[lent]
            canvas.kinds[lent], canvas.levels[lent] = SAMPLE, samples[stage.moved.samples]
            length = self._shortlist(stage)
            shortlists = (
                new_shortlist(length, stage.prototype_index),
                new_shortlist(length, stage.prototype_index),
            )
            nodes = random.permutation(stage.nodes)
            path, balance = padding.spots(nodes), self._balance(number, stage)
            for part in stretches(len(path)):
                walk = nodes[part], path[part]
                _paste_along(
                    stage.prototype_index,
                    stage.template,
                    self.source,
                    walk,
                    canvas,
                    balance,
                    event,
                    shortlists,
                )
                spent = time_share(part.stop / len(path), int(stage.template.in_patch.sum()))
                yield Headway((done + spent * len(path) * length) / work, sketch)
            done += len(path) * length
            canvas.kinds[lent] = np.where(before == OFF, OFF, BLANK)
            self._fill_between(stage, canvas)
        source = variable.unset()
        step = variable.unset()
        spots = padding.spots(np.flatnonzero(variable.empty))
        source[variable.empty], step[variable.empty] = canvas.source[spots], canvas.step[spots]
        values = variable.finished(variable.image.values.ravel()[canvas.source[spots]])
        return Realization(values, source, step, self.report)

    def _shortlist(self, stage: Stage) -> int:
        """A coarse grid has fewer pastes, and they matter more, so it can afford a longer search."""
        return int(min(1 + (self.shortlist - 1) * stage.spacing.max() ** 2, LONGEST_SHORTLIST))

    def _balance(self, number: int, stage: Stage) -> Balance:
        """Each grid freezes its nodes anew, so each keeps an account of its own."""
        if self.control is None:
            return NO_BALANCE
        return self.control.balance(number, PRIOR_SHARE / stage.spacing.prod())

    def _sketch(self, canvas: Canvas) -> np.ndarray:
        variable = self.variable
        source = canvas.source[self.padding.spots(np.flatnonzero(variable.empty))]
        return variable.finished(np.where(source < 0, np.nan, variable.image.values.ravel()[source]))[0]

    def _fill_between(self, stage: Stage, canvas: Canvas) -> None:
        """Guide the next grid's new nodes with what lies beside each source: a dual template."""
        image, spots = self.variable.image.geometry, self.padding.spots(stage.nodes)
        spots = spots[canvas.kinds[spots] == FROZEN]
        for lag in list(itertools.product(*(sorted({0, int(gap) // 2}) for gap in stage.spacing)))[1:]:
            cells = np.minimum(cells_of(image, canvas.source[spots]) + lag, np.array(image.size) - 1)
            levels = self.source.levels[np.ravel_multi_index(cells.T[::-1], image.shape)]
            there = spots + self.padding.steps(np.array([lag]))
            fills = (canvas.kinds[there] == BLANK) & ~np.isnan(levels)
            canvas.kinds[there[fills]], canvas.levels[there[fills]] = PASTED, levels[fills]


def template_reach(sides: Triple | None, image: Grid, spread: np.ndarray) -> np.ndarray:
    size = np.array(image.geometry.size)
    if sides is None:
        usual = np.array(SOLID_SIDES if spread.all() else FLAT_SIDES) // 2
        reach = np.where(spread, np.minimum(usual, (size + 1) // 4), 0)
    else:
        reach = box_reach("template", sides, spread)
    if (2 * reach >= size).any():
        raise InputError(
            f"A template of {size_text(2 * reach + 1)} nodes is larger than the image's {size_text(size)}. "
            f"Reduce it."
        )
    if not reach.any():
        raise InputError(
            "The template is one node, which holds no pattern. Enlarge it, the image or the grid."
        )
    return reach


def coarse_spacings(count: int, reach: np.ndarray, image: Grid) -> list[np.ndarray]:
    """A template over half as wide as the image would leave it few patterns."""
    return grid_spacings(count, reach, np.array(image.geometry.size) // 2 + 1)


def classify(image: Grid, reach: np.ndarray, spacing: np.ndarray, method: "Filtersim") -> Classified | None:
    """None for a coarse grid whose template fits nowhere among the image's uninformed nodes."""
    scored = score_patterns(image, reach, spacing)
    if not scored.available:
        if spacing.max() > 1:
            return None
        raise InputError(
            f"A template of {size_text(2 * reach + 1)} nodes is larger than any informed part of the image. "
            f"Reduce it."
        )
    nx, ny, _ = image.geometry.size
    steps, parts = box_lags(reach) * spacing @ [1, nx, nx * ny], partition(scored.scores, method)
    levels = levels_of(image, image.values).ravel()
    return Classified(
        scored,
        parts,
        steps,
        build_index(levels, len(image.categories), scored.centres, steps, parts, method.shortlist > 1),
    )


@inlined
def _read_event(
    template: Template, source: PatternImage, spot: int, canvas: Canvas, event: TemplateEvent
) -> int:
    """Each kind of data shares its weight among its nodes. Returns the number of nodes."""
    order = 0
    for kind in (SAMPLE, FROZEN, PASTED):
        first = order
        for node in template.scattered:
            there = np.uint64(spot + template.canvas_steps[node])
            if canvas.kinds[there] == kind:
                level = canvas.levels[there]
                event.rows[order] = node * source.categories + int(level) if source.categories else node
                event.values[order] = 1 if source.categories else level
                event.steps[order], event.levels[order] = template.image_steps[node], level
                order += 1
        event.weights[first:order] = source.weights[kind] / max(order - first, 1)
    return order


@inlined
def _add_pulls(
    template: Template,
    source: PatternImage,
    node: int,
    spot: int,
    canvas: Canvas,
    balance: Balance,
    event: TemplateEvent,
    order: int,
) -> int:
    """Ask for a lacking class at each node that is about to be frozen. Returns the new number of nodes."""
    first, level, total = order, -1, 0.0
    for member in range(len(template.in_patch)):
        if not (
            template.in_patch[member] and PASTED <= canvas.kinds[spot + template.canvas_steps[member]] < OFF
        ):
            continue
        there = node + template.node_steps[member]
        if there // balance.nodes_a_level != level:
            weigh_classes(balance, there)
            level, total = there // balance.nodes_a_level, balance.wants.sum()
        left = random_share(canvas.state, 0) * total
        for number in range(len(balance.wants)):
            if 0 <= left < balance.wants[number]:
                event.rows[order], event.values[order] = member * source.categories + number, 1
                event.steps[order], event.levels[order] = template.image_steps[member], number
                order += 1
            left -= balance.wants[number]
    pull = min(PULL * total, HEAVIEST_PULL)
    for each in range(order):  # The weights still sum to 1 at most.
        event.weights[each] = (event.weights[each] if each < first else pull / (order - first)) / (1 + pull)
    return order


@kernel
def _paste_along(
    prototype_index: PrototypeIndex,
    template: Template,
    source: PatternImage,
    walk: tuple[np.ndarray, np.ndarray],
    canvas: Canvas,
    balance: Balance,
    event: TemplateEvent,
    shortlists: tuple[Shortlist, Shortlist],
) -> None:
    """`walk` is a stretch of the path, as nodes and as spots."""
    for at, spot in enumerate(walk[1]):
        if canvas.kinds[spot] < PASTED:
            continue
        order = _read_event(template, source, spot, canvas, event)
        if balance.strength:
            order = _add_pulls(template, source, walk[0][at], spot, canvas, balance, event, order)
        centre = draw_pattern(prototype_index, source.levels, event, order, shortlists, canvas.state)
        for node in range(len(template.canvas_steps)):
            there, origin = np.uint64(spot + template.canvas_steps[node]), centre + template.image_steps[node]
            if canvas.kinds[there] == PASTED or canvas.kinds[there] == BLANK:
                canvas.kinds[there] = FROZEN if template.in_patch[node] else PASTED
                canvas.levels[there], canvas.source[there] = source.levels[origin], origin
                canvas.step[there] = canvas.pasted[0]
                if template.in_patch[node]:
                    count_node(balance, walk[0][at] + template.node_steps[node], origin, 0.0, 1.0)
        canvas.pasted[0] += 1
