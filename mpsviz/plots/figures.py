"""The frame of a chart, and hooks that finish a Bokeh figure. Those run at every update."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import holoviews as hv
from bokeh.models import CustomJSTickFormatter, DataRange1d, FixedTicker, NoOverlap, WheelZoomTool
from holoviews.plotting.bokeh import ElementPlot

from mpsviz.compat.bokeh_speed import recount_only_on_change
from mpsviz.plots.layers import BOKEH, Layer, Picture, PlotOptions

Ends: TypeAlias = tuple[float, float]  # The lowest and the highest, of an axis or of a colour scale.
Hook: TypeAlias = Callable[[ElementPlot, object], None]
MOST_TICKS = 12  # That are sure to be labelled.
# What charts and maps share.
FRAME = {"responsive": True, "shared_axes": False, "show_legend": False, "toolbar": None, "title": ""}


def as_chart(
    layers: Sequence[Layer | hv.Element],
    name: str,
    labels: tuple[str, str],
    ends: Sequence[Ends],
    logarithmic: str = "",
    hooks: Sequence[Hook] = (),
) -> Picture:
    """Put layers in one figure whose axes have these `ends`. `logarithmic` names any axis that is."""
    shared = BOKEH | {"default_tools": [], "apply_ranges": False}
    for axis in logarithmic:
        shared[f"log{axis}"] = True
    chart = Picture([layer.opts(**shared) for layer in layers], FRAME | shared)
    hooks = [finished(name), limits(*ends), *hooks]
    return chart.opts(xlabel=labels[0], ylabel=labels[1], height=260, show_grid=True, hooks=hooks)


def without_formulas(text: str) -> str:
    """Put a space of no width after each $, since Bokeh would read $$ as the start of a formula."""
    return text.replace("$", "$\u200b")


def text_ticks(labels: Sequence[str]) -> PlotOptions:
    """Give options for ticks at 0, 1, 2... The labels go as data, so that none is read as a formula."""
    formatter = CustomJSTickFormatter(args={"labels": list(labels)}, code="return labels[tick]")
    return {"ticker": FixedTicker(ticks=list(range(len(labels)))), "formatter": formatter}


def named_ticks(labels: Sequence[str], along: str = "x") -> Hook:
    """Labels the ticks at 0, 1, 2... along one axis."""

    def hook(plot: ElementPlot, element: object) -> None:
        axis = getattr(plot.state, f"{along}axis")[0]
        if not isinstance(axis.ticker, FixedTicker):
            axis.update(**text_ticks(labels))
            if len(labels) > MOST_TICKS:
                axis.major_label_policy = NoOverlap()

    return hook


def finished(name: str) -> Hook:
    """Makes a figure quick to update, and names it so that tests and benchmarks can find it."""

    def hook(plot: ElementPlot, element: object) -> None:
        figure = plot.state
        if figure.document is not None:
            recount_only_on_change(figure.document)
        if figure.name != name:
            # Plots this small do not need WebGL, and many virtual desktops lack it.
            figure.update(name=name, output_backend="canvas")
            # The browser would send back each colour of its theme, and every step of a zoom.
            for part in figure, figure.toolbar, figure.x_range, figure.y_range, *figure.axis, *figure.grid:
                part.syncable = False
            for renderer in figure.renderers:
                if hasattr(renderer, "glyph"):  # Nothing is selected or muted, yet each would be updated.
                    renderer.update(selection_glyph=None, nonselection_glyph=None, muted_glyph=None)

    return hook


def keyed(entries: Sequence[Sequence[str]]) -> Hook:
    """Gives a saved picture its key. Each entry is a label, then its colour or those of a ramp."""

    def hook(plot: ElementPlot, element: object) -> None:
        others = [tag for tag in plot.state.tags if isinstance(tag, str)]
        plot.state.tags = [[list(entry) for entry in entries], *others]

    return hook


def behind(plot: ElementPlot, element: object) -> None:
    """Puts a layer under those before it."""
    plot.handles["glyph_renderer"].level = "underlay"


def limits(x: Ends, y: Ends) -> Hook:
    """Sets the axes' ends. With `apply_ranges=False` this is much quicker than `xlim` and `ylim`."""

    def hook(plot: ElementPlot, element: object) -> None:
        plot.state.x_range.update(start=x[0], end=x[1])
        plot.state.y_range.update(start=y[0], end=y[1])

    return hook


def in_full(plot: ElementPlot, element: object) -> None:
    """Writes the ticks out. Tonnes and UTM coordinates read badly as powers of ten."""
    for axis in plot.state.axis:
        axis.formatter.use_scientific = False


def square_cells(plot: ElementPlot, element: object) -> None:
    """Keeps one scale on both axes at any size. It needs `apply_ranges=False`."""
    figure = plot.state
    if figure.match_aspect:  # New ranges would lose the zoom.
        return
    figure.match_aspect = True
    plot.handles["x_range"] = figure.x_range = DataRange1d(range_padding=0.01)
    plot.handles["y_range"] = figure.y_range = DataRange1d(range_padding=0.01)
    figure.toolbar.update(logo=None, autohide=True)
    for zoom in figure.select(WheelZoomTool):  # The wheel alone must go on scrolling the page.
        zoom.modifiers = {"ctrl": True}
        figure.toolbar.active_scroll = zoom
    in_full(plot, element)
    for axis in figure.axis:
        axis.ticker.desired_num_ticks = 4


def exaggerated(times: float) -> Hook:
    """Stretches a figure with square cells upward."""

    def hook(plot: ElementPlot, element: object) -> None:
        plot.state.aspect_scale = 1 / times

    return hook
