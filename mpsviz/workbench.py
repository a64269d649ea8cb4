"""The served app: the page around the explorers."""

import gc
from functools import cache
from typing import Any

import panel as pn
import panel_material_ui as pmui
from panel.util import edit_readonly

import mpsengine as mps
from mpsengine.images.examples import EXAMPLES
from mpsengine.selection.study import checked_images
from mpsviz.explorers.background import session_document
from mpsviz.explorers.explorer import Explorer
from mpsviz.explorers.selection import SelectionExplorer
from mpsviz.explorers.simulation import SimulationExplorer
from mpsviz.explorers.simulation_inputs import EXAMPLE_SAMPLES, EXAMPLE_SETTINGS, REALIZATIONS
from mpsviz.explorers.workspace import Workspace

TITLES = {
    "Select": "mpsviz: which training image do the data support?",
    "Simulate": "mpsviz: what might the rock look like?",
}


def workbench_page(
    samples: Any = None,
    images: Any = None,
    geometry: mps.Geometry | None = None,
    *,
    method: mps.Selection | None = None,
) -> pmui.Page:
    """A full page for one visitor, on these data or, without them, on the built-in examples.

    With images but no samples there is nothing to rank, so it has only Simulate.
    """
    if session_document() is not None:
        _set_libraries_aside()
    return Workbench(samples, images, geometry, method).page


class Workbench:
    """Builds each explorer when it is first opened, and carries Select's choice over to Simulate."""

    def __init__(
        self, samples: Any, images: Any, geometry: mps.Geometry | None, method: mps.Selection | None
    ) -> None:
        self._on_example = samples is None and images is None
        self._adopted: tuple = ()
        self.explorers: dict[str, Explorer] = {}
        if samples is None and images is not None:
            self.workspace = Workspace(images=checked_images(images, geometry), geometry=geometry)
            names = ["Simulate"]
        else:
            self.explorers["Select"] = selection = SelectionExplorer(samples, images, geometry, method=method)
            self.workspace, names = selection._workspace, list(TITLES)
        self.tabs: Any = pmui.RadioButtonGroup(
            options=names, value=names[0], size="small", visible=len(names) > 1, sizing_mode="stretch_width"
        )
        self._controls, self._results = (pn.Column(sizing_mode="stretch_width", margin=0) for _ in range(2))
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
        self.workspace.param.watch(self._open, ["samples", "images", "geometry", "chosen"])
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

    def _open(self, *_: Any) -> None:
        if self.tabs.value == "Simulate":
            self._adopt_choice()
        self.page.title = TITLES[self.tabs.value]
        # A page that is only hidden would still be laid out, again for each widget of the other.
        explorer = self.explorers[self.tabs.value]
        if explorer._results not in self._results.objects:
            self._results.objects, self._controls.objects = [explorer._results], [explorer._controls]

    def _adopt_choice(self) -> None:
        """Only when Select's choice has changed, so that an image picked on Simulate stays."""
        shared = self.workspace
        choice = shared.images[shared.chosen], shared.geometry, shared.samples
        if choice == self._adopted:
            return
        values = dict(zip(("image", "geometry", "samples"), choice, strict=True))
        if self._on_example and choice[2:] != self._adopted[2:]:
            values["sample_count"] = EXAMPLE_SAMPLES
        self._adopted = choice
        if "Simulate" not in self.explorers:
            method = mps.DirectSampling(
                realizations=REALIZATIONS, **(EXAMPLE_SETTINGS if self._on_example else {})
            )
            self.explorers["Simulate"] = SimulationExplorer(*choice, method=method)
        simulation: Any = self.explorers["Simulate"]
        simulation._data.candidates = shared.images
        simulation.param.update(**values, arrows=[])


@cache
def _set_libraries_aside() -> None:
    """Once a server. A full garbage collection would otherwise walk them all, and freeze every page."""
    gc.collect()
    gc.freeze()
