"""The Build page: make a training image, and tune it against the data."""

from collections.abc import Sequence
from functools import partial
from typing import TypeAlias
from zlib import crc32

from param.parameterized import Event

import mpsengine as mps
from mpsengine.core.errors import collected_warnings
from mpsengine.core.method import Snapshot
from mpsengine.core.provenance import run_origin
from mpsengine.data.migration import grid_around
from mpsengine.data.space.geometry import size_text
from mpsengine.data.tables.as_samples import SamplesLike, as_samples
from mpsengine.images.catalogue import GENERATORS
from mpsengine.images.generator import Generator, Stages
from mpsengine.selection.study import ImagesLike
from mpsviz.app.export.scripts import Script
from mpsviz.app.jobs import pacing
from mpsviz.app.jobs.background import Job
from mpsviz.app.state import holding
from mpsviz.arguments import Arguments, checked_inputs
from mpsviz.cases.veins import BRIDGING
from mpsviz.pages.build import work
from mpsviz.pages.build.family import FamilyPanel
from mpsviz.pages.build.from_holes import starting_generator, with_rock_names
from mpsviz.pages.build.views import BuildViews
from mpsviz.pages.explorer import Explorer, Request, holding_method
from mpsviz.widgets.details import Details, folded
from mpsviz.widgets.downloads import Offer, grid_offer, table_offer
from mpsviz.widgets.methods import MethodMenu, next_seed
from mpsviz.widgets.panes import button, column, menu, text_box
from mpsviz.widgets.parameters import QuietMenu, size_from_text

DATA = ("samples", "images", "geometry", "size", "spacing", "start")
BOXES = {
    "size": ("Image size", "The numbers of nodes along x, y and z."),
    "spacing": (
        "Cell size",
        "The size of a cell along x, y and z, in the units of the samples' coordinates.",
    ),
}
BuildRequest: TypeAlias = Request[Generator, work.BuildInputs, mps.Grid]


