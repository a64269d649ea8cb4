"""Small pieces that pages are built from. All text is escaped here, so users' names stay text."""

from collections.abc import Callable, Iterable, Sequence
from html import escape
from typing import Any

import holoviews as hv
import panel as pn
import panel_material_ui as pmui

from mpsviz.plots.style import Palette


class LivePlot:
    """A plot that updates in place. It is built when its first picture arrives."""

    def __init__(self, height: int, on_click: Callable[[float, float], None] | None = None) -> None:
        self.pane = pn.pane.HoloViews(linked_axes=False, sizing_mode="stretch_width", height=height, margin=0)
        self._on_click = on_click
        self._pipe: Any = None
        self._in_place = False
        self._subject: object = None

    @property
    def picture(self) -> Any:
        return None if self._pipe is None else self._pipe.data

    def start_afresh(self) -> None:
        """Make the next picture a new figure. Only that can change the axes or the colour maps."""
        self._in_place = False

    def lacks(self, subject: object) -> bool:
        """Whether the next picture must be drawn, given a comparable summary of all that it depends on."""
        known, self._subject = self._subject, subject
        return not self._in_place or known != subject

    def show(self, picture: Any) -> None:
        if self._on_click:
            picture = picture.opts(hooks=[*picture.opts.get().kwargs["hooks"], self._listen])
        if self._in_place:
            self._pipe.send(picture)
            # HoloViews keeps only the first picture, and would start from that if the page is shown again.
            self.pane.object.reset()
            return
        self._in_place = True
        self._pipe = hv.streams.Pipe(data=picture)
        self.pane.object = hv.DynamicMap(lambda data: data, streams=[self._pipe])

    def _listen(self, plot: Any, element: Any) -> None:
        """A Tap stream is not linked to a map whose frames are overlays, so this asks Bokeh itself."""
        if "tap" not in plot.state.subscribed_events:
            plot.state.on_event("tap", self._tapped)

    def _tapped(self, event: Any) -> None:
        assert self._on_click is not None
        self._on_click(event.x, event.y)


def text_pane(html: str = "", **options: Any) -> pn.pane.HTML:
    return pn.pane.HTML(
        html, **{"sizing_mode": "stretch_width", "margin": (2, 10), "disable_math": True, **options}
    )


def verdict_pane(height: int, **options: Any) -> pn.pane.HTML:
    """For a page's answer. It keeps its room, so that the plots under it do not jump."""
    return text_pane(min_height=height, styles={"font-size": "19px", "line-height": "26px"}, **options)


def heading(title: str, explanation: str = "") -> pn.pane.HTML:
    return text_pane(heading_html(title, explanation), margin=(12, 10, 2, 10))


def heading_html(title: str, explanation: str = "") -> str:
    style = "font-size:16px;font-weight:700"
    return f'<div role="heading" aria-level="2" style="{style}">{escape(title)}</div>{small(explanation)}'


def small(text: str) -> str:
    return f'<div style="font-size:13px;opacity:0.8">{escape(text)}</div>'


def notice(text: str, color: str) -> str:
    style = f"border-left:5px solid {color};background:{color}22;padding:6px 10px;margin:4px 0;font-size:14px"
    return f'<div role="alert" style="{style}">{escape(text)}</div>'


def legend(entries: Iterable[tuple[str, str]]) -> str:
    """Swatches for (label, CSS background) pairs."""
    swatch = (
        "display:inline-block;width:14px;height:14px;margin-right:5px;vertical-align:-2px;border-radius:3px;"
        "outline:1px solid #80808066"
    )
    return " ".join(
        f'<span style="margin-right:12px;font-size:13px;white-space:nowrap">'
        f'<span style="{swatch};background:{color}"></span>{escape(label)}</span>'
        for label, color in entries
    )


def palette_legend(palette: Palette) -> str:
    if palette.codes.size:
        return legend(zip(palette.labels, palette.colors, strict=True))
    return ramp_legend(palette.colors, palette.limits)


def ramp_legend(colors: Sequence[str], limits: tuple[float, float]) -> str:
    ramp = f"linear-gradient(to right,{','.join(colors[::51])});width:120px"
    return legend([(f"{limits[0]:.4g} to {limits[1]:.4g}", ramp)])


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        style = "text-align:left;padding:2px 16px 2px 0"
        return "<tr>" + "".join(f'<{tag} style="{style}">{escape(cell)}</{tag}>' for cell in cells) + "</tr>"

    body = "".join(line("td", row) for row in rows)
    return f'<table style="font-size:14px">{line("th", header)}{body}</table>'


def folded(title: str, *contents: Any) -> pmui.Accordion:
    return pmui.Accordion(
        (title, pn.Column(*contents, sizing_mode="stretch_width", margin=0)),
        title_variant="body1",
        disable_gutters=True,
        variant="outlined",
        sizing_mode="stretch_width",
        margin=10,
    )


def side_by_side(*columns: tuple[int, list[Any]], align: Any = "flex-end") -> pn.FlexBox:
    """Columns as (least width, contents). They share the width in that ratio, and wrap when it runs out."""
    return pn.FlexBox(
        *(
            pn.Column(
                *contents,
                sizing_mode="stretch_width",
                styles={"flex": f"{width} 1 {width}px", "min-width": "0"},
            )
            for width, contents in columns
        ),
        align_items=align,
        sizing_mode="stretch_width",
    )
