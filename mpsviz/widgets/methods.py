"""A menu of methods, and the widgets of whichever is chosen."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import panel as pn
import panel_material_ui as pmui

from mpsengine.conditioning.fields import Fields
from mpsengine.core.method import Method, own_first, traits_of
from mpsengine.simulation.simulator import Simulator
from mpsviz.app.advice import Advice, advised_title
from mpsviz.plots.markup import small
from mpsviz.widgets.panes import menu, text_pane
from mpsviz.widgets.parameters import QuietMenu, widget_for


class MethodWidgets:
    """By name, the method's own before those that it inherits. Grids are set from Python, and have none."""

    def __init__(
        self, method: Method, on_error: Callable[[Exception], None], hidden: Sequence[str] = ()
    ) -> None:
        declared = own_first(type(method))
        names = list(declared)
        self.method, self._common = method, names[: method.traits.unfolded]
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
            menu(label), lambda entry: on_choice(self.method_of(entry) if isinstance(entry, type) else entry)
        )
        self.widget = self._menu.widget

    def method_of(self, kind: type[Method]) -> Method:
        return self.methods.get(kind) or kind()

    def show(
        self, method: Method | None, kinds: Iterable[type[Method] | None], advised: Sequence[Method] = ()
    ) -> None:
        """None stands for no method. The `advised` ones come first, and stand beside those of their class."""
        own: Method | type[Method] | None = method
        if method is not None and method not in advised:
            self.methods[type(method)], own = method, type(method)
        first: dict[str, object] = {str(advised_title(each)): each for each in advised}
        others = (*kinds, *[own] * (method not in advised))
        self._menu.show(first | {title_of(kind): kind for kind in others}, own)


class AdviceNote:
    """Says why the recommended simulator was chosen, and offers the way back to it."""

    def __init__(self, on_reset: Callable[[], object]) -> None:
        self.text = text_pane(margin=(0, 10, 6, 10))
        self.reset = pmui.Button(
            label="Back to the recommendation",
            variant="text",
            size="small",
            margin=(0, 10, 6, 10),
            on_click=lambda _: on_reset(),
        )
        self._button = pn.Column(self.reset, visible=False, margin=0)
        self.view = pn.Column(self.text, self._button, sizing_mode="stretch_width", margin=0)

    def show(self, advice: Advice, method: Simulator) -> None:
        owned = advice.owns(method)
        self.text.object = small(advice.words(method)) if owned else ""
        self._button.visible = owned and advice.is_changed


def title_of(kind: Any) -> str:
    return "None" if kind is None else traits_of(kind).title
