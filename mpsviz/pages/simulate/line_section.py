"""The Simulate page's section along any line, with the holes drawn on it."""

import re

import numpy as np

import mpsengine as mps
from mpsviz.app.page.controls import Bindings
from mpsviz.app.project.choices import Choice
from mpsviz.app.project.data import ProjectData
from mpsviz.plots.holes import section_exaggeration, section_picture
from mpsviz.plots.markup import notice, small
from mpsviz.plots.style import Palette
from mpsviz.widgets.live_plot import LivePlot
from mpsviz.widgets.panes import column, text_box, text_pane
from mpsviz.widgets.status import ERROR_COLOR

HINT = (
    "The x and y of two or more points, such as 0, 50; 120, 80. If it is empty, the grid's diagonal is cut."
)


def _corners_in(text: str) -> np.ndarray:
    try:
        return np.array([float(number) for number in re.findall(r"[^\s,;()]+", text)]).reshape(-1, 2)
    except ValueError:
        raise mps.InputError("Give the x and y of each point of the line, such as 0, 50; 120, 80.") from None


def _checked_line(text: object) -> str:
    _corners_in(str(text))
    return str(text)


def _ground_of(data: ProjectData, _: object) -> object:
    return data.site.geometry


# It changes no realization, so Undo and Reset leave it alone.
SECTION_LINE = Choice("Simulate", "section_line", "", check=_checked_line, about=_ground_of, is_setting=False)


class LineSectionView:
    def __init__(self, bindings: Bindings) -> None:
        self.line = bindings.bind(text_box("Line of the section", HINT), SECTION_LINE)
        self.plot = LivePlot(320)
        self._caption = text_pane()
        self.view = column(self.line, self.plot.pane, self._caption)

    def show(self, ensemble: mps.Ensemble, number: int, palette: Palette) -> None:
        """Cut one realization of a volume along the line that is typed."""
        if not self.plot.lacks((ensemble, number, self.line.value)):
            return
        geometry = ensemble.geometry
        corners = _corners_in(self.line.value)
        if not len(corners):
            corners = geometry.corners[[0, 3], :2]
        migration = ensemble.migration
        samples = mps.Samples(geometry.coordinates_of(migration.nodes), migration.values)
        try:
            section = mps.section_along(ensemble[number], corners, samples)
        except mps.InputError as error:
            self._caption.object = notice(str(error), ERROR_COLOR)
            return
        self.plot.start_afresh()
        self.plot.show(section_picture(section, palette))
        points = " to ".join(f"({x:.10g}, {y:.10g})" for x, y in corners)
        self._caption.object = small(
            f"Realization {number + 1} from {points}, with heights ×{section_exaggeration(section)}. "
            "Dots are the samples within two cells of the line."
        )
