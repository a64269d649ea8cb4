"""The Simulate page's controls: the simulator's, and the tools for drawing on a realization."""

from collections.abc import Callable
from functools import partial

from panel.viewable import Viewable

import mpsengine as mps
from mpsengine.frontend.simulating import Simulator, usual_bunches
from mpsviz.app.model.ground import (
    ALL_BY_WEIGHT,
    ARROW_TOLERANCE,
    ARROWS,
    DRAWINGS,
    GRID,
    IMAGE,
    first_image,
    has_image,
    images_on_offer,
)
from mpsviz.app.model.simulation import can_turn
from mpsviz.app.model.simulator import SIMULATOR, able_simulators, reason_without_image
from mpsviz.app.page.controls import Bindings
from mpsviz.app.project.project import Project
from mpsviz.compat.material import pmui
from mpsviz.pages.simulate.arrows import ArrowTools
from mpsviz.pages.simulate.draw_tools import DrawTools
from mpsviz.plots.style import Palette, palette_of
from mpsviz.widgets.methods import AdviceNote, MethodMenu
from mpsviz.widgets.panes import column
from mpsviz.widgets.parameters import StopsSlider

FREEDOM_DOC = "The degrees by which structures may stray, a whole grid's length from the nearest arrow."


class SimulatorControls:
    """A menu of simulators, and the widgets of the one in use. Its declarations decide which those are."""

    def __init__(self, project: Project, bindings: Bindings) -> None:
        self._project = project
        self._bindings = bindings
        self._bunch_sliders: dict[Simulator, StopsSlider] = {}
        self.widgets: dict[str, Viewable] = {}
        self.menu = MethodMenu[Simulator]("Method", self._choose)
        self.note = AdviceNote(SIMULATOR.advice(project).reset)
        self.common = column()
        self.rest = column()
        freedom = pmui.FloatSlider(
            label="Freedom between arrows",
            description=FREEDOM_DOC,
            start=0,
            end=180,
            step=5,
            sizing_mode="stretch_width",
        )
        self.freedom = bindings.bind(freedom, ARROW_TOLERANCE)
        bindings.follow(self._show)

    def _choose(self, entry: Simulator | type[Simulator]) -> None:
        """A simulator that is tried for the first time makes as many realizations, from the same seed."""
        if isinstance(entry, type):
            in_use = SIMULATOR.get(self._project)
            entry = SIMULATOR.method_of(
                self._project, entry, realizations=in_use.realizations, seed=in_use.seed
            )
        SIMULATOR.set(self._project, entry)

    def _show(self) -> None:
        project = self._project
        method = SIMULATOR.get(project)
        advice = SIMULATOR.advice(project)
        lacks_image = not has_image(project)
        self.menu.show(method, able_simulators(project), [] if lacks_image else advice.offered)
        self.note.show(advice, method, reason_without_image(project) if lacks_image else "")
        panel = self._bindings.widgets_of(method)
        if isinstance(method, mps.DirectSampling) and method.bunch is not None:
            if method not in self._bunch_sliders:
                self._bunch_sliders[method] = StopsSlider(method, "bunch")
                panel.by_name["bunch"] = self._bunch_sliders[method].widget
            self._bunch_sliders[method].stop_at(usual_bunches(GRID.in_use(project)))
        if self.widgets is not panel.by_name:
            self.widgets = panel.by_name
            self.common.objects = panel.common
            self.rest.objects = [*panel.rest, self.freedom] if can_turn(type(method)) else panel.rest


class SketchingTools:
    """The tools for arrows and for drawing, tied to the project's choices."""

    def __init__(self, project: Project, bindings: Bindings, redraw: Callable[[], None]) -> None:
        self._project = project
        self._grid: mps.Geometry | None = None
        set_arrows = partial(bindings.attempt, ARROWS.set, project)
        set_drawings = partial(bindings.attempt, DRAWINGS.set, project)
        self.arrows = ArrowTools(
            on_arrow=lambda arrow: set_arrows([*ARROWS.get(project), arrow]),
            on_clear=lambda: set_arrows(()),
            redraw=redraw,
        )
        self.drawing = DrawTools(
            on_draw=lambda drawing: set_drawings((*DRAWINGS.get(project), drawing)),
            on_undo=lambda: set_drawings(DRAWINGS.get(project)[:-1]),
            on_clear=lambda: set_drawings(()),
            redraw=redraw,
        )
        bindings.follow(self._show)

    def _show(self) -> None:
        project = self._project
        arrows = ARROWS.get(project)
        # Arrows that a simulator cannot follow must still be there to clear.
        self.arrows.offer(can_turn(type(SIMULATOR.get(project))) or bool(arrows))
        self.arrows.show(len(arrows))
        self.drawing.show(len(DRAWINGS.get(project)))
        grid = GRID.in_use(project)
        if grid != self._grid:
            self._grid = grid
            self.arrows.drop_pending()
        image = IMAGE.in_use(project)
        offered = {} if image is None else images_on_offer(project)
        zone_images = {title: zone_image for title, zone_image in offered.items() if title != ALL_BY_WEIGHT}
        self.drawing.offer(
            project.derived(_palette_to_draw_with, first_image(project)), zone_images, image, grid
        )


def _palette_to_draw_with(image: mps.Grid) -> Palette:
    return palette_of([image])
