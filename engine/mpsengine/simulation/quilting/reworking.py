"""Lays further patches in a block that misses its mean.

A tile is chosen before its own rock is counted, so tiles alone fall short. A reworking patch replaces its
core, and is pulled by what the finished block lacks. The patches shrink from round to round.
"""

from collections.abc import Iterator

import numpy as np

from mpsengine.simulation.quilting.patches import as_triple
from mpsengine.simulation.quilting.quilt import PatchRules
from mpsengine.simulation.steering.accounts import Accounts, missed_blocks
from mpsengine.site.domain.domain import Domain

# The side of each round's patches, as a share of a tile's. Large ones keep bodies whole, and small ones come
# nearer to the mean.
ROUND_SCALES = [1.0] + [0.7] * 2 + [0.5] * 3 + [0.35] * 4 + [0.2] * 10
LEAST_REACH = 2  # In nodes, from a patch's centre.
CORE_SHARE = 0.65  # Of a patch's reach. The rest is compared with what it covers, and holds the seam.
PULL = 0.3  # As a tile's `pull`. A harder one meets the mean sooner, with patches that fit less well.


def reworking_rounds(
    domain: Domain, tiles: PatchRules, accounts: Accounts, random: np.random.Generator
) -> Iterator[tuple[PatchRules, np.ndarray]]:
    """Give the rules and the centres of each round. Lay them before asking for the next."""
    tile_reach = np.array(tiles.ahead)
    for scale in ROUND_SCALES:
        missed = missed_blocks(accounts)
        if not missed.size:
            return
        nodes = np.concatenate([domain.demands.blocks[block].nodes for block in missed])
        reach = np.minimum(np.maximum(np.rint(scale * tile_reach), LEAST_REACH), tile_reach).astype(int)
        core = (CORE_SHARE * reach).astype(int)
        rules = tiles._replace(
            behind=as_triple(reach), ahead=as_triple(reach), core=as_triple(core), pull=PULL, reworks=True
        )
        # About enough patches for their cores to cover the blocks once.
        nodes_a_core = np.prod(core * 1.5 + 1)
        centres = random.choice(nodes, int(len(nodes) / nodes_a_core) + 2)
        yield rules, domain.geometry.cells_of(centres)
