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
# How long a task keeps a thread, and how long it works between two pauses. Shorter times let progress,
# cancelling and other visitors in sooner, and longer ones spend less of the time in Python.
ROUND_SECONDS = 0.025
STRETCH_SECONDS = 0.004
MOST_STRETCH_GROWTH = 8  # A very short stretch tells the pace only roughly.
STEPS_A_PART = 1000  # Progress is in whole numbers, so it counts thousandths of a task or of a part.

# Called with (done, total) on the caller's thread. An exception from it cancels the work.
Progress = Callable[[int, int], object]


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _start_pool() -> None:
    global _pool
    _pool = ThreadPoolExecutor(_cores(), thread_name_prefix="mpsengine")


_pool: ThreadPoolExecutor
_start_pool()
if hasattr(os, "register_at_fork"):  # A forked child inherits the pool but none of its threads.
    os.register_at_fork(after_in_child=_start_pool)


_allotted_threads: ContextVar[int] = ContextVar("allotted_threads", default=0)


@contextmanager
def using_threads(count: int) -> Iterator[None]:
    """Limit this thread's work to so many threads, as when several runs go side by side."""
    token = _allotted_threads.set(count)
    try:
        yield
    finally:
        _allotted_threads.reset(token)


def thread_count() -> int:
    """Count the threads that work may use: those allotted to it, or the cores up to `MPSENGINE_THREADS`."""
    if allotted := _allotted_threads.get():
        return allotted
    cap = os.environ.get("MPSENGINE_THREADS", "").strip()
    if not cap:
        return _cores()
    if not cap.isdecimal() or int(cap) < 1:
        raise InputError(f"MPSENGINE_THREADS is {cap!r}. Set it to a whole number from 1 up, or unset it.")
    return min(int(cap), _cores())


def part_of(progress: Progress | None, number: int, parts: int) -> Progress | None:
    """Give a function that reports one of several equal parts of the work as progress of the whole."""
    if progress is None:
        return None

    def report_part(done: int, total: int) -> object:
        return progress(STEPS_A_PART * number + STEPS_A_PART * done // total, STEPS_A_PART * parts)

    return report_part


def tapering_slices(count: int, longest: int) -> list[slice]:
    """Cover range(count) with slices that shorten near its end, so that the threads finish together."""
    shortest = max(longest // 16, 1)
    slices = []
    start = 0
    while start < count:
        third_of_rest = (count - start) // 3
        length = min(longest, max(third_of_rest, shortest))
        slices.append(slice(start, start + length))
        start += length
    return slices


def stretches(count: int, first: int = 32) -> Iterator[slice]:
    """Cover range(count) with slices for a task to pause after. Each is sized from the last one's pace."""
    start = 0
    length = first
    while start < count:
        began = time.perf_counter()
        stop = min(start + length, count)
        yield slice(start, stop)
        seconds = time.perf_counter() - began + 1e-6  # A coarse clock may not have moved.
        growth = min(MOST_STRETCH_GROWTH, STRETCH_SECONDS / seconds)
        length = max(1, int(length * growth))
        start = stop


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


class _RunningTask(Generic[Result]):
    """A task that has been started, with how far it has come."""

    result: Result  # It is set when the task finishes.

    def __init__(self, task: Task[Result]) -> None:
        self.task = task
        self.share_done = 0.0
        self.is_finished = False

    def advance(self) -> None:
        """Work on it for one round."""
        deadline = time.monotonic() + ROUND_SECONDS
        try:
            headway = next(self.task)
            while time.monotonic() < deadline:
                headway = next(self.task)
            self.share_done = min(headway.share, NEARLY_DONE)
        except StopIteration as end:
            self.result = end.value
            self.share_done = 1.0
            self.is_finished = True


def run_tasks(
    start: Callable[[int], Task[Result]], count: int, progress: Progress | None = None
) -> Iterator[Result]:
    """Run tasks 0 to `count` - 1, one a thread, and yield their results in order as they finish.

    They advance in short rounds, so no task holds the pool against another visitor. Progress counts
    thousandths of a task.
    """
    started: deque[_RunningTask[Result]] = deque()  # Those from task `number` on.
    for number in range(count):
        while not (started and started[0].is_finished):
            active = [task for task in started if not task.is_finished]
            while len(active) < thread_count() and number + len(started) < count:
                started.append(_RunningTask(start(number + len(started))))
                active.append(started[-1])
            run_chunks(_RunningTask.advance, active)
            if progress:
                tasks_done = number + sum(task.share_done for task in started)
                progress(int(STEPS_A_PART * tasks_done), STEPS_A_PART * count)
        yield started.popleft().result


def as_part(task: Task[Result], number: int, parts: int) -> Task[Result]:
    """Run a task as one of several equal parts of another, whose headway it reports."""
    try:
        while True:
            yield Headway((number + next(task).share) / parts)
    except StopIteration as end:
        return end.value


def finish(task: Task[Result], progress: Progress | None = None) -> Result:
    """Run a task to its end on this thread."""
    running = _RunningTask(task)
    while not running.is_finished:
        running.advance()
        if progress:
            progress(int(STEPS_A_PART * running.share_done), STEPS_A_PART)
    return running.result
