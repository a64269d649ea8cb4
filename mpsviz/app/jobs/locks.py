"""The lock on one visitor's project and pages, which their worker threads share with the event loop.

It is always taken before the drawing lock. Nothing slow is done under it.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from threading import RLock
from weakref import WeakKeyDictionary

from bokeh.document import Document

from mpsviz.plots.drawing import DRAWING
from mpsviz.serving.room import session_document

_session_locks: "WeakKeyDictionary[Document, RLock]" = WeakKeyDictionary()
_notebook_lock = RLock()  # The pages of a notebook are one person's, and may share their methods.


def state_lock() -> "RLock":
    """Give the present visitor's lock. A worker thread has no visitor, so keep the lock for it."""
    document = session_document()
    return _notebook_lock if document is None else _session_locks.setdefault(document, RLock())


@contextmanager
def drawing() -> Iterator[None]:
    """Hold a page's state still, and draw from it."""
    with state_lock(), DRAWING:
        yield
