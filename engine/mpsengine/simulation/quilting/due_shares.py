"""The shares that a settling quilt is to meet, over the whole grid or from place to place."""

from typing import NamedTuple

import numpy as np

from mpsengine.simulation.quilting.bids import balance_bids, winners_of
from mpsengine.simulation.quilting.box_means import box_means, odd_sides
from mpsengine.simulation.steering.proportions import Balance
from mpsengine.site.domain.demands import Demands

# The most that a bid may change to meet the whole grid's shares, and local ones. At 1, a rock wins anywhere.
MOST_CHANGE, MOST_LOCAL_CHANGE = 0.2, 1.0


class DueShares(NamedTuple):
    """Those of one realization."""

    targets: np.ndarray  # as `balance_bids` takes them
    nodes: np.ndarray  # those that are to be filled, and have a target
    demands: Demands

    @classmethod
    def of(cls, balance: Balance, demands: Demands, is_empty: np.ndarray) -> "DueShares | None":
        """Give None if nothing is asked."""
        targets = _targets_of(balance, demands.shares, is_empty) if balance.strength else demands.shares
        if targets is None:
            return None
        has_target = np.repeat(~np.isnan(targets[:, 0]), len(is_empty) // len(targets))
        return cls(targets, np.flatnonzero(is_empty & has_target), demands)

    def balance(self, bids: np.ndarray, random: np.random.Generator) -> None:
        most_change = MOST_CHANGE if self.demands.shares is None else MOST_LOCAL_CHANGE
        balance_bids(bids, self.targets, self.nodes, most_change, random)

    def pull_locally(self, bids: np.ndarray, strength: float) -> None:
        """Raise each rock's bids by `strength` for each unit of share that it lacks nearby."""
        shares, reach = self.demands.shares, self.demands.reach
        if shares is None or reach is None:
            return
        has_won = winners_of(bids) == np.arange(len(bids))[:, None]
        lacks = np.ascontiguousarray(np.nan_to_num(shares.T - has_won), np.float32).reshape(bids.shape)
        bids += strength * box_means(lacks, odd_sides(2 * reach, max(bids.shape[1:])))


def _targets_of(balance: Balance, local: np.ndarray | None, is_empty: np.ndarray) -> np.ndarray:
    """Give the local shares where there are any, and the balance's targets elsewhere."""
    targets = balance.targets.astype(np.float32)
    if local is None:
        return targets
    if len(balance.uncounted):
        return np.where(np.isnan(local), targets, local)
    # The target was stated for the whole grid, so the other nodes must make up the rest of their layer's.
    by_layer = local.reshape(len(targets), -1, local.shape[1])
    to_fill = is_empty.reshape(len(targets), -1, 1)
    rest = targets * to_fill.sum(axis=1) - np.nansum(by_layer * to_fill, axis=1, dtype=float)
    rest = np.maximum(rest, 0) + 1e-9
    rest /= rest.sum(axis=1, keepdims=True)
    return np.where(np.isnan(by_layer), rest[:, None].astype(np.float32), by_layer).reshape(local.shape)
