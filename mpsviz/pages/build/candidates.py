"""Adds a built image to a project's candidates."""

import numpy as np

import mpsengine as mps
from mpsengine.frontend.building import Generator, renamed_image
from mpsengine.frontend.methods import Snapshot
from mpsengine.frontend.ranking import checked_candidates
from mpsengine.frontend.wording import value_text
from mpsviz.app.project.project import Project
from mpsviz.pages.borrowed_names import BORROWERS
from mpsviz.pages.build.choices import Recipe
from mpsviz.plots.style import short

LONGEST_TITLE = 80


def is_candidate(project: Project, image: mps.Grid) -> bool:
    """Whether a candidate has an image's cells and values, whatever it or its rocks are called by now."""
    return any(
        candidate.geometry == image.geometry
        and np.array_equal(candidate.values, image.values, equal_nan=True)
        for candidate in (*project.given.grids, *project.data.images)
    )


def add_candidate(project: Project, recipe: Recipe, image: mps.Grid, has_samples_names: bool) -> None:
    """Add an image under a title that tells how it was made, unless it is there already."""
    with project.editing():
        if is_candidate(project, image):
            return
        image = _titled(image, recipe.generator)
        data = project.data
        if data.site.points is not None:
            checked_candidates(data.site, [*data.images, image])
        if has_samples_names or _has_borrowed_names_of_start(project, recipe, image):
            BORROWERS.add(project, image)
        project.add_image(image)


def _has_borrowed_names_of_start(project: Project, recipe: Recipe, image: mps.Grid) -> bool:
    """A background passes its rock names on, and those may be the samples' too."""
    return any(
        isinstance(start, mps.Grid) and start.name in BORROWERS.get(project) and start.labels == image.labels
        for start in recipe.inputs.values()
    )


def _titled(image: mps.Grid, generator: Snapshot[Generator]) -> mps.Grid:
    """Add the settings that are not defaults to an image's name."""
    phrases = [image.name]
    for name, value in generator.stated_settings.items():
        is_one_value = isinstance(value, tuple) and len(set(value)) == 1  # Such as a range from 3 to 3.
        phrases.append(f"{name} {value_text(value[0] if is_one_value else value)}")
    return renamed_image(image, short(", ".join(phrases), LONGEST_TITLE))
