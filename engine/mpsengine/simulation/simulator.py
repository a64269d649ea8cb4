"""What all simulators share: conditioning, seeds, parallel realizations and the ensemble."""

import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np
import param

from mpsengine.conditioning.audit import ProportionAudit
from mpsengine.conditioning.domain import Domain, checked_domain
from mpsengine.conditioning.envelope import with_envelope
from mpsengine.conditioning.hard_data import EMPTY
from mpsengine.core.arrays import frozen
from mpsengine.core.errors import InputError, warn
from mpsengine.core.method import Method, Snapshot, settings_of
from mpsengine.core.provenance import noted, run_origin
from mpsengine.data.ensemble import Ensemble, realization_grid
from mpsengine.data.geometry import Geometry
from mpsengine.data.grid import Grid
from mpsengine.display.progress import with_progress_bar
from mpsengine.runtime.executors import in_order
from mpsengine.runtime.threads import Progress, Task, finish, run_tasks
from mpsengine.search.image_levels import image_levels
from mpsengine.simulation.cleaned_plan import CleanedPlan
from mpsengine.simulation.cleaning import NEEDS_CATEGORIES, passes


class Realization(NamedTuple):
    values: np.ndarray  # (variables, nodes)
    source: np.ndarray  # (nodes,)
    step: np.ndarray  # (nodes,)
    report: Mapping[str, float | str] = {}  # Numbers are its own; text holds for the whole ensemble.
    notes: tuple[str, ...] = ()  # What the user should be warned of.


class Sketched(float):
    """A share done, which a task may yield in place of a plain one.

    While the task is paused, `sketch()` gives the first variable's values so far, with NaN elsewhere.
    """

    sketch: Callable[[], np.ndarray]

    def __new__(cls, share: float, sketch: Callable[[], np.ndarray]) -> "Sketched":
        made = super().__new__(cls, min(share, 0.999))
        made.sketch = sketch
        return made


def time_share(walked: float, pasted: int) -> float:
    """The share of its time that a random path has taken, given the share walked and the nodes in a paste.

    Its first nodes are its slowest: their events are sparse, and none is filled yet. This fits measured runs.
    """
    return math.log1p(4 * pasted * walked) / math.log1p(4 * pasted)


class Plan(Protocol):
    """A simulation made ready. It can be pickled, and realization i depends on it and on i alone."""

    def realize(self, number: int) -> Task[Realization]: ...


class Simulator(Method):
    """The base of the methods that make realizations from a training image."""

    realizations: Any = param.Integer(
        default=1, bounds=(1, None), softbounds=(1, 50), label="Realizations", doc="How many to simulate."
    )
    seed: Any = param.Integer(
        default=0, bounds=(0, None), label="Seed", doc="Fixes the realizations, however many are asked for."
    )

    cleaning: Any = passes(0, "MAPS cleaning passes")
    envelope: Any = param.Integer(
        default=0,
        bounds=(0, None),
        softbounds=(0, 20),
        label="Envelope",
        doc="Grow the image's body by this many nodes, and keep all beyond as host rock; 0 is none.",
    )
    host: Any = param.Number(
        default=None, label="Host rock", doc="The envelope's category, by code; by default the most common."
    )

    _takes: ClassVar[tuple[str, ...]] = ("categorical", "continuous")
    _copies: ClassVar[bool] = False  # Whether each value has a source in the image.
    _takes_auxiliary: ClassVar[bool] = False
    _needs_image: ClassVar[bool] = True  # If not, the samples can stand in for it.
    _reason = ""

    @property
    def reason(self) -> str:
        """Why `recommend` chose this simulator, in a sentence. It is empty if the choice was yours."""
        return self._reason

    @with_progress_bar("Simulating")
    def run(
        self,
        image: Any,
        geometry: Geometry | None = None,
        samples: Any = None,
        mask: Any = None,
        *,
        progress: Progress | None = None,
        executor: Any = None,
    ) -> Ensemble:
        """Simulate.

        Parameters
        ----------
        image
            The training image, or a list of images of one size, one a variable.
        geometry
            The grid to fill. By default that of `mask` or `samples` if one is a `Grid`, or else the image's.
        samples
            Points, or a partly filled grid with NaN elsewhere. For several variables, a list with one
            entry each, which may be None. A wholly filled grid is an auxiliary variable that steers.
        mask
            True, or not 0, where values are wanted.
        progress
            Called with (done, total) now and then. An exception from it cancels the run.
        executor
            A Dask client or a `concurrent.futures` executor, to run one realization a task.
        """
        start, settings = time.perf_counter(), settings_of(self)
        count = settings["realizations"]
        domain = _reported(checked_domain(image, geometry, samples, mask, count, self._needs_image))
        plan = self._prepared(domain, settings)
        store = Store(type(self), domain, settings)
        for realization in realizations_of(plan, count, executor, progress):
            store.add(realization)
        ensemble = store.ensemble(time.perf_counter() - start)
        for message in ensemble.warnings[len(domain.warnings) :]:
            warn(message)
        inputs = {"image": image, "geometry": geometry, "samples": samples, "mask": mask}
        origin = run_origin(Snapshot(type(self), settings), inputs)
        return noted(ensemble, origin)

    def stream(
        self,
        image: Any,
        geometry: Geometry | None = None,
        samples: Any = None,
        mask: Any = None,
        *,
        progress: Progress | None = None,
    ) -> Iterator[Grid]:
        """The realizations of `run`, one by one as they finish, without keeping them in memory."""
        settings = settings_of(self)
        kept = min(settings["realizations"], 4)
        domain = _reported(checked_domain(image, geometry, samples, mask, kept, self._needs_image))
        made = run_tasks(self._prepared(domain, settings).realize, settings["realizations"], progress)
        review = Review(type(self), domain, settings)

        def grids() -> Iterator[Grid]:
            for number, realization in enumerate(made):
                review.add(realization)
                if number + 1 == settings["realizations"]:
                    for message in review.warnings():
                        warn(message)
                yield realization_grid(
                    realization.values[0], number, domain.geometry, domain.variables[0].image
                )

        return grids()

    @classmethod
    def _suits(cls, image: Grid) -> bool:
        return ("categorical" if image.categorical else "continuous") in cls._takes

    @classmethod
    def _prepared(cls, domain: Domain, settings: dict[str, Any]) -> Plan:
        image = domain.variables[0].image
        if len(domain.variables) > 1 and not cls._takes_auxiliary:
            raise InputError(f"{cls._title} takes one image. For auxiliary variables, use direct sampling.")
        if not cls._suits(image):
            raise InputError(
                f"{cls._title} needs a continuous image, and this one has categories. Choose another method."
                if image.categorical
                else f"{cls._title} needs categories, and the image is continuous. Cut it into classes with "
                "cut_classes, or choose direct sampling or FILTERSIM."
            )
        if len(image.categories) >= EMPTY and not cls._takes_auxiliary:
            raise InputError(
                f"The image has {len(image.categories):,} categories. Merge them to under {EMPTY}."
            )
        if settings["cleaning"] and not image.categorical:
            raise InputError(f"{NEEDS_CATEGORIES} Set cleaning to 0.")
        domain = with_envelope(domain, settings["envelope"], settings["host"])
        plan = cls._plan(domain, settings)
        return CleanedPlan(plan, domain, settings["cleaning"]) if settings["cleaning"] else plan

    @staticmethod
    def _form(settings: dict[str, Any]) -> str:
        """Names the kernels that these settings use, if the simulator has more than one set."""
        return ""

    @staticmethod
    def _plan(domain: Domain, settings: dict[str, Any]) -> Plan:
        raise NotImplementedError


