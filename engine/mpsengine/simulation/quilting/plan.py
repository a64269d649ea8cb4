"""Makes quilting ready, and lays each realization's tiles, which then settle, or are blended or mended."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.ndimage import minimum_filter1d

from mpsengine.runtime.memory import check_memory
from mpsengine.runtime.threads import Headway, Task, as_part, stretches
from mpsengine.search.closest import new_search
from mpsengine.search.gates import NO_GATES, Gate, joined_gates, part_planes
from mpsengine.search.ranked import new_pool, usual_fraction
from mpsengine.search.search_image import SearchImage
from mpsengine.search.transformed_events import new_event
from mpsengine.search.transforms import no_transforms
from mpsengine.search.weighted_mismatches import COLUMNS
from mpsengine.simulation.plans import Realization
from mpsengine.simulation.quilting.blending import Blending
from mpsengine.simulation.quilting.kernel import PatchScratch, lay_patches
from mpsengine.simulation.quilting.patches import as_triple, patch_sizes, tile_centres
from mpsengine.simulation.quilting.quilt import NO_CORE, UNFILLED, UNWANTED, Cloth, PatchRules, Quilt
from mpsengine.simulation.quilting.reworking import reworking_rounds
from mpsengine.simulation.quilting.seams import new_graph
from mpsengine.simulation.quilting.settings import QuiltingSettings
from mpsengine.simulation.quilting.settling import Settling, blends, settles
from mpsengine.simulation.quilting.surprises import DIGITS, surprise_image, surprise_ranges
from mpsengine.simulation.steering.accounts import NO_ACCOUNTS
from mpsengine.simulation.steering.bound_gates import bound_gates
from mpsengine.simulation.steering.proportions import NO_BALANCE, Balance, control_of, states_target
from mpsengine.simulation.steering.targets import ALL_ALLOWED
from mpsengine.site.domain.demands import Demands
from mpsengine.site.domain.domain import Domain
from mpsengine.site.domain.hard_data import LoneVariable
from mpsengine.site.domain.image_levels import MOST_PLANES, ImageLevels, image_levels, levels_of

# The most nodes that a patch is compared at. More cost time, and change little.
TILE_NODES = 600
MEND_NODES = 300
# On a map many patches fit well, and the very best would only carry on copying the image. In 3-D few do.
FLAT_SHORTLIST = 60
SOLID_SHORTLIST = 2
MEND_SHORTLIST = 30  # A mend's core is known only at the samples, so many places fit it about as well.
SCAN_EFFORT = 500  # See `usual_fraction`. More finds better patches, and takes longer.
# Among wells or under a survey no place fits closely, and settling or blending does the rest.
GUIDED_EFFORT, GUIDED_NODES = 35, 400
HEAVIEST_SAMPLES = 2.0 ** (COLUMNS - 2)  # In one patch together, so that the search can sum them.
MENDING_ROUNDS = 2  # One sample's mend may spoil its neighbour's.
PULL = 2.0  # The share of a tile's empty nodes that ask for a class, at e times too little and strength 1.
SETTLING_PULL = 2.0  # What a node that asks for a lacking rock weighs, at strength 1.
PRIOR_SHARE = 0.25  # Of the grid, counted as on target at the start, so that no one tile swings the pull.
# Toward local proportions. See `Balance` and `Accounts`.
LOCAL_PULL = 1.0
FORESIGHT = 0.6
# In patches along x, y and z. Over less, local proportions would chase the chance content of single patches.
LEAST_REACH = (0.7, 0.7, 3.0)
RAREST = 0.3  # A rarer category weighs no more than one with this share.
MEND_COST = 0.12  # The time that a sample takes, against a tile's.
SETTLING_COST = 0.7  # Against that of all the tiles.


class QuiltingPlan:
    """The image laid out for the search, and the rules of its tiles and mends."""

    def __init__(self, domain: Domain, settings: QuiltingSettings) -> None:
        self.domain = domain
        self.variable = variable = LoneVariable(domain)
        self.seed = settings.seed
        levels = image_levels([variable.image])
        self.sizes = patch_sizes(settings.patch, settings.overlap, domain)
        self.settling = Settling(domain, states_target(settings)) if settles(domain) else None
        self.blending = Blending(domain) if blends(domain) else None
        self.box_nodes = int(np.minimum(self.sizes.patch, variable.geometry.size).prod())
        check_memory(1000 * self.box_nodes, "A patch", "Use a smaller patch.")

        self.control = control_of(_with_least_reach(domain, self.sizes.patch), settings, settings.class_edges)
        self.search_image = self._lay_out(levels)
        self.transforms = no_transforms(levels.axes)
        self.zone_planes = self._zone_planes()
        self.bound_gates = bound_gates(domain, self.search_image)
        self.cloth = _cloth_of(variable, levels, domain.demands, by_surprise=self.settling is not None)

        self.tiles = self._tile_rules(settings)
        self.mends = self.tiles._replace(
            behind=as_triple(self.sizes.mend),
            ahead=as_triple(self.sizes.mend),
            core=as_triple(self.sizes.core),
            shortlist=max(self.tiles.shortlist, MEND_SHORTLIST),
            pull=0.0,
            most_compared=MEND_NODES,
        )

    def realize(self, number: int) -> Task[Realization]:
        variable = self.variable
        random = np.random.default_rng([self.seed, number])
        quilt = Quilt(
            source=np.where(variable.wanted, np.int32(UNFILLED), np.int32(UNWANTED)),
            step=variable.unset(),
            pasted=np.zeros(1, np.int64),
        )
        balance = self._opening_balance(number)
        scratch = self._new_scratch(random)
        tiles = tile_centres(self.sizes, variable.geometry, random)
        sampled_nodes = variable.nodes[variable.wanted[variable.nodes]]
        sketch = partial(self._values_of, quilt)
        is_mended = self.tiles.meets_samples
        finishing_cost = MEND_COST * len(sampled_nodes) if is_mended else SETTLING_COST * len(tiles)
        total_cost = len(tiles) + finishing_cost
        spent = 0.0

        def lay(rules: PatchRules, centres: np.ndarray, cost: float) -> Task[None]:
            """Lay patches, and count `cost` for each toward the headway."""
            nonlocal spent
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
                    scratch,
                )
                spent += cost * (part.stop - part.start)
                yield Headway(spent / total_cost, sketch)

        def mend(nodes: np.ndarray, cost: float) -> Task[None]:
            return lay(self.mends, variable.geometry.cells_of(random.permutation(nodes)), cost)

        yield from lay(self.tiles, tiles, cost=1)
        # Holes in the image and bounds leave gaps. A mend's centre is never one, so each gap gets filled.
        yield from mend(np.flatnonzero(quilt.source == UNFILLED), cost=0)
        if self.settling is not None:
            for done, sources in self.settling.rounds(quilt.source, balance, random):
                quilt.source[:] = sources
                yield Headway((spent + done * finishing_cost) / total_cost, sketch)
        elif is_mended:
            yield from mend(sampled_nodes, cost=MEND_COST)
            for _ in range(MENDING_ROUNDS - 1):  # By now most samples are sound, and are passed over.
                yield from mend(sampled_nodes, cost=0)
            for rules, centres in reworking_rounds(self.domain, self.tiles, balance.accounts, random):
                yield from lay(rules, centres, cost=0)
        if self.blending is None:
            values = self._values_of(quilt)
        else:
            blended = yield from as_part(self.blending.values(quilt.source), 2, 3)
            values = self._finished(blended[variable.empty])
        return Realization(
            values=values[None],
            source=np.where(variable.empty, quilt.source, np.int32(-1)),
            step=np.where(variable.empty, quilt.step, np.int32(-1)),
        )

    def _lay_out(self, levels: ImageLevels) -> SearchImage:
        """Lay the image out as surprises, or as bit planes if it has few categories, or else as levels."""
        if self.settling is not None:
            return surprise_image(self.variable.image)
        categories = len(levels.shares)
        if 0 < categories <= MOST_PLANES:
            return levels.search_image(categories)
        if self.control is None:
            return levels.search_image(None)
        return levels.search_image_with_classes(self.control.classes)

    def _zone_planes(self) -> np.ndarray:
        """Mark, for each zone, the places of its image where a patch may have its centre."""
        parts = self.domain.parts
        if parts is None:
            return NO_GATES.planes
        # A patch must not reach over the gap, into the next image. A gap's -1 spreads by half a patch.
        odd_width = self.sizes.patch[0] | 1
        inner_columns = minimum_filter1d(parts.columns, odd_width, mode="nearest")
        # An image that is too narrow to have such places keeps all of its own.
        columns = np.where(np.isin(parts.columns, inner_columns), inner_columns, parts.columns)
        return part_planes(self.search_image, np.broadcast_to(columns, self.variable.image.geometry.shape))

    def _tile_rules(self, settings: QuiltingSettings) -> PatchRules:
        variable = self.variable
        usual_shortlist = SOLID_SHORTLIST if variable.shared_axes.all() else FLAT_SHORTLIST
        by_surprise = self.settling is not None
        is_guided = len(variable.nodes) > 0 or self.domain.demands.shares is not None
        meets_samples = self.settling is None and self.blending is None
        effort, most_compared = SCAN_EFFORT, TILE_NODES
        if is_guided and not meets_samples:
            effort, most_compared = GUIDED_EFFORT, GUIDED_NODES
        heaviest = HEAVIEST_SAMPLES / 16 if by_surprise else HEAVIEST_SAMPLES  # A surprise may be that great.
        most_samples = max(min(len(variable.nodes), self.box_nodes), 1)
        return PatchRules(
            behind=as_triple(self.sizes.patch // 2),
            ahead=as_triple((self.sizes.patch - 1) // 2),
            core=NO_CORE,
            shortlist=settings.shortlist or usual_shortlist,
            fraction=settings.fraction or usual_fraction(variable.image.geometry.nodes, effort),
            data_weight=min(settings.data_weight, heaviest / most_samples),
            pull=PULL if self.settling is None else SETTLING_PULL,
            most_compared=most_compared,
            by_surprise=by_surprise,
            meets_samples=meets_samples,
        )

    def _opening_balance(self, number: int) -> Balance:
        balance = NO_BALANCE if self.control is None else self.control.balance(number, PRIOR_SHARE)
        if self.settling is not None:  # It meets local proportions without an account.
            strength = balance.strength if self.settling.pulls else 0.0
            return balance._replace(strength=strength, accounts=NO_ACCOUNTS)
        accounts = balance.accounts._replace(foresight=FORESIGHT)
        return balance._replace(local_strength=LOCAL_PULL, accounts=accounts)

    def _new_scratch(self, random: np.random.Generator) -> PatchScratch:
        # A node may ask for three classes, a mend's own sample comes twice, and two corners mark the box.
        longest_event = 3 * self.box_nodes + 3
        # The search splits each weight into powers of two, and those of the samples have the most.
        terms_a_sample = int(self.tiles.data_weight + 1).bit_length()
        terms = 5 * longest_event + min(len(self.variable.nodes), longest_event) * terms_a_sample + COLUMNS
        if self.tiles.by_surprise:  # Each node asks for every digit, and samples and pulls weigh more.
            longest_event *= DIGITS
            terms = DIGITS * (terms + COLUMNS * (TILE_NODES + min(len(self.variable.nodes), self.box_nodes)))
        parts = self.domain.parts
        zone_gates = [] if parts is None else [Gate(self.zone_planes, parts.drawn(random))]
        return PatchScratch(
            event=new_event(longest_event, np.ones(1), in_order=True),
            graph=new_graph(self.box_nodes),
            pool=new_pool(terms, 0, joined_gates(self.bound_gates, zone_gates)),
            search=new_search(int(random.integers(2**63))),
        )

    def _values_of(self, quilt: Quilt) -> np.ndarray:
        """Read the grid's values off a quilt, with NaN where it is still unfilled."""
        source = quilt.source[self.variable.empty]
        return self._finished(np.where(source < 0, np.nan, self.variable.image.values.ravel()[source]))

    def _finished(self, values: np.ndarray) -> np.ndarray:
        return self.domain.demands.clipped(self.variable.finished(values)[0])


