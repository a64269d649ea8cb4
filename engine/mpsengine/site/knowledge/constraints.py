"""Constraints: a list of them from Python, and each kind as plain data from files."""

from collections.abc import Sequence
from typing import cast

import numpy as np
from scipy import ndimage

from mpsengine.core.errors import InputError
from mpsengine.core.messages import named
from mpsengine.data.editing.rock_names import in_codes_of
from mpsengine.data.grid import Grid
from mpsengine.data.samples import Samples
from mpsengine.data.space.geometry import Geometry
from mpsengine.data.tables.as_samples import as_samples
from mpsengine.site.domain.domain import Domain
from mpsengine.site.domain.draft import Draft
from mpsengine.site.domain.node_fields import NodeFields
from mpsengine.site.knowledge.inputs import Input, with_categories
from mpsengine.site.knowledge.knowledge import Knowledge, Need, preview_map
from mpsengine.site.statements.constraints import BlockMean, Bounds, Connected, Constraint, LocalProportions
from mpsengine.site.statements.statement import FieldLike, FieldsLike, checked_field

MOST_BLOCKS = 2000  # Distinct means. A grid with more is taken to be a smooth field, given by mistake.


class Constraints(Knowledge[Constraint | Sequence[Constraint]]):
    """Constraints as they are stated in Python. The other kinds in this module each make some of these."""

    input = Input(
        "constraints",
        "Constraints",
        "A list of `LocalProportions`, `Bounds`, `BlockMean` and `Connected`.",
        several=True,
        from_files=False,
        statement=Constraint,
    )

    def listed(self) -> list[Constraint]:
        """Give them as a list, and refuse anything that is no constraint."""
        constraints = list(self.given) if isinstance(self.given, list | tuple) else [self.given]
        for constraint in constraints:
            if not isinstance(constraint, Constraint):
                raise InputError(
                    named("constraints") + f" holds a {type(constraint).__name__}. List only "
                    "LocalProportions, Bounds, BlockMean and Connected."
                )
        return cast(list[Constraint], constraints)

    def needs(self) -> list[Need]:
        # A connection works through hard data, so every simulator takes it.
        kinds = [type(constraint) for constraint in self.listed() if not isinstance(constraint, Connected)]
        return [Need((kind,), kind.__name__, self.input.name) for kind in kinds]

    def place(self, draft: Draft) -> None:
        draft.constraints += self.listed()


class LocalShares(Knowledge[FieldsLike]):
    input = Input(
        "local_proportions",
        "Local proportions",
        "Grids or points, with the share that each category should have around each place, in code order.",
        several=True,
        points=True,
        by_category=True,
        continuous=True,
    )
    honoured_as = (LocalProportions,)

    def place(self, draft: Draft) -> None:
        draft.constraints.append(LocalProportions(_by_category(self.given)))

    def preview(self, domain: Domain) -> Grid | None:
        return shares_preview(domain)


class LowerBound(Knowledge[FieldLike]):
    input = Input(
        "lower_bound",
        "Lower bound",
        "A grid or points, with the least value that each node may have.",
        points=True,
        continuous=True,
    )
    honoured_as = (Bounds,)

    def place(self, draft: Draft) -> None:
        draft.constraints.append(Bounds(low=self.given))

    def preview(self, domain: Domain) -> Grid | None:
        return _bound_preview(domain, domain.demands.low, "The lower bound")


class UpperBound(Knowledge[FieldLike]):
    input = Input(
        "upper_bound",
        "Upper bound",
        "A grid or points, with the greatest value that each node may have.",
        points=True,
        continuous=True,
    )
    honoured_as = (Bounds,)

    def place(self, draft: Draft) -> None:
        draft.constraints.append(Bounds(high=self.given))

    def preview(self, domain: Domain) -> Grid | None:
        return _bound_preview(domain, domain.demands.high, "The upper bound")


class AllowedPlaces(Knowledge[FieldsLike]):
    input = Input(
        "allowed",
        "Allowed places",
        "Grids or points for each category in code order, which are 0 where it may not occur.",
        several=True,
        points=True,
        by_category=True,
    )
    honoured_as = (Bounds,)

    def place(self, draft: Draft) -> None:
        draft.constraints.append(Bounds(allowed=_by_category(self.given)))

    def preview(self, domain: Domain) -> Grid | None:
        return _allowed_preview(domain)


