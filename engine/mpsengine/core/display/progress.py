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

QUIET_SECONDS, SECONDS_BETWEEN_UPDATES = 1.0, 0.2
_showing = threading.Lock()  # A call inside another gets no bar of its own.


def in_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return getattr(shell, "kernel", None) is not None


@contextmanager
def progress_bar(activity: str) -> Iterator[Progress | None]:
    """None outside a notebook's cell. The bar appears if the work lasts, and goes when that ends."""
    in_cell = in_notebook() and threading.current_thread() is threading.main_thread()
    if not (in_cell and _showing.acquire(blocking=False)):
        yield None
        return
    from IPython.display import DisplayHandle

    due, shown, handle = time.monotonic() + QUIET_SECONDS, False, DisplayHandle()

    def report(done: int, total: int) -> None:
        nonlocal due, shown
        if time.monotonic() >= due:
            words = f"{activity}: {done / total:.0%}"
            html = f'<label><progress value="{done}" max="{total}"></progress> {words}</label>'
            (handle.update if shown else handle.display)({"text/html": html, "text/plain": words}, raw=True)
            due, shown = time.monotonic() + SECONDS_BETWEEN_UPDATES, True

    try:
        yield report
    finally:
        _showing.release()
        if shown:
            handle.update({"text/html": "<span></span>", "text/plain": ""}, raw=True)


def with_progress_bar(activity: str) -> Callable[[Function], Function]:
    """For a function that takes `progress=`. The bar stands in if the caller passes none."""

    def decorate(function: Function) -> Function:
        @wraps(function)
        def call(*arguments: object, progress: Progress | None = None, **keywords: object) -> object:
            with progress_bar(activity) as bar:
                return function(*arguments, progress=progress or bar, **keywords)

        return cast(Function, call)

    return decorate