def _with_least_reach(domain: Domain, patch: np.ndarray) -> Domain:
    """Widen the neighbourhood that local proportions hold over, to `LEAST_REACH`."""
    demands = domain.demands
    if demands.reach is None:
        return domain
    reach = np.maximum(demands.reach, np.multiply(LEAST_REACH, patch))
    return replace(domain, demands=demands._replace(reach=reach))


def _cloth_of(variable: LoneVariable, levels: ImageLevels, demands: Demands, by_surprise: bool) -> Cloth:
    image = variable.image
    nx, ny, _ = image.geometry.size
    bounds = np.zeros((2, 0), np.float32)
    if demands.low is not None:
        bounds = levels_of(image, np.array([demands.low, demands.high]), clipped=False)
    return Cloth(
        size=variable.geometry.size,
        image=levels.levels[0].ravel(),
        image_strides=(1, nx, nx * ny),
        samples=variable.on_grid(levels_of(image, variable.values), np.nan),
        tolerance=levels.tolerance,
        contrast=levels.contrast,
        rarities=surprise_ranges(levels.shares) if by_surprise else _rarities(levels.shares),
        shares=NO_ACCOUNTS.shares if demands.shares is None else demands.shares,
        allowed=ALL_ALLOWED if demands.allowed is None else demands.allowed,
        bounds=bounds,
    )


def _rarities(shares: np.ndarray) -> np.ndarray:
    """Weigh the categories by their rarity, so that the image's mean weight is 1.

    If all weighed alike, a patch of plain host rock would be the safest match anywhere.
    """
    weights = 1 / np.maximum(shares, RAREST)
    if not len(weights):  # The image is continuous.
        return weights
    return weights / (weights @ shares)
