"""Lays constraints on the grid, and refuses those that contradict each other or the samples."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import ndimage

from mpsengine.core.errors import InputError, warn
from mpsengine.data.migration import migrate, off_grid_text
from mpsengine.data.samples import Samples, take, with_values
from mpsengine.site.domain.demands import Block, Demands, Group
from mpsengine.site.domain.domain import Domain
from mpsengine.site.domain.hard_data import EMPTY
from mpsengine.site.domain.image_levels import image_levels
from mpsengine.site.domain.node_fields import NodeFields
from mpsengine.site.statements.constraints import BlockMean, Bounds, Connected, Constraint, LocalProportions

SUM_SLACK = 0.02
AT_ODDS = 0.2  # The gap between a block's share and the local proportions that earns a warning.
WIDTHS_A_REACH = 3.0
LEAST_REACH = 3.0
USUAL_TOLERANCE = 0.02  # Of the image's range, or of a share.


def constrained(domain: Domain, constraints: Sequence[Constraint]) -> Domain:
    if not constraints:
        return domain
    placing = _Placing(domain)
    for each in constraints:
        if isinstance(each, LocalProportions):
            placing.add_shares(each)
        elif isinstance(each, Bounds):
            placing.add_bounds(each)
    placing.settle_bounds()
    demands = placing.demands._replace(
        states_bounds=any(isinstance(each, Bounds) for each in constraints),
        blocks=tuple(placing.block(each) for each in constraints if isinstance(each, BlockMean)),
        groups=placing.groups([each for each in constraints if isinstance(each, Connected)]),
    )
    return replace(domain, demands=demands)


def usual_reach(domain: Domain) -> np.ndarray:
    """Along x, y and z in nodes, a neighbourhood that holds a few bodies."""
    widths = image_levels([domain.variables[0].image]).widths
    if domain.parts and domain.parts.planes:  # Sections lie flat, so their y is the grid's z.
        widths = widths[[0, 0, 1]]
    return np.clip(WIDTHS_A_REACH * widths, LEAST_REACH, np.maximum(np.divide(domain.geometry.size, 4), 1))


def bodies_of(inside: np.ndarray, corners: bool) -> np.ndarray:
    """Number the bodies of a [z, y, x] array of truth values from 1, and give them flat."""
    return np.asarray(ndimage.label(inside, np.ones((3, 3, 3)) if corners else None)[0].ravel())


class _Placing(NodeFields):
    def __init__(self, domain: Domain) -> None:
        first = domain.variables[0]
        super().__init__(first.image, domain.geometry)
        if len(first.image.categories) >= EMPTY:
            raise InputError(f"Constraints take an image of under {EMPTY} categories. Merge some.")
        self.domain, self.demands = domain, Demands()
        self.sampled = np.full(domain.geometry.nodes, np.nan)
        self.sampled[first.migration.nodes] = first.migration.values
        self.least, self.most = float(np.nanmin(first.image.values)), float(np.nanmax(first.image.values))

    def add_shares(self, given: LocalProportions) -> None:
        """Where two overlap, the later holds."""
        reach = usual_reach(self.domain)
        if given.radius is not None:
            reach = np.maximum(
                reach * given.radius / reach[np.array(self.geometry.size) > 1].max(initial=1), 1
            )
        shares = self.by_category(given.shares, "The local proportions", reach)
        shares[~self.domain.wanted] = np.nan
        unknown, sums = np.isnan(shares), np.nansum(shares, axis=1)
        if (wrong := ((shares < -1e-6) | (shares > 1 + 1e-6)).any(axis=1)).any():
            found = ", ".join(f"{each:.4g}" for each in shares[wrong.argmax()] if not np.isnan(each))
            raise InputError(
                f"The local proportions are not from 0 to 1 at {self.where(np.flatnonzero(wrong))}: the "
                f"first has {found}. Give shares, not percentages."
            )
        if (wrong := (sums > 1 + SUM_SLACK) | ((sums < 1 - SUM_SLACK) & ~unknown.any(axis=1))).any():
            raise InputError(
                f"The local proportions do not sum to 1 at {self.where(np.flatnonzero(wrong))}: the first "
                f"sums to {sums[wrong.argmax()]:.4g}. Where nothing is known, use NaN for every category."
            )
        if unknown.all():
            raise InputError("The local proportions have no value at any node to fill. Check where they lie.")
        usual = unknown * image_levels([self.image]).shares.astype(np.float32)
        rest = usual * (np.maximum(1 - sums, 0) / np.maximum(usual.sum(axis=1), 1e-12))[:, None]
        shares = np.where(unknown, rest, shares.clip(0))
        shares /= shares.sum(axis=1, keepdims=True)
        earlier = np.float32(np.nan) if self.demands.shares is None else self.demands.shares
        shares = np.where(unknown.all(axis=1, keepdims=True), earlier, shares)
        self.demands = self.demands._replace(shares=shares, reach=reach)

    def add_bounds(self, given: Bounds) -> None:
        if given.allowed is not None:
            self._allow(self.by_category(given.allowed, "The allowed places", tighten=np.fmin) != 0)
        if given.low is None and given.high is None:
            return
        low, high = (
            self.values(
                np.nan if field is None else field,
                f"The {side} bound",
                tighten=np.fmax if side == "lower" else np.fmin,
            )
            for field, side in ((given.low, "lower"), (given.high, "upper"))
        )
        if self.image.categorical:
            codes = self.image.categories
            self._allow(~((codes < low[:, None]) | (codes > high[:, None])))
        elif self.demands.low is None or self.demands.high is None:
            self.demands = self.demands._replace(low=low, high=high)
        else:
            low, high = np.fmax(low, self.demands.low), np.fmin(high, self.demands.high)
            self.demands = self.demands._replace(low=low, high=high)

    def _allow(self, allowed: np.ndarray) -> None:
        earlier = True if self.demands.allowed is None else self.demands.allowed
        self.demands = self.demands._replace(allowed=allowed & earlier)

    def settle_bounds(self) -> None:
        """A local proportion of 0 is a bound too, but one that a sample may overrule."""
        demands, to_fill = self.demands, self.domain.wanted & np.isnan(self.sampled)
        if (nodes := np.flatnonzero(demands.beyond_bounds(self.sampled, self.image.categories))).size:
            value, node = self.sampled[nodes[0]], nodes[0]
            fault = f"is {self.category_name(value)}, which is not allowed there"
            if demands.low is not None and demands.high is not None:
                side, end = ("lower", demands.low) if value < demands.low[node] else ("upper", demands.high)
                fault = f"is {value:.6g}, and its {side} bound is {end[node]:.6g}"
            raise InputError(
                f"A sample is beyond its bounds at {self.where(nodes)}: the first {fault}. "
                "Correct the sample or the bound."
            )
        if demands.shares is not None and (ruled_out := (demands.shares == 0) & to_fill[:, None]).any():
            self._allow(~ruled_out)
        if (allowed := self.demands.allowed) is not None:
            self._refuse(to_fill & ~allowed.any(axis=1), "No category is allowed", "Allow at least one.")
            self.demands = self.demands._replace(allowed=allowed | ~allowed.any(axis=1, keepdims=True))
        if demands.low is not None and demands.high is not None:
            span = f"the image's values, which run from {self.least:.6g} to {self.most:.6g},"
            remedy = "Correct the bound, or use an image that has such values."
            self._refuse(to_fill & (demands.low > demands.high), "The lower bound is above the upper", "")
            self._refuse(to_fill & (demands.low > self.most), f"The lower bound is above all {span}", remedy)
            self._refuse(
                to_fill & (demands.high < self.least), f"The upper bound is below all {span}", remedy
            )

    def _refuse(self, wrong: np.ndarray, fault: str, remedy: str) -> None:
        if wrong.any():
            raise InputError(f"{fault} at {self.where(np.flatnonzero(wrong))}. {remedy or 'Correct one.'}")

    def block(self, given: BlockMean) -> Block:
        region = given.region
        if isinstance(region, Samples):
            region = with_values(region, np.ones(len(region)))
        inside = np.nan_to_num(self.values(region, "The block's region")) != 0
        if not (nodes := np.flatnonzero(inside & self.domain.wanted)).size:
            raise InputError(
                f"The block with a mean of {given.mean:.6g} holds no node to fill. Check its region."
            )
        if outside := np.count_nonzero(inside) - len(nodes):
            warn(
                f"{outside:,} nodes of the block at {self.where(nodes[0])} are outside the mask, so its mean "
                f"is that of the other {len(nodes):,}."
            )
        category, span = -1, self.most - self.least
        if given.category is not None:
            self.categories("Blocks with a category")
            category, span = self.category_number(given.category), 1
        elif self.image.categorical:
            if len(self.image.categories) != 2 or not 0 <= given.mean <= 1:
                raise InputError("The image has categories, so a block's mean is a share. Give its category.")
            category, span = 1, 1
        # A share of few nodes comes in steps.
        tolerance = given.tolerance or max(USUAL_TOLERANCE * span, (category >= 0) * 0.5001 / len(nodes))
        block = Block(nodes, given.mean, tolerance, category)
        self._check_block(block)
        if category >= 0 and (shares := self.demands.shares) is not None:
            asked = shares[nodes, category][~np.isnan(shares[nodes, category])]
            if asked.size > len(nodes) / 2 and abs(asked.mean() - block.mean) > tolerance + AT_ODDS:
                warn(
                    f"The block at {self.where(nodes)} has a share of {block.mean:.2f}, where the local "
                    f"proportions ask for {asked.mean():.2f}. The block prevails, so its edges may show."
                )
        return block

    def _check_block(self, block: Block) -> None:
        nodes, demands, sampled = block.nodes, self.demands, self.sampled[block.nodes]
        low, high = np.full(len(nodes), self.least), np.full(len(nodes), self.most)
        if block.category >= 0:
            sampled = np.where(np.isnan(sampled), np.nan, sampled == self.image.categories[block.category])
            low, high = np.zeros(len(nodes)), np.ones(len(nodes))
            if (allowed := demands.allowed) is not None:
                high = allowed[nodes, block.category].astype(float)
                low = high * (allowed[nodes].sum(axis=1) == 1)
        elif not self.least <= block.mean <= self.most:
            raise InputError(
                f"The block at {self.where(nodes)} has a mean of "
                f"{block.mean:.6g}, but the image's values run "
                f"from {self.least:.6g} to {self.most:.6g}. Correct the mean, or use another image."
            )
        elif demands.low is not None and demands.high is not None:
            low, high = np.fmax(low, demands.low[nodes]), np.fmin(high, demands.high[nodes])
        least, most = (np.where(np.isnan(sampled), end, sampled).mean() for end in (low, high))
        if not least - block.tolerance <= block.mean <= most + block.tolerance:
            raise InputError(
                f"The block at {self.where(nodes)} has a mean of "
                f"{block.mean:.6g}, but its samples and bounds "
                f"leave only {least:.6g} to {most:.6g}. Correct one of them."
            )

    def groups(self, given: Sequence[Connected]) -> tuple[Group, ...]:
        groups, rock = [], self.sampled.copy()
        for each in given:
            code = float(self.categories("Connections")[self.category_number(each.category)])
            groups.append(group := Group(self._nodes_of(each), code, each.corners))
            for node in group.nodes:
                start = f"The point to connect at {self.where(node)}"
                if not self.domain.wanted[node]:
                    raise InputError(f"{start} is outside the mask. Move it, or widen the mask.")
                if not passable(rock, self.domain, self.demands, code)[node]:
                    found = rock[node]
                    fault = (
                        "that is not allowed there"
                        if np.isnan(found)
                        else f"the rock there is {self.category_name(found)}"
                    )
                    raise InputError(
                        f"{start} should be {self.category_name(code)}, but {fault}. Correct one of them."
                    )
            rock[group.nodes] = code
        for nodes, code, corners in groups:
            way = passable(rock, self.domain, self.demands, code).reshape(self.geometry.shape)
            if not way.all() and (apart := (bodies := bodies_of(way, corners)[nodes]) != bodies[0]).any():
                raise InputError(
                    f"The points to connect at {self.where(nodes[0])} and "
                    f"{self.where(nodes[apart][0])} are cut "
                    "off from each other by the mask, the bounds or samples of other rock."
                )
        return tuple(groups)

    def _nodes_of(self, given: Connected) -> np.ndarray:
        points, nodes = Samples(given.points, np.ones(len(given.points)), crs=given.crs), []
        if not points.has_z and self.geometry.size[2] > 1:
            raise InputError("The points to connect have no z, but the grid is 3-D. Give each its z.")
        for at in range(len(points)):
            if not (migration := migrate(one := take(points, slice(at, at + 1)), self.geometry)).migrated:
                spans = off_grid_text(one, migration).partition("; ")[2]
                place = ", ".join(f"{coordinate:.10g}" for coordinate in given.points[at])
                raise InputError(f"The point to connect at ({place}) is off the grid: {spans}")
            nodes.append(migration.nodes[0])
        return np.array(list(dict.fromkeys(nodes)))


def passable(rock: np.ndarray, domain: Domain, demands: Demands, code: float) -> np.ndarray:
    """Say at which nodes a category may lie, given the `rock` that is settled, with NaN elsewhere."""
    number = domain.variables[0].image.categories.searchsorted(code)
    may = True if demands.allowed is None else demands.allowed[:, number]
    return np.asarray(domain.wanted & ((rock == code) | (np.isnan(rock) & may)))
