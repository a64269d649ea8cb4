"""What the user chooses on the Compare page. The image, the grid and the samples are Simulate's choices."""

from collections.abc import Callable, Hashable, Mapping
from numbers import Real
from typing import Any, TypeVar, cast

import mpsengine as mps
from mpsengine.frontend.methods import Snapshot, settings_of
from mpsengine.frontend.provenance import content_key
from mpsengine.frontend.simulating import SIMULATORS, Simulator
from mpsengine.frontend.sites import NO_IMAGE
from mpsengine.frontend.validating import named_methods
from mpsengine.typing import Categories
from mpsviz.app.model.advice import ADVISED, Recommended
from mpsviz.app.model.ground import GRID, IMAGE
from mpsviz.app.model.simulator import advised_values, wanted_in
from mpsviz.app.project.choices import Choice, State, link_value
from mpsviz.app.project.data import ProjectData
from mpsviz.app.project.method_choices import (
    entry_named,
    linked_settings,
    name_in,
    stored_method,
    update,
    usual_method,
)
from mpsviz.app.project.project import Chosen, Project
from mpsviz.pages.compare.lineup import LETTERS, MOST_METHODS, REALIZATIONS, Lineup
from mpsviz.pages.compare.picks import COMPARED

Held = TypeVar("Held")

HOME = "Compare"
PICKED, IN_USE = "picked", "in use"  # Among the values for Undo, beside those that `setting_key` names.


class MethodsChoice(Choice[list[Simulator]]):
    """Two to four live simulators. Links and workspaces have each as its name and its settings."""

    def __init__(self) -> None:
        super().__init__(HOME, "methods", [])

    def lineup(self, project: Project) -> Lineup:
        with project.lock:
            if self not in project.chosen:
                project.chosen[self] = Chosen(Lineup(project, lambda: project.changed(self)))
            return cast(Lineup, project.chosen[self].value)

    def get(self, project: Project) -> list[Simulator]:
        with project.lock:
            return self.lineup(project).methods()

    def wanted(self, project: Project) -> tuple[Recommended | Snapshot[Simulator], ...]:
        """Give them in the form that a request holds."""
        advice = self.lineup(project).advice
        return tuple(
            advice.wanted if advice.owns(method) else Snapshot.of(method) for method in self.get(project)
        )

    def set(self, project: Project, value: Any) -> None:
        """Put the user's own objects in their places, so that they can go on to change them."""
        _check_methods(value)
        with project.editing():
            if self.lineup(project).lacks_image_for(value):
                raise mps.InputError(NO_IMAGE)
            self.lineup(project).pick(value)

    def clear(self, project: Project) -> None:
        if self in project.chosen:
            self.lineup(project).clear()

    def reset(self, project: Project) -> None:
        self.lineup(project).reset()

    def values(self, project: Project) -> dict[str, object]:
        lineup = self.lineup(project)
        methods = self.get(project)
        values: dict[str, object] = {PICKED: lineup.picked, IN_USE: tuple(methods)}
        for place, method in enumerate(methods):
            settings = advised_values(lineup.advice) if lineup.advice.owns(method) else settings_of(method)
            values |= {setting_key(place, name): value for name, value in settings.items()}
        return values

    def restore(self, project: Project, values: Mapping[str, Any]) -> None:
        lineup = self.lineup(project)
        lineup.picked = values[PICKED]
        for place, method in enumerate(values[IN_USE]):
            prefix = setting_key(place, "")
            settings = {key.removeprefix(prefix): values[key] for key in values if key.startswith(prefix)}
            if lineup.advice.owns(method):
                lineup.advice.want(wanted_in(settings, lineup.advice))
            else:
                update(method, settings)
        project.changed(self)

    def save(self, project: Project) -> State:
        if self not in project.chosen:
            return {}
        advice = self.lineup(project).advice
        stored = [
            advice.wanted.stored() if advice.owns(method) else stored_method(method, SIMULATORS)
            for method in self.get(project)
        ]
        return {self.name: stored}

    def load(self, project: Project, state: State) -> None:
        if self.name in state:
            self._take_stored(project, state[self.name])

    def linked(self, project: Project, in_full: bool = False) -> dict[str, object]:
        """The list replaces a server's own whole, so it need never spell out a default."""
        if self not in project.chosen:
            return {}
        advice = self.lineup(project).advice
        entries = []
        for method in self.get(project):
            if advice.owns(method):
                entries.append([advice.wanted.name, advice.wanted.linked()])
            else:
                entries.append([name_in(SIMULATORS, type(method)), linked_settings(method)])
        return {self.link: entries}

    def follow(self, project: Project, text: str) -> None:
        self._take_stored(project, link_value(text))

    def _take_stored(self, project: Project, stored: Any) -> None:
        """Take a list of [name, settings]. If any is refused, nothing changes."""
        lineup = self.lineup(project)
        advice = lineup.advice
        wanted = advice.wanted
        methods: list[Simulator] = []
        for name, settings in stored:
            if name in ADVISED:
                wanted = Recommended.named(name, {"realizations": REALIZATIONS, **settings})
                methods.append(advice.choice)
            else:
                methods.append(usual_method(entry_named(name, SIMULATORS), **settings))
        _check_methods(methods)
        with project.editing():
            lineup.pick(methods)
            advice.want(wanted)


