"""The served app: the page around the explorers."""

import gc
from functools import cache
from typing import Any

import panel as pn
import panel_material_ui as pmui
import param
from panel.util import edit_readonly

import mpsengine as mps
from mpsengine.executors import check_executor
from mpsengine.images.examples import EXAMPLES
from mpsengine.selection.study import checked_images
from mpsviz.explorers.background import session_document
from mpsviz.explorers.parts import notice, text_pane
from mpsviz.explorers.selection import SelectionExplorer
from mpsviz.explorers.sensitivity import SensitivityExplorer
from mpsviz.explorers.sensitivity_inputs import title_of
from mpsviz.explorers.simulation import SimulationExplorer
from mpsviz.explorers.simulation_inputs import EXAMPLE_SAMPLES, EXAMPLE_SETTINGS, REALIZATIONS
from mpsviz.explorers.status import ERROR_COLOR
from mpsviz.explorers.validation import ValidationExplorer
from mpsviz.explorers.workspace import Workspace

TITLES = {
    "Select": "mpsviz: which training image do the data support?",
    "Simulate": "mpsviz: what might the rock look like?",
    "Validate": "mpsviz: did the realizations keep the image's patterns?",
    "Sensitivity": "mpsviz: does the conclusion survive other settings?",
}
NO_REALIZATIONS = "Waiting for the first realization. If none comes, open Simulate to see why."


def workbench_page(
    samples: Any = None,
    images: Any = None,
    geometry: mps.Geometry | None = None,
    *,
    method: mps.Selection | None = None,
    realizations: Any = None,
    executor: Any = None,
) -> pmui.Page:
    """A full page for one visitor, on these data or, without them, on the built-in examples.

    With images but no samples there is nothing to rank, so it lacks Select. With `realizations` it
    opens on Validate, and checks them against the chosen image until Simulate has made others.
    An `executor` makes the realizations, the cross-validation and the sweeps.
    """
    if session_document() is not None:
        _set_libraries_aside()
    return Workbench(samples, images, geometry, method, realizations, executor).page


