"""Makes SNESIM ready, and walks each realization's grids."""

from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.data.space.geometry import size_text
from mpsengine.runtime.kernels import kernel
from mpsengine.runtime.threads import Headway, Task, stretches
from mpsengine.search.events import Triple
from mpsengine.search.spirals import spiral
from mpsengine.simulation.multigrids import Moved, Padding, grid_nodes, grid_spacings, moved_samples
from mpsengine.simulation.plans import Realization
from mpsengine.simulation.snesim.replicates import (
    PatternList,
    Survivors,
    count_replicates,
    new_survivors,
)
from mpsengine.simulation.snesim.variants import Variants
from mpsengine.simulation.steering.targets import (
    Steering,
    draw_category,
    make_steering,
    target_proportions,
    weigh_wants,
)
from mpsengine.site.domain.domain import Domain
from mpsengine.site.domain.hard_data import EMPTY, LoneVariable

if TYPE_CHECKING:
    from mpsengine.simulation.snesim.method import Snesim

MOST_FOR_A_PULL = 200


class Stage(NamedTuple):
    """One of the multigrids."""

    patterns: PatternList
    steps: np.ndarray  # the template, on the canvas
    nodes: np.ndarray
    moved: Moved


class SnesimPlan:
    def __init__(self, domain: Domain, method: "Snesim") -> None:
        self.variable = variable = LoneVariable(domain)
        self.seed, self.template_nodes, self.min_replicates = (
            method.seed,
            method.template,
            method.min_replicates,
        )
        image, geometry = variable.image, variable.geometry
        self.steering = make_steering(domain, target_proportions(variable, method), method)
        room = np.where(variable.shared_axes, image.geometry.size, 1)
        lags = template_lags(method.template, method.radii, method.window, room)
        reach = np.abs(lags).max(axis=0)
        spacings = grid_spacings(method.multigrids, reach, room)
        self.padding = Padding(geometry, reach * spacings[0])
        self.variants = Variants(domain, method)
        self.stages = [
            Stage(
                self.variants.patterns(lags * spacing),
                self.padding.steps(lags * spacing),
                grid_nodes(variable.empty, geometry, spacing),
                moved_samples(variable.nodes, geometry, spacing),
            )
            for spacing in spacings
        ]

    def realize(self, number: int) -> Task[Realization]:
        random, variable = np.random.default_rng([self.seed, number]), self.variable
        steering, samples, step = self.steering.anew(random), variable.numbers, variable.unset()
        canvas = self.padding.padded(variable.on_grid(samples, EMPTY), EMPTY)
        event = np.empty(self.template_nodes, np.int64)
        counts, variants = np.empty(len(variable.image.categories)), self.variants.drawn(random)
        retained = np.zeros(variable.geometry.nodes, np.int16)
        work, done, dropped = np.count_nonzero(variable.empty), 0, 0
        for stage in self.stages:
            lent = self.padding.spots(stage.moved.nodes)
            free = canvas[lent] == EMPTY
            canvas[lent[free]] = samples[stage.moved.samples[free]]
            path = random.permutation(stage.nodes[canvas[self.padding.spots(stage.nodes)] == EMPTY])
            spots, room = self.padding.spots(path), new_survivors(stage.patterns)
            scratch = event, room, counts, retained
            for part in stretches(len(path)):
                walk = path[part], spots[part], variants[path[part]], stage.steps
                dropped += _simulate(stage.patterns, self.min_replicates, walk, canvas, steering, scratch)
                yield Headway((done + part.stop) / work, partial(self._sketch, canvas))
            step[path] = np.arange(done, done := done + len(path))
            canvas[lent[free]] = EMPTY
        report = {"dropped_nodes": dropped, "grids_used": len(self.stages)}
        return Realization(self._sketch(canvas)[None], variable.unset(), step, report, retained=retained)

    def _sketch(self, canvas: np.ndarray) -> np.ndarray:
        variable, codes = self.variable, np.full(EMPTY + 1, np.nan)
        codes[: len(variable.image.categories)] = variable.image.categories
        return variable.finished(codes[canvas[self.padding.spots(np.flatnonzero(variable.empty))]])[0]


def template_lags(count: int, radii: Triple | None, window: str, room: np.ndarray) -> np.ndarray:
    """The `count` nodes nearest to the centre, in units of the radii, that fit in an image of size `room`."""
    image = (
        f"the image's {size_text(room[room > 1])} nodes"
        if room.max() > 1
        else "what the image and the grid share"
    )
    if radii is None:
        reach = np.minimum(room // 2, int(count ** (1 / (np.count_nonzero(room > 8) or 1))) + 1)
        units = np.ones(3)
    else:
        reach = np.where(room > 1, radii, 0)
        if (2 * reach > room).any():
            raise InputError(
                f"A template with radii {size_text(reach)} is larger than {image}. Reduce the radii."
            )
        units = np.maximum(reach, 1)
    lags = spiral(tuple(reach.tolist()), "square" if radii is None else window)[1:]
    if radii is not None and len(lags) < count:
        raise InputError(
            f"Radii of {size_text(reach)} hold {len(lags)} nodes, not the template's {count}. "
            f"Widen them, or lower template."
        )
    if count >= room.prod():
        raise InputError(
            f"A template of {count} nodes is larger than {image}. Lower template, or use a larger image."
        )
    scaled = np.abs(lags / units)
    lengths = (scaled**2).sum(axis=1).round(9)
    return lags[np.lexsort((lengths, scaled.max(axis=1).round(9) * (window == "square")))[:count]]


@kernel
def _simulate(
    patterns: PatternList,
    fewest: int,
    walk: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    canvas: np.ndarray,
    steering: Steering,
    scratch: tuple[np.ndarray, Survivors, np.ndarray, np.ndarray],
) -> int:
    """Fill a stretch of the path, and return how many nodes its events lost."""
    (nodes, spots, variants, steps), (event, room, counts, retained), dropped = walk, scratch, 0
    for at in range(len(nodes)):
        order = 0
        for lag in range(len(steps)):
            known = canvas[np.uint64(spots[at] + steps[lag])]
            event[np.uint64(order)] = lag * len(counts) + known
            order += known != EMPTY
        # No factor can raise a chance of 0, so a constraint that pulls hard asks for more replicates.
        enough = max(fewest, int(min(weigh_wants(nodes[at], steering), MOST_FOR_A_PULL)))
        retained[nodes[at]] = count_replicates(patterns, variants[at], event[:order], enough, room, counts)
        dropped += order - retained[nodes[at]]
        canvas[spots[at]] = draw_category(counts, nodes[at], steering)
    return dropped
