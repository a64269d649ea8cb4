"""Direct sampling under constraints, in zones, with a threshold for each variable, or about the mean."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from scipy.ndimage import maximum_filter

from mpsengine.core.errors import InputError
from mpsengine.core.messages import advice, named
from mpsengine.core.method import Snapshot
from mpsengine.runtime.threads import Headway, Task
from mpsengine.search.gates import NO_GATES, Gate, joined_gates, part_planes, range_gates
from mpsengine.search.transformed_events import NO_THRESHOLDS
from mpsengine.simulation.direct.kernel import Canvas
from mpsengine.simulation.direct.multigrid_kernel import forget
from mpsengine.simulation.direct.multigrid_plan import ONE_NODE, PULL, MultigridPlan, Work
from mpsengine.simulation.direct.plan import copied_values
from mpsengine.simulation.plans import Realization
from mpsengine.simulation.steering.accounts import missed_blocks
from mpsengine.simulation.steering.bound_gates import bound_gates
from mpsengine.simulation.steering.proportions import states_target
from mpsengine.site.domain.domain import Domain, Variable
from mpsengine.site.domain.image_levels import levels_of, value_range

if TYPE_CHECKING:
    from mpsengine.simulation.direct.method import DirectSampling

SPARSE_SHARE = 0.05  # Bounds at fewer of the nodes are like samples, so those nodes are simulated first.
REDOINGS, NUDGES = 4, 12  # How often a block that misses its mean is simulated anew, and then node by node.
BLOCK_MARGIN = 4  # The nodes around a block that are simulated anew with it.


class ConstrainedPlan(MultigridPlan):
    """Bounds, zones and trends shut places of the image. Local proportions and block means pull."""

    def __init__(self, domain: Domain, method: "DirectSampling") -> None:
        _check_relative(domain, method)
        self.whole, thresholds = domain, _thresholds(method, len(domain.variables))
        trends = [
            number
            for number, variable in enumerate(domain.variables)
            if number
            and len(thresholds)
            and method.auxiliary_neighbors == 1
            and variable.fills(domain.wanted)
        ]
        kept = [number for number in range(len(domain.variables)) if number not in trends]
        self.thresholds = thresholds[kept] if len(thresholds) and kept[1:] else NO_THRESHOLDS
        if len(thresholds):
            weights = method.variable_weights
            if weights is not None and len(weights) == len(domain.variables):
                weights = tuple(weights[number] for number in kept)
            threshold = 0 if kept[1:] else thresholds[0]
            method = Snapshot.of(method).changed(threshold=threshold, variable_weights=weights).build()
        super().__init__(replace(domain, variables=tuple(domain.variables[at] for at in kept)), method)
        self.bounds = bound_gates(domain, self.search_image)
        self.trends = [
            gate for at in trends for gate in self._trend_gates(domain.variables[at], thresholds[at])
        ]
        self.part_planes = NO_GATES.planes
        if domain.parts is not None:
            columns = np.broadcast_to(domain.parts.columns, domain.variables[0].image.geometry.shape)
            self.part_planes = part_planes(self.search_image, columns)

    def realize(self, number: int) -> Task[Realization]:
        work = self.begin(number)
        for _ in self._follow(self.walks[0], work.random.permutation(self._sparse_bounds()), work):
            yield Headway(0.0)
        yield from self.fill(work, self.empty)
        for _ in self.meet_block_means(work):
            yield Headway(1, partial(self.sketch, work.canvas))
        return self.finished(work)

    def begin(self, number: int) -> Work:
        work = super().begin(number)
        parts = [] if self.domain.parts is None else [Gate(self.part_planes, self._parts_drawn(work.random))]
        return work._replace(
            event=work.event._replace(thresholds=self.thresholds, relative=self.is_relative),
            pool=work.pool._replace(gates=joined_gates(self.bounds, [*parts, *self.trends])),
        )

    def _parts_drawn(self, random: np.random.Generator) -> np.ndarray:
        assert self.domain.parts is not None
        return self.domain.parts.drawn(random)

    def _sparse_bounds(self) -> np.ndarray:
        demands, bounded = self.domain.demands, np.zeros_like(self.empty)
        if demands.allowed is not None:
            bounded = ~demands.allowed.all(axis=1)
        elif demands.low is not None and demands.high is not None:
            bounded = ~(np.isnan(demands.low) & np.isnan(demands.high))
        nodes = np.flatnonzero(bounded & self.empty)
        return nodes if len(nodes) <= SPARSE_SHARE * np.count_nonzero(self.empty) else nodes[:0]

    def meet_block_means(self, work: Work) -> Task[None]:
        """A block that misses its mean is simulated again, and pulled harder each time."""
        balance, geometry = work.balance, self.domain.geometry
        last = next(walk for walk in reversed(self.walks) if not walk.path_pass.again)
        nudge = last._replace(
            path_pass=last.path_pass._replace(bunch=ONE_NODE, again=True),
            stage=last.stage._replace(pull=PULL * self.prepared.contrast, bunch_steps=np.zeros(1, np.int64)),
        )
        for turn in range(REDOINGS + NUDGES):
            if not (missed := missed_blocks(balance.accounts)).size:
                return
            inside = np.zeros(geometry.nodes, bool)
            inside[np.concatenate([self.domain.demands.blocks[each].nodes for each in missed])] = True
            if turn < REDOINGS:
                inside = (
                    maximum_filter(inside.reshape(geometry.shape), 2 * BLOCK_MARGIN + 1).ravel() & self.empty
                )
                harder = balance._replace(block_strength=balance.block_strength * 2 ** (turn + 1))
                forget(self.frame, work.canvas, balance, np.flatnonzero(inside))
                yield from self.fill(work._replace(balance=harder), inside)
            else:
                harder = balance._replace(block_strength=balance.block_strength * 2 ** (turn - REDOINGS))
                path = work.random.permutation(np.flatnonzero(inside & self.empty))
                yield from map(Headway, self._follow(nudge, path, work._replace(balance=harder)))

    def _values(self, canvas: Canvas) -> np.ndarray:
        values, demands = copied_values(self.whole, canvas.source), self.domain.demands
        made = self.empty.copy()
        made[self.domain.variables[0].migration.nodes] = False
        if self.is_relative:
            rise = canvas.levels[0, made] - self.frame.image[0, canvas.source[made]]
            values[0, made] += rise * value_range(self.domain.variables[0].image)[1]
        values[0, made] = demands.clipped(values[0])[made]
        return values

    def _trend_gates(self, trend: Variable, threshold: float) -> list[Gate]:
        image, migration, usable, *_ = trend
        wanted = np.full(self.domain.geometry.nodes, np.nan)
        wanted[migration.nodes[usable]] = levels_of(image, migration.values[usable])
        reach = (np.inf if threshold >= 1 else 0 if image.categorical else threshold) + 1e-6
        return range_gates(self.search_image, levels_of(image, image.values), wanted - reach, wanted + reach)


def _thresholds(method: "DirectSampling", count: int) -> np.ndarray:
    given = method.variable_thresholds
    if isinstance(given, tuple) and len(given) != count:
        raise InputError(
            named("variable_thresholds") + f" needs one number a variable, so {count} and not {len(given)}."
        )
    return NO_THRESHOLDS if given is None else np.full(count, given, float)


def _check_relative(domain: Domain, method: "DirectSampling") -> None:
    if method.distance != "relative":
        return
    remedy = advice("Set {} to absolute.", "distance", python="distance")
    if domain.variables[0].image.categorical:
        raise InputError(
            "A relative distance needs continuous values, and the image has categories." + remedy
        )
    if domain.demands.steers or states_target(method):
        raise InputError(
            "With a relative distance, values follow their neighbours and not the image's own. So it cannot "
            "keep bounds, block means or a histogram." + remedy
        )
