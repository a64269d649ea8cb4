"""Lays further patches in a block that misses its mean.

A tile is chosen before its own rock is counted, so tiles alone fall short. A reworking patch replaces its
core, and is pulled by what the finished block lacks. The patches shrink from round to round.
"""

from collections.abc import Iterator

import numpy as np

from mpsengine.data.space.geometry import cells_of
from mpsengine.simulation.quilting.kernel import Rules
from mpsengine.simulation.steering.accounts import Accounts, missed_blocks
from mpsengine.site.domain.domain import Domain

ROUNDS = (
    1.0,
    0.7,
    0.7,
    *[0.5] * 3,
    *[0.35] * 4,
    *[0.2] * 10,
)  # Each one's patch, as a share of a tile's side.
CORE_SHARE = 0.65
PULL = 0.3


def reworking_rounds(
    domain: Domain, tiles: Rules, accounts: Accounts, random: np.random.Generator
) -> Iterator[tuple[Rules, np.ndarray]]:
    """Give the rules and the centres of each round. Lay them before asking for the next."""
    for scale in ROUNDS:
        if not (missed := missed_blocks(accounts)).size:
            return
        nodes = np.concatenate([domain.demands.blocks[each].nodes for each in missed])
        reach = np.minimum(np.maximum(np.rint(scale * np.array(tiles.ahead)), 2), tiles.ahead).astype(int)
        (x, y, z), (across, along, up) = reach.tolist(), (CORE_SHARE * reach).astype(int).tolist()
        rules = tiles._replace(
            behind=(x, y, z), ahead=(x, y, z), core=(across, along, up), pull=PULL, reworks=True
        )
        cores = len(nodes) / np.prod(np.array(rules.core) * 1.5 + 1)
        yield rules, cells_of(domain.geometry, random.choice(nodes, int(cores) + 2))
