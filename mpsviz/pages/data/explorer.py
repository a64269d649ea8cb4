"""The Data page: bring files, see how they were read, and correct it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import pandas as pd
from param.parameterized import Event

import mpsengine as mps
from mpsengine.core.errors import collected_warnings, message_of
from mpsengine.core.method import Settings, Snapshot
from mpsengine.data.tables.as_samples import SamplesLike
from mpsengine.files import limits
from mpsengine.files.sources import Source, load
from mpsengine.files.text import FilePath, naming
from mpsengine.selection.study import ImagesLike, checked_images
from mpsengine.site.catalogue import INPUTS
from mpsengine.storage.workspace import is_workspace, put_workspace
from mpsviz.app.export.scripts import Script
from mpsviz.app.jobs.background import Job
from mpsviz.arguments import Arguments
from mpsviz.compat.material import pmui
from mpsviz.pages.data import files
from mpsviz.pages.data.assembly import Assembly, assemble, grid_texts, reading_groups
from mpsviz.pages.data.files import Entry
from mpsviz.pages.data.options import OPTIONS, OptionWidgets, page_words, typed_value
from mpsviz.pages.data.reading import Reading, read_entries
from mpsviz.pages.data.views import DataViews
from mpsviz.pages.data.welcome import welcome
from mpsviz.pages.explorer import Explorer, Request, holding_method
from mpsviz.plots.drawing import DRAWING
from mpsviz.widgets.details import folded
from mpsviz.widgets.downloads import Downloads, Offer, grid_offer, samples_offer, table_offer
from mpsviz.widgets.dropper import Dropper
from mpsviz.widgets.listening import Listening
from mpsviz.widgets.panes import column, menu, results_column, text_box

MOST_ENTRIES, MOST_OFFERED = 2000, 30
NO_CHOICE = "none"
Weights: TypeAlias = tuple[mps.Declustered | None, Sequence[str]]
DataRequest: TypeAlias = Request[mps.Declustering, None, mps.Workspace]


class DataExplorer(Explorer[mps.Declustering, None, mps.Workspace, None]):
    """Reads the files dropped on it, shows what was assumed, and takes corrections.

    `result` is a `Workspace`, and raises while a file in use cannot be read. `add` takes a file from Python.

    Parameters
    ----------
    samples, images, geometry, realizations
        The data to start with, if any: hard data, training images, the grid to fill, and grids to validate.

    Examples
    --------
    >>> mps.write_grid("lines.gslib", mps.elementary_image("lines", mps.Geometry((30, 20))))
    >>> page = mpsviz.DataExplorer()
    >>> page.add("lines.gslib")
    >>> page.result.images[0].geometry.size
    (30, 20, 1)
    """

    method = holding_method(mps.Declustering, "For the samples' weights.", constant=True)

    _question = "Bring your own data"
    _idle_words = "There are no data yet."

    def __init__(
        self,
        samples: SamplesLike | None = None,
        images: ImagesLike | None = None,
        geometry: mps.Geometry | None = None,
        *,
        realizations: tuple[mps.Grid, ...] | None = None,
    ) -> None:
        super().__init__(mps.Declustering())
        grids = () if images is None else checked_images(images, geometry)
        self._arrivals: list[Source] = []
        self._readings: dict[tuple[Entry, ...], Reading] = {}
        self._joined: tuple[tuple, Assembly] | None = None
        self._weights: tuple[tuple, mps.Declustered, list[str]] | None = None
        self._opened: mps.Workspace | None = None  # It lasts until the data change.
        self._refusals: list[str] = []
        self._inputs, self._edited, self._listening = None, False, Listening()
        self._grid = grid_texts(mps.Workspace())
        self._build()
        given = mps.Workspace(samples, grids, geometry, () if realizations is None else realizations)
        self._begin_with(files.ready_entries(given), grid_texts(given))

    def add(self, path: FilePath) -> None:
        """Take a file, as if it were dropped on the page."""
        with naming(path):
            self._receive(load(path))

    def _begin_with(self, entries: list[Entry], grid: dict[str, str]) -> None:
        with self._state:
            self._entries = entries
            self._picked, self._grid = len(entries) - 1, grid
            self._start()

    def _to_save(self) -> mps.Workspace:
        return self._current() or mps.Workspace()

    def _note_saving(self) -> None:
        """Learn that the user has taken the workspace."""

    def _hand_on(self, data: mps.Workspace, problem: str) -> None:
        """Learn of the data after each edit, and of why they cannot be used yet, if so."""

    def _reported_data(self, request: DataRequest) -> Arguments:
        data = self._current() or mps.Workspace()
        return {name: getattr(data, name) for name in ("samples", "images", "geometry")} | data.inputs

    def _build(self) -> None:
        self._follow(self.method)
        self._views, self._options = DataViews(self._pick), OptionWidgets(self._correct)
        titles = {title: name for name, title in mps.public_images()["title"].items()}
        self._public = menu("Add a public image", {"Choose…": "none", **titles}, value="none")
        self._public.param.watch(self._add_public, "value")
        self._grid_boxes: dict[str, pmui.TextInput | pmui.Select] = {
            name: text_box(f"Grid {OPTIONS[name].label.lower()}", OPTIONS[name].hint)
            for name in self._grid
            if name in OPTIONS
        }
        for each in (each for each in INPUTS if each.choices):
            words = {"None": NO_CHOICE} | {word.capitalize(): word for word in each.choices}
            self._grid_boxes[each.name] = menu(each.label, words, value=NO_CHOICE, description=each.doc)
        for name, box in self._grid_boxes.items():
            self._listening.watch(box, partial(self._change_grid, name))
        actions = {"Correct the others alike": self._correct_alike, "Remove this file": self._remove}
        buttons = (
            pmui.Button(label=label, variant="text", size="small", margin=(0, 10), on_click=click)
            for label, click in actions.items()
        )
        self._of_entry = column(self._options.view, *buttons, visible=False)
        self._dropper = Dropper(self._receive)

        def save() -> list[Offer]:
            data = self._to_save()
            return [
                Offer("Workspace", "workspace", {"mpsviz": ".mpsviz"}, lambda to, _: put_workspace(to, data))
            ]

        self._saver = Downloads(save, label="Save the workspace", direct=True)
        self._saver.on_sent = self._note_saving
        more = folded("Grid and declustering", *self._grid_boxes.values(), *self._widgets.values())
        self._controls = column(self._public, self._of_entry, more, self._saver, self._exports)
        top = self._dropper, self._views.verdict, self._status.notices, self._status.strip()
        self._welcome, self._body = welcome(self._add_example), column()
        self._results = results_column(*top, self._body)

    def _add_example(self, name: str) -> None:
        self._edit(lambda: self._entries.extend(files.ready_entries(mps.Workspace(*mps.example(name)))))

    def _receive(self, source: Source) -> None:
        held = sum(entry.size for entry in self._entries) + sum(len(each.data) for each in self._arrivals)
        limits.check_bytes(held + len(source.data), "With the files already here, that makes")
        self._background.check_room(len(source.data), source.name)
        self._edit(lambda: self._arrivals.append(source))

    def _add_public(self, event: Event) -> None:
        if event.new != "none":
            title = self._public.labels[self._public.values.index(event.new)]
            entry = Entry(title, event.new, files.PUBLIC, files.IMAGE)
            self._picked, self._public.value = len(self._entries), "none"
            self._edit(lambda: self._entries.append(entry))

    def _pick(self, number: int) -> None:
        if self._listening.is_on and 0 <= number < len(self._entries):
            with self._state, DRAWING:
                self._picked = number
                self._draw_entry()

    def _correct(self, name: str, value: str) -> None:
        entry = self._entries[self._picked]
        if name == "role":
            self._replace({entry: replace(entry, role=value, options={})})
        else:
            change, group = {name: typed_value(name, value)}, reading_groups(self._entries)[entry]
            self._replace({each: replace(each, options={**each.options, **change}) for each in group})

    def _correct_alike(self, _: object) -> None:
        entry = self._entries[self._picked]
        options = {name: text for name, text in entry.options.items() if name != "wells"}
        others = [each for each in self._entries if each.role == entry.role and each is not entry]
        self._replace({each: replace(each, options=options) for each in others})

    def _remove(self, _: object) -> None:
        if self._entries:
            self._edit(lambda: self._entries.pop(self._picked))

    def _replace(self, changes: dict[Entry, Entry]) -> None:
        self._edit(lambda: setattr(self, "_entries", [changes.get(each, each) for each in self._entries]))

    def _change_grid(self, name: str, text: str) -> None:
        self._edit(lambda: self._grid.update({name: text * (name in OPTIONS or text != NO_CHOICE)}))

    def _edit(self, change: Callable[[], object]) -> None:
        with self._state:
            change()
            self._picked = min(self._picked, len(self._entries) - 1)
            self._edited, self._opened, self._refusals = True, None, self._refusals * bool(self._arrivals[1:])
            self._start()

    def _compute(self, request: DataRequest, job: Job) -> None:
        while self._arrivals:
            job.show(self._status.working, f"Opening {self._arrivals[0].name}…")
            self._unpack(self._arrivals[0])
        with self._state:
            job.check()
            groups, grid = reading_groups(self._entries), dict(self._grid)
        for at, (entry, group) in enumerate(groups.items()):
            if group not in self._readings:
                job.show(self._status.working, f"Reading {entry.name}…", at / len(groups))
                self._readings[group] = read_entries(group)
        self._readings = readings = {group: self._readings[group] for group in groups.values()}
        if self._joined is None or self._joined[0] != (list(readings), grid):
            self._joined = (list(readings), grid), assemble(readings, grid)
        assembly = self._joined[1]
        problems = [*self._refusals, *(each.error for each in readings.values()), assembly.error]
        if problem := next(filter(None, problems), ""):
            request.error = mps.InputError(problem)
        request.answer = self._current()
        request.settled.set()
        job.show(self._draw_list, {entry: readings[group] for entry, group in groups.items()}, assembly)
        job.show(self._draw_entry)
        job.show(self._views.show_assembly, assembly, len(readings) == 1)
        job.show(self._views.show_weights, *self._decluster(assembly, request.method.settings, job))
        job.show(self._status.idle)

    def _unpack(self, source: Source) -> None:
        """Once begun it is finished, since a newer job would only have to do it again."""
        opened, refusal = None, ""
        try:
            opened = mps.read_workspace(source) if is_workspace(source) else None
            entries = files.entries_in(source) if opened is None else files.ready_entries(opened)
            with naming(source):
                held = sum(each.size for each in [*self._entries, *entries])
                limits.check_bytes(held, "With the files already here, it makes")
                if len(self._entries) + len(entries) > MOST_ENTRIES:
                    raise mps.InputError(f"The page holds {MOST_ENTRIES:,} files. Remove some first.")
        except mps.InputError as error:
            opened, entries, refusal = None, [], page_words(message_of(error))
        except Exception:
            self._arrivals.remove(source)
            raise
        with self._state:
            if opened is not None:  # What was here stays on the list, in case it is still wanted.
                self._entries = [replace(each, role=files.UNUSED) for each in self._entries]
                self._grid = grid_texts(opened)
            self._entries, self._opened = files.with_sidecars([*self._entries, *entries]), opened
            self._picked, self._refusals = len(self._entries) - 1, self._refusals + [refusal] * bool(refusal)
            self._arrivals.remove(source)

    def _current(self) -> mps.Workspace | None:
        return self._opened or (self._joined and self._joined[1].data) or None

    def _decluster(self, assembly: Assembly, settings: Settings, job: Job) -> Weights:
        """The weights, if any can be had, and what there is to say of them."""
        key = assembly.data.samples, assembly.geometry, settings
        if self._weights is None or self._weights[0] != key:
            self._weights = None
            if key[0] is None or assembly.error:
                return None, ()
            with collected_warnings() as warnings:
                try:
                    weights = mps.Declustering(**settings).run(*key[:2], progress=lambda *_: job.checkpoint())
                except mps.InputError as error:
                    return None, [str(error)]
            self._weights = key, weights, warnings
        return self._weights[1:]

    def _draw_list(self, readings: dict[Entry, Reading], assembly: Assembly) -> None:
        if (body := self._views.view if readings else self._welcome) not in self._body.objects:
            self._body.objects = [body]
        self._views.list_files(readings, assembly, self._idle_words)
        self._status.report(" ".join([*self._refusals, assembly.error]).strip(), assembly.warnings)
        with self._listening.paused():
            for name, box in self._grid_boxes.items():
                box.value = self._grid[name] or NO_CHOICE * (name not in OPTIONS)
        if self._edited and (data := self._current()) is not None:
            self._hand_on(data, assembly.error)

    def _draw_entry(self) -> None:
        entry = self._entries[self._picked] if self._entries else None
        reading = self._readings.get(reading_groups(self._entries)[entry], Reading()) if entry else Reading()
        with self._listening.paused():
            self._views.table.selected, self._of_entry.visible = self._picked, entry is not None
        if entry is not None:
            self._options.show(entry, reading.variables)
        declared = files.input_roles().get(entry.role) if entry else None
        name = declared.name if declared else "topography" * (reading.collars is not None)
        self._views.show_entry(entry, reading, self._joined[1].previews.get(name) if self._joined else None)

    def _offers(self) -> list[Offer]:
        data, offers = self._current() or mps.Workspace(), []
        if (samples := data.samples) is not None:
            offers.append(samples_offer("All the samples", "samples", samples))
            if self._weights is not None and self._weights[0][0] is samples:
                weights = self._weights[1].weights

                def weighted() -> pd.DataFrame:
                    return samples.to_pandas().assign(declustering_weight=weights)

                offers.append(table_offer("With declustering weights", "weights", weighted))
        for holes in (each.holes for each in self._readings.values() if each.holes is not None):
            offers.append(table_offer("Located intervals", "intervals", holes.to_pandas))
            offers.append(table_offer("Drill-hole problems", "problems", holes.problems.copy))
        images = enumerate(data.images[:MOST_OFFERED], 1)
        return offers + [grid_offer(image.name or "Image", f"image_{at}", image) for at, image in images]

    def _write(self, script: Script) -> None:
        if self._joined is None:
            raise mps.InputError("The files are still being read. Try again in a moment.")
        script.add("# Run this in the folder that holds the files.")
        assembly = self._joined[1]
        for name, origin in assembly.origins.items():
            script.keep(name, origin)
        call = "mps.Workspace(samples, images, geometry, realizations, inputs=inputs)"
        script.add(f"result = {call}\nprint(result)")
        if self._weights is not None:
            script.add("weights = {}.run(samples, {})", Snapshot.of(self.method), assembly.geometry)