class Workbench:
    """Builds each explorer when it is first opened, and carries each page's result over to the next."""

    def __init__(
        self,
        samples: Any,
        images: Any,
        geometry: mps.Geometry | None,
        method: mps.Selection | None,
        realizations: Any = None,
        executor: Any = None,
    ) -> None:
        check_executor(executor)
        if realizations is not None and images is None:
            raise mps.InputError("There are realizations but no images. Give the training image too.")
        self._given, self._executor = realizations, executor
        self._on_example = samples is None and images is None
        # Each page shares its method with Sensitivity, which may be opened first.
        self._methods: dict[str, Any] = {
            "Simulate": mps.DirectSampling(
                realizations=REALIZATIONS, **(EXAMPLE_SETTINGS if self._on_example else {})
            ),
            "Validate": mps.Validation(),
        }
        self._adopted: tuple = ()
        self.explorers: dict[str, Any] = {}
        if samples is None and images is not None:
            self.workspace = Workspace(images=checked_images(images, geometry), geometry=geometry)
            names = list(TITLES)[1:]
        else:
            self.explorers["Select"] = selection = SelectionExplorer(
                samples, images, geometry, method=method, executor=executor
            )
            self._methods = {"Select": selection.method, **self._methods}
            self.workspace, names = selection._workspace, list(TITLES)
        self.tabs: Any = pmui.RadioButtonGroup(
            options=names,
            value=names[0] if realizations is None else "Validate",
            size="small",
            sx={
                "flexWrap": "wrap",
                "& button": {"textTransform": "none", "flex": "1 1 auto", "width": "auto"},
            },
            sizing_mode="stretch_width",
        )
        self._controls, self._results = (pn.Column(sizing_mode="stretch_width", margin=0) for _ in range(2))
        self._waiting = text_pane(NO_REALIZATIONS, styles={"font-size": "19px"})
        self.page = pmui.Page(
            sidebar=[self.tabs, *([self._example_menu()] if self._on_example else []), self._controls],
            main=[self._results],
            sidebar_width=310,
            busy_indicator=None,
        )
        # The page mirrors Panel's busy flag even with no indicator, and each flip walks all its models.
        # Assigning a value cuts that link.
        with edit_readonly(self.page):
            self.page.busy = False
        self.tabs.param.watch(self._open, "value")
        self.workspace.param.watch(self._open, ["samples", "images", "geometry", "chosen", "ensemble"])
        self._open()

    def _example_menu(self) -> Any:
        menu = pmui.Select(
            label="Example (synthetic)",
            options={title: name for name, title in EXAMPLES.items()},
            value="channels",
            size="small",
            sizing_mode="stretch_width",
        )
        selection = self.explorers["Select"]
        menu.param.watch(lambda event: selection.param.update(**mps.example(event.new)._asdict()), "value")
        return menu

    def _open(self, *events: Any) -> None:
        name = self.tabs.value
        changed = {event.name for event in events if event.new is not event.old}
        if events and name == "Sensitivity" and changed <= {"chosen", "ensemble"}:
            return  # A click there sets the other pages going, which must not restart its sweep.
        if name == "Simulate" or (
            name == "Validate" and (self._given is None or "Simulate" in self.explorers)
        ):
            self._adopt_choice()
        if name == "Validate":
            self._adopt_ensemble()
        if name == "Sensitivity":
            self._adopt_pages()
        if sensitivity := self.explorers.get("Sensitivity"):
            sensitivity._show(name == "Sensitivity")
        self.page.title = TITLES[name]
        # A page that is only hidden would still be laid out, again for each widget of the other.
        explorer = self.explorers.get(name)
        results, controls = (explorer._results, [explorer._controls]) if explorer else (self._waiting, [])
        if results not in self._results.objects:
            self._results.objects, self._controls.objects = [results], controls

    def _adopt_choice(self) -> None:
        """Only when Select's choice has changed, so that an image picked on Simulate stays."""
        shared = self.workspace
        choice = shared.images[shared.chosen], shared.geometry, shared.samples
        if choice == self._adopted:
            return
        values = dict(zip(("image", "geometry", "samples"), choice, strict=True))
        new_example = self._on_example and choice[2:] != self._adopted[2:]
        self._adopted = choice
        if "Simulate" not in self.explorers:
            self.explorers["Simulate"] = SimulationExplorer(
                *choice, method=self._methods["Simulate"], executor=self._executor
            )
            self._follow(self.explorers["Simulate"])
        simulation: Any = self.explorers["Simulate"]
        simulation._data.candidates = shared.images
        simulation.param.update(**values, arrows=[])
        if new_example:
            simulation.sample_count = EXAMPLE_SAMPLES

    def _follow(self, simulation: Any) -> None:
        with simulation._background.lock:  # It may have drawn already.
            made, simulation._workspace = simulation._workspace.ensemble, self.workspace
            with param.discard_events(self.workspace):
                self.workspace.ensemble = made

    def _adopt_ensemble(self) -> None:
        shared = self.workspace
        if shared.ensemble is not None:
            inputs = {"realizations": shared.ensemble, "image": None, "samples": None}
        elif self._given is not None:
            inputs = {
                "realizations": self._given,
                "image": shared.images[shared.chosen],
                "samples": shared.samples,
            }
        else:
            return
        if "Validate" not in self.explorers:
            try:
                self.explorers["Validate"] = ValidationExplorer(**inputs, method=self._methods["Validate"])
            except mps.InputError as error:
                self._waiting.object = notice(str(error), ERROR_COLOR)
                return
        validation = self.explorers["Validate"]
        if any(getattr(validation, name) is not value for name, value in inputs.items()):
            validation.param.update(**inputs)

    def _adopt_pages(self) -> None:
        """Sensitivity sweeps each method on what its own page has, or would open with."""
        shared, pages = self.workspace, self.explorers
        image = shared.images[shared.chosen]
        follows = "Simulate" in pages and self._adopted == (image, shared.geometry, shared.samples)
        data = {
            "samples": shared.samples,
            "images": shared.images,
            "geometry": shared.geometry,
            "image": pages["Simulate"].image if follows else image,
            "realizations": shared.ensemble if follows and shared.ensemble is not None else self._given,
        }
        if "Sensitivity" not in pages:
            first = next(iter(self._methods.values()))
            pages["Sensitivity"] = SensitivityExplorer(**data, method=first, executor=self._executor)
            pages["Sensitivity"]._on_apply = self._apply
        sensitivity = pages["Sensitivity"]
        if changed := {
            name: value for name, value in data.items() if getattr(sensitivity, name) is not value
        }:
            sensitivity.param.update(**changed)
        counts = {"Simulate": EXAMPLE_SAMPLES} if self._on_example else {}
        counts |= {
            name: pages[name].sample_count for name in ("Select", "Simulate")[: 1 + follows] if name in pages
        }
        sensitivity._share(
            {title_of(method): (method, counts.get(name)) for name, method in self._methods.items()}
        )

    def _apply(self, method: Any, setting: dict[str, Any]) -> str:
        """Finish what a click on Sensitivity began. Returns what took the setting."""
        name = next((name for name, each in self._methods.items() if each is method), None)
        if name is not None and "sample_count" in setting:
            if name == "Simulate":
                self._adopt_choice()
            self.explorers[name].sample_count = setting["sample_count"]
        return "The method" if name is None else f"The {name} page"


@cache
def _set_libraries_aside() -> None:
    """Once a server. A full garbage collection would otherwise walk them all, and freeze every page."""
    gc.collect()
    gc.freeze()
