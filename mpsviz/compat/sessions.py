"""Bokeh's own account of a visitor's session: who may join it, and how long it lasts."""

from functools import cache
from weakref import WeakSet

from bokeh.document import Document
from bokeh.server.session import ServerSession
from bokeh.server.views.session_handler import SessionHandler

NAMING_ARGUMENTS = ("bokeh-session-id", "bokeh-token")
NAMING_HEADER = "Bokeh-Session-Id"
_guarded_applications: WeakSet[object] = WeakSet()


def is_named(document: Document) -> bool:
    """Whether the request chose this session's name, in place of getting a secret one."""
    request = getattr(document.session_context, "request", None)
    headers = [name.casefold() for name in getattr(request, "headers", ())]
    arguments = getattr(request, "arguments", ())
    return NAMING_HEADER.casefold() in headers or any(name in arguments for name in NAMING_ARGUMENTS)


def ignore_named_sessions(document: Document) -> None:
    """From now on, each request for this app gets a new session. The server's other apps are left alone.

    Bokeh lets a link name a session. Whoever followed it would share another's uploads and cookies.
    """
    server = getattr(document.session_context, "server_context", None)
    application = getattr(server, "application_context", None)
    if application is not None:
        _guarded_applications.add(application)
        _wrap_session_handler()


@cache
def _wrap_session_handler() -> None:
    get_session = SessionHandler.get_session

    async def get_new_session(handler: SessionHandler) -> ServerSession:
        if handler.application_context in _guarded_applications:
            handler.request.headers.pop(NAMING_HEADER, None)
            for name in NAMING_ARGUMENTS:
                handler.request.arguments.pop(name, None)
        session: ServerSession = await get_session(handler)  # type: ignore[misc]  # It is a coroutine.
        return session

    SessionHandler.get_session = get_new_session  # type: ignore[method-assign, assignment]


def _session_of(document: Document) -> object:
    return getattr(document.session_context, "session", None)


def is_connected(document: Document) -> bool:
    return bool(getattr(_session_of(document), "connection_count", 0))


def keep_session(document: Document, is_kept: bool) -> None:
    """Keep a session that has no connection, or let it go. Each keeping needs a later letting go.

    Otherwise a run ends 15 s after its connection does.
    """
    name = "block_expiration" if is_kept else "unblock_expiration"
    getattr(_session_of(document), name, lambda: None)()