class BlockMeans(Knowledge[FieldsLike]):
    """The means of blocks, as grids. A block is a patch of touching cells that have one value."""

    input = Input(
        "block_means",
        "Block means",
        "A grid in which each patch of one value is a block with that mean, or that share of a category.",
        several=True,
        by_category=True,
        continuous=True,
    )
    honoured_as = (BlockMean,)

    def place(self, draft: Draft) -> None:
        image = draft.images[0]
        fields = NodeFields(image, draft.geometry)
        what = "The grid of block means"
        pairs = with_categories(self.given)
        for number, (category, field) in enumerate(pairs):
            if category is None and len(pairs) == len(image.categories):
                category = image.categories[number]
            means = fields.values(checked_field(field, what), what)
            draft.constraints += _blocks_in_field(means, draft.geometry, category)

    def preview(self, domain: Domain) -> Grid:
        means = np.full(domain.geometry.nodes, np.nan)
        for block in domain.demands.blocks:
            means[block.nodes] = block.mean
        return preview_map(domain, means, "The blocks' means")


class Connections(Knowledge[FieldsLike]):
    input = Input(
        "connections",
        "Points to connect",
        "Points with a category; those of one category in one table lie in one body.",
        several=True,
        points=True,
        by_category=True,
        places=True,
    )
    ground = "nothing"

    def place(self, draft: Draft) -> None:
        for category, table in with_categories(self.given):
            points = as_samples(table)
            if category is not None:
                draft.constraints.append(Connected(points, category))
                continue
            if np.isnan(points.values).any():
                raise InputError(
                    "The points to connect do not say their category. Give it, or a column of codes."
                )
            points = in_codes_of(points, draft.images[:1], "the points to connect")
            for code in np.unique(points.values):
                draft.constraints.append(Connected(points.take(points.values == code), code))


def shares_preview(domain: Domain) -> Grid | None:
    """Map the local proportion that varies most. Of two that vary alike, it is the higher code's."""
    shares = domain.demands.shares
    if shares is None:
        return None
    spreads = np.nanstd(shares, axis=0)
    number = len(spreads) - 1 - int(spreads[::-1].argmax())
    return preview_map(domain, shares[:, number], f"The share of {_rock_name(domain, number)}")


def _bound_preview(domain: Domain, bound: np.ndarray | None, caption: str) -> Grid | None:
    """Map a bound. For categories, it has come to the places where each is allowed."""
    return _allowed_preview(domain) if bound is None else preview_map(domain, bound, caption)


def _allowed_preview(domain: Domain) -> Grid | None:
    """Map the category that is allowed at the fewest nodes."""
    allowed = domain.demands.allowed
    if allowed is None:
        return None
    number = int(allowed.sum(axis=0).argmin())
    caption = f"The places for {_rock_name(domain, number)}"
    return preview_map(domain, allowed[:, number], caption, {0.0: "ruled out", 1.0: "allowed"})


def _rock_name(domain: Domain, number: int) -> str:
    image = domain.variables[0].image
    return NodeFields(image, domain.geometry).category_name(image.categories[number])


def _by_category(fields: FieldsLike) -> FieldsLike:
    """Give the fields in order, or as a dictionary if each says its category."""
    pairs = with_categories(fields)
    by_category = {category: field for category, field in pairs if category is not None}
    if not by_category:
        return [field for _, field in pairs]
    if len(by_category) < len(pairs):
        raise InputError(
            "Say which category each grid is for, and give only one for each; or say it of none."
        )
    return by_category


def _blocks_in_field(means: np.ndarray, geometry: Geometry, category: float | str | None) -> list[BlockMean]:
    """Make a block of each patch of touching nodes that have one mean."""
    distinct = np.unique(means[~np.isnan(means)])
    if not 1 <= len(distinct) <= MOST_BLOCKS:
        raise InputError(
            f"The grid of block means has {len(distinct):,} different values on the grid. Give 1 to "
            f"{MOST_BLOCKS:,} blocks, each with one value, and no value between them."
        )
    blocks = []
    numbers = np.where(np.isnan(means), 0, distinct.searchsorted(means) + 1).reshape(geometry.shape)
    for number, box in enumerate(ndimage.find_objects(numbers), 1):
        patches, _ = ndimage.label(numbers[box] == number)
        for in_box in ndimage.value_indices(patches, ignore_value=0).values():
            on_grid = [indices + side.start for indices, side in zip(in_box, box, strict=True)]
            nodes = np.ravel_multi_index(on_grid, geometry.shape)
            cells = Samples(geometry.coordinates_of(nodes), np.ones(len(nodes)))
            blocks.append(BlockMean(cells, distinct[number - 1], category=category))
    return blocks
