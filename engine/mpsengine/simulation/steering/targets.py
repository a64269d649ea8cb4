"""Target proportions, and the draw of a category that they and any soft probabilities steer."""

import math
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np
from scipy.ndimage import distance_transform_edt

from mpsengine.core.errors import InputError
from mpsengine.core.method import Settings
from mpsengine.data.grid import Grid, codes_text
from mpsengine.data.named_categories import category_codes
from mpsengine.data.space.geometry import count_layers, flat_node_values
from mpsengine.runtime.kernels import inlined
from mpsengine.search.random_draws import random_share
from mpsengine.simulation.steering.accounts import (
    NO_ACCOUNTS,
    Accounts,
    add_block_wants,
    add_local_wants,
    enter_node,
    opening_accounts,
)
from mpsengine.simulation.steering.tally import ALL_COUNTED, ShareTally, is_counted
from mpsengine.site.domain.domain import Domain
from mpsengine.site.domain.hard_data import EMPTY, LoneVariable, image_numbers

FEWEST_SAMPLES = 30  # For "auto" to trust their proportions.
LOCAL_PULL, BLOCK_PULL = 4.0, 3.0  # A chance is multiplied by e to the power of these times its want.
STRONGEST_WANT = 30.0  # Of that power, so that no chance is rounded to 0.
SOFT_SUM_SLACK = 0.02  # How far from 1 the soft probabilities at a node may sum.
ALL_ALLOWED = np.zeros((0, 0), bool)

# A share for each category: in order, by code or label, or as a row for each layer.
StatedShares: TypeAlias = tuple[float, ...] | dict[float | str, float] | tuple[np.ndarray, ...]


class TargetSettings(Protocol):
    """The parameters of a simulator that say what its target proportions are."""

    @property
    def proportions(self) -> StatedShares | None: ...
    @property
    def proportions_from(self) -> str: ...
    @property
    def trend(self) -> str: ...


class SteeringSettings(TargetSettings, Protocol):
    """The parameters of a simulator that draws each category from chances, which these may change."""

    @property
    def servosystem(self) -> float: ...
    @property
    def soft(self) -> tuple[np.ndarray, ...] | None: ...
    @property
    def soft_weight(self) -> float: ...


class StatedTargets(NamedTuple):
    """What any simulator's settings say of its target proportions. One that lacks them states none."""

    proportions: StatedShares | None
    proportions_from: str
    trend: str
    servosystem: float | None

    @classmethod
    def of(cls, settings: Settings) -> "StatedTargets":
        return cls(
            proportions=settings.get("proportions"),
            proportions_from=settings.get("proportions_from", "image"),
            trend=settings.get("trend", "none"),
            servosystem=settings.get("servosystem"),
        )


class Steering(NamedTuple):
    """One realization's counts of each category, their targets, and all else that changes a draw.

    Vertical targets have a row for each layer of the grid. Otherwise the whole grid counts as one layer.
    """

    nodes_a_layer: int
    targets: np.ndarray  # (layers, categories): for the nodes to fill, given what the samples hold
    counts: np.ndarray  # (layers, categories): the nodes simulated so far
    strength: float
    soft: np.ndarray  # (nodes, categories), or no rows: the factor on each chance
    state: np.ndarray  # of the random numbers
    allowed: np.ndarray = ALL_ALLOWED  # (nodes, categories), or no rows
    accounts: Accounts = NO_ACCOUNTS
    wants: np.ndarray = np.zeros(0)  # (categories,) if there are accounts: room for what those ask
    odds: np.ndarray = np.zeros((0, 0))  # (layers, categories), or no rows: the factor on each one's odds
    uncounted: np.ndarray = ALL_COUNTED  # see `ShareTally`

    def anew(self, random: np.random.Generator) -> "Steering":
        """Make a copy for one realization to write in, with a random stream of its own."""
        return self._replace(
            counts=np.zeros_like(self.counts),
            state=random.integers(2**63, size=1, dtype=np.uint64),
            accounts=self.accounts.anew(),
            wants=self.wants.copy(),
        )


