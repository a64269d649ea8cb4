"""The controls that every page has, and the ties between widgets and choices."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, suppress
from functools import partial
from typing import Any, TypeVar, cast

import panel as pn
import param
from panel.viewable import Viewable

import mpsengine as mps
from mpsengine.frontend.downloads import Offer
from mpsengine.frontend.methods import Method
from mpsviz.app.project.choices import Choice, SampleCount
from mpsviz.app.project.history import History, Values, differences, pinned_words, values_of
from mpsviz.app.project.project import Project
from mpsviz.compat.material import pmui
from mpsviz.widgets.actions import Actions
from mpsviz.widgets.copy_script import CopyScript
from mpsviz.widgets.downloads import Downloads
from mpsviz.widgets.listening import Listening
from mpsviz.widgets.methods import MethodWidgets
from mpsviz.widgets.step_notes import StepNote

Widget = TypeVar("Widget", bound=param.Parameterized)

USUAL_IDLE_REASON = "With these data and settings, both values lead to the same choices. Try a larger step."


class Bindings:
    """Keeps a page's widgets in step with its project. A value that is refused goes to `on_error`."""

    def __init__(self, project: Project, on_error: Callable[[Exception], None]) -> None:
        self._project = project
        self._on_error = on_error
        self._listening = Listening()
        self._followers: list[Callable[[], None]] = []
        self._panels: dict[tuple[Method, tuple[str, ...]], MethodWidgets] = {}

    def bind(self, widget: Widget, choice: Choice[Any]) -> Widget:
        """Tie a widget's value both ways to a choice."""
        self.on_value(widget, partial(choice.set, self._project))
        self.follow(lambda: widget.param.update(value=choice.get(self._project)))
        return widget

    def count_slider(self, choice: SampleCount, doc: str) -> pmui.IntSlider:
        """Make the slider for a number of samples. It is hidden while there are none to draw from."""
        project = self._project
        slider = pmui.IntSlider(
            label="Number of samples",
            description=doc,
            start=choice.fewest,
            end=2,
            value=1,
            sizing_mode="stretch_width",
        )

        def show() -> None:
            total = project.data.sample_total
            slider.param.update(
                end=max(total, 2), value=max(choice.count(project), choice.fewest), visible=total > 0
            )

        self.on_value(slider, partial(choice.set, project))
        self.follow(show)
        return slider

    def widgets_of(self, method: Method, hidden: tuple[str, ...] = ()) -> MethodWidgets:
        """Give the widgets of a live method's parameters. They are made once."""
        if (method, hidden) not in self._panels:
            self._panels[method, hidden] = MethodWidgets(method, self._on_error, hidden)
        return self._panels[method, hidden]

    def on_value(self, widget: param.Parameterized, take: Callable[[Any], object]) -> None:
        """Call `take` with each value that the user gives a widget."""
        self._listening.watch(widget, partial(self.attempt, take))

    def attempt(self, take: Callable[..., object], *arguments: object) -> None:
        """Make a change for the user. If it is refused, say so, and put the widgets back."""
        try:
            take(*arguments)
        except mps.InputError as error:
            self.refresh()
            self._on_error(error)

    def follow(self, show: Callable[[], object]) -> None:
        """Have `show` called whenever the project changes. The widgets that it sets do not call back."""
        self._followers.append(cast(Callable[[], None], show))

    def paused(self) -> AbstractContextManager[None]:
        """Set widgets from code, with no call back."""
        return self._listening.paused()

    def refresh(self) -> None:
        with self.paused():
            for show in self._followers:
                with suppress(mps.InputError):  # The page's work says what is wrong with the data.
                    show()


class SettingsBar:
    """Pin, Undo and Reset, for a page's choices. `view` has the buttons."""

    def __init__(
        self,
        project: Project,
        choices: Sequence[Choice[Any]],
        reset: Callable[[], None],
        toggle_pin: Callable[[], None] | None,
    ) -> None:
        self._project = project
        self._choices = choices
        self._reset = reset
        self._history = History()
        self._explained_values: Values = {}
        self._explained_outcome: object = None
        self.step_note = StepNote()
        actions = {} if toggle_pin is None else {"Pin": toggle_pin}
        self.view = Actions(actions | {"Undo": self.undo, "Reset": self.reset})

    def values(self) -> Values:
        return values_of(self._project, self._choices)

    def refresh(self, pinned: Values | None, is_step: bool) -> None:
        """Take the settings as they are now. Those that a page opens with, as from a link, are no step."""
        present = self.values()
        self._history.note(present, self._project.data.key, is_step)
        words = "" if pinned is None else pinned_words(self._project, pinned, present)
        self.view.param.update(can_undo=bool(self._history), pinned=words)

    def undo(self) -> None:
        self._history.undo(self._project)

    def reset(self) -> None:
        self._history.end_move()
        with self._project.editing():
            self._reset()
        self._history.end_move()

    def explain_step(
        self,
        outcome: object,
        controls: pn.Column,
        widgets: Mapping[str, Viewable],
        reasons: Mapping[str, str] | None = None,
    ) -> None:
        """If one setting has moved and the `outcome` is the same, say why under its widget."""
        values = self.values()
        moved = [name for _, name in differences(self._explained_values, values)]
        is_idle = outcome == self._explained_outcome
        self._explained_values = values
        self._explained_outcome = outcome
        if is_idle and len(moved) == 1 and moved[0] in widgets:
            self.step_note.show(controls, widgets[moved[0]], (reasons or {}).get(moved[0], USUAL_IDLE_REASON))
        else:
            self.step_note.clear()


def exports_row(script: Callable[[], str], offers: Callable[[], list[Offer]]) -> pn.Row:
    """Make the Download menu, and the button that copies a page as Python."""
    downloads = Downloads(offers)
    copy = CopyScript(script, label="Copy as Python", filename="mpsviz_page.py")
    downloads.margin = (4, 3, 4, 10)
    copy.margin = (4, 10, 4, 3)
    return pn.Row(downloads, copy, sizing_mode="stretch_width", margin=0)
