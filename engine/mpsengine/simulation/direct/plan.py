"""The plan of direct sampling: it puts the parts together, and leads each realization through its walks."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.ndimage import maximum_filter

from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice
from mpsengine.runtime.threads import Headway, Task, stretches
from mpsengine.search.closest import new_search
from mpsengine.search.events import Triple
from mpsengine.simulation.direct.canvas import DirectCanvas, copy_sources
from mpsengine.simulation.direct.gates import SiteGates, variable_roles
from mpsengine.simulation.direct.layout import SAME_AXES, DirectLayout
from mpsengine.simulation.direct.plan_settings import DirectSettings
from mpsengine.simulation.direct.ranked_kernel import erase_nodes
from mpsengine.simulation.direct.search_choice import FIRST_MATCH
from mpsengine.simulation.direct.searches import FirstMatchSearch, RankedSearch, RealizationState
from mpsengine.simulation.direct.walks import (
    Walk,
    draw_shift,
    first_match_walks,
    nudging_walk,
    path_of,
    ranked_walks,
)
from mpsengine.simulation.plans import Realization, time_share
from mpsengine.simulation.steering.accounts import missed_blocks
from mpsengine.simulation.steering.proportions import NO_BALANCE, control_of, states_target
from mpsengine.site.domain.domain import Domain
from mpsengine.site.domain.image_levels import value_range

SPARSE_SHARE = 0.05  # Bounds at fewer of the nodes are like samples, so those nodes are simulated first.
REDOINGS, NUDGES = 4, 12  # How often a block that misses its mean is simulated anew, and then node by node.
BLOCK_MARGIN = 4  # The nodes around a block that are simulated anew with it.


class DirectPlan:
    """Direct sampling, made ready.

    A plan for the slices of one plane is given the number of its `section`, and the `grid_axes` that the
    section's own axes run along.

    Attributes
    ----------
    layout
        The grid, the image and the hard data, as the kernels read them.
    search
        Finds a place in the image for each data event.
    walks
        The visits to the grid that make up a realization, in order.
    control
        Pulls toward proportions and block means, or is None if nothing pulls.
    gates
        Shut the places of the image that a node's bounds, zone or trends rule out.
    """

    def __init__(
        self,
        domain: Domain,
        settings: DirectSettings,
        *,
        section: int | None = None,
        grid_axes: Triple = SAME_AXES,
    ) -> None:
        _check_relative(domain, settings)
        self.domain = domain
        self._seed = settings.seed
        self._is_relative = settings.distance == "relative"
        self._skips_rim = settings.rim == "skip"

        roles = variable_roles(domain, settings)
        settings = roles.settings
        self.control = control_of(roles.domain, settings, settings.class_edges, holds_parts=True)
        self.layout = DirectLayout(roles.domain, settings, grid_axes)
        self.search: FirstMatchSearch | RankedSearch
        if settings.search == FIRST_MATCH:
            self.search = FirstMatchSearch(self.layout)
            self.walks = first_match_walks(self.layout, settings)
        else:
            self.search = RankedSearch(self.layout, settings, self.control, roles.thresholds)
            self.walks = ranked_walks(self.layout, settings)
        self.gates = SiteGates(domain, self.search.image, roles.trends, section)

        if settings.servosystem and domain.demands_set_proportions and not states_target(settings):
            warn("The constraints set the proportions, so servosystem has no target to pull toward.")

    def realize(self, number: int) -> Task[Realization]:
        state = self.begin(number)
        if self.domain.demands.has_bounds:
            path = state.random.permutation(self._sparsely_bounded_nodes())
            for _ in self._follow(self.walks[0], path, state):
                yield Headway(0.0)
        yield from self.fill(state, self.layout.empty)
        for _ in self.meet_block_means(state):
            yield Headway(1, partial(self.sketch, state.canvas))
        return self.realization_of(state.canvas)

    def begin(self, number: int) -> RealizationState:
        """Make the state from which a realization starts."""
        random, search_seed = self._random_streams(number)
        balance = NO_BALANCE if self.control is None else self.control.balance(number)
        event, pool = self.search.working_space(balance, self.gates.draw(random))
        return RealizationState(
            random=random,
            canvas=self.layout.blank_canvas(),
            balance=balance,
            event=event,
            pool=pool,
            search=new_search(search_seed),
        )

    def fill(self, state: RealizationState, region: np.ndarray) -> Task[None]:
        """Take every walk over a region, which marks some of the nodes that are to be simulated."""
        shift = draw_shift(self.walks, state.random)
        sketch = partial(self.sketch, state.canvas)
        whole_cost = sum(walk.cost for walk in self.walks)
        cost_done = 0.0
        for walk in self.walks:
            wanted = region if walk.path_pass.resimulates else region & state.canvas.empty
            path = path_of(walk, self.layout, wanted, shift, state.random)
            for walked in self._follow(walk, path, state):
                share = time_share(walked, len(walk.path_pass.bunch)) if walk.starts_slowly else walked
                yield Headway((cost_done + walk.cost * share) / whole_cost, sketch)
            cost_done += walk.cost
            if walk.spacing.max() == 2:
                yield Headway(cost_done / whole_cost, sketch, is_outlined=True)

    def meet_block_means(self, state: RealizationState) -> Task[None]:
        """Simulate each block that misses its mean again, and pull harder each time."""
        blocks = self.domain.demands.blocks
        if not blocks:
            return
        geometry = self.domain.geometry
        for attempt in range(REDOINGS + NUDGES):
            missed = missed_blocks(state.balance.accounts)
            if not missed.size:
                return
            in_blocks = np.zeros(geometry.nodes, bool)
            for number in missed:
                in_blocks[blocks[number].nodes] = True
            if attempt < REDOINGS:
                widened = maximum_filter(in_blocks.reshape(geometry.shape), 2 * BLOCK_MARGIN + 1)
                region = widened.ravel() & self.layout.empty
                erase_nodes(self.layout.frame, state.canvas, state.balance, np.flatnonzero(region))
                yield from self.fill(_pulled_harder(state, 2 ** (attempt + 1)), region)
            else:
                walk = nudging_walk(self.walks, self.layout)
                path = state.random.permutation(np.flatnonzero(in_blocks & self.layout.empty))
                for walked in self._follow(walk, path, _pulled_harder(state, 2 ** (attempt - REDOINGS))):
                    yield Headway(walked)

    def sketch(self, canvas: DirectCanvas) -> np.ndarray:
        """Give the first variable so far, with NaN at the empty nodes."""
        return np.where(canvas.empty, np.nan, self._values(canvas)[0])

    def realization_of(self, canvas: DirectCanvas) -> Realization:
        return Realization(self._values(canvas), canvas.source, canvas.step)

    def random_path(self, number: int) -> np.ndarray:
        """List the nodes in the order in which a realization visits them, on the papers' random path."""
        random, _ = self._random_streams(number)
        return random.permutation(np.flatnonzero(self.layout.empty))

    def _random_streams(self, number: int) -> tuple[np.random.Generator, int]:
        """A realization's generator, and the seed of its kernel's own stream."""
        random = np.random.default_rng([self._seed, number])
        return random, int(random.integers(2**63))

    def _follow(self, walk: Walk, path: np.ndarray, state: RealizationState) -> Iterator[float]:
        """Simulate along a path, and yield the share of it that is done."""
        if self._skips_rim:  # Then the bunch must lie inside the image too.
            state.event.extent[:] = np.abs(walk.path_pass.bunch).max(axis=0)
        for part in stretches(len(path)):
            self.search.simulate_stretch(walk, path[part], state)
            yield part.stop / len(path)

    def _sparsely_bounded_nodes(self) -> np.ndarray:
        """The empty nodes that have bounds, or none if those are too many to go first."""
        demands = self.domain.demands
        empty = self.layout.empty
        is_bounded = np.zeros_like(empty)
        if demands.allowed is not None:
            is_bounded = ~demands.allowed.all(axis=1)
        elif demands.low is not None and demands.high is not None:
            is_bounded = ~(np.isnan(demands.low) & np.isnan(demands.high))
        nodes = np.flatnonzero(is_bounded & empty)
        return nodes if len(nodes) <= SPARSE_SHARE * np.count_nonzero(empty) else nodes[:0]

    def _values(self, canvas: DirectCanvas) -> np.ndarray:
        """(variables, nodes): the copied values, raised if the distance is relative, and within bounds."""
        values = _copied_values(self.domain, canvas.source)
        demands = self.domain.demands
        if not self._is_relative and not demands.has_bounds:
            return values
        first = self.domain.variables[0]
        simulated = self.layout.empty.copy()
        simulated[first.migration.nodes] = False
        if self._is_relative:
            rise = canvas.levels[0, simulated] - self.layout.frame.image[0, canvas.source[simulated]]
            _, span = value_range(first.image)
            values[0, simulated] += rise * span
        values[0, simulated] = demands.clipped(values[0])[simulated]
        return values


def _copied_values(domain: Domain, source: np.ndarray) -> np.ndarray:
    """(variables, nodes): the values at the sources, with the samples, and NaN outside the mask."""
    values = np.empty((len(domain.variables), len(source)))
    for row, variable in zip(values, domain.variables, strict=True):
        copy_sources(variable.image.values.ravel(), source, row)
        row[variable.migration.nodes] = variable.migration.values
        row[~domain.wanted] = np.nan
    return values


def _pulled_harder(state: RealizationState, factor: int) -> RealizationState:
    """The same realization, with a stronger pull toward the means of its blocks."""
    balance = state.balance
    return state._replace(balance=balance._replace(block_strength=balance.block_strength * factor))


def _check_relative(domain: Domain, settings: DirectSettings) -> None:
    if settings.distance != "relative":
        return
    remedy = advice("Set {} to absolute.", "distance", python="distance")
    if domain.variables[0].image.categorical:
        raise InputError(
            "A relative distance needs continuous values, and the image has categories." + remedy
        )
    if domain.demands.steers or states_target(settings):
        raise InputError(
            "With a relative distance, values follow their neighbours and not the image's own. So it cannot "
            "keep bounds, block means or a histogram." + remedy
        )
