"""The one runner of simulations. `run`, comparisons, cross-validation and the pages all go through it."""

import time
from collections import deque
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property, partial
from typing import TypeAlias

import numpy as np

from mpsengine.core.errors import InputError, collected_warnings
from mpsengine.core.messages import advice
from mpsengine.core.method import Snapshot
from mpsengine.core.provenance import Origin, record_origin
from mpsengine.data.ensembles.ensemble import Ensemble
from mpsengine.runtime.executors import Executor, in_waves
from mpsengine.runtime.threads import NEARLY_DONE, Headway, Progress, Task, finish, run_tasks
from mpsengine.simulation.analogues.draws import likeliest_domain
from mpsengine.simulation.analogues.freedom import freedom_of, settled_fit
from mpsengine.simulation.cleaning import NEEDS_CATEGORIES
from mpsengine.simulation.collecting import EnsembleBuilder, Review, Traces, traces_of
from mpsengine.simulation.plans import Plan, Planner, Realization
from mpsengine.simulation.steering.envelope import with_envelope
from mpsengine.simulation.suiting import check_variable, placed_for
from mpsengine.simulation.wrappers.cleaned import CleanedPlan
from mpsengine.simulation.wrappers.connected import ConnectedPlan
from mpsengine.simulation.wrappers.fitted import FittedPlan
from mpsengine.simulation.wrappers.layered import LayeredPlan, flattened
from mpsengine.simulation.wrappers.mirrored import MirroredPlan
from mpsengine.simulation.wrappers.noted import NotedPlan
from mpsengine.simulation.wrappers.stacked import StackedPlan, is_stacked
from mpsengine.simulation.wrappers.surveyed import SurveyedPlan
from mpsengine.site.domain.domain import Domain, ImageLike
from mpsengine.site.domain.room import check_room
from mpsengine.site.domain.variables import about_variable, warn_of_range
from mpsengine.site.knowledge.soft_data import SoftData
from mpsengine.site.site import Site

SimulatorSnapshot: TypeAlias = Snapshot[Planner]

NODES_A_WAVE = 200_000_000  # Workers are given no more at once, since their results wait in memory here.
MOST_REMADE_NODES = 4_000_000  # Over the realizations whose sources stay once they are made again.
_compiled: set[Hashable] = set()  # The `_kernel_key` of each simulation that has been warmed.


