"""One realization's account of its local proportions and block means, and what those then ask of a node.

Local proportions are counted at *knots*, which lie a reach apart. A node counts at the knots around it, and
reads from them, with weights that fall evenly with distance. So the neighbourhood slides with the node.
"""

import math
from typing import NamedTuple

import numpy as np

from mpsengine.runtime.kernels import divide, inlined
from mpsengine.site.domain.domain import Domain
from mpsengine.site.domain.image_levels import image_levels, value_range

PRIOR_NODES = 1.0  # Until a neighbourhood holds this many, its shares are taken to be the image's.
LEAST_COUNT = 0.25  # Keeps a ratio of counts finite.
LEAST_SHARE = 0.02  # Likewise, of shares.
BLOCK_PRIOR = 2.0  # Nodes of a block that are taken to have the image's mean.
MEAN, SLACK, SPREAD, USUAL = range(4)  # The columns of `Accounts.targets`.


class Accounts(NamedTuple):
    """*Levels* are category numbers, or values as a share of the image's range."""

    size: tuple[int, int, int]
    shares: np.ndarray  # (nodes, categories), or no rows; NaN where nothing is asked
    usual: np.ndarray  # (categories,): the image's
    per_reach: np.ndarray  # (3,): knots to a node, along x, y and z
    counts: np.ndarray  # (z, y, x knots, 2, categories): the nodes that were due, and those that were made
    starts: np.ndarray  # (nodes + 1,), or none: where each node's entries begin in `blocks`
    blocks: np.ndarray
    categories: np.ndarray  # (blocks,): the number of the one whose share is known, or -1
    targets: np.ndarray  # (blocks, 4), in levels
    sums: np.ndarray  # (blocks, 2): of the levels so far, and of the nodes
    foresight: float = 0.0  # how much a share's own ratio to the image's counts, beside what has been made

    @property
    def is_kept(self) -> bool:
        return bool(len(self.shares) or len(self.starts))

    def anew(self) -> "Accounts":
        return self._replace(counts=self.counts.copy(), sums=self.sums.copy())


NO_ACCOUNTS = Accounts(
    (1, 1, 1),
    np.zeros((0, 0), np.float32),
    np.zeros(0),
    np.zeros(3),
    np.zeros((0, 0, 0, 2, 0)),
    np.zeros(0, np.int32),
    np.zeros(0, np.int32),
    np.zeros(0, np.int32),
    np.zeros((0, 4)),
    np.zeros((0, 2)),
)


def opening_accounts(domain: Domain) -> Accounts:
    """Samples count toward a block's mean. They are left out of local proportions, since holes cluster."""
    demands, (image, migration, *_) = domain.demands, domain.variables[0]
    accounts = NO_ACCOUNTS._replace(size=domain.geometry.size, usual=image_levels([image]).shares)
    if demands.shares is not None and demands.reach is not None:
        knots = (np.subtract(domain.geometry.size, 1) / demands.reach).astype(int) + 2
        counts = np.zeros((*knots[::-1], 2, len(accounts.usual)))
        accounts = accounts._replace(shares=demands.shares, per_reach=1 / demands.reach, counts=counts)
    if not (blocks := demands.blocks):
        return accounts
    nodes = np.concatenate([each.nodes for each in blocks])
    numbers = np.repeat(np.arange(len(blocks), dtype=np.int32), [len(each.nodes) for each in blocks])
    sampled = np.full(domain.geometry.nodes, np.nan)
    sampled[migration.nodes] = migration.values
    low, span = (0.0, 1.0) if image.categorical else value_range(image)
    targets, levels = np.zeros((len(blocks), 4)), image_levels([image]).levels
    overall = np.nanmean(levels), np.nanstd(levels)
    for number, block in enumerate(blocks):
        known = sampled[block.nodes][~np.isnan(sampled[block.nodes])]
        if block.category >= 0:
            known, usual = known == image.categories[block.category], accounts.usual[block.category]
            spread = math.sqrt(usual * (1 - usual))
        else:
            usual, spread = overall
        # What the nodes to fill must make up, given the samples.
        left = max(len(block.nodes) - len(known), 1)
        mean = ((block.mean * len(block.nodes) - known.sum()) / left - low) / span
        targets[number] = mean, block.tolerance / span * len(block.nodes) / left, max(spread, 0.01), usual
    return accounts._replace(
        starts=np.append(0, np.bincount(nodes, minlength=len(sampled)).cumsum()).astype(np.int32),
        blocks=numbers[np.argsort(nodes, kind="stable")],
        categories=np.array([each.category for each in blocks], np.int32),
        targets=targets,
        sums=np.zeros((len(blocks), 2)),
    )


