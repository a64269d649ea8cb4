"""Collects a run's realizations into an ensemble, and reviews what they reached."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias, TypedDict, cast

import numpy as np

from mpsengine.core.arrays import frozen
from mpsengine.core.method import Method, Settings, Snapshot
from mpsengine.data.ensembles.ensemble import Ensemble, copied_share
from mpsengine.data.ensembles.rows import NO_CODE, Index, Row, Rows, as_code_bytes
from mpsengine.data.grid import Grid
from mpsengine.data.migration import Migration
from mpsengine.simulation.plans import Realization, SimulatorTraits
from mpsengine.simulation.steering.audit import ProportionAudit
from mpsengine.simulation.steering.constraint_report import ConstraintReport
from mpsengine.site.domain.domain import Domain, Variable
from mpsengine.site.domain.image_levels import image_levels

MOST_TRACED_NODES = 1_000_000  # Over all realizations. Their sources and steps take 8 MB.
Traces: TypeAlias = dict[str, np.ndarray]  # A realization's "source" and "step".
Remake: TypeAlias = Callable[[int], Traces]  # Simulates a realization again, by its number.


class Review:
    """What a user should know of a run, beyond what its inputs alone show."""

    def __init__(self, traits: SimulatorTraits, domain: Domain, settings: Settings) -> None:
        self._audit = ProportionAudit(domain, settings)
        self._constraints = ConstraintReport(domain)
        self._notes: list[str] = []
        # An image's middle may differ from its rim if something says where each pattern belongs.
        is_steered = (
            domain.is_steered
            or len(domain.variables) > 1
            or settings.get("envelope", 0) > 0
            or settings.get("soft") is not None
        )
        if traits.needs_image and not is_steered and domain.scenarios is None:
            rim_warning = image_levels([domain.variables[0].image]).rim_warning
            if rim_warning:
                self._notes.append(rim_warning)

    def reviewed(self, realization: Realization) -> Realization:
        """Count in a new realization, and add to its report how well it meets the constraints."""
        figures = self.count_in(realization.values[0], realization.notes)
        return realization._replace(report={**realization.report, **figures})

    def count_in(self, values: np.ndarray, notes: Sequence[str]) -> dict[str, float]:
        """Count in a realization, which an earlier run may have made. Give the figures of its constraints."""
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
    name: str  # "source" or "step"
    shape: tuple[int, ...]
    copying: float  # It is kept, so that `Ensemble.copying` need not read the sources.

    def read(self, index: Index) -> np.ndarray:
        row = self.remake(self.number)[self.name].astype(np.int32).reshape(self.shape)
        return frozen(row[index])


class EnsembleBuilder:
    """Holds realizations in memory as they come. The ensembles of those so far share that memory.

    Given a way to `remake` a realization, it keeps only the first few sources and steps.
    """

    def __init__(self, method: Snapshot[Method], domain: Domain, remake: Remake | None = None) -> None:
        self._method = method
        self._domain = domain
        self._remake = remake
        self._fields = [variable_fields(variable) for variable in domain.variables]
        self._codes = [byte_codes(variable) for variable in domain.variables]
        self._values: list[list[Row]] = [[] for _ in domain.variables]
        self._traces: dict[str, list[Row]] = {"source": [], "step": []}
        self._report_texts: dict[str, str] = {}
        self._report_numbers: dict[str, list[float]] = {}  # It lists the texts' names too, for their order.

    def add(self, realization: Realization) -> None:
        self._add_values(realization)
        self._add_traces(realization)
        for name, figure in realization.report.items():
            numbers = self._report_numbers.setdefault(name, [])
            if isinstance(figure, str):
                self._report_texts[name] = figure
            else:
                numbers.append(figure)

    def ensemble(self, seconds: float, findings: Sequence[str]) -> Ensemble:
        """Give the ensemble of the realizations so far. Those that are added later do not change it."""

        def of_variable(number: int, auxiliary: tuple[Ensemble, ...]) -> Ensemble:
            return Ensemble(
                values=self._array(self._values[number], self._codes[number]),
                source=self._array(self._traces["source"]),
                step=self._array(self._traces["step"]),
                geometry=self._domain.geometry,
                **self._fields[number],
                auxiliary=auxiliary,
                warnings=(*self._domain.warnings, *findings),
                settings=self._method.settings,
                seconds=seconds,
                report=self._report(),
                simulator=self._method.kind.__name__,
            )

        auxiliary = tuple(of_variable(number, ()) for number in range(1, len(self._values)))
        return of_variable(0, auxiliary)

    def _add_values(self, realization: Realization) -> None:
        grids = realization.values.reshape(-1, *self._domain.geometry.shape)
        for rows, values, codes in zip(self._values, grids, self._codes, strict=True):
            row = as_code_bytes(values, codes)
            if row is values:  # They do not fit in bytes, and are still the plan's own array.
                row = frozen(np.array(values, float))
            rows.append(row)

    def _add_traces(self, realization: Realization) -> None:
        geometry = self._domain.geometry
        number = len(self._traces["source"])
        is_past_limit = (number + 1) * geometry.nodes > MOST_TRACED_NODES
        remake = self._remake if is_past_limit else None
        copying = 0.0
        if remake is not None:
            image = self._domain.variables[0].image
            copying = copied_share(realization.source.reshape(geometry.shape), image.geometry)
        for name, trace in traces_of(realization).items():
            row: Row
            if trace.max() < 0:  # The simulator has none, which takes no memory to say.
                row = np.broadcast_to(np.int32(-1), geometry.shape)
            elif remake is not None:
                row = RemadeRow(remake, number, name, geometry.shape, copying)
            else:
                row = frozen(trace.astype(np.int32).reshape(geometry.shape))
            self._traces[name].append(row)

    def _array(self, rows: list[Row], codes: np.ndarray | None = None) -> np.ndarray:
        """Give rows in the form that an `Ensemble` takes for an array, and joins when that is read."""
        return cast(np.ndarray, Rows(rows.copy(), self._domain.geometry.shape, codes))

    def _report(self) -> dict[str, str | tuple[float, ...]]:
        return {
            name: self._report_texts.get(name, tuple(numbers))
            for name, numbers in self._report_numbers.items()
        }


class VariableFields(TypedDict):
    """The fields of an `Ensemble` that differ between its variables, apart from their values."""

    image: Grid
    migration: Migration
    unknown_samples: int
    masked_samples: int


def variable_fields(variable: Variable) -> VariableFields:
    return VariableFields(
        image=variable.image,
        migration=variable.migration,
        unknown_samples=int(np.count_nonzero(~variable.usable)),
        masked_samples=variable.masked,
    )


def byte_codes(variable: Variable) -> np.ndarray | None:
    """List the codes that a variable's realizations can hold, or give None if a byte cannot number them."""
    if not variable.image.categorical:
        return None
    codes = np.union1d(variable.image.categories, variable.migration.values[~variable.usable])
    return codes if 0 < len(codes) < NO_CODE else None


def traces_of(realization: Realization) -> Traces:
    return {"source": realization.source, "step": realization.step}
