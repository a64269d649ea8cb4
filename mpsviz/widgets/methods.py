"""A menu of methods, and the widgets of whichever is chosen."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Generic, TypeVar

import panel as pn
from panel.viewable import Viewable

from mpsengine.core.method import Method, Settings, Snapshot, own_first
from mpsengine.core.parameters import Value
from mpsengine.simulation.published import title_of
from mpsengine.simulation.simulator import Simulator
from mpsengine.site.fields import Fields
from mpsviz.app.advice import Advice, advised_title
from mpsviz.app.state import usual_method
from mpsviz.compat.material import pmui
from mpsviz.plots.markup import small
from mpsviz.widgets.panes import Option, column, menu, text_pane
from mpsviz.widgets.parameters import QuietMenu, widget_for

Kind = TypeVar("Kind", bound=Method)
FORM = "form"  # The menu chooses that.
NO_IMAGE = (
    "There is no training image, so this draws on a variogram of the samples. "
    "For channels and other shapes, make an image on Build."
)


class MethodWidgets:
    """By name, the method's own before those that it inherits. Grids are set from Python, and have none."""

    def __init__(
        self, method: Method, on_error: Callable[[Exception], None], hidden: Sequence[str] = ()
    ) -> None:
        declared = own_first(type(method))
        names = list(declared)
        self._common = names[: method.traits.unfolded]
        self.by_name = {
            name: widget_for(method, name, on_error)
            for name in names
            if name not in (*hidden, FORM) and not isinstance(declared[name], Fields)
        }

    @property
    def common(self) -> list[Viewable]:
        return [widget for name, widget in self.by_name.items() if name in self._common]

    @property
    def rest(self) -> list[Viewable]:
        names = sorted(self.by_name, key=lambda name: name not in ("realizations", "seed"))
        return [self.by_name[name] for name in names if name not in self._common]


class MethodMenu(Generic[Kind]):
    """Keeps one method of each class, so that its settings last while another is tried."""

    def __init__(
        self, label: str, on_choice: Callable[[Kind], object], presets: Mapping[type, Settings] | None = None
    ) -> None:
        """A class that is picked by hand starts from its `presets`. A link starts from the defaults."""

        def choose(entry: Kind | type[Kind]) -> None:
            if isinstance(entry, type):
                entry = self.method_of(entry, **(presets or {}).get(entry, {}))
            on_choice(entry)

        self.methods: dict[type[Kind], Kind] = {}
        self._menu = QuietMenu(menu(label), choose)
        self.widget = self._menu.widget

    def method_of(self, kind: type[Kind], **first_settings: Value) -> Kind:
        return self.methods.get(kind) or usual_method(kind, **first_settings)

    def show(
        self, method: Kind | None, kinds: Iterable[type[Kind] | None], advised: Sequence[Kind] = ()
    ) -> None:
        """None stands for no method. The `advised` ones come first, and stand beside those of their class."""
        own: Kind | type[Kind] | None = method
        if method is not None and method not in advised:
            self.methods[type(method)], own = method, type(method)
        first: dict[str, object] = {str(advised_title(each)): each for each in advised}
        others = kinds if method in advised else (*kinds, None if method is None else type(method))
        self._menu.show(first | {self._title(kind): kind for kind in others}, own)

    def _title(self, kind: type[Kind] | None) -> str:
        return "None" if kind is None else title_of(Snapshot.of(self.method_of(kind)))


class AdviceNote:
    """Says why the recommended simulator was chosen, and offers the way back to it."""

    def __init__(self, on_reset: Callable[[], object]) -> None:
        self.text = text_pane(margin=(0, 10, 6, 10))
        look: dict[str, Option] = {"variant": "text", "size": "small", "margin": (0, 10, 6, 10)}
        self.reset = pmui.Button(label="Back to the recommendation", on_click=lambda _: on_reset(), **look)
        self._button = pn.Column(self.reset, visible=False, margin=0)
        self.view = column(self.text, self._button)

    def show(self, advice: Advice, method: Simulator, lacks_image: bool = False) -> None:
        owned = advice.owns(method)
        self.text.object = small(advice.words(method) if owned else NO_IMAGE) if owned or lacks_image else ""
        self._button.visible = owned and advice.is_changed


def next_seed(method: Method) -> None:
    method.param.update(seed=method.param.values()["seed"] + 1)
