"""The walks that make up a realization: the papers' path and its passes, or grids from coarse to fine."""

import math
from typing import NamedTuple

import numpy as np

from mpsengine.core.errors import warn
from mpsengine.data.space.geometry import size_text
from mpsengine.simulation.direct.canvas import PathPass
from mpsengine.simulation.direct.layout import DirectLayout
from mpsengine.simulation.direct.plan_settings import DirectSettings
from mpsengine.simulation.direct.ranked_kernel import RankingRules
from mpsengine.simulation.steering.proportions import states_target

SPACINGS_AN_IMAGE = 8  # An event is about six spacings wide, and must have room to move in the image.
COARSE_POWER = 0.6  # Of `lag_power`: far nodes set the large shapes, so they fade less on coarse grids.
POOL_IMAGE = 250 * 250  # The placements for which `pool` is stated.
PULL = 0.03  # The share of an event's weight that a class costs, at e times its due and a strength of 1.
BUNCH_MARGIN = 1.5  # A bunch stops this many nodes short of a known node that disagrees with it.
SOUND_REACH = 2.9  # A pass leaves a node alone if all within this distance agree with its source.
# The time that a node takes, against one of a coarse grid, so that progress is even.
FINE_COST, BUNCH_COST, PASS_COST = 0.4, 0.04, 0.06
ONE_NODE = np.zeros((1, 3), np.int64)
EVERY_NODE = np.ones(3, np.int64)


class Walk(NamedTuple):
    """One visit to the nodes of one grid."""

    path_pass: PathPass
    cost: float  # its time, against that of the other walks
    spacing: np.ndarray = EVERY_NODE  # (3,): of its grid, in nodes along x, y and z
    ranking: RankingRules | None = None  # for the ranked search
    starts_slowly: bool = False  # whether its time is spread as `time_share` says, and not evenly


def draw_shift(walks: list[Walk], random: np.random.Generator) -> np.ndarray:
    """Draw how far a realization's coarse grids are moved, so that an ensemble's maps do not show them."""
    coarsest = walks[0].spacing
    return random.integers(coarsest) if coarsest.max() > 1 else np.zeros(3, np.int64)


