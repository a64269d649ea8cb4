"""The Simulate page's computing: realizations one by one, with a forecast of how long they will take."""

import math
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, cast

from mpsengine import Ensemble
from mpsengine.conditioning.domain import Domain, checked_domain
from mpsengine.core.method import Snapshot
from mpsengine.core.provenance import Origin, run_origin
from mpsengine.runtime.threads import thread_count
from mpsengine.simulation.simulator import Simulator, Store, realizations_of
from mpsengine.simulation.warming import timed_plan
from mpsviz.explorers.explorer import Request
from mpsviz.explorers.simulate.arrows import bent_rotation
from mpsviz.explorers.simulate.sketch import Forecast, Sketch, WatchedPlan
from mpsviz.jobs import pacing
from mpsviz.jobs.background import Job

SKETCHED_NODES_A_SECOND = 500_000  # Of the largest slice. More would swamp the browser.
SKETCH_PAUSE = 5  # After a sketch, the simulation runs at least this many times as long as that took.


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
    job: Job,
    order: Order,
    confirmed: bool,
    executor: Any,
    show: Callable[[str, float], None],
    sketch: Callable[[Sketch], None],
) -> Iterator[Ensemble]:
    """The realizations so far: after the first, now and then, and after the last."""
    kind, settings = cast(type[Simulator], order.method.kind), order.method.settings
    plan, setup = timed_plan(kind, order.domain, settings)
    count, watched, forecast = settings["realizations"], WatchedPlan(plan), Forecast()
    store, arrived, last = Store(kind, order.domain, settings), 0, 0.0
    first_share = min(count, thread_count()) / count  # Of the work, done when the first realization is.
    sketched = 2 * pacing.SECONDS_BETWEEN_REPORTS  # When the status first speaks, too.
    sending = math.prod(sorted(order.domain.geometry.size)[1:]) / SKETCHED_NODES_A_SECOND
    whole: float | None = None

    def announce(share: float) -> None:
        if executor is not None and not share:  # An executor reports whole realizations only.
            show("Waiting for the workers…", 0)
        elif whole is None or (not arrived and forecast.spent < pacing.FORECAST_AFTER_SECONDS):
            show("Simulating…", share)
        elif confirmed or executor is not None or not pacing.needs_asking(whole):
            show(f"Simulating, about {pacing.duration(whole)} in all…", share)
        else:
            show("Simulating a first realization…", min(share / first_share, 1))

    report = pacing.reporter(job, announce)

    def progress(done: int, total: int) -> None:
        nonlocal whole, sketched
        whole = forecast.whole(done / total if executor is not None else watched.done / count)
        report(done, total)
        if forecast.spent > sketched and (values := watched.first_values()) is not None:
            clock = time.perf_counter()
            sketch(Sketch(order.domain, values))
            forecast.leave_out(cost := time.perf_counter() - clock)
            sketched = forecast.spent + max(pacing.SECONDS_BETWEEN_REPORTS, SKETCH_PAUSE * cost, sending)
        may_ask = not confirmed and executor is None and forecast.spent > pacing.FORECAST_AFTER_SECONDS
        # A first realization is worth having even if the rest must wait.
        if (
            may_ask
            and done < total
            and whole
            and pacing.needs_asking(whole * (1 if arrived else first_share))
        ):
            raise pacing.TooLong(whole)

    for arrived, realization in enumerate(
        realizations_of(watched if executor is None else plan, count, executor, progress), 1
    ):
        store.add(realization)
        if arrived in (1, count) or forecast.spent - last > 2 * pacing.SECONDS_BETWEEN_REPORTS:
            last = forecast.spent
            yield store.ensemble(setup + last)
            forecast.leave_out(forecast.spent - last)  # The time spent drawing is not the simulation's.
