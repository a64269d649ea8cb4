"""The realizations that properties fill and questions are put to: simulated ones, or the user's own."""

from typing import NamedTuple, TypeAlias

import mpsengine as mps
from mpsengine.frontend.answering import Model, listed_grids
from mpsengine.frontend.wording import collected_warnings
from mpsengine.typing import GridLike
from mpsviz.app.model.ground import first_image
from mpsviz.app.model.simulation import SimulationRequest, is_current, kept_ensemble, realizations_to_check
from mpsviz.app.project.data import ProjectData
from mpsviz.app.project.project import Project

Rock: TypeAlias = mps.Ensemble | list[mps.Grid]


class BroughtModel(NamedTuple):
    """The realizations that the user brought, once they are known to fit together."""

    realizations: Rock
    model: Model


def rock_of(project: Project) -> Rock | SimulationRequest:
    source = realizations_to_check(project)
    if isinstance(source, SimulationRequest):
        return source
    return project.derived(_brought_model, project.data).realizations


def is_simulated(project: Project) -> bool:
    """Whether the question goes to simulated realizations, and not to any that the user brought."""
    return isinstance(realizations_to_check(project), SimulationRequest)


def rocks_of(project: Project) -> dict[float, str | None]:
    """List the codes of the present data's rocks, each with any name. Continuous values have none."""
    if not is_simulated(project):
        model = project.derived(_brought_model, project.data).model
        codes, labels = model.codes, model.labels
    elif (kept := kept_ensemble(project)) is not None and is_current(project, kept):
        # Samples may add rocks to the image's.
        codes, labels = kept.value.categories, kept.value.image.labels
    else:
        image = first_image(project)
        if not image.categorical:
            return {}
        codes, labels = image.categories, image.labels
    return {code: labels.get(code) for code in codes.tolist()}


def _brought_model(data: ProjectData) -> BroughtModel:
    brought = data.realizations
    assert brought is not None
    realizations = brought if isinstance(brought, mps.Ensemble) else listed_grids(brought)
    with collected_warnings():  # The answer will give them.
        return BroughtModel(realizations, Model.of(realizations))


def site_zones(project: Project) -> GridLike | None:
    """Give the site's zones if they are numbered, and not chances."""
    zones = project.data.site.inputs.get("zones")
    if isinstance(zones, list) and len(zones) == 1:
        zones = zones[0]
    return zones if isinstance(zones, mps.Grid) and zones.categorical else None
