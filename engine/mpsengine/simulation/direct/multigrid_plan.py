"""Makes coarse-to-fine direct sampling ready, and walks each realization's grids."""

import math
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mpsengine.core.errors import warn
from mpsengine.data.space.geometry import size_text
from mpsengine.runtime.threads import Headway, Task, stretches
from mpsengine.search.closest import Search, new_search
from mpsengine.search.events import Triple
from mpsengine.search.ranked import Pool, new_pool
from mpsengine.search.search_image import SearchImage
from mpsengine.search.transformed_events import Event, new_event
from mpsengine.search.weighted_mismatches import COLUMNS
from mpsengine.simulation.direct.kernel import Canvas, PathPass
from mpsengine.simulation.direct.leads import LEADS
from mpsengine.simulation.direct.multigrid_kernel import Stage, refine
from mpsengine.simulation.direct.plan import DirectPlan
from mpsengine.simulation.plans import Realization
from mpsengine.simulation.steering.proportions import NO_BALANCE, Balance, control_of, states_target
from mpsengine.site.domain.domain import Domain
from mpsengine.site.domain.image_levels import MOST_PLANES

if TYPE_CHECKING:
    from mpsengine.simulation.direct.method import DirectSampling

SPACINGS_AN_IMAGE = 8  # An event is about six spacings wide, and must have room to move in the image.
OVERHANG = 16  # Nodes. Further off the image, an event would match too little to be chosen.
COARSE_POWER = 0.6  # Of `lag_power`: far nodes set the large shapes, so they fade less on coarse grids.
POOL_IMAGE = 250 * 250  # The placements for which `pool` is stated.
PULL = 0.03  # The share of an event's weight that a class costs, at e times its due and a strength of 1.
BUNCH_MARGIN = 1.5  # A bunch stops this many nodes short of a known node that disagrees with it.
SOUND_REACH = 2.9  # A pass leaves a node alone if all within this distance agree with its source.
ONE_NODE = np.zeros((1, 3), np.int64)
# The time that a node takes, against one of a coarse grid, so that progress is even.
FINE_COST, BUNCH_COST, PASS_COST = 0.4, 0.04, 0.06


class Walk(NamedTuple):
    path_pass: PathPass
    stage: Stage
    spacing: np.ndarray
    cost: float


class Work(NamedTuple):
    """One realization's state and working space."""

    random: np.random.Generator
    canvas: Canvas
    balance: Balance
    event: Event
    pool: Pool
    search: Search


