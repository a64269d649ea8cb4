"""Collects a run's realizations into an ensemble, and reviews what they reached."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from mpsengine.core.arrays import frozen
from mpsengine.core.method import Method, Settings, Snapshot
from mpsengine.core.parameters import Value
from mpsengine.data.ensembles.ensemble import Ensemble, copied_share
from mpsengine.data.ensembles.rows import NO_CODE, Index, Row, Rows, coded
from mpsengine.simulation.plans import Realization, SimulatorTraits
from mpsengine.simulation.steering.audit import ProportionAudit
from mpsengine.simulation.steering.constraint_report import ConstraintReport
from mpsengine.site.domain.domain import Domain, Variable
from mpsengine.site.domain.image_levels import image_levels

MOST_TRACED_NODES = 1_000_000  # Over all realizations. Their sources and steps take 8 MB.
Remake: TypeAlias = Callable[[int], Mapping[str, np.ndarray]]  # Gives a realization's source and step.


class Review:
    """What a user should know of a run, beyond what its inputs alone show."""

    def __init__(self, traits: SimulatorTraits, domain: Domain, settings: Settings) -> None:
        self._audit, self._notes = ProportionAudit(domain, settings), list[str]()
        self._constraints = ConstraintReport(domain)
        is_steered = len(domain.variables) > 1 or settings["envelope"] or settings.get("soft") is not None
        if traits.needs_image and not (is_steered or domain.is_steered):
            self._notes += filter(None, [image_levels([domain.variables[0].image]).rim_warning])

    def seen(self, realization: Realization) -> Realization:
        met = self.recalled(realization.values[0], realization.notes)
        return realization._replace(report={**realization.report, **met})

    def recalled(self, values: np.ndarray, notes: Sequence[str]) -> dict[str, float]:
        """Count in a realization, which an earlier run may have made."""
        self._audit.add(values)
        self._notes += [note for note in notes if note not in self._notes]
        return self._constraints.add(values)

    def warnings(self) -> list[str]:
        return [*self._notes, *self._audit.warnings(), *self._constraints.warnings()]


@dataclass(frozen=True)
class RemadeRow:
    """The sources or steps of a realization, which is simulated again if they are ever read."""

    remake: Remake
    number: int
    name: str
    shape: tuple[int, ...]
    copying: float

    def read(self, index: Index) -> np.ndarray:
        row = self.remake(self.number)[self.name].astype(np.int32).reshape(self.shape)
        return frozen(row[index])


class Store:
    """Holds realizations. The ensembles of those so far share their memory.

    Given a way to `remake` a realization, it keeps only the first few sources and steps.
    """

    def __init__(self, method: Snapshot[Method], domain: Domain, remake: Remake | None = None) -> None:
        self._method, self._domain, self._remake = method, domain, remake
        self._fields = list(map(variable_fields, domain.variables))
        self._values: list[list[Row]] = [[] for _ in domain.variables]
        self._traces: dict[str, list[Row]] = {"source": [], "step": []}
        self._texts: dict[str, str] = {}
        self._numbers: dict[str, list[float]] = {}

    def add(self, realization: Realization) -> None:
        geometry, number = self._domain.geometry, len(self._values[0])
        for rows, values, own in zip(
            self._values, realization.values.reshape(-1, *geometry.shape), self._fields, strict=True
        ):
            row = coded(values, own["codes"])
            rows.append(frozen(np.array(row, float)) if row is values else row)
        is_spared = (number + 1) * geometry.nodes > MOST_TRACED_NODES
        image = self._domain.variables[0].image.geometry
        copying = copied_share(realization.source.reshape(geometry.shape), image) if is_spared else 0
        for name, rows in self._traces.items():
            if (trace := getattr(realization, name)).max() < 0:
                rows.append(np.broadcast_to(np.int32(-1), geometry.shape))
            elif is_spared and self._remake:
                rows.append(RemadeRow(self._remake, number, name, geometry.shape, copying))
            else:
                rows.append(frozen(trace.astype(np.int32).reshape(geometry.shape)))
        for name, value in realization.report.items():
            numbers = self._numbers.setdefault(name, [])
            if isinstance(value, str):
                self._texts[name] = value
            else:
                numbers.append(value)

    def ensemble(self, seconds: float, findings: Sequence[str]) -> Ensemble:
        shape = self._domain.geometry.shape

        def of_variable(number: int, auxiliary: Sequence[Ensemble] = ()) -> Ensemble:
            own = dict(self._fields[number])
            arrays = {name: Rows(rows.copy(), shape) for name, rows in self._traces.items()}
            own |= arrays | {"values": Rows(self._values[number].copy(), shape, own.pop("codes"))}
            return Ensemble(
                geometry=self._domain.geometry,
                **own,
                auxiliary=tuple(auxiliary),
                warnings=(*self._domain.warnings, *findings),
                settings=self._method.settings,
                seconds=seconds,
                report={name: self._texts.get(name, tuple(each)) for name, each in self._numbers.items()},
                simulator=self._method.kind.__name__,
            )

        return of_variable(0, [of_variable(number) for number in range(1, len(self._values))])


def variable_fields(variable: Variable) -> dict[str, Value]:
    """Give its fields in an `Ensemble`, and the `codes` that its bytes stand for, or None."""
    image, migration, usable, *_ = variable
    codes = np.union1d(image.categories, migration.values[~usable]) if image.categorical else np.zeros(0)
    return {
        "image": image,
        "migration": migration,
        "unknown_samples": int(np.count_nonzero(~usable)),
        "masked_samples": variable.masked,
        "codes": codes if 0 < len(codes) < NO_CODE else None,
    }