class CurveFocus(Choice[Held | None]):
    """What the curves are about. It holds only for the data, the image and the grid that it was chosen on."""

    def __init__(self, name: str, link: str, check: Callable[[Any], Held | None]) -> None:
        super().__init__(HOME, name, None, link=link, check=check, about=_rocks_and_grid)

    def about_key(self, project: Project, value: Held | None) -> Hashable:
        return super().about_key(project, value), content_key(
            [choice.get(project) for choice in (IMAGE, GRID, COMPARED.image, COMPARED.grid)]
        )


def setting_key(place: int, name: str) -> str:
    """Name one method's setting among those of all."""
    return f"{LETTERS[place]}.{name}"


def edited_place(project: Project) -> int:
    """Give the place of the method whose sliders are on show."""
    place = EDITED.get(project)
    return place if 0 <= place < len(METHODS.get(project)) else 0


def edited_method(project: Project) -> Simulator:
    return METHODS.get(project)[edited_place(project)]


def edit_method(project: Project, method: Simulator) -> None:
    """Show the sliders of one of the methods."""
    methods = METHODS.get(project)
    if method not in methods:
        raise mps.InputError("That simulator is not being compared. Add it to the list of methods first.")
    EDITED.set(project, methods.index(method))


def _check_methods(methods: object) -> None:
    if not isinstance(methods, list | tuple) or not 2 <= len(methods) <= MOST_METHODS:
        raise mps.InputError(f"The page takes a list of 2 to {MOST_METHODS} simulators.")
    named_methods(methods)  # It refuses whatever is no simulator.


def _rocks_and_grid(data: ProjectData, _: object) -> object:
    """The first candidate has the codes of all, so another leader, or one more image, changes nothing."""
    return data.site.samples, data.site.geometry, data.images[:1], data.image


def _checked_indicator(value: Any) -> Categories | None:
    categories = value if isinstance(value, list | tuple) else [value]
    if value is not None and not all(isinstance(category, Real | str) for category in categories):
        raise mps.InputError(f"indicator is {str(value)[:60]!r}. Give a category, or a cutoff.")
    return cast(Categories | None, tuple(value) if isinstance(value, list) else value)


def _checked_direction(value: Any) -> str | None:
    if value not in (None, "x", "y", "z"):
        raise mps.InputError(f"direction is {str(value)[:60]!r}. Choose from x, y, z.")
    return cast(str | None, value)


METHODS = MethodsChoice()
EDITED = Choice(HOME, "edited", 0, is_setting=False)
INDICATOR: CurveFocus[Categories] = CurveFocus("indicator", "indicator", _checked_indicator)
DIRECTION: CurveFocus[str] = CurveFocus("direction", "along", _checked_direction)
