"""The Data page's list of files, previews and summaries."""

from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

import mpsengine as mps
from mpsengine.frontend.geometries import Section, crs_name, size_text
from mpsengine.frontend.grids import with_values
from mpsengine.frontend.reading import Assembly, Entry, Reading, Role
from mpsengine.frontend.wording import counted, listed
from mpsviz.plots import markup
from mpsviz.plots.calibration import calibration_chart, calibration_palette
from mpsviz.plots.layers import Picture
from mpsviz.plots.maps import scatter_map
from mpsviz.plots.markup import notice, small
from mpsviz.plots.sections import middle_section, usual_exaggeration
from mpsviz.plots.slices import slice_map
from mpsviz.plots.style import Palette, palette_of, short
from mpsviz.widgets.listening import Listening
from mpsviz.widgets.live_plot import LivePlot
from mpsviz.widgets.panes import column, side_by_side, text_pane
from mpsviz.widgets.sortable_table import SortableTable
from mpsviz.widgets.status import ERROR_COLOR, WARNING_COLOR, verdict_html, verdict_pane

MOST_PROBLEMS = 8
MOST_KEYS = 32  # Categories in a legend, or in the table of weights.
OUTLINE = "Outline"
OUTLINE_CELLS = 300  # Along the longer side of its preview.


