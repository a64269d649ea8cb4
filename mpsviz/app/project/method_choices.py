"""Choices that are methods. A project holds the live method, which widgets and programs may change."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, TypeVar, cast

import param

import mpsengine as mps
from mpsengine.frontend.methods import Method, Snapshot, declarations, is_field, settings_of
from mpsengine.frontend.provenance import is_same
from mpsengine.frontend.wording import value_text
from mpsengine.typing import Settings
from mpsviz.app.project.choices import Choice, State, link_value
from mpsviz.app.project.project import Chosen, Project

Kind = TypeVar("Kind", bound=Method)
Entry = TypeVar("Entry")

KIND = "(method)"  # Among a choice's values, the key of the method's class. No parameter can have this name.


class MethodChoice(Choice[Kind]):
    """The settings of a method of one class. A link has each under its own name."""

    def __init__(self, home: str, kind: type[Kind], name: str = "method") -> None:
        super().__init__(home, name, cast(Kind, None), link="")
        self.kind = kind

    def get(self, project: Project) -> Kind:
        with project.lock:
            if self not in project.chosen:
                project.chosen[self] = Chosen(self.watched(project, self.first_method(project)))
            return cast(Kind, project.chosen[self].value)

    def set(self, project: Project, value: Any) -> None:
        """Put the user's own object in its place, so that they can go on to change it."""
        if not isinstance(value, self.kind):
            raise mps.InputError(f"The method is {value!r}. Pass a {self.kind.__name__}.")
        with project.editing():
            project.chosen[self] = Chosen(self.watched(project, value))
            project.changed(self)

    def first_method(self, project: Project) -> Kind:
        return self.kind()

    def watched(self, project: Project, method: Kind) -> Kind:
        """Have the project hear of every change to a method's parameters."""
        method.param.watch(lambda *_: project.changed(self), list(declarations(type(method))))
        return method

    def snapshot(self, project: Project) -> Snapshot[Kind]:
        return Snapshot.of(self.get(project))

    def clear(self, project: Project) -> None:
        if self in project.chosen:
            update(self.get(project), self.snapshot(project).opening_settings)

    def reset(self, project: Project) -> None:
        reset_method(self.get(project))

    def values(self, project: Project) -> dict[str, object]:
        return settings_of(self.get(project))

    def restore(self, project: Project, values: Mapping[str, Any]) -> None:
        update(self.get(project), values)

    def words(self, project: Project, name: str, value: object) -> str:
        return setting_words(type(self.get(project)), name, value)

    def save(self, project: Project) -> State:
        """All its settings are saved, so that no later default can alter them."""
        return {self.name: settings_of(self.get(project))}

    def load(self, project: Project, state: State) -> None:
        if self.name in state:
            self.get(project).param.update(**state[self.name])

    def linked(self, project: Project, in_full: bool = False) -> dict[str, object]:
        return linked_settings(self.get(project), in_full)

    def follow_setting(self, project: Project, name: str, text: str) -> None:
        """Take an entry of a link that no other choice of its page has the key of."""
        method = self.get(project)
        setattr(method, name, linked_setting(type(method), name, text))


