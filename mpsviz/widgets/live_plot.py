"""A plot that stays in place while its picture changes."""

from collections.abc import Callable
from weakref import WeakMethod

import holoviews as hv
from bokeh.events import PointEvent
from holoviews.plotting.bokeh import ElementPlot

from mpsviz.compat.direct_updates import updated_directly
from mpsviz.compat.panel_speed import PlotPane
from mpsviz.plots.layers import Picture


class ClickHook:
    """A hook that passes clicks on. A Tap stream is not linked to a map whose frames are overlays.

    HoloViews keeps every hook in a global store, so a strong reference would keep the whole page for good.
    """

    needs_server = True

    def __init__(self, on_tap: Callable[[PointEvent], None]) -> None:
        self._on_tap = WeakMethod(on_tap)

    def __call__(self, plot: ElementPlot, element: object) -> None:
        if "tap" not in plot.state.subscribed_events:
            for name in "tap", "pressup":  # Bokeh calls a click a press if the hand or the browser is slow.
                plot.state.on_event(name, self._on_tap())


class LivePlot:
    """A pane whose picture can be replaced. Its figure is built when it has a picture and is on show.

    `fit` is a height in CSS, for it to fill a space.
    """

    def __init__(
        self, height: int, on_click: Callable[[float, float], None] | None = None, fit: str = ""
    ) -> None:
        self.pane = PlotPane(
            backend="bokeh", linked_axes=False, sizing_mode="stretch_width", height=height, margin=0
        )
        self.size = {"height": fit} if fit else {}  # In CSS. It takes effect with the next picture.
        self._on_click = on_click
        self._pipe: hv.streams.Pipe | None = None
        self._in_place = False
        self._subject: object = None

    @property
    def picture(self) -> hv.Overlay | None:
        return None if self._pipe is None else self._pipe.data.overlay

    def start_afresh(self) -> None:
        """Make the next picture a new figure. Only that can change the axes or the colour maps."""
        self._in_place = False

    def lacks(self, subject: object) -> bool:
        """Whether the next picture must be drawn, given a comparable summary of all that it depends on."""
        last_subject = self._subject
        self._subject = subject
        return not self._in_place or last_subject != subject

    def show(self, picture: Picture) -> None:
        styles = self.size | {"flex": "none"} if self.size else {}
        if styles != self.pane.styles:
            self.pane.styles = styles
        if self._on_click:
            picture = picture.hooked(ClickHook(self._tapped))
        pipe = self._pipe
        if not self._in_place or pipe is None or len(picture.layers) != len(pipe.data.layers):
            self._in_place = True
            self._pipe = hv.streams.Pipe(data=picture)
            self.pane.object = hv.DynamicMap(hv.Callable(_overlay_of, memoize=False), streams=[self._pipe])
            return
        if picture.differs_in_data_alone(pipe.data) and updated_directly(self.pane, picture):
            pipe.update(data=picture)
        else:
            pipe.send(picture)
        # HoloViews keeps only the first picture, and would start from that if the plot is shown again.
        self.pane.object.reset()

    def _tapped(self, event: PointEvent) -> None:
        assert self._on_click is not None and event.x is not None and event.y is not None
        self._on_click(event.x, event.y)


def _overlay_of(data: Picture) -> hv.Overlay:
    return data.overlay
