"""Small pieces that pages are built from."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import panel as pn
from panel.viewable import Viewable

from mpsviz.compat.material import pmui
from mpsviz.compat.panel_speed import TextPane
from mpsviz.plots.markup import heading_html

Option: TypeAlias = Any  # A keyword's value that is passed on to Panel or HoloViews, which check it.


def column(*contents: Viewable, **options: Option) -> pn.Column:
    return pn.Column(*contents, **{"sizing_mode": "stretch_width", "margin": 0, **options})


def results_column(*contents: Viewable) -> pn.Column:
    """A page's results, which may shrink with the window."""
    return column(*contents, styles={"min-width": "0"})


def menu(label: str, options: list[str] | Mapping[str, object] | None = None, **more: Option) -> pmui.Select:
    """A drop-down menu, as wide as its column unless it is given a `width`."""
    sizing: dict[str, Option] = {} if "width" in more else {"sizing_mode": "stretch_width"}
    return pmui.Select(label=label, options=options or [], size="small", **sizing, **more)


def text_box(label: str, hint: str, **more: Option) -> pmui.TextInput:
    return pmui.TextInput(label=label, description=hint, size="small", sizing_mode="stretch_width", **more)


def button(label: str, on_click: Callable[[], object], **more: Option) -> pmui.Button:
    return pmui.Button(label=label, on_click=lambda _: on_click(), **{"sizing_mode": "stretch_width", **more})


def text_pane(html: str = "", **options: Option) -> pn.pane.HTML:
    usual = {"sizing_mode": "stretch_width", "margin": (2, 10), "disable_math": True}
    return TextPane(html, **usual | options)


def heading(title: str, explanation: str = "") -> pn.pane.HTML:
    return text_pane(heading_html(title, explanation), margin=(8, 10, 2, 10))


def wrapping(*contents: Viewable) -> pn.Row:
    """A row that wraps. Panel's FlexBox would build all its contents anew whenever one is added."""
    return pn.Row(*contents, sizing_mode="stretch_width", margin=0, styles={"flex-wrap": "wrap"})


def side_by_side(*columns: tuple[int, Sequence[Viewable]], align: str = "flex-end") -> pn.Row:
    """Columns as (least width, contents). They share the width in that ratio, and wrap when it runs out."""
    shared = {"min-width": "0", "align-self": align}
    return wrapping(*(column(*own, styles={"flex": f"{size} 1 {size}px", **shared}) for size, own in columns))