class MethodMenuChoice(MethodChoice[Kind]):
    """One method out of a catalogue. Each class keeps its settings while another is tried."""

    def __init__(
        self, home: str, name: str, base: type[Kind], catalogue: Mapping[str, type[Kind]], link: str
    ) -> None:
        super().__init__(home, base, name)
        self.catalogue = catalogue
        self.link = link

    def first_method(self, project: Project) -> Kind:
        return self.method_of(project, next(iter(self.catalogue.values())))

    def methods(self, project: Project) -> dict[type[Kind], Kind]:
        """Give the method of each class that has been tried."""
        return cast(dict[type[Kind], Kind], project.chosen.setdefault((self, "methods"), Chosen({})).value)

    def method_of(self, project: Project, kind: type[Kind], **first_settings: object) -> Kind:
        """Give the project's method of a class. One that is new starts from `first_settings`."""
        methods = self.methods(project)
        if kind in methods:
            return methods[kind]
        return self.watched(project, usual_method(kind, **first_settings))

    def watched(self, project: Project, method: Kind) -> Kind:
        methods = self.methods(project)
        if methods.get(type(method)) is not method:
            methods[type(method)] = super().watched(project, method)
        return method

    def clear(self, project: Project) -> None:
        self.methods(project).clear()
        project.chosen.pop(self, None)
        project.changed(self)

    def values(self, project: Project) -> dict[str, object]:
        return {KIND: type(self.get(project)), **super().values(project)}

    def restore(self, project: Project, values: Mapping[str, Any]) -> None:
        settings = dict(values)
        self.set(project, self.method_of(project, settings.pop(KIND)))
        update(self.get(project), settings)

    def words(self, project: Project, name: str, value: object) -> str:
        if isinstance(value, type):
            return Snapshot.of(self.method_of(project, value)).title
        return super().words(project, name, value)

    def save(self, project: Project) -> State:
        return {self.name: stored_method(self.get(project), self.catalogue)}

    def load(self, project: Project, state: State) -> None:
        if self.name in state:
            self.set(project, built_method(state[self.name], self.catalogue))

    def linked(self, project: Project, in_full: bool = False) -> dict[str, object]:
        method = self.get(project)
        return {self.link: name_in(self.catalogue, type(method)), **linked_settings(method, in_full)}

    def follow(self, project: Project, text: str) -> None:
        self.set(project, self.method_of(project, entry_named(text, self.catalogue)))


def usual_method(kind: type[Kind], **settings: object) -> Kind:
    """Make what a menu or a link means by a class.

    Direct sampling as it suits the inputs is the recommendation, so its plain entry is the published form.
    """
    if kind is mps.DirectSampling and "form" not in settings:
        return cast(Kind, mps.DirectSampling.as_published(**settings))
    return kind(**settings)


def update(method: Method, settings: Mapping[str, object]) -> None:
    """Set those settings that differ, as one change."""
    method.param.update(
        {name: value for name, value in settings.items() if not is_same(value, getattr(method, name))}
    )


def reset_method(method: Method) -> None:
    """Give a method its usual settings, as the Reset button does."""
    snapshot = Snapshot.of(method)
    update(method, snapshot.opening_settings | lasting_settings(snapshot.settings))


def lasting_settings(settings: Mapping[str, object]) -> Settings:
    """Pick those that outlast Reset. Grids and the number of realizations are no matter of taste."""
    return {name: value for name, value in settings.items() if name == "realizations" or is_field(value)}


def setting_words(kind: type[Method], name: str, value: object) -> str:
    label = str(kind.param[name].label).lower() if name in kind.param else name
    return f"{label} {'from a grid' if is_field(value) else value_text(value)}"


def linked_settings(method: Method, in_full: bool = False) -> dict[str, object]:
    """Give the settings that are not the usual ones, or else all. Grids do not fit in a link."""
    usual = _usual_settings(type(method))
    return {
        name: value
        for name, value in settings_of(method).items()
        if not is_field(value) and (in_full or value != usual[name] or (name == "realizations" and value))
    }


def linked_setting(kind: type[Method], name: str, text: str) -> object:
    """Give the value that a link's text stands for."""
    if name.startswith("_") or name == "name":
        raise mps.InputError("There is no such setting.")
    is_text = name in kind.param and isinstance(kind.param[name], param.String | param.Selector)
    return text if is_text and text != "null" else link_value(text)


def name_in(catalogue: Mapping[str, type], kind: type) -> str:
    """Give a class's name in a catalogue. A notebook's own class has none there, and goes by its own."""
    return next((name for name, listed in catalogue.items() if listed is kind), kind.__name__)


def stored_method(method: Method, catalogue: Mapping[str, type]) -> list[object]:
    return [name_in(catalogue, type(method)), settings_of(method)]


def built_method(stored: Sequence[Any], catalogue: Mapping[str, type[Entry]]) -> Entry:
    name, settings = stored
    if name not in catalogue:
        raise mps.InputError(f"The workspace uses the method {name!r}. Open it with a newer mpsviz.")
    return catalogue[name](**settings)


def entry_named(name: object, catalogue: Mapping[str, Entry]) -> Entry:
    if not isinstance(name, str) or name not in catalogue:
        raise mps.InputError(f"Choose from {', '.join(catalogue)}.")
    return catalogue[name]


@cache
def _usual_settings(kind: type[Method]) -> Settings:
    return settings_of(usual_method(kind))
