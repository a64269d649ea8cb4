"""Spares Bokeh work that it would repeat at every update."""

from typing import Any

from bokeh.core.has_props import HasProps
from bokeh.core.property.descriptors import PropertyDescriptor
from bokeh.document import Document

UNCHANGEABLE = (str, int, float, type(None))


def remember_defaults() -> None:
    """Remember the defaults of Bokeh's properties. It is for the whole process, so only a server calls it.

    Bokeh works each one out anew, and validates it, whenever it is read. Building, walking and sending a page
    read them by the ten thousand, which takes a third of a server's drawing time.
    """
    work_out_default = getattr(PropertyDescriptor, "_get_default", None)
    if work_out_default is None or not hasattr(PropertyDescriptor, "has_unstable_default"):
        return
    known_defaults: dict[tuple[type, str], object] = {}

    def remembered_default(descriptor: PropertyDescriptor, model: HasProps) -> object:
        # Not `themed_values()`, which raises and catches an error for each model that has no theme.
        if descriptor.name in (vars(model).get("__themed_values__") or ()):
            return work_out_default(descriptor, model)
        key = type(model), descriptor.name
        if key in known_defaults:
            return known_defaults[key]
        default = work_out_default(descriptor, model)
        if isinstance(default, UNCHANGEABLE) and not descriptor.has_unstable_default(model):
            known_defaults[key] = default
        return default

    PropertyDescriptor._get_default = remembered_default  # type: ignore[method-assign, assignment]


def recount_only_on_change(document: Document) -> None:
    """Stop Bokeh walking every model of this page after updates that add and remove none.

    Panel and HoloViews wrap each update in `freeze`, which always ends in that walk. On a page of ten
    plots it takes longer than the science, several times a key press. Bokeh calls `invalidate` when a
    reference to a model changes, so without such a call, and with the same roots, nothing is new.
    """
    models: Any = getattr(document, "models", None)
    if not (hasattr(models, "invalidate") and hasattr(models, "recompute")) or "recompute" in vars(models):
        return
    invalidate = models.invalidate
    recompute = models.recompute
    counted_roots: list[str] | None = None  # None once the count is out of date.

    def note_change() -> None:
        nonlocal counted_roots
        counted_roots = None
        invalidate()

    def recompute_if_changed() -> None:
        nonlocal counted_roots
        roots = [str(root.id) for root in document.roots]
        if roots != counted_roots:
            counted_roots = roots
            recompute()

    models.invalidate = note_change
    models.recompute = recompute_if_changed
