"""Constraints as declared inputs: a list of them from Python, and each kind as plain data from files."""

from collections.abc import Callable

import numpy as np
from scipy import ndimage

from mpsengine.conditioning.inputs import Input, Problem, honours, with_categories
from mpsengine.conditioning.node_fields import NodeFields
from mpsengine.core.errors import InputError
from mpsengine.core.messages import named
from mpsengine.core.method import Method
from mpsengine.core.parameters import Value
from mpsengine.data.constraints import BlockMean, Bounds, Connected, Constraint, LocalProportions
from mpsengine.data.geometry import coordinates_of
from mpsengine.data.grid import as_grid
from mpsengine.data.rock_names import in_codes_of
from mpsengine.data.samples import Samples, take
from mpsengine.data.statements import checked_field
from mpsengine.data.tables import as_samples

MOST_BLOCKS = 2000


def with_constraints(problem: Problem, *constraints: Constraint) -> Problem:
    return problem._replace(constraints=(*problem.constraints, *constraints))


def listed_constraints(given: Value) -> list[Constraint]:
    items = list(given) if isinstance(given, list | tuple) else [given]
    if wrong := [each for each in items if not isinstance(each, Constraint)]:
        raise InputError(
            named("constraints") + f" holds a {type(wrong[0]).__name__}. List only LocalProportions, Bounds, "
            "BlockMean and Connected."
        )
    return items


def takes(kind: type[Method], constraint: Constraint) -> bool:
    """A connection works through hard data, so every simulator takes it."""
    return isinstance(constraint, Connected) or honours(kind, type(constraint).__name__)


def _by_category(given: Value) -> Value:
    """Give the fields in order, or as a dictionary if each says its category."""
    pairs = with_categories(given)
    categories = [category for category, _ in pairs if category is not None]
    if not categories:
        return [field for _, field in pairs]
    if len(set(categories)) < len(pairs):
        raise InputError(
            "Say which category each grid is for, and give only one for each; or say it of none."
        )
    return dict(pairs)


def _with_block_means(problem: Problem, given: Value) -> Problem:
    """A block is a patch of touching cells that have one value."""
    image, pairs = as_grid(problem.images[0]), with_categories(given)
    fields, blocks = NodeFields(image, problem.geometry), list[Constraint]()
    for number, (category, field) in enumerate(pairs):
        if category is None and len(pairs) == len(image.categories):
            category = image.categories[number]
        means = fields.values(checked_field(field, "The grid of block means"), "The grid of block means")
        if len(distinct := np.unique(means[~np.isnan(means)])) > MOST_BLOCKS or not len(distinct):
            raise InputError(
                f"The grid of block means has {len(distinct):,} different values on the grid. Give 1 to "
                f"{MOST_BLOCKS:,} blocks, each with one value, and no value between them."
            )
        for mean in distinct:
            patches, _ = ndimage.label((means == mean).reshape(problem.geometry.shape))
            for (nodes,) in ndimage.value_indices(patches.ravel(), ignore_value=0).values():
                cells = Samples(coordinates_of(problem.geometry, nodes), np.ones(len(nodes)))
                blocks.append(BlockMean(cells, mean, category=category))
    return with_constraints(problem._replace(notes=(*problem.notes, *fields.notes)), *blocks)


def _with_connections(problem: Problem, given: Value) -> Problem:
    groups = []
    for category, table in with_categories(given):
        points = as_samples(table)
        if category is not None:
            groups.append(Connected(points, category))
            continue
        if np.isnan(points.values).any():
            raise InputError(
                "The points to connect do not say their category. Give it, or a column of codes."
            )
        points = in_codes_of(points, [as_grid(problem.images[0])], "the points to connect")
        for code in np.unique(points.values):
            groups.append(Connected(take(points, points.values == code), code))
    return with_constraints(problem, *groups)


def _adding(make: Callable[[Value], Constraint]) -> Callable[[Problem, Value], Problem]:
    return lambda problem, given: with_constraints(problem, make(given))


CONSTRAINTS = Input(
    "constraints",
    "Constraints",
    "A list of `LocalProportions`, `Bounds`, `BlockMean` and `Connected`.",
    lambda problem, given: with_constraints(problem, *listed_constraints(given)),
    several=True,
    from_files=False,
)
LOCAL_PROPORTIONS = Input(
    "local_proportions",
    "Local proportions",
    "Grids or points, with the share that each category should have around each place, in code order.",
    _adding(lambda given: LocalProportions(_by_category(given))),
    suits=lambda kind: honours(kind, "LocalProportions"),
    several=True,
    points=True,
    by_category=True,
    continuous=True,
)
LOWER_BOUND = Input(
    "lower_bound",
    "Lower bound",
    "A grid or points, with the least value that each node may have.",
    _adding(lambda given: Bounds(low=given)),
    suits=lambda kind: honours(kind, "Bounds"),
    points=True,
    continuous=True,
)
UPPER_BOUND = Input(
    "upper_bound",
    "Upper bound",
    "A grid or points, with the greatest value that each node may have.",
    _adding(lambda given: Bounds(high=given)),
    suits=lambda kind: honours(kind, "Bounds"),
    points=True,
    continuous=True,
)
ALLOWED = Input(
    "allowed",
    "Allowed places",
    "Grids or points for each category in code order, which are 0 where it may not occur.",
    _adding(lambda given: Bounds(allowed=_by_category(given))),
    suits=lambda kind: honours(kind, "Bounds"),
    several=True,
    points=True,
    by_category=True,
)
BLOCK_MEANS = Input(
    "block_means",
    "Block means",
    "A grid in which each patch of one value is a block with that mean, or that share of a category.",
    _with_block_means,
    suits=lambda kind: honours(kind, "BlockMean"),
    several=True,
    by_category=True,
    continuous=True,
)
CONNECTIONS = Input(
    "connections",
    "Points to connect",
    "Points with a category; those of one category in one table lie in one body.",
    _with_connections,
    several=True,
    points=True,
    by_category=True,
    places=True,
)
