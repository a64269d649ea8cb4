"""Imports panel-material-ui, and undoes what that does to everyone else's Panel objects.

On import it makes its design and its widgets the default. If the user imported it first, they wanted that.
"""

import sys
from typing import Any

import panel as pn

_is_first_import = "panel_material_ui" not in sys.modules
_design = pn.config.design
_holoviews_widgets: Any = getattr(pn.pane.HoloViews, "default_widgets", {})
# The tables in which Panel looks up the widget for a kind of value, and a copy of each as it is now.
_widget_tables: list[Any] = [pn.Param.mapping, getattr(pn.Param, "input_widgets", {}), _holoviews_widgets]
_table_copies = [dict(table) for table in _widget_tables]
_notifications = getattr(type(pn.state), "_notification_type", None)

import panel_material_ui as pmui  # noqa: E402

if _is_first_import:
    import param

    # Panel's own way of setting it would hold for the present session only.
    param.Parameterized.__setattr__(pn.config, "design", _design)
    type(pn.state)._notification_type = _notifications
    pn.pane.HoloViews.default_widgets = _holoviews_widgets
    for _table, _copy in zip(_widget_tables, _table_copies, strict=True):
        _table.clear()
        _table.update(_copy)

__all__ = ["pmui"]
