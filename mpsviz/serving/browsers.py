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

BROWSER_COOKIE = "mpsviz_browser"
TAB_COOKIE = "mpsviz_tab"
EARLIER_TAB_COOKIE = f"{TAB_COOKIE}_before"  # `Address` keeps its last value here for a few seconds.
DATA_COOKIE = "mpsviz_data"  # Says whether that tab has data of the visitor's own.
OWN = "own"
_tokens: "WeakKeyDictionary[Document, str]" = WeakKeyDictionary()


def browser_token(document: Document) -> str:
    """Give the secret that this visitor's browser holds, or is about to be given."""
    if document not in _tokens:
        cookie = str(pn.state.cookies.get(BROWSER_COOKIE, ""))
        _tokens[document] = cookie if re.fullmatch("[0-9a-f]{32}", cookie) else secrets.token_hex(16)
    return _tokens[document]


def owner_of(document: Document) -> str:
    """Name the browser and whoever is logged in there. The name does not give the secret away."""
    return _digest(f"{browser_token(document)} {pn.state.user}")


def tab_cookies(document: Document, tab: str, link: Mapping[str, str], has_own_data: bool) -> dict[str, str]:
    """Make the cookies that a tab sets along with its address."""
    return {
        BROWSER_COOKIE: browser_token(document),
        TAB_COOKIE: _tab_cookie(tab, link),
        DATA_COOKIE: OWN if has_own_data else "none",
    }


def reloaded_tab(link: Mapping[str, str]) -> str | None:
    """Name the tab that had this very address, if the browser says that one had."""
    for name in TAB_COOKIE, EARLIER_TAB_COOKIE:
        cookie = str(pn.state.cookies.get(name, ""))
        tab = cookie.partition(".")[0]
        if re.fullmatch("[0-9a-f]{12}", tab) and cookie == _tab_cookie(tab, link):
            return tab
    return None


def had_own_data() -> bool:
    """Whether the reloaded tab had data that its address cannot bring back. A new server cannot know."""
    return pn.state.cookies.get(DATA_COOKIE) == OWN


def _tab_cookie(tab: str, link: Mapping[str, str]) -> str:
    """Make the cookie that names a tab, and the address that the tab has."""
    entries = sorted((key, text) for key, text in link.items() if text)
    return f"{tab}.{_digest(urlencode(entries))}"


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:24]
