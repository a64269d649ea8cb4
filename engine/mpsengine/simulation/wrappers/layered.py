"""Any simulator's realizations, made in stratigraphic coordinates and then restored."""

import numpy as np

from mpsengine.core.method import Snapshot
from mpsengine.runtime.threads import Headway, Task
from mpsengine.simulation.plans import Plan, Planner, Realization
from mpsengine.simulation.suiting import with_fields_at
from mpsengine.site.domain.demands import Demands, FlatGrid
from mpsengine.site.domain.domain import Domain, Variable
from mpsengine.site.domain.hard_data import with_node_samples


def flattened(method: Snapshot[Planner], domain: Domain) -> tuple[Snapshot[Planner], Domain]:
    """Carry every input over to the flat grid. Nodes beyond the horizons are not simulated."""
    layers = domain.layers
    assert layers is not None
    stand_ins = _stand_ins(layers, domain.wanted)
    return with_fields_at(method, domain.geometry, stand_ins, layers.geometry), flat_domain(domain)


def flat_domain(domain: Domain) -> Domain:
    layers = domain.layers
    assert layers is not None
    stand_ins = _stand_ins(layers, domain.wanted)
    parts = domain.parts
    if parts is not None and parts.chances is not None:
        parts = parts._replace(chances=parts.chances[stand_ins])
    return Domain(
        variables=tuple(_flat_variable(variable, layers, stand_ins) for variable in domain.variables),
        geometry=layers.geometry,
        wanted=stand_ins >= 0,
        warnings=domain.warnings,
        demands=_flat_demands(domain.demands, layers, stand_ins),
        parts=parts,
        scenarios=domain.scenarios,
    )


class LayeredPlan:
    """Restores the realizations of a plan on the flat grid to the true grid.

    Each sample keeps its own node, even where several lie in one layer.
    """

    def __init__(self, plan: Plan, domain: Domain) -> None:
        assert domain.layers is not None
        self._plan = plan
        self._domain = domain
        self._flat_nodes = domain.layers.flat_nodes

    def realize(self, number: int) -> Task[Realization]:
        task = self._plan.realize(number)
        try:
            while True:
                yield self._restored_headway(next(task))
        except StopIteration as end:
            flat: Realization = end.value
        values = flat.values[:, self._flat_nodes]
        for row, variable in zip(values, self._domain.variables, strict=True):
            row[variable.migration.nodes] = variable.migration.values
        values[:, ~self._domain.wanted] = np.nan
        is_simulated = self._domain.wanted.copy()
        is_simulated[self._domain.variables[0].migration.nodes] = False
        return flat._replace(
            values=values,
            source=np.where(is_simulated, flat.source[self._flat_nodes], np.int32(-1)),
            step=np.where(is_simulated, flat.step[self._flat_nodes], np.int32(-1)),
        )

    def _restored_headway(self, headway: Headway) -> Headway:
        """Give a headway whose sketch is of the true grid."""
        flat_sketch = headway.sketch
        if flat_sketch is None:
            return headway

        def true_sketch() -> np.ndarray:
            return np.where(self._domain.wanted, flat_sketch()[self._flat_nodes], np.nan)

        return Headway(headway.share, true_sketch)


def _stand_ins(layers: FlatGrid, wanted: np.ndarray) -> np.ndarray:
    """Find for each flat node a wanted true node whose inputs it takes, or -1.

    That is the true node that holds its centre if it is wanted, and otherwise any that shows its value.
    """
    shown_at = np.full(layers.geometry.nodes, -1)
    shown_at[layers.flat_nodes[wanted]] = np.flatnonzero(wanted)
    has_wanted_centre = (layers.true_nodes >= 0) & wanted[layers.true_nodes]
    return np.where(has_wanted_centre, layers.true_nodes, shown_at)


def _flat_variable(variable: Variable, layers: FlatGrid, stand_ins: np.ndarray) -> Variable:
    """Carry a variable's samples over to the flat grid.

    A sample holds in every layer whose centre is in its cell, and in the one that holds its own centre.
    """
    migration = variable.migration
    true_values = np.full(len(layers.flat_nodes) + 1, np.nan)  # The last is for a stand-in of -1.
    true_values[migration.nodes] = migration.values
    flat_values = true_values[stand_ins]
    homes = layers.flat_nodes[migration.nodes]
    is_free = (homes >= 0) & np.isnan(flat_values[homes])
    flat_values[homes[is_free]] = migration.values[is_free]
    flat_variable = with_node_samples(variable, layers.geometry, flat_values)
    if variable.measured is None:
        return flat_variable
    return flat_variable._replace(measured=_flat_variable(variable.measured, layers, stand_ins))


def _flat_demands(demands: Demands, layers: FlatGrid, stand_ins: np.ndarray) -> Demands:
    """Carry the constraints over. A flat node keeps the bounds of every true node that takes its value."""
    inside = layers.flat_nodes >= 0

    def tightest(bounds: np.ndarray | None, tighten: np.ufunc) -> np.ndarray | None:
        if bounds is None:
            return None
        flat_bounds = bounds[stand_ins]
        tighten.at(flat_bounds, layers.flat_nodes[inside], bounds[inside])
        return flat_bounds

    allowed = tightest(demands.allowed, np.logical_and)
    if allowed is not None:  # Where the true nodes agree on no category, any will do.
        allowed |= ~allowed.any(axis=1, keepdims=True)
    return Demands(
        shares=None if demands.shares is None else demands.shares[stand_ins],
        reach=demands.reach,
        low=tightest(demands.low, np.fmax),
        high=tightest(demands.high, np.fmin),
        allowed=allowed,
        states_bounds=demands.states_bounds,
        # A layer counts once for each true node that shows it.
        blocks=tuple(block._replace(nodes=layers.flat_nodes[block.nodes]) for block in demands.blocks),
    )
