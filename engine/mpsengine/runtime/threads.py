"""Runs serial, GIL-free kernels in chunks on one shared thread pool.

numba's own `parallel=True` is not used: its default threading layer aborts the process when two
visitors enter such a kernel at once.
"""

import os
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from mpsengine.core.errors import InputError

Chunk = TypeVar("Chunk")
Result = TypeVar("Result")


class Headway(NamedTuple):
    """How far a task has come."""

    share: float
    # While the task is paused, this gives a realization's first variable so far, with NaN elsewhere.
    sketch: Callable[[], np.ndarray] | None = None
    is_outlined: bool = False  # Whether the coarse grids have set the shapes, so that only details are left.


# Long work that pauses every few milliseconds to say how far it has come.
Task = Generator[Headway, None, Result]
NEARLY_DONE = 0.999  # Only a task that has returned counts as done.
ROUND_SECONDS, STRETCH_SECONDS = 0.025, 0.004

# Called with (done, total) on the caller's thread. An exception from it cancels the work.
Progress = Callable[[int, int], object]


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _start_pool() -> None:
    global _pool
    _pool = ThreadPoolExecutor(_cores(), thread_name_prefix="mpsengine")


_pool: ThreadPoolExecutor
_start_pool()
if hasattr(os, "register_at_fork"):  # A forked child inherits the pool but none of its threads.
    os.register_at_fork(after_in_child=_start_pool)


_share: ContextVar[int] = ContextVar("share", default=0)


@contextmanager
def using_threads(count: int) -> Iterator[None]:
    """For one of several runs that go side by side, and so have only a share of the cores."""
    token = _share.set(count)
    try:
        yield
    finally:
        _share.reset(token)


def thread_count() -> int:
    """The cores available, capped by `MPSENGINE_THREADS`; or this run's share of them."""
    if share := _share.get():
        return share
    cap = os.environ.get("MPSENGINE_THREADS", "").strip()
    if not cap:
        return _cores()
    if not cap.isdecimal() or int(cap) < 1:
        raise InputError(f"MPSENGINE_THREADS is {cap!r}. Set it to a whole number from 1 up, or unset it.")
    return min(int(cap), _cores())


def part_of(progress: Progress | None, number: int, parts: int) -> Progress | None:
    """Progress for one of several equal parts of the work, in thousandths of a part."""
    if progress is None:
        return None
    return lambda done, total: progress(1000 * number + 1000 * done // total, 1000 * parts)


def tapering_slices(count: int, longest: int) -> list[slice]:
    """Slices that cover range(count) and shorten near its end, so that the threads finish together."""
    slices, start = [], 0
    while start < count:
        length = min(longest, max((count - start) // 3, longest // 16, 1))
        slices.append(slice(start, start + length))
        start += length
    return slices


def stretches(count: int, first: int = 32) -> Iterator[slice]:
    """Slices that cover range(count). Each is sized, from the last one's pace, for a task to pause after."""
    start, length = 0, first
    while start < count:
        clock, part = time.perf_counter(), slice(start, min(start + length, count))
        yield part
        start = part.stop
        length = max(1, int(length * min(8, STRETCH_SECONDS / (time.perf_counter() - clock + 1e-6))))


def run_chunks(
    work: Callable[[Chunk], object], chunks: Sequence[Chunk], progress: Progress | None = None
) -> None:
    """Call `work` once on each chunk, in any order.

    The caller takes chunks too, so a busy pool slows a call but never stalls it.
    """
    waiting = deque(chunks)
    finished: list[Chunk] = []

    def take_chunks(report: Progress | None) -> None:
        try:
            while True:
                try:
                    chunk = waiting.popleft()
                except IndexError:
                    return
                work(chunk)
                finished.append(chunk)
                if report and len(finished) < len(chunks):
                    report(len(finished), len(chunks))
        finally:
            waiting.clear()  # After a failure or Ctrl-C, the other threads stop at their next chunk.

    helpers = []
    for _ in range(min(thread_count(), len(chunks)) - 1):
        with suppress(RuntimeError):  # The pool refuses work once Python is exiting.
            helpers.append(_pool.submit(take_chunks, None))
    try:
        take_chunks(progress)
    finally:
        started = [helper for helper in helpers if not helper.cancel()]
        wait(started)
    for helper in started:
        helper.result()
    if progress and chunks:
        progress(len(chunks), len(chunks))


class _Running(Generic[Result]):
    def __init__(self, task: Task[Result]) -> None:
        self.task, self.done = task, 0.0
        self.results: list[Result] = []

    def advance(self) -> None:
        deadline = time.monotonic() + ROUND_SECONDS
        try:
            headway = next(self.task)
            while time.monotonic() < deadline:
                headway = next(self.task)
            self.done = min(headway.share, NEARLY_DONE)
        except StopIteration as end:
            self.done, self.results = 1.0, [end.value]


def run_tasks(
    start: Callable[[int], Task[Result]], count: int, progress: Progress | None = None
) -> Iterator[Result]:
    """Run tasks 0 to `count` - 1, one a thread, and yield their results in order as they finish.

    They advance in short rounds, so no task holds the pool against another visitor. Progress counts
    thousandths of a task.
    """
    started: deque[_Running[Result]] = deque()
    for number in range(count):
        while not (started and started[0].results):
            active = [task for task in started if not task.results]
            while len(active) < thread_count() and number + len(started) < count:
                started.append(_Running(start(number + len(started))))
                active.append(started[-1])
            run_chunks(_Running.advance, active)
            if progress:
                progress(int(1000 * (number + sum(task.done for task in started))), 1000 * count)
        yield started.popleft().results[0]


def as_part(task: Task[Result], number: int, parts: int) -> Task[Result]:
    """A task that is one of several equal parts of another."""
    try:
        while True:
            yield Headway((number + next(task).share) / parts)
    except StopIteration as end:
        return end.value


def finish(task: Task[Result], progress: Progress | None = None) -> Result:
    """Run a task to its end on this thread."""
    running = _Running(task)
    while not running.results:
        running.advance()
        if progress:
            progress(int(1000 * running.done), 1000)
    return running.results[0]
