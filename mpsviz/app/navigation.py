"""Keeps a visitor's address and their workbench in step. Shared links depend on the names here."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any
from urllib.parse import urlencode

import panel as pn

import mpsengine as mps
from mpsengine.frontend.provenance import is_same
from mpsviz.app.page.links import follow_link, link_of
from mpsviz.app.pages import Pages
from mpsviz.app.project.choices import Choice
from mpsviz.app.project.project import Project
from mpsviz.plots.markup import notice
from mpsviz.serving.room import session_document
from mpsviz.widgets.address import Address
from mpsviz.widgets.panes import text_pane
from mpsviz.widgets.status import WARNING_COLOR

MOST_ENTRIES = 200
MOST_REFUSALS = 5
OWN_DATA = (
    "This link was made with its sender's own files or images, which "
    "it cannot carry. Add them to see the same."
)


def visitors_link() -> dict[str, str]:
    """Give the entries of the visitor's address, less those that Bokeh and the page's theme read."""
    arguments = pn.state.session_args if session_document() else {}
    keys = [key for key in arguments if key != "theme" and not key.startswith("bokeh-")]
    return {key: arguments[key][-1].decode(errors="replace") for key in keys[:MOST_ENTRIES]}


class Navigation:
    """Follows the link that a visitor came by, and from then on writes the link to what they see.

    Attributes
    ----------
    notices
        Says which entries of the link were not used, until the visitor goes to another page.
    cookies_for
        Gives the cookies that go with a link.
    """

    def __init__(self, link: dict[str, str], is_own_link: bool = False) -> None:
        """A link that `is_own_link` has no sender: the visitor has reloaded it."""
        self._unread = dict(link)
        self._names_example = "example" in link
        self._needs_own_data = self._unread.pop("data", None) is not None
        self._refusals = [OWN_DATA] if self._needs_own_data and not is_own_link else []
        self._host_choices: list[Choice[Any]] = []
        self.cookies_for: Callable[[dict[str, str]], dict[str, str]] = lambda link: {}
        self.address = Address(width=0, height=0, margin=0)
        self.notices = text_pane(margin=(0, 10))

    def read_option(self, key: str, options: Sequence[str], default: str) -> str:
        """Give the option that the link names under a key, in either case, or else the default."""
        text = self._unread.pop(key, default).casefold()
        for option in options:
            if option.casefold() == text:
                return option
        if text != default.casefold():
            reason = f"Choose from {', '.join(options)}." if options else "This server has its own data."
            self._refuse({key: reason})
        return default

    def start(self, pages: Pages, title: str, is_resumed: bool) -> None:
        """Set what the rest of the link says. A project that has come back has its own choices."""
        self._pages = pages
        self._title = title
        project = pages.project
        if is_resumed:
            self._refusals = []
        elif self._unread:
            self._refuse(
                follow_link(project, pages.kinds[title], self._unread, self._has_links_data(project))
            )

    def _has_links_data(self, project: Project) -> bool:
        """Whether the project may have the data that the link was made with."""
        if self._names_example:
            return project.on_example
        return not (self._needs_own_data and project.on_example)

    def note_host(self, project: Project) -> None:
        """Learn which choices every visitor of this server starts with, other than as defaults."""
        untouched = Project(project.given, project.example)
        with suppress(mps.InputError):
            self._host_choices = [
                choice
                for choice in project.choices
                if not is_same(choice.linked(project), choice.linked(untouched))
            ]

    def follow(self, title: str) -> None:
        """Take the title of the page on show."""
        if title != self._title:
            self._title = title
            self._refusals = []
        self.notices.object = "".join(notice(text, WARNING_COLOR) for text in self._refusals[:MOST_REFUSALS])
        self.write_address()

    def write_address(self) -> None:
        project = self._pages.project
        kind = self._pages.kinds[self._title]
        link = {"page": kind.title}
        if kind.reads_data and project.on_example:
            link["example"] = project.example
        if kind.reads_data and project.has_own_data:
            link["data"] = "own"
        with suppress(mps.InputError):  # Data that cannot be used leave nothing to link to.
            link |= link_of(project, kind, self._host_choices)
        link_as_read = dict(islice(link.items(), MOST_ENTRIES))
        self.address.param.update(query=urlencode(link, safe=",:"), cookies=self.cookies_for(link_as_read))

    def _refuse(self, reasons: dict[str, str]) -> None:
        self._refusals += [
            f"The link's {key[:40]!r} was not used. {reason[:300]}" for key, reason in reasons.items()
        ]
