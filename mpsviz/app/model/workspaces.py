"""A project as a workspace, and back."""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from typing import cast

import mpsengine as mps
from mpsengine.frontend.provenance import content_key
from mpsviz.app.model.leader import LEADER, leading_image
from mpsviz.app.model.simulation import ENSEMBLE, is_current, kept_ensemble, simulation_request
from mpsviz.app.project.choices import State
from mpsviz.app.project.data import GivenData
from mpsviz.app.project.project import Project
from mpsviz.app.project.results import Kept

ENSEMBLE_HOME = "Simulate"


def workspace_of(project: Project) -> mps.Workspace:
    """Give all that there is to save."""
    with project.lock:
        states = {title: dict(state) for title, state in project.other_states.items()}
        for choice in project.choices:
            if saved := choice.save(project):
                states.setdefault(choice.home, {}).update(saved)
        kept = kept_ensemble(project)
        if kept is not None:
            states.setdefault(ENSEMBLE_HOME, {})["is_current"] = is_current(project, kept)
        given, data = project.given, project.data
        is_unchecked = project.problem is not None and not project.on_example  # Such data are not lost.
        return mps.Workspace(
            samples=cast(mps.Samples | None, given.samples if is_unchecked else data.site.samples),
            images=given.grids if is_unchecked else data.images,
            geometry=data.site.geometry if project.on_example else given.geometry,
            realizations=tuple(cast(Sequence[mps.Grid], given.realizations or ())),
            ensemble=None if kept is None else kept.value,
            pages=states,
            inputs=dict(given.inputs) if is_unchecked else data.site.inputs,
            files=given.files,
            properties=given.properties,
        )


def open_workspace(project: Project, workspace: mps.Workspace, given: GivenData | None = None) -> None:
    """Start again from a workspace. `given` takes the place of its data, if those were an example's."""
    choices = project.choices
    with project.editing():
        project.openings += 1
        project.results.clear()
        project.take(given or GivenData.of(workspace))
        homes = {choice.home for choice in choices}
        project.other_states = {
            title: state for title, state in workspace.pages.items() if title not in homes
        }
        for choice in choices:
            choice.clear(project)
        for choice in choices:
            try:
                choice.load(project, workspace.pages.get(choice.home, {}))
            except (ValueError, TypeError) as error:
                project.problem = project.problem or mps.InputError(
                    f"The saved settings of {choice.home} cannot be used: {error}"
                )
        if workspace.ensemble is not None:
            _adopt(project, workspace.ensemble, workspace.pages.get(ENSEMBLE_HOME, {}))
        project.edited.clear()


def _adopt(project: Project, ensemble: mps.Ensemble, state: State) -> None:
    """Keep a saved ensemble. Unless the saved settings made it, it is stale, and awaits Run."""
    kept = Kept(ensemble, arguments=(), key=None, data_key=None, warnings=ensemble.warnings)
    if state.get("is_current") and not state.get("is_stale") and project.problem is None:
        if LEADER.get(project) is None:  # A ranking must not now name another, and so replace the ensemble.
            LEADER.set(project, leading_image(project))
        with suppress(mps.InputError):
            arguments = (simulation_request(project),)
            kept = kept._replace(
                arguments=arguments,
                key=content_key(arguments),
                data_key=project.data.key,
                files=project.given.files,
            )
    project.results.keep(ENSEMBLE, kept)


def mark_saved(project: Project) -> None:
    """Learn that the user has taken a workspace."""
    project.saved_as = _valuables(project)
    project.changed()


def has_unsaved_work(project: Project) -> bool:
    """Whether it has data or realizations of the user's own, which no workspace that they took holds."""
    if project.on_example or not (project.has_own_data or kept_ensemble(project)):
        return False
    return project.saved_as != _valuables(project)


def _valuables(project: Project) -> Hashable:
    kept = kept_ensemble(project)
    return content_key((project.data, project.given.properties, None if kept is None else kept.value))
