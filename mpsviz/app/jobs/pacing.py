"""How pages report on long work."""

import time
from collections.abc import Callable

from mpsengine.core import wording
from mpsengine.runtime.compilations import compilations
from mpsengine.runtime.threads import Progress
from mpsviz.app.jobs.background import Job

LONGEST_UNASKED_SECONDS = 20
SECONDS_BETWEEN_REPORTS = 0.6
# Until then a simulation's forecast is too high, since a path's first nodes are its slowest.
FORECAST_AFTER_SECONDS = 2
# A page's answer goes out alone. The rest waits this long, in case the slider is still moving.
SETTLING_SECONDS = 0.25


class TooLong(Exception):
    """The work should wait for Run. Its argument is the forecast, in seconds."""

    def __str__(self) -> str:
        return duration(self.args[0])


def reporter(job: Job, show: Callable[[float], None]) -> Progress:
    """Progress that stops a replaced job, and reaches the page only when the work lasts."""
    last = time.monotonic() + SECONDS_BETWEEN_REPORTS

    def report(done: int, total: int) -> None:
        nonlocal last
        job.checkpoint()
        job.done = done / total
        if time.monotonic() - last > SECONDS_BETWEEN_REPORTS:
            last = time.monotonic()
            job.show(show, done / total)

    return report


def unless_too_long(report: Progress) -> Progress:
    """Progress that raises `TooLong`. Its clock starts once the work has moved, and after any compiling."""
    first, most, compiled = None, 0, compilations.ended
    clock: tuple[float, int] | None = None

    def progress(done: int, total: int) -> None:
        nonlocal first, most, compiled, clock
        report(done, total)
        first = done if first is None else first
        repeating, most = done < most, max(done, most)  # A sweep makes a run again if it had to compile.
        if clock is None or repeating or compilations.since(compiled):
            clock, compiled = (None if done == first else (time.perf_counter(), done)), compilations.ended
        elif (spent := time.perf_counter() - clock[0]) > FORECAST_AFTER_SECONDS and done > clock[1]:
            seconds = spent * (total - done) / (done - clock[1])
            if needs_asking(seconds):
                raise TooLong(seconds)

    return progress


def needs_asking(seconds: float) -> bool:
    return seconds > LONGEST_UNASKED_SECONDS


def duration(seconds: float) -> str:
    """A forecast, which is never exact to a part of a second."""
    return wording.duration(max(1, round(seconds)))
