"""The --scheduler flag."""

import argparse
import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import closing, contextmanager, suppress

from mpsengine import InputError
from mpsengine.core.errors import warn
from mpsengine.runtime.executors import NO_WORKERS, DaskClient, Executor, Future

CONNECT_SECONDS = 10


def add_scheduler_flag(parser: argparse.ArgumentParser) -> None:
    meaning = "Run on the workers of this Dask scheduler, as tcp://HOST:8786."
    parser.add_argument("--scheduler", metavar="ADDRESS", help=meaning)


class LastingClient:
    """For a server, which outlives its scheduler. It connects anew when work finds the client closed."""

    def __init__(self, address: str) -> None:
        self._address, self._lock = address, threading.Lock()
        self._latest = _new_client(address)

    @property
    def dask_client(self) -> DaskClient:
        with self._lock:
            if self._latest.status != "running":
                self.close()
                try:
                    self._latest = _new_client(self._address)
                except InputError as error:
                    raise ConnectionError(str(error)) from None
            return self._latest

    def submit(self, *arguments: object) -> Future:
        return self.dask_client.submit(*arguments)

    def close(self) -> None:
        with suppress(OSError, CancelledError):
            self._latest.close(timeout=CONNECT_SECONDS)


@contextmanager
def connected(address: str | None, lasting: bool = False) -> Iterator[Executor | None]:
    """A Dask client, or None without an address."""
    if address is None:
        yield None
        return
    if not address.rpartition(":")[0].rpartition("/")[2] or not address.rpartition(":")[2].isdecimal():
        raise InputError(f"--scheduler is {address!r}. Give a host and a port, as tcp://HOST:8786.")
    with closing(LastingClient(address)) as own:
        if not own.dask_client.nthreads():
            warn(NO_WORKERS)
        yield own if lasting else own.dask_client


def _new_client(address: str) -> DaskClient:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask. Install it with: pip install ".[dask]"') from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, OverflowError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`."
        ) from None