def target_proportions(variable: LoneVariable, settings: TargetSettings) -> np.ndarray:
    """Give the target share of each category, as (layers, categories). Global ones have one layer."""
    variable = variable.measured
    if variable.drawn_shares is not None:
        return variable.drawn_shares[None]
    if settings.proportions is not None:
        return _stated_proportions(variable, settings.proportions)
    source = settings.proportions_from
    if source == "samples" and not len(variable.nodes):
        raise InputError(
            "proportions_from is 'samples', but none is on the grid. Give some, or choose 'image'."
        )
    categories = len(variable.image.categories)
    trusts_samples = len(variable.nodes) >= FEWEST_SAMPLES and len(np.unique(variable.values)) == categories
    if source == "samples" or (source == "auto" and trusts_samples):
        numbers = _nearest_samples(variable)
        geometry = variable.geometry
    else:
        numbers = image_numbers(variable.image)
        geometry = variable.image.geometry
    if settings.trend == "none":
        counts = _counts_by_layer(numbers, 1, categories)
        return counts / counts.sum()

    # The image's layers are stretched over the grid's.
    counts = _counts_by_layer(numbers, count_layers(geometry), categories)
    informed = np.flatnonzero(counts.any(axis=1))
    shares = counts[informed] / counts[informed].sum(axis=1, keepdims=True)
    layers = count_layers(variable.geometry)
    heights = (np.arange(layers) + 0.5) * len(counts) / layers - 0.5
    return np.transpose([np.interp(heights, informed, column) for column in shares.T])


def make_steering(domain: Domain, targets: np.ndarray, settings: SteeringSettings) -> Steering:
    """Make the steering that all realizations start from. Each then takes its own with `anew`."""
    variable = LoneVariable(domain)
    accounts = opening_accounts(domain)
    layers, categories = targets.shape
    # Constraints and zones move the proportions, unless the user has also said what those are to be.
    is_stated = settings.proportions is not None or settings.trend != "none"
    pulls = is_stated or not domain.sets_proportions
    tally = ShareTally.of(domain, variable, targets.shape, is_stated)
    return Steering(
        nodes_a_layer=variable.geometry.nodes // layers,
        targets=tally.targets_to_fill(targets),
        counts=np.zeros((layers, categories)),
        strength=settings.servosystem / (1 - settings.servosystem) if pulls else 0.0,
        soft=_soft_factors(variable, targets, settings.soft, settings.soft_weight),
        state=np.zeros(1, np.uint64),
        allowed=ALL_ALLOWED if domain.demands.allowed is None else domain.demands.allowed,
        accounts=accounts,
        wants=np.zeros(categories if accounts.is_kept else 0),
        uncounted=tally.uncounted,
    )


def odds_toward(targets: np.ndarray, image: Grid) -> np.ndarray:
    """Give the factor that takes each category's odds in the image to those of its target, in each layer."""

    def odds_of(shares: np.ndarray) -> np.ndarray:
        shares = shares.clip(1e-6, 1 - 1e-6)
        return shares / (1 - shares)

    counts = _counts_by_layer(image_numbers(image), 1, targets.shape[1])
    return odds_of(targets) / odds_of(counts / counts.sum())


@inlined
def _scale_to_one(chances: np.ndarray) -> bool:
    """Make chances sum to 1. Returns False if they are all 0."""
    total = 0.0
    for chance in chances:
        total += chance
    if total > 0:
        for category in range(len(chances)):
            chances[category] /= total
    return total > 0


@inlined
def weigh_wants(node: int, steering: Steering) -> float:
    """Set `wants` to the factor that the accounts put on each chance at a node. Call this before a draw.

    Returns the largest factor by which they favour one category over another.
    """
    wants = steering.wants
    if not len(wants):
        return 1.0
    wants[:] = 0
    add_local_wants(steering.accounts, node, LOCAL_PULL, wants)
    add_block_wants(steering.accounts, node, BLOCK_PULL, wants)
    least, most = np.inf, -np.inf
    for want in wants:
        least = min(least, want)
        most = max(most, want)
    for category in range(len(wants)):
        wants[category] = math.exp(max(wants[category] - most, -STRONGEST_WANT))
    return math.exp(min(most - least, STRONGEST_WANT))


@inlined
def _heed_constraints(chances: np.ndarray, node: int, steering: Steering) -> None:
    for category in range(len(steering.wants)):
        chances[category] *= steering.wants[category]
    if len(steering.allowed):
        for category in range(len(chances)):
            # The floor lets the bounds decide where they rule out all that the chances allow.
            chances[category] = (chances[category] + 1e-200) * steering.allowed[node, category]


