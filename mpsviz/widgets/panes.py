"""Small pieces that pages are built from."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import panel as pn
from panel.viewable import Viewable

from mpsviz.compat.material import pmui
from mpsviz.compat.panel_speed import TextPane
from mpsviz.compat.resting import send_value_with_options
from mpsviz.plots.markup import heading_html


def column(*contents: Viewable, **look: Any) -> pn.Column:
    return pn.Column(*contents, **{"sizing_mode": "stretch_width", "margin": 0, **look})


def results_column(*contents: Viewable) -> pn.Column:
    """Make the column of a page's results, which may shrink with the window."""
    return column(*contents, styles={"min-width": "0"})


def menu(label: str, options: list[str] | Mapping[str, object] | None = None, **look: Any) -> pmui.Select:
    """Make a drop-down menu, as wide as its column unless it is given a `width`."""
    if "width" not in look:
        look["sizing_mode"] = "stretch_width"
    widget = pmui.Select(label=label, options=options or [], size="small", **look)
    send_value_with_options(widget)
    return widget


def text_box(label: str, hint: str, **look: Any) -> pmui.TextInput:
    return pmui.TextInput(label=label, description=hint, size="small", sizing_mode="stretch_width", **look)


def button(label: str, on_click: Callable[[], object], **look: Any) -> pmui.Button:
    return pmui.Button(label=label, on_click=lambda _: on_click(), **{"sizing_mode": "stretch_width", **look})


def text_pane(html: str = "", **look: Any) -> pn.pane.HTML:
    usual = {"sizing_mode": "stretch_width", "margin": (2, 10), "disable_math": True}
    return TextPane(html, **usual | look)


def heading(title: str, explanation: str = "") -> pn.pane.HTML:
    return text_pane(heading_html(title, explanation), margin=(8, 10, 2, 10))


def wrapping(*contents: Viewable) -> pn.Row:
    """Make a row that wraps. Panel's FlexBox would build all its contents anew whenever one is added."""
    return pn.Row(*contents, sizing_mode="stretch_width", margin=0, styles={"flex-wrap": "wrap"})


def side_by_side(*columns: tuple[int, Sequence[Viewable]], align: str = "flex-end") -> pn.Row:
    """Lay out columns, each given as (least width, contents).

    They share the width in that ratio, and wrap when it runs out.
    """
    laid_out = []
    for width, contents in columns:
        styles = {"flex": f"{width} 1 {width}px", "min-width": "0", "align-self": align}
        laid_out.append(column(*contents, styles=styles))
    return wrapping(*laid_out)