def path_of(
    walk: Walk, layout: DirectLayout, wanted: np.ndarray, shift: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """List the wanted nodes that a walk visits, in order. A coarse grid is moved by `shift` nodes."""
    if walk.path_pass.tiling and layout.tiles is not None:
        return layout.tiles
    if walk.spacing.max() > 1:
        x, y, z = shift % walk.spacing
        along_x, along_y, along_z = walk.spacing
        on_grid = np.zeros(layout.domain.geometry.shape, bool)
        on_grid[z::along_z, y::along_y, x::along_x] = True
        wanted = wanted & on_grid.ravel()
    nodes = np.flatnonzero(wanted)
    if layout.is_unilateral and not walk.path_pass.resimulates:
        return nodes
    return random.permutation(nodes)


def first_match_walks(layout: DirectLayout, settings: DirectSettings) -> list[Walk]:
    """The papers' one path, and then each denoising pass."""
    filling = PathPass(
        neighbors=layout.neighbors,
        threshold=settings.threshold,
        fraction=settings.fraction,
        bunch=layout.bunch,
        touching_steps=layout.touching_steps,
    )
    if layout.is_unilateral:
        # Bunches centred on the first empty node of a row would mostly land on nodes already filled.
        walks = [Walk(filling._replace(tiling=True), cost=1.0), Walk(filling, cost=0.0)]
    else:
        walks = [Walk(filling, cost=1.0, starts_slowly=True)]
    denoising = PathPass(
        neighbors=np.maximum(layout.neighbors // 2, 1),
        threshold=settings.threshold / 2,
        fraction=settings.fraction,
        bunch=ONE_NODE,
        resimulates=True,
    )
    return walks + [Walk(denoising, cost=1.0)] * settings.passes


def ranked_walks(layout: DirectLayout, settings: DirectSettings) -> list[Walk]:
    """Each coarse grid node by node, then the whole grid in bunches, and then each denoising pass."""
    coarse_spacings = _spacings_that_fit(layout, settings.multigrids)[:-1]
    is_nested = bool(coarse_spacings)
    has_target = states_target(settings)
    rules = _plain_rules(layout, settings)
    pull = full_pull(layout)
    coarse_pass = PathPass(layout.neighbors, settings.threshold, settings.fraction, bunch=ONE_NODE)
    # Once coarse grids have set the shapes, the neighbours' sources are good leads, and less is scanned.
    fine_pass = coarse_pass._replace(fraction=settings.fraction**2) if is_nested else coarse_pass

    walks: list[Walk] = []
    share_filled = 0.0
    for spacing in coarse_spacings:
        share_on_grid = 1 / spacing.prod()
        share_added = share_on_grid - share_filled
        if spacing.max() > 2 or not walks:
            ranking = rules._replace(lag_power=COARSE_POWER * rules.lag_power, pull=pull, follows_leads=False)
            walks.append(Walk(coarse_pass, share_added, spacing, ranking))
        else:
            # A pull here leaves specks, which only a stated target is worth.
            ranking = rules._replace(pull=pull if has_target or layout.domain.demands.steers else 0.0)
            walks.append(Walk(fine_pass, FINE_COST * share_added, spacing, ranking))
        share_filled = share_on_grid

    # The tails of a histogram lie in fine details, which the coarse grids do not settle.
    has_histogram = has_target and not layout.domain.variables[0].image.categorical
    bunch_rules = rules._replace(
        pull=pull if has_histogram or not is_nested else 0.0,
        follows_leads=is_nested,
        bunch_steps=_bunch_steps(layout, is_nested),
    )
    bunch_pass = fine_pass._replace(bunch=layout.bunch)
    cost = (1 - share_filled) * max(FINE_COST / 2 / len(layout.bunch), BUNCH_COST)
    if layout.is_unilateral:
        walks.append(Walk(bunch_pass._replace(tiling=True), cost, ranking=bunch_rules))
    walks.append(Walk(bunch_pass, cost, ranking=bunch_rules))

    denoising_rules = rules._replace(sound_steps=_sound_steps(layout))
    denoising = Walk(fine_pass._replace(resimulates=True), PASS_COST, ranking=denoising_rules)
    return walks + [denoising] * settings.passes


def nudging_walk(walks: list[Walk], layout: DirectLayout) -> Walk:
    """The last of the ranked walks that fill the grid, made to simulate single nodes again under a pull."""
    last = [walk for walk in walks if not walk.path_pass.resimulates][-1]
    assert last.ranking is not None
    return last._replace(
        path_pass=last.path_pass._replace(bunch=ONE_NODE, resimulates=True),
        ranking=last.ranking._replace(pull=full_pull(layout), bunch_steps=np.zeros(1, np.int64)),
    )


def full_pull(layout: DirectLayout) -> float:
    """`PULL`, on the scale of the image's distances."""
    return PULL * layout.image_levels.contrast


def nested_spacings(count: int, scales: np.ndarray, room: np.ndarray) -> list[np.ndarray]:
    """The (x, y, z) spacings of up to `count` grids, coarsest first, for an image of size `room`.

    An axis along which steps count double joins in one grid later.
    """
    spacings = [EVERY_NODE]
    grids_late = np.floor(np.log2(scales) + 0.05)
    for grid in range(1, count):
        doubles = (grid > grids_late) & (2 * spacings[0] * SPACINGS_AN_IMAGE <= room)
        if doubles.any():
            spacings.insert(0, np.where(doubles, 2 * spacings[0], spacings[0]))
    return spacings


def _spacings_that_fit(layout: DirectLayout, multigrids: int) -> list[np.ndarray]:
    room = np.where(layout.spread, layout.image_size, 1)
    spacings = nested_spacings(multigrids, layout.lag_scales, room)
    if len(spacings) < multigrids:
        image = layout.domain.variables[0].image
        warn(
            f"The image's {size_text(image.geometry.size)} nodes leave room for {len(spacings)} of the "
            f"{multigrids} multigrids asked for. Large shapes may break.",
        )
    return spacings


def _plain_rules(layout: DirectLayout, settings: DirectSettings) -> RankingRules:
    """The rules for single nodes with no pull, which each walk then changes."""
    dimensions = max(int(layout.spread.sum()), 1)
    unit_volume = (2, math.pi, 4 * math.pi / 3)[dimensions - 1]
    places_scanned = settings.fraction * layout.domain.variables[0].image.geometry.nodes
    return RankingRules(
        lag_power=settings.lag_power,
        lag_scales=layout.lag_scales,
        pool=settings.pool * places_scanned / POOL_IMAGE,
        dimensions=dimensions,
        unit_ball=unit_volume / float(layout.lag_scales.prod()),
        pull=0.0,
        follows_leads=True,
        tolerance=layout.image_levels.tolerance,
        contrast=layout.image_levels.contrast,
        sound_steps=0,
        bunch_steps=np.zeros(1, np.int64),
    )


def _bunch_steps(layout: DirectLayout, is_nested: bool) -> np.ndarray:
    """For each node of the bunch, the steps of the spiral that must agree before it is pasted."""
    if not is_nested or len(layout.bunch) == 1:
        return np.zeros(len(layout.bunch), np.int64)
    lengths = np.linalg.norm(layout.frame.lags * layout.lag_scales, axis=1)
    reach = np.maximum.accumulate(np.linalg.norm(layout.bunch * layout.lag_scales, axis=1))
    return lengths.searchsorted(reach + BUNCH_MARGIN * layout.lag_scales.max(), side="right")


def _sound_steps(layout: DirectLayout) -> int:
    """How many steps of the spiral it takes to pass every node within `SOUND_REACH`."""
    first_lags = layout.frame.lags[:1000]
    near_steps = np.flatnonzero(np.linalg.norm(first_lags, axis=1) <= SOUND_REACH)
    return int(near_steps[-1]) + 1