class Preview:
    """A map of a grid or of samples and, if they are 3-D, a section."""

    def __init__(self, name: str) -> None:
        self._names = name, f"{name}_section"
        self.plots = [LivePlot(330), LivePlot(330)]
        self._legend = text_pane()
        self._row = side_by_side(*((300, [plot.pane]) for plot in self.plots))
        self._shown: tuple[object, ...] = ()
        self.view = column(self._row, self._legend)

    def show(
        self,
        data: mps.Grid | mps.Samples | None,
        geometry: mps.Geometry | None = None,
        images: Sequence[mps.Grid] = (),
    ) -> None:
        """Samples are drawn over the `geometry`, in the colours of the `images` that share their codes."""
        if self._shown == (data, geometry, images):
            return
        self._shown = data, geometry, images
        if data is None or np.isnan(data.values).all():
            self._draw([], "")
        elif isinstance(data, mps.Grid):
            palette = palette_of([data])
            self._draw(self._slices(data, palette), _legend_html(palette))
        else:
            alike = [
                image
                for image in images
                if image.categorical and np.isin(data.values, image.categories).any()
            ]
            palette = palette_of(alike, data.values, data.labels)
            self._draw(self._scatters(data, palette, geometry), _legend_html(palette))

    def _slices(self, grid: mps.Grid, palette: Palette) -> list[Picture]:
        geometry = grid.geometry
        sections = [middle_section(geometry)]
        if min(geometry.size) > 1:
            sections.append(Section(1, geometry.size[1] // 2))
        exaggeration = usual_exaggeration(geometry)
        pictures = []
        for section, name in zip(sections, self._names, strict=False):
            levels = palette.levels(section.cut(grid.values))
            pictures.append(
                slice_map(levels, palette.options, geometry, section, name, exaggeration=exaggeration)
            )
        return pictures

    def _scatters(
        self, samples: mps.Samples, palette: Palette, geometry: mps.Geometry | None
    ) -> list[Picture]:
        flat_axes = [axis for axis in (2, 1, 0) if not np.ptp(samples.coordinates[:, axis])]
        normals = flat_axes[:1] or [2, 1]  # Samples in one plane need only the view of that.
        return [
            scatter_map(samples, normal, palette, name, geometry)
            for normal, name in zip(normals, self._names, strict=False)
        ]

    def _draw(self, pictures: Sequence[Picture], legend: str) -> None:
        for number, plot in enumerate(self.plots):
            self._row.objects[number].visible = number < len(pictures)
            if number < len(pictures):
                plot.start_afresh()
                plot.show(pictures[number])
        self._legend.object = legend


class DataViews:
    """`on_pick` gets the number of each row that the user picks."""

    def __init__(self, on_pick: Callable[[int], None]) -> None:
        self.verdict = verdict_pane(28)
        self.table = SortableTable()
        self._listening = Listening()
        self._listening.watch(self.table, on_pick, "selected")
        self.facts = text_pane()
        self.preview = Preview("preview")
        self.finding = text_pane()
        self.curves = LivePlot(280)
        self.curves.pane.visible = False
        self.caption = text_pane()
        self.placed = Preview("placed")
        self.summary = text_pane()
        self.map = Preview("all_samples")
        self.weights = text_pane()
        self.view = column(
            self.table,
            self.facts,
            self.preview.view,
            self.finding,
            self.curves.pane,
            self.caption,
            self.placed.view,
            self.summary,
            self.map.view,
            self.weights,
        )

    def list_files(self, rows: Sequence[tuple[Entry, Reading]], assembly: Assembly, idle_words: str) -> None:
        texts = {
            "File": [short(entry.name, 44) for entry, _ in rows],
            "Used as": [_use_text(entry) for entry, _ in rows],
            "Holds": [_contents_text(entry, reading) for entry, reading in rows],
            "Notes": [_notes_text(reading) for _, reading in rows],
        }
        # Every column sorts by the row's number, so the list keeps its order.
        self.table.fill("Files", [(title, "", list(enumerate(cells))) for title, cells in texts.items()])
        self.table.visible = bool(rows)
        words = _sentence(assembly, "No data are in use yet." if rows else idle_words)
        unread = sum(1 for _, reading in rows if reading.error)
        if unread == 1:
            words += " One file needs correcting; click it to see why."
        elif unread > 1:
            words += f" {unread} files need correcting; click one to see why."
        self.verdict.object = verdict_html(words)

    def mark_row(self, row: int) -> None:
        with self._listening.paused():
            self.table.selected = row

    def show_entry(self, entry: Entry | None, reading: Reading, on_the_grid: mps.Grid | None) -> None:
        data: mps.Grid | mps.Samples | None = None
        if reading.grids:
            data = reading.grids[0].value
        elif reading.samples is not None:
            data = reading.samples.value
        self.facts.object = "" if entry is None else _account_html(entry, reading, data)
        if isinstance(data, mps.Samples) and entry is not None and entry.role == OUTLINE:
            with suppress(mps.InputError):  # Corners that make no polygon are shown as they are.
                data = _area_inside(data)
        if isinstance(data, mps.Samples) and np.isnan(data.values).all():
            data = with_values(data, data.coordinates[:, 2])  # Places alone show their heights.
        self.preview.show(reading.before if data is None else data)
        self.caption.object = "" if on_the_grid is None else _caption_html(on_the_grid)
        self.placed.show(on_the_grid)

    def show_calibration(self, calibration: mps.Calibration | None) -> None:
        self.curves.pane.visible = calibration is not None
        if calibration is None:
            self.finding.object = ""
            return
        words = f"{calibration.verdict} Lines are the chances, and dots the samples' own shares."
        legend = _legend_html(calibration_palette(calibration))
        self.finding.object = markup.heading_html("Calibration", words) + legend
        self.curves.start_afresh()
        self.curves.show(calibration_chart(calibration))

    def show_assembly(self, assembly: Assembly, is_previewed: bool) -> None:
        """Draw all the samples. If their one file `is_previewed`, only a grid makes that worth while."""
        data, geometry = assembly.data, assembly.geometry
        samples = None if is_previewed and geometry is None else data.samples
        words = ""
        if geometry is not None and assembly.migration:
            words = f"They are put on a grid of {markup.grid_text(geometry)}: {assembly.migration}."
        self.summary.object = "" if samples is None else markup.heading_html("All the samples", words)
        self.map.show(samples, geometry, data.images)

    def show_weights(self, weights: mps.Declustered | None, warnings: Sequence[str]) -> None:
        table = "" if weights is None else _weights_html(weights)
        self.weights.object = table + "".join(map(small, warnings))


def _area_inside(outline: mps.Samples) -> mps.Grid:
    """Map an outline's polygons in its own coordinates, with a margin."""
    corners = outline.coordinates[:, :2]
    sides = np.ptp(corners, axis=0)
    margin = sides.max() / 20
    cell = sides.max() / OUTLINE_CELLS or 1.0
    size = ((sides + 2 * margin) / cell).astype(int) + 1
    geometry = mps.Geometry(size.tolist(), (corners.min(axis=0) - margin).tolist(), (cell, cell))
    values = mps.inside(outline, geometry).values
    return mps.Grid(values, geometry, OUTLINE, categorical=True, labels={0: "outside", 1: "inside"})


def _legend_html(palette: Palette) -> str:
    count = palette.codes.size
    return markup.palette_legend(palette) if count <= MOST_KEYS else small(f"{count:,} categories")


def _caption_html(on_the_grid: mps.Grid) -> str:
    words = f"{on_the_grid.name}."
    if min(on_the_grid.geometry.size) > 1:
        words += " The map and the section go through its middle."
    return markup.heading_html("On the grid", words)


def _weights_html(weights: mps.Declustered) -> str:
    means = zip(weights.names, weights.naive, weights.declustered, strict=True)
    rows = [(name, f"{naive:.4g}", f"{weighted:.4g}") for name, naive, weighted in means]
    kind = weights.settings["kind"]
    heading = markup.heading_html("Does crowding bias the samples?", f"With {kind} declustering.")
    return heading + markup.table_html(["", "as sampled", "declustered"], rows[:MOST_KEYS])


def _account_html(entry: Entry, reading: Reading, data: mps.Grid | mps.Samples | None) -> str:
    """Say how an entry was read, and what is wrong with it."""
    parts = [markup.heading_html(entry.name, "How it was read. Correct any of it on the left.")]
    if reading.error:
        parts.append(notice(reading.error, ERROR_COLOR))
    parts += [notice(warning, WARNING_COLOR) for warning in reading.warnings[:MOST_PROBLEMS]]
    if len(reading.warnings) > MOST_PROBLEMS:
        parts.append(small(f"And {len(reading.warnings) - MOST_PROBLEMS} more notes."))
    facts = _facts(entry, data)
    parts.append(markup.table_html(list(facts), [list(facts.values())]))
    if reading.holes is not None:
        parts.append(_problems_html(reading.holes.problems))
    return "".join(parts)


def _sentence(assembly: Assembly, idle_words: str) -> str:
    """Say what is loaded, and what to do next."""
    data = assembly.data
    counts = {
        "training image": len(data.images),
        "sample": len(data.samples or ()),
        "realization": len(data.realizations),
    }
    phrases = [counted(count, noun) for noun, count in counts.items() if count]
    if data.properties:
        phrases.append("1 property" if len(data.properties) == 1 else f"{len(data.properties)} properties")
    phrases += [f"the {label.lower()}" for label in assembly.input_labels]
    if not phrases:
        return idle_words
    loaded = listed(phrases)
    if assembly.error:
        return f"Loaded {loaded}, but they do not fit together yet."
    if not data.images and data.samples is None:
        return f"Loaded {loaded}. Add a training image to go on."
    if not data.images:
        return f"Loaded {loaded}. Add a training image, make one on Build, or simulate without one."
    if data.samples is None and len(data.images) > 1:
        return f"Ready: {loaded}. Add samples to rank them."
    return f"Ready: {loaded}."


def _use_text(entry: Entry) -> str:
    return "Part of another file" if entry.serves_another else str(entry.role)


def _contents_text(entry: Entry, reading: Reading) -> str:
    if reading.grids:
        grid = reading.grids[0].value
        text = f"{size_text(grid.geometry.size)}, {_kind_text(grid)}"
        return text if len(reading.grids) == 1 else f"{len(reading.grids)} grids of {text}"
    if reading.samples is None:
        return "–"
    samples = reading.samples.value
    if _has_places_alone(entry, samples):
        return counted(len(samples), "point")
    if entry.is_points or entry.role == Role.INTERVALS:
        return f"{len(samples):,} samples of {short(samples.name)}"
    return "–"


def _has_places_alone(entry: Entry, data: mps.Grid | mps.Samples) -> bool:
    needs_no_values = entry.declared is not None and entry.declared.places
    return needs_no_values and isinstance(data, mps.Samples) and bool(np.isnan(data.values).all())


def _notes_text(reading: Reading) -> str:
    if reading.error:
        return "needs correcting"
    return counted(len(reading.warnings), "note") if reading.warnings else "–"


def _kind_text(grid: mps.Grid) -> str:
    if not grid.categorical:
        return "continuous"
    count = len(grid.categories)
    return "1 category" if count == 1 else f"{count} categories"


def _facts(entry: Entry, data: mps.Grid | mps.Samples | None) -> dict[str, str]:
    facts = {"format": entry.format}
    if isinstance(data, mps.Grid):
        facts |= _grid_facts(data)
    elif data is not None:
        facts |= _sample_facts(entry, data)
    if data is not None and not _has_places_alone(entry, data):
        facts["missing values"] = f"{np.count_nonzero(np.isnan(data.values)):,}"
    if entry.is_public_image:
        facts["credit"] = str(mps.public_images().loc[entry.content, "credit"])
    return facts


def _grid_facts(grid: mps.Grid) -> dict[str, str]:
    geometry = grid.geometry
    facts = {
        "size": size_text(geometry.size),
        "origin": ", ".join(f"{coordinate:.10g}" for coordinate in geometry.origin),
        "spacing": size_text(geometry.spacing),
        "kind": _kind_text(grid),
    }
    if geometry.azimuth:
        facts["azimuth"] = f"{geometry.azimuth:.6g}°"
    if geometry.crs:
        facts["reference system"] = crs_name(geometry.crs)
    return facts


def _sample_facts(entry: Entry, samples: mps.Samples) -> dict[str, str]:
    facts = {}
    if not _has_places_alone(entry, samples):
        facts["variable"] = short(samples.name, 60)
    columns = entry.axes
    for axis, coordinates in zip("xyz" if samples.has_z else "xy", samples.coordinates.T, strict=False):
        extent = f"{coordinates.min():.8g} to {coordinates.max():.8g}"
        facts[axis] = f"{short(columns[axis], 16)}: {extent}" if axis in columns else extent
    if samples.holes is not None:
        groups = "rings" if entry.role == OUTLINE else "holes"
        facts[groups] = f"{len(np.unique(samples.holes)):,}"
    return facts


def _problems_html(problems: pd.DataFrame) -> str:
    if problems.empty:
        return small("There are no overlaps, no gaps, and no holes without a collar.")
    rows = [
        ["" if pd.isna(cell) else str(cell) for cell in row] for row in problems.to_numpy()[:MOST_PROBLEMS]
    ]
    table = markup.table_html(list(problems), rows)
    if len(problems) > MOST_PROBLEMS:
        return table + small(f"The download has all {len(problems):,}.")
    return table
