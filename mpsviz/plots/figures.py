"""HoloViews hooks that finish a Bokeh figure. They run when it is made, and at every update."""

from collections.abc import Callable
from typing import Any

from bokeh.models import DataRange1d


def finished(name: str) -> Callable[[Any, Any], None]:
    """Makes a figure quick to update, and names it so that tests and benchmarks can find it."""

    def hook(plot: Any, element: Any) -> None:
        figure = plot.state
        if figure.document is not None:
            _recount_only_on_change(figure.document)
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


def _recount_only_on_change(document: Any) -> None:
    """Stop Bokeh walking every model of this page after updates that add and remove none.

    Panel and HoloViews wrap each update in `freeze`, which always ends in that walk. On a page of ten
    plots it takes longer than the science, several times a key press. Bokeh calls `invalidate` when a
    reference to a model changes, so without such a call, and with the same roots, nothing is new.
    """
    models = document.models
    if "recompute" in vars(models):
        return
    invalidate, recompute = models.invalidate, models.recompute
    counted: list[str] | None = None

    def note_change() -> None:
        nonlocal counted
        counted = None
        invalidate()

    def recompute_if_changed() -> None:
        nonlocal counted
        if (roots := [root.id for root in document.roots]) != counted:
            counted = roots
            recompute()

    models.invalidate, models.recompute = note_change, recompute_if_changed
