"""The Select page's maps: the samples, the images, and where the two disagree."""

import numpy as np

from mpsengine import Samples
from mpsengine.data.space.geometry import coordinates_of
from mpsengine.search.events import Events
from mpsengine.search.scan import allowed_mismatches
from mpsengine.selection.study import event_at, matches_of
from mpsviz.compat.material import pmui
from mpsviz.pages.ranking_work import ShownRanking
from mpsviz.plots.gallery import Tile, gallery
from mpsviz.plots.maps import AGREEMENT, disagreement_map, event_fates, sample_map
from mpsviz.plots.markup import legend, palette_legend, small
from mpsviz.plots.sections import Section, middle_section
from mpsviz.plots.style import Palette, palette_of, short
from mpsviz.widgets.details import folded
from mpsviz.widgets.listening import Listening
from mpsviz.widgets.live_plot import LivePlot
from mpsviz.widgets.panes import column, heading, menu, side_by_side, text_pane, wrapping

VIEWS = {"Map": 2, "East–west section": 1, "North–south section": 0}
LEADER = -1


class Maps:
    """Draws from a finished ranking. A click costs one event's scan, so it needs no background job."""

    def __init__(self) -> None:
        self._outcome: ShownRanking
        self._palette: Palette
        self._shown: list[int] = []
        self._slots = 1
        self._node: int | None = None
        self._listening = Listening(is_on=False)  # Until there is a result.
        self.samples, self.disagreement = LivePlot(380, self.click), LivePlot(380, self.click)
        self.gallery = LivePlot(380)
        self.drawings = self._draw_samples, self._draw_gallery, self._draw_disagreement
        self.normal = pmui.RadioButtonGroup(options=VIEWS, value=2, size="small", align="center")
        self.position = pmui.IntSlider(label="Slice", start=1, end=2, value=1, width=300)
        self.compared = menu("Image", {"The leader": LEADER}, width=280)
        self.event, self._legend = text_pane(min_height=20), text_pane(min_height=20)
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
            self._legend,
            self.event,
            self.fold,
        )
        self._listening.redraw_on(self.normal, self._new_view, *self.drawings)
        for widget in self.position, self.compared:
            self._listening.redraw_on(widget, *self.drawings)

    def take(self, outcome: ShownRanking, shown: list[int], slots: int, new_samples: Samples | None) -> None:
        """Adopt a result. `new_samples` are all the samples, given when the inputs are new."""
        self._outcome, self._shown, self._slots = outcome, shown, slots
        if new_samples is None:
            return
        ranking = outcome.ranking
        geometry = ranking.migration.geometry
        self._palette, self._node = palette_of(ranking.images, new_samples.values, new_samples.labels), None
        self._legend.object = palette_legend(self._palette)
        self._slicing.objects = [self.normal, self.position] * (min(geometry.size) > 1)
        names = {f"{number + 1}. {short(name)}": number for number, name in enumerate(ranking.names)}
        with self._listening.paused():
            self.compared.param.update(options={"The leader": LEADER, **names}, value=LEADER)
            self.normal.value = middle_section(geometry).normal
        self._new_view()

    def draw(self) -> None:
        self._listening.redraw(*self.drawings)

    def click(self, x: float, y: float) -> None:
        """Show the event under a point of the map; a click off the grid clears it."""
        if self._listening.is_on:
            self._node = self._section().node_at(self._outcome.ranking.migration.geometry, x, y)
            self.draw()

    def _section(self) -> Section:
        return Section(self.normal.value, self.position.value - 1)

    def _new_view(self) -> None:
        """Go to the slice with the most samples, since most slices of sparse wells have none."""
        index = self._outcome.study.index
        count = index.size[self.normal.value]
        filled = np.bincount(index.cells[:, self.normal.value], minlength=count)
        fullest = np.flatnonzero(filled == filled.max())
        with self._listening.paused():
            self.position.param.update(end=max(count, 2), value=int(fullest[len(fullest) // 2]) + 1)
        for plot in (self.samples, self.gallery, self.disagreement):
            plot.start_afresh()

    def _event(self) -> Events | None:
        highest = self._outcome.ranking.settings["orders"][1]
        return None if self._node is None else event_at(self._outcome.study, self._node, highest)

    def _draw_samples(self) -> None:
        ranking, event = self._outcome.ranking, self._event()
        lags, message = np.empty((0, 3), int), ""
        if event is not None:
            lags, lowest = event.lags[0, : event.orders[0]], ranking.settings["orders"][0]
            centre = coordinates_of(ranking.migration.geometry, np.array(self._node))
            allowed = allowed_mismatches(ranking.settings["tolerance"], event.orders)[0]
            message = f"The event at ({', '.join(f'{value:.10g}' for value in centre)}) has order {len(lags)}"
            if len(lags) < lowest:
                message += f", under the lowest order of {lowest}, so it is invalid."
            else:
                message += f", and a match may get {allowed} of its samples wrong."
        self.event.object = small(message)
        section = self._section()
        points = ranking.migration.nodes.tobytes(), ranking.migration.values.tobytes()
        if self.samples.lacks((points, section, self._node, lags.tobytes())):
            self.samples.show(sample_map(ranking.migration, section, self._palette, self._node, lags))

    def _draw_gallery(self) -> None:
        event = self._event()
        if event is not None and event.orders[0] < self._outcome.ranking.settings["orders"][0]:
            event = None
        lit = None if event is None else (self._node, self._outcome.ranking)
        if self.gallery.lacks((self._shown, self._section(), lit)):
            tiles = [self._tile(number, event) for number in self._shown]
            self.gallery.show(gallery(tiles, self._slots, self._palette))

    def _tile(self, number: int, event: Events | None) -> Tile:
        """An image's slice: the one with the most matches, or else the one as deep as the samples'."""
        study, ranking, (normal, position) = self._outcome.study, self._outcome.ranking, self._section()
        image = ranking.images[number]
        matches = None
        if event is not None and self._node is not None:
            matches = matches_of(study, self._node, event, ranking.settings["tolerance"], number)
        if matches is not None and matches.any():
            position = int(matches.sum(axis=tuple({0, 1, 2} - {2 - normal})).argmax())
        else:
            position = int((position + 0.5) / study.index.size[normal] * image.geometry.size[normal])
        return Tile(number, ranking.names[number], image, Section(normal, position), matches)

    def _draw_disagreement(self) -> None:
        ranking, number = self._outcome.ranking, self.compared.value
        if number == LEADER:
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
