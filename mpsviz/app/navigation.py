"""Keeps a visitor's address and their workbench in step."""

from collections.abc import Sequence
from typing import Any

import panel as pn

import mpsengine as mps
from mpsviz.app import links
from mpsviz.plots.markup import notice
from mpsviz.serving.room import session_document
from mpsviz.widgets.panes import text_pane
from mpsviz.widgets.status import WARNING_COLOR

MOST_VALUES, MOST_REFUSALS = 200, 5
UPSTREAM = "simulate."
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
    def __init__(self, bench: Any, values: dict[str, str]) -> None:
        self._bench, self._values, self._first_data = bench, dict(values), bench._data
        self._refusals = [OWN_DATA] * (self._values.pop("data", None) is not None)
        self._page = ""  # That the values are for.
        self._explorer: Any = None
        self.address, self.notices = links.Address(width=0, height=0, margin=0), text_pane(margin=(0, 10))

    def choice(self, key: str, options: Sequence[str], default: str) -> str:
        text = self._values.pop(key, default).casefold()
        if (
            found := next((each for each in options if each.casefold() == text), None)
        ) is None and text != default.casefold():
            self._refusals.append(
                links.refusal(
                    key, f"Choose from {', '.join(options)}." if options else "This server has its own data."
                )
            )
        return found or default

    def before_opening(self) -> None:
        """Set what the linked page rests on."""
        pages, values, self._page = self._bench.pages, self._values, self._bench.tabs.value
        if pages is None:
            return
        if "leader" in values:
            number = links.link_value(values.pop("leader"))
            if type(number) is not int or not pages.choose(number - 1):
                self._refusals.append(links.refusal("leader", "There is no such image."))
        if own := {
            key.removeprefix(UPSTREAM): values.pop(key) for key in list(values) if key.startswith(UPSTREAM)
        }:
            self._refusals += links.apply_values("Simulate", pages.open("Simulate"), own)

    def follow(self, explorer: Any) -> None:
        """The page on show, or None while it waits for something."""
        if self._bench.tabs.value != self._page:
            self._values, self._refusals = {}, []
        elif explorer is not None and self._values:
            values, self._values = self._values, {}
            self._refusals += links.apply_values(self._page, explorer, values)
        self.notices.object = "".join(notice(text, WARNING_COLOR) for text in self._refusals[:MOST_REFUSALS])
        if self._explorer is not None:
            self._explorer._on_start = lambda: None
        self._explorer = explorer
        if explorer is not None:
            explorer._on_start = self._write
        self._write()

    def _write(self) -> None:
        bench, name = self._bench, self._bench.tabs.value
        pages, values = bench.pages, {"page": name}
        if name not in ("Data", "Learn"):
            if bench._on_example:
                values["example"] = bench._examples.value
                built = pages is not None and len(pages.workspace.images) > len(
                    mps.example(values["example"]).images
                )
            if built if bench._on_example else bench._data is not self._first_data:
                values["data"] = "own"
        if pages is not None and name in pages.names and name != "Select":
            values["leader"] = str(pages.workspace.chosen + 1)
            if name in ("Validate", "Sensitivity") and "Simulate" in pages.explorers:
                values |= links.values_of("Simulate", pages.explorers["Simulate"], UPSTREAM)
        if self._explorer is not None and self._explorer._input_error is None and name != "Data":
            values |= links.values_of(name, self._explorer)
        self.address.query = links.query_of(values)
