"""One realization's account of its local proportions and block means, and what those then ask of a node.

Local proportions are counted at *knots*, which lie a reach apart. A node counts at the knots around it, and
reads from them, with weights that fall evenly with distance. So the neighbourhood slides with the node.
"""

import math
from typing import NamedTuple

import numpy as np

from mpsengine.runtime.kernels import divide, inlined
from mpsengine.site.domain.domain import Domain
from mpsengine.site.domain.hard_data import samples_on_grid
from mpsengine.site.domain.image_levels import image_levels, value_range

PRIOR_NODES = 1.0  # Until a neighbourhood holds this many, its shares are taken to be the image's.
LEAST_COUNT = 0.25  # Keeps a ratio of counts finite.
LEAST_SHARE = 0.02  # Likewise, of shares.
BLOCK_PRIOR = 2.0  # Nodes of a block that are taken to have the image's mean.
LEAST_SPREAD = 0.01  # Keeps a block's want finite, in an image that hardly varies.
SAFE_SLACK = 0.98  # The share of its tolerance within which a block's mean counts as met.
MEAN, SLACK, SPREAD, USUAL = range(4)  # The columns of `Accounts.targets`.
DUE, SIMULATED = range(2)  # The two counts at each knot.
LEVELS, NODES = range(2)  # The columns of `Accounts.sums`.


class Accounts(NamedTuple):
    """What a realization has so far around each knot and in each block, and what is asked there.

    *Levels* are category numbers, or values as a share of the image's range.
    """

    size: tuple[int, int, int]
    shares: np.ndarray  # (nodes, categories), or no rows; NaN where nothing is asked
    usual: np.ndarray  # (categories,): the image's
    per_reach: np.ndarray  # (3,): knots to a node, along x, y and z
    counts: np.ndarray  # (z, y, x knots, 2, categories): the nodes that were due, and those simulated
    starts: np.ndarray  # (nodes + 1,), or none: where each node's entries begin in `blocks`
    blocks: np.ndarray
    categories: np.ndarray  # (blocks,): the number of the one whose share is known, or -1
    targets: np.ndarray  # (blocks, 4), in levels
    sums: np.ndarray  # (blocks, 2): of the levels so far, and of the nodes
    foresight: float = 0.0  # how much a share's own ratio to the image's counts, beside what is simulated

    @property
    def is_kept(self) -> bool:
        """Whether there are local proportions or blocks to keep an account of."""
        return bool(len(self.shares) or len(self.starts))

    def anew(self) -> "Accounts":
        """Make a copy for one realization to write in."""
        return self._replace(counts=self.counts.copy(), sums=self.sums.copy())


NO_ACCOUNTS = Accounts(
    size=(1, 1, 1),
    shares=np.zeros((0, 0), np.float32),
    usual=np.zeros(0),
    per_reach=np.zeros(3),
    counts=np.zeros((0, 0, 0, 2, 0)),
    starts=np.zeros(0, np.int32),
    blocks=np.zeros(0, np.int32),
    categories=np.zeros(0, np.int32),
    targets=np.zeros((0, 4)),
    sums=np.zeros((0, 2)),
)


def opening_accounts(domain: Domain) -> Accounts:
    """Make the accounts as they stand before any node is simulated.

    Samples count toward a block's mean. They are left out of local proportions, since holes cluster.
    """
    demands = domain.demands
    geometry = domain.geometry
    image = domain.variables[0].image
    accounts = NO_ACCOUNTS._replace(size=geometry.size, usual=image_levels([image]).shares)
    if demands.shares is not None and demands.reach is not None:
        knots = (np.subtract(geometry.size, 1) / demands.reach).astype(int) + 2
        counts = np.zeros((*knots[::-1], 2, len(accounts.usual)))
        accounts = accounts._replace(shares=demands.shares, per_reach=1 / demands.reach, counts=counts)
    blocks = demands.blocks
    if not blocks:
        return accounts
    # An entry for each node of each block. Blocks may overlap.
    entry_nodes = np.concatenate([block.nodes for block in blocks])
    entry_blocks = np.repeat(np.arange(len(blocks), dtype=np.int32), [len(block.nodes) for block in blocks])
    return accounts._replace(
        starts=np.append(0, np.bincount(entry_nodes, minlength=geometry.nodes).cumsum()).astype(np.int32),
        blocks=entry_blocks[np.argsort(entry_nodes, kind="stable")],
        categories=np.array([block.category for block in blocks], np.int32),
        targets=_block_targets(domain),
        sums=np.zeros((len(blocks), 2)),
    )


