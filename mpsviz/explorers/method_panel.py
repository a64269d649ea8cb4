"""A menu of methods, and the widgets of whichever is chosen."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import panel_material_ui as pmui

from mpsengine.method import Fields, Method, own_first
from mpsviz.explorers.widgets import QuietMenu, widget_for


class MethodWidgets:
    """By name, the method's own before those that it inherits. Grids are set from Python, and have none."""

    def __init__(
        self, method: Method, on_error: Callable[[Exception], None], hidden: Sequence[str] = ()
    ) -> None:
        declared = own_first(type(method))
        names = list(declared)
        self.method, self._common = method, names[: method._common]
        self.by_name: dict[str, Any] = {
            name: widget_for(method, name, on_error)
            for name in names
            if name not in hidden and not isinstance(declared[name], Fields)
        }

    @property
    def common(self) -> list[Any]:
        return [widget for name, widget in self.by_name.items() if name in self._common]

    @property
    def rest(self) -> list[Any]:
        names = sorted(self.by_name, key=lambda name: name not in ("realizations", "seed"))
        return [self.by_name[name] for name in names if name not in self._common]


class MethodMenu:
    """Keeps one method of each class, so that its settings last while another is tried."""

    def __init__(
        self, label: str, on_choice: Callable[[Any], object], methods: Iterable[Method] = ()
    ) -> None:
        self.methods: dict[type, Any] = {type(method): method for method in methods}
        self._menu = QuietMenu(
            pmui.Select(label=label, options=[], size="small", sizing_mode="stretch_width"),
            lambda kind: on_choice(kind and (self.methods.get(kind) or kind())),
        )
        self.widget = self._menu.widget

    def show(self, method: Method | None, kinds: Iterable[type[Method] | None]) -> None:
        """None stands for no method."""
        if method is not None:
            self.methods[type(method)] = method
        own = None if method is None else type(method)
        self._menu.show({title_of(kind): kind for kind in (*kinds, own)}, own)


def title_of(kind: Any) -> str:
    """A user's own class goes by its name."""
    return "None" if kind is None else vars(kind).get("_title") or kind.__name__
