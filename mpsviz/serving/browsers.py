"""Tells one browser from another, and a reload from a link that was pasted.

Both rest on cookies, so an address never carries anyone's project.
"""

import hashlib
import re
import secrets
from collections.abc import Mapping
from urllib.parse import urlencode
from weakref import WeakKeyDictionary

import panel as pn
from bokeh.document import Document

BROWSER_COOKIE, TAB_COOKIE = "mpsviz_browser", "mpsviz_tab"
_tokens: "WeakKeyDictionary[Document, str]" = WeakKeyDictionary()


def browser_token(document: Document) -> str:
    """The secret that this visitor's browser holds, or is about to be given."""
    if document not in _tokens:
        given = str(pn.state.cookies.get(BROWSER_COOKIE, ""))
        _tokens[document] = given if re.fullmatch("[0-9a-f]{32}", given) else secrets.token_hex(16)
    return _tokens[document]


def owner_of(document: Document) -> str:
    """Stands for the browser and whoever is logged in there. It does not give the secret away."""
    return _digest(f"{browser_token(document)} {pn.state.user}")


def tab_cookie(tab: str, link: Mapping[str, str]) -> str:
    """It names a tab, and the address that the tab has."""
    return f"{tab}.{_digest(urlencode(sorted(each for each in link.items() if each[1])))}"


def reloaded_tab(link: Mapping[str, str]) -> str | None:
    """The tab that had this very address, if the browser says that one had."""
    given = str(pn.state.cookies.get(TAB_COOKIE, ""))
    tab = given.partition(".")[0]
    return tab if re.fullmatch("[0-9a-f]{12}", tab) and given == tab_cookie(tab, link) else None


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:24]
