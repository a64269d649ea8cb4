"""The Simulate page's maps: the image, a realization as it grows, the ensemble and the sources."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np
from panel.viewable import Viewable

from mpsengine import Ensemble, Geometry, Grid
from mpsengine.frontend.drawing import Drawing, DrawingKind, strokes_of
from mpsengine.frontend.geometries import Section
from mpsengine.frontend.grids import Migration, rows_of
from mpsengine.frontend.provenance import is_same
from mpsengine.frontend.sites import SampleImage
from mpsviz.app.jobs.background import Background, Job
from mpsviz.app.jobs.locks import drawing
from mpsviz.app.model.growing import Sketch
from mpsviz.compat.material import pmui
from mpsviz.pages.simulate.arrows import ArrowTools
from mpsviz.pages.simulate.draw_tools import DrawTools
from mpsviz.pages.simulate.side_map import SideMap
from mpsviz.pages.simulate.sources import SourceMap
from mpsviz.pages.simulate.verdict import ShareBalance, sentence
from mpsviz.plots import ensembles
from mpsviz.plots.markup import heading_html, palette_legend, small
from mpsviz.plots.slices import Arrow, SliceMarks
from mpsviz.plots.style import Palette, palette_of, ramp
from mpsviz.widgets.details import Details
from mpsviz.widgets.listening import Listening
from mpsviz.widgets.panes import column, heading, menu, side_by_side, text_pane, wrapping
from mpsviz.widgets.slices import SlicePositions, Slices, count_up_to
from mpsviz.widgets.status import verdict_html, verdict_pane

# The large shapes are settled early on a random path, so the replay starts slowly.
REPLAY_PERCENTS = (0, *range(1, 10), *range(10, 30, 2), *range(30, 101, 5))
FRAME_SECONDS = 0.1
AGREEMENT = "All realizations"
SOURCES = "Sources"
UNFINISHED = "The first realization is not finished yet."


class SimulationViews:
    """Draws from the realizations so far. Nothing here simulates.

    Attributes
    ----------
    ensemble
        The realizations that it has taken. They may be only the first of a run.
    sketch
        On show in place of those, while the next one grows.
    pinned, preview
        Beside the realization: one that the user has pinned, and the first of a run that waits for Run.
    """

    def __init__(
        self,
        arrow_tools: ArrowTools,
        draw_tools: DrawTools,
        make_details: Callable[[Mapping[str, Viewable]], Details],
    ) -> None:
        self._arrow_tools = arrow_tools
        self._draw_tools = draw_tools
        self._listening = Listening(is_on=False)  # Until there is a result.
        self._player = Background()
        self._has_sources = False
        self._further_tabs: Mapping[str, Viewable] = {}
        self._summaries: dict[str, ensembles.SummaryMap] = {}
        self._coloured_data: tuple[Grid, np.ndarray] | None = None  # What the palette was made for.
        self._image_balance: ShareBalance
        self.palette: Palette
        self.ensemble: Ensemble | None = None
        self.sketch: Sketch | None = None
        self.arrows: Sequence[Arrow] = ()
        self.drawings: Sequence[Drawing] = ()
        self.verdict = verdict_pane(26)
        self.positions = SlicePositions()
        maps = self._build_maps()
        player = self._build_player()
        self._tabs = self._build_tabs()
        self.details = make_details(self._tabs)
        under_maps = side_by_side((220, [self.positions.key]), (480, [player]), align="center")
        self.view = column(self.positions.view, maps, under_maps, self.details)

    def _build_maps(self) -> Viewable:
        self.image = Slices("image", self.positions)
        self.realization = Slices("realization", self.positions, self.click)
        self.pinned = SideMap("pinned", self.positions)
        self.preview = SideMap("preview", self.positions)
        self._image_heading = heading("Training image")
        self._maps = side_by_side(
            (220, [self._image_heading, self.image.view]),
            (220, [heading("Realization"), self.realization.view]),
            (220, [self.preview.heading, self.preview.view]),
            (220, [self.pinned.heading, self.pinned.view]),
            align="flex-start",
        )
        self._columns = list(self._maps.objects)
        self._show_columns()
        return self._maps

    def _build_player(self) -> Viewable:
        self.number = pmui.IntSlider(
            label="Realization", start=1, end=2, value=1, width=150, size="small", margin=(0, 10)
        )
        self.growth = pmui.IntSlider(
            label="Path walked (%)", start=0, end=100, value=100, width=190, size="small", margin=(0, 10)
        )
        play = partial(self._player.start, self._play)
        self.replay = pmui.Button(
            label="Replay", on_click=lambda _: play(), variant="outlined", size="small", align="center"
        )
        self._listening.redraw_on(self.number, self.draw_realization, self._draw_source)
        self._listening.redraw_on(self.growth, self.draw_realization)
        return wrapping(self.number, self.growth, self.replay)

    def _build_tabs(self) -> dict[str, Viewable]:
        self.kind = menu("Map")
        self.scale = text_pane()
        self.summary = Slices("summary", self.positions)
        self._listening.redraw_on(self.kind, self._draw_summary)
        about_summary = heading("Where do the realizations agree?"), self.kind, self.scale

        self.sources = SourceMap(self.positions)
        self._listening.redraw_on(self.sources.kind, self._draw_source)
        return {
            AGREEMENT: side_by_side((330, about_summary), (330, [self.summary.view]), align="flex-start"),
            SOURCES: self.sources.view,
            "Draw on it": column(self._draw_tools.view, self._arrow_tools.view),
        }

    # What the page hands over.

    def take(self, ensemble: Ensemble) -> None:
        """Adopt the realizations so far."""
        self._player.cancel()
        self.ensemble = ensemble
        self.sketch = None
        self._fit_to_data(ensemble.image, ensemble.migration)
        titles = list(self._summaries)
        with self._listening.paused():
            if titles != self.kind.options:
                self.kind.param.update(options=titles, value=titles[0])
            count_up_to(self.number, ensemble.settings["realizations"])
            self.growth.value = 100
        # A Gaussian field has no path, and only a method that copies nodes has sources.
        self.growth.disabled = self.replay.disabled = bool(rows_of(ensemble, "step")[0].max() <= 0)
        self._has_sources = bool(rows_of(ensemble, "source")[0].max() >= 0)
        self.offer(self._further_tabs)

    def later_drawings(self, ensemble: Ensemble, image_only: bool = False) -> list[Callable[[], None]]:
        """List the drawings of the other maps, a slice each, since a drawing holds up every other visitor."""
        maps = [self._draw_image] if image_only else [self._draw_image, self._draw_summary, self._draw_source]
        slice_count = max(_slice_count(ensemble.geometry), _slice_count(ensemble.image.geometry))
        return [partial(draw, only) for draw in maps for only in range(slice_count)]

    def take_sketch(self, sketch: Sketch) -> None:
        """Show the samples, and as much of a first realization as there is."""
        self._player.cancel()
        self.sketch = sketch
        variable = sketch.domain.variables[0]
        with self._listening.paused():  # From its end on, the widgets redraw.
            self._fit_to_data(variable.image, variable.migration)
        self.verdict.object = verdict_html(UNFINISHED)
        self.draw_realization()

    def sketch_drawings(self, sketch: Sketch) -> list[Callable[[], None]]:
        """List the drawings of a sketch, and of the image beside it."""
        slice_count = _slice_count(sketch.domain.variables[0].image.geometry)
        of_image = [partial(self._draw_image, only) for only in range(slice_count)]
        return [partial(self.take_sketch, sketch), *of_image]

    def drop_sketch(self) -> None:
        """Go back to the last realizations, if there are any."""
        if self.sketch is not None and self.ensemble is not None:
            self.take(self.ensemble)
            self._listening.redraw(self.draw_realization, self._draw_image)
        elif self.sketch is not None:
            self.verdict.object = ""

    def offer(self, further_tabs: Mapping[str, Viewable]) -> None:
        """Put these tabs after the views' own."""
        self._further_tabs = further_tabs
        tabs = {**self._tabs, **further_tabs}
        if not self._has_sources:
            del tabs[SOURCES]
        self.details.offer(tabs)

    def pin(self, pinned: tuple[Ensemble, int] | None) -> None:
        """Keep one realization of an ensemble in view, or with None take it away."""
        if pinned is None:
            self.pinned.clear()
        else:
            ensemble, number = pinned
            self.pinned.show_realization(ensemble, number, f"Pinned: realization {number + 1}")
        self._show_columns()

    def show_preview(self, first_realizations: Ensemble | None) -> None:
        """Show what a run that waits for Run has made so far, or with None take it away."""
        if first_realizations is self.preview.ensemble:
            return
        with drawing():
            if first_realizations is None:
                self.preview.clear()
            else:
                self.preview.show_realization(first_realizations, 0, "A first one, at the present settings")
            self._show_columns()

    def _show_columns(self) -> None:
        image, realization, preview, pinned = self._columns
        columns = [image, realization]
        if self.preview.ensemble is not None:
            columns.append(preview)
        if self.pinned.ensemble is not None:
            columns.append(pinned)
        self._maps.objects = columns

    def _fit_to_data(self, image: Grid, samples: Migration) -> None:
        """Set the colours and the slices. A large image is read through once, and not at each new result."""
        data = image, samples.values
        if not is_same(data, self._coloured_data):
            self._coloured_data = data
            self.palette = palette_of([image], samples.values)
            self._image_balance = ShareBalance.of(image.values, self.palette)
            self._summaries = ensembles.summaries(self.palette)
            self.positions.key.object = palette_legend(self.palette)
        self.positions.span(samples.geometry, samples)
        # After a reload, these were drawn before the slices were set.
        for side_map in self.preview, self.pinned:
            side_map.place()

    # What the user does.

    def shown(self) -> int:
        """Give the number of the realization on show: the one asked for, or the last that has arrived."""
        assert self.ensemble is not None
        return int(min(self.number.value, len(self.ensemble))) - 1

    def click(self, slice_number: int, across: float, up: float) -> None:
        """Take a click on the realization. It goes to the tool in use, or else moves the slices."""
        _, samples = self._data_on_show()
        geometry = samples.geometry
        section = self.positions.sections(geometry)[slice_number]
        node = section.node_at(geometry, across, up)
        if self._arrow_tools.placing.value and slice_number == 0:
            if node is not None or self._arrow_tools.pending:  # An arrow may point off the grid.
                self._arrow_tools.click(across, up)
        elif self._draw_tools.is_on:
            if node is not None:
                self._draw_tools.click(node, section, samples)
        else:
            self.positions.click(geometry, slice_number, across, up)

    def _play(self, job: Job) -> None:
        for percent in REPLAY_PERCENTS:
            job.show(setattr, self.growth, "value", percent)
            job.checkpoint(FRAME_SECONDS)

    # The drawings.

    def redraw_realization(self) -> None:
        self._listening.redraw(self.draw_realization)

    def draw_realization(self) -> None:
        palette = self.palette
        sketch = self.sketch
        _, samples = self._data_on_show()
        marks = SliceMarks(samples, palette, [*self.arrows, *self._arrow_tools.pending], self._strokes)
        if sketch is not None:
            self.realization.show(
                samples.geometry, lambda section: palette.levels(sketch.cut(section)), palette, marks
            )
            return
        ensemble = self.ensemble
        assert ensemble is not None
        number = self.shown()
        percent = self.growth.value
        steps = rows_of(ensemble, "step")
        first_hidden_step = np.inf if percent == 100 else (steps[number].max() + 1) * percent / 100

        def cut(section: Section) -> np.ndarray:
            levels = palette.levels(section.of_row(rows_of(ensemble), number))
            return np.where(section.of_row(steps, number) < first_hidden_step, levels, np.nan)

        self.realization.show(ensemble.geometry, cut, palette, marks)
        if percent == 100:
            self.verdict.object = verdict_html(sentence(ensemble, number, palette, self._image_balance))

    def _data_on_show(self) -> tuple[Grid, Migration]:
        """Give the image and the samples of the sketch, or else of the ensemble."""
        if self.sketch is not None:
            variable = self.sketch.domain.variables[0]
            return variable.image, variable.migration
        assert self.ensemble is not None
        return self.ensemble.image, self.ensemble.migration

    def _strokes(self, geometry: Geometry, section: Section) -> np.ndarray:
        """Give the lines of what is drawn. A join that is only begun has no length, and shows as a dot."""
        drawings = list(self.drawings)
        if (first := self._draw_tools.pending) is not None:
            drawings.append(Drawing(DrawingKind.JOIN, first, (*first, 0)))
        return strokes_of(drawings, geometry, section)

    def _draw_image(self, only: int | None = None) -> None:
        image, _ = self._data_on_show()
        title = "Samples" if isinstance(image, SampleImage) else "Training image"
        self._image_heading.object = heading_html(title)
        self.image.show_grid(image, self.palette, only=only)

    def _draw_summary(self, only: int | None = None) -> None:
        ensemble = self.ensemble
        if ensemble is None or self.sketch is not None:
            return
        summary = self._summaries[self.kind.value]
        colors = ramp(*summary.limits)
        shades = partial(ensembles.summary_shades, ensemble, summary)
        self.summary.show(ensemble.geometry, shades, colors, only=only)
        if len(ensemble) > 1:
            basis = f"From {len(ensemble)} of {ensemble.settings['realizations']} realizations."
        else:
            basis = "One realization has no spread; this map needs more."
        self.scale.object = palette_legend(colors) + small(basis)

    def _draw_source(self, only: int | None = None) -> None:
        if self.ensemble is not None and self.sketch is None and self._has_sources:
            self.sources.show(self.ensemble, self.shown(), only)


def _slice_count(geometry: Geometry) -> int:
    return 3 if min(geometry.size) > 1 else 1
