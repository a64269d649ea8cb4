"""The Build page: make a training image, and tune it against the data."""

from functools import partial
from typing import Any

import panel as pn
import panel_material_ui as pmui
import param

import mpsengine as mps
from mpsengine.conditioning.catalogue import Arguments
from mpsengine.core.errors import collected_warnings
from mpsengine.core.method import Snapshot
from mpsengine.core.provenance import run_origin
from mpsengine.data.geometry import size_text
from mpsengine.images.catalogue import GENERATORS
from mpsengine.images.generator import Generator
from mpsengine.selection.study import checked_inputs
from mpsviz.app.state import holding
from mpsviz.explorers.build import work
from mpsviz.explorers.build.family import FamilyPanel
from mpsviz.explorers.build.views import Views
from mpsviz.explorers.explorer import Explorer, Request
from mpsviz.export.scripts import Script
from mpsviz.jobs import pacing
from mpsviz.jobs.background import Job
from mpsviz.widgets.downloads import Offer, grid_offer, table_offer
from mpsviz.widgets.methods import MethodMenu
from mpsviz.widgets.panes import folded
from mpsviz.widgets.parameters import QuietMenu, from_text

DATA = ("samples", "images", "geometry", "size", "spacing", "start")
BOXES = {
    "size": ("Image size", "Nodes along x, y and z."),
    "spacing": ("Cell size", "In the samples' units."),
}


