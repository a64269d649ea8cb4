"""The methods that can be swept, and the choice among them. Most belong to another page."""

import inspect
from collections.abc import Mapping
from functools import cache
from typing import Any, TypeAlias, cast

import mpsengine as mps
from mpsengine.frontend.methods import Method, Snapshot, settings_of
from mpsengine.frontend.simulating import SIMULATORS, Simulator
from mpsengine.frontend.sweeping import check_method
from mpsviz.app.model.advice import TITLES
from mpsviz.app.model.ground import SIMULATED_COUNT
from mpsviz.app.model.ranking import RANKED_COUNT, SELECTION
from mpsviz.app.model.simulator import SIMULATOR, able_simulators, follow_data
from mpsviz.app.model.validation import VALIDATION
from mpsviz.app.project.choices import SampleCount, State
from mpsviz.app.project.method_choices import (
    KIND,
    MethodChoice,
    MethodMenuChoice,
    entry_named,
    linked_settings,
    update,
    usual_method,
)
from mpsviz.app.project.project import Chosen, Project

HOME = "Sensitivity"
METHODS: tuple[type[Method], ...] = (
    mps.Selection,
    *SIMULATORS.values(),
    mps.Validation,
    mps.Resemblance,
    mps.CrossValidation,
)
FIRST_SETTINGS: dict[type[Method], dict[str, object]] = {mps.CrossValidation: {"margin": 0}}

# An entry of the menu is a class of method, or the title of a recommended simulator.
MenuEntry: TypeAlias = type[Method] | str


@cache
def input_names(kind: type[Method]) -> tuple[str, ...]:
    """List what a method's `run` takes."""
    return tuple(inspect.signature(kind.run).parameters)[1:]  # type: ignore[attr-defined]


def ranks_images(kind: type[Method]) -> bool:
    return "images" in input_names(kind) or "candidates" in input_names(kind)


def takes_samples(kind: type[Method]) -> bool:
    return "samples" in input_names(kind) or "reference" in input_names(kind)


def owner_of(kind: type[Method]) -> MethodChoice[Any] | None:
    """Give the choice of another page that holds methods of this class, if there is one."""
    return next(
        (choice for choice in (SELECTION, SIMULATOR, VALIDATION) if issubclass(kind, choice.kind)), None
    )


