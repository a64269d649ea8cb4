"""The one room of a server, and who is in it. A notebook has none: its work is not shared or capped."""

import gc
import threading
from functools import cache, partial
from typing import Any
from weakref import WeakKeyDictionary

import panel as pn

from mpsviz.serving.cache import Cache
from mpsviz.serving.limits import CACHE, YOUNG_OBJECTS
from mpsviz.serving.memory import give_back_memory
from mpsviz.serving.turns import Turns, Visitor

# After the last departure. Panel has let go by then, and a class that leaves together is tidied once.
TIDYING_SECONDS = 10


def session_document() -> Any:
    """The document of the visitor being served; None in a notebook or a script."""
    document = pn.state.curdoc
    return None if document is None or document.session_context is None else document


class Room:
    def __init__(self) -> None:
        self.turns, self.cache = Turns(), Cache(1e6 * CACHE.value)
        self._visitors: WeakKeyDictionary[Any, Visitor] = WeakKeyDictionary()
        self._tidying: threading.Timer | None = None
        # A full garbage collection would otherwise walk every library, and freeze every page.
        gc.collect()
        gc.freeze()
        gc.set_threshold(YOUNG_OBJECTS)

    def visitor_of(self, document: Any) -> Visitor:
        if document not in self._visitors:
            self._visitors[document] = visitor = Visitor()
            document.on_session_destroyed(partial(self._see_out, visitor))
        return self._visitors[document]

    def _see_out(self, visitor: Visitor, session_context: Any) -> None:
        self.cache.forget(visitor)
        if self._tidying is not None:
            self._tidying.cancel()
        self._tidying = threading.Timer(TIDYING_SECONDS, give_back_memory)
        self._tidying.daemon = True
        self._tidying.start()


@cache
def the_room() -> Room:
    return Room()
