"""Realizations one by one: the first as far as it has grown, and a forecast of the time to come."""

import math
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.ndimage import distance_transform_edt

from mpsengine import Ensemble
from mpsengine.runtime.compilations import compilations
from mpsengine.runtime.executors import Executor
from mpsengine.runtime.threads import thread_count
from mpsengine.simulation.runner import Simulation
from mpsengine.site.domain.domain import Domain
from mpsviz.app.jobs import pacing
from mpsviz.app.jobs.background import Job
from mpsviz.plots.sections import Section

SKETCHED_NODES_A_SECOND = 500_000  # Of the largest slice. More would swamp the browser.
SKETCH_PAUSE = 5  # After a sketch, the simulation runs at least this many times as long as that took.
REACH = 3  # How many nodes a known one colours, to each side, so that a coarse grid reads as a picture.


class Sketch(NamedTuple):
    domain: Domain
    values: np.ndarray | None = None  # (nodes,), with NaN where there is none yet

    def cut(self, section: Section) -> np.ndarray:
        shape, axis = self.domain.geometry.shape, 2 - section.normal
        wanted = section.cut(self.domain.wanted.reshape(shape))
        if self.values is None:
            return np.full(wanted.shape, np.nan)
        first = max(section.position - REACH, 0)
        slab = np.moveaxis(self.values.reshape(shape), axis, 0)[first : section.position + REACH + 1]
        if np.isnan(slab).all():
            return np.full(wanted.shape, np.nan)
        distances, nearest = distance_transform_edt(np.isnan(slab), return_indices=True)
        own = section.position - first
        return np.where(wanted & (distances[own] <= REACH + 0.5), slab[tuple(nearest[:, own])], np.nan)


class Forecast:
    """The time of the whole, from the pace of the last half of the time so far.

    A path's first nodes are its slowest, so the mean pace would long give too much.
    """

    def __init__(self) -> None:
        self._start = time.perf_counter()
        self._seconds, self._shares, self._compiled = [0.0], [0.0], compilations.ended

    @property
    def spent(self) -> float:
        return time.perf_counter() - self._start

    def leave_out(self, seconds: float) -> None:
        """Time that went to something else."""
        self._start += seconds

    def whole(self, share: float) -> float | None:
        """None while the work has not been seen to move."""
        if compilations.since(self._compiled):
            self.leave_out(self.spent - self._seconds[-1])
            self._compiled = compilations.ended
            return None
        self._seconds.append(spent := self.spent)
        self._shares.append(share)
        gained = share - float(np.interp(spent / 2, self._seconds, self._shares))
        if len(self._seconds) > 400:
            del self._seconds[1:-1:2], self._shares[1:-1:2]
        return spent + (1 - share) * spent / 2 / gained if gained > 0 else None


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
