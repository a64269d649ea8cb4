"""A page as it stands, for a report."""

from collections.abc import Callable

import panel as pn
from panel.widgets import WidgetBase

from mpsviz.app.export.reports import Report, row
from mpsviz.plots.markup import table_html
from mpsviz.widgets.details import Changing
from mpsviz.widgets.sortable_table import SortableTable


def frozen_page(view: object) -> Callable[[Report], str]:
    """Notes what is on show, which is quick, and leaves the slow drawing to what it returns."""
    if not getattr(view, "visible", True):
        return lambda _: ""
    if isinstance(view, pn.layout.ListLike):
        contents = view.reported if isinstance(view, Changing) else view.objects
        parts, across = list(map(frozen_page, contents)), isinstance(view, pn.Row)
        return lambda report: (row if across else "".join)(part(report) for part in parts)
    if isinstance(view, pn.pane.HoloViews) and view.object is not None:
        picture, height = view.object.streams[0].data, view.height or 260
        return lambda report: report.figure(picture, height)
    html = _html_of(view)
    return lambda _: html


def _html_of(view: object) -> str:
    """Of the widgets among the plots, those that choose what they show."""
    if isinstance(view, pn.pane.HTML):  # Every page has escaped its own.
        return f"<div>{view.object}</div>" if view.object else ""
    if isinstance(view, SortableTable):
        rows = ([text for _, text in each] for each in view.content["rows"])
        return table_html(view.content["header"], rows)
    if isinstance(view, WidgetBase) and (hasattr(view, "options") or hasattr(view, "start")):
        return table_html([], [[view.label, str(view.value)]]) if view.label else ""
    return ""
