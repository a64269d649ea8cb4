"""A project's simulator: the recommended one, or one of the catalogue's."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, cast

import mpsengine as mps
from mpsengine.frontend.methods import Snapshot, settings_of
from mpsengine.frontend.provenance import Keyed, is_same
from mpsengine.frontend.simulating import (
    SIMULATORS,
    Recommendation,
    Simulator,
    recommended_without_image,
    simulators_for,
)
from mpsviz.app.model.advice import (
    ADVISED,
    RECOMMENDED,
    RECOMMENDED_DIRECT,
    TITLES,
    WISHES,
    Advice,
    Recommended,
)
from mpsviz.app.model.ground import SIMULATED, Picks, first_image, has_image, plain_ground, simulated_ground
from mpsviz.app.project.choices import State
from mpsviz.app.project.method_choices import (
    KIND,
    MethodMenuChoice,
    built_method,
    entry_named,
    linked_setting,
    linked_settings,
    name_in,
    stored_method,
)
from mpsviz.app.project.project import Chosen, Project

REALIZATIONS = 10


@dataclass(frozen=True, eq=False)
class Advised(Keyed):
    """A setting that is the recommendation's. It follows the data, which is no step of the user's."""

    value: object
    key = "advised"


class SimulatorChoice(MethodMenuChoice[Simulator]):
    """Until a simulator is named, it is the recommended one."""

    def __init__(self) -> None:
        super().__init__("Simulate", "simulator", Simulator, SIMULATORS, link="method")

    def advice(self, project: Project) -> Advice:
        """Give the project's advice. Its sliders suit the data only once `get` has been called."""
        with project.lock:
            if (self, "advice") not in project.chosen:
                project.chosen[self, "advice"] = Chosen(Advice(REALIZATIONS, lambda: project.changed(self)))
            return cast(Advice, project.chosen[self, "advice"].value)

    def get(self, project: Project) -> Simulator:
        """Give the live simulator that is in use."""
        with project.lock:
            follow_data(project, self.advice(project))
            return self._named(project) or self.advice(project).choice

    def wanted(self, project: Project) -> Recommended | Snapshot[Simulator]:
        """Give it in the form that a request holds."""
        named = self._named(project)
        return self.advice(project).wanted if named is None else Snapshot.of(named)

    def set(self, project: Project, value: Any) -> None:
        with project.editing():
            if self.advice(project).owns(value):
                follow_data(project, self.advice(project))
                self.advice(project).take(value)
                self.recommend(project, self.advice(project).wanted)
            else:
                super().set(project, value)

    def recommend(self, project: Project, wanted: Recommended) -> None:
        """Go back to the recommended simulator, with these wishes and edits."""
        with project.editing():
            self.advice(project).want(wanted)
            if project.chosen.pop(self, None) is not None:
                project.changed(self)

    def method_of(self, project: Project, kind: type[Simulator], **first_settings: object) -> Simulator:
        return super().method_of(project, kind, **{"realizations": REALIZATIONS, **first_settings})

    def clear(self, project: Project) -> None:
        super().clear(project)
        self.recommend(project, Recommended(False, {"realizations": REALIZATIONS}))

    def reset(self, project: Project) -> None:
        if self._named(project) is None:
            self.recommend(project, self.advice(project).wanted.after_reset())
        else:
            super().reset(project)

    def values(self, project: Project) -> dict[str, object]:
        method = self.get(project)
        advice = self.advice(project)
        return advised_values(advice) if advice.owns(method) else super().values(project)

    def restore(self, project: Project, values: Mapping[str, Any]) -> None:
        if values[KIND] in ADVISED:
            self.recommend(project, wanted_in(values, self.advice(project)))
        else:
            super().restore(project, values)

    def words(self, project: Project, name: str, value: object) -> str:
        if name == KIND and value in ADVISED:
            best = self.advice(project).offered[0]
            return TITLES[mps.DirectSampling if value == RECOMMENDED_DIRECT else type(best)].lower()
        return super().words(project, name, value.value if isinstance(value, Advised) else value)

    def save(self, project: Project) -> State:
        named = project.chosen.get(self)
        methods = self.methods(project)
        return {
            self.name: RECOMMENDED if named is None else name_in(SIMULATORS, type(named.value)),
            "recommended": self.advice(project).wanted.stored(),
            "simulators": [
                stored_method(methods[kind], SIMULATORS) for kind in SIMULATORS.values() if kind in methods
            ],
        }

    def load(self, project: Project, state: State) -> None:
        for stored in state.get("simulators", ()):
            self.watched(project, built_method(stored, SIMULATORS))
        if "recommended" in state:
            name, settings = state["recommended"]
            self.recommend(project, Recommended.named(name, {"realizations": REALIZATIONS, **settings}))
        if state.get(self.name, RECOMMENDED) != RECOMMENDED:
            super().follow(project, state[self.name])

    def linked(self, project: Project, in_full: bool = False) -> dict[str, object]:
        named = self._named(project)
        wanted = self.advice(project).wanted
        if named is not None:
            return {self.link: name_in(SIMULATORS, type(named)), **linked_settings(named, in_full)}
        if not in_full and is_same(wanted, Recommended(False, {"realizations": REALIZATIONS})):
            return {}
        return {self.link: wanted.name, **wanted.linked()}

    def follow(self, project: Project, text: str) -> None:
        if text in ADVISED:
            self.recommend(project, Recommended.named(text, {"realizations": REALIZATIONS}))
        else:
            entry_named(text, dict.fromkeys([RECOMMENDED, *SIMULATORS]))  # Its refusal lists all of them.
            super().follow(project, text)

    def follow_setting(self, project: Project, name: str, text: str) -> None:
        if self._named(project) is not None:
            super().follow_setting(project, name, text)
            return
        kind = mps.DirectSampling if name in mps.DirectSampling.param else mps.Quilting
        wanted = self.advice(project).wanted
        self.recommend(project, wanted.with_settings({name: linked_setting(kind, name, text)}))

    def _named(self, project: Project) -> Simulator | None:
        """Give the simulator that is used in place of the recommended one, if any."""
        chosen = project.chosen.get(self)
        named: Simulator | None = None if chosen is None else chosen.value
        if has_image(project):
            return named
        # With no image, the one that suits the holes best stands in until there is one.
        able = able_simulators(project)
        return named if type(named) in able or not able else self.method_of(project, able[0])