class SweptMethod(MethodMenuChoice[Method]):
    """The method that is swept. It holds an entry of the menu, and looks the live method up in the project.

    Picking a simulator in the menu leaves Simulate's in use, so that its realizations stay current.
    """

    def __init__(self) -> None:
        super().__init__(HOME, "method", Method, {}, link="method")
        self.is_reset = False

    def get(self, project: Project) -> Method:
        with project.lock:
            if self in project.chosen:
                return self._method_behind(project, project.chosen[self].value)
            return SIMULATOR.get(project) if project.data.site.points is None else SELECTION.get(project)

    def set(self, project: Project, value: Any) -> None:
        """Sweep the user's own object. It becomes the project's method of its kind."""
        check_method(value)
        with project.editing():
            if (owner := owner_of(type(value))) is None:
                self.watched(project, value)
            else:
                owner.set(project, value)
            self.pick(project, _entry_of(project, value))

    def pick(self, project: Project, entry: MenuEntry) -> None:
        with project.editing():
            project.chosen[self] = Chosen(entry)
            project.changed(self)

    def entry(self, project: Project) -> MenuEntry:
        return _entry_of(project, self.get(project))

    def menu(self, project: Project) -> dict[str, MenuEntry]:
        """List, by title, the entries that suit the data. The recommended simulators precede the others."""
        advice = SIMULATOR.advice(project)
        follow_data(project, advice)
        has_samples = project.data.site.points is not None
        able = able_simulators(project)
        entries: list[MenuEntry] = [mps.Selection] if has_samples else []
        entries += [TITLES[type(form)] for form in advice.offered if type(form) in able]
        entries += [*able, mps.Validation]
        if has_samples:
            entries += [mps.Resemblance, mps.CrossValidation]
        entries += [kind for kind in self.methods(project) if kind not in METHODS]
        return {self._title(project, entry): entry for entry in [*entries, self.entry(project)]}

    def values(self, project: Project) -> dict[str, object]:
        """Give the entry and its settings. Of a recommended simulator, only the user's count."""
        entry = self.entry(project)
        if isinstance(entry, str):
            return {KIND: entry, "wanted": SIMULATOR.advice(project).wanted}
        return {KIND: entry, **settings_of(self.get(project))}

    def restore(self, project: Project, values: Mapping[str, Any]) -> None:
        settings = dict(values)
        entry = settings.pop(KIND)
        self.pick(project, entry)
        if isinstance(entry, str):
            SIMULATOR.advice(project).want(settings["wanted"])
        else:
            update(self.get(project), settings)

    def save(self, project: Project) -> State:
        if self not in project.chosen:
            return {}
        return {"title": self._title(project, self.entry(project)), self.name: settings_of(self.get(project))}

    def load(self, project: Project, state: State) -> None:
        if "title" not in state or not is_of_known_method(state):
            return
        entry = entries_by_title()[state["title"]]
        self.pick(project, entry)
        if isinstance(entry, str) or entry in (mps.Selection, mps.Validation):
            return  # Their own pages have loaded their settings.
        settings = dict(state.get(self.name, {}))
        settings.pop("realizations", None)  # A sweep has repeats instead, so that number is Simulate's.
        update(self.get(project), settings)

    def linked(self, project: Project, in_full: bool = False) -> dict[str, object]:
        title = self._title(project, self.entry(project))
        return {self.link: title, **self._settings_to_link(project, in_full)}

    def follow(self, project: Project, text: str) -> None:
        self.pick(project, entry_named(text, entries_by_title()))

    def _settings_to_link(self, project: Project, in_full: bool) -> dict[str, object]:
        """Give the settings that a link does not already have under the name of another page."""
        method = self.get(project)
        advice = SIMULATOR.advice(project)
        owner = owner_of(type(method))
        if advice.owns(method):
            if advice.owns(SIMULATOR.get(project)):
                return {}
            edits = advice.wanted.linked().items()
            settings = {name: value for name, value in edits if getattr(method, name, None) == value}
        elif type(method) not in METHODS or (owner is not None and owner.get(project) is method):
            return {}
        else:
            usual = _first_snapshot(type(method)).settings
            settings = linked_settings(method, in_full=True)
            if not in_full:
                settings = {name: value for name, value in settings.items() if value != usual[name]}
        settings.pop("realizations", None)
        return settings

    def _method_behind(self, project: Project, entry: MenuEntry) -> Method:
        if isinstance(entry, str):
            advice = SIMULATOR.advice(project)
            follow_data(project, advice)
            return next((form for form in advice.offered if TITLES[type(form)] == entry), advice.direct)
        if issubclass(entry, Simulator):
            return SIMULATOR.method_of(project, entry)
        if (owner := owner_of(entry)) is not None:
            return cast(Method, owner.get(project))
        return self.method_of(project, entry, **FIRST_SETTINGS.get(entry, {}))

    def _title(self, project: Project, entry: MenuEntry) -> str:
        if isinstance(entry, str):
            return entry
        if issubclass(entry, Simulator) and entry not in SIMULATOR.methods(project):
            return _first_snapshot(entry).title  # The project gets a simulator only once it is tried.
        return Snapshot.of(self._method_behind(project, entry)).title


SWEPT = SweptMethod()


class OwnSampleCount(SampleCount):
    """The number of samples for the methods that have no page of their own."""

    def follow(self, project: Project, text: str) -> None:
        """In a link to this page, `samples` is for whichever method is swept."""
        SampleCount.follow(swept_count(project), project, text)

    def linked(self, project: Project, in_full: bool = False) -> dict[str, object]:
        return super().linked(project, in_full) if swept_count(project) is self else {}


OWN_COUNT = OwnSampleCount(HOME, "The sweep", fewest=1)


def count_choice(kind: type[Method]) -> SampleCount:
    """Give the choice that holds a method's number of samples, here and on its own page."""
    if issubclass(kind, Simulator):
        return SIMULATED_COUNT
    return RANKED_COUNT if issubclass(kind, mps.Selection) else OWN_COUNT


def swept_kind(project: Project) -> type[Method]:
    return type(SWEPT.get(project))


def swept_count(project: Project) -> SampleCount:
    return count_choice(swept_kind(project))


@cache
def entries_by_title() -> dict[str, MenuEntry]:
    """Give the entry that each title in a link or a workspace stands for."""
    entries: dict[str, MenuEntry] = {title: title for title in TITLES.values()}
    for kind in METHODS:
        entries[kind.traits.title] = kind
        if "form" in kind.param:
            entries[Snapshot(kind, {"form": "published"}).title] = kind
    return entries


def is_of_known_method(state: State) -> bool:
    """Whether a workspace's sweep can be taken up. One of the user's own class cannot."""
    return "title" not in state or state["title"] in entries_by_title()


def _entry_of(project: Project, method: Method) -> MenuEntry:
    if SIMULATOR.advice(project).owns(method):
        return TITLES[type(method)]
    for kind in mps.Selection, mps.Validation:  # A project has one of each, even if that is of a subclass.
        if isinstance(method, kind):
            return kind
    return type(method)


@cache
def _first_snapshot(kind: type[Method]) -> Snapshot[Method]:
    return Snapshot.of(usual_method(kind, **FIRST_SETTINGS.get(kind, {})))
