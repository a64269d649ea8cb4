"""The frame of a chart, and hooks that finish a Bokeh figure. Those run at every update."""

from collections.abc import Callable, Sequence
from typing import Any

import holoviews as hv
from bokeh.models import CustomJSTickFormatter, DataRange1d, FixedTicker, NoOverlap

from mpsviz.compat.bokeh_speed import recount_only_on_change

MOST_TICKS = 12  # That are sure to be labelled.


def as_chart(
    layers: Sequence[Any],
    name: str,
    labels: tuple[str, str],
    ends: Any,
    logarithmic: str = "",
    hooks: Sequence[Callable[[Any, Any], None]] = (),
) -> hv.Overlay:
    """Layers in one figure whose axes have these `ends`. `logarithmic` names any axis that is."""
    shared: dict[str, Any] = {"default_tools": [], "apply_ranges": False}
    shared |= {f"log{axis}": True for axis in logarithmic}
    return hv.Overlay([each.opts(**shared) for each in layers]).opts(
        xlabel=labels[0],
        ylabel=labels[1],
        height=260,
        responsive=True,
        shared_axes=False,
        show_grid=True,
        show_legend=False,
        toolbar=None,
        title="",
        hooks=[finished(name), limits(*ends), *hooks],
        **shared,
    )


def text_ticks(labels: Sequence[str]) -> dict[str, Any]:
    """Options for ticks at 0, 1, 2... The labels go as data, so that none is read as a formula."""
    formatter = CustomJSTickFormatter(args={"labels": list(labels)}, code="return labels[tick]")
    return {"ticker": FixedTicker(ticks=list(range(len(labels)))), "formatter": formatter}


def named_ticks(labels: Sequence[str], along: str = "x") -> Callable[[Any, Any], None]:
    def hook(plot: Any, element: Any) -> None:
        axis = getattr(plot.state, f"{along}axis")[0]
        if not isinstance(axis.ticker, FixedTicker):
            axis.update(**text_ticks(labels))
            if len(labels) > MOST_TICKS:
                axis.major_label_policy = NoOverlap()

    return hook


def finished(name: str) -> Callable[[Any, Any], None]:
    """Makes a figure quick to update, and names it so that tests and benchmarks can find it."""

    def hook(plot: Any, element: Any) -> None:
        figure = plot.state
        if figure.document is not None:
            recount_only_on_change(figure.document)
        if figure.name != name:
            # Plots this small do not need WebGL, and many virtual desktops lack it.
            figure.update(name=name, output_backend="canvas")
            for renderer in figure.renderers:
                if hasattr(renderer, "glyph"):  # Nothing is selected or muted, yet each would be updated.
                    renderer.update(selection_glyph=None, nonselection_glyph=None, muted_glyph=None)

    return hook


def limits(x: tuple[float, float], y: tuple[float, float]) -> Callable[[Any, Any], None]:
    """Sets the axes' ends. With `apply_ranges=False` this is much quicker than `xlim` and `ylim`."""

    def hook(plot: Any, element: Any) -> None:
        plot.state.x_range.update(start=x[0], end=x[1])
        plot.state.y_range.update(start=y[0], end=y[1])

    return hook


def square_cells(plot: Any, element: Any) -> None:
    """Keeps one scale on both axes at any size. It needs `apply_ranges=False`."""
    figure = plot.state
    if figure.match_aspect:  # New ranges would lose the zoom.
        return
    figure.match_aspect = True
    plot.handles["x_range"] = figure.x_range = DataRange1d(range_padding=0.02)
    plot.handles["y_range"] = figure.y_range = DataRange1d(range_padding=0.02)
    figure.toolbar.update(logo=None, autohide=True)
    for axis in figure.axis:  # UTM coordinates read better in full than as powers of ten.
        axis.formatter.use_scientific = False
        axis.ticker.desired_num_ticks = 4
