"""Folds and tabs. What they hold reaches the browser only while it is open, so until then it is free."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import panel as pn
import param
from panel.viewable import Viewable

from mpsviz.app.jobs.locks import drawing
from mpsviz.compat.components import BrowserWidget
from mpsviz.widgets.listening import Listening
from mpsviz.widgets.panes import column


class Headers(BrowserWidget):
    """The titles of tabs, or that of one fold."""

    titles = param.List(item_type=str)
    opened = param.String(doc="The title whose contents are on show, if any.")
    is_fold = param.Boolean()

    sheet = """
        div div { display: flex; flex-wrap: wrap; border-bottom: 1px solid #80808044 }
        button { all: unset; box-sizing: border-box; cursor: pointer; padding: 8px 14px; font-size: 14px;
                 font-weight: 500; opacity: 0.75; border-bottom: 3px solid transparent; margin-bottom: -1px }
        button:hover { background: #80808018; opacity: 1 }
        button:focus-visible { outline: 2px solid; outline-offset: -2px }
        [aria-selected=true] { opacity: 1; border-color: var(--mui-palette-primary-main, #1976d2) }
        [aria-expanded] { flex: 1; display: flex; justify-content: space-between; padding: 8px 2px 5px;
                          opacity: 1 }
        [aria-expanded]::after { content: ""; width: 6px; height: 6px; margin: 4px; border: solid;
                                 border-width: 0 2px 2px 0; rotate: 45deg }
        [aria-expanded=true]::after { rotate: 225deg; translate: 0 4px }
        """
    code = """
    export function render({model}) {
        const row = document.createElement("div");
        if (!model.is_fold) row.role = "tablist";
        function mark() {
            for (const button of row.children)
                button[model.is_fold ? "ariaExpanded" : "ariaSelected"] = button.textContent === model.opened;
        }
        function build() {
            row.replaceChildren();
            for (const title of model.titles) add(row, "button", {
                textContent: title, role: model.is_fold ? "button" : "tab",
                onclick: () => { model.opened = model.is_fold && model.opened ? "" : title },
            });
            mark();
        }
        model.on("titles", build);
        model.on("opened", mark);
        build();
        return row;
    }
    """


class ReportedColumn(pn.Column):
    """A column that may show something else than what a report should have."""

    def __init__(self, *contents: Viewable, **options: Any) -> None:
        super().__init__(*contents, sizing_mode="stretch_width", margin=0, **options)
        self.reported: list[Viewable] = []


class Details(ReportedColumn):
    """Several titled parts, of which one is on show. A report has them all."""

    def __init__(
        self,
        parts: Mapping[str, Viewable],
        is_fold: bool = False,
        on_choice: Callable[[str], None] = lambda _: None,
    ) -> None:
        self.headers = Headers(is_fold=is_fold, sizing_mode="stretch_width", margin=(4, 10))
        self._body = column()
        self._parts: dict[str, Viewable] = {}
        self._chosen = ""
        self._listening = Listening()
        super().__init__(self.headers, self._body)
        self.headers.param.watch(lambda _: self._fill(), "opened")
        self._listening.watch(self.headers, partial(self._take_choice, on_choice), "opened")
        self.offer(parts)

    def offer(self, parts: Mapping[str, Viewable]) -> None:
        """Set the parts. The chosen one is open whenever it is among them, and otherwise the first."""
        self._parts = dict(parts)
        self.reported = list(parts.values())
        is_chosen = self.headers.is_fold or self._chosen in parts
        with self._listening.paused():
            self.headers.param.update(
                titles=list(parts), opened=self._chosen if is_chosen else next(iter(parts))
            )

    def choose(self, title: str) -> None:
        """Open a part, now or once it is offered."""
        if title != self._chosen:
            self._chosen = title
            self.offer(self._parts)

    def _take_choice(self, on_choice: Callable[[str], None], title: str) -> None:
        self._chosen = title
        on_choice(title)

    def _fill(self) -> None:
        with drawing():
            self._body.objects = [part for title, part in self._parts.items() if title == self.headers.opened]


def folded(title: str, *contents: Viewable) -> Details:
    return Details({title: column(*contents)}, is_fold=True)
