"""Shares a sweep's batches among this machine's threads, or an executor's workers."""

import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import closing
from queue import Empty, SimpleQueue

from mpsengine.runtime.executors import POLL_SECONDS, Executor, spread
from mpsengine.runtime.threads import Progress, thread_count, using_threads
from mpsengine.sweeps.design import Design
from mpsengine.sweeps.runs import Batch, Outcome, all_outcomes, batches_of, outcomes_of

# Runs in a batch share work, but a batch cannot be split among workers.
MOST_IN_A_BATCH, MOST_IN_A_TASK = 100, 10


def finishing(
    design: Design,
    numbers: Sequence[int],
    executor: Executor | None,
    progress: Progress,
    previews: bool = False,
) -> Generator[Outcome]:
    """The outcomes of these runs as they come. Progress counts thousandths of a run, over all runs."""
    total = len(design.runs)
    done, begun = total - len(numbers), dict[int, float]()

    def report() -> None:
        progress(min(int(1000 * (done + sum(begun.copy().values()))), 1000 * total), 1000 * total)

    batches = batches_of(design, numbers, MOST_IN_A_BATCH if executor is None else MOST_IN_A_TASK, previews)
    if not batches:
        return
    source = (
        _here(design, batches, begun, report)
        if executor is None
        else spread(executor, all_outcomes, design, batches, report)
    )
    with closing(source):
        for _, outcomes in source:
            yield from outcomes
            done += len(outcomes)
            report()


def _here(
    design: Design, batches: list[Batch], begun: dict[int, float], on_wait: Callable[[], None]
) -> Generator[tuple[int, list[Outcome]]]:
    """As `spread`. `begun` gets each batch's work in hand, in runs. All batches get equal threads."""
    width = min(thread_count(), len(batches))
    threads, stop = thread_count() // width, threading.Event()
    arrived: SimpleQueue[tuple[int, list[Outcome]] | BaseException] = SimpleQueue()

    def work(at: int) -> None:
        given = 0

        def progress(done: int, total: int) -> None:
            if stop.is_set():
                raise CancelledError
            begun[at] = max(0, len(batches[at].numbers) * done / total - given)

        try:
            with using_threads(threads):
                progress(0, 1)
                for outcome in outcomes_of(design, batches[at], progress):
                    given, begun[at] = given + 1, max(0, begun[at] - 1)
                    arrived.put((at, [outcome]))
        except BaseException as error:
            arrived.put(error)
        finally:
            begun.pop(at, None)

    # Threads of its own, since a long batch would hold the shared pool against other visitors.
    pool = ThreadPoolExecutor(width, "mpsengine-sweep")
    try:
        for at in range(len(batches)):
            pool.submit(work, at)
        for _ in range(sum(len(batch.numbers) for batch in batches)):
            while True:
                try:
                    item = arrived.get(timeout=POLL_SECONDS)
                    break
                except Empty:
                    on_wait()
            if isinstance(item, BaseException):
                raise item
            yield item
    finally:
        stop.set()
        pool.shutdown(wait=False, cancel_futures=True)
