"""Target proportions, and the draw of a category that they and any soft probabilities steer."""

import math
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np
from scipy.ndimage import distance_transform_edt

from mpsengine.core.errors import InputError
from mpsengine.data.grid import category_codes, codes_text
from mpsengine.data.space.geometry import level_count, on_grid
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
from mpsengine.site.domain.domain import Domain
from mpsengine.site.domain.hard_data import EMPTY, LoneVariable, image_numbers

FEWEST_SAMPLES = 30  # For "auto" to trust their proportions.
LOCAL_PULL, BLOCK_PULL = 4.0, 3.0  # A chance is multiplied by e to the power of these times its want.
STRONGEST_WANT = 30.0
ALL_ALLOWED = np.zeros((0, 0), bool)

# A share for each category: in order, by code or label, or as a row for each level.
GivenShares: TypeAlias = tuple[float, ...] | dict[float | str, float] | tuple[np.ndarray, ...]


class TargetSettings(Protocol):
    """The parameters of a simulator that say what its target proportions are."""

    @property
    def proportions(self) -> GivenShares | None: ...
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


class Steering(NamedTuple):
    """A *level* is a layer of the grid if the targets are vertical, and otherwise all of it."""

    nodes_a_level: int
    targets: np.ndarray  # (levels, categories): for the nodes to fill, given what the samples hold
    made: np.ndarray  # (levels, categories): the nodes simulated so far
    strength: float
    soft: np.ndarray  # (nodes, categories), or no rows: the factor on each chance
    state: np.ndarray  # of the random numbers
    allowed: np.ndarray = ALL_ALLOWED  # (nodes, categories), or no rows
    accounts: Accounts = NO_ACCOUNTS
    wants: np.ndarray = np.zeros(0)  # (categories,) if there are accounts: room for what those ask

    def anew(self, random: np.random.Generator) -> "Steering":
        state = random.integers(2**63, size=1, dtype=np.uint64)
        made, accounts = np.zeros_like(self.made), self.accounts.anew()
        return self._replace(made=made, state=state, accounts=accounts, wants=self.wants.copy())


def target_proportions(variable: LoneVariable, method: TargetSettings) -> np.ndarray:
    """(levels, categories), with one level if they are global."""
    variable, image, count = variable.measured, variable.image, len(variable.image.categories)
    if method.proportions is not None:
        return _given(variable, method.proportions)
    source = method.proportions_from
    if source == "samples" and not len(variable.nodes):
        raise InputError(
            "proportions_from is 'samples', but none is on the grid. Give some, or choose 'image'."
        )
    trusted = len(variable.nodes) >= FEWEST_SAMPLES and len(np.unique(variable.values)) == count
    if source == "samples" or (source == "auto" and trusted):
        numbers, geometry = _nearest_samples(variable), variable.geometry
    else:
        numbers, geometry = image_numbers(image), image.geometry
    counts = _counts_by_level(numbers, 1 if method.trend == "none" else level_count(geometry), count)
    if method.trend == "none":
        return counts / counts.sum()
    # The image's levels are stretched over the grid's.
    levels, informed = level_count(variable.geometry), np.flatnonzero(counts.any(axis=1))
    heights = (np.arange(levels) + 0.5) * len(counts) / levels - 0.5
    shares = counts[informed] / counts[informed].sum(axis=1, keepdims=True)
    return np.transpose([np.interp(heights, informed, column) for column in shares.T])


def make_steering(domain: Domain, targets: np.ndarray, method: SteeringSettings) -> Steering:
    variable, accounts, (levels, count) = LoneVariable(domain), opening_accounts(domain), targets.shape
    # Constraints and zones move the proportions, unless the user has also said what those are to be.
    pulls = not domain.is_steered or method.proportions is not None or method.trend != "none"
    sampled = np.where(variable.wanted, variable.on_grid(variable.numbers, EMPTY), EMPTY)
    known = _counts_by_level(sampled, levels, count)
    total = known.sum(axis=1) + variable.empty.reshape(levels, -1).sum(axis=1)
    lacking = np.maximum(targets * total[:, None] - known, 0) + 1e-9 * targets
    return Steering(
        nodes_a_level=variable.geometry.nodes // levels,
        targets=lacking / lacking.sum(axis=1, keepdims=True),
        made=np.zeros((levels, count)),
        strength=pulls * method.servosystem / (1 - method.servosystem),
        soft=_soft_factors(variable, targets, method.soft, method.soft_weight),
        state=np.zeros(1, np.uint64),
        allowed=ALL_ALLOWED if domain.demands.allowed is None else domain.demands.allowed,
        accounts=accounts,
        wants=np.zeros(count * accounts.is_kept),
    )


@inlined
def _scale_to_one(chances: np.ndarray) -> bool:
    total = 0.0
    for chance in chances:
        total += chance
    if total > 0:
        for category in range(len(chances)):
            chances[category] /= total
    return total > 0