SIMULATOR = SimulatorChoice()


def able_simulators(project: Project, picks: Picks = SIMULATED) -> list[type[Simulator]]:
    """List the simulators that can use the data and what is drawn."""
    for ground_of in simulated_ground, plain_ground:
        with suppress(mps.InputError):  # It is for the run to say what is wrong.
            site, image = ground_of(project, picks)
            return list(project.derived(simulators_for, site, image, first_image(project, picks)))
    return []


def reason_without_image(project: Project, picks: Picks = SIMULATED) -> str:
    """Say what the holes alone call for."""
    with suppress(mps.InputError):  # It is for the run to say what is wrong.
        site, _ = simulated_ground(project, picks)
        if best := project.derived(recommended_without_image, site):
            return best.reason
    return ""


def follow_data(project: Project, advice: Advice, picks: Picks = SIMULATED) -> None:
    """Bring the sliders of a recommended simulator up to date with what the project simulates."""
    for ground_of in simulated_ground, plain_ground:
        with suppress(mps.InputError):  # It is for the run to say what is wrong.
            site, image = ground_of(project, picks)
            if site.image_for(image) is not None:
                advice.follow(project.derived(Recommendation.of, site, image))
            return


def advised_values(advice: Advice) -> dict[str, object]:
    """Give a recommended simulator's settings for Undo, with those that are not the user's marked."""
    wanted = advice.wanted
    settings = {
        name: value if name in wanted.settings or name in WISHES else Advised(value)
        for name, value in settings_of(advice.choice).items()
    }
    return {KIND: RECOMMENDED_DIRECT if advice.quilts and wanted.wants_direct else RECOMMENDED, **settings}


def wanted_in(values: Mapping[str, object], advice: Advice) -> Recommended:
    """Take back what `advised_values` gave."""
    settings = {
        name: value for name, value in values.items() if name != KIND and not isinstance(value, Advised)
    }
    start = Recommended(values[KIND] == RECOMMENDED_DIRECT, {})
    return start.with_settings(settings, on_direct=start.wants_direct or not advice.quilts)


def simulator_title(ensemble: mps.Ensemble) -> str:
    """Name the simulator that made an ensemble."""
    for kind in SIMULATORS.values():
        if kind.__name__ == ensemble.simulator:
            return Snapshot(kind, ensemble.settings).title
    return ensemble.simulator or "the simulator"
