"""The controls that choose what is simulated: the image, the size of the grid, and the number of samples."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import mpsengine as mps
from mpsengine.frontend.building import OPENING_EXAMPLE
from mpsengine.frontend.provenance import is_same
from mpsengine.typing import Executor, HardDataLike, ImageLike
from mpsviz.app.model.ground import SIMULATED, Picks, first_image, images_on_offer
from mpsviz.app.page.attributes import Attribute
from mpsviz.app.page.controls import Bindings
from mpsviz.app.project.data import GivenData
from mpsviz.app.project.project import Project
from mpsviz.widgets.panes import menu, text_box
from mpsviz.widgets.parameters import QuietMenu, size_from_text

COUNT_DOC = "Condition on this many of the samples, drawn at random."


class GroundControls:
    def __init__(self, project: Project, bindings: Bindings, picks: Picks = SIMULATED) -> None:
        self._project, self._picks = project, picks
        self.images = QuietMenu(menu("Training image"), partial(bindings.attempt, picks.image.set, project))
        self.size = text_box("Grid size", "The numbers of nodes along x, y and z.")
        self.count = bindings.count_slider(picks.samples, COUNT_DOC)
        bindings.on_value(self.size, self._resize)
        bindings.follow(self._show)

    def _show(self) -> None:
        images = images_on_offer(self._project)
        in_use = self._picks.image.in_use(self._project)
        title = next((title for title, image in images.items() if is_same(image, in_use)), "Your image")
        self.images.show(images | {title: in_use}, in_use)
        self.size.value = ", ".join(map(str, self._picks.grid.in_use(self._project).size))

    def _resize(self, text: str) -> None:
        size = size_from_text(text)
        if not isinstance(size, tuple):
            raise mps.InputError(f"Grid size is {text!r}. Give two or three numbers, as 200, 150.")
        self._picks.grid.resize(self._project, size)


def simulating_project(
    image: ImageLike | None,
    geometry: mps.Geometry | None,
    samples: HardDataLike | None,
    inputs: Mapping[str, object],
    executor: Executor | None,
) -> Project:
    """Make a notebook's project from the arguments of a simulator's `run`, or else from the example."""
    if image is None and samples is None:
        samples, (_, image, _), example_grid = mps.example(OPENING_EXAMPLE)
        if geometry is None and inputs.get("mask") is None:
            geometry = example_grid
    stated = {name: value for name, value in inputs.items() if value is not None}
    # With an empty list of images, the example would step in whenever the image and the samples were unset.
    given = GivenData(samples, images=None, geometry=geometry, inputs=stated, image=image)
    project = Project(given, executor=executor)
    if project.problem is None:
        first_image(project)  # It refuses inputs that contradict each other.
    return project


def image_attribute(picks: Picks = SIMULATED) -> Any:
    """Stand for the image that is simulated. One that the menu does not offer becomes the project's own."""

    def write(project: Project, image: ImageLike | None) -> None:
        if project.problem is None and any(image is offered for offered in images_on_offer(project).values()):
            picks.image.set(project, image)
            return
        with project.editing():
            picks.image.clear(project)
            project.change_data(image=image)

    doc = "The training image. Without one, the two-point simulators are offered."
    return Attribute(doc, picks.image.in_use, write)


def geometry_attribute(picks: Picks = SIMULATED) -> Any:
    """Stand for the grid that is filled. It follows the box for the size, and setting it overrides that."""

    def write(project: Project, geometry: mps.Geometry | None) -> None:
        with project.editing():
            picks.grid.clear(project)
            project.change_data(geometry=geometry)

    return Attribute(
        "The grid to fill.", lambda project: picks.grid.get(project) or project.given.geometry, write
    )
