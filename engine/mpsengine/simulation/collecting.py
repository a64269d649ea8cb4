"""Collects a run's realizations into an ensemble, and reviews what they reached."""

from collections.abc import Sequence

import numpy as np

from mpsengine.conditioning.audit import ProportionAudit
from mpsengine.conditioning.constraint_report import ConstraintReport
from mpsengine.conditioning.domain import Domain
from mpsengine.conditioning.image_levels import image_levels
from mpsengine.core.arrays import frozen
from mpsengine.core.method import Method, Settings, Snapshot
from mpsengine.data.ensemble import Ensemble
from mpsengine.simulation.plans import Realization, SimulatorTraits


class Review:
    """What a user should know of a run, beyond what its inputs alone show."""

    def __init__(self, traits: SimulatorTraits, domain: Domain, settings: Settings) -> None:
        self._audit, self._notes = ProportionAudit(domain, settings), list[str]()
        self._constraints = ConstraintReport(domain)
        is_steered = len(domain.variables) > 1 or settings["envelope"] or settings.get("soft") is not None
        if traits.needs_image and not (is_steered or domain.is_steered):
            self._notes += filter(None, [image_levels([domain.variables[0].image]).rim_warning])

    def seen(self, realization: Realization) -> Realization:
        self._audit.add(realization.values[0])
        self._notes += [note for note in realization.notes if note not in self._notes]
        met = self._constraints.add(realization.values[0])
        return realization._replace(report={**realization.report, **met})

    def warnings(self) -> list[str]:
        return [*self._notes, *self._audit.warnings(), *self._constraints.warnings()]


class Store:
    """Holds realizations. An ensemble of those so far shares their memory."""

    def __init__(self, method: Snapshot[Method], domain: Domain) -> None:
        self._method, self._domain, self._count = method, domain, 0
        shape = (method.settings["realizations"], *domain.geometry.shape)
        self._values = np.empty((len(domain.variables), *shape))
        self._source, self._step = np.empty(shape, np.int32), np.empty(shape, np.int32)
        self._texts: dict[str, str] = {}
        self._numbers: dict[str, list[float]] = {}
        self._unknown = [int(np.count_nonzero(~each.usable)) for each in domain.variables]

    def add(self, realization: Realization) -> None:
        shape = self._domain.geometry.shape
        self._values[:, self._count] = realization.values.reshape(-1, *shape)
        self._source[self._count] = realization.source.reshape(shape)
        self._step[self._count] = realization.step.reshape(shape)
        for name, value in realization.report.items():
            numbers = self._numbers.setdefault(name, [])
            if isinstance(value, str):
                self._texts[name] = value
            else:
                numbers.append(value)
        self._count += 1

    def ensemble(self, seconds: float, findings: Sequence[str]) -> Ensemble:
        def of_variable(number: int, auxiliary: Sequence[Ensemble] = ()) -> Ensemble:
            variable = self._domain.variables[number]
            return Ensemble(
                values=frozen(self._values[number, : self._count]),
                source=frozen(self._source[: self._count]),
                step=frozen(self._step[: self._count]),
                geometry=self._domain.geometry,
                image=variable.image,
                migration=variable.migration,
                unknown_samples=self._unknown[number],
                masked_samples=variable.masked,
                auxiliary=tuple(auxiliary),
                warnings=(*self._domain.warnings, *findings),
                settings=self._method.settings,
                seconds=seconds,
                report={name: self._texts.get(name, tuple(each)) for name, each in self._numbers.items()},
                simulator=self._method.kind.__name__,
            )

        return of_variable(0, [of_variable(number) for number in range(1, len(self._values))])
