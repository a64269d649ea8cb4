"""Bokeh's own account of a visitor's session. Without it, a run ends 15 s after its connection does."""

from bokeh.document import Document


def _session_of(document: Document) -> object:
    return getattr(document.session_context, "session", None)


def is_connected(document: Document) -> bool:
    return bool(getattr(_session_of(document), "connection_count", 0))


def keep_session(document: Document, is_kept: bool) -> None:
    """Each call that keeps it must be followed by one that lets it go."""
    name = "block_expiration" if is_kept else "unblock_expiration"
    getattr(_session_of(document), name, lambda: None)()
