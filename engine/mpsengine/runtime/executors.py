"""Runs pieces of work on the user's executor: one from `concurrent.futures`, or a Dask client."""

import pickle
import sys
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import cached_property
from importlib.metadata import version
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, Any, Protocol, TypeVar
from uuid import uuid4

from mpsengine.core.errors import InputError, warn
from mpsengine.runtime.sources import engine_checksum
from mpsengine.runtime.threads import using_threads

if TYPE_CHECKING:
    from distributed import Client

Piece = TypeVar("Piece")
Result = TypeVar("Result")
Shared = TypeVar("Shared")

POLL_SECONDS = 0.1
NO_WORKERS = "The Dask scheduler has no workers, so the work waits for one. Start some with `dask worker`."


class Future(Protocol):
    """A piece of work under way: one of Dask's futures, or one from `concurrent.futures`."""

    def result(self) -> Any: ...

    def cancel(self) -> object: ...

    def add_done_callback(self, callback: Callable[[Any], object], /) -> object: ...


class Executor(Protocol):
    """A Dask client, or an executor from `concurrent.futures`."""

    @property
    def submit(self) -> Callable[..., Future]: ...


def installed_code() -> str:
    """Name the installed code by its version and a checksum, since two copies of one version may differ."""
    return f"{version('mpsviz')} with the checksum {engine_checksum()}"


class Parcel:
    """What all pieces need. A worker unpacks it once, and forgets it when the work is over."""

    def __init__(self, packed: bytes, senders_code: str) -> None:
        self.packed = packed
        self.senders_code = senders_code

    def __reduce__(self) -> tuple[type["Parcel"], tuple[bytes, str]]:
        return Parcel, (self.packed, self.senders_code)

    def __sizeof__(self) -> int:
        return len(self.packed)

    @cached_property
    def content(self) -> object:
        workers_code = installed_code()
        if workers_code != self.senders_code:
            raise InputError(
                f"A worker has mpsviz {workers_code}, not {self.senders_code}. Install the same code on all."
            )
        return pickle.loads(self.packed)


def check_executor(executor: object) -> None:
    if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
        raise InputError(
            f"executor is {executor!r}. Pass a Dask Client(address), or an executor from concurrent.futures."
        )


def spread(
    executor: Executor,
    work: Callable[[Shared, Piece], Result],
    shared: Shared,
    pieces: Iterable[Piece],
    on_wait: Callable[[], object],
) -> Generator[tuple[int, Result]]:
    """Yield each piece's number with `work(shared, piece)`, as they finish.

    `on_wait` is called while nothing arrives. An exception from it cancels the pieces not yet begun.
    """
    check_executor(executor)
    client = _dask_client(executor)
    finished: SimpleQueue[Future] = SimpleQueue()
    waiting: dict[Future, int] = {}  # The number of each piece that has not been yielded.
    try:
        with _cluster_errors(client):
            if client is None:
                futures: Iterable[Future] = (
                    executor.submit(_run_piece, work, shared, piece) for piece in pieces
                )
            else:
                futures = _send_to_cluster(client, work, shared, list(pieces))
            for number, future in enumerate(futures):
                waiting[future] = number
                future.add_done_callback(finished.put)
            futures = ()  # A future that is still held keeps its result in memory.
        while waiting:
            try:
                future = finished.get(timeout=POLL_SECONDS)
            except Empty:
                on_wait()
                continue
            with _cluster_errors(client):
                result = future.result()
            yield waiting.pop(future), result
    finally:
        if client is None:
            for future in waiting:
                future.cancel()
        elif waiting and client.status == "running":
            with suppress(OSError):
                client.cancel(list(waiting))


def in_order(
    executor: Executor,
    work: Callable[[Shared, Piece], Result],
    shared: Shared,
    pieces: list[Piece],
    progress: Callable[[int, int], object] | None,
) -> Iterator[Result]:
    """Yield `work(shared, piece)` for each piece, in the order of the pieces."""
    early_results: dict[int, Result] = {}
    yielded = 0

    def report() -> None:
        if progress:
            progress(yielded + len(early_results), len(pieces))

    for number, result in spread(executor, work, shared, pieces, on_wait=report):
        early_results[number] = result
        while yielded in early_results:
            yield early_results.pop(yielded)
            yielded += 1
        report()


def in_waves(
    executor: Executor,
    work: Callable[[Shared, Piece], Result],
    shared: Shared,
    pieces: list[Piece],
    most: int,
    progress: Callable[[int, int], object] | None,
) -> Iterator[Result]:
    """Yield the same as `in_order`, with at most `most` pieces under way, so that few results are held."""
    for start in range(0, len(pieces), most):

        def report(done: int, _: int, start: int = start) -> None:
            if progress:
                progress(start + done, len(pieces))

        yield from in_order(executor, work, shared, pieces[start : start + most], report)


def _run_piece(work: Callable[[Shared, Piece], Result], shared: Shared, piece: Piece) -> Result:
    with using_threads(1):  # The executor decides how many run at once.
        return work(shared, piece)


def _dask_client(executor: Executor) -> "Client | None":
    """Find the Dask client that an executor is or stands for."""
    # The first is that of a server's lasting connection, and the second that of `Client.get_executor()`.
    client = getattr(executor, "dask_client", None) or getattr(executor, "_client", executor)
    distributed = sys.modules.get("distributed")  # Dask is optional, and whoever has a client imported it.
    return client if distributed and isinstance(client, distributed.Client) else None


def _send_to_cluster(
    client: "Client", work: Callable[[Shared, Piece], object], shared: Shared, pieces: list[Piece]
) -> list[Future]:
    """Submit each piece. What they share travels once to each worker."""
    import cloudpickle
    import dask

    if client.status != "running":
        raise ConnectionError(f"The Dask client is {client.status}. Connect it again.")
    if not client.nthreads():
        warn(NO_WORKERS)
    name = f"mpsviz-{uuid4().hex}"
    # A task, not `scatter`: the scheduler keeps it, so it outlives every worker that held a copy.
    with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"}):
        parcel = client.submit(Parcel, cloudpickle.dumps(shared), installed_code(), key=f"inputs-{name}")
    # Dask searches lists and tuples for tasks, and rebuilds them, so the pieces travel as bytes.
    packed = [cloudpickle.dumps((work, piece)) for piece in pieces]
    return list(client.map(_unpack_and_run, packed, parcel=parcel, key=name))


def _unpack_and_run(packed: bytes, parcel: Parcel) -> object:
    shared = parcel.content  # This comes first, since other code might not even unpack the piece.
    work, piece = pickle.loads(packed)
    return _run_piece(work, shared, piece)


@contextmanager
def _cluster_errors(client: "Client | None") -> Iterator[None]:
    """Turn Dask's ways of losing work into a `ConnectionError`."""
    losses = () if client is None else (CancelledError, sys.modules["distributed"].KilledWorker)
    try:
        yield
    except losses as error:
        raise ConnectionError(f"The Dask cluster lost the work: {error}") from error
