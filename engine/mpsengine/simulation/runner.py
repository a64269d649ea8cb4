"""The one runner of simulations. `run`, comparisons, cross-validation and the pages all go through it."""

import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property, partial
from typing import TypeAlias

import numpy as np

from mpsengine.core.errors import InputError, collected_warnings
from mpsengine.core.messages import advice
from mpsengine.core.method import Snapshot
from mpsengine.core.provenance import Origin, record_origin, run_origin
from mpsengine.data.ensembles.ensemble import Ensemble
from mpsengine.runtime.executors import Executor, in_waves
from mpsengine.runtime.threads import NEARLY_DONE, Headway, Progress, Task, finish, run_tasks
from mpsengine.simulation.cleaning import NEEDS_CATEGORIES
from mpsengine.simulation.collecting import Review, Store
from mpsengine.simulation.plans import Plan, Planner, Realization
from mpsengine.simulation.steering.envelope import with_envelope
from mpsengine.simulation.suiting import check_variable, placed_for
from mpsengine.simulation.wrappers.cleaned import CleanedPlan
from mpsengine.simulation.wrappers.connected import ConnectedPlan
from mpsengine.simulation.wrappers.layered import LayeredPlan, flattened
from mpsengine.simulation.wrappers.mirrored import MirroredPlan
from mpsengine.simulation.wrappers.noted import NotedPlan
from mpsengine.site.domain.domain import Domain, ImageLike
from mpsengine.site.domain.room import check_room
from mpsengine.site.domain.variables import about_variable, warn_of_range
from mpsengine.site.site import Site

SimulatorSnapshot: TypeAlias = Snapshot[Planner]

NODES_A_WAVE = 200_000_000  # Workers are given no more at once, since their results wait in memory here.
MOST_REMADE_NODES = 4_000_000  # Over the realizations whose sources stay once they are made again.
_warm: set[tuple[object, ...]] = set()


