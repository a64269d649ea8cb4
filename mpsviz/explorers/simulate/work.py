"""The Simulate page's computing: realizations one by one, with a forecast of how long they will take."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple, TypeAlias

from mpsengine import Ensemble
from mpsengine.conditioning.catalogue import Arguments
from mpsengine.conditioning.domain import ImageLike
from mpsengine.runtime.executors import Executor
from mpsengine.runtime.threads import thread_count
from mpsengine.simulation.runner import Simulation
from mpsengine.simulation.simulator import Simulator
from mpsviz.explorers.explorer import Request
from mpsviz.explorers.simulate.arrows import bent_rotation
from mpsviz.explorers.simulate.drawings import Drawing, with_drawings
from mpsviz.explorers.simulate.sketch import Forecast, Sketch
from mpsviz.explorers.simulating import SimulationData
from mpsviz.jobs import pacing
from mpsviz.jobs.background import Job
from mpsviz.plots.slices import Arrow

SKETCHED_NODES_A_SECOND = 500_000  # Of the largest slice. More would swamp the browser.
SKETCH_PAUSE = 5  # After a sketch, the simulation runs at least this many times as long as that took.


class SimulationInputs(NamedTuple):
    data: SimulationData
    arrows: tuple[Arrow, ...]
    arrow_tolerance: float
    drawings: tuple[Drawing, ...] = ()
    zone_images: tuple[ImageLike | None, ...] = ()  # that the drawings may paint with

    def arguments(self, sample_count: int) -> Arguments:
        return with_drawings(self.data.arguments(sample_count), self.drawings, self.zone_images)


SimulateRequest: TypeAlias = Request[Simulator, SimulationInputs, Ensemble]


def simulation_of(request: SimulateRequest) -> Simulation:
    """Draw a request's samples, and turn its arrows into rotations."""
    method, (data, arrows, tolerance, *_) = request.method, request.inputs
    arguments, settings = request.inputs.arguments(request.sample_count), method.settings
    if not (arrows and "rotation" in settings):
        return Simulation.of_usable(method, arguments)
    rotation, origin = bent_rotation(settings["rotation"], arrows, tolerance, data.first_image, data.geometry)
    simulation = Simulation.of_usable(method.changed(rotation=rotation), arguments)
    simulation.call = simulation.call and replace(simulation.call, parts=(method.changed(rotation=origin),))
    return simulation


def growing_ensemble(
    job: Job,
    simulation: Simulation,
    confirmed: bool,
    executor: Executor | None,
    show: Callable[[str, float], None],
    sketch: Callable[[Sketch], None],
) -> Iterator[Ensemble]:
    """The realizations so far: after the first, now and then, and after the last."""
    count, forecast, arrived, last = simulation.warmed().method.settings["realizations"], Forecast(), 0, 0.0
    first_share = min(count, thread_count()) / count  # Of the work, done when the first realization is.
    sketched = 2 * pacing.SECONDS_BETWEEN_REPORTS  # When the status first speaks, too.
    sending = math.prod(sorted(simulation.domain.geometry.size)[1:]) / SKETCHED_NODES_A_SECOND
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
        whole = forecast.whole(done / total if executor is not None else simulation.done)
        report(done, total)
        if forecast.spent > sketched and (values := simulation.sketch()) is not None:
            clock = time.perf_counter()
            sketch(Sketch(simulation.domain, values))
            forecast.leave_out(cost := time.perf_counter() - clock)
            sketched = forecast.spent + max(pacing.SECONDS_BETWEEN_REPORTS, SKETCH_PAUSE * cost, sending)
        may_ask = not confirmed and executor is None and forecast.spent > pacing.FORECAST_AFTER_SECONDS
        # A first realization is worth having even if the rest must wait.
        share = 1 if arrived else first_share
        if may_ask and done < total and whole and pacing.needs_asking(whole * share):
            raise pacing.TooLong(whole)

    for arrived, ensemble in enumerate(simulation.ensembles(executor, progress), 1):
        if arrived in (1, count) or forecast.spent - last > 2 * pacing.SECONDS_BETWEEN_REPORTS:
            last = forecast.spent
            yield ensemble
            forecast.leave_out(forecast.spent - last)  # The time spent drawing is not the simulation's.