class Review:
    """What a user should know of a run, beyond what its inputs alone show."""

    def __init__(self, kind: type[Simulator], domain: Domain, settings: dict[str, Any]) -> None:
        self._audit, self._notes = ProportionAudit(domain, settings), list[str]()
        is_steered = len(domain.variables) > 1 or settings["envelope"] or settings.get("soft") is not None
        if kind._needs_image and not is_steered:
            self._notes += filter(None, [image_levels([domain.variables[0].image]).rim_warning])

    def add(self, realization: Realization) -> None:
        self._audit.add(realization.values[0])
        self._notes += [note for note in realization.notes if note not in self._notes]

    def warnings(self) -> list[str]:
        return [*self._notes, *self._audit.warnings()]


class Store:
    """Collects realizations. An ensemble of those so far shares their memory."""

    def __init__(self, kind: type[Simulator], domain: Domain, settings: dict[str, Any]) -> None:
        self._domain, self._settings, self._count = domain, settings, 0
        self._review = Review(kind, domain, settings)
        shape = (settings["realizations"], *domain.geometry.shape)
        self._values = np.empty((len(domain.variables), *shape))
        self._source, self._step = np.empty(shape, np.int32), np.empty(shape, np.int32)
        self._report: dict[str, Any] = {}

    def add(self, realization: Realization) -> None:
        shape = self._domain.geometry.shape
        self._values[:, self._count] = realization.values.reshape(-1, *shape)
        self._source[self._count] = realization.source.reshape(shape)
        self._step[self._count] = realization.step.reshape(shape)
        for name, value in realization.report.items():
            self._report[name] = value if isinstance(value, str) else (*self._report.get(name, ()), value)
        self._review.add(realization)
        self._count += 1

    def ensemble(self, seconds: float) -> Ensemble:
        """A part of an ensemble is not yet reviewed, since its proportions have not settled."""
        is_whole = self._count == self._settings["realizations"]
        warnings = (*self._domain.warnings, *(self._review.warnings() if is_whole else ()))

        def of_variable(number: int, auxiliary: Sequence[Ensemble] = ()) -> Ensemble:
            variable = self._domain.variables[number]
            return Ensemble(
                values=frozen(self._values[number, : self._count]),
                source=frozen(self._source[: self._count]),
                step=frozen(self._step[: self._count]),
                geometry=self._domain.geometry,
                image=variable.image,
                migration=variable.migration,
                unknown_samples=int(np.count_nonzero(~variable.usable)),
                masked_samples=variable.masked,
                auxiliary=tuple(auxiliary),
                warnings=warnings,
                settings=self._settings,
                seconds=seconds,
                report=dict(self._report),
            )

        return of_variable(0, [of_variable(number) for number in range(1, len(self._values))])


def realizations_of(
    plan: Plan, count: int, executor: Any, progress: Progress | None
) -> Iterator[Realization]:
    if executor is None:
        return run_tasks(plan.realize, count, progress)
    return in_order(executor, _realized, plan, list(range(count)), progress)


def _reported(domain: Domain) -> Domain:
    for message in domain.warnings:
        warn(message)
    return domain


def _realized(plan: Plan, number: int) -> Realization:
    return finish(plan.realize(number))
