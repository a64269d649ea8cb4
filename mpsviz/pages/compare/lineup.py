"""The simulators that are compared: the usual ones for the data, until the user picks some."""

from collections.abc import Callable, Mapping, Sequence
from string import ascii_uppercase
from typing import NamedTuple
from weakref import WeakSet

import mpsengine as mps
from mpsengine.frontend.methods import declarations
from mpsengine.frontend.simulating import Simulator
from mpsviz.app.model.advice import Advice, Recommended
from mpsviz.app.model.ground import first_image, has_image
from mpsviz.app.model.simulator import able_simulators, follow_data
from mpsviz.app.project.method_choices import reset_method, update, usual_method
from mpsviz.app.project.project import Project
from mpsviz.pages.compare.picks import COMPARED

MOST_METHODS = 4
LETTERS = ascii_uppercase[:MOST_METHODS]
REALIZATIONS = 4
SHARED = ("realizations", "seed")  # One control sets these for every method.


class Rival(NamedTuple):
    """A simulator that is compared without being asked for."""

    kind: type[Simulator]
    is_stretched: bool = False  # whether its variogram's ranges are doubled


def usual_rivals(project: Project) -> list[Rival]:
    """Give the recommended simulator's rivals: a pattern method of the papers, and a variogram method.

    Only those that can use every input are among them. With no image none is recommended, and all that
    can run are rivals.
    """
    able = able_simulators(project, COMPARED)
    if not has_image(project, COMPARED):
        kinds = able[:MOST_METHODS] or [mps.IndicatorSimulation]  # If none can run, its refusal says why.
        if len(kinds) == 1:  # A comparison needs two, so it meets itself with longer ranges.
            return [Rival(kinds[0]), Rival(kinds[0], is_stretched=True)]
        return [Rival(kind) for kind in kinds]
    usual: list[type[Simulator]]
    if able and first_image(project, COMPARED).categorical:
        usual = [mps.Snesim, mps.IndicatorSimulation]
    else:
        usual = [mps.Filtersim, mps.GaussianSimulation]
    return [Rival(kind) for kind in usual if kind in able] or [Rival(mps.DirectSampling)]


class Lineup:
    """One project's live simulators, which widgets and programs may change. `on_edit` hears of that.

    Attributes
    ----------
    advice
        The recommended simulator. It is not Simulate's, so each page keeps its own edits.
    picked
        The user's own list, or None while the usual one follows the data.
    """

    def __init__(self, project: Project, on_edit: Callable[[], None]) -> None:
        self._project = project
        self._on_edit = on_edit
        self.advice = Advice(REALIZATIONS, on_edit)
        self.picked: tuple[Simulator, ...] | None = None
        self._rivals: dict[Rival, Simulator] = {}
        self._set_aside: dict[tuple[int, type[Simulator]], Simulator] = {}  # by the place that each had
        self._watched: WeakSet[Simulator] = WeakSet()

    def methods(self) -> list[Simulator]:
        """List those in use. While there is no image, the usual ones stand in for a list that needs one."""
        follow_data(self._project, self.advice, COMPARED)
        if self.picked is not None and not self.lacks_image_for(self.picked):
            return [self.advice.choice if self.advice.owns(method) else method for method in self.picked]
        rivals = [self._method_of(rival) for rival in usual_rivals(self._project)]
        return [self.advice.choice, *rivals] if has_image(self._project, COMPARED) else rivals

    def lacks_image_for(self, methods: Sequence[Simulator]) -> bool:
        return not has_image(self._project, COMPARED) and any(method.traits.needs_image for method in methods)

    def pick(self, methods: Sequence[Simulator]) -> None:
        """Use these simulators. If they are of the usual kinds, they go on following the data."""
        follow_data(self._project, self.advice, COMPARED)
        for method in methods:
            if self.advice.owns(method):
                self.advice.take(method)
            else:
                self._watch(method)
        rivals = usual_rivals(self._project)
        usual_kinds: list[type | None] = [rival.kind for rival in rivals]
        if has_image(self._project, COMPARED):
            usual_kinds.insert(0, None)  # The recommended one, of whatever class.
        if [None if self.advice.owns(method) else type(method) for method in methods] == usual_kinds:
            self._rivals.update(zip(rivals, methods[-len(rivals) :], strict=True))
            self.picked = None
        else:
            self.picked = tuple(methods)
        self._on_edit()

    def put(
        self, place: int, entry: Simulator | type[Simulator] | None, shared: Mapping[str, object]
    ) -> None:
        """Take the entry of one place's menu. None empties the place, and the later methods move up."""
        methods = self.methods()
        if place < len(methods):
            outgoing = methods.pop(place)
            if not self.advice.owns(outgoing):
                self._set_aside[place, type(outgoing)] = outgoing
        if entry is not None:
            incoming = self._taken_back(place, entry, methods) if isinstance(entry, type) else entry
            update(incoming, shared)
            methods.insert(place, incoming)
        self.pick(methods)

    def set_shared(self, **settings: int) -> None:
        """Set something for every method, and for those that other data would bring."""
        with self._project.editing():
            for method in self.advice.choice, *self._rivals.values(), *self.methods():
                update(method, settings)

    def reset(self) -> None:
        """Give each method in use its usual settings."""
        for method in self.methods():
            if self.advice.owns(method):
                self.advice.want(self.advice.wanted.after_reset())
            else:
                reset_method(method)

    def clear(self) -> None:
        """Go back to how a new project has it."""
        self.picked = None
        self._rivals.clear()
        self._set_aside.clear()
        self.advice.want(Recommended(False, {"realizations": REALIZATIONS}))
        self._on_edit()

    def _method_of(self, rival: Rival) -> Simulator:
        if rival not in self._rivals:
            settings = shared_settings(self.advice.choice)
            if rival.is_stretched:
                settings["stretch"] = 2
            self._rivals[rival] = usual_method(rival.kind, **settings)
            self._watch(self._rivals[rival])
        return self._rivals[rival]

    def _taken_back(self, place: int, kind: type[Simulator], in_use: Sequence[Simulator]) -> Simulator:
        """Give the simulator of a class that a place had before, with its settings; or else a new one."""
        earlier = self._set_aside.get((place, kind))
        return usual_method(kind) if earlier is None or earlier in in_use else earlier

    def _watch(self, method: Simulator) -> None:
        if method not in self._watched:
            self._watched.add(method)
            method.param.watch(lambda *_: self._on_edit(), list(declarations(type(method))))


def shared_settings(method: Simulator) -> dict[str, object]:
    return {name: getattr(method, name) for name in SHARED}
