"""Lays blocks with a known mean on the grid, and refuses those whose mean cannot be reached."""

import numpy as np

from mpsengine.core.errors import InputError, warn
from mpsengine.data.samples import Samples, with_values
from mpsengine.site.domain.demands import Block, Demands
from mpsengine.site.domain.node_fields import DomainFields
from mpsengine.site.statements.constraints import BlockMean

USUAL_TOLERANCE = 0.02  # Of the image's range, or of a share.
AT_ODDS = 0.2  # The gap between a block's share and the local proportions that earns a warning.
NO_CATEGORY = -1  # Of a block of a continuous variable.


def placed_block(block_mean: BlockMean, demands: Demands, fields: DomainFields) -> Block:
    """Find a block's nodes, and check its mean against the samples, the bounds and the local proportions."""
    nodes = _nodes_of_block(block_mean, fields)
    category = _category_of_block(block_mean, fields)
    if category == NO_CATEGORY:
        usual_tolerance = USUAL_TOLERANCE * (fields.most - fields.least)
    else:
        # A share of few nodes comes in steps, so the tolerance is over half of one.
        usual_tolerance = max(USUAL_TOLERANCE, 0.5001 / len(nodes))
    block = Block(nodes, block_mean.mean, block_mean.tolerance or usual_tolerance, category)
    _check_mean(block, demands, fields)
    if category != NO_CATEGORY and demands.shares is not None:
        _warn_if_at_odds(block, demands.shares, fields)
    return block


def _nodes_of_block(block_mean: BlockMean, fields: DomainFields) -> np.ndarray:
    """List the nodes of a block's region that are to be simulated."""
    region = block_mean.region
    what = "The block's region"
    if isinstance(region, Samples):  # Only their places count.
        inside = np.sort(fields.migrated(with_values(region, np.ones(len(region))), what).nodes)
    else:
        inside = np.flatnonzero(np.nan_to_num(fields.values(region, what)))
    nodes = inside[fields.domain.wanted[inside]]
    if not nodes.size:
        raise InputError(
            f"The block with a mean of {block_mean.mean:.6g} holds no node to fill. Check its region."
        )
    if masked := len(inside) - len(nodes):
        warn(
            f"{masked:,} nodes of the block at {fields.where(nodes[0])} are outside the mask, so its mean "
            f"is that of the other {len(nodes):,}."
        )
    return nodes


def _category_of_block(block_mean: BlockMean, fields: DomainFields) -> int:
    """Give the number of the category that a block's mean is the share of. Of two, it may be left unsaid."""
    if block_mean.category is not None:
        fields.categories("Blocks with a category")  # It refuses a continuous image.
        return fields.category_number(block_mean.category)
    if not fields.image.categorical:
        return NO_CATEGORY
    if len(fields.image.categories) != 2 or not 0 <= block_mean.mean <= 1:
        raise InputError("The image has categories, so a block's mean is a share. Give its category.")
    return 1


def _check_mean(block: Block, demands: Demands, fields: DomainFields) -> None:
    """Refuse a mean that the block misses even with every free node at its lowest, or at its highest."""
    sampled = fields.sampled[block.nodes]
    is_free = np.isnan(sampled)
    if block.category == NO_CATEGORY:
        if not fields.least <= block.mean <= fields.most:
            raise InputError(
                f"The block at {fields.where(block.nodes)} has a mean of {block.mean:.6g}, but the image's "
                f"values run from {fields.least:.6g} to {fields.most:.6g}. "
                "Correct the mean, or use another image."
            )
        low, high = _range_of_values(block, demands, fields)
    else:
        sampled = sampled == fields.image.categories[block.category]
        low, high = _range_of_indicator(block, demands)
    least = np.where(is_free, low, sampled).mean()
    most = np.where(is_free, high, sampled).mean()
    if not least - block.tolerance <= block.mean <= most + block.tolerance:
        raise InputError(
            f"The block at {fields.where(block.nodes)} has a mean of {block.mean:.6g}, but its samples and "
            f"bounds leave only {least:.6g} to {most:.6g}. Correct one of them."
        )


def _range_of_values(block: Block, demands: Demands, fields: DomainFields) -> tuple[np.ndarray, np.ndarray]:
    """Give the least and the greatest value that each of a block's nodes may take."""
    low = np.full(len(block.nodes), fields.least)
    high = np.full(len(block.nodes), fields.most)
    if demands.low is None or demands.high is None:
        return low, high
    return np.fmax(low, demands.low[block.nodes]), np.fmin(high, demands.high[block.nodes])


def _range_of_indicator(block: Block, demands: Demands) -> tuple[np.ndarray, np.ndarray]:
    """Give 1 at each of a block's nodes that must have its category; and 1 at each that may."""
    if demands.allowed is None:
        return np.zeros(len(block.nodes)), np.ones(len(block.nodes))
    allowed = demands.allowed[block.nodes]
    may = allowed[:, block.category]
    must = may & (allowed.sum(axis=1) == 1)
    return must.astype(float), may.astype(float)


def _warn_if_at_odds(block: Block, shares: np.ndarray, fields: DomainFields) -> None:
    """Say if the local proportions, over most of a block, ask for quite another share."""
    asked = shares[block.nodes, block.category]
    asked = asked[~np.isnan(asked)]
    if asked.size > len(block.nodes) / 2 and abs(asked.mean() - block.mean) > block.tolerance + AT_ODDS:
        warn(
            f"The block at {fields.where(block.nodes)} has a share of {block.mean:.2f}, where the local "
            f"proportions ask for {asked.mean():.2f}. The block prevails, so its edges may show."
        )
