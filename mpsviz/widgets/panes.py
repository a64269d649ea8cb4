"""Small pieces that pages are built from."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias
from weakref import WeakMethod

import holoviews as hv
import panel as pn
import panel_material_ui as pmui
from bokeh.events import Tap
from panel.viewable import Viewable

from mpsviz.compat.panel_speed import PlotPane, TextPane
from mpsviz.plots.markup import heading_html

Option: TypeAlias = Any  # A keyword's value that is passed on to Panel or HoloViews, which check it.
Picture: TypeAlias = "hv.Element | hv.Overlay | hv.Layout"


class ClickHook:
    """A hook that passes clicks on. A Tap stream is not linked to a map whose frames are overlays.

    HoloViews keeps every hook in a global store, so a strong reference would keep the whole page for good.
    """

    needs_server = True

    def __init__(self, on_tap: Callable[[Tap], None]) -> None:
        self._on_tap = WeakMethod(on_tap)

    def __call__(self, plot: "hv.plotting.bokeh.ElementPlot", element: Picture) -> None:
        if "tap" not in plot.state.subscribed_events:
            plot.state.on_event("tap", self._on_tap())


class LivePlot:
    """A plot that updates in place. It is built when its first picture arrives."""

    def __init__(self, height: int, on_click: Callable[[float, float], None] | None = None) -> None:
        self.pane = PlotPane(linked_axes=False, sizing_mode="stretch_width", height=height, margin=0)
        self._on_click = on_click
        self._pipe: hv.streams.Pipe | None = None
        self._in_place = False
        self._subject: object = None

    @property
    def picture(self) -> "Picture | None":
        return None if self._pipe is None else self._pipe.data

    def start_afresh(self) -> None:
        """Make the next picture a new figure. Only that can change the axes or the colour maps."""
        self._in_place = False

    def lacks(self, subject: object) -> bool:
        """Whether the next picture must be drawn, given a comparable summary of all that it depends on."""
        known, self._subject = self._subject, subject
        return not self._in_place or known != subject

    def show(self, picture: Picture) -> None:
        if self._on_click:
            picture = picture.opts(hooks=[*picture.opts.get().kwargs["hooks"], ClickHook(self._tapped)])
        if self._in_place and self._pipe is not None:
            self._pipe.send(picture)
            # HoloViews keeps only the first picture, and would start from that if the page is shown again.
            self.pane.object.reset()
            return
        self._in_place = True
        self._pipe = hv.streams.Pipe(data=picture)
        self.pane.object = hv.DynamicMap(lambda data: data, streams=[self._pipe])

    def _tapped(self, event: Tap) -> None:
        assert self._on_click is not None and event.x is not None and event.y is not None
        self._on_click(event.x, event.y)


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
    return text_pane(heading_html(title, explanation), margin=(12, 10, 2, 10))


def folded(title: str, *contents: Viewable) -> pmui.Accordion:
    # Given a plain title, Panel tries every kind of pane on the missing header, and so imports Matplotlib.
    header = text_pane(title, styles={"font-size": "1rem"}, margin=0)
    return pmui.Accordion(
        (header, column(*contents)),
        disable_gutters=True,
        variant="outlined",
        sizing_mode="stretch_width",
        margin=10,
    )


def side_by_side(*columns: tuple[int, Sequence[Viewable]], align: Option = "flex-end") -> pn.FlexBox:
    """Columns as (least width, contents). They share the width in that ratio, and wrap when it runs out."""
    boxes = [column(*own, styles={"flex": f"{size} 1 {size}px", "min-width": "0"}) for size, own in columns]
    return pn.FlexBox(*boxes, align_items=align, sizing_mode="stretch_width")
