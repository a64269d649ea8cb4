"""Makes quilting ready, and lays each realization's tiles and then its mends."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from scipy.ndimage import minimum_filter1d

from mpsengine.data.space.geometry import cells_of
from mpsengine.runtime.memory import check_memory
from mpsengine.runtime.threads import Headway, Task, stretches
from mpsengine.search.closest import new_search
from mpsengine.search.events import Triple
from mpsengine.search.gates import NO_GATES, Gate, joined_gates, part_planes
from mpsengine.search.ranked import new_pool, usual_fraction
from mpsengine.search.search_image import SearchImage
from mpsengine.search.transformed_events import new_event
from mpsengine.search.transforms import no_transforms
from mpsengine.search.weighted_mismatches import COLUMNS
from mpsengine.simulation.plans import Realization
from mpsengine.simulation.quilting.kernel import EMPTY, UNWANTED, Cloth, Quilt, Rules, lay_patches
from mpsengine.simulation.quilting.patches import patch_sizes, tile_centres
from mpsengine.simulation.quilting.reworking import reworking_rounds
from mpsengine.simulation.quilting.seams import new_graph
from mpsengine.simulation.steering.bound_gates import bound_gates
from mpsengine.simulation.steering.proportions import NO_BALANCE, control_of
from mpsengine.simulation.steering.targets import ALL_ALLOWED
from mpsengine.site.domain.domain import Domain
from mpsengine.site.domain.hard_data import LoneVariable
from mpsengine.site.domain.image_levels import MOST_PLANES, ImageLevels, image_levels, levels_of

if TYPE_CHECKING:
    from mpsengine.simulation.quilting.method import Quilting

TILE_NODES, MEND_NODES = 600, 300  # The most that are compared. More cost time, and change little.
# On a map many patches fit well, and the very best would only carry on copying the image. In 3-D few do.
FLAT_SHORTLIST, SOLID_SHORTLIST = 60, 2
MEND_SHORTLIST = 30  # A mend's core is known only at the samples, so many places fit it about as well.
HEAVIEST_SAMPLES = 2.0 ** (COLUMNS - 2)  # In one patch together, so that the search can sum them.
MENDING_ROUNDS = 2
PULL = 2.0  # The share of a tile's empty nodes that ask for a class, at e times too little and strength 1.
PRIOR_SHARE = 0.25  # Of the grid, counted as on target at the start, so that no one tile swings the pull.
LOCAL_PULL, FORESIGHT = 1.0, 0.6  # Toward local proportions. See `Accounts`.
# In patches along x, y and z. Over less, local proportions would chase the chance content of single patches.
LEAST_REACH = (0.7, 0.7, 3.0)
RAREST = 0.3  # A rarer category weighs no more than one with this share.
MEND_COST = 0.12  # The time that a sample takes, against a tile's.


class QuiltingPlan:
    def __init__(self, domain: Domain, method: "Quilting") -> None:
        self.variable = variable = LoneVariable(domain)
        image, geometry, self.seed, self.domain = variable.image, variable.geometry, method.seed, domain
        prepared = image_levels([image])
        self.sizes = sizes = patch_sizes(
            method.patch, method.overlap, prepared.widths, image.geometry, geometry
        )
        self.box_nodes = int(np.minimum(sizes.patch, geometry.size).prod())
        check_memory(1000 * self.box_nodes, "A patch", "Use a smaller patch.")
        if (reach := domain.demands.reach) is not None:
            least = np.multiply(LEAST_REACH, sizes.patch)
            domain = replace(domain, demands=domain.demands._replace(reach=np.maximum(reach, least)))
        self.control = control_of(domain, method, method.class_edges)
        self.search_image, self.transforms = self._lay_out(prepared), no_transforms(prepared.axes)
        self.parts, self.zone_planes = domain.parts, NO_GATES.planes
        if domain.parts is not None:
            # A patch must not reach over the gap, into the next image.
            own = minimum_filter1d(domain.parts.columns, sizes.patch[0] | 1, mode="nearest")
            own = np.where(np.isin(domain.parts.columns, own), own, domain.parts.columns)
            self.zone_planes = part_planes(self.search_image, np.broadcast_to(own, image.geometry.shape))
        self.bounds, demands = bound_gates(domain, self.search_image), domain.demands
        nx, ny, _ = image.geometry.size
        self.cloth = Cloth(
            size=geometry.size,
            image=prepared.levels[0].ravel(),
            image_strides=(1, nx, nx * ny),
            samples=variable.on_grid(levels_of(image, variable.values), np.nan),
            tolerance=prepared.tolerance,
            contrast=prepared.contrast,
            rarities=_rarities(prepared.shares),
            allowed=ALL_ALLOWED if demands.allowed is None else demands.allowed,
            bounds=np.zeros((2, 0), np.float32)
            if demands.low is None
            else levels_of(image, np.array([demands.low, demands.high]), clipped=False),
        )
        self.tiles = Rules(
            behind=_triple(sizes.patch // 2),
            ahead=_triple((sizes.patch - 1) // 2),
            core=(-1, -1, -1),
            shortlist=method.shortlist or (SOLID_SHORTLIST if variable.shared_axes.all() else FLAT_SHORTLIST),
            fraction=method.fraction or usual_fraction(image.geometry.nodes, 500),
            data_weight=min(
                method.data_weight, HEAVIEST_SAMPLES / max(min(len(variable.nodes), self.box_nodes), 1)
            ),
            pull=PULL,
            most_compared=TILE_NODES,
        )
        self.mends = self.tiles._replace(
            behind=_triple(sizes.mend),
            ahead=_triple(sizes.mend),
            core=_triple(sizes.core),
            shortlist=max(self.tiles.shortlist, MEND_SHORTLIST),
            pull=0.0,
            most_compared=MEND_NODES,
        )

    def realize(self, number: int) -> Task[Realization]:
        variable, random = self.variable, np.random.default_rng([self.seed, number])
        source = np.where(variable.wanted, np.int32(EMPTY), np.int32(UNWANTED))
        quilt = Quilt(source, variable.unset(), np.zeros(1, np.int64))
        balance = NO_BALANCE if self.control is None else self.control.balance(number, PRIOR_SHARE)
        balance = balance._replace(
            local_strength=LOCAL_PULL, accounts=balance.accounts._replace(foresight=FORESIGHT)
        )
        # A node may ask for two classes, a mend's own sample comes twice, and two corners mark the box.
        terms = 2 * self.box_nodes + 3
        heavy = min(len(variable.nodes), terms) * int(self.tiles.data_weight + 1).bit_length()
        event, graph = new_event(terms, np.ones(1), in_order=True), new_graph(self.box_nodes)
        zones = [] if self.parts is None else [Gate(self.zone_planes, self.parts.drawn(random))]
        pool = new_pool(5 * terms + heavy + COLUMNS, 0, joined_gates(self.bounds, zones))
        room = event, graph, pool, new_search(int(random.integers(2**63)))
        tiles, samples = (
            tile_centres(self.sizes, variable.geometry, random),
            variable.nodes[variable.wanted[variable.nodes]],
        )
        work, done, sketch = len(tiles) + MEND_COST * len(samples), 0.0, partial(self._sketch, quilt)

        def lay(rules: Rules, centres: np.ndarray, cost: float) -> Task[None]:
            nonlocal done
            centres = np.ascontiguousarray(centres, np.int64)
            for part in stretches(len(centres), first=1):
                lay_patches(
                    self.search_image,
                    self.transforms,
                    self.cloth,
                    rules,
                    centres[part],
                    quilt,
                    balance,
                    *room,
                )
                done += cost * (part.stop - part.start)
                yield Headway(done / work, sketch)

        yield from lay(self.tiles, tiles, 1)
        # Holes in the image and bounds leave gaps. A mend's centre is never one, so each gap gets filled.
        yield from lay(
            self.mends, cells_of(variable.geometry, random.permutation(np.flatnonzero(source == EMPTY))), 0
        )
        for turn in range(MENDING_ROUNDS):
            yield from lay(
                self.mends, cells_of(variable.geometry, random.permutation(samples)), MEND_COST * (not turn)
            )
        for rules, centres in reworking_rounds(self.domain, self.tiles, balance.accounts, random):
            yield from lay(rules, centres, 0)
        return Realization(
            self._sketch(quilt)[None],
            np.where(variable.empty, source, np.int32(-1)),
            np.where(variable.empty, quilt.step, np.int32(-1)),
        )

    def _sketch(self, quilt: Quilt) -> np.ndarray:
        source = quilt.source[self.variable.empty]
        values = np.where(source < 0, np.nan, self.variable.image.values.ravel()[source])
        return self.domain.demands.clipped(self.variable.finished(values)[0])

    def _lay_out(self, prepared: ImageLevels) -> SearchImage:
        if 0 < len(prepared.shares) <= MOST_PLANES:
            return prepared.search_image(len(prepared.shares))
        if self.control is None:
            return prepared.search_image(None)
        return prepared.search_image_with_classes(self.control.classes)


def _rarities(shares: np.ndarray) -> np.ndarray:
    """If all categories weighed alike, a patch of plain host rock would be the safest match anywhere."""
    weights = 1 / np.maximum(shares, RAREST)
    return weights / (weights @ shares or 1)


def _triple(numbers: np.ndarray) -> Triple:
    x, y, z = numbers.tolist()
    return x, y, z
