"""The --scheduler flag."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager

from mpsengine import InputError
from mpsengine.core.errors import warn
from mpsengine.runtime.executors import NO_WORKERS, Executor

CONNECT_SECONDS = 10


def add_scheduler_flag(parser: argparse.ArgumentParser) -> None:
    meaning = "Run on the workers of this Dask scheduler, as tcp://HOST:8786."
    parser.add_argument("--scheduler", metavar="ADDRESS", help=meaning)


@contextmanager
def connected(address: str | None) -> Iterator[Executor | None]:
    """A Dask client, or None without an address."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask. Install it with: pip install ".[dask]"') from None
    if not address.rpartition(":")[0].rpartition("/")[2] or not address.rpartition(":")[2].isdecimal():
        raise InputError(f"--scheduler is {address!r}. Give a host and a port, as tcp://HOST:8786.")
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, OverflowError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`."
        ) from None
    try:
        if not client.nthreads():
            warn(NO_WORKERS)
        yield client
    finally:
        client.close()