class Simulation:
    """One run of a simulator on checked inputs. Its `call` is what its ensembles record as their origin."""

    def __init__(self, method: SimulatorSnapshot, domain: Domain, call: Origin | None = None) -> None:
        self.method = method
        self.domain = domain
        self.call = call
        self.keeps_sources = True  # If not, most are made again when they are asked for.
        self.review: Review  # It is begun with the realizations.
        self._headways: dict[int, Headway] = {}  # By the realization's number.
        self._start = 0.0

    @classmethod
    def of(
        cls,
        method: SimulatorSnapshot,
        site: Site,
        image: ImageLike | None,
        kept: int | None = None,
        sources: bool = True,
    ) -> "Simulation":
        """Place a site for a simulator, and settle its settings.

        `kept` realizations will be held at once; by default, all.
        """
        with collected_warnings() as warnings:
            placed, domain = placed_for(method, site, image)
            fitted = likeliest_domain(placed, domain)
            settled = placed.changed(**placed.build().settled(fitted), fit=settled_fit(placed, domain))
            if settled.settings.get("distance") != "relative":  # That lets values leave the image's range.
                with about_variable(1, len(domain.variables)):
                    warn_of_range(fitted.variables[0], domain.wanted)
        domain = replace(domain, warnings=tuple(dict.fromkeys([*domain.warnings, *warnings])))
        simulation = cls(settled, domain, Origin.of_run(method, {"image": image, **site.keywords}))
        # Only this package's own simulators are known to repeat themselves.
        simulation.keeps_sources = sources or not method.kind.__module__.startswith("mpsengine.")
        images = [variable.image for variable in domain.variables]
        check_room(domain.geometry, images, kept or method.settings["realizations"], simulation.keeps_sources)
        return simulation

    def origin(self, count: int) -> Origin | None:
        """Give the call that makes the first `count` realizations."""
        if self.call is None:
            return None
        method = self.call.parts[0].changed(realizations=count)
        return replace(self.call, parts=(method,))

    def plan(self) -> Plan:
        """Make the simulator's plan, inside all the wrappers that the settings and the site call for."""
        settings = self.method.settings
        image = self.domain.variables[0].image
        check_variable(self.method.kind.traits, image)
        if settings["cleaning"] and not image.categorical:
            raise InputError(NEEDS_CATEGORIES + advice("Set {} to 0.", "cleaning", python="cleaning"))
        domain = with_envelope(self.domain, settings["envelope"], settings["host"])
        plan_on = partial(_plan_on, self.method)
        if domain.demands.groups:
            return ConnectedPlan(plan_on, domain, settings["seed"])
        return plan_on(domain)

    def is_warm(self, on_any_domain: bool = False) -> bool:
        """Whether its simulator's kernels are compiled for its own domain, or for any."""
        return _kernel_key(self.method, None if on_any_domain else self.domain) in _compiled

    def warmed(self) -> "Simulation":
        """Compile its kernels now, so that this is never taken for the cost of the simulation."""
        if not self.is_warm():
            with collected_warnings():  # The run itself will give them.
                next(self.plan().realize(0), None)
            _compiled.add(_kernel_key(self.method, self.domain))
            _compiled.add(_kernel_key(self.method, None))
        return self

    def realizations(
        self,
        executor: Executor | None = None,
        progress: Progress | None = None,
        only: list[int] | None = None,
    ) -> Iterator[Realization]:
        """Give each realization in turn, or `only` some, without keeping it."""
        self._start = time.perf_counter()
        self._headways = {}
        plan = NotedPlan(self.plan)
        numbers = list(range(self._count)) if only is None else only
        self.review = Review(self.method.kind.traits, self.domain, self.method.settings)

        def report(done: int, total: int) -> None:
            if progress:
                with self._paused(executor):
                    progress(done, total)

        if executor is None:
            realizations = run_tasks(lambda task: self._watched(plan, numbers[task]), len(numbers), report)
        else:
            wave_size = max(NODES_A_WAVE // self.domain.geometry.nodes, 1)
            realizations = in_waves(executor, _realize_whole, plan, numbers, wave_size, progress)
        return map(self.review.reviewed, realizations)

    def ensembles(
        self, executor: Executor | None = None, progress: Progress | None = None
    ) -> Iterator[Ensemble]:
        """Give the ensemble so far after each realization. They share their memory."""
        remake = None if self.keeps_sources else Remaker(self.method, self.domain)
        realizations = self.realizations(executor, progress)
        builder = EnsembleBuilder(self.method, self.domain, remake)
        for count, realization in enumerate(realizations, 1):
            builder.add(realization)
            # A part of an ensemble is not reviewed, since its proportions have not settled.
            findings = self.findings() if count == self._count else []
            ensemble = builder.ensemble(time.perf_counter() - self._start, findings)
            origin = self.origin(count)
            with self._paused(executor):
                yield ensemble if origin is None else record_origin(ensemble, origin)

    def ensemble(self, executor: Executor | None = None, progress: Progress | None = None) -> Ensemble:
        """Run to the end, and give the whole ensemble."""
        return deque(self.ensembles(executor, progress), maxlen=1)[0]

    def findings(self) -> list[str]:
        """List what the user should know of the realizations, beyond what the inputs alone show."""
        return self.review.warnings()

    @property
    def done(self) -> float:
        """The share of the work that this machine's threads have done."""
        return sum(headway.share for headway in self._headways.values()) / self._count

    def sketch(self) -> np.ndarray | None:
        """Give the first realization so far, if its simulator shows that. Call it from `progress` only."""
        headway = self._headways.get(0)
        if headway is None or headway.sketch is None:
            return None
        return headway.sketch()

    @property
    def _count(self) -> int:
        return self.method.settings["realizations"]

    def _watched(self, plan: Plan, number: int) -> Task[Realization]:
        """Make a realization, and keep its latest headway for `done` and `sketch`."""
        task = plan.realize(number)
        try:
            while True:
                headway = next(task)
                self._headways[number] = headway._replace(share=min(headway.share, NEARLY_DONE))
                yield headway
        except StopIteration as end:
            self._headways[number] = Headway(1.0)
            return end.value

    @contextmanager
    def _paused(self, executor: Executor | None) -> Iterator[None]:
        """Stop the run's clock while the caller has control, unless workers go on meanwhile."""
        paused_at = time.perf_counter()
        yield
        if executor is None:
            self._start += time.perf_counter() - paused_at


class Remaker:
    """Makes a finished run's realizations again, for their sources and steps. The first few then stay."""

    def __init__(self, method: SimulatorSnapshot, domain: Domain) -> None:
        self._method = method
        self._domain = domain
        self._traces: dict[int, Traces] = {}

    def __reduce__(self) -> tuple[type, tuple[SimulatorSnapshot, Domain]]:
        # The plan and the traces are large, and can be made again.
        return Remaker, (self._method, self._domain)

    @cached_property
    def _plan(self) -> Plan:
        return NotedPlan(Simulation(self._method, self._domain).plan)

    def __call__(self, number: int) -> Traces:
        if number not in self._traces:
            realization = _realize_whole(self._plan, number)
            if len(self._traces) * self._domain.geometry.nodes > MOST_REMADE_NODES:
                self._traces.popitem()  # The newest, so that a second pass still finds the first ones.
            self._traces[number] = traces_of(realization)
        return self._traces[number]


def _plan_on(method: SimulatorSnapshot, domain: Domain) -> Plan:
    """Make the simulator's own plan, inside the wrappers that the site and the settings call for."""
    if domain.is_surveyed and SoftData not in method.kind.traits.honours:  # Its local shares are enough.
        domain = replace(domain, is_surveyed=False)
    if domain.soft_points is not None or domain.is_surveyed:
        return SurveyedPlan(partial(_plan_on, method), domain, method.settings["seed"])
    if domain.layers is not None:
        flat_method, flat_domain = flattened(method, domain)
        return LayeredPlan(_plan_on(flat_method, flat_domain), domain)
    if domain.scenarios is not None or any(freedom_of(method, domain)):
        return FittedPlan(_plan_on, method, domain)
    if is_stacked(method, domain):
        return StackedPlan(_plan_on, method, domain)
    mirror_axes = method.settings.get("mirror", "none")
    if mirror_axes != "none":
        return MirroredPlan(partial(_plan_on, method.changed(mirror="none")), domain, mirror_axes)
    plan = method.build().plan(domain)
    if passes := method.settings["cleaning"]:
        return CleanedPlan(plan, domain, passes)
    return plan


def _kernel_key(method: SimulatorSnapshot, domain: Domain | None) -> Hashable:
    """Sum up what decides which kernels a simulation calls, and with which types."""
    method_key = method.kind, method.kind.traits.kernels(method.settings)
    if domain is None:
        return method_key
    variables = tuple(
        (variable.image.categorical, variable.migration.migrated > 0) for variable in domain.variables
    )
    return method_key, variables, domain.is_steered, bool(domain.demands.groups), bool(domain.parts)


def _realize_whole(plan: Plan, number: int) -> Realization:
    """Make a realization with no pause, as a worker does."""
    return finish(plan.realize(number))
