"""Realizations one by one: the first as far as it has grown, and a forecast of the time to come."""

import math
import time
from typing import NamedTuple

import numpy as np
from scipy.ndimage import distance_transform_edt

import mpsengine as mps
from mpsengine.frontend.geometries import Section
from mpsengine.frontend.running import compilations, thread_count
from mpsengine.frontend.simulating import Simulation
from mpsengine.frontend.sites import Domain
from mpsviz.app.jobs import pacing
from mpsviz.app.project.results import Pace

SKETCHED_NODES_A_SECOND = 500_000  # Of the largest slice. More would swamp the browser.
SKETCH_PAUSE = 5  # After a sketch, the simulation runs at least this many times as long as that took.
REACH = 3  # How many nodes a known one colours, to each side, so that a coarse grid reads as a picture.
MOST_READINGS = 400  # That a forecast keeps. Each report goes through them all.


class Sketch(NamedTuple):
    """A first realization, as far as it has grown."""

    domain: Domain
    values: np.ndarray | None = None  # (nodes,), with NaN where there is none yet

    def cut(self, section: Section) -> np.ndarray:
        """Give a slice, in which each empty node has the value of a known one near it."""
        shape = self.domain.geometry.shape
        axis = 2 - section.normal
        wanted = section.cut(self.domain.wanted.reshape(shape))
        if self.values is None:
            return np.full(wanted.shape, np.nan)
        first = max(section.position - REACH, 0)
        slab = np.moveaxis(self.values.reshape(shape), axis, 0)[first : section.position + REACH + 1]
        if np.isnan(slab).all():
            return np.full(wanted.shape, np.nan)
        distances, nearest = distance_transform_edt(np.isnan(slab), return_indices=True)
        layer = section.position - first
        is_coloured = wanted & (distances[layer] <= REACH + 0.5)
        return np.where(is_coloured, slab[tuple(nearest[:, layer])], np.nan)


class Forecast:
    """The time of the whole, from the pace of the last half of the time so far.

    A path's first nodes are its slowest, so the mean pace would long give too much.
    """

    def __init__(self) -> None:
        self._start = time.perf_counter()
        self._seconds = [0.0]  # At each of these times,
        self._shares = [0.0]  # this share of the work was done.
        self._compiled = compilations.ended

    @property
    def spent(self) -> float:
        return time.perf_counter() - self._start

    def leave_out(self, seconds: float) -> None:
        """Leave out some time that went to something else."""
        self._start += seconds

    def whole(self, share: float) -> float | None:
        """Take the share that is done, and give the seconds in all; or None until the work has moved."""
        if compilations.since(self._compiled):
            self.leave_out(self.spent - self._seconds[-1])
            self._compiled = compilations.ended
            return None
        spent = self.spent
        self._seconds.append(spent)
        self._shares.append(share)
        gained = share - float(np.interp(spent / 2, self._seconds, self._shares))
        if len(self._seconds) > MOST_READINGS:  # Drop every other one.
            del self._seconds[1:-1:2], self._shares[1:-1:2]
        if gained <= 0:
            return None
        return spent + (1 - share) * spent / 2 / gained


def growing_ensemble(pace: Pace, simulation: Simulation) -> mps.Ensemble:
    """Run a simulation. Now and then it publishes a `Sketch` of the first realization, or those so far."""
    return GrowingRun(pace, simulation.warmed()).run()


class GrowingRun:
    """One run. It tells the page how far it is, and raises `TooLong` if it should wait for Run."""

    def __init__(self, pace: Pace, simulation: Simulation) -> None:
        self._pace = pace
        self._simulation = simulation
        self._count = simulation.method.settings["realizations"]
        self._arrived = 0
        self._forecast = Forecast()
        self._whole_seconds: float | None = None
        self._report = pacing.reporter(pace.job, self._announce)
        # Only a run on this machine's threads is seen to move closely enough to be stopped on a forecast.
        self._may_ask = not pace.is_confirmed and pace.executor is None
        # The share of the work that is done when the first realization is.
        self._first_share = min(self._count, thread_count()) / self._count
        self._next_sketch = 2 * pacing.SECONDS_BETWEEN_REPORTS  # When the status first speaks, too.
        largest_slice = math.prod(sorted(simulation.domain.geometry.size)[1:])
        self._seconds_to_send = largest_slice / SKETCHED_NODES_A_SECOND

    def run(self) -> mps.Ensemble:
        forecast = self._forecast
        last_published = 0.0
        for ensemble in self._simulation.ensembles(self._pace.executor, self._progress):
            self._arrived += 1
            is_due = (
                self._arrived == 1 or forecast.spent - last_published > 2 * pacing.SECONDS_BETWEEN_REPORTS
            )
            if is_due and self._arrived < self._count:
                last_published = forecast.spent
                self._pace.publish(ensemble)
                forecast.leave_out(forecast.spent - last_published)  # Drawing is not the simulation's time.
        return ensemble

    def _progress(self, done: int, total: int) -> None:
        share = self._simulation.done if self._pace.executor is None else done / total
        self._whole_seconds = self._forecast.whole(share)
        self._report(done, total)
        if self._forecast.spent > self._next_sketch:
            self._publish_sketch()
        if done < total and self._is_too_long():
            raise pacing.TooLong(self._whole_seconds)

    def _is_too_long(self) -> bool:
        if not self._may_ask or not self._whole_seconds:
            return False
        if self._forecast.spent <= pacing.FORECAST_AFTER_SECONDS:
            return False
        # A first realization is worth having even if the rest must wait.
        share = 1 if self._arrived else self._first_share
        return pacing.needs_asking(self._whole_seconds * share)

    def _publish_sketch(self) -> None:
        values = self._simulation.sketch()
        if values is None:
            return
        start = time.perf_counter()
        self._pace.publish(Sketch(self._simulation.domain, values))
        seconds = time.perf_counter() - start
        self._forecast.leave_out(seconds)
        pause = max(pacing.SECONDS_BETWEEN_REPORTS, SKETCH_PAUSE * seconds, self._seconds_to_send)
        self._next_sketch = self._forecast.spent + pause

    def _announce(self, share: float) -> None:
        show = self._pace.reporter.working
        whole_seconds = self._whole_seconds
        is_early = not self._arrived and self._forecast.spent < pacing.FORECAST_AFTER_SECONDS
        if self._pace.executor is not None and not share:  # An executor reports whole realizations only.
            show("Waiting for the workers…", 0)
        elif whole_seconds is None or is_early:
            show("Simulating…", share)
        elif self._may_ask and pacing.needs_asking(whole_seconds):
            show("Simulating a first realization…", min(share / self._first_share, 1))
        else:
            show(f"Simulating, about {pacing.duration(whole_seconds)} in all…", share)
