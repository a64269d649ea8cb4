"""A progress bar for long calls in a notebook. It is plain HTML, so it needs no widget extension."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import TypeVar, cast

from mpsengine.runtime.threads import Progress

Function = TypeVar("Function", bound=Callable[..., object])

QUIET_SECONDS = 1.0  # Work that ends sooner shows no bar.
SECONDS_BETWEEN_UPDATES = 0.2
_showing = threading.Lock()  # A call inside another gets no bar of its own.


def in_notebook() -> bool:
    if "IPython" not in sys.modules:
        return False
    shell = sys.modules["IPython"].get_ipython()
    return getattr(shell, "kernel", None) is not None


@contextmanager
def progress_bar(activity: str) -> Iterator[Progress | None]:
    """Give a function that draws progress in a notebook's cell, or None outside one.

    The bar appears if the work lasts, and goes when that ends.
    """
    in_cell = in_notebook() and threading.current_thread() is threading.main_thread()
    if not (in_cell and _showing.acquire(blocking=False)):
        yield None
        return
    from IPython.display import DisplayHandle

    handle = DisplayHandle()
    next_update = time.monotonic() + QUIET_SECONDS
    is_shown = False

    def report(done: int, total: int) -> None:
        nonlocal next_update, is_shown
        if time.monotonic() < next_update:
            return
        words = f"{activity}: {done / total:.0%}"
        html = f'<label><progress value="{done}" max="{total}"></progress> {words}</label>'
        show = handle.update if is_shown else handle.display
        show({"text/html": html, "text/plain": words}, raw=True)
        next_update = time.monotonic() + SECONDS_BETWEEN_UPDATES
        is_shown = True

    try:
        yield report
    finally:
        _showing.release()
        if is_shown:
            handle.update({"text/html": "<span></span>", "text/plain": ""}, raw=True)


def with_progress_bar(activity: str) -> Callable[[Function], Function]:
    """Decorate a function that takes `progress=`, so that the bar stands in if the caller passes none."""

    def decorate(function: Function) -> Function:
        @wraps(function)
        def call(*arguments: object, progress: Progress | None = None, **keywords: object) -> object:
            with progress_bar(activity) as bar:
                return function(*arguments, progress=progress or bar, **keywords)

        return cast(Function, call)

    return decorate