@inlined
def draw_category(chances: np.ndarray, node: int, steering: Steering) -> int:
    """Draw a node's category from chances of any sum, as the steering changes them, and count it in.

    The chances are overwritten. If they are all 0, the targets take their place.
    """
    count = len(chances)
    layer = node // steering.nodes_a_layer
    targets = steering.targets[layer]
    simulated = steering.counts[layer]
    if not _scale_to_one(chances):
        for category in range(count):
            chances[category] = targets[category]
    if len(steering.odds):
        for category in range(count):
            weighted = chances[category] * steering.odds[layer, category]
            chances[category] = weighted / (weighted + 1 - chances[category])
        _scale_to_one(chances)
    so_far = 0.0
    for category in range(count):
        so_far += simulated[category]
    is_pulled = is_counted(steering.uncounted, node)
    if steering.strength and so_far and is_pulled:
        for category in range(count):
            # Pérez's equation 8. Raising a chance of 0 would put lone nodes in the middle of other bodies.
            if chances[category]:
                pull = steering.strength * (targets[category] - simulated[category] / so_far)
                chances[category] = max(chances[category] + pull, 1e-12)
    if len(steering.soft):
        for category in range(count):
            # The floor lets the soft probabilities decide where they rule out all that the chances allow.
            chances[category] = (chances[category] + 1e-30) * steering.soft[node, category]
    _heed_constraints(chances, node, steering)
    _scale_to_one(chances)
    # If rounding leaves some of the random share over, the last category that has a chance is drawn.
    drawn = 0
    share_left = random_share(steering.state, 0)
    for category in range(count):
        if chances[category] and share_left >= 0:
            drawn = category
            share_left -= chances[category]
    if is_pulled:
        simulated[drawn] += 1
    enter_node(steering.accounts, node, drawn, 1)
    return drawn


def _counts_by_layer(numbers: np.ndarray, layers: int, categories: int) -> np.ndarray:
    """(layers, categories): how often each category's number occurs. `EMPTY` is not counted."""
    rows = numbers.reshape(layers, -1)
    return np.array([np.bincount(row, minlength=categories)[:categories] for row in rows], float)


def _nearest_samples(variable: LoneVariable) -> np.ndarray:
    """Polygonal declustering on the grid: each node in the mask counts for the sample nearest to it."""
    numbers = variable.on_grid(variable.numbers, EMPTY).reshape(variable.geometry.shape)
    nearest = distance_transform_edt(
        numbers == EMPTY, variable.geometry.spacing[::-1], return_distances=False, return_indices=True
    )
    return np.where(variable.wanted, numbers[tuple(nearest)].ravel(), EMPTY)


def _stated_proportions(variable: LoneVariable, proportions: StatedShares) -> np.ndarray:
    """Check the user's shares against the image and the grid, and give them as (layers, categories)."""
    codes = variable.image.categories
    layers = count_layers(variable.geometry)
    if isinstance(proportions, dict):
        named_codes = category_codes(list(proportions), variable.image.labels)
        if not np.array_equal(np.sort(named_codes), codes):
            raise InputError(
                f"proportions names the categories {codes_text(named_codes)}, but the image has "
                f"{codes_text(codes)}."
            )
        shares = np.atleast_2d(np.array(list(proportions.values()), float)[np.argsort(named_codes)])
    else:
        shares = np.atleast_2d(np.array(proportions, float))
    if shares.shape[1] != len(codes):
        raise InputError(
            f"proportions has {shares.shape[1]} shares, but the image has the {len(codes)} categories "
            f"{codes_text(codes)}. Give one for each, in that order."
        )
    if len(shares) not in (1, layers):
        raise InputError(
            f"proportions has {len(shares)} rows, but the grid has {layers} levels. Give one for each, "
            "from the lowest up."
        )
    return shares / shares.sum(axis=1, keepdims=True)


def _soft_factors(
    variable: LoneVariable, targets: np.ndarray, soft: tuple[np.ndarray, ...] | None, weight: float
) -> np.ndarray:
    """(nodes, categories): the factor that soft probabilities put on each chance.

    By permanence of ratios (Journel 2002), it is (soft probability / target) to the power of the weight.
    """
    codes = variable.image.categories
    if soft is None:
        return np.zeros((0, len(codes)), np.float32)
    fields = [flat_node_values(field, variable.geometry, "A grid of soft probabilities") for field in soft]
    if len(fields) == 1 and len(codes) == 2:
        fields.insert(0, 1 - fields[0])
    if len(fields) != len(codes):
        raise InputError(
            f"soft has {len(fields)} grids, but the image has the {len(codes)} categories "
            f"{codes_text(codes)}. Give one for each, in that order."
        )
    chances = np.stack(fields, axis=1).astype(float)
    sums = chances.sum(axis=1)
    is_partly_known = np.isnan(sums) & ~np.isnan(chances).all(axis=1)
    wrong_nodes = np.count_nonzero((np.abs(sums - 1) > SOFT_SUM_SLACK) | is_partly_known)
    if wrong_nodes:
        raise InputError(
            f"The soft probabilities do not sum to 1 at {wrong_nodes:,} nodes. "
            "Where there are none, use NaN in every grid."
        )
    ratios = chances.reshape(len(targets), -1, len(codes)) / np.maximum(targets, 1e-6)[:, None]
    ratios = np.nan_to_num(ratios.reshape(-1, len(codes)), nan=1)
    return ((ratios / ratios.max(axis=1, keepdims=True)) ** weight).astype(np.float32)
