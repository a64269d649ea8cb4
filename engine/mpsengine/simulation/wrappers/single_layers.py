"""Cuts a simulation's settings and domain into those of single layers."""

import numpy as np

from mpsengine.core.method import Snapshot
from mpsengine.data.space.geometry import Geometry
from mpsengine.simulation.plans import Planner
from mpsengine.simulation.steering.classes import classed_variable
from mpsengine.simulation.steering.proportions import states_target
from mpsengine.simulation.steering.targets import StatedTargets, target_proportions
from mpsengine.simulation.suiting import with_fields_at
from mpsengine.site.domain.domain import Domain, Variable
from mpsengine.site.domain.hard_data import LoneVariable, with_node_samples

LEAST_PART = 0.05  # Of a rock's share of the volume, that each layer is to have.


class Layers:
    """Each is cut when it is asked for, at a cost that does not grow with the others."""

    def __init__(self, method: Snapshot[Planner], domain: Domain) -> None:
        self._method = method
        self._domain = domain
        nx, ny, _ = domain.geometry.size
        self._geometry = Geometry((nx, ny), spacing=domain.geometry.spacing)
        # A single layer could not tell what all the samples say of the proportions, or of their trend.
        self._targets = None
        stated = StatedTargets.of(method.settings)
        if states_target(stated) and domain.drawn_shares is None:
            edges = method.settings.get("class_edges")
            self._targets = target_proportions(classed_variable(domain, stated.proportions, edges), stated)
        self._drawn_shares = None if domain.drawn_shares is None else _by_layer(domain.drawn_shares, domain)

    def at(self, z: int) -> tuple[Snapshot[Planner], Domain]:
        domain = self._domain
        nodes = self._nodes_of(z)
        method = with_fields_at(self._method, domain.geometry, nodes, self._geometry)
        if self._targets is not None:
            shares = self._targets[z if len(self._targets) > 1 else 0]
            method = method.changed(proportions=tuple(shares.tolist()), trend="none")

        def cut(values: np.ndarray | None) -> np.ndarray | None:
            return None if values is None else values[nodes]

        demands = domain.demands
        return method, Domain(
            variables=tuple(self._cut_variable(variable, nodes) for variable in domain.variables),
            geometry=self._geometry,
            wanted=domain.wanted[nodes],
            demands=demands._replace(
                shares=cut(demands.shares),
                low=cut(demands.low),
                high=cut(demands.high),
                allowed=cut(demands.allowed),
                groups=(),
            ),
            parts=None if domain.parts is None else domain.parts._replace(chances=cut(domain.parts.chances)),
            drawn_shares=None if self._drawn_shares is None else self._drawn_shares[z],
        )

    def sampled_nodes(self, z: int) -> np.ndarray:
        return self._cut_variable(self._domain.variables[0], self._nodes_of(z)).migration.nodes

    def _nodes_of(self, z: int) -> slice:
        return slice(z * self._geometry.nodes, (z + 1) * self._geometry.nodes)

    def _cut_variable(self, variable: Variable, nodes: slice) -> Variable:
        migration = variable.migration
        inside = slice(*migration.nodes.searchsorted([nodes.start, nodes.stop]))
        values = np.full(self._geometry.nodes, np.nan)
        values[migration.nodes[inside] - nodes.start] = migration.values[inside]
        measured = None if variable.measured is None else self._cut_variable(variable.measured, nodes)
        return with_node_samples(variable._replace(measured=measured, masked=0), self._geometry, values)


def _by_layer(shares: np.ndarray, domain: Domain) -> np.ndarray:
    """Let each layer stray from a volume's shares as its samples do, as far as that is more than chance."""
    variable = LoneVariable(domain).measured
    nx, ny, nz = domain.geometry.size
    counts = np.zeros((nz, len(shares)))
    np.add.at(counts, (variable.nodes // (nx * ny), variable.numbers), 1)
    sampled = np.maximum(counts.sum(axis=1, keepdims=True), 1)
    overall = counts.sum(axis=0) / counts.sum()
    strays = (counts - overall * counts.sum(axis=1, keepdims=True)) / sampled
    by_chance = (overall * (1 - overall)).sum() / sampled
    between_layers = max(
        np.average((strays**2).sum(axis=1, keepdims=True) - by_chance, weights=sampled), 1e-9
    )
    by_layer = np.maximum(
        shares + strays * between_layers / (between_layers + by_chance), LEAST_PART * shares
    )
    return np.asarray(by_layer / by_layer.sum(axis=1, keepdims=True))
