"""The Simulate page's computing: realizations one by one, with a forecast of how long they will take."""

import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, cast

from mpsengine import Ensemble
from mpsengine.method import Snapshot
from mpsengine.origins import Origin, run_origin
from mpsengine.simulation.domain import Domain, checked_domain
from mpsengine.simulation.simulator import Simulator, Store, realizations_of
from mpsengine.simulation.warming import timed_plan
from mpsengine.threads import thread_count
from mpsviz.explorers import pacing
from mpsviz.explorers.arrows import bent_rotation
from mpsviz.explorers.background import Job
from mpsviz.explorers.explorer import Request


class Order(NamedTuple):
    """What a request comes to, once its samples are drawn and its arrows are turned into rotations."""

    method: Snapshot
    written: Snapshot  # as a script gives it
    inputs: dict[str, Any]
    domain: Domain

    def origin(self, count: int) -> Origin:
        """Of the first `count` realizations."""
        return run_origin(self.written.changed(realizations=count), self.inputs)


def make_order(request: Request) -> Order:
    method, inputs = Snapshot(request.kind, request.settings), request.inputs.for_run(request.sample_count)
    domain = checked_domain(**inputs, kept=request.settings["realizations"])
    if not (request.inputs.arrows and "rotation" in request.settings):
        return Order(method, method, inputs, domain)
    rotation, origin = bent_rotation(
        request.settings["rotation"],
        request.inputs.arrows,
        request.inputs.arrow_tolerance,
        domain.variables[0].image,
        domain.geometry,
    )
    return Order(method.changed(rotation=rotation), method.changed(rotation=origin), inputs, domain)


def growing_ensemble(
    job: Job, order: Order, confirmed: bool, executor: Any, show: Callable[[str, float], None]
) -> Iterator[Ensemble]:
    """The realizations so far: after the first, now and then, and after the last."""
    kind, settings = cast(type[Simulator], order.method.kind), order.method.settings
    plan, setup = timed_plan(kind, order.domain, settings)
    count, start = settings["realizations"], time.perf_counter()
    store, arrived, last = Store(order.domain, count), 0, start

    def forecast(share: float) -> float:
        return (time.perf_counter() - start) / max(share, 1e-6)

    def announce(share: float) -> None:
        if executor is not None and not share:  # An executor reports whole realizations only.
            show("Waiting for the workers…", 0)
        elif confirmed or executor is not None or not pacing.needs_asking(forecast(share)):
            show(f"Simulating, about {pacing.duration(forecast(share))} in all…", share)
        else:
            show("Simulating a first realization…", min(share * count / min(count, thread_count()), 1))

    report = pacing.reporter(job, announce)

    def progress(done: int, total: int) -> None:
        report(done, total)
        if not confirmed and executor is None and time.perf_counter() - start > pacing.FORECAST_AFTER_SECONDS:
            whole = forecast(done / total)
            # A first realization is worth having even if the rest must wait.
            if done < total and pacing.needs_asking(
                whole if arrived else whole * min(count, thread_count()) / count
            ):
                raise pacing.TooLong(whole)

    watch = progress if confirmed or executor is None else pacing.unless_too_long(progress)
    for arrived, realization in enumerate(realizations_of(plan, count, executor, watch), 1):
        store.add(realization)
        if arrived in (1, count) or time.perf_counter() - last > 2 * pacing.SECONDS_BETWEEN_REPORTS:
            seconds = time.perf_counter() - start
            yield store.ensemble(settings, setup + seconds)
            last = time.perf_counter()
            start = last - seconds  # The time spent drawing is not the simulation's.
