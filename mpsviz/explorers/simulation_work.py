"""The Simulate page's computing: realizations one by one, with a forecast of how long they will take."""

import time
from collections.abc import Callable, Iterator
from typing import Any

from mpsengine import DirectSampling, Ensemble
from mpsengine.method import Snapshot
from mpsengine.origins import Origin, run_origin
from mpsengine.simulation.direct_plan import DirectPlan
from mpsengine.simulation.domain import checked_domain
from mpsengine.simulation.simulator import Store, realizations_of
from mpsengine.threads import thread_count
from mpsviz.explorers import pacing
from mpsviz.explorers.arrows import bent_rotation
from mpsviz.explorers.background import Job
from mpsviz.explorers.explorer import Request

_compiled: set[Any] = set()


def nothing_compiled() -> bool:
    return not _compiled


def make_plan(request: Request) -> tuple[DirectPlan, dict[str, Any]]:
    """Also the settings as a script gives them."""
    inputs, settings = request.inputs, request.settings
    samples = inputs.subset(request.sample_count)
    domain = checked_domain(inputs.image, inputs.geometry, samples, inputs.mask, settings["realizations"])
    if not inputs.arrows:
        return DirectPlan(domain, settings), settings
    rotation, origin = bent_rotation(
        settings["rotation"],
        inputs.arrows,
        inputs.arrow_tolerance,
        domain.variables[0].image,
        domain.geometry,
    )
    return DirectPlan(domain, settings | {"rotation": rotation}), settings | {"rotation": origin}


def origin_for(request: Request, settings: dict[str, Any], count: int) -> Origin:
    """Of the first `count` realizations."""
    inputs = request.inputs
    samples = inputs.subset(request.sample_count)
    given = {"image": inputs.image, "geometry": inputs.geometry, "samples": samples, "mask": inputs.mask}
    return run_origin(Snapshot(DirectSampling, settings | {"realizations": count}), given)


def compile_kernel(plan: DirectPlan, announce: Callable[[], None]) -> None:
    """Take a first step, so that compiling is never taken for the cost of the work."""
    if (kind := plan.target.data.dtype) not in _compiled:
        announce()
        next(plan.realize(0), None)
        _compiled.add(kind)


def growing_ensemble(
    job: Job, plan: DirectPlan, confirmed: bool, executor: Any, show: Callable[[str, float], None]
) -> Iterator[Ensemble]:
    """The realizations so far: after the first, now and then, and after the last."""
    count, start = plan.settings["realizations"], time.perf_counter()
    store, arrived, last = Store(plan.domain, count), 0, start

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
            yield store.ensemble(plan.settings, seconds)
            last = time.perf_counter()
            start = last - seconds  # The time spent drawing is not the simulation's.