class Simulation:
    """One run of a simulator on checked inputs."""

    def __init__(self, method: SimulatorSnapshot, domain: Domain, call: Origin | None = None) -> None:
        self.method, self.domain, self.call = method, domain, call
        self._headways: dict[int, Headway] = {}
        self._start = 0.0
        self.review: Review
        self.keeps_sources = True  # If not, most are made again when they are asked for.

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
            settled = placed.changed(**placed.build().settled(domain))
            if settled.settings.get("distance") != "relative":  # That lets values leave the image's range.
                with about_variable(1, len(domain.variables)):
                    warn_of_range(domain.variables[0], domain.wanted)
        domain = replace(domain, warnings=tuple(dict.fromkeys([*domain.warnings, *warnings])))
        simulation = cls(settled, domain, run_origin(method, {"image": image, **site.keywords}))
        # Only this package's own simulators are known to repeat themselves.
        simulation.keeps_sources = sources or not method.kind.__module__.startswith("mpsengine.")
        images = [variable.image for variable in domain.variables]
        check_room(domain.geometry, images, kept or method.settings["realizations"], simulation.keeps_sources)
        return simulation

    def origin(self, count: int) -> Origin | None:
        """Give the call that makes the first `count` realizations."""
        return self.call and replace(self.call, parts=(self.call.parts[0].changed(realizations=count),))

    def plan(self) -> Plan:
        settings, image = self.method.settings, self.domain.variables[0].image
        check_variable(self.method.kind.traits, image)
        if settings["cleaning"] and not image.categorical:
            raise InputError(NEEDS_CATEGORIES + advice("Set {} to 0.", "cleaning", python="cleaning"))
        domain = with_envelope(self.domain, settings["envelope"], settings["host"])
        plan_on = partial(_plan_on, self.method)
        return ConnectedPlan(plan_on, domain, settings["seed"]) if domain.demands.groups else plan_on(domain)

    def warmed(self) -> "Simulation":
        """Compile its kernels now, so that this is never taken for the cost of the simulation."""
        if not is_warm(self.method, self.domain):
            with collected_warnings():  # The run itself will give them.
                next(self.plan().realize(0), None)
            _warm.update([_kernels(self.method, self.domain), _kernels(self.method, None)])
        return self

    def realizations(
        self,
        executor: Executor | None = None,
        progress: Progress | None = None,
        only: list[int] | None = None,
    ) -> Iterator[Realization]:
        """Give each realization in turn, or `only` some, without keeping it."""
        self._start, self._headways = time.perf_counter(), {}
        plan = NotedPlan(self.plan)
        numbers = list(range(self.method.settings["realizations"])) if only is None else only
        self.review = Review(self.method.kind.traits, self.domain, self.method.settings)

        def report(done: int, total: int) -> None:
            if progress:
                with self._paused(executor):
                    progress(done, total)

        if executor is None:
            made = run_tasks(lambda at: self._watched(plan, numbers[at]), len(numbers), report)
        else:
            made = in_waves(
                executor,
                _realized,
                plan,
                numbers,
                max(NODES_A_WAVE // self.domain.geometry.nodes, 1),
                progress,
            )
        return map(self.review.seen, made)

    def ensembles(
        self, executor: Executor | None = None, progress: Progress | None = None
    ) -> Iterator[Ensemble]:
        """Give the ensemble so far after each realization. They share their memory."""
        remake = None if self.keeps_sources else Remaker(self.method, self.domain)
        made, store = self.realizations(executor, progress), Store(self.method, self.domain, remake)
        for count, realization in enumerate(made, 1):
            store.add(realization)
            # A part of an ensemble is not reviewed, since its proportions have not settled.
            findings = self.findings() if count == self.method.settings["realizations"] else []
            ensemble = store.ensemble(time.perf_counter() - self._start, findings)
            origin = self.origin(count)
            with self._paused(executor):
                yield ensemble if origin is None else record_origin(ensemble, origin)

    def ensemble(self, executor: Executor | None = None, progress: Progress | None = None) -> Ensemble:
        return deque(self.ensembles(executor, progress), maxlen=1)[0]

    def findings(self) -> list[str]:
        """List what the user should know of the realizations, beyond what the inputs alone show."""
        return self.review.warnings()

    @property
    def done(self) -> float:
        """The share of the work that this machine's threads have done."""
        return (
            sum(headway.share for headway in self._headways.values()) / self.method.settings["realizations"]
        )

    def sketch(self) -> np.ndarray | None:
        """Give the first realization so far, if its simulator shows that. Call it from `progress` only."""
        headway = self._headways.get(0)
        return None if headway is None or headway.sketch is None else headway.sketch()

    def _watched(self, plan: Plan, number: int) -> Task[Realization]:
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
        """The caller's time is not the simulation's, unless workers go on meanwhile."""
        clock = time.perf_counter()
        yield
        self._start += (time.perf_counter() - clock) * (executor is None)


class Remaker:
    """Makes a finished run's realizations again, for their sources and steps. The first few then stay."""

    def __init__(self, method: SimulatorSnapshot, domain: Domain) -> None:
        self._method, self._domain = method, domain
        self._traces: dict[int, dict[str, np.ndarray]] = {}

    def __reduce__(self) -> tuple[type, tuple[SimulatorSnapshot, Domain]]:
        return Remaker, (self._method, self._domain)

    @cached_property
    def _plan(self) -> Plan:
        return NotedPlan(Simulation(self._method, self._domain).plan)

    def __call__(self, number: int) -> dict[str, np.ndarray]:
        if number not in self._traces:
            made = _realized(self._plan, number)
            if len(self._traces) * self._domain.geometry.nodes > MOST_REMADE_NODES:
                self._traces.popitem()  # The newest, so that a second pass still finds the first ones.
            self._traces[number] = {"source": made.source, "step": made.step}
        return self._traces[number]


def _plan_on(method: SimulatorSnapshot, domain: Domain) -> Plan:
    """The simulator's own plan, inside those that serve every simulator."""
    settings = method.settings
    if domain.layers is not None:
        return LayeredPlan(_plan_on(*flattened(method, domain)), domain)
    if (axes := settings.get("mirror", "none")) != "none":
        return MirroredPlan(partial(_plan_on, method.changed(mirror="none")), domain, axes)
    plan = method.build().plan(domain)
    return CleanedPlan(plan, domain, settings["cleaning"]) if settings["cleaning"] else plan


def is_warm(method: SimulatorSnapshot, domain: Domain | None = None) -> bool:
    """Whether its kernels are compiled for this domain or, without one, for any."""
    return _kernels(method, domain) in _warm


def _kernels(method: SimulatorSnapshot, domain: Domain | None) -> tuple[object, ...]:
    variables = domain.variables if domain else ()
    further = [domain.is_steered, bool(domain.demands.groups), bool(domain.parts)] if domain else []
    inputs = ((each.image.categorical, each.migration.migrated > 0) for each in variables)
    return method.kind, method.kind.traits.kernels(method.settings), *inputs, *further


def _realized(plan: Plan, number: int) -> Realization:
    return finish(plan.realize(number))