@inlined
def weigh_wants(node: int, steering: Steering) -> float:
    """Call this before a draw. Returns the largest factor by which the accounts favour a category."""
    wants, least, most = steering.wants, np.inf, -np.inf
    if not len(wants):
        return 1.0
    wants[:] = 0
    add_local_wants(steering.accounts, node, LOCAL_PULL, wants)
    add_block_wants(steering.accounts, node, BLOCK_PULL, wants)
    for want in wants:
        least, most = min(least, want), max(most, want)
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
    """From chances of any sum, which it overwrites. If they are all 0, the targets take their place."""
    level, count = node // steering.nodes_a_level, len(chances)
    targets, made = steering.targets[level], steering.made[level]
    if not _scale_to_one(chances):
        for category in range(count):
            chances[category] = targets[category]
    so_far = 0.0
    for category in range(count):
        so_far += made[category]
    if steering.strength and so_far:
        for category in range(count):
            # Pérez's equation 8. Raising a chance of 0 would put lone nodes in the middle of other bodies.
            if chances[category]:
                pull = steering.strength * (targets[category] - made[category] / so_far)
                chances[category] = max(chances[category] + pull, 1e-12)
    if len(steering.soft):
        for category in range(count):
            # The floor lets the soft probabilities decide where they rule out all that the chances allow.
            chances[category] = (chances[category] + 1e-30) * steering.soft[node, category]
    _heed_constraints(chances, node, steering)
    _scale_to_one(chances)
    drawn, left = 0, random_share(steering.state, 0)
    for category in range(count):
        if chances[category] and left >= 0:
            drawn, left = category, left - chances[category]
    made[drawn] += 1
    enter_node(steering.accounts, node, drawn, 1)
    return drawn


def _counts_by_level(numbers: np.ndarray, levels: int, count: int) -> np.ndarray:
    return np.array([np.bincount(row, minlength=count)[:count] for row in numbers.reshape(levels, -1)], float)


def _nearest_samples(variable: LoneVariable) -> np.ndarray:
    """Polygonal declustering on the grid: each node in the mask counts for the sample nearest to it."""
    numbers = variable.on_grid(variable.numbers, EMPTY).reshape(variable.geometry.shape)
    nearest = distance_transform_edt(
        numbers == EMPTY, variable.geometry.spacing[::-1], return_distances=False, return_indices=True
    )
    return np.where(variable.wanted, numbers[tuple(nearest)].ravel(), EMPTY)


def _given(variable: LoneVariable, given: GivenShares) -> np.ndarray:
    image, levels = variable.image, level_count(variable.geometry)
    codes = image.categories
    if isinstance(given, dict):
        named = category_codes(list(given), image.labels)
        if not np.array_equal(np.sort(named), codes):
            raise InputError(
                f"proportions names the categories {codes_text(named)}, but the image has "
                f"{codes_text(codes)}."
            )
        shares = np.atleast_2d(np.array(list(given.values()), float)[np.argsort(named)])
    else:
        shares = np.atleast_2d(np.array(given, float))
    if shares.shape[1] != len(codes):
        raise InputError(
            f"proportions has {shares.shape[1]} shares, but the image has the {len(codes)} categories "
            f"{codes_text(codes)}. Give one for each, in that order."
        )
    if len(shares) not in (1, levels):
        raise InputError(
            f"proportions has {len(shares)} rows, but the grid has {levels} levels. Give one for each, "
            "from the lowest up."
        )
    return shares / shares.sum(axis=1, keepdims=True)


def _soft_factors(
    variable: LoneVariable, targets: np.ndarray, soft: tuple[np.ndarray, ...] | None, weight: float
) -> np.ndarray:
    """Permanence of ratios (Journel 2002): (soft probability / target) to the power of the weight."""
    codes = variable.image.categories
    if soft is None:
        return np.zeros((0, len(codes)), np.float32)
    fields = [on_grid(field, variable.geometry, "A grid of soft probabilities") for field in soft]
    if len(fields) == 1 and len(codes) == 2:
        fields.insert(0, 1 - fields[0])
    if len(fields) != len(codes):
        raise InputError(
            f"soft has {len(fields)} grids, but the image has the {len(codes)} categories "
            f"{codes_text(codes)}. Give one for each, in that order."
        )
    chances = np.stack(fields, axis=1).astype(float)
    sums = chances.sum(axis=1)
    partial = np.isnan(sums) & ~np.isnan(chances).all(axis=1)
    if wrong := np.count_nonzero((np.abs(sums - 1) > 0.02) | partial):
        raise InputError(
            f"The soft probabilities do not sum to 1 at {wrong:,} nodes. "
            f"Where there are none, use NaN in every grid."
        )
    ratios = chances.reshape(len(targets), -1, len(codes)) / np.maximum(targets, 1e-6)[:, None]
    ratios = np.nan_to_num(ratios.reshape(-1, len(codes)), nan=1)
    return ((ratios / ratios.max(axis=1, keepdims=True)) ** weight).astype(np.float32)
