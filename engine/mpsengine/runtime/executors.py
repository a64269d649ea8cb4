"""Runs pieces of work on the user's executor: one from `concurrent.futures`, or a Dask client."""

import pickle
import sys
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import cached_property
from importlib.metadata import version
from queue import Empty, SimpleQueue
from typing import Any, Protocol, TypeAlias, TypeVar
from uuid import uuid4

from mpsengine.core.errors import InputError, warn
from mpsengine.runtime.sources import engine_checksum
from mpsengine.runtime.threads import using_threads

Piece = TypeVar("Piece")
Result = TypeVar("Result")
Shared = TypeVar("Shared")
# Dask is optional, so its classes cannot be named. A future is its own, or one of `concurrent.futures`.
DaskClient: TypeAlias = Any
Future: TypeAlias = Any


class Executor(Protocol):
    """A Dask client, or an executor from `concurrent.futures`."""

    @property
    def submit(self) -> Callable[..., Future]: ...


POLL_SECONDS = 0.1
NO_WORKERS = "The Dask scheduler has no workers, so the work waits for one. Start some with `dask worker`."


def installed_code() -> str:
    """Two installations with one version number may differ, so this adds a checksum of the source."""
    return f"{version('mpsviz')} with the checksum {engine_checksum()}"


class Parcel:
    """What all pieces need. A worker unpacks it once, and forgets it when the work is over."""

    def __init__(self, packed: bytes, sender: str) -> None:
        self.packed, self.sender = packed, sender

    def __reduce__(self) -> tuple:
        return Parcel, (self.packed, self.sender)

    def __sizeof__(self) -> int:
        return len(self.packed)

    @cached_property
    def content(self) -> object:
        if (own := installed_code()) != self.sender:
            raise InputError(f"A worker has mpsviz {own}, not {self.sender}. Install the same code on all.")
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
    waiting: dict[Future, int] = {}
    try:
        with _cluster_errors(client):
            if client is None:
                futures: Iterable[Future] = (executor.submit(_run, work, shared, piece) for piece in pieces)
            else:
                futures = _sent(client, work, shared, list(pieces))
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
    """As `spread`, but the results alone, in the order of the pieces."""
    early: dict[int, Result] = {}
    given = 0

    def report() -> None:
        if progress:
            progress(given + len(early), len(pieces))

    for number, result in spread(executor, work, shared, pieces, report):
        early[number] = result
        while given in early:
            yield early.pop(given)
            given += 1
        report()


def in_waves(
    executor: Executor,
    work: Callable[[Shared, Piece], Result],
    shared: Shared,
    pieces: list[Piece],
    most: int,
    progress: Callable[[int, int], object] | None,
) -> Iterator[Result]:
    """As `in_order`, with at most `most` pieces under way."""
    for start in range(0, len(pieces), most):

        def report(done: int, _: int, start: int = start) -> None:
            if progress:
                progress(start + done, len(pieces))

        yield from in_order(executor, work, shared, pieces[start : start + most], report)


def _run(work: Callable[[Shared, Piece], Result], shared: Shared, piece: Piece) -> Result:
    with using_threads(1):  # The executor decides how many run at once.
        return work(shared, piece)


def _dask_client(executor: Executor) -> DaskClient | None:
    # The first is that of a server's lasting connection, and the second that of `Client.get_executor()`.
    client = getattr(executor, "dask_client", None) or getattr(executor, "_client", executor)
    distributed = sys.modules.get("distributed")
    return client if distributed and isinstance(client, distributed.Client) else None


def _sent(
    client: DaskClient, work: Callable[[Shared, Piece], object], shared: Shared, pieces: list[Piece]
) -> list[Future]:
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
    return _run(work, shared, piece)


@contextmanager
def _cluster_errors(client: DaskClient | None) -> Iterator[None]:
    lost = () if client is None else (CancelledError, sys.modules["distributed"].KilledWorker)
    try:
        yield
    except lost as error:
        raise ConnectionError(f"The Dask cluster lost the work: {error}") from error