class ImageExplorer(Explorer[Generator, work.BuildInputs, mps.Grid, Stages]):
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

    method = holding_method(Generator, "The generator behind the sliders.")
    samples: SamplesLike | None = holding("What the image is tested against.")
    images: ImagesLike | None = holding("The other candidates. The page's button adds to them.")
    geometry: mps.Geometry | None = holding("The grid that the samples migrate to.")
    size: Sequence[int] | None = holding("The image's nodes; by default the data's, or the generator's own.")
    spacing: Sequence[float] | None = holding("The image's cell size; by default the data's.")
    start: work.Start = holding("The generator's `background`, `fractures` or `contacts`, if any.")

    _question = "Make an image that suits the data"
    _undone = ("method",)

    def __init__(
        self,
        samples: SamplesLike | None = None,
        images: ImagesLike | None = None,
        geometry: mps.Geometry | None = None,
        *,
        method: Generator | None = None,
    ) -> None:
        if all(each is None for each in (samples, images, geometry, method)):
            samples, images, geometry = mps.example()
        if method is None and samples is not None and images is None:
            geometry = geometry or grid_around(as_samples(samples))
            method = starting_generator(as_samples(samples), geometry)
        method = mps.Objects() if method is None else method
        super().__init__(method, samples=samples, images=images, geometry=geometry)
        self._inputs = work.build_inputs(type(method), *(getattr(self, name) for name in DATA))
        self._selection = mps.Selection()
        self._added: tuple[Snapshot[Generator], str] | None = None  # The last image added, with its name.
        self._build()
        self.param.watch(self._change, [*DATA, "method"])
        self._change()

    @property
    def family(self) -> mps.Family | None:
        self._family.background.wait()
        return self._family.ranked

    def _build(self) -> None:
        self._menu = MethodMenu[Generator](
            "Generator", lambda new: self.param.update(method=new, start=None), {mps.Veins: BRIDGING}
        )
        self._start_menu = QuietMenu(menu("Start from"), partial(setattr, self, "start"))
        self._boxes = {name: text_box(*words) for name, words in BOXES.items()}
        for name, box in self._boxes.items():
            box.param.watch(partial(self._type, name), "value")
        self._add = button("Add to the candidates", self._add_image)
        self._new_seed = button("New seed", lambda: next_seed(self.method), variant="outlined")
        self._common, self._more = column(), column()
        more = folded("More settings", *self._boxes.values(), self._start_menu.widget, self._more)
        self._controls = column(
            self._actions,
            self._menu.widget,
            self._common,
            self._new_seed,
            self._add,
            more,
            self._exports,
        )
        self._views = BuildViews()
        self._family = FamilyPanel(lambda: (self.method, self._inputs, self._selection))
        self._details = Details(
            {"How it was made": self._views.steps, "Let the data choose": self._family.view}
        )
        self._results = self._laid_out(self._views.verdict, self._views.view, self._details)

    def _type(self, name: str, event: Event) -> None:
        if event.new != _text(getattr(self._inputs.cells, name)):
            setattr(self, name, size_from_text(event.new))

    def _change(self, *_: object) -> None:
        method = self.method
        self._menu.show(method, GENERATORS.values())
        if getattr(self, "_widgets", None) is not self._panel_of(method).by_name:
            panel = self._follow(method)
            self._common.objects, self._more.objects = panel.common, panel.rest
            self._new_seed.disabled = "seed" not in panel.by_name
        with self._checking():
            self._inputs = work.build_inputs(type(method), *(getattr(self, name) for name in DATA))
            for name, box in self._boxes.items():
                box.value = _text(getattr(self._inputs.cells, name))
        self._start_menu.show(work.starts_for(type(method), self._inputs, self.start), self.start)
        self._start_menu.widget.disabled = len(self._start_menu.widget.options) < 2
        self._family.offer()
        self._start()

    def _add_image(self) -> None:
        """Add the image on show to the candidates."""
        if self._drawn is None:
            self._status.report("There is no image to add yet.")
            return
        image, inputs = work.titled(self._drawn["image"], self._shown_request.method), self._inputs
        try:
            if inputs.samples is not None:
                checked_inputs(inputs.samples, [*inputs.images, image], inputs.geometry)
        except mps.InputError as error:
            self._status.report(f"It cannot join the candidates. {error}")
            return
        self._added = self._shown_request.method, image.name
        self._add_candidate(image)
        self._show_added()

    def _add_candidate(self, image: mps.Grid) -> None:
        self.images = (*self._inputs.images, image)

    def _reported_data(self, request: BuildRequest) -> Arguments:
        samples, images, _, cells, further = request.inputs
        return {"geometry": cells, "samples": samples, "images": images, **further}

    def _show_added(self) -> None:
        last, names = self._added, [image.name for image in self._inputs.images]
        added = last is not None and last[0].key == self._shown_request.method.key and last[1] in names
        self._add.param.update(disabled=added, label="Added" if added else "Add to the candidates")

    def _close(self) -> None:
        super()._close()
        self._family.background.cancel()

    def _compute(self, request: BuildRequest, job: Job) -> None:
        inputs, method = request.inputs, request.method

        def build() -> tuple[Stages, list[str]]:
            progress = self._status.progress(job, "Building…", request.confirmed)
            with collected_warnings() as warnings:
                return method.build().stages(inputs.cells, progress=progress, **inputs.further), warnings

        try:
            stages, warnings = job.shared(("stages", method, inputs.cells, inputs.further), build)
        except pacing.TooLong as forecast:
            job.show(self._status.idle, f"Building it will take about {forecast} more.", True)
            return
        stages = stages | {"image": with_rock_names(stages["image"], inputs.samples)}
        request.answer = stages["image"]
        request.settled.set()
        job.show(self._take, method, stages, warnings)
        job.show(self._views.draw_image)
        job.show(self._explain_step, request, crc32(stages["image"].values.tobytes()))
        job.show(self._views.draw_stages)
        scanning = self._status.progress(job, "Testing it against the samples…")
        test = partial(work.fit_of, stages["image"], inputs, self._selection, scanning)
        fit = job.shared(("fit", method, inputs, Snapshot.of(self._selection)), test)
        job.show(self._views.show_fit, fit)
        job.show(self._status.report, "", [*warnings, *(fit.ranking.warnings if fit.ranking else ())])
        job.show(self._status.idle, f"Built on {size_text(inputs.cells.size)} nodes.")

    def _take(self, method: Snapshot[Generator], stages: Stages, warnings: list[str]) -> None:
        self._drawn = stages
        self._views.take(stages, method.kind.traits.is_solid)
        self._status.report(warnings=warnings)
        self._show_added()

    def _offers(self) -> list[Offer]:
        stages, family = reversed((self._drawn or {}).items()), self._family.ranked
        offers = [grid_offer(f"The {name}", name.replace(" ", "_"), grid) for name, grid in stages]
        if family is not None:
            offers.append(table_offer("The family's shares", "family", family.to_pandas))
        return offers

    def _write(self, script: Script) -> None:
        method, inputs = self._sound_request.method, self._sound_request.inputs
        script.keep("method", method)
        origin = run_origin(method, {"geometry": inputs.cells, **inputs.further})
        script.add("result = {}\nprint(result)", origin)
        if self._drawn is not None and inputs.samples is not None and self._drawn["image"].labels:
            script.add(
                "result = mps.merge_categories(result, {}, labels={})", {}, self._drawn["image"].labels
            )
        if inputs.samples is not None and (ranking := self._views.fit.ranking) is not None:
            script.keep("samples", inputs.samples)
            script.keep("images", list(ranking.images[:-1]))
            selection = Snapshot(mps.Selection, dict(ranking.settings))
            script.add("ranking = {}.run(samples, [*images, result], {})", selection, inputs.geometry)
        self._family.write(script)


def _text(numbers: Sequence[float]) -> str:
    return ", ".join(f"{each:.10g}" for each in numbers)
