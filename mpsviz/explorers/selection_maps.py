"""The Select page's maps: the samples, the images, and where the two disagree."""

from typing import Any

import numpy as np
import panel as pn
import panel_material_ui as pmui

from mpsengine.data.geometry import coordinates_of
from mpsengine.search.scan import allowed_mismatches
from mpsengine.selection.study import event_at, matches_of
from mpsviz.explorers.parts import LivePlot, heading, legend, palette_legend, side_by_side, small, text_pane
from mpsviz.explorers.selection_work import Outcome
from mpsviz.plots.gallery import Tile, gallery
from mpsviz.plots.maps import AGREEMENT, disagreement_map, sample_map
from mpsviz.plots.sections import Section, middle_section
from mpsviz.plots.style import Palette, palette_of, short

VIEWS = {"Map": 2, "East–west section": 1, "North–south section": 0}
LEADER = -1


class Maps:
    """Redraws from a finished ranking. A click costs one event's scan, so it needs no background job."""

    def __init__(self, lock: Any) -> None:
        self._lock = lock
        self._outcome: Outcome | None = None
        self._shown: list[int] = []
        self._slots = 1
        self._palette: Palette
        self._node: int | None = None
        self._adjusting = False
        self.samples, self.disagreement = LivePlot(380, self.click), LivePlot(380, self.click)
        self.gallery = LivePlot(380)
        self.normal = pmui.RadioButtonGroup(options=VIEWS, value=2, size="small", align="center")
        self.position = pmui.IntSlider(label="Slice", start=1, end=2, value=1, width=300)
        self.compared = pmui.Select(label="Image", options={"The leader": LEADER}, size="small", width=280)
        self.event = text_pane(min_height=20)
        self._legend = text_pane(min_height=20)
        self._slicing = pn.FlexBox(self.normal, self.position, visible=False, sizing_mode="stretch_width")
        self._summary = text_pane(styles={"font-size": "14px"})
        self.view = pn.Column(
            self._slicing,
            side_by_side(
                (320, [heading("Samples", "Click anywhere to see the event there."), self.samples.pane]),
                (
                    500,
                    [heading("Training images", "The event's matches light up in red."), self.gallery.pane],
                ),
            ),
            self._legend,
            self.event,
            heading(
                "Where do the data disagree with an image?", "Each node is coloured by the fate of its event."
            ),
            side_by_side(
                (320, [self.disagreement.pane]),
                (500, [self.compared, self._summary, pn.Spacer(height=200)]),
            ),
            sizing_mode="stretch_width",
        )
        self.normal.param.watch(self._turn, "value")
        self.position.param.watch(lambda _: self._draw(), "value")
        self.compared.param.watch(lambda _: self._draw(), "value")

    def show(
        self, outcome: Outcome, shown: list[int], slots: int, new_inputs: bool, sample_values: np.ndarray
    ) -> None:
        """`new_inputs` says that the grid, images or categories may differ from those last shown."""
        self._outcome, self._shown, self._slots = outcome, shown, slots
        if new_inputs:
            ranking = outcome.ranking
            geometry = ranking.migration.geometry
            self._palette, self._node = palette_of(ranking.images, sample_values), None
            self._legend.object = palette_legend(self._palette)
            self._slicing.visible = min(geometry.size) > 1
            self._adjusting = True
            names = {f"{number}. {short(name)}": number - 1 for number, name in enumerate(ranking.names, 1)}
            self.compared.param.update(options={"The leader": LEADER, **names}, value=LEADER)
            self.normal.value = middle_section(geometry).normal
            self._reset_position()
        self._draw(rebuild=new_inputs)

    def click(self, x: float | None, y: float | None) -> None:
        """Show the event under a point of the map; a click off the grid clears it."""
        if self._outcome is not None and x is not None and y is not None:
            self._node = self._section().node_at(self._outcome.ranking.migration.geometry, x, y)
            self._draw()

    def _section(self) -> Section:
        return Section(self.normal.value, self.position.value - 1)

    def _turn(self, _: Any) -> None:
        if not self._adjusting:
            self._reset_position()
            self._draw(rebuild=True)

    def _reset_position(self) -> None:
        """Go to the slice with the most samples, since most slices of sparse wells have none."""
        assert self._outcome is not None
        cells = self._outcome.study.index.cells[:, self.normal.value]
        count = self._outcome.study.index.size[self.normal.value]
        filled = np.bincount(cells, minlength=count)
        fullest = np.flatnonzero(filled == filled.max())
        self._adjusting = True
        self.position.param.update(end=max(count, 2), value=int(fullest[len(fullest) // 2]) + 1)
        self._adjusting = False

    def _draw(self, rebuild: bool = False) -> None:
        if self._outcome is None or self._adjusting:
            return
        with self._lock:
            self._draw_event(self._outcome, rebuild)
            self._draw_disagreement(self._outcome, rebuild)

    def _draw_event(self, outcome: Outcome, rebuild: bool) -> None:
        study, ranking, section = outcome.study, outcome.ranking, self._section()
        lowest, highest = ranking.settings["orders"]
        lags, matches, message = np.empty((0, 3), int), {}, ""
        if self._node is not None:
            event = event_at(study, self._node, highest)
            lags = event.lags[0, : event.orders[0]]
            place = ", ".join(
                f"{value:.10g}" for value in coordinates_of(ranking.migration.geometry, np.array(self._node))
            )
            message = f"The event at ({place}) has {len(lags)} samples"
            if len(lags) < lowest:
                message += f", under the lowest order of {lowest}, so it is invalid."
            else:
                tolerance = ranking.settings["tolerance"]
                matches = {number: matches_of(study, event, tolerance, number) for number in self._shown}
                message += (
                    f", of which {allowed_mismatches(tolerance, event.orders)[0]} may disagree in a match."
                )
        self.event.object = small(message)
        self.samples.show(sample_map(ranking.migration, section, self._palette, self._node, lags), rebuild)
        tiles = [self._tile(outcome, number, matches.get(number)) for number in self._shown]
        self.gallery.show(gallery(tiles, self._slots, self._palette), rebuild)

    def _tile(self, outcome: Outcome, number: int, matches: np.ndarray | None) -> Tile:
        """An image's slice: the one with the most matches, or else the one as deep as the samples'."""
        ranking, (normal, position) = outcome.ranking, self._section()
        image = ranking.images[number]
        if matches is not None and matches.any():
            position = int(matches.sum(axis=tuple({0, 1, 2} - {2 - normal})).argmax())
        else:
            position = int(
                (position + 0.5) / ranking.migration.geometry.size[normal] * image.geometry.size[normal]
            )
        return Tile(number, ranking.names[number], image, Section(normal, position), matches)

    def _draw_disagreement(self, outcome: Outcome, rebuild: bool) -> None:
        ranking = outcome.ranking
        number = (
            int(np.nan_to_num(ranking.relative).argmax())
            if self.compared.value == LEADER
            else self.compared.value
        )
        self.disagreement.show(disagreement_map(ranking, number, self._section()), rebuild)
        here, anywhere = ranking.events.found[:, number], ranking.events.found.any(axis=1)
        counts = here.sum(), (anywhere & ~here).sum(), (~anywhere).sum()
        lines = [
            legend([(f"{count:,} {fate}", color)])
            for count, (fate, color) in zip(counts, AGREEMENT.items(), strict=True)
        ]
        self._summary.object = (
            small(f"Events, against {ranking.names[number]}:")
            + "<br>".join(lines)
            + small("Blank nodes have no valid event, or were not scanned. This map takes clicks too.")
        )
