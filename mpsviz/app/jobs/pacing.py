"""How pages report on long work."""

import time
from collections.abc import Callable

from mpsengine.frontend.running import compilations
from mpsengine.frontend.wording import duration as exact_duration
from mpsengine.typing import Progress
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
    """Make progress that stops a replaced job, and reaches the page only when the work lasts."""
    last_shown_at = time.monotonic() + SECONDS_BETWEEN_REPORTS  # The first report waits twice as long.

    def report(done: int, total: int) -> None:
        nonlocal last_shown_at
        job.checkpoint()
        job.done = done / total
        if time.monotonic() - last_shown_at > SECONDS_BETWEEN_REPORTS:
            last_shown_at = time.monotonic()
            job.show(show, done / total)

    return report


def unless_too_long(report: Progress) -> Progress:
    """Make progress that raises `TooLong` if the rest of the work needs asking for."""
    forecast = _Forecast()

    def progress(done: int, total: int) -> None:
        report(done, total)
        seconds = forecast.seconds_left(done, total)
        if seconds is not None and needs_asking(seconds):
            raise TooLong(seconds)

    return progress


class _Forecast:
    """Times some work. Its clock starts once the work has moved, and again after any compiling."""

    def __init__(self) -> None:
        self._first_done: int | None = None
        self._most_done = 0
        self._compilations = compilations.ended
        self._started_at: float | None = None
        self._done_at_start = 0

    def seconds_left(self, done: int, total: int) -> float | None:
        """Take a report of progress. Give None while it is too early to say."""
        if self._first_done is None:
            self._first_done = done
        is_repeating = done < self._most_done  # A sweep makes a run again if it had to compile.
        self._most_done = max(done, self._most_done)
        if self._started_at is None or is_repeating or compilations.since(self._compilations):
            self._started_at = None if done == self._first_done else time.perf_counter()
            self._done_at_start = done
            self._compilations = compilations.ended
            return None
        spent = time.perf_counter() - self._started_at
        if spent <= FORECAST_AFTER_SECONDS or done <= self._done_at_start:
            return None
        return spent * (total - done) / (done - self._done_at_start)


def needs_asking(seconds: float) -> bool:
    return seconds > LONGEST_UNASKED_SECONDS


def duration(seconds: float) -> str:
    """Word a forecast, which is never exact to a part of a second."""
    return exact_duration(max(1, round(seconds)))
