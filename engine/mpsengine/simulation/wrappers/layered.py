"""Any simulator's realizations, made in stratigraphic coordinates and then restored."""

from typing import TypeVar

import numpy as np

from mpsengine.core.method import Method, Snapshot, declarations
from mpsengine.data.space.geometry import on_grid
from mpsengine.runtime.threads import Headway, Task
from mpsengine.simulation.plans import Plan, Realization
from mpsengine.site.domain.demands import Demands, FlatGrid
from mpsengine.site.domain.domain import Domain, Variable
from mpsengine.site.domain.hard_data import with_samples
from mpsengine.site.fields import Fields, LocalRange

Kind = TypeVar("Kind", bound=Method)


def flattened(method: Snapshot[Kind], domain: Domain) -> tuple[Snapshot[Kind], Domain]:
    """Carry every input over to the flat grid. Nodes beyond the horizons are not simulated."""
    assert domain.layers is not None
    flat, stand_ins = domain.layers.geometry, _stand_ins(domain.layers, domain.wanted)
    wanted = stand_ins >= 0
    fields = {
        name: tuple(
            on_grid(end, domain.geometry, f"The field of {name}")[stand_ins].reshape(flat.shape)
            if np.ndim(end)
            else end
            for end in method.settings[name]
        )
        for name, declared in declarations(method.kind).items()
        if isinstance(declared, Fields | LocalRange) and method.settings[name] is not None
    }
    parts = domain.parts
    if parts is not None and parts.chances is not None:
        parts = parts._replace(chances=parts.chances[stand_ins])
    variables = tuple(_flat_variable(each, domain, stand_ins) for each in domain.variables)
    demands = _flat_demands(domain.demands, domain.layers, stand_ins)
    return method.changed(**fields), Domain(variables, flat, wanted, domain.warnings, demands, parts)


class LayeredPlan:
    """Each sample keeps its own node, even where several lie in one layer."""

    def __init__(self, plan: Plan, domain: Domain) -> None:
        assert domain.layers is not None
        self._plan, self._domain, self._nodes = plan, domain, domain.layers.flat_nodes

    def realize(self, number: int) -> Task[Realization]:
        task = self._plan.realize(number)
        try:
            while True:
                yield self._restored(next(task))
        except StopIteration as end:
            made: Realization = end.value
        values, copied = made.values[:, self._nodes], self._domain.wanted.copy()
        for row, variable in zip(values, self._domain.variables, strict=True):
            row[variable.migration.nodes] = variable.migration.values
        values[:, ~copied] = np.nan
        copied[self._domain.variables[0].migration.nodes] = False
        source, step = (
            np.where(copied, each[self._nodes], np.int32(-1)) for each in (made.source, made.step)
        )
        return made._replace(values=values, source=source, step=step)

    def _restored(self, headway: Headway) -> Headway:
        """Give a headway whose sketch is of the true grid."""
        if (flat_sketch := headway.sketch) is None:
            return headway
        return Headway(
            headway.share, lambda: np.where(self._domain.wanted, flat_sketch()[self._nodes], np.nan)
        )


def _stand_ins(layers: FlatGrid, wanted: np.ndarray) -> np.ndarray:
    """For each flat node, a wanted true node whose inputs it takes, or -1."""
    nodes = np.full(layers.geometry.nodes, -1)
    nodes[layers.flat_nodes[wanted]] = np.flatnonzero(wanted)
    return np.where((layers.true_nodes >= 0) & wanted[layers.true_nodes], layers.true_nodes, nodes)


def _flat_variable(variable: Variable, domain: Domain, stand_ins: np.ndarray) -> Variable:
    """A sample holds in every layer whose centre is in its cell, and in the one that holds its own."""
    assert domain.layers is not None
    known, migration = np.full(domain.geometry.nodes + 1, np.nan), variable.migration
    known[migration.nodes] = migration.values
    values, homes = known[stand_ins], domain.layers.flat_nodes[migration.nodes]
    free = (homes >= 0) & np.isnan(values[homes])
    values[homes[free]] = migration.values[free]
    measured = variable.measured and _flat_variable(variable.measured, domain, stand_ins)
    return with_samples(variable, domain.layers.geometry, values)._replace(measured=measured)


def _flat_demands(demands: Demands, layers: FlatGrid, stand_ins: np.ndarray) -> Demands:
    """A layer keeps the bounds of every true node that takes its value."""
    inside = layers.flat_nodes >= 0

    def tightest(bounds: np.ndarray | None, tighten: np.ufunc) -> np.ndarray | None:
        if bounds is None:
            return None
        flat = bounds[stand_ins]
        tighten.at(flat, layers.flat_nodes[inside], bounds[inside])
        return flat

    allowed = tightest(demands.allowed, np.logical_and)
    return Demands(
        shares=None if demands.shares is None else demands.shares[stand_ins],
        reach=demands.reach,
        low=tightest(demands.low, np.fmax),
        high=tightest(demands.high, np.fmin),
        allowed=None if allowed is None else allowed | ~allowed.any(axis=1, keepdims=True),
        # A layer counts once for each true node that shows it.
        blocks=tuple(each._replace(nodes=layers.flat_nodes[each.nodes]) for each in demands.blocks),
    )