class MultigridPlan(DirectPlan):
    """It shares the papers' events and bunches, and draws placements by rank."""

    def __init__(self, domain: Domain, method: "DirectSampling") -> None:
        self.control = control_of(domain, method, method.class_edges, holds_parts=True)
        image = domain.variables[0].image.geometry
        spread = np.minimum(domain.geometry.size, np.take(image.size, np.argsort(self.grid_axes))) > 1
        self.spread, self.lag_scales = spread, lag_scales(method.radii, spread)
        self.skips_rim = method.rim == "skip"
        super().__init__(domain, method)
        room = np.where(spread, self.image_size, 1)
        self.spacings = nested_spacings(method.multigrids, self.lag_scales, room)
        if len(self.spacings) < method.multigrids:
            warn(
                f"The image's {size_text(image.size)} nodes leave room for {len(self.spacings)} of the "
                f"{method.multigrids} multigrids asked for. Large shapes may break.",
            )
        if method.servosystem and domain.demands.steers and not states_target(method):
            warn(
                "The constraints set the proportions, so servosystem has no target to pull toward.",
            )
        self.walks = list(self._walks(method))

    def realize(self, number: int) -> Task[Realization]:
        work = self.begin(number)
        yield from self.fill(work, self.empty)
        return self.finished(work)

    def begin(self, number: int) -> Work:
        random, search_seed = self._chance(number)
        balance = NO_BALANCE if self.control is None else self.control.balance(number)
        event = new_event(self.longest_event + len(balance.wants) + 1, self.shares, in_order=True)
        pool = new_pool(self.longest_event + COLUMNS * len(balance.wants), LEADS)
        return Work(random, self._blank_canvas(), balance, event, pool, new_search(search_seed))

    def finished(self, work: Work) -> Realization:
        return Realization(self._values(work.canvas), work.canvas.source, work.canvas.step)

    def fill(self, work: Work, within: np.ndarray) -> Task[None]:
        """Walk every grid, over the nodes to simulate that are `within`."""
        shift, sketch = work.random.integers(self.spacings[0]), partial(self.sketch, work.canvas)
        whole, done = sum(walk.cost for walk in self.walks), 0.0
        for walk in self.walks:
            nodes = within if walk.path_pass.again else within & work.canvas.empty
            for share in self._follow(walk, self._path(walk, nodes, shift, work.random), work):
                yield Headway((done + walk.cost * share) / whole, sketch)
            done += walk.cost
            if walk.spacing.max() == 2:
                yield Headway(done / whole, sketch, is_outlined=True)

    def _follow(self, walk: Walk, path: np.ndarray, work: Work) -> Iterator[float]:
        """Simulate along a path, and yield the share of it that is done."""
        if self.skips_rim:
            work.event.extent[:] = np.abs(walk.path_pass.bunch).max(axis=0)
        rules = self.search_image, self.transforms, self.frame, walk.path_pass, walk.stage
        for part in stretches(len(path)):
            refine(*rules, path[part], self._samples_ahead(walk.path_pass, path[part]), *work[1:])
            yield part.stop / len(path)

    def _path(
        self, walk: Walk, wanted: np.ndarray, shift: np.ndarray, random: np.random.Generator
    ) -> np.ndarray:
        """The coarse grids shift with each realization, so that the ensemble's maps do not show them."""
        if walk.path_pass.tiling and self.tiles is not None:
            return self.tiles
        on_grid = np.zeros(self.domain.geometry.shape, bool)
        on_grid[tuple(map(slice, (shift % walk.spacing)[::-1], [None] * 3, walk.spacing[::-1]))] = True
        nodes = np.flatnonzero(on_grid.ravel() & wanted)
        return nodes if self.tiles is not None and not walk.path_pass.again else random.permutation(nodes)

    def _walks(self, method: "DirectSampling") -> Iterator[Walk]:
        *coarse, finest = self.spacings
        path_pass = PathPass(self.neighbors, method.threshold, method.fraction, ONE_NODE, 0, False, False)
        # Once coarse grids have set the shapes, the neighbours' sources are good leads, and less is scanned.
        fine_pass = path_pass._replace(fraction=method.fraction**2) if coarse else path_pass
        stage, before = self._plain_stage(method), 0.0
        pull = PULL * self.prepared.contrast
        for spacing in coarse:
            share = 1 / spacing.prod()
            if spacing.max() > 2 or not before:
                own = stage._replace(lag_power=COARSE_POWER * stage.lag_power, pull=pull, follows=False)
                yield Walk(path_pass, own, spacing, share - before)
            else:  # A pull here leaves specks, which only a stated target is worth.
                own = stage._replace(pull=pull * (states_target(method) or self.domain.demands.steers))
                yield Walk(fine_pass, own, spacing, FINE_COST * (share - before))
            before = share
        path_pass = fine_pass._replace(bunch=self.bunch)
        # The tails of a histogram lie in fine details, which the coarse grids do not settle.
        pulls = not coarse or (states_target(method) and not self.domain.variables[0].image.categorical)
        last = stage._replace(bunch_steps=self._bunch_steps(), pull=pull * pulls, follows=bool(coarse))
        cost = (1 - before) * max(FINE_COST / 2 / len(self.bunch), BUNCH_COST)
        if self.tiles is not None:
            yield Walk(path_pass._replace(tiling=True), last, finest, cost)
        yield Walk(path_pass, last, finest, cost)
        near = np.flatnonzero(np.linalg.norm(self.frame.lags[:1000], axis=1) <= SOUND_REACH)
        for _ in range(method.passes):
            yield Walk(
                fine_pass._replace(again=True), stage._replace(sound=int(near[-1]) + 1), finest, PASS_COST
            )

    def _plain_stage(self, method: "DirectSampling") -> Stage:
        dimensions = max(int(self.spread.sum()), 1)
        scanned = method.fraction * self.domain.variables[0].image.geometry.nodes
        return Stage(
            lag_power=method.lag_power,
            lag_scales=self.lag_scales,
            pool=method.pool * scanned / POOL_IMAGE,
            dimensions=dimensions,
            unit_ball=(2, math.pi, 4 * math.pi / 3)[dimensions - 1] / float(self.lag_scales.prod()),
            pull=0.0,
            follows=True,
            tolerance=self.prepared.tolerance,
            contrast=self.prepared.contrast,
            sound=0,
            bunch_steps=np.zeros(1, np.int64),
        )

    def _bunch_steps(self) -> np.ndarray:
        """For each node of the bunch, the steps of the spiral that must agree before it is pasted."""
        if len(self.spacings) == 1 or len(self.bunch) == 1:
            return np.zeros(len(self.bunch), np.int64)
        lengths = np.linalg.norm(self.frame.lags * self.lag_scales, axis=1)
        reach = np.maximum.accumulate(np.linalg.norm(self.bunch * self.lag_scales, axis=1))
        return lengths.searchsorted(reach + BUNCH_MARGIN * self.lag_scales.max(), side="right")

    def _spiral(self, method: "DirectSampling", radii: Triple) -> np.ndarray:
        lags = super()._spiral(method, radii)
        return lags[np.argsort(((lags * self.lag_scales) ** 2).sum(axis=1), kind="stable")]

    def _overhang(self, radii: Triple) -> Triple:
        """Along the image's own axes."""
        x, y, z = np.minimum(radii, OVERHANG // self.lag_scales).astype(int)[list(self.grid_axes)].tolist()
        return x, y, z

    def _lay_out(self, method: "DirectSampling", radii: Triple) -> SearchImage:
        first, *others = self.domain.variables
        overhang = self._overhang(radii) if method.rim == "use" else (0, 0, 0)
        if not others and 0 < len(first.image.categories) <= MOST_PLANES:
            return self.prepared.search_image(len(first.image.categories), overhang)
        if self.control is None:
            return self.prepared.search_image(None, overhang)
        return self.prepared.search_image_with_classes(self.control.classes, overhang)


def lag_scales(radii: Triple | None, spread: np.ndarray) -> np.ndarray:
    """What a step along x, y and z counts for, so that the ellipsoid of the radii becomes a ball."""
    units = np.maximum(radii or (1, 1, 1), 1)
    return np.where(spread & (np.array(radii or 1) > 0), units[spread].max(initial=1) / units, 1.0)


def nested_spacings(count: int, scales: np.ndarray, room: np.ndarray) -> list[np.ndarray]:
    """The (x, y, z) spacings of up to `count` grids, coarsest first, for an image of size `room`.

    An axis along which steps count double joins in one grid later.
    """
    spacings, late = [np.ones(3, np.int64)], np.floor(np.log2(scales) + 0.05)
    for level in range(1, count):
        wider = (level > late) & (2 * spacings[0] * SPACINGS_AN_IMAGE <= room)
        if wider.any():
            spacings.insert(0, spacings[0] * (1 + wider))
    return spacings
