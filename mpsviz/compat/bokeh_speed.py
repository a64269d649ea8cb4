"""Spares Bokeh work that it would repeat at every update."""

from typing import Any

from bokeh.core.has_props import HasProps
from bokeh.core.property.descriptors import PropertyDescriptor
from bokeh.document import Document

UNCHANGEABLE = (str, int, float, type(None))

_work_out = getattr(PropertyDescriptor, "_get_default", None)
_known: dict[tuple[type, str], object] = {}


def remember_defaults() -> None:
    """Remember the defaults of Bokeh's properties. It is for the whole process, so only a server calls it.

    Bokeh works each one out anew, and validates it, whenever it is read. Building, walking and sending a page
    read them by the ten thousand, which takes a third of a server's drawing time.
    """
    if _work_out is not None and hasattr(PropertyDescriptor, "has_unstable_default"):
        PropertyDescriptor._get_default = _default  # type: ignore[method-assign, assignment]


def _default(descriptor: PropertyDescriptor, model: HasProps) -> object:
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


def recount_only_on_change(document: Document) -> None:
    """Stop Bokeh walking every model of this page after updates that add and remove none.

    Panel and HoloViews wrap each update in `freeze`, which always ends in that walk. On a page of ten
    plots it takes longer than the science, several times a key press. Bokeh calls `invalidate` when a
    reference to a model changes, so without such a call, and with the same roots, nothing is new.
    """
    models: Any = getattr(document, "models", None)
    if not (hasattr(models, "invalidate") and hasattr(models, "recompute")) or "recompute" in vars(models):
        return
    invalidate, recompute = models.invalidate, models.recompute
    counted: object = None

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
