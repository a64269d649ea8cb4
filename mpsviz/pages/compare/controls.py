"""The Compare page's controls: the methods with their settings, and what the curves are about."""

from contextlib import suppress
from functools import partial

from panel.viewable import Viewable

import mpsengine as mps
from mpsengine.frontend.simulating import Simulator
from mpsviz.app.model.ground import first_image, has_image
from mpsviz.app.model.simulator import able_simulators, reason_without_image
from mpsviz.app.page.controls import Bindings
from mpsviz.app.project.project import Project
from mpsviz.compat.material import pmui
from mpsviz.pages.compare.choices import (
    DIRECTION,
    EDITED,
    INDICATOR,
    METHODS,
    edited_method,
    edited_place,
    setting_key,
)
from mpsviz.pages.compare.lineup import LETTERS, SHARED, shared_settings
from mpsviz.pages.compare.picks import COMPARED
from mpsviz.plots.style import indicators_of
from mpsviz.widgets.methods import AdviceNote, MethodMenu
from mpsviz.widgets.panes import button, column, menu
from mpsviz.widgets.parameters import QuietMenu

USUAL_MOST_REALIZATIONS = 20  # The slider's end, unless a method has more.


class MethodControls:
    """A menu for each method, the widgets of one of them, and those that set all alike."""

    def __init__(self, project: Project, bindings: Bindings) -> None:
        self._project = project
        self._bindings = bindings
        self._lineup = METHODS.lineup(project)
        self.slots = [
            MethodMenu[Simulator](f"Method {letter}", partial(bindings.attempt, self._put, place))
            for place, letter in enumerate(LETTERS)
        ]
        self.menus = column()
        self.edited = QuietMenu(
            pmui.RadioButtonGroup(label="Settings of", options=[], size="small", sizing_mode="stretch_width"),
            partial(EDITED.set, project),
        )
        self.note = AdviceNote(self._lineup.advice.reset)
        self.widgets: dict[str, Viewable] = {}  # Of the method whose settings are on show.
        self.common = column()
        self.rest = column()
        self.realizations = pmui.IntSlider(
            label="Realizations of each",
            start=1,
            end=USUAL_MOST_REALIZATIONS,
            value=1,
            sizing_mode="stretch_width",
        )
        self.new_seed = button("New seed", self._next_seed)
        bindings.on_value(self.realizations, lambda count: self._lineup.set_shared(realizations=count))
        bindings.follow(self._show_menus)
        bindings.follow(self._show_settings)

    def widgets_by_key(self) -> dict[str, Viewable]:
        """Give the widgets on show, under the keys that their settings have among all the methods'."""
        place = edited_place(self._project)
        return {setting_key(place, name): widget for name, widget in self.widgets.items()}

    def _put(self, place: int, entry: Simulator | type[Simulator] | None) -> None:
        project = self._project
        with project.editing():
            self._lineup.put(place, entry, shared_settings(edited_method(project)))
            EDITED.set(project, 0 if entry is None else place)

    def _next_seed(self) -> None:
        self._lineup.set_shared(seed=edited_method(self._project).seed + 1)

    def _show_menus(self) -> None:
        """Show a menu for each method, and an empty one to add another."""
        project, advice = self._project, self._lineup.advice
        methods = METHODS.get(project)
        able = able_simulators(project, COMPARED)
        advised = advice.offered if has_image(project, COMPARED) else []
        is_advice_taken = any(advice.owns(method) for method in methods)
        slots = self.slots[: len(methods) + 1]
        for place, slot in enumerate(slots):
            method = methods[place] if place < len(methods) else None
            may_be_empty = method is None or len(methods) > 2
            may_be_advised = advice.owns(method) or not is_advice_taken
            slot.show(method, [None, *able] if may_be_empty else able, advised if may_be_advised else [])
        if len(slots) != len(self.menus):
            self.menus.objects = [slot.widget for slot in slots]

    def _show_settings(self) -> None:
        methods = METHODS.get(self._project)
        shown_place = edited_place(self._project)
        method = methods[shown_place]
        self.edited.show({LETTERS[place]: place for place in range(len(methods))}, shown_place)
        lacks_image = not has_image(self._project, COMPARED)
        self.note.show(
            self._lineup.advice, method, reason_without_image(self._project, COMPARED) if lacks_image else ""
        )
        count = method.realizations
        self.realizations.param.update(end=max(self.realizations.end, count), value=count)
        panel = self._bindings.widgets_of(method, SHARED)
        if self.widgets is not panel.by_name:
            self.widgets = panel.by_name
            self.common.objects = panel.common
            self.rest.objects = panel.rest


class FocusMenus:
    """The menus of the curves' indicator and direction. They offer what the present data have."""

    def __init__(self, project: Project, bindings: Bindings) -> None:
        self._project = project
        self.indicator = QuietMenu(
            menu("Curves of", width=200), partial(bindings.attempt, INDICATOR.set, project)
        )
        self.direction = QuietMenu(
            menu("Along", width=200), partial(bindings.attempt, DIRECTION.set, project)
        )

    def show(self, card: mps.Scorecard | None) -> None:
        """Until a direction is chosen, the menu has that of the scorecard on show."""
        project = self._project
        with suppress(mps.InputError):  # The page's work says what is wrong with the data.
            image = first_image(project, COMPARED)
            indicators = project.derived(indicators_of, image)
            indicator = INDICATOR.get(project)
            self.indicator.show(
                indicators, next(iter(indicators.values())) if indicator is None else indicator
            )

            shared_size = map(min, image.geometry.size, COMPARED.grid.in_use(project).size)
            axes = [axis for axis, count in zip("xyz", shared_size, strict=True) if count > 1]
            usual = card.direction if card is not None and card.direction in axes else next(iter(axes), "x")
            self.direction.show({axis: axis for axis in axes}, DIRECTION.get(project) or usual)
