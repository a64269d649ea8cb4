"""A page as it stands, for a report."""

from collections.abc import Callable

import panel as pn
from panel.widgets import WidgetBase

from mpsviz.app.export.reports import Report, row
from mpsviz.plots.markup import table_html
from mpsviz.widgets.details import ReportedColumn
from mpsviz.widgets.sortable_table import SortableTable


def frozen_page(view: object) -> Callable[[Report], str]:
    """Note what is on show, which is quick. The function that this gives does the slow drawing."""
    if not getattr(view, "visible", True):
        return lambda _: ""
    if isinstance(view, pn.layout.ListLike):
        contents = view.reported if isinstance(view, ReportedColumn) else view.objects
        parts = [frozen_page(content) for content in contents]
        join = row if isinstance(view, pn.Row) else "".join
        return lambda report: join(part(report) for part in parts)
    if isinstance(view, pn.pane.HoloViews) and view.object is not None:
        picture = view.object.streams[0].data
        height = view.height or 260
        return lambda report: report.figure(picture, height)
    html = _html_of(view)
    return lambda _: html


def _html_of(view: object) -> str:
    """Write a text, a table, or the value of a widget that chooses what the plots show."""
    if isinstance(view, pn.pane.HTML):  # Every page has escaped its own.
        return f"<div>{view.object}</div>" if view.object else ""
    if isinstance(view, SortableTable):
        rows = ([text for _, text in cells] for cells in view.content["rows"])
        return table_html(view.content["header"], rows)
    if isinstance(view, WidgetBase) and (hasattr(view, "options") or hasattr(view, "start")):
        return table_html([], [[view.label, str(view.value)]]) if view.label else ""
    return ""
