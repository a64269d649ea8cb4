"""Makes Panel's panes safe beside worker threads, and its pages quicker to answer."""

from collections.abc import Iterable
from typing import Any, ClassVar

import panel as pn
from bokeh.model import Model
from panel.util import edit_readonly

from mpsviz.compat.material import pmui
from mpsviz.plots.drawing import DRAWING


class PlotPane(pn.pane.HoloViews):
    """A plot's pane that is rendered under the drawing lock.

    It may be rendered while a page with no event loop draws on its own thread.
    """

    priority: ClassVar[float | bool | None] = False  # Never Panel's choice for other people's plots.

    def _get_model(self, *arguments: Any, **keywords: Any) -> Model:
        with DRAWING:
            return super()._get_model(*arguments, **keywords)


class TextPane(pn.pane.HTML):
    """An HTML pane whose updates send its text alone.

    Panel would set the stylesheets again, and Bokeh then walks the whole page.
    """

    priority: ClassVar[float | bool | None] = False

    def _update(self, ref: str, model: Model) -> None:
        if hasattr(self, "_transform_object") and hasattr(model, "text"):
            model.update(text=self._transform_object(self.object)["object"])
        else:
            super()._update(ref, model)


def gather_changes(widgets: Iterable[object], busy: bool) -> None:
    """Set whether Panel holds each change of these widgets for up to 50 ms, to gather more.

    An idle page need not wait. A busy one must, or a drag would cancel every run before it could be drawn.
    """
    for widget in widgets:
        usual_wait = getattr(type(widget), "_debounce", None)
        if usual_wait is not None:
            vars(widget)["_debounce"] = usual_wait if busy else 0
        if isinstance(widget, pn.Column):
            gather_changes(widget.objects, busy)


def ignore_busy_flag(page: pmui.Page) -> None:
    """Cut a page off from the server's busy flag.

    A page mirrors that even with no indicator, so each visitor's move would reach every tab.
    """
    if hasattr(page, "_watch_busy"):  # From panel-material-ui 0.17, which watches anew at each rendering.
        page._watch_busy = lambda: None
        while watchers := getattr(page, "_busy_watchers", None):
            pn.state.param.unwatch(watchers.pop())
    # Before that it is a link, which another cuts. Before param 2.5, a plain value leaks the page.
    with edit_readonly(page):
        page.param.update(busy=pn.rx(False))
