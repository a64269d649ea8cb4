"""Makes a volume from flat images: slices in turn, which are then brought to agree where they cross."""

import itertools
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.core.method import Snapshot
from mpsengine.runtime.threads import Headway, Task, stretches
from mpsengine.search.ranked import new_pool
from mpsengine.search.transformed_events import new_event
from mpsengine.search.weighted_mismatches import COLUMNS
from mpsengine.simulation.direct.constrained_plan import ConstrainedPlan
from mpsengine.simulation.direct.kernel import SIMULATED
from mpsengine.simulation.direct.leads import LEADS
from mpsengine.simulation.direct.multigrid_plan import Work
from mpsengine.simulation.direct.plan import NO_SAMPLES
from mpsengine.simulation.direct.voting import Ballot, vote
from mpsengine.simulation.plans import Realization
from mpsengine.simulation.steering.proportions import in_classes
from mpsengine.site.domain.domain import Domain
from mpsengine.site.statements.mosaics import PLANES

if TYPE_CHECKING:
    from mpsengine.simulation.direct.method import DirectSampling

ROUNDS = 8
VOTING_NODES, VOTING_STEP = 97, 4  # The nodes of a patch that votes, and the distance between two patches.
VOTING_EDGES = np.arange(1, 8) / 8  # The quantiles that part a continuous variable into classes to vote for.
SLICING_SHARE = 0.5  # Of the time.


class SlicePlan(ConstrainedPlan):
    """Simulates the slices of one plane from its section."""

    def __init__(self, domain: Domain, method: "DirectSampling", number: int) -> None:
        assert domain.parts is not None
        along, up = PLANES[domain.parts.planes[number]]
        self.number, self.grid_axes = number, (along, up, 3 - along - up)
        if method.radii is not None:  # They are stated along the sections' own two axes.
            radii = np.zeros(3, int)
            radii[[along, up]] = method.radii[0], method.radii[2] or method.radii[1]
            method = Snapshot.of(method).changed(radii=radii).build()
        super().__init__(domain, method)

    def _parts_drawn(self, random: np.random.Generator) -> np.ndarray:
        return np.full(self.domain.geometry.nodes, self.number)

    def slice_at(self, position: int) -> np.ndarray:
        inside = np.zeros(self.domain.geometry.shape, bool)
        np.moveaxis(inside, 2 - self.grid_axes[2], 0)[position] = True
        return inside.ravel() & self.empty

    def voters(self, turn: int) -> np.ndarray:
        """The centres of the patches that vote in a round. They shift from round to round."""
        along, up, _ = self.grid_axes
        cuts = [slice(None)] * 3
        cuts[2 - along] = slice(turn % VOTING_STEP, None, VOTING_STEP)
        cuts[2 - up] = slice((turn + turn // VOTING_STEP) % VOTING_STEP, None, VOTING_STEP)
        nodes = np.arange(self.domain.geometry.nodes).reshape(self.domain.geometry.shape)[tuple(cuts)].ravel()
        return nodes[self.domain.wanted[nodes]]


class SectionsPlan:
    def __init__(self, domain: Domain, method: "DirectSampling") -> None:
        assert domain.parts is not None
        if method.distance == "relative" or method.path == "unilateral" or len(domain.variables) > 1:
            raise InputError("Sections take one variable, on a random path and with an absolute distance.")
        self.domain = domain
        self.plans = [SlicePlan(domain, method, number) for number in range(len(domain.parts.planes))]
        image = domain.variables[0].image
        edges = image.categories[1:] if image.categorical else np.nanquantile(image.values, VOTING_EDGES)
        self._classes = np.nan_to_num(in_classes(image.values, edges)).astype(np.int32).ravel()
        self._open = self.plans[0].empty.copy()  # A vote would upset a block's mean.
        for block in domain.demands.blocks:
            self._open[block.nodes] = False

    def realize(self, number: int) -> Task[Realization]:
        first, *others = self.plans
        works = [first.begin(number)]
        for plan in others:
            own = plan.begin(number)
            canvas = works[0].canvas._replace(known=own.canvas.known, mapped_bunch=own.canvas.mapped_bunch)
            canvas = canvas._replace(found=own.canvas.found)
            works.append(own._replace(random=works[0].random, canvas=canvas, balance=works[0].balance))
            works[-1].search.state[:] = works[0].random.integers(2**63)
        sketch, order = partial(first.sketch, works[0].canvas), list(self._slices(works[0].random))
        for done, (at, position) in enumerate(order):
            within = self.plans[at].slice_at(position) & works[0].canvas.empty
            for _ in self.plans[at].fill(works[at], within) if within.any() else ():
                pass
            for plan, work in zip(self.plans, works, strict=True):
                work.canvas.known[plan.spots(np.flatnonzero(within))] = SIMULATED
            yield Headway(SLICING_SHARE * (done + 1) / len(order), sketch)
        for _ in first.meet_block_means(works[0]):
            yield Headway(SLICING_SHARE, sketch)
        for share in self._reconcile(works):
            yield Headway(SLICING_SHARE + (1 - SLICING_SHARE) * share, sketch)
        return first.finished(works[0])

    def _slices(self, random: np.random.Generator) -> Iterator[tuple[int, int]]:
        """The planes take turns. Each goes on to the slice furthest from those that it has."""
        orders = []
        for at, plan in enumerate(self.plans):
            count = self.domain.geometry.size[plan.grid_axes[2]]
            shifted = np.arange(count) + random.integers(2**12)
            order = np.lexsort((random.random(count), -(shifted & -shifted)))
            orders.append([(at, int(position)) for position in order])
        return (each for turn in itertools.zip_longest(*orders) for each in turn if each is not None)

    def _reconcile(self, works: list[Work]) -> Iterator[float]:
        """In each round, every node takes the value that most of the patches over it vote for."""
        canvas, first, nodes = works[0].canvas, self.plans[0], self.domain.geometry.nodes
        image, demands = self.domain.variables[0].image, self.domain.demands
        event, voters = new_event(VOTING_NODES + 1, np.ones(1), in_order=True), []
        for work in works:  # Each plane keeps its own leads, and only the gate of its section.
            gates = work.pool.gates._replace(rows=work.pool.gates.rows[:, -1:].copy(), strict=0)
            own = work.canvas._replace(
                source=canvas.source.copy(), found=np.zeros(2 * VOTING_NODES, np.int64)
            )
            voters.append((own, new_pool(COLUMNS * VOTING_NODES, LEADS, gates), work.search))
        shape = nodes, int(self._classes.max()) + 1
        for turn in range(ROUNDS):
            ballot = Ballot(self._classes, np.zeros(shape, np.float32), np.empty(shape, np.int32))
            for plan, (own, pool, search) in zip(self.plans, voters, strict=True):
                path_pass = plan.walks[-1].path_pass._replace(neighbors=np.array([VOTING_NODES]), rim=0)
                rules = plan.search_image, plan.transforms, plan.frame, path_pass
                centres = works[0].random.permutation(plan.voters(turn))
                for part in stretches(len(centres)):
                    vote(*rules, centres[part], NO_SAMPLES, own, ballot, event, pool, search)
                    yield turn / ROUNDS
            changed = self._open & ballot.votes.any(axis=1)
            sources = np.where(changed, ballot.sources[np.arange(nodes), ballot.votes.argmax(axis=1)], 0)
            changed &= ~demands.beyond_bounds(image.values.ravel()[sources], image.categories)
            canvas.source[changed], canvas.levels[0, changed] = (
                sources[changed],
                first.frame.image[0, sources[changed]],
            )
