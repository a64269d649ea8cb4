"""The Build page's image, its stages and its compatibility."""

import numpy as np

import mpsengine as mps
from mpsengine.core.wording import listed
from mpsengine.data.space.geometry import size_text
from mpsviz.app.jobs.locks import drawing
from mpsviz.pages.build.work import Fit
from mpsviz.plots.bars import ROW_PIXELS, compatibility_bars
from mpsviz.plots.markup import heading_html, palette_legend, small
from mpsviz.plots.sections import Section
from mpsviz.plots.slices import slice_map
from mpsviz.plots.style import palette_of, short
from mpsviz.widgets.live_plot import LivePlot
from mpsviz.widgets.panes import column, heading, side_by_side, text_pane
from mpsviz.widgets.slices import Positions, Slices
from mpsviz.widgets.status import verdict_html, verdict_pane

MOST_STAGES, MOST_BARS = 5, 6


class StageMap:
    """One slice of one of the grids that lead to the image."""

    def __init__(self, number: int) -> None:
        self._name = f"stage_{number}"
        self._frame: tuple = ()
        self.title, self.plot, self.key = heading(""), LivePlot(180), text_pane(min_height=20)

    def show(self, grid: mps.Grid, section: Section) -> None:
        palette = palette_of([grid])
        if (frame := (grid.geometry, palette.options, section.normal)) != self._frame:
            self._frame = frame
            self.plot.start_afresh()
        self.title.object, self.key.object = heading_html(grid.name), palette_legend(palette)
        levels = palette.levels(section.cut(grid.values))
        picture = slice_map(levels, palette.options, grid.geometry, section, self._name)
        self.plot.show(picture.opts(xaxis=None, yaxis=None))  # Coordinates would crowd out so small a map.


class BuildViews:
    def __init__(self) -> None:
        self._is_solid = False
        self._stages: dict[str, mps.Grid] = {}
        self.fit, self.verdict = Fit(None), verdict_pane(26)
        self.positions = Positions(self._redraw)
        self.image = Slices("built", self.positions, self._click)
        self.stages = [StageMap(number) for number in range(MOST_STAGES)]
        stages = ((190, [each.title, each.plot.pane, each.key]) for each in self.stages)
        self._row = side_by_side(*stages, align="flex-start")
        self._columns, self._row.objects = list(self._row.objects), []
        self.bars, self._legend, self._basis = LivePlot(260), text_pane(min_height=20), text_pane()
        self._bars_box, self._alone = column(), text_pane()
        self.steps = column(self._alone, self._row)
        self.view = column(
            self.positions.view,
            side_by_side(
                (420, [heading("The image"), self.image.view, self._legend]),
                (300, [heading("Does it suit the samples?"), self._basis, self._bars_box]),
                align="flex-start",
            ),
        )

    def take(self, stages: dict[str, mps.Grid], is_solid: bool) -> None:
        self._stages, self._is_solid = stages, is_solid
        self.positions.span(stages["image"].geometry)

    def draw_image(self) -> None:
        palette = palette_of([image := self._stages["image"]])
        self.image.show_grid(image, palette)
        self._legend.object = palette_legend(palette)

    def draw_stages(self) -> None:
        *grids, image = self._stages.values()
        sections = self.positions.sections(image.geometry)
        self._alone.object = "" if grids else small("This generator makes its image in one step.")
        if len(self._row.objects) != len(grids):
            self._row.objects = self._columns[: len(grids)]
        for stage, grid in zip(self.stages, grids, strict=False):
            stage.show(grid, sections[self._is_solid and len(sections) > 1])

    def show_fit(self, fit: Fit) -> None:
        before, self.fit, ranking = self.fit.ranking, fit, fit.ranking
        self.verdict.object = verdict_html(sentence(self._stages["image"], ranking))
        if ranking is None:
            self._basis.object, self._bars_box.objects = small(fit.reason), []
            return
        own = len(ranking.names) - 1
        shown = [own, *np.argsort(-ranking.relative[:own], kind="stable")[: MOST_BARS - 1].tolist()]
        if before is None or len(before.names) != len(ranking.names):
            self.bars.start_afresh()
            self.bars.pane.height, self._bars_box.objects = 60 + ROW_PIXELS * len(shown), [self.bars.pane]
        self.bars.show(compatibility_bars(ranking, "relative" if own else "absolute", shown, len(shown)))
        low, high = ranking.settings["orders"]
        self._basis.object = small(f"From {ranking.valid_events:,} events of {low} to {high} samples each.")

    def _redraw(self) -> None:
        with drawing():
            if self._stages:
                self.draw_stages()

    def _click(self, number: int, across: float, up: float) -> None:
        self.positions.click(self._stages["image"].geometry, number, across, up)


def sentence(image: mps.Grid, ranking: mps.Ranking | None) -> str:
    if ranking is None or not ranking.valid_events:
        if not image.categorical:
            mean, variance = np.nanmean(image.values), np.nanvar(image.values)
            return f"The image has a mean of {mean:.3g} and a variance of {variance:.3g}."
        shares = mps.statistics.proportions(image).items()
        parts = [
            f"{share:.0%} {short(image.labels.get(code, f'category {code:g}'))}" for code, share in shares
        ]
        return f"The image has {listed(parts)}, on {size_text(image.geometry.size)} nodes."
    held = f"The image holds {ranking.absolute[-1]:.0%} of the samples' patterns"
    if len(ranking.names) == 1 or ranking.best is None:
        return f"{held}."
    ahead = np.count_nonzero(ranking.relative > ranking.relative[-1])
    leader = short(ranking.names[ranking.relative.argmax()])
    place = f"ranks {ahead + 1} of {len(ranking.names)}, behind {leader}"
    return f"{held}, and {place if ahead else 'leads the candidates'}."
