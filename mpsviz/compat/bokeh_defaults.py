"""Remembers the defaults of Bokeh's properties.

Bokeh works each one out anew, and validates it, whenever it is read. Building, walking and sending a page
read them by the ten thousand, which takes a third of a server's drawing time.
"""

from typing import Any

from bokeh.core.property.descriptors import PropertyDescriptor

UNCHANGEABLE = (str, int, float, type(None))

_work_out = getattr(PropertyDescriptor, "_get_default", None)
_known: dict[tuple[type, str], Any] = {}


def remember_defaults() -> None:
    """For the whole process, so only a server calls it."""
    if _work_out is not None:
        PropertyDescriptor._get_default = _default  # type: ignore[method-assign, assignment]


def _default(descriptor: Any, model: Any) -> Any:
    assert _work_out is not None
    # Not `themed_values()`, which raises and catches an error for each model that has no theme.
    if descriptor.name in (vars(model).get("__themed_values__") or ()):
        return _work_out(descriptor, model)
    key = type(model), descriptor.name
    if key in _known:
        return _known[key]
    value = _work_out(descriptor, model)
    if isinstance(value, UNCHANGEABLE) and not descriptor.has_unstable_default(model):
        _known[key] = value
    return value
