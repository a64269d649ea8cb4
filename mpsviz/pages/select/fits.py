"""The Select page's fit: each image as given and as the samples would have it, and the evidence for that."""

from functools import partial
from typing import Any

import numpy as np
from panel.viewable import Viewable

import mpsengine as mps
from mpsengine.frontend.grids import Migration
from mpsengine.frontend.provenance import Origin, is_same
from mpsengine.frontend.reading import as_samples
from mpsengine.frontend.scripts import Script
from mpsengine.frontend.sites import Site
from mpsengine.frontend.wording import collected_warnings
from mpsviz.app.model.ranking import RankingRequest
from mpsviz.app.page.worker import Worker
from mpsviz.app.project.project import Project
from mpsviz.app.project.results import Pace, Stage
from mpsviz.app.project.work import Manner, Work
from mpsviz.plots.evidence import evidence_map
from mpsviz.plots.gallery import Tile, gallery
from mpsviz.plots.maps import sample_map
from mpsviz.plots.markup import small, table_html
from mpsviz.plots.sections import middle_section
from mpsviz.plots.style import palette_of, short
from mpsviz.widgets.listening import Listening
from mpsviz.widgets.live_plot import LivePlot
from mpsviz.widgets.panes import column, heading, menu, side_by_side, text_pane
from mpsviz.widgets.status import verdict_html

FITTING = Manner("Fitting the images…")
HEAVIEST = -1  # In the menu of images, in place of a number.


def _fit(pace: Pace, site: Site, images: tuple[mps.Grid, ...]) -> mps.Fit:
    inputs: dict[str, Any] = site.inputs
    with collected_warnings():  # They are about the samples, and the ranking has given its own.
        return mps.fit(as_samples(site.samples), images, site.geometry, **inputs)


FIT = Stage(_fit)


class Fits:
    """It has a worker of its own, so sliders never wait for it. `fit` is None until that has arrived."""

    def __init__(self, project: Project) -> None:
        self.fit: mps.Fit | None = None
        self._inputs: tuple[Site, tuple[mps.Grid, ...]] | None = None
        self._migration: Migration
        self._has_begun = False
        self._listening = Listening()
        self.worker = Worker(project, self._start, stopped_words="Fitting was stopped.")
        self.sentence = text_pane(min_height=24, styles={"font-size": "16px"})
        self.table = text_pane()
        self.shown_image = menu("Image to show", {"The heaviest": HEAVIEST}, width=280)
        self.suggestion = text_pane(min_height=20)
        self.samples = LivePlot(300)
        self.pair = LivePlot(300)
        self.evidence = LivePlot(300)
        self._listening.redraw_on(self.shown_image, self._draw_image)
        self._pictures = column(
            self.shown_image,
            self.suggestion,
            side_by_side(
                (260, [heading("Samples"), self.samples.pane]),
                (360, [heading("The image, before and after"), self.pair.pane]),
            ),
            heading("Evidence", "Brighter is likelier. The bright patch shrinks as samples are added."),
            self.evidence.pane,
        )
        self._pictures.visible = False
        self.view: Viewable = column(self.sentence, self.worker.status.strip(), self.table, self._pictures)

    def take(self, request: RankingRequest, ranking: mps.Ranking) -> None:
        """Follow a ranking. The fit stays for as long as its samples and its images do."""
        inputs = request.site, request.images
        if is_same(inputs, self._inputs):
            return
        self.worker.cancel()
        self.worker.status.idle()
        self._inputs = inputs
        self._migration = ranking.migration
        self._has_begun = False
        self.fit = None
        self.sentence.object = self.table.object = ""
        self._pictures.visible = False

    def begin(self) -> None:
        if not self._has_begun:
            self._start()

    def write(self, script: Script, *inputs: object) -> None:
        """Add the line that makes the fit on show."""
        if self.fit is not None and self._inputs is not None:
            site, _ = self._inputs
            script.add("fit = {}", Origin("mps.fit({}, {}, {}, {})", inputs, site.inputs))

    def _start(self) -> None:
        assert self._inputs is not None
        self._has_begun = True
        self.worker.start(partial(self._compute, *self._inputs), is_confirmed=True)
        self.worker.status.working(FITTING.activity)

    def _compute(self, site: Site, images: tuple[mps.Grid, ...], work: Work) -> None:
        work.pause()
        work.show(self._take_fit, work.run_as(FITTING, FIT, site, images))
        work.show(self._draw_image)

    def _take_fit(self, fit: mps.Fit) -> None:
        self.fit = fit
        self.sentence.object = verdict_html(fit.verdict, role="note")
        titles = ["Image", "Weight", "Skill", "Turn", "Length", "Width", "Thickness"]
        if fit.images[0].geometry.size[2] == 1:  # A map has no thickness.
            titles.pop()
        self.table.object = table_html(titles, [row[: len(titles)] for row in _rows(fit)])
        names = {f"{number + 1}. {short(name)}": number for number, name in enumerate(fit.names[:-1])}
        options = {"The heaviest": HEAVIEST, **names}
        if options != self.shown_image.options:
            with self._listening.paused():
                self.shown_image.param.update(options=options, value=HEAVIEST)

    def _draw_image(self) -> None:
        fit = self.fit
        if fit is None:
            return
        number = self.shown_image.value
        if number == HEAVIEST:
            number = int(fit.weights[:-1].argmax())
        migration = self._migration
        palette = palette_of(fit.images, migration.values, {})
        forms = {"As given": fit.images[number], "Fitted": fit.fitted[number]}
        tiles = [
            Tile(number, name, image, middle_section(image.geometry), None) for name, image in forms.items()
        ]
        section = middle_section(migration.geometry)
        self.suggestion.object = small(
            f"{fit.names[number]}: {fit.suggestions[number] or 'It is taken as given.'}"
        )
        self.samples.show(sample_map(migration, section, palette, None, np.empty((0, 3), int)))
        self.pair.show(gallery(tiles, len(tiles), palette))
        self.evidence.show(evidence_map(fit, number))
        self._pictures.visible = True


def _rows(fit: mps.Fit) -> list[list[str]]:
    """Give each candidate's figures, the heaviest first, with P10 to P90 in brackets."""
    rows = []
    for number in np.argsort(-fit.weights, kind="stable"):
        skill = fit.skill[number]
        row = [
            short(fit.names[number]),
            f"{fit.weights[number]:.0%}",
            "" if np.isnan(skill) else f"{skill:.2f}",
        ]
        for part, ends in fit.intervals.items():
            low, high = ends[number]
            digits, unit = (".0f", "°") if part == "turn" else (".1f", "×")
            if np.isnan(low):
                row.append("")
            else:
                row.append(f"{getattr(fit, part)[number]:{digits}}{unit} ({low:{digits}} to {high:{digits}})")
        rows.append(row)
    return rows
