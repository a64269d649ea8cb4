"""The --scheduler flag."""

import argparse
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import closing, contextmanager, suppress
from typing import TYPE_CHECKING

import mpsengine as mps
from mpsengine.frontend.running import NO_WORKERS
from mpsengine.frontend.wording import warn
from mpsengine.typing import Executor

if TYPE_CHECKING:
    from distributed import Client, Future

CONNECT_SECONDS = 10


def add_scheduler_flag(parser: argparse.ArgumentParser) -> None:
    meaning = "Run on the workers of this Dask scheduler, as tcp://HOST:8786."
    parser.add_argument("--scheduler", metavar="ADDRESS", help=meaning)


class LastingClient:
    """A Dask client that connects anew when work finds it closed, since a server outlives its scheduler."""

    def __init__(self, address: str) -> None:
        self._address = address
        self._lock = threading.Lock()
        self._latest = _new_client(address)

    @property
    def dask_client(self) -> "Client":
        with self._lock:
            if self._latest.status != "running":
                self.close()
                try:
                    self._latest = _new_client(self._address)
                except mps.InputError as error:
                    raise ConnectionError(str(error)) from None
            return self._latest

    def submit(self, work: Callable[..., object], *arguments: object) -> "Future":
        return self.dask_client.submit(work, *arguments)

    def close(self) -> None:
        with suppress(OSError, CancelledError):
            self._latest.close(timeout=CONNECT_SECONDS)


@contextmanager
def connected(address: str | None, lasting: bool = False) -> Iterator[Executor | None]:
    """Connect to a Dask scheduler. Without an address, give None, which stands for this machine."""
    if address is None:
        yield None
        return
    before_port, _, port = address.rpartition(":")
    host = before_port.rpartition("/")[2]
    if not host or not port.isdecimal():
        raise mps.InputError(f"--scheduler is {address!r}. Give a host and a port, as tcp://HOST:8786.")
    with closing(LastingClient(address)) as client:
        if not client.dask_client.nthreads():
            warn(NO_WORKERS)
        yield client if lasting else client.dask_client


def _new_client(address: str) -> "Client":
    try:
        from distributed import Client
    except ImportError:
        raise mps.InputError('--scheduler needs Dask. Install it with: pip install ".[dask]"') from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, OverflowError) as error:
        raise mps.InputError(
            f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`."
        ) from None
