"""What can be chosen on the Build page, and what an image is then built from."""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np

import mpsengine as mps
from mpsengine.frontend.building import GENERATORS, Generator, starting_generator
from mpsengine.frontend.geometries import check_geometry, restated_geometry
from mpsengine.frontend.grids import distinct_names, frozen_copy
from mpsengine.frontend.methods import Snapshot
from mpsengine.frontend.provenance import content_key, is_same
from mpsengine.frontend.surveying import is_categorical
from mpsengine.typing import GridLike, SamplesLike
from mpsviz.app.project.choices import Choice, State, link_value
from mpsviz.app.project.data import ProjectData
from mpsviz.app.project.method_choices import MethodMenuChoice
from mpsviz.app.project.project import Chosen, Project
from mpsviz.plots.style import short

Start: TypeAlias = GridLike | SamplesLike | None  # A generator's background, fractures or contacts.


class GeneratorChoice(MethodMenuChoice[Generator]):
    """The generator. It remembers which samples it was chosen for, so that others can suggest their own."""

    def __init__(self) -> None:
        super().__init__("Build", "generator", Generator, GENERATORS, link="method")

    def set(self, project: Project, value: Any) -> None:
        with project.editing():
            super().set(project, value)
            project.chosen[self] = Chosen(value, content_key(project.data.site.points))

    def awaits_samples_own(self, project: Project) -> bool:
        """Whether there are samples and no image, and no generator has been chosen for those samples."""
        data = project.data
        chosen = project.chosen.get(self)
        if data.images or data.site.points is None:
            return False
        return chosen is None or chosen.about != content_key(data.site.points)

    def start_from_samples(self, project: Project) -> None:
        site = project.data.site
        assert site.points is not None and site.geometry is not None
        with project.editing():
            self.set(project, starting_generator(site.points, site.geometry))
            START.clear(project)

    def save(self, project: Project) -> State:
        """One that is about to be replaced is left out, or it would come back as chosen for these samples."""
        return {} if self.awaits_samples_own(project) else super().save(project)


class StartChoice(Choice[Start]):
    """The generator's further input. One of the project's data goes when they do.

    A link has its place in the menu, from 1, since the images' names may be private.
    """

    def __init__(self) -> None:
        super().__init__("Build", "start", None, check=frozen_copy, about=_is_among_data, is_reset=False)

    def to_link(self, project: Project, value: Start) -> object:
        starts = starts_on_offer(project).values()
        return next((place for place, start in enumerate(starts, 1) if is_same(start, value)), None)

    def follow(self, project: Project, text: str) -> None:
        place = link_value(text)
        starts = list(starts_on_offer(project).values())
        if place is not None and (type(place) is not int or not 1 <= place <= len(starts)):
            raise mps.InputError(f"Give a number from 1 to {len(starts)}.")
        self.set(project, None if place is None else starts[place - 1])


def _is_among_data(data: ProjectData, start: Start) -> bool:
    return data.number_of(start) is not None or is_same(start, data.site.points)


def _cells_of(data: ProjectData, _: object) -> object:
    """A cell size is in the units of some data, and is chosen to suit their cells."""
    geometry = data.images[0].geometry if data.images else data.site.geometry
    return None if geometry is None else geometry.spacing


def _checked_size(size: Any) -> Sequence[int] | None:
    if size is None:
        return None
    check_geometry(mps.Geometry(size))
    return cast(Sequence[int], _plain(size))


def _checked_spacing(spacing: Any) -> Sequence[float] | None:
    if spacing is None:
        return None
    check_geometry(mps.Geometry((1, 1), spacing=spacing))
    return cast(Sequence[float], _plain(spacing))


def _plain(numbers: Any) -> object:
    """Give a number or a tuple of them, which a link can hold and the user cannot go on to change."""
    plain = np.asarray(numbers).tolist()
    return tuple(plain) if isinstance(plain, list) else plain


GENERATOR = GeneratorChoice()
START = StartChoice()
SIZE = Choice("Build", "size", None, label="image size", check=_checked_size, is_reset=False)
SPACING = Choice(
    "Build",
    "spacing",
    None,
    label="cell size",
    link="cell",
    check=_checked_spacing,
    about=_cells_of,
    is_reset=False,
)


class Recipe(NamedTuple):
    """All that an image is built from."""

    generator: Snapshot[Generator]
    geometry: mps.Geometry
    inputs: dict[str, Any]  # keywords for the generator's `run`: its start, if there is one


def recipe_of(project: Project) -> Recipe:
    generator = GENERATOR.snapshot(project)
    start = START.get(project)
    traits = generator.kind.traits
    if start is not None and not traits.start:
        raise mps.InputError(f"{traits.title} starts from nothing. Set start to None.")
    if traits.start == "holes" and start is None:
        start = project.data.site.points
    return Recipe(generator, image_grid(project), {} if start is None else {traits.start: start})


def image_grid(project: Project) -> mps.Geometry:
    """Give the grid of the start, the data or else the generator, with any stated size and cells."""
    traits = GENERATOR.get(project).traits
    start = START.get(project)
    data = project.data
    model = data.images[0].geometry if data.images else data.site.geometry
    if isinstance(start, mps.Grid):
        model = start.geometry
    elif start is not None and traits.start == "contacts":  # Real holes have a real place.
        model = data.site.geometry or model
    model = model or traits.usual_geometry
    size = SIZE.get(project)
    if size is None:
        is_map = model.size[2] == 1 < model.size[1]
        size = traits.usual_geometry.size if traits.is_solid and is_map and start is None else model.size
    geometry = restated_geometry(model.resized(size), model.origin, SPACING.get(project))
    check_geometry(geometry)
    return geometry


def starts_on_offer(project: Project) -> dict[str, Start]:
    """List, by their titles in a menu, the data that the generator could start from."""
    keyword, data = GENERATOR.get(project).traits.start, project.data
    starts: dict[str, Start] = {"Nothing": None}
    if keyword == "contacts":
        samples = data.site.points
        if samples is not None and (not samples.labels or not is_categorical(samples)):
            starts["The samples, as contact depths"] = samples
    elif keyword == "holes":
        return {"The samples": None}
    elif keyword:
        for number, (name, image) in enumerate(zip(distinct_names(data.images), data.images, strict=True), 1):
            if image.categorical:
                starts[f"{number}. {short(name)}, as {keyword}"] = image
    return starts
