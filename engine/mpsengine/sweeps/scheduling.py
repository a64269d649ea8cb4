"""Shares a sweep's batches among this machine's threads, or an executor's workers."""

import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import closing
from queue import Empty, SimpleQueue
from typing import TypeAlias

from mpsengine.runtime.executors import POLL_SECONDS, Executor, spread
from mpsengine.runtime.threads import Progress, thread_count, using_threads
from mpsengine.sweeps.design import SweepDesign
from mpsengine.sweeps.runs import Batch, Outcome, all_outcomes, batches_of, outcomes_of

# Runs in a batch share work, but a batch cannot be split among workers.
MOST_IN_A_BATCH, MOST_IN_A_TASK = 100, 10

Arrival: TypeAlias = tuple[int, list[Outcome]]  # A batch's number, and some of its outcomes.


def outcomes_as_finished(
    design: SweepDesign,
    numbers: Sequence[int],
    executor: Executor | None,
    progress: Progress,
    previews: bool = False,
) -> Generator[Outcome]:
    """Make some of a design's runs, and give their outcomes as they come.

    Progress counts thousandths of a run, over all the runs of the design.
    """
    total = len(design.runs)
    finished = total - len(numbers)
    in_hand: dict[int, float] = {}  # by batch: its work since its last outcome, in runs

    def report() -> None:
        done = finished + sum(in_hand.copy().values())  # A copy, since other threads change it.
        progress(min(int(1000 * done), 1000 * total), 1000 * total)

    batches = batches_of(design, numbers, MOST_IN_A_BATCH if executor is None else MOST_IN_A_TASK, previews)
    if not batches:
        return
    if executor is None:
        arrivals = _spread_on_threads(design, batches, in_hand, report)
    else:
        arrivals = spread(executor, all_outcomes, design, batches, report)
    with closing(arrivals):
        for _, outcomes in arrivals:
            yield from outcomes
            finished += len(outcomes)
            report()


def _spread_on_threads(
    design: SweepDesign, batches: list[Batch], in_hand: dict[int, float], on_wait: Callable[[], None]
) -> Generator[Arrival]:
    """Do as `spread` does, on this machine, and keep `in_hand` up to date. All batches get equal threads."""
    batches_at_once = min(thread_count(), len(batches))
    threads_a_batch = thread_count() // batches_at_once
    stop = threading.Event()
    arrivals: SimpleQueue[Arrival | BaseException] = SimpleQueue()

    def run_batch(number: int) -> None:
        batch = batches[number]
        sent = 0

        def progress(done: int, total: int) -> None:
            if stop.is_set():
                raise CancelledError
            in_hand[number] = max(0, len(batch.numbers) * done / total - sent)

        try:
            with using_threads(threads_a_batch):
                progress(0, 1)
                for outcome in outcomes_of(design, batch, progress):
                    sent += 1
                    in_hand[number] = max(0, in_hand[number] - 1)
                    arrivals.put((number, [outcome]))
        except BaseException as error:
            arrivals.put(error)
        finally:
            in_hand.pop(number, None)

    # Threads of its own, since a long batch would hold the shared pool against other visitors.
    pool = ThreadPoolExecutor(batches_at_once, "mpsengine-sweep")
    try:
        for number in range(len(batches)):
            pool.submit(run_batch, number)
        for _ in range(sum(len(batch.numbers) for batch in batches)):
            yield _next_arrival(arrivals, on_wait)
    finally:
        stop.set()
        pool.shutdown(wait=False, cancel_futures=True)


def _next_arrival(arrivals: SimpleQueue[Arrival | BaseException], on_wait: Callable[[], None]) -> Arrival:
    """Wait for a thread's next outcome, or raise its error here."""
    while True:
        try:
            arrival = arrivals.get(timeout=POLL_SECONDS)
        except Empty:
            on_wait()
            continue
        if isinstance(arrival, BaseException):
            raise arrival
        return arrival
