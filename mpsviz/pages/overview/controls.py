"""The Overview's five sliders, with a note under each. They set the methods of the full pages."""

from collections.abc import Callable
from functools import partial

import numpy as np
from panel.viewable import Viewable

import mpsengine as mps
from mpsengine.frontend.simulating import Simulator, usual_bunches
from mpsengine.frontend.validating import nodes_spanned
from mpsviz.app.model.ground import GRID
from mpsviz.app.model.ranking import SELECTION, ShownRanking
from mpsviz.app.model.simulator import SIMULATOR, simulator_title
from mpsviz.app.model.validation import VALIDATION
from mpsviz.app.page.controls import Bindings
from mpsviz.app.project.project import Project
from mpsviz.pages.overview.views import scores_of
from mpsviz.pages.ranking_notes import RankingNotes
from mpsviz.widgets.panes import column
from mpsviz.widgets.parameters import StopsSlider, widget_for
from mpsviz.widgets.step_notes import note_html, note_pane


class OverviewSliders:
    """`widgets` and `notes` go by the names of the parameters. `rows` has them in their order on the page."""

    def __init__(self, project: Project, bindings: Bindings, on_error: Callable[[Exception], None]) -> None:
        self._project = project
        self._ranking_notes = RankingNotes()
        self._bunch_sliders: dict[Simulator, StopsSlider] = {}
        self._bunch_box = column()
        self.notes = self._ranking_notes.panes | {"spacing": note_pane(2), "bunch": note_pane(2)}
        self.widgets = {
            name: widget_for(SELECTION.get(project), name, on_error) for name in self._ranking_notes.panes
        }
        self.widgets["spacing"] = widget_for(VALIDATION.get(project), "spacing", on_error)
        self.rows: list[Viewable] = []
        for name, widget in self.widgets.items():
            self.rows += [widget, self.notes[name]]
        self.rows += [self._bunch_box, self.notes["bunch"]]
        bindings.follow(self._show_bunch_slider)

    def explain_ranking(self, outcome: ShownRanking) -> None:
        self._ranking_notes.show(outcome.ranker, outcome.ranking)
        if outcome.other is not None:
            self._ranking_notes.show_direct(outcome.direct, outcome.direct is outcome.ranking)

    def explain_bunch(self, ensemble: mps.Ensemble, earlier: mps.Ensemble | None) -> None:
        bunch = ensemble.settings.get("bunch")
        if bunch is None:
            words = f"{simulator_title(ensemble)} has no bunches. Move this to see direct sampling instead."
        elif bunch == 1:
            words = "Each search of the image fills one node, which is the slowest way."
        else:
            words = f"Each search of the image fills up to {bunch} nodes at once."
        was_idle = (
            earlier is not None
            and earlier.settings.get("bunch") != bunch
            and np.array_equal(earlier[0].values, ensemble[0].values, equal_nan=True)
        )
        if was_idle:
            words += " The larger bunches find no more empty nodes."
        self.notes["bunch"].object = note_html(words, was_idle)

    def explain_spacing(self, reproduction: mps.Reproduction, earlier: mps.Reproduction | None) -> None:
        spacing = reproduction.settings["spacing"]
        was_idle = (
            earlier is not None
            and earlier.settings["spacing"] != spacing
            and scores_of(earlier) == scores_of(reproduction)
        )
        if was_idle:
            words = "The same share of them is found at this scale."
        else:
            reach = nodes_spanned(reproduction.settings["orders"][1], spacing)
            words = f"The patterns that are checked reach over the nearest {reach:,} nodes."
        self.notes["spacing"].object = note_html(words, was_idle)

    def _show_bunch_slider(self) -> None:
        """It is direct sampling's even while another simulator is in use, and a move changes over."""
        project = self._project
        direct = SIMULATOR.get(project)
        if not isinstance(direct, mps.DirectSampling) or direct.bunch is None:
            direct = SIMULATOR.advice(project).direct
        if direct not in self._bunch_sliders:
            self._bunch_sliders[direct] = StopsSlider(
                direct, "bunch", partial(SIMULATOR.set, project, direct)
            )
        slider = self._bunch_sliders[direct]
        slider.stop_at(usual_bunches(GRID.in_use(project)))
        if slider.widget is not self.widgets.get("bunch"):
            self.widgets["bunch"] = slider.widget
            self._bunch_box.objects = [slider.widget]
