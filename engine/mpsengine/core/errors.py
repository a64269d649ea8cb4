"""How the engine reports on its input."""

import contextlib
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from types import FrameType

from mpsengine.core.messages import Message, mentions


class InputError(ValueError):
    """The input cannot be used. The message names the cause and the remedy.

    Its `parameter` is the name of the parameter or argument to correct, or None if there is no single one.

    Examples
    --------
    >>> try:
    ...     mps.Selection(tolerance=7)
    ... except mps.InputError as error:
    ...     print(error.parameter)
    tolerance
    """

    @property
    def parameter(self) -> str | None:
        """The name of the parameter to correct, if the error is about one."""
        return next((mention.parameter for mention in mentions(message_of(self))), None)


class InputWarning(UserWarning):
    """The input was used, but something in it was assumed or looks wrong.

    Examples
    --------
    Here one of the two samples lies off the grid.

    >>> import warnings
    >>> samples = mps.Samples([[0.5, 0.5], [99, 99]], [0, 1])
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always", mps.InputWarning)
    ...     cleaned = mps.Cleaning().run(np.tile([0, 0, 1, 1], (4, 1)), samples)
    >>> str(caught[0].message).partition(":")[0]
    'Not every sample is used'
    """


def message_of(problem: BaseException) -> str:
    """Give the text of an error or a warning. Unlike `str`, this keeps its mentions of parameters."""
    if problem.args and isinstance(problem.args[0], Message):
        return problem.args[0]
    return str(problem)


_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Keep this thread's warnings in a list, each once, for a result to hold or a page to show."""
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


@contextmanager
def distinct_warnings() -> Iterator[None]:
    """Hold warnings back until the end, and then give each once."""
    messages: list[str] = []
    try:
        with collected_warnings() as messages:
            yield
    finally:
        for message in messages:
            warn(message)


def warn(message: str) -> None:
    """Tell the user what was assumed or looks wrong. Every note to the user starts here.

    Unless it is being collected, it becomes an `InputWarning` at the first caller outside the engine.
    """
    messages = _collected.get()
    if messages is not None:
        if message not in messages:
            messages.append(message)
        return
    package = str(Path(__file__).parents[1])
    frame: FrameType | None = sys._getframe()
    stack_level = 1
    while frame is not None and frame.f_code.co_filename.startswith((package, contextlib.__file__)):
        frame = frame.f_back
        stack_level += 1
    warnings.warn(message, InputWarning, stacklevel=stack_level)
