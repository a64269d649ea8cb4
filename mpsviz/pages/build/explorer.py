"""The Build page: make a training image, and tune it against the data."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple
from zlib import crc32

from panel.viewable import Viewable

import mpsengine as mps
from mpsengine.frontend.building import Generator
from mpsengine.frontend.downloads import Offer
from mpsengine.frontend.geometries import size_text
from mpsengine.frontend.methods import Snapshot
from mpsengine.frontend.provenance import Origin, is_same
from mpsengine.frontend.reading import as_samples
from mpsengine.frontend.scripts import Script
from mpsengine.frontend.sites import Site
from mpsengine.typing import ImagesLike, SamplesLike, Settings
from mpsviz.app.page.attributes import choice_attribute, data_attribute
from mpsviz.app.page.page import DONE, Page
from mpsviz.app.project.data import GivenData
from mpsviz.app.project.project import Project
from mpsviz.app.project.work import Manner, Work
from mpsviz.pages.build.candidates import add_candidate, is_candidate
from mpsviz.pages.build.choices import GENERATOR, SIZE, SPACING, START, Recipe, recipe_of
from mpsviz.pages.build.controls import GeneratorControls
from mpsviz.pages.build.family import FAMILY, FAMILY_RANGE, FamilyPanel
from mpsviz.pages.build.stages import BUILDING, FIT, NAMING, Evidence, Fit, evidence_of
from mpsviz.pages.build.views import BuildViews
from mpsviz.widgets.panes import button, column

ADD = "Add to the candidates"


class BuildRequest(NamedTuple):
    recipe: Recipe
    evidence: Evidence


@dataclass
class BuiltScene:
    """What the page draws. The fit comes last."""

    request: BuildRequest
    stages: dict[str, mps.Grid]
    has_samples_names: bool  # whether the image took its rock names from the samples
    fit: Fit | None = None

    @property
    def image(self) -> mps.Grid:
        return self.stages["image"]


class ImageExplorer(Page[BuildRequest, mps.Grid]):
    """Builds an image with any generator, and shows how well it suits the samples.

    Without arguments it opens on a built-in example. Setting an attribute, or a parameter of `method`,
    updates it. `result` is the image, and `family` the last `Family` that was ranked.

    Parameters
    ----------
    samples, images, geometry
        The hard data that test the image, the other candidates, and the grid that the samples migrate to.
    method
        The generator to start with; by default `Objects`. With samples and no images, it starts from their
        proportions and codes, on a grid around them.

    Examples
    --------
    >>> page = mpsviz.ImageExplorer(geometry=mps.Geometry((40, 30)))
    >>> page.result.geometry.size
    (40, 30, 1)
    """

    title = "Build"
    question = "Make an image that suits the data"
    choices = (GENERATOR, START, SIZE, SPACING, FAMILY_RANGE)
    is_step = True
    _follows_samples = True  # Whether new samples, with no image, bring a generator that suits them.

    method = choice_attribute(GENERATOR, "The generator behind the sliders.")
    samples = data_attribute("samples", "What the image is tested against.")
    images = data_attribute("images", "The other candidates. The page's button adds to them.")
    geometry = data_attribute("geometry", "The grid that the samples migrate to.")
    size = choice_attribute(SIZE, "The image's nodes; by default the data's, or the generator's own.")
    spacing = choice_attribute(SPACING, "The image's cell size; by default the data's.")
    start = choice_attribute(START, "The generator's `background`, `fractures` or `contacts`, if any.")

    def __init__(
        self,
        samples: SamplesLike | None = None,
        images: ImagesLike | None = None,
        geometry: mps.Geometry | None = None,
        *,
        method: Generator | None = None,
    ) -> None:
        if samples is None and images is None and geometry is None and method is None:
            samples, images, geometry = mps.example()
        if isinstance(images, list) and not images:
            images = ()
        starts_from_samples = method is None and samples is not None and images is None
        if starts_from_samples and geometry is None:
            geometry = Site(as_samples(samples)).grid_for(None)
        project = Project(GivenData(samples, images, geometry), example=None)
        if method is not None:
            GENERATOR.set(project, method)
        elif starts_from_samples and GENERATOR.awaits_samples_own(project):
            GENERATOR.start_from_samples(project)
        self._follows_samples = False  # A notebook may hold the generator, and go on to change it.
        super().__init__(project)

    @property
    def family(self) -> mps.Family | None:
        """The last family of images that was ranked, if any. It waits for one that is being ranked."""
        self.family_panel.task.worker.background.wait()
        kept = self.project.results.latest(FAMILY)
        return None if kept is None else kept.value

    @classmethod
    def request_of(cls, project: Project) -> BuildRequest:
        return BuildRequest(recipe_of(project), evidence_of(project))

    @classmethod
    def check_ready(cls, project: Project) -> None:
        """It works before there is any image, and with no samples."""
        if project.problem is not None:
            super().check_ready(project)

    @classmethod
    def standing(cls, project: Project) -> str:
        """Its work is done once an image of its making is among the candidates."""
        names = {image.name for image in project.data.images}
        return DONE if any(image.name in names for image in project.built) else ""

    def build(self) -> None:
        self.scene: BuiltScene | None = None
        self.generator_controls = generator = GeneratorControls(self.project, self.bindings)
        self.add_button = button(ADD, self._add_image)
        self.controls = column(
            self.settings.view,
            generator.menu.widget,
            generator.from_holes,
            generator.common,
            generator.new_seed,
            self.add_button,
            generator.more,
            self.exports,
        )
        self.views = BuildViews()
        self.family_panel = FamilyPanel(self.project, self.bindings)
        self.side_task(self.family_panel.task)
        self.tabs = self.details(
            {"How it was made": self.views.steps, "Let the data choose": self.family_panel.view}
        )
        self.results = self.laid_out(self.views.verdict, self.views.view, self.tabs)

    @property
    def widgets(self) -> Mapping[str, Viewable]:
        return self.generator_controls.widgets

    def show_choices(self) -> None:
        if self._follows_samples and GENERATOR.awaits_samples_own(self.project):
            GENERATOR.start_from_samples(self.project)
        is_added = self.scene is not None and is_candidate(self.project, self.scene.image)
        self.add_button.param.update(disabled=is_added, label="Added" if is_added else ADD)

    def compute(self, work: Work, request: BuildRequest) -> None:
        recipe, evidence = request
        stages = work.run_as(Manner("Building…", subject="Building it"), BUILDING, recipe)
        image = work.run(NAMING, stages["image"], evidence.samples)
        work.give(image)
        scene = BuiltScene(request, stages | {"image": image}, image.labels != stages["image"].labels)
        work.show_result(self._draw_image, scene)
        work.show(self.settings.explain_step, crc32(image.values.tobytes()), self.controls, self.widgets)
        work.show(self.views.draw_stages)
        testing = Manner("Testing it against the samples…")
        fit = work.run_as(testing, FIT, image, evidence, recipe.inputs.get("contacts"))
        work.show(self._draw_fit, scene, fit)
        work.last_words = f"Built on {size_text(recipe.geometry.size)} nodes."

    def _draw_image(self, scene: BuiltScene) -> None:
        self.scene = scene
        self.views.take(scene.stages, scene.request.recipe.generator.kind.traits.is_solid)
        self.views.draw_image()

    def _draw_fit(self, scene: BuiltScene, fit: Fit) -> None:
        scene.fit = fit
        self.views.show_fit(fit)

    def _add_image(self) -> None:
        scene = self.scene
        if scene is None:
            self.status.report("There is no image to add yet.")
            return
        try:
            add_candidate(self.project, scene.request.recipe, scene.image, scene.has_samples_names)
        except mps.InputError as error:
            self.status.report(f"It cannot join the candidates. {error}")

    def reported_data(self, request: BuildRequest) -> Mapping[str, object]:
        recipe, evidence = request
        return {
            "geometry": recipe.geometry,
            "samples": evidence.samples,
            "images": evidence.images,
            **recipe.inputs,
        }

    def reported_settings(self, request: BuildRequest) -> list[tuple[str, Settings]]:
        generator = request.recipe.generator
        return [(f"Settings of {generator.kind.traits.title}", generator.settings)]

    def offers(self) -> list[Offer]:
        stages = {} if self.scene is None else self.scene.stages
        offers = [
            Offer.of_grids(f"The {name}", name.replace(" ", "_"), stages[name]) for name in reversed(stages)
        ]
        if (family := self.family_panel.task.result) is not None:
            offers.append(Offer.of_table("The family's shares", "family", family.to_pandas))
        return offers

    def write_script(self, script: Script, request: BuildRequest) -> None:
        recipe, evidence = request
        script.keep("method", recipe.generator)
        origin = Origin.of_run(recipe.generator, {"geometry": recipe.geometry, **recipe.inputs})
        script.add("result = {}\nprint(result)", origin)
        scene = self.scene
        if scene is not None and is_same(scene.request, request):
            if scene.has_samples_names:
                script.add("result = mps.merge_categories(result, {}, labels={})", {}, scene.image.labels)
            if scene.fit is not None and (ranking := scene.fit.ranking) is not None:
                script.keep("samples", evidence.samples)
                script.keep("images", list(ranking.images[:-1]))
                selection = Snapshot(mps.Selection, dict(ranking.settings))
                script.add("ranking = {}.run(samples, [*images, result], {})", selection, evidence.geometry)
        self.family_panel.write(script)
