"""The Build page's image, its stages and its compatibility."""

import numpy as np

import mpsengine as mps
from mpsengine.frontend.geometries import Section, size_text
from mpsengine.frontend.wording import listed
from mpsviz.app.jobs.locks import drawing
from mpsviz.pages.build.stages import Fit
from mpsviz.plots.bars import ROW_PIXELS, compatibility_bars
from mpsviz.plots.markup import heading_html, palette_legend, small
from mpsviz.plots.slices import slice_map
from mpsviz.plots.style import palette_of, short
from mpsviz.widgets.live_plot import LivePlot
from mpsviz.widgets.panes import column, heading, side_by_side, text_pane
from mpsviz.widgets.slices import SlicePositions, Slices
from mpsviz.widgets.status import verdict_html, verdict_pane

MOST_STAGES = 5
MOST_BARS = 6


class StageMap:
    """One slice of one of the grids that lead to the image."""

    def __init__(self, number: int) -> None:
        self._name = f"stage_{number}"
        self._frame: tuple[object, ...] = ()
        self.title = heading("")
        self.plot = LivePlot(180)
        self.legend = text_pane(min_height=20)

    def show(self, grid: mps.Grid, section: Section) -> None:
        palette = palette_of([grid])
        frame = grid.geometry, palette.options, section.normal
        if frame != self._frame:
            self._frame = frame
            self.plot.start_afresh()
        self.title.object = heading_html(grid.name)
        self.legend.object = palette_legend(palette)
        levels = palette.levels(section.cut(grid.values))
        picture = slice_map(levels, palette.options, grid.geometry, section, self._name)
        self.plot.show(picture.opts(xaxis=None, yaxis=None))  # Coordinates would crowd out so small a map.


class BuildViews:
    def __init__(self) -> None:
        self._is_solid = False
        self._stages: dict[str, mps.Grid] = {}
        self._ranked_count = 0  # Of the images in the ranking that the bars show.
        self.verdict = verdict_pane(26)
        self.positions = SlicePositions(self._redraw)
        self.image = Slices("built", self.positions, self._click)
        self.stages = [StageMap(number) for number in range(MOST_STAGES)]
        stage_columns = [(190, [stage.title, stage.plot.pane, stage.legend]) for stage in self.stages]
        self.stage_row = side_by_side(*stage_columns, align="flex-start")
        self._stage_columns = list(self.stage_row.objects)
        self.stage_row.objects = []
        self._no_stages = text_pane()
        self.steps = column(self._no_stages, self.stage_row)
        self._legend = text_pane(min_height=20)
        self.basis = text_pane()
        self.bars = LivePlot(260)
        self._bars_box = column()
        self.view = column(
            self.positions.view,
            side_by_side(
                (420, [heading("The image"), self.image.view, self._legend]),
                (300, [heading("Does it suit the samples?"), self.basis, self._bars_box]),
                align="flex-start",
            ),
        )

    def take(self, stages: dict[str, mps.Grid], is_solid: bool) -> None:
        self._stages = stages
        self._is_solid = is_solid
        self.positions.span(stages["image"].geometry)

    def draw_image(self) -> None:
        image = self._stages["image"]
        palette = palette_of([image])
        self.image.show_grid(image, palette)
        self._legend.object = palette_legend(palette)

    def draw_stages(self) -> None:
        *grids, image = self._stages.values()
        sections = self.positions.sections(image.geometry)
        # A map would miss the point of a generator that is made for 3-D.
        section = sections[1] if self._is_solid and len(sections) > 1 else sections[0]
        self._no_stages.object = "" if grids else small("This generator makes its image in one step.")
        if len(self.stage_row.objects) != len(grids):
            self.stage_row.objects = self._stage_columns[: len(grids)]
        for stage, grid in zip(self.stages, grids, strict=False):
            stage.show(grid, section)

    def show_fit(self, fit: Fit) -> None:
        ranking = fit.ranking
        self.verdict.object = verdict_html(sentence(self._stages["image"], ranking))
        if ranking is None:
            self._ranked_count = 0
            self.basis.object = small(fit.reason)
            self._bars_box.objects = []
            return
        rival_count = len(ranking.names) - 1  # That is also the number of the built image, which comes last.
        best_rivals = np.argsort(-ranking.relative[:rival_count], kind="stable")[: MOST_BARS - 1]
        numbers = [rival_count, *best_rivals.tolist()]
        if len(ranking.names) != self._ranked_count:
            self._ranked_count = len(ranking.names)
            self.bars.start_afresh()
            self.bars.pane.height = 60 + ROW_PIXELS * len(numbers)
            self._bars_box.objects = [self.bars.pane]
        measure = "relative" if rival_count else "absolute"
        self.bars.show(compatibility_bars(ranking, measure, numbers, len(numbers)))
        low, high = ranking.settings["orders"]
        self.basis.object = small(f"From {ranking.valid_events:,} events of {low} to {high} samples each.")

    def _redraw(self) -> None:
        with drawing():
            if self._stages:
                self.draw_stages()

    def _click(self, number: int, across: float, up: float) -> None:
        self.positions.click(self._stages["image"].geometry, number, across, up)


def sentence(image: mps.Grid, ranking: mps.Ranking | None) -> str:
    """Say how well an image suits the samples, or else what it is made of."""
    if ranking is None or not ranking.valid_events:
        return _composition(image)
    holds = f"The image holds {ranking.absolute[-1]:.0%} of the samples' patterns"
    if len(ranking.names) == 1 or ranking.best is None:
        return f"{holds}."
    ahead = np.count_nonzero(ranking.relative > ranking.relative[-1])
    if not ahead:
        return f"{holds}, and leads the candidates."
    leader = short(ranking.names[ranking.relative.argmax()])
    return f"{holds}, and ranks {ahead + 1} of {len(ranking.names)}, behind {leader}."


def _composition(image: mps.Grid) -> str:
    if not image.categorical:
        mean = np.nanmean(image.values)
        variance = np.nanvar(image.values)
        return f"The image has a mean of {mean:.3g} and a variance of {variance:.3g}."
    phrases = []
    for code, share in mps.statistics.proportions(image).items():
        rock = image.labels.get(code, f"category {code:g}")
        phrases.append(f"{share:.0%} {short(rock)}")
    return f"The image has {listed(phrases)}, on {size_text(image.geometry.size)} nodes."