@inlined
def _among_knots(accounts: Accounts, node: int) -> tuple[float, float, float]:
    rest, x = divide(node, accounts.size[0])
    z, y = divide(rest, accounts.size[1])
    return x * accounts.per_reach[0], y * accounts.per_reach[1], z * accounts.per_reach[2]


@inlined
def _knot(at: tuple[float, float, float], corner: int) -> tuple[int, int, int, float]:
    """The z, y and x of one of the eight knots around a place, and its weight."""
    x, y, z = int(at[0]) + (corner & 1), int(at[1]) + (corner >> 1 & 1), int(at[2]) + (corner >> 2)
    return z, y, x, (1 - abs(at[0] - x)) * (1 - abs(at[1] - y)) * (1 - abs(at[2] - z))


@inlined
def _has_shares(accounts: Accounts, node: int) -> bool:
    return len(accounts.shares) > 0 and not np.isnan(accounts.shares[node, 0])


@inlined
def enter_node(accounts: Accounts, node: int, level: float, change: float) -> None:
    """Enter a node that was simulated, or with a change of -1 take it out again."""
    if _has_shares(accounts, node):
        at = _among_knots(accounts, node)
        for corner in range(8 if accounts.size[2] > 1 else 4):
            z, y, x, weight = _knot(at, corner)
            accounts.counts[z, y, x, 1, int(level)] += change * weight
            for category in range(len(accounts.usual)):
                accounts.counts[z, y, x, 0, category] += change * weight * accounts.shares[node, category]
    if len(accounts.starts):
        for block in accounts.blocks[accounts.starts[node] : accounts.starts[node + 1]]:
            category = accounts.categories[block]
            accounts.sums[block, 0] += change * (level if category < 0 else level == category)
            accounts.sums[block, 1] += change


@inlined
def add_local_wants(accounts: Accounts, node: int, strength: float, wants: np.ndarray) -> None:
    """Add to each category's want the logarithm of its due over what it has, around a node."""
    if not _has_shares(accounts, node):
        return
    at = _among_knots(accounts, node)
    for category in range(len(wants)):
        due = LEAST_COUNT + PRIOR_NODES * accounts.shares[node, category]
        made = LEAST_COUNT + PRIOR_NODES * accounts.usual[category]
        for corner in range(8 if accounts.size[2] > 1 else 4):
            z, y, x, weight = _knot(at, corner)
            due += weight * accounts.counts[z, y, x, 0, category]
            made += weight * accounts.counts[z, y, x, 1, category]
        wants[category] += strength * math.log(due / made)
        if accounts.foresight:
            ratio = (accounts.shares[node, category] + LEAST_SHARE) / (accounts.usual[category] + LEAST_SHARE)
            wants[category] += accounts.foresight * math.log(ratio)


@inlined
def add_block_wants(accounts: Accounts, node: int, strength: float, wants: np.ndarray) -> float:
    """Add to the want of each category whose share a block lacks. Returns the want of higher values.

    A want grows with the root of the nodes so far, so that the mean closes in on its target.
    """
    higher = 0.0
    if len(accounts.starts):
        for block in accounts.blocks[accounts.starts[node] : accounts.starts[node + 1]]:
            target, count = accounts.targets[block], accounts.sums[block, 1] + BLOCK_PRIOR
            lack = target[MEAN] - (accounts.sums[block, 0] + BLOCK_PRIOR * target[USUAL]) / count
            lack -= min(max(lack, -target[SLACK] / 4), target[SLACK] / 4)
            want = strength * lack * math.sqrt(count) / target[SPREAD]
            if accounts.categories[block] < 0:
                higher += want
            else:
                wants[accounts.categories[block]] += want
    return higher


def missed_blocks(accounts: Accounts) -> np.ndarray:
    """The numbers of those whose mean is not within the tolerance."""
    sums, counts = accounts.sums.T
    lack = np.abs(sums / np.maximum(counts, 1) - accounts.targets[:, MEAN])
    return np.flatnonzero((counts > 0) & (lack > 0.98 * accounts.targets[:, SLACK]))