def _block_targets(domain: Domain) -> np.ndarray:
    """(blocks, 4): what the nodes to fill must make up in each block, given its samples."""
    first = domain.variables[0]
    image = first.image
    sampled = samples_on_grid(first)
    low, span = (0.0, 1.0) if image.categorical else value_range(image)
    in_levels = image_levels([image])
    image_mean = np.nanmean(in_levels.levels)
    image_spread = np.nanstd(in_levels.levels)
    targets = np.zeros((len(domain.demands.blocks), 4))
    for target, block in zip(targets, domain.demands.blocks, strict=True):
        samples = sampled[block.nodes]
        samples = samples[~np.isnan(samples)]
        if block.category >= 0:
            samples = samples == image.categories[block.category]
            usual = in_levels.shares[block.category]
            spread = math.sqrt(usual * (1 - usual))
        else:
            usual, spread = image_mean, image_spread
        to_fill = max(len(block.nodes) - len(samples), 1)
        target[MEAN] = ((block.mean * len(block.nodes) - samples.sum()) / to_fill - low) / span
        target[SLACK] = block.tolerance / span * len(block.nodes) / to_fill
        target[SPREAD] = max(spread, LEAST_SPREAD)
        target[USUAL] = usual
    return targets


@inlined
def _among_knots(accounts: Accounts, node: int) -> tuple[float, float, float]:
    """A node's x, y and z, in units of the distance between knots."""
    rest, x = divide(node, accounts.size[0])
    z, y = divide(rest, accounts.size[1])
    return x * accounts.per_reach[0], y * accounts.per_reach[1], z * accounts.per_reach[2]


@inlined
def _knot(position: tuple[float, float, float], corner: int) -> tuple[int, int, int, float]:
    """The z, y and x of one of the eight knots around a position, and its weight."""
    # The corner's three bits say whether to take the next knot along x, y and z.
    x = int(position[0]) + (corner & 1)
    y = int(position[1]) + (corner >> 1 & 1)
    z = int(position[2]) + (corner >> 2)
    return z, y, x, (1 - abs(position[0] - x)) * (1 - abs(position[1] - y)) * (1 - abs(position[2] - z))


@inlined
def _has_shares(accounts: Accounts, node: int) -> bool:
    return len(accounts.shares) > 0 and not np.isnan(accounts.shares[node, 0])


@inlined
def enter_node(accounts: Accounts, node: int, level: float, change: float) -> None:
    """Enter a node that was simulated, or with a change of -1 take it out again."""
    if _has_shares(accounts, node):
        position = _among_knots(accounts, node)
        for corner in range(8 if accounts.size[2] > 1 else 4):
            z, y, x, weight = _knot(position, corner)
            accounts.counts[z, y, x, SIMULATED, int(level)] += change * weight
            for category in range(len(accounts.usual)):
                accounts.counts[z, y, x, DUE, category] += change * weight * accounts.shares[node, category]
    if len(accounts.starts):
        for block in accounts.blocks[accounts.starts[node] : accounts.starts[node + 1]]:
            category = accounts.categories[block]
            accounts.sums[block, LEVELS] += change * (level if category < 0 else level == category)
            accounts.sums[block, NODES] += change


@inlined
def add_local_wants(accounts: Accounts, node: int, strength: float, wants: np.ndarray) -> None:
    """Add to each category's want the logarithm of its due over what it has, around a node."""
    if not _has_shares(accounts, node):
        return
    position = _among_knots(accounts, node)
    for category in range(len(wants)):
        due = LEAST_COUNT + PRIOR_NODES * accounts.shares[node, category]
        simulated = LEAST_COUNT + PRIOR_NODES * accounts.usual[category]
        for corner in range(8 if accounts.size[2] > 1 else 4):
            z, y, x, weight = _knot(position, corner)
            due += weight * accounts.counts[z, y, x, DUE, category]
            simulated += weight * accounts.counts[z, y, x, SIMULATED, category]
        wants[category] += strength * math.log(due / simulated)
        if accounts.foresight:
            ratio = (accounts.shares[node, category] + LEAST_SHARE) / (accounts.usual[category] + LEAST_SHARE)
            wants[category] += accounts.foresight * math.log(ratio)


@inlined
def add_block_wants(accounts: Accounts, node: int, strength: float, wants: np.ndarray) -> float:
    """Add to the want of each category whose share a block lacks. Returns the want of higher values.

    A want grows with the root of the nodes so far, so that the mean closes in on its target.
    """
    want_of_higher = 0.0
    if len(accounts.starts):
        for block in accounts.blocks[accounts.starts[node] : accounts.starts[node + 1]]:
            target = accounts.targets[block]
            count = accounts.sums[block, NODES] + BLOCK_PRIOR
            lack = target[MEAN] - (accounts.sums[block, LEVELS] + BLOCK_PRIOR * target[USUAL]) / count
            # A lack within a quarter of the tolerance asks for nothing.
            lack -= min(max(lack, -target[SLACK] / 4), target[SLACK] / 4)
            want = strength * lack * math.sqrt(count) / target[SPREAD]
            if accounts.categories[block] < 0:
                want_of_higher += want
            else:
                wants[accounts.categories[block]] += want
    return want_of_higher


def missed_blocks(accounts: Accounts) -> np.ndarray:
    """The numbers of the blocks whose mean is not within the tolerance."""
    sums, counts = accounts.sums.T
    lack = np.abs(sums / np.maximum(counts, 1) - accounts.targets[:, MEAN])
    return np.flatnonzero((counts > 0) & (lack > SAFE_SLACK * accounts.targets[:, SLACK]))
