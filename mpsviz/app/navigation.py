"""Keeps a visitor's address and their workbench in step. Shared links depend on the names here."""

from collections.abc import Callable, Sequence
from urllib.parse import urlencode

import panel as pn

import mpsengine as mps
from mpsviz.app.page import Page
from mpsviz.app.pages import Pages
from mpsviz.app.state import link_value
from mpsviz.plots.markup import notice
from mpsviz.serving.room import session_document
from mpsviz.widgets.address import Address
from mpsviz.widgets.panes import text_pane
from mpsviz.widgets.status import WARNING_COLOR

MOST_VALUES, MOST_REFUSALS = 200, 5
# These keys are about a grid or its data, and mean nothing for other data.
OF_DATA = (
    "size",
    "cell",
    "image",
    "leader",
    "samples",
    "start",
    "arrows",
    "drawings",
    "first",
    "second",
    "category",
)
OWN_DATA = (
    "This link was made with its sender's own files or images, which "
    "it cannot carry. Add them to see the same."
)


def linked_values() -> dict[str, str]:
    """From the visitor's address, less those that Bokeh and the page's theme read."""
    given = pn.state.session_args if session_document() else {}
    pairs = [
        (key, values[-1]) for key, values in given.items() if key != "theme" and not key.startswith("bokeh-")
    ]
    return {key: value.decode(errors="replace") for key, value in pairs[:MOST_VALUES]}


class Navigation:
    def __init__(self, values: dict[str, str]) -> None:
        self._values, self._has_example = dict(values), "example" in values
        self._refusals = [OWN_DATA] * (self._values.pop("data", None) is not None)
        self.cookies_for: Callable[[dict[str, str]], dict[str, str]] = lambda link: {}
        self.page: Page | None = None
        self.address, self.notices = Address(width=0, height=0, margin=0), text_pane(margin=(0, 10))

    def choice(self, key: str, options: Sequence[str], default: str) -> str:
        text = self._values.pop(key, default).casefold()
        found = next((each for each in options if each.casefold() == text), None)
        if found is None and text != default.casefold():
            self._refuse(
                {key: f"Choose from {', '.join(options)}." if options else "This server has its own data."}
            )
        return found or default

    def start(self, pages: Pages, title: str) -> None:
        """Set what the linked page rests on: the leading image, and the settings of the pages before it."""
        self._pages, self._linked, self._first_revision = pages, title, pages.project.revision
        if not pages.project.images:
            return
        if self._refusals[:1] == [OWN_DATA] and pages.project.on_example and not self._has_example:
            self._values = {
                key: text for key, text in self._values.items() if key.rpartition(".")[2] not in OF_DATA
            }
        if "leader" in self._values:
            number = link_value(self._values.pop("leader"))
            if type(number) is not int or not pages.project.lead_with(number - 1):
                self._refuse({"leader": "There is no such image."})
        for writer in pages.writers(["ensemble"]):
            keys = [key for key in self._values if key.startswith(f"{writer.lower()}.")]
            if keys and (page := pages.open(writer)):
                self._refuse(page.follow_link({key.partition(".")[2]: self._values.pop(key) for key in keys}))

    def resume(self) -> None:
        """A project that was kept has taken the place of the server's own."""
        self._first_revision, self._values, self._refusals = -1, {}, []

    def follow(self, title: str, page: Page | None) -> None:
        """Take the page on show, or None while it waits for something."""
        if title != self._linked:
            self._values, self._refusals = {}, []
        elif page is not None and self._values:
            values, self._values = self._values, {}
            self._refuse(page.follow_link(values))
        self.notices.object = "".join(notice(text, WARNING_COLOR) for text in self._refusals[:MOST_REFUSALS])
        self._title, self.page = title, page
        if page is not None:
            page.on_change = self.write
        self.write()

    def _refuse(self, reasons: dict[str, str]) -> None:
        self._refusals += [
            f"The link's {key[:40]!r} was not used. {why[:300]}" for key, why in reasons.items()
        ]

    def write(self) -> None:
        pages, project = self._pages, self._pages.project
        reads, values = pages.kinds[self._title].reads, {"page": self._title}
        if reads and project.on_example:
            values["example"] = project.example
            if len(project.images) > len(mps.example(project.example).images):
                values["data"] = "own"
        elif reads and project.revision != self._first_revision:
            values["data"] = "own"
        if "leader" in reads and project.leader is not None:
            values["leader"] = str(project.images.index(project.leader) + 1)
        for writer in pages.built.keys() & pages.writers(["ensemble"] * ("ensemble" in reads)):
            values |= {f"{writer.lower()}.{key}": text for key, text in pages.built[writer].link().items()}
        values |= self.page.link() if self.page else {}
        self.address.param.update(
            query=urlencode(values, safe=",:"),
            cookies=self.cookies_for(dict(list(values.items())[:MOST_VALUES])),
        )
