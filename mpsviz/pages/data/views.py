"""The Data page's list of files, previews and summaries."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

import mpsengine as mps
from mpsengine.core.wording import counted, listed
from mpsengine.data.samples import with_values
from mpsengine.data.space.geometry import size_text
from mpsengine.data.space.reference_systems import crs_name
from mpsengine.site.knowledge.inputs import FileData
from mpsviz.arguments import inputs_among
from mpsviz.pages.data import files
from mpsviz.pages.data.assembly import Assembly
from mpsviz.pages.data.files import Entry
from mpsviz.pages.data.reading import Reading
from mpsviz.plots import markup
from mpsviz.plots.maps import scatter_map
from mpsviz.plots.markup import notice, small
from mpsviz.plots.sections import Section, middle_section, usual_exaggeration
from mpsviz.plots.slices import slice_map
from mpsviz.plots.style import palette_of, short
from mpsviz.widgets.live_plot import LivePlot
from mpsviz.widgets.panes import column, side_by_side, text_pane
from mpsviz.widgets.sortable_table import SortableTable
from mpsviz.widgets.status import ERROR_COLOR, WARNING_COLOR, verdict_html, verdict_pane

MOST_PROBLEMS, MOST_KEYS = 8, 32


class Preview:
    """A map of a grid or of samples and, if they are 3-D, a section."""

    def __init__(self, name: str) -> None:
        self._name, self._plots, self._key = name, [LivePlot(330), LivePlot(330)], text_pane()
        self._row = side_by_side(*((300, [plot.pane]) for plot in self._plots))
        self._shown: tuple = ()
        self.view = column(self._row, self._key)

    def show(
        self, data: FileData | None, geometry: mps.Geometry | None = None, images: Sequence[mps.Grid] = ()
    ) -> None:
        if self._shown == (data, geometry, images):
            return
        self._shown, pictures, key = (data, geometry, images), [], ""
        names = self._name, f"{self._name}_section"
        if isinstance(data, mps.Grid) and not np.isnan(data.values).all():
            palette, cells = palette_of([data]), data.geometry
            sections = [middle_section(cells), Section(1, cells.size[1] // 2)][: 1 + (min(cells.size) > 1)]
            pictures = [
                slice_map(
                    palette.levels(section.cut(data.values)),
                    palette.options,
                    cells,
                    section,
                    name,
                    exaggeration=usual_exaggeration(cells),
                )
                for section, name in zip(sections, names, strict=False)
            ]
        elif isinstance(data, mps.Samples) and not np.isnan(data.values).all():
            alike = [own for own in images if own.categorical and np.isin(data.values, own.categories).any()]
            palette = palette_of(alike, data.values, data.labels)
            flat = [axis for axis in (2, 1, 0) if not np.ptp(data.coordinates[:, axis])]
            pictures = [
                scatter_map(data, normal, palette, name, geometry)
                for normal, name in zip(flat[:1] or (2, 1), names, strict=False)
            ]
        for at, plot in enumerate(self._plots):
            self._row.objects[at].visible = at < len(pictures)
            if at < len(pictures):
                plot.start_afresh()
                plot.show(pictures[at])
                count = palette.codes.size
                key = markup.palette_legend(palette) if count <= MOST_KEYS else small(f"{count:,} categories")
        self._key.object = key


class DataViews:
    def __init__(self, on_pick: Callable[[int], None]) -> None:
        self.verdict = verdict_pane(28)
        self.table = SortableTable(on_pick)
        self.facts, self.summary, self._weights = text_pane(), text_pane(), text_pane()
        self.preview, self.map = Preview("preview"), Preview("all_samples")
        self._caption, self.placed = text_pane(), Preview("placed")
        self.view = column(
            self.table,
            self.facts,
            self.preview.view,
            self._caption,
            self.placed.view,
            self.summary,
            self.map.view,
            self._weights,
        )

    def list_files(self, readings: Mapping[Entry, Reading], assembly: Assembly, idle_words: str) -> None:
        rows = [
            (short(entry.name, 44), entry.role, _contents(entry, reading), _state(reading))
            for entry, reading in readings.items()
        ]
        cells = [[(at, row[place]) for at, row in enumerate(rows)] for place in range(4)]
        self.table.fill("Files", zip(("File", "Used as", "Holds", "Notes"), [""] * 4, cells, strict=True))
        self.table.visible = bool(rows)
        unread = sum(bool(reading.error) for reading in readings.values())
        words = _sentence(assembly, "No data are in use yet." if rows else idle_words)
        words += " One file needs correcting; click it to see why." * (unread == 1)
        words += f" {unread} files need correcting; click one to see why." * (unread > 1)
        self.verdict.object = verdict_html(words)

    def show_entry(self, entry: Entry | None, reading: Reading, placed: mps.Grid | None = None) -> None:
        first = reading.grids[0] if reading.grids else reading.samples
        shown = None if first is None else first.value
        self.facts.object = "" if entry is None else _account(entry, reading, _facts(entry, shown))
        if (
            isinstance(shown, mps.Samples) and np.isnan(shown.values).all()
        ):  # Places alone show their heights.
            shown = with_values(shown, shown.coordinates[:, 2])
        self.preview.show(reading.before if shown is None else shown)
        self._caption.object = (
            "" if placed is None else markup.heading_html("On the grid", _placed_words(placed))
        )
        self.placed.show(placed)

    def show_assembly(self, assembly: Assembly, is_previewed: bool) -> None:
        data, cells = assembly.data, assembly.geometry
        placed = cells and f"They are put on a grid of {markup.grid_text(cells)}: {assembly.migration}."
        heading = markup.heading_html("All the samples", placed if placed and assembly.migration else "")
        samples = None if is_previewed and cells is None else data.samples
        self.summary.object = "" if samples is None else heading
        self.map.show(samples, cells, data.images)

    def show_weights(self, weights: mps.Declustered | None, warnings: Sequence[str]) -> None:
        table = "" if weights is None else _weights_table(weights)
        self._weights.object = table + "".join(map(small, warnings))


def _placed_words(placed: mps.Grid) -> str:
    return f"{placed.name}." + " The map and the section go through its middle." * (
        min(placed.geometry.size) > 1
    )


def _weights_table(weights: mps.Declustered) -> str:
    means = zip(weights.names, weights.naive, weights.declustered, strict=True)
    rows = [(name, f"{naive:.4g}", f"{weighted:.4g}") for name, naive, weighted in means]
    kind = weights.settings["kind"]
    heading = markup.heading_html("Does crowding bias the samples?", f"With {kind} declustering.")
    return heading + markup.table_html(["", "as sampled", "declustered"], rows[:MOST_KEYS])


def _account(entry: Entry, reading: Reading, facts: dict[str, str]) -> str:
    """Say how an entry was read, and what is wrong with it."""
    unsaid = len(reading.warnings) - MOST_PROBLEMS
    parts = [
        markup.heading_html(entry.name, "How it was read. Correct any of it on the left."),
        notice(reading.error, ERROR_COLOR) * bool(reading.error),
        *(notice(each, WARNING_COLOR) for each in reading.warnings[:MOST_PROBLEMS]),
        small(f"And {unsaid} more notes.") * (unsaid > 0),
        markup.table_html(list(facts), [list(facts.values())]),
    ]
    return "".join(parts) + _problems(reading.holes)


def _sentence(assembly: Assembly, idle_words: str) -> str:
    data = assembly.data
    counts = [
        (len(data.images), "training image"),
        (len(data.samples or ()), "sample"),
        (len(data.realizations), "realization"),
    ]
    further = [f"the {each.label.lower()}" for each in inputs_among(data.inputs)]
    held = listed([*(counted(count, name) for count, name in counts if count), *further])
    if not held:
        return idle_words
    if assembly.error:
        return f"Loaded {held}, but they do not fit together yet."
    if not data.images:
        return f"Loaded {held}. Add a training image" + (
            " to go on." if data.samples is None else ", make one on Build, or simulate without one."
        )
    return f"Ready: {held}." + " Add samples to rank them." * (data.samples is None and len(data.images) > 1)


def _contents(entry: Entry, reading: Reading) -> str:
    if reading.grids:
        grid, count = reading.grids[0].value, len(reading.grids)
        return f"{count} grids of " * (count > 1) + f"{size_text(grid.geometry.size)}, {_kind(grid)}"
    if reading.samples is not None and _has_places_alone(entry, reading.samples.value):
        return counted(len(reading.samples.value), "point")
    if reading.samples is not None and (entry.is_points or entry.role == files.DRILLING["intervals"]):
        return f"{len(reading.samples.value):,} samples of {short(reading.samples.value.name)}"
    return "–"


def _has_places_alone(entry: Entry, data: FileData) -> bool:
    declared = files.input_roles().get(entry.role)
    return bool(
        declared and declared.places and isinstance(data, mps.Samples) and np.isnan(data.values).all()
    )


def _state(reading: Reading) -> str:
    count = len(reading.warnings)
    return "needs correcting" if reading.error else f"{count} note{'s' * (count > 1)}" if count else "–"


def _kind(grid: mps.Grid) -> str:
    if not grid.categorical:
        return "continuous"
    return f"{len(grid.categories)} categor{'y' if len(grid.categories) == 1 else 'ies'}"


def _facts(entry: Entry, data: FileData | None) -> dict[str, str]:
    facts = {"format": entry.format}
    if isinstance(data, mps.Grid):
        cells = data.geometry
        facts |= {"size": size_text(cells.size), "origin": ", ".join(f"{each:.10g}" for each in cells.origin)}
        facts |= {"spacing": size_text(cells.spacing), "kind": _kind(data)}
        facts |= {"azimuth": f"{cells.azimuth:.6g}°"} if cells.azimuth else {}
        facts |= {"reference system": crs_name(cells.crs)} if cells.crs else {}
    elif data is not None:
        facts |= {} if _has_places_alone(entry, data) else {"variable": short(data.name, 60)}
        for axis, places in zip("xyz"[: 2 + data.has_z], data.coordinates.T, strict=False):
            column = f"{short(entry.axes[axis], 16)}: " if axis in entry.axes else ""
            facts[axis] = f"{column}{places.min():.8g} to {places.max():.8g}"
        facts |= {} if data.holes is None else {"holes": f"{len(np.unique(data.holes)):,}"}
    if data is not None and not _has_places_alone(entry, data):
        facts["missing values"] = f"{np.count_nonzero(np.isnan(data.values)):,}"
    if entry.format == files.PUBLIC:
        facts["credit"] = str(mps.public_images().loc[entry.content, "credit"])
    return facts


def _problems(holes: mps.DrillHoles | None) -> str:
    if holes is None:
        return ""
    if holes.problems.empty:
        return small("There are no overlaps, no gaps, and no holes without a collar.")
    first = holes.problems.to_numpy()[:MOST_PROBLEMS]
    rows = [["" if cell != cell else str(cell) for cell in row] for row in first]
    more = small(f"The download has all {len(holes.problems):,}.") * (len(holes.problems) > MOST_PROBLEMS)
    return markup.table_html(list(holes.problems), rows) + more
