"""The Build page's work: the image, and how well it suits the data."""

from typing import NamedTuple

import numpy as np

import mpsengine as mps
from mpsengine.frontend.building import renamed_image, with_rock_names
from mpsengine.frontend.methods import Snapshot
from mpsengine.frontend.provenance import is_same
from mpsviz.app.model.ranking import SELECTION
from mpsviz.app.project.project import Project
from mpsviz.app.project.results import Pace, Stage
from mpsviz.pages.build.choices import Recipe

MOST_EVENTS = 3000  # Unless Select states a number. More would steady the shares, but lag behind a slider.


class Evidence(NamedTuple):
    """What a built image is tested against, and how."""

    samples: mps.Samples | None
    images: tuple[mps.Grid, ...]
    geometry: mps.Geometry | None
    selection: Snapshot[mps.Selection]


def evidence_of(project: Project) -> Evidence:
    data = project.data
    selection = SELECTION.snapshot(project)
    selection = selection.changed(max_events=selection.settings["max_events"] or MOST_EVENTS)
    return Evidence(data.site.points, data.images, data.site.geometry, selection)


class Fit(NamedTuple):
    """A ranking whose last image is the built one; or else the `reason` that there is none."""

    ranking: mps.Ranking | None
    reason: str = ""


def _building(pace: Pace, recipe: Recipe) -> dict[str, mps.Grid]:
    return recipe.generator.build().stages(recipe.geometry, progress=pace.progress, **recipe.inputs)


def _naming(pace: Pace, image: mps.Grid, samples: mps.Samples | None) -> mps.Grid:
    return with_rock_names(image, samples)


def _fit(pace: Pace, image: mps.Grid, evidence: Evidence, contacts: object) -> Fit:
    samples, images, geometry, selection = evidence
    if samples is None:
        return Fit(None, "With samples, this page would say how well the image suits them.")
    if is_same(samples, contacts):
        return Fit(None, "The samples serve as its control points, so they cannot test it.")
    rivals = [rival for rival in images if rival.categorical == image.categorical]
    if images and not rivals:
        kind = "categorical" if image.categorical else "continuous"
        return Fit(None, f"It is {kind} and the data are not, so they cannot test it.")
    # An image that has been added to the candidates must not compete with itself.
    rivals = [rival for rival in rivals if not np.array_equal(rival.values, image.values)]
    candidates = [*rivals, renamed_image(image, "This image")]
    try:
        return Fit(selection.build().run(samples, candidates, geometry, progress=pace.progress))
    except mps.InputError as error:
        return Fit(None, f"The samples cannot test it. {error}")


BUILDING = Stage(_building)
NAMING = Stage(_naming)
FIT = Stage(_fit)
