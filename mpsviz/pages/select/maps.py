"""The Select page's maps: the samples, the images, and where the two disagree."""

import numpy as np

from mpsengine import Ranking, Samples
from mpsengine.frontend.geometries import Section
from mpsengine.frontend.provenance import is_same
from mpsengine.frontend.ranking import NodeEvent
from mpsviz.app.model.ranking import ShownRanking
from mpsviz.compat.material import pmui
from mpsviz.plots.gallery import Tile, gallery
from mpsviz.plots.maps import AGREEMENT, disagreement_map, event_fates, sample_map
from mpsviz.plots.markup import legend, palette_legend, small
from mpsviz.plots.sections import middle_section
from mpsviz.plots.style import Palette, palette_of, short
from mpsviz.widgets.details import folded
from mpsviz.widgets.listening import Listening
from mpsviz.widgets.live_plot import LivePlot
from mpsviz.widgets.panes import column, heading, menu, side_by_side, text_pane, wrapping

VIEWS = {"Map": 2, "East–west section": 1, "North–south section": 0}
WHICHEVER_LEADS = -1  # In the menu of images, in place of a number.


class Maps:
    """Draws from a finished ranking. A click costs one event's scan, so it needs no background job."""

    def __init__(self) -> None:
        self._outcome: ShownRanking
        self._palette: Palette
        self._mapped_data: object = None  # What the palette, the menu and the slices were set up for.
        self._numbers: list[int] = []  # Of the images on show.
        self._tile_count = 1
        self._node: int | None = None  # That was clicked.
        self._listening = Listening(is_on=False)  # Until there is a result.
        self.samples = LivePlot(380, self.click)
        self.disagreement = LivePlot(380, self.click)
        self.gallery = LivePlot(380)
        self.drawings = self._draw_samples, self._draw_gallery, self._draw_disagreement
        self.normal = pmui.RadioButtonGroup(options=VIEWS, value=2, size="small", align="center")
        self.position = pmui.IntSlider(label="Slice", start=1, end=2, value=1, width=300)
        self.compared = menu("Image", {"The leader": WHICHEVER_LEADS}, width=280)
        self.event = text_pane(min_height=20)
        self.legend = text_pane(min_height=20)
        self._slicing = wrapping()
        self._summary = text_pane(height=290)
        samples = heading("Samples", "Click anywhere to see the event there."), self.samples.pane
        images = heading("Training images", "The event's matches light up."), self.gallery.pane
        self.fold = folded(
            "Where do the data disagree with an image?",
            side_by_side((320, [self.disagreement.pane]), (360, [self.compared, self._summary])),
        )
        self.view = column(
            self._slicing,
            side_by_side((320, samples), (360, images)),
            self.legend,
            self.event,
            self.fold,
        )
        self._listening.redraw_on(self.normal, self._go_to_fullest_slice, *self.drawings)
        for widget in self.position, self.compared:
            self._listening.redraw_on(widget, *self.drawings)

    def take(
        self, outcome: ShownRanking, numbers: list[int], tile_count: int, samples: Samples | None
    ) -> None:
        """Adopt a result. `samples` are all of them, so that no colour changes with the number in use."""
        self._outcome = outcome
        self._numbers = numbers
        self._tile_count = tile_count
        ranking = outcome.ranking
        data = samples, ranking.images, ranking.migration.geometry
        if samples is not None and not is_same(data, self._mapped_data):
            self._mapped_data = data
            self._set_up(ranking, samples)

    def _set_up(self, ranking: Ranking, samples: Samples) -> None:
        """Start again, for other data."""
        geometry = ranking.migration.geometry
        self._node = None
        self._palette = palette_of(ranking.images, samples.values, samples.labels)
        self.legend.object = palette_legend(self._palette)
        self._slicing.objects = [self.normal, self.position] if min(geometry.size) > 1 else []
        names = {f"{number + 1}. {short(name)}": number for number, name in enumerate(ranking.names)}
        with self._listening.paused():
            self.compared.param.update(
                options={"The leader": WHICHEVER_LEADS, **names}, value=WHICHEVER_LEADS
            )
            self.normal.value = middle_section(geometry).normal
        self._go_to_fullest_slice()

    def draw(self) -> None:
        self._listening.redraw(*self.drawings)

    def click(self, x: float, y: float) -> None:
        """Show the event under a point of the map; a click off the grid clears it."""
        if self._listening.is_on:
            self._node = self._section().node_at(self._outcome.ranking.migration.geometry, x, y)
            self.draw()

    def _section(self) -> Section:
        return Section(self.normal.value, self.position.value - 1)

    def _go_to_fullest_slice(self) -> None:
        """Go to the slice with the most samples, since most slices of sparse wells have none."""
        filled = self._outcome.ranker.samples_by_slice(self.normal.value)
        fullest = np.flatnonzero(filled == filled.max())
        with self._listening.paused():
            self.position.param.update(end=max(len(filled), 2), value=int(fullest[len(fullest) // 2]) + 1)
        for plot in (self.samples, self.gallery, self.disagreement):
            plot.start_afresh()

    def _event(self) -> NodeEvent | None:
        if self._node is None:
            return None
        return self._outcome.ranker.event_at(self._node, self._outcome.ranking.settings)

    def _draw_samples(self) -> None:
        ranking = self._outcome.ranking
        event = self._event()
        lags = np.empty((0, 3), int) if event is None else event.lags
        self.event.object = small("" if event is None else self._event_text(event))
        section = self._section()
        points = ranking.migration.nodes.tobytes(), ranking.migration.values.tobytes()
        if self.samples.lacks((points, section, self._node, lags.tobytes())):
            self.samples.show(sample_map(ranking.migration, section, self._palette, self._node, lags))

    def _event_text(self, event: NodeEvent) -> str:
        ranking = self._outcome.ranking
        centre = ranking.migration.geometry.coordinates_of(np.array(self._node))
        place = ", ".join(f"{coordinate:.10g}" for coordinate in centre)
        opening = f"The event at ({place}) has order {event.order}"
        lowest = ranking.settings["orders"][0]
        if event.order < lowest:
            return f"{opening}, under the lowest order of {lowest}, so it is invalid."
        return f"{opening}, and a match may get {event.allowed_mismatches} of its samples wrong."

    def _draw_gallery(self) -> None:
        event = self._event()
        if event is not None and event.order < self._outcome.ranking.settings["orders"][0]:
            event = None
        source_of_matches = None if event is None else (self._node, self._outcome.ranking)
        if self.gallery.lacks((self._numbers, self._section(), source_of_matches)):
            tiles = [self._tile(number, event) for number in self._numbers]
            self.gallery.show(gallery(tiles, self._tile_count, self._palette))

    def _tile(self, number: int, event: NodeEvent | None) -> Tile:
        """Give an image's slice: the one with the most matches, or else the one as deep as the samples'."""
        ranking = self._outcome.ranking
        normal, position = self._section()
        image = ranking.images[number]
        matches = None if event is None else self._outcome.ranker.matches_of(event, number)
        if matches is not None and matches.any():
            axes_in_slice = tuple(axis for axis in range(3) if axis != 2 - normal)
            position = int(matches.sum(axis=axes_in_slice).argmax())
        else:
            position = int(
                (position + 0.5) / ranking.migration.geometry.size[normal] * image.geometry.size[normal]
            )
        return Tile(number, ranking.names[number], image, Section(normal, position), matches)

    def _draw_disagreement(self) -> None:
        ranking = self._outcome.ranking
        number = self.compared.value
        if number == WHICHEVER_LEADS:
            number = int(np.nan_to_num(ranking.relative).argmax())
        self.disagreement.show(disagreement_map(ranking, number, self._section()))
        counts = np.bincount(event_fates(ranking, number), minlength=len(AGREEMENT))
        fates = zip(counts, AGREEMENT.items(), strict=True)
        self._summary.object = (
            small(f"Events, against {ranking.names[number]}:")
            + "<br>".join(legend([(f"{count:,} {fate}", color)]) for count, (fate, color) in fates)
            + small(
                "Each node shows where its event occurs. Blank nodes have no valid event, "
                "or were not scanned. This map takes clicks too."
            )
        )
