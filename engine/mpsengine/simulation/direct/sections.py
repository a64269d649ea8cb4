"""Makes a volume from flat images: slices in turn, which are then brought to agree where they cross."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.runtime.threads import Headway, Task, stretches
from mpsengine.search.ranked import new_pool
from mpsengine.search.transformed_events import new_event
from mpsengine.search.weighted_mismatches import COLUMNS
from mpsengine.simulation.direct.canvas import SIMULATED, DirectCanvas
from mpsengine.simulation.direct.layout import NO_SAMPLES, DirectLayout
from mpsengine.simulation.direct.leads import LEADS
from mpsengine.simulation.direct.plan import DirectPlan
from mpsengine.simulation.direct.plan_settings import DirectSettings
from mpsengine.simulation.direct.searches import RealizationState
from mpsengine.simulation.direct.voting import Ballot, vote
from mpsengine.simulation.plans import Realization
from mpsengine.simulation.steering.classes import in_classes
from mpsengine.site.domain.domain import Domain
from mpsengine.site.statements.mosaics import PLANES

ROUNDS = 8  # Of voting. Each brings the slices closer, and takes as long as the last.
VOTING_NODES, VOTING_STEP = 97, 4  # The nodes of a patch that votes, and the distance between two patches.
VOTING_EDGES = np.arange(1, 8) / 8  # The quantiles that part a continuous variable into classes to vote for.
SLICING_SHARE = 0.5  # Of the time.


class SectionsPlan:
    """A plan of direct sampling for each section. All of them work on one volume."""

    def __init__(self, domain: Domain, settings: DirectSettings) -> None:
        assert domain.parts is not None
        if settings.distance == "relative" or settings.path == "unilateral" or len(domain.variables) > 1:
            raise InputError("Sections take one variable, on a random path and with an absolute distance.")
        self.domain = domain
        self.plans = [
            _plan_of_plane(domain, settings, section, plane)
            for section, plane in enumerate(domain.parts.planes)
        ]
        image = domain.variables[0].image
        edges = image.categories[1:] if image.categorical else np.nanquantile(image.values, VOTING_EDGES)
        self._classes = np.nan_to_num(in_classes(image.values, edges)).astype(np.int32).ravel()
        self._open_to_votes = self.plans[0].layout.empty.copy()
        for block in domain.demands.blocks:  # A vote would upset its mean.
            self._open_to_votes[block.nodes] = False

    def realize(self, number: int) -> Task[Realization]:
        states = self._begin(number)
        first_plan = self.plans[0]
        canvas = states[0].canvas
        sketch = partial(first_plan.sketch, canvas)
        slices = self._slices_in_order(states[0].random)
        for done, (section, position) in enumerate(slices, 1):
            self._fill_slice(section, position, states)
            yield Headway(SLICING_SHARE * done / len(slices), sketch)
        for _ in first_plan.meet_block_means(states[0]):
            yield Headway(SLICING_SHARE, sketch)
        for share in self._reconcile(states):
            yield Headway(SLICING_SHARE + (1 - SLICING_SHARE) * share, sketch)
        return first_plan.realization_of(canvas)

    def _begin(self, number: int) -> list[RealizationState]:
        """Make a state for each section. They share the volume, its balance and one generator."""
        first = self.plans[0].begin(number)
        states = [first]
        for plan in self.plans[1:]:
            state = plan.begin(number)
            state.search.state[:] = first.random.integers(2**63)
            # The size of these three follows from the plane's own window and bunch.
            canvas = first.canvas._replace(
                known=state.canvas.known, scratch=state.canvas.scratch, mapped_bunch=state.canvas.mapped_bunch
            )
            states.append(state._replace(random=first.random, canvas=canvas, balance=first.balance))
        return states

    def _slices_in_order(self, random: np.random.Generator) -> list[tuple[int, int]]:
        """List each slice's section and position.

        The planes take turns. Each goes on to the slice furthest from those that it has.
        """
        orders = []
        for section, plan in enumerate(self.plans):
            count = self.domain.geometry.size[plan.layout.grid_axes[2]]
            shifted = np.arange(count) + random.integers(2**12)
            # The largest power of two that divides each. Taking the highest first halves the gaps in turn.
            coarseness = shifted & -shifted
            positions = np.lexsort((random.random(count), -coarseness))
            orders.append([(section, int(position)) for position in positions])
        in_turns = itertools.chain.from_iterable(itertools.zip_longest(*orders))
        return [next_slice for next_slice in in_turns if next_slice is not None]

    def _fill_slice(self, section: int, position: int, states: list[RealizationState]) -> None:
        in_slice = np.zeros(self.domain.geometry.shape, bool)
        across = self.plans[section].layout.grid_axes[2]
        np.moveaxis(in_slice, 2 - across, 0)[position] = True
        region = in_slice.ravel() & states[0].canvas.empty
        if not region.any():
            return
        for _ in self.plans[section].fill(states[section], region):
            pass
        for plan, state in zip(self.plans, states, strict=True):
            state.canvas.known[plan.layout.spots(np.flatnonzero(region))] = SIMULATED

    def _reconcile(self, states: list[RealizationState]) -> Iterator[float]:
        """In each round, every node takes the value that most of the patches over it vote for.

        Yields the share of the rounds that is done.
        """
        voters = [_voting_state(state) for state in states]
        shape = self.domain.geometry.nodes, int(self._classes.max()) + 1
        for round_number in range(ROUNDS):
            ballot = Ballot(self._classes, np.zeros(shape, np.float32), np.empty(shape, np.int32))
            for plan, voter in zip(self.plans, voters, strict=True):
                path_pass = plan.walks[-1].path_pass._replace(neighbors=np.array([VOTING_NODES]))
                centres = voter.random.permutation(_patch_centres(plan.layout, round_number))
                for part in stretches(len(centres)):
                    vote(
                        image=plan.search.image,
                        transforms=plan.layout.transforms,
                        frame=plan.layout.frame,
                        path_pass=path_pass,
                        centres=centres[part],
                        samples_ahead=NO_SAMPLES,
                        canvas=voter.canvas,
                        ballot=ballot,
                        event=voter.event,
                        pool=voter.pool,
                        search=voter.search,
                    )
                    yield round_number / ROUNDS
            self._take_winners(ballot, states[0].canvas)

    def _take_winners(self, ballot: Ballot, canvas: DirectCanvas) -> None:
        """Give each node that was voted on a source of the winning class, unless that breaks its bounds."""
        image = self.domain.variables[0].image
        changes = self._open_to_votes & ballot.votes.any(axis=1)
        winners = ballot.votes.argmax(axis=1)
        sources = np.where(changes, ballot.sources[np.arange(len(winners)), winners], 0)
        changes &= ~self.domain.demands.beyond_bounds(image.values.ravel()[sources], image.categories)
        canvas.source[changes] = sources[changes]
        canvas.levels[0, changes] = self.plans[0].layout.frame.image[0, sources[changes]]


def _plan_of_plane(domain: Domain, settings: DirectSettings, section: int, plane: str) -> DirectPlan:
    """Make the plan that simulates the slices of one plane from its section."""
    along, up = PLANES[plane]
    across = 3 - along - up
    if settings.radii is not None:  # They are stated along the sections' own two axes.
        radii = [0, 0, 0]
        radii[along] = settings.radii[0]
        radii[up] = settings.radii[2] or settings.radii[1]
        settings = replace(settings, radii=(radii[0], radii[1], radii[2]))
    return DirectPlan(domain, settings, section=section, grid_axes=(along, up, across))


def _voting_state(state: RealizationState) -> RealizationState:
    """Give a plane room for patches. It keeps its own leads, and of its gates only that of its section."""
    gates = state.pool.gates._replace(rows=state.pool.gates.rows[:, -1:].copy(), strict=0)
    scratch = np.zeros(2 * VOTING_NODES, np.int64)
    return state._replace(
        canvas=state.canvas._replace(source=state.canvas.source.copy(), scratch=scratch),
        event=new_event(VOTING_NODES + 1, np.ones(1), in_order=True),
        pool=new_pool(COLUMNS * VOTING_NODES, LEADS, gates),
    )


def _patch_centres(layout: DirectLayout, round_number: int) -> np.ndarray:
    """The centres of a plane's patches that vote in a round. They shift from round to round."""
    along, up, _ = layout.grid_axes
    geometry = layout.domain.geometry
    cuts = [slice(None)] * 3
    cuts[2 - along] = slice(round_number % VOTING_STEP, None, VOTING_STEP)
    cuts[2 - up] = slice((round_number + round_number // VOTING_STEP) % VOTING_STEP, None, VOTING_STEP)
    nodes = np.arange(geometry.nodes).reshape(geometry.shape)[tuple(cuts)].ravel()
    return nodes[layout.domain.wanted[nodes]]
