"""The frame around each part of the Overview."""

from collections.abc import Callable

import param
from panel.viewable import Viewable

from mpsviz.compat.layouts import BrowserLayout
from mpsviz.plots.markup import heading_html
from mpsviz.widgets.panes import column, text_pane


class Card(BrowserLayout):
    """A frame around plots, which lights up when a slider acts on them."""

    is_marked = param.Boolean()
    page = param.String(doc="The title of the page that has these plots in full, if there is one to go to.")

    sheet = """
        .card { height: 100% !important }
        .card > div { position: relative; height: 100%; box-sizing: border-box; padding: 0 2px 2px;
                      border: 1px solid #80808044; border-radius: 8px }
        .card > .marked { border-color: var(--mui-palette-primary-main, #1976d2);
                          box-shadow: 0 0 0 1.5px var(--mui-palette-primary-main, #1976d2) }
        button { all: unset; position: absolute; top: 7px; right: 10px; z-index: 1; font-size: 13px;
                 cursor: pointer; color: var(--mui-palette-primary-main, #1976d2) }
        button:hover, button:focus-visible { text-decoration: underline }
        """
    code = """
    export function render({model}) {
        const box = document.createElement("div");
        const mark = () => { box.className = model.is_marked ? "marked" : "" };
        box.append(...model.get_child("objects"));
        if (model.page) add(box, "button", {
            textContent: "Full page", ariaLabel: `Open the full page: ${model.page}`,
            title: `Open ${model.page}`, onclick: () => model.send_msg({}),
        });
        model.on("is_marked", mark), mark();
        return box;
    }
    """

    def __init__(self, title: str, *contents: Viewable) -> None:
        heading = text_pane(heading_html(title), margin=(5, 70, 0, 10), styles={"white-space": "nowrap"})
        super().__init__(
            objects=[column(heading, *contents)],
            sizing_mode="stretch_width",
            margin=(4, 8, 4, 0),
            styles={"flex": "1"},
        )
        self.on_open: Callable[[str], None] = lambda title: None

    def receive(self, data: object) -> None:
        self.on_open(self.page)
