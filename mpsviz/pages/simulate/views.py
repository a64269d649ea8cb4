"""The Simulate page's maps: the image, a realization as it grows, the ensemble and the sources."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np
from panel.viewable import Viewable

from mpsengine import Ensemble, Geometry
from mpsengine.data.ensembles.ensemble import copied_share
from mpsengine.data.ensembles.rows import rows_of
from mpsengine.site.domain.domain import SampleImage
from mpsviz.app.jobs.background import Background, Job
from mpsviz.compat.material import pmui
from mpsviz.pages.growing import Sketch
from mpsviz.pages.simulate.arrows import ArrowTools
from mpsviz.pages.simulate.draw_tools import DrawTools
from mpsviz.pages.simulate.drawings import JOIN, Drawing, strokes_of
from mpsviz.pages.simulate.verdict import sentence
from mpsviz.plots import ensembles
from mpsviz.plots.markup import heading_html, palette_legend, small
from mpsviz.plots.sections import Section
from mpsviz.plots.slices import Arrow, Marks
from mpsviz.plots.style import Palette, palette_of, ramp
from mpsviz.widgets.details import Details
from mpsviz.widgets.listening import Listening
from mpsviz.widgets.panes import Option, column, heading, menu, side_by_side, text_pane, wrapping
from mpsviz.widgets.slices import Positions, Slices, count_up_to
from mpsviz.widgets.status import verdict_html, verdict_pane

# The large shapes are settled early on a random path, so the replay starts slowly.
REPLAY_PERCENTS = (0, *range(1, 10), *range(10, 30, 2), *range(30, 101, 5))
FRAME_SECONDS = 0.1
AGREEMENT, SOURCES = "All realizations", "Sources"
UNFINISHED = "The first realization is not finished yet."
SOURCE_VIEWS = {
    "Copied patches": "Each colour is a piece lifted whole from the image. Grey nodes came alone.",
    "Place in the image": "Dark is the image's first node and yellow its last. Smooth areas are copies.",
}


class SimulationViews:
    """Draws from the realizations so far. Nothing here simulates."""

    def __init__(self, tools: ArrowTools, draw_tools: DrawTools) -> None:
        self._tools, self._draw_tools = tools, draw_tools
        self._ensemble: Ensemble
        self._sketch: Sketch | None = None  # On show in place of the ensemble, while the next one grows.
        self._has_ensemble = self._has_sources = False
        self._further: Mapping[str, Viewable] = {}
        self._palette: Palette
        self._summaries: dict[str, ensembles.SummaryMap] = {}
        self._listening = Listening(is_on=False)  # Until there is a result.
        self._player = Background()
        self.arrows: Sequence[Arrow] = ()
        self.drawings: Sequence[Drawing] = ()
        self.positions = Positions()
        self.pinned = Slices("pinned", self.positions)
        self.image = Slices("image", self.positions)
        self.realization = Slices("realization", self.positions, self._click)
        self.summary, self.source = Slices("summary", self.positions), Slices("source", self.positions)
        self._later = self._draw_image, self._draw_summary, self._draw_source
        self._build()

    def later_drawings(self, ensemble: Ensemble, image_only: bool = False) -> list[Callable[[], None]]:
        """A slice at a time, since a drawing holds up every other visitor."""
        slices = range(3 if min(ensemble.geometry.size) > 1 or min(ensemble.image.geometry.size) > 1 else 1)
        return [partial(draw, only) for draw in self._later[: 1 if image_only else None] for only in slices]

    @property
    def is_sketching(self) -> bool:
        return self._sketch is not None

    def sketch_drawings(self, sketch: Sketch) -> list[Callable[[], None]]:
        """The image, the samples and as much of a first realization as there is."""
        slices = range(3 if min(sketch.domain.variables[0].image.geometry.size) > 1 else 1)
        return [partial(self._take_sketch, sketch), *(partial(self._draw_image, only) for only in slices)]

    def drop_sketch(self) -> None:
        """Go back to the last realizations, if there are any."""
        if self._sketch is not None and self._has_ensemble:
            self.take(self._ensemble)
            self._listening.redraw(self.draw_realization, self._draw_image)
        elif self._sketch is not None:
            self.verdict.object = ""

    def _take_sketch(self, sketch: Sketch) -> None:
        self._player.cancel()
        first, self._sketch = sketch.domain.variables[0], sketch
        self._palette = palette_of([first.image], first.migration.values)
        with self._listening.paused():
            self.positions.span(sketch.domain.geometry, first.migration)
        self._legend.object, self.verdict.object = palette_legend(self._palette), verdict_html(UNFINISHED)
        self.draw_realization()

    def take(self, ensemble: Ensemble) -> None:
        """Adopt the realizations so far."""
        self._player.cancel()
        self._ensemble, self._sketch, self._has_ensemble = ensemble, None, True
        self._palette = palette_of([ensemble.image], ensemble.migration.values)
        self._summaries = ensembles.summaries(self._palette)
        titles, count = list(self._summaries), ensemble.settings["realizations"]
        with self._listening.paused():
            if titles != self.kind.options:
                self.kind.param.update(options=titles, value=titles[0])
            count_up_to(self.number, count)
            self.growth.value = 100
        # A Gaussian field has no path, and only a method that copies nodes has sources.
        self.growth.disabled = self.replay.disabled = bool(rows_of(ensemble, "step")[0].max() <= 0)
        self._has_sources = bool(rows_of(ensemble, "source")[0].max() >= 0)
        self.offer(self._further)
        self.positions.span(ensemble.geometry, ensemble.migration)
        self._legend.object = palette_legend(self._palette)

    def draw_realization(self) -> None:
        palette, arrows, percent = self._palette, [*self.arrows, *self._tools.pending], self.growth.value
        if (sketch := self._sketch) is not None:
            geometry, migration = sketch.domain.geometry, sketch.domain.variables[0].migration
            marks = Marks(migration, palette, arrows, self._strokes)
            self.realization.show(geometry, lambda at: palette.levels(sketch.cut(at)), palette, marks)
            return
        ensemble, number = self._ensemble, self.shown()
        last_step = (
            np.inf if percent == 100 else (rows_of(ensemble, "step")[number].max() + 1) * percent / 100
        )

        def cut(section: Section) -> np.ndarray:
            levels = self._palette.levels(section.of_row(rows_of(ensemble), number))
            return np.where(section.of_row(rows_of(ensemble, "step"), number) < last_step, levels, np.nan)

        marks = Marks(ensemble.migration, palette, arrows, self._strokes)
        self.realization.show(ensemble.geometry, cut, palette, marks)
        if percent == 100:
            self.verdict.object = verdict_html(sentence(ensemble, number, palette))

    def _strokes(self, geometry: Geometry, section: Section) -> np.ndarray:
        """A join that has only its first point is a line of no length, which shows as a dot."""
        first = self._draw_tools.pending
        begun = [] if first is None else [Drawing(JOIN, first, (*first, 0))]
        return strokes_of([*self.drawings, *begun], geometry, section.axes)

    def redraw_realization(self) -> None:
        self._listening.redraw(self.draw_realization)

    def _build(self) -> None:
        self.verdict = verdict_pane(26)
        self.number = pmui.IntSlider(
            label="Realization", start=1, end=2, value=1, width=150, size="small", margin=(0, 10)
        )
        self.growth = pmui.IntSlider(
            label="Path walked (%)", start=0, end=100, value=100, width=190, size="small", margin=(0, 10)
        )
        look: dict[str, Option] = {"variant": "outlined", "size": "small", "align": "center"}
        self.replay = pmui.Button(label="Replay", on_click=lambda _: self._player.start(self._play), **look)
        self.kind = menu("Map")
        self.source_kind = pmui.RadioButtonGroup(
            options=list(SOURCE_VIEWS), value="Copied patches", size="small", sizing_mode="stretch_width"
        )
        self._legend, self._scale, self._source_key = self.positions.key, text_pane(), text_pane()
        self._listening.redraw_on(self.number, self.draw_realization, self._draw_source)
        self._listening.redraw_on(self.growth, self.draw_realization)
        self._listening.redraw_on(self.kind, self._draw_summary)
        self._listening.redraw_on(self.source_kind, self._draw_source)
        summary = heading("Where do the realizations agree?"), self.kind, self._scale
        source = heading("Where did this one come from?"), self.source_kind, self._source_key
        self._parts = {
            AGREEMENT: side_by_side((330, summary), (330, [self.summary.view]), align="flex-start"),
            SOURCES: side_by_side((330, source), (330, [self.source.view]), align="flex-start"),
            "Draw on it": column(self._draw_tools.view, self._tools.view),
        }
        self.details = Details(self._parts)
        self._image_heading, self._pinned_heading = heading("Training image"), heading("Pinned")
        self._maps = side_by_side(
            (220, [self._image_heading, self.image.view]),
            (220, [heading("Realization"), self.realization.view]),
            (220, [self._pinned_heading, self.pinned.view]),
            align="flex-start",
        )
        self._columns, self._maps.objects = list(self._maps.objects), self._maps.objects[:2]
        player = wrapping(self.number, self.growth, self.replay)
        under = side_by_side((220, [self._legend]), (480, [player]), align="center")
        self.view = column(self.positions.view, self._maps, under, self.details)

    def offer(self, further: Mapping[str, Viewable]) -> None:
        """Add these tabs to the page's own."""
        self._further = further
        own = {title: part for title, part in self._parts.items() if title != SOURCES or self._has_sources}
        self.details.offer({**own, **further})

    def pin(self, is_wanted: bool) -> None:
        if is_wanted:
            ensemble, number = self._ensemble, self.shown()
            palette = palette_of([ensemble.image], ensemble.migration.values)
            self.pinned.show_grid(ensemble[number], palette, Marks(ensemble.migration, palette))
            self._pinned_heading.object = heading_html(f"Pinned: realization {number + 1}")
        else:
            self.pinned.clear()
        self._maps.objects = self._columns[: 2 + is_wanted]

    def shown(self) -> int:
        """The realization on show: the one asked for, or the last that has arrived."""
        return int(min(self.number.value, len(self._ensemble))) - 1

    def _play(self, job: Job) -> None:
        for percent in REPLAY_PERCENTS:
            job.show(setattr, self.growth, "value", percent)
            job.checkpoint(FRAME_SECONDS)

    def _click(self, number: int, across: float, up: float) -> None:
        samples = (self._ensemble if self._sketch is None else self._sketch.domain.variables[0]).migration
        geometry = samples.geometry
        node = (section := self.positions.sections(geometry)[number]).node_at(geometry, across, up)
        if self._tools.placing.value and number == 0:
            if node is not None or self._tools.pending:
                self._tools.click(across, up)
        elif self._draw_tools.is_on:
            if node is not None:
                self._draw_tools.click(node, section, samples)
        else:
            self.positions.click(geometry, number, across, up)

    def _draw_image(self, only: int | None = None) -> None:
        image = self._ensemble.image if self._sketch is None else self._sketch.domain.variables[0].image
        self._image_heading.object = heading_html(
            "Samples" if isinstance(image, SampleImage) else "Training image"
        )
        self.image.show_grid(image, self._palette, only=only)

    def _draw_summary(self, only: int | None = None) -> None:
        if self._sketch is not None:
            return
        ensemble, summary = self._ensemble, self._summaries[self.kind.value]
        shades = partial(ensembles.summary_shades, ensemble, summary)
        self.summary.show(ensemble.geometry, shades, (palette := ramp(*summary.limits)), only=only)
        basis = f"From {len(ensemble)} of {ensemble.settings['realizations']} realizations."
        basis = basis if len(ensemble) > 1 else "One realization has no spread; this map needs more."
        self._scale.object = palette_legend(palette) + small(basis)

    def _draw_source(self, only: int | None = None) -> None:
        if self._sketch is not None or not self._has_sources:
            return
        ensemble, number, patches = self._ensemble, self.shown(), self.source_kind.value == "Copied patches"
        cut = ensembles.copied_patches if patches else ensembles.source_shades
        colors = ensembles.patch_palette() if patches else ramp(0, 1)
        self.source.show(ensemble.geometry, partial(cut, ensemble, number), colors, only=only)
        copied = copied_share(rows_of(ensemble, "source")[number], ensemble.image.geometry)
        share = (
            ""
            if np.isnan(copied)
            else f" Of its pairs of neighbours, {copied:.0%} were neighbours in the image too."
        )
        self._source_key.object = small(
            f"{SOURCE_VIEWS[self.source_kind.value]} Samples have no source.{share}"
        )