class ImageExplorer(Explorer):
    """Builds an image with any generator, and shows how well it suits the samples.

    Without arguments it opens on a built-in example. Setting any of them, `size`, `spacing`, `start` or a
    parameter of `method` updates it. `result` is the image, and `family` the last `Family` that was ranked.
    """

    method: Any = param.ClassSelector(class_=Generator, doc="The generator behind the sliders.")
    samples: Any = holding("What the image is tested against.")
    images: Any = holding("The other candidates. The page's button adds to them.")
    geometry: Any = holding("The grid that the samples migrate to.")
    size: Any = holding("The image's nodes; by default the data's, or the generator's usual ones.")
    spacing: Any = holding("The image's cell size; by default the data's.")
    start: Any = holding("The generator's `background`, `fractures` or `contacts`, if any.")

    _question = "Make an image that suits the data"

    def __init__(
        self,
        samples: Any = None,
        images: Any = None,
        geometry: mps.Geometry | None = None,
        *,
        method: Generator | None = None,
    ) -> None:
        if all(each is None for each in (samples, images, geometry, method)):
            samples, images, geometry = mps.example()
        method = mps.Objects() if method is None else method
        super().__init__(method, samples=samples, images=images, geometry=geometry)
        self._inputs = work.checked_inputs(type(method), *(getattr(self, name) for name in DATA))
        self._selection = mps.Selection()
        self._build()
        self.param.watch(self._change, [*DATA, "method"])
        self._change()

    @property
    def family(self) -> mps.Family | None:
        self._family.background.wait()
        return self._family.ranked

    def _build(self) -> None:
        wide: dict[str, Any] = {"sizing_mode": "stretch_width"}
        self._menu = MethodMenu("Generator", lambda method: self.param.update(method=method, start=None))
        self._start_menu = QuietMenu(
            pmui.Select(label="Start from", options=[], size="small", **wide), partial(setattr, self, "start")
        )
        self._boxes: dict[str, Any] = {
            name: pmui.TextInput(label=label, description=hint, size="small", **wide)
            for name, (label, hint) in BOXES.items()
        }
        for name, box in self._boxes.items():
            box.param.watch(partial(self._type, name), "value")
        self._add: Any = pmui.Button(
            label="Add to the candidates", on_click=lambda _: self._add_image(), **wide
        )
        self._new_seed: Any = pmui.Button(
            label="New seed",
            variant="outlined",
            on_click=lambda _: setattr(self.method, "seed", self.method.seed + 1),
            **wide,
        )
        self._common, self._more = (pn.Column(margin=0, **wide) for _ in range(2))
        self._controls = pn.Column(
            self._menu.widget,
            self._common,
            self._new_seed,
            self._add,
            folded("More settings", *self._boxes.values(), self._start_menu.widget, self._more),
            self._download,
            self._copy,
            **wide,
        )
        self._views = Views()
        self._family = FamilyPanel(lambda: (self.method, self._inputs, self._selection))
        self._results = self._laid_out(self._views.verdict, self._views.view, self._family.view)

    def _type(self, name: str, event: Any) -> None:
        if event.new != _text(getattr(self._inputs.cells, name)):
            setattr(self, name, from_text(event.new.replace("×", " ").replace("x", " ")))

    def _change(self, *_: Any) -> None:
        method = self.method
        self._menu.show(method, GENERATORS.values())
        if getattr(self, "_widgets", None) is not self._panel_of(method).by_name:
            panel = self._follow(method)
            self._common.objects, self._more.objects = panel.common, panel.rest
            self._new_seed.disabled = "seed" not in panel.by_name
        with self._checking():
            self._inputs = work.checked_inputs(type(method), *(getattr(self, name) for name in DATA))
            for name, box in self._boxes.items():
                box.value = _text(getattr(self._inputs.cells, name))
        self._start_menu.show(work.starts_for(type(method), self._inputs, self.start), self.start)
        self._start_menu.widget.disabled = len(self._start_menu.widget.options) < 2
        self._family.offer()
        self._start()

    def _add_image(self) -> None:
        """The one on show."""
        if self._drawn is None:
            self._status.report("There is no image to add yet.")
            return
        image, inputs = work.titled(self._drawn["image"], self._drawn_for.method), self._inputs
        try:
            if inputs.samples is not None:
                checked_inputs(inputs.samples, [*inputs.images, image], inputs.geometry)
        except mps.InputError as error:
            self._status.report(f"It cannot join the candidates. {error}")
            return
        self._added = self._drawn_for.method, image.name
        self._add_candidate(image)
        self._show_added()

    def _add_candidate(self, image: mps.Grid) -> None:
        self.images = (*self._inputs.images, image)

    def _reported_data(self, request: Request) -> Arguments:
        inputs = request.inputs
        return {
            "geometry": inputs.cells,
            "samples": inputs.samples,
            "images": inputs.images,
            **inputs.further,
        }

    def _show_added(self) -> None:
        names = [image.name for image in self._inputs.images]
        added = (
            hasattr(self, "_added")
            and self._added[0].key == self._drawn_for.method.key
            and self._added[1] in names
        )
        self._add.param.update(disabled=added, label="Added" if added else "Add to the candidates")

    def _close(self) -> None:
        super()._close()
        self._family.background.cancel()

    def _compute(self, request: Request, job: Job) -> None:
        inputs, order = request.inputs, work.Order(Snapshot(request.kind, request.settings), request.inputs)
        report = pacing.reporter(job, partial(self._status.working, "Building…"))

        def build() -> tuple[dict[str, mps.Grid], list[str]]:
            with collected_warnings() as warnings:
                progress = report if request.confirmed else pacing.unless_too_long(report)
                return order.method.build().stages(
                    inputs.cells, progress=progress, **inputs.further
                ), warnings

        try:
            stages, warnings = job.shared(("stages", order.method, inputs.cells, inputs.further), build)
        except pacing.TooLong as forecast:
            job.show(
                self._status.idle,
                f"Building it will take about {pacing.duration(forecast.args[0])} more.",
                True,
            )
            return
        request.answer = stages["image"]
        request.settled.set()
        job.show(self._take, order, stages, warnings)
        job.show(self._views.draw_image)
        job.show(self._views.draw_stages)
        scanning = pacing.reporter(job, partial(self._status.working, "Testing it against the samples…"))
        test = partial(work.fit_of, stages["image"], inputs, self._selection, scanning)
        fit = job.shared(("fit", order, Snapshot.of(self._selection)), test)
        job.show(self._views.show_fit, fit)
        job.show(self._status.report, "", [*warnings, *(fit.ranking.warnings if fit.ranking else ())])
        job.show(self._status.idle, f"Built on {size_text(inputs.cells.size)} nodes.")

    def _take(self, order: work.Order, stages: dict[str, mps.Grid], warnings: list[str]) -> None:
        self._drawn, self._drawn_for = stages, order
        self._views.take(stages, order.method.kind.traits.is_solid)
        self._status.report(warnings=warnings)
        self._show_added()

    def _offers(self) -> list[Offer]:
        offers = [
            grid_offer(f"The {name}", name.replace(" ", "_"), partial(lambda own: own, grid))
            for name, grid in reversed((self._drawn or {}).items())
        ]
        family = self._family.ranked
        return offers + (
            [] if family is None else [table_offer("The family's shares", "family", family.to_pandas)]
        )

    def _write(self, script: Script) -> None:
        request = self._request
        method, inputs = (
            self._drawn_for
            if self._drawn and request.error
            else (Snapshot(request.kind, request.settings), request.inputs)
        )
        script.keep("method", method)
        script.add(
            "result = {}\nprint(result)", run_origin(method, {"geometry": inputs.cells, **inputs.further})
        )
        if inputs.samples is not None and self._views.fit.ranking is not None:
            for name, value in {
                "samples": inputs.samples,
                "images": list(self._views.fit.ranking.images[:-1]),
            }.items():
                script.keep(name, value)
            selection = Snapshot(mps.Selection, self._views.fit.ranking.settings)
            script.add("ranking = {}.run(samples, [*images, result], {})", selection, inputs.geometry)
        self._family.write(script)


def _text(numbers: tuple) -> str:
    return ", ".join(f"{each:.10g}" for each in numbers)
