"""The one room of a server, and who is in it. A notebook has none: its work is not shared or capped."""

import gc
import threading
import warnings
from functools import cache, partial
from weakref import WeakKeyDictionary, WeakValueDictionary

import panel as pn
from bokeh.document import Document

from mpsviz.compat.bokeh_speed import remember_defaults
from mpsviz.serving.browsers import owner_of
from mpsviz.serving.cache import Cache
from mpsviz.serving.limits import CACHE
from mpsviz.serving.memory import collect_seldom, give_back_memory
from mpsviz.serving.turns import Turns
from mpsviz.serving.visitors import Visitor

# After the last departure, so that a class that leaves together is tidied together. Python skips a garbage
# collection while another thread's is under way, hence the second try.
TIDYING_SECONDS = 10, 25
STAYING_FOR_ONE_GONE = 2  # So a room is tidied once a third of its visitors have left.


def session_document() -> Document | None:
    """Give the document of the visitor being served; None in a notebook or a script."""
    document = pn.state.curdoc
    return None if document is None or document.session_context is None else document


class Room:
    """What the visitors of a server share."""

    def __init__(self) -> None:
        self.turns = Turns()
        self.cache = Cache(1e6 * CACHE.value)
        self._visitors: WeakKeyDictionary[Document, Visitor] = WeakKeyDictionary()
        self._by_owner: WeakValueDictionary[str, Visitor] = WeakValueDictionary()
        self._present = 0  # sessions
        self._departed = 0  # since the last tidying
        self._tidying: list[threading.Timer] = []
        remember_defaults()
        # Bokeh says this, to no purpose, when a widget that has just been drawn sends a message.
        warnings.filterwarnings("ignore", "reference already known")
        collect_seldom()
        # A full garbage collection would otherwise walk every library, and stall every page. What exists now
        # is never collected, so the room must open before the first page is built.
        gc.freeze()

    def visitor_of(self, document: Document) -> Visitor:
        """Give the visitor whose session this is. All the tabs of one browser are one visitor."""
        if document not in self._visitors:
            visitor = self._by_owner.setdefault(owner_of(document), Visitor())
            self._visitors[document] = visitor
            visitor.sessions += 1
            self._present += 1
            document.on_session_destroyed(partial(self._see_out, visitor))
        return self._visitors[document]

    def _see_out(self, visitor: Visitor, session_context: object) -> None:
        visitor.sessions -= 1
        self._present -= 1
        if not visitor.sessions:
            self.cache.forget(visitor)
        self.tidy_soon()

    def tidy_soon(self) -> None:
        """Note that one visitor's memory has come free."""
        self._departed += 1
        # Tidying stalls those who stay, and longer the more they are. One reload must not do that to a class.
        if self._present <= STAYING_FOR_ONE_GONE * self._departed:
            for timer in self._tidying:
                timer.cancel()
            self._tidying = [threading.Timer(seconds, self._tidy) for seconds in TIDYING_SECONDS]
            for timer in self._tidying:
                timer.daemon = True
                timer.start()

    def _tidy(self) -> None:
        self._departed = 0
        give_back_memory()


@cache
def the_room() -> Room:
    return Room()
