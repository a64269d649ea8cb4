"""A click on a setting: it goes to the method, and leaves the sweep as it is."""

from collections.abc import Hashable, Mapping
from typing import Any

import mpsengine as mps
from mpsengine.frontend.methods import Snapshot, is_field, settings_of
from mpsengine.frontend.provenance import content_key, is_same
from mpsengine.frontend.simulating import Simulator
from mpsengine.frontend.sweeping import SAMPLE_COUNT, needed_settings
from mpsengine.typing import Settings
from mpsviz.app.model.simulator import SIMULATOR
from mpsviz.app.project.choices import Choice, State
from mpsviz.app.project.method_choices import update
from mpsviz.app.project.project import Project
from mpsviz.pages.sensitivity.choices import PARAMETERS, Parameters
from mpsviz.pages.sensitivity.methods import HOME, SWEPT, swept_count, swept_kind


def present_settings(project: Project) -> Settings:
    """Give the swept method's settings, with its number of samples among them."""
    return settings_of(SWEPT.get(project)) | {SAMPLE_COUNT: swept_count(project).count(project)}


class BeforeClicks(Choice[Settings]):
    """The settings that clicks have replaced. The sweep goes on resting on these.

    Otherwise each click would move the run that gaps are measured from. They hold until the method or the
    swept parameters change in some other way.
    """

    def __init__(self) -> None:
        super().__init__(HOME, "before_clicks", {}, link="from", is_setting=False)

    def about_key(self, project: Project, value: Settings) -> Hashable:
        return content_key((swept_kind(project), present_settings(project), sorted(PARAMETERS.get(project))))

    def checked(self, project: Project, value: Any) -> Settings:
        if not isinstance(value, Mapping):
            raise mps.InputError("Give settings by name, such as {'tolerance': 0.1}.")
        method = swept_kind(project)(**{name: value[name] for name in value if name != SAMPLE_COUNT})
        settings = settings_of(method)
        if SAMPLE_COUNT in value:
            swept_count(project).checked(project, value[SAMPLE_COUNT])
            settings[SAMPLE_COUNT] = value[SAMPLE_COUNT]
        return {name: settings[name] for name in value}

    def save(self, project: Project) -> State:
        return super().save(project) if self.get(project) else {}

    def to_link(self, project: Project, value: Settings) -> object:
        return {name: setting for name, setting in value.items() if not is_field(setting)}


BEFORE_CLICKS = BeforeClicks()


def apply_setting(project: Project, setting: Settings) -> Settings:
    """Give the swept method a value of each swept parameter, and whatever those need. Return what was set."""
    method = SWEPT.get(project)
    needs = needed_settings(Snapshot.of(method), setting)
    applied = {name: value for name, value in (setting | needs).items() if name in method.param}
    with project.editing():
        before = present_settings(project) | BEFORE_CLICKS.get(project)
        if isinstance(method, Simulator):
            SIMULATOR.set(project, method)
        update(method, applied)
        if SAMPLE_COUNT in setting:
            swept_count(project).set(project, setting[SAMPLE_COUNT])
            applied[SAMPLE_COUNT] = setting[SAMPLE_COUNT]
        if setting.keys() == PARAMETERS.get(project).keys():  # If not, the click was on stale plots.
            # A recommended simulator follows the number of samples, so more than these may have moved.
            after = present_settings(project)
            replaced = {name: value for name, value in before.items() if not is_same(value, after[name])}
            BEFORE_CLICKS.set(project, replaced)
    return applied


def present_places(project: Project, parameters: Parameters) -> tuple[int, ...] | None:
    """Give the place of the swept method's present setting in each list of values, if it is among them."""
    kind = swept_kind(project)
    settings = present_settings(project)
    places = []
    for name, values in parameters.items():
        if name not in settings or is_field(settings[name]):
            return None
        if name in kind.param:  # So that 5 is found as the range (5, 5).
            values = [getattr(kind(**{name: value}), name) for value in values]
        if settings[name] not in values:
            return None
        places.append(values.index(settings[name]))
    return tuple(places)
