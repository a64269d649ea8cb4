"""Lays all the constraints on the grid, each checked against those before it. Connections come last."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import ndimage

from mpsengine.core.errors import InputError
from mpsengine.data.migration import migrate, off_grid_text
from mpsengine.data.samples import Samples
from mpsengine.data.space.geometry import Geometry
from mpsengine.site.domain.demands import ConnectedNodes, Demands
from mpsengine.site.domain.domain import Domain
from mpsengine.site.domain.hard_data import EMPTY
from mpsengine.site.domain.node_fields import DomainFields
from mpsengine.site.domain.placing_blocks import placed_block
from mpsengine.site.domain.placing_bounds import with_bounds, with_bounds_settled
from mpsengine.site.domain.placing_shares import with_shares
from mpsengine.site.statements.constraints import BlockMean, Bounds, Connected, Constraint, LocalProportions
from mpsengine.site.statements.statement import point_text


def constrained(domain: Domain, constraints: Sequence[Constraint]) -> Domain:
    """Give a domain its demands, and refuse constraints that contradict each other or the samples."""
    if not constraints and not domain.is_surveyed:
        return domain
    if len(domain.variables[0].image.categories) >= EMPTY:
        raise InputError(f"Constraints take an image of under {EMPTY} categories. Merge some.")
    fields = DomainFields(domain)
    demands = domain.demands
    for constraint in constraints:
        if isinstance(constraint, LocalProportions):
            demands = with_shares(demands, constraint, fields)
        elif isinstance(constraint, Bounds):
            demands = with_bounds(demands, constraint, fields)._replace(states_bounds=True)
    demands = with_bounds_settled(demands, fields)

    block_means = [constraint for constraint in constraints if isinstance(constraint, BlockMean)]
    blocks = tuple(placed_block(block_mean, demands, fields) for block_mean in block_means)
    connections = [constraint for constraint in constraints if isinstance(constraint, Connected)]
    groups = _placed_connections(connections, demands, fields)
    return replace(domain, demands=demands._replace(blocks=blocks, groups=groups))


def bodies_of(inside: np.ndarray, corners: bool) -> np.ndarray:
    """Number the bodies of a [z, y, x] array of truth values from 1, and give them flat."""
    bodies, _ = ndimage.label(inside, np.ones((3, 3, 3)) if corners else None)
    return np.asarray(bodies.ravel())


def passable(rock: np.ndarray, domain: Domain, demands: Demands, code: float) -> np.ndarray:
    """Say at which nodes a category may lie, given the `rock` that is settled, with NaN elsewhere."""
    is_open = np.isnan(rock)
    if demands.allowed is not None:
        number = domain.variables[0].image.categories.searchsorted(code)
        is_open &= demands.allowed[:, number]
    return np.asarray(domain.wanted & ((rock == code) | is_open))


def _placed_connections(
    connections: Sequence[Connected], demands: Demands, fields: DomainFields
) -> tuple[ConnectedNodes, ...]:
    """Find the nodes of each connection, and check that they can have its rock and be joined."""
    groups = []
    rock = fields.sampled.copy()  # Each connection settles its nodes, as samples do.
    for connection in connections:
        code = float(fields.categories("Connections")[fields.category_number(connection.category)])
        group = ConnectedNodes(_nodes_to_connect(connection, fields.geometry), code, connection.corners)
        _check_nodes(group, rock, demands, fields)
        rock[group.nodes] = code
        groups.append(group)
    for group in groups:
        _check_way(group, rock, demands, fields)
    return tuple(groups)


def _nodes_to_connect(connection: Connected, geometry: Geometry) -> np.ndarray:
    """Give the nodes that a connection's points lie in, each once and in the points' order."""
    points = Samples(connection.points, np.ones(len(connection.points)), crs=connection.crs)
    if not points.has_z and geometry.size[2] > 1:
        raise InputError("The points to connect have no z, but the grid is 3-D. Give each its z.")
    nodes = []
    for row, coordinates in enumerate(connection.points):
        point = points.take(slice(row, row + 1))
        migration = migrate(point, geometry)
        if not migration.migrated:
            grid_spans = off_grid_text(point, migration).partition("; ")[2]
            raise InputError(
                f"The point to connect at {point_text(coordinates)} is off the grid: {grid_spans}"
            )
        nodes.append(migration.nodes[0])
    return np.array(list(dict.fromkeys(nodes)))


def _check_nodes(group: ConnectedNodes, rock: np.ndarray, demands: Demands, fields: DomainFields) -> None:
    """Refuse a point to connect at which its category cannot lie."""
    blocked = group.nodes[~passable(rock, fields.domain, demands, group.code)[group.nodes]]
    if not blocked.size:
        return
    node = blocked[0]
    point = f"The point to connect at {fields.where(node)}"
    if not fields.domain.wanted[node]:
        raise InputError(f"{point} is outside the mask. Move it, or widen the mask.")
    if np.isnan(rock[node]):
        fault = "that is not allowed there"
    else:
        fault = f"the rock there is {fields.category_name(rock[node])}"
    raise InputError(
        f"{point} should be {fields.category_name(group.code)}, but {fault}. Correct one of them."
    )


def _check_way(group: ConnectedNodes, rock: np.ndarray, demands: Demands, fields: DomainFields) -> None:
    """Refuse points that no body of their category could join."""
    way = passable(rock, fields.domain, demands, group.code)
    if way.all():
        return
    bodies = bodies_of(way.reshape(fields.geometry.shape), group.corners)[group.nodes]
    cut_off = group.nodes[bodies != bodies[0]]
    if cut_off.size:
        raise InputError(
            f"The points to connect at {fields.where(group.nodes[0])} and {fields.where(cut_off[0])} are cut "
            "off from each other by the mask, the bounds or samples of other rock."
        )
