"""A menu of methods, and the widgets of whichever is chosen."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import Any, Generic, TypeVar

import panel as pn
from panel.viewable import Viewable

from mpsengine.frontend.methods import Fields, Method, Snapshot, declarations_subclass_first
from mpsengine.frontend.simulating import Simulator
from mpsviz.app.model.advice import TITLES, Advice
from mpsviz.app.project.method_choices import usual_method
from mpsviz.compat.material import pmui
from mpsviz.plots.markup import small
from mpsviz.widgets.panes import column, menu, text_pane
from mpsviz.widgets.parameters import QuietMenu, widget_for

Kind = TypeVar("Kind", bound=Method)
FORM = "form"  # The menu chooses that.


class MethodWidgets:
    """A widget for each of a method's parameters.

    `by_name` has the method's own before those that it inherits. Grids are set from Python, and have none.
    """

    def __init__(
        self, method: Method, on_error: Callable[[Exception], None], hidden: Sequence[str] = ()
    ) -> None:
        declared = declarations_subclass_first(type(method))
        names = list(declared)
        self._common_names = names[: method.traits.unfolded]
        self.by_name = {
            name: widget_for(method, name, on_error)
            for name in names
            if name not in (*hidden, FORM) and not isinstance(declared[name], Fields)
        }

    @property
    def common(self) -> list[Viewable]:
        """Those that are always on show."""
        return [widget for name, widget in self.by_name.items() if name in self._common_names]

    @property
    def rest(self) -> list[Viewable]:
        """Those that are folded away, with the number of realizations and the seed first."""
        names = sorted(self.by_name, key=lambda name: name not in ("realizations", "seed"))
        return [self.by_name[name] for name in names if name not in self._common_names]


class MethodMenu(Generic[Kind]):
    """A menu of methods. `on_choice` gets a class, or a recommended simulator."""

    def __init__(self, label: str, on_choice: Callable[[Any], object]) -> None:
        self._menu = QuietMenu(menu(label), on_choice)
        self.widget = self._menu.widget

    def show(
        self, method: Kind | None, kinds: Iterable[type[Kind] | None], advised: Sequence[Kind] = ()
    ) -> None:
        """Offer some classes, and show the method in use. None stands for no method.

        The `advised` methods come first, and stand beside the entries for their classes.
        """
        entries: dict[str, object] = {TITLES[type(form)]: form for form in advised}
        if method in advised:
            self._menu.show(entries | {_usual_title(kind): kind for kind in kinds}, method)
            return
        in_use = None if method is None else type(method)
        for kind in dict.fromkeys([*kinds, in_use]):
            if method is not None and kind is in_use:
                entries[Snapshot.of(method).title] = kind
            else:
                entries[_usual_title(kind)] = kind
        self._menu.show(entries, in_use)


@cache
def _usual_title(kind: type[Method] | None) -> str:
    return "None" if kind is None else Snapshot.of(usual_method(kind)).title


class AdviceNote:
    """Says why the recommended simulator was chosen, and offers the way back to it."""

    def __init__(self, on_reset: Callable[[], object]) -> None:
        self.text = text_pane(margin=(0, 10, 6, 10))
        self.reset = pmui.Button(
            label="Back to the recommendation",
            on_click=lambda _: on_reset(),
            variant="text",
            size="small",
            margin=(0, 10, 6, 10),
        )
        self._button = pn.Column(self.reset, visible=False, margin=0)
        self.view = column(self.text, self._button)

    def show(self, advice: Advice, method: Simulator, other_reason: str = "") -> None:
        """`other_reason` is shown while the advice's own simulator is not in use."""
        if advice.owns(method):
            self.text.object = small(advice.words())
        else:
            self.text.object = small(other_reason) if other_reason else ""
        self._button.visible = advice.owns(method) and advice.is_changed


def next_seed(method: Method) -> None:
    method.param.update(seed=method.param.values()["seed"] + 1)
