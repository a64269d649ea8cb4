"""Imports panel-material-ui, and undoes what that does to everyone else's Panel objects.

On import it makes its design and its widgets the default. If the user imported it first, they wanted that.
"""

import sys
from typing import Any

import panel as pn

_is_ours = "panel_material_ui" not in sys.modules
_tables: list[Any] = [
    pn.Param.mapping,
    getattr(pn.Param, "input_widgets", {}),
    getattr(pn.pane.HoloViews, "default_widgets", {}),
]
_design, _entries = pn.config.design, list(map(dict, _tables))
_notifications = getattr(type(pn.state), "_notification_type", None)

import panel_material_ui as pmui  # noqa: E402

if _is_ours:
    import param

    # Panel's own way of setting it would hold for the present session only.
    param.Parameterized.__setattr__(pn.config, "design", _design)
    type(pn.state)._notification_type = _notifications
    pn.pane.HoloViews.default_widgets = _tables[2]
    for _table, _before in zip(_tables, _entries, strict=True):
        _table.clear()
        _table.update(_before)

__all__ = ["pmui"]
