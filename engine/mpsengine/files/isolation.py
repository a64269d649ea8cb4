"""Runs a reader in a process of its own, where its library can crash or hang on a damaged file."""

import pickle
import subprocess
import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from typing import TypeVar, cast

from mpsengine.core.errors import InputError, collected_warnings, warn

Parsed = TypeVar("Parsed")

SECONDS = 60  # And one more a megabyte.


def read_in_isolation(library: str, read: Callable[[bytes], Parsed], data: bytes) -> Parsed:
    """Give `read(data)`, with its warnings and its `InputError`. It must be possible to pickle `read`."""
    program = f"import sys; sys.path[:] = {sys.path!r}; from {__name__} import answer_parent; answer_parent()"
    try:
        child = subprocess.run(
            [sys.executable, "-c", program],
            input=pickle.dumps((read, data)),
            capture_output=True,
            timeout=SECONDS + len(data) / 1e6,
            check=True,
        )
    except subprocess.SubprocessError:
        raise InputError(
            f"The {library} library cannot get through it, so it is damaged. Export it again."
        ) from None
    result, warnings = pickle.loads(child.stdout)  # From our own code, not from the file.
    for message in warnings:
        warn(message)
    if isinstance(result, InputError):
        raise result
    return cast(Parsed, result)


def answer_parent() -> None:
    """In the child process: take the reader and its data from stdin, and put the outcome on stdout."""
    with collected_warnings() as warnings, redirect_stdout(sys.stderr):
        read, data = pickle.load(sys.stdin.buffer)
        try:
            result = read(data)
        except InputError as error:
            result = error
    pickle.dump((result, warnings), sys.stdout.buffer)
