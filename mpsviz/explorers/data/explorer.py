"""The Data page: bring files, see how they were read, and correct it."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import panel as pn
import panel_material_ui as pmui
import param

import mpsengine as mps
from mpsengine.conditioning.catalogue import Arguments
from mpsengine.core.errors import collected_warnings, message_of
from mpsengine.core.method import Snapshot
from mpsengine.data.grid import as_grid
from mpsengine.io import limits
from mpsengine.io.sources import Source, load
from mpsengine.io.text import FilePath, naming
from mpsengine.io.workspace import is_workspace, put_workspace
from mpsengine.selection.study import checked_images
from mpsviz.explorers.data import files
from mpsviz.explorers.data.assembly import Assembly, assemble, geometry_texts, reading_groups
from mpsviz.explorers.data.files import Entry
from mpsviz.explorers.data.options import OPTIONS, OptionWidgets, page_words, typed_value
from mpsviz.explorers.data.reading import Reading, read_entries
from mpsviz.explorers.data.views import Views
from mpsviz.explorers.explorer import Explorer, Request
from mpsviz.export.scripts import Script
from mpsviz.jobs.background import Job
from mpsviz.plots.drawing import DRAWING
from mpsviz.widgets import downloads as transfers
from mpsviz.widgets.dropper import Dropper
from mpsviz.widgets.panes import folded

MOST_ENTRIES, MOST_OFFERED = 2000, 30


class DataExplorer(Explorer):
    """Reads the files dropped on it, shows what was assumed, and takes corrections.

    It starts with any data given. `result` is a `Workspace`, and raises while a file in use cannot be read.
    """

    method: Any = param.ClassSelector(class_=mps.Declustering, constant=True, doc="For the samples' weights.")

    _question = "Bring your own data"
    _idle_words = "There are no data yet."

    def __init__(
        self,
        samples: Any = None,
        images: Any = None,
        geometry: mps.Geometry | None = None,
        *,
        realizations: Any = None,
    ) -> None:
        super().__init__(mps.Declustering())
        grids = () if images is None else checked_images(images, geometry)
        self._arrivals: list[Source] = []
        self._readings: dict[tuple[Entry, ...], Reading] = {}
        self._joined: tuple[tuple, Assembly] | None = None
        self._weights: tuple[tuple, mps.Declustered, list[str]] | None = None
        self._opened: mps.Workspace | None = None  # It lasts until the data change.
        self._refusals: list[str] = []
        self._inputs, self._edited, self._listening = None, False, True
        self._grid = geometry_texts(None)
        self._build()
        self._begin_with(
            mps.Workspace(samples, grids, geometry, () if realizations is None else realizations)
        )

    def add(self, path: FilePath) -> None:
        """Take a file, as if it were dropped on the page."""
        with naming(path):
            self._receive(load(path))

    def _begin_with(self, given: mps.Workspace) -> None:
        with self._state:
            self._entries: list[Entry] = files.ready_entries(given)
            self._picked, self._grid = len(self._entries) - 1, geometry_texts(given.geometry)
            self._start()

    def _to_save(self) -> mps.Workspace:
        return self._current() or mps.Workspace()

    def _hand_on(self, data: mps.Workspace, problem: str) -> None:
        """Learn of the data after each edit, and of why they cannot be used yet, if so."""

    def _reported_data(self, request: Request) -> Arguments:
        data = self._current() or mps.Workspace()
        return {name: getattr(data, name) for name in ("samples", "images", "geometry")} | data.inputs

    def _build(self) -> None:
        self._follow(self.method)
        wide: dict[str, Any] = {"sizing_mode": "stretch_width"}
        self._views, self._options = Views(self._pick), OptionWidgets(self._correct)
        titles = {title: name for name, title in mps.public_images()["title"].items()}
        self._public: Any = pmui.Select(
            label="Add a public image",
            options={"Choose…": "none", **titles},
            value="none",
            size="small",
            **wide,
        )
        self._public.param.watch(self._add_public, "value")
        self._grid_boxes: dict[str, Any] = {
            name: pmui.TextInput(
                label=f"Grid {name}", description=OPTIONS[name].hint, value=text, size="small", **wide
            )
            for name, text in self._grid.items()
        }
        for box in self._grid_boxes.values():
            box.param.watch(self._change_grid, "value")
        buttons = {"Correct the others alike": self._correct_alike, "Remove this file": self._remove}
        self._of_entry = pn.Column(
            self._options.view,
            *(
                pmui.Button(label=label, variant="text", size="small", margin=(0, 10), on_click=click)
                for label, click in buttons.items()
            ),
            visible=False,
            margin=0,
            **wide,
        )
        self._dropper = Dropper(self._receive)

        def save() -> list[transfers.Offer]:
            data = self._to_save()
            return [
                transfers.Offer(
                    "Workspace",
                    "workspace",
                    {"mpsviz": ".mpsviz"},
                    lambda stream, _: put_workspace(stream, data),
                )
            ]

        self._saver = transfers.Downloads(save, label="Save the workspace", direct=True)
        self._controls = pn.Column(
            self._public,
            self._of_entry,
            folded("Grid and declustering", *self._grid_boxes.values(), *self._widgets.values()),
            self._saver,
            self._download,
            self._copy,
            **wide,
        )
        self._results = pn.Column(
            self._dropper,
            self._views.verdict,
            self._status.notices,
            self._status.strip(),
            self._views.view,
            styles={"min-width": "0"},
            **wide,
        )

    def _receive(self, source: Source) -> None:
        held = sum(entry.size for entry in self._entries) + sum(len(each.data) for each in self._arrivals)
        limits.check_bytes(held + len(source.data), "With the files already here, that makes")
        self._edit(lambda: self._arrivals.append(source))

    def _add_public(self, event: Any) -> None:
        if event.new != "none":
            entry = Entry(
                self._public.labels[self._public.values.index(event.new)],
                event.new,
                files.PUBLIC,
                files.IMAGE,
            )
            self._picked, self._public.value = len(self._entries), "none"
            self._edit(lambda: self._entries.append(entry))

    def _pick(self, number: int) -> None:
        if self._listening and 0 <= number < len(self._entries):
            with self._state, DRAWING:
                self._picked = number
                self._draw_entry()

    def _correct(self, name: str, value: str) -> None:
        entry = self._entries[self._picked]
        if name == "role":
            self._replace({entry: replace(entry, role=value, options={})})
        else:
            change = {name: typed_value(name, value)}
            self._replace(
                {
                    each: replace(each, options={**each.options, **change})
                    for each in reading_groups(self._entries)[entry]
                }
            )

    def _correct_alike(self, _: Any) -> None:
        entry = self._entries[self._picked]
        options = {name: text for name, text in entry.options.items() if name != "wells"}
        self._replace(
            {
                each: replace(each, options=options)
                for each in self._entries
                if each.role == entry.role and each is not entry
            }
        )

    def _remove(self, _: Any) -> None:
        if self._entries:
            self._edit(lambda: self._entries.pop(self._picked))

    def _replace(self, changes: dict[Entry, Entry]) -> None:
        self._edit(lambda: setattr(self, "_entries", [changes.get(each, each) for each in self._entries]))

    def _change_grid(self, _: Any) -> None:
        if self._listening:
            self._edit(lambda: self._grid.update({name: box.value for name, box in self._grid_boxes.items()}))

    def _edit(self, change: Callable[[], object]) -> None:
        with self._state:
            change()
            self._picked = min(self._picked, len(self._entries) - 1)
            self._edited, self._opened, self._refusals = True, None, self._refusals * bool(self._arrivals[1:])
            self._start()

    def _compute(self, request: Request, job: Job) -> None:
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
        if problem := next(
            filter(None, [*self._refusals, *(each.error for each in readings.values()), assembly.error]), ""
        ):
            request.error = mps.InputError(problem)
        request.answer = self._current()
        request.settled.set()
        job.show(self._draw_list, {entry: readings[group] for entry, group in groups.items()}, assembly)
        job.show(self._draw_entry)
        job.show(self._views.show_assembly, assembly, len(readings) == 1)
        job.show(self._views.show_weights, *self._decluster(assembly, request.settings, job))
        job.show(self._status.idle)

    def _unpack(self, source: Source) -> None:
        """Once begun it is finished, since a newer job would only have to do it again."""
        opened, refusal = None, ""
        try:
            opened = mps.read_workspace(source) if is_workspace(source) else None
            entries = files.entries_in(source) if opened is None else files.ready_entries(opened)
            with naming(source):
                limits.check_bytes(
                    sum(each.size for each in [*self._entries, *entries]),
                    "With the files already here, it makes",
                )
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
                self._grid = geometry_texts(opened.geometry)
            self._entries, self._opened = [*self._entries, *entries], opened
            self._picked, self._refusals = len(self._entries) - 1, self._refusals + [refusal] * bool(refusal)
            self._arrivals.remove(source)

    def _current(self) -> mps.Workspace | None:
        return self._opened or (self._joined and self._joined[1].data) or None

    def _decluster(self, assembly: Assembly, settings: dict[str, Any], job: Job) -> tuple:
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
        self._views.list_files(readings, assembly, self._idle_words)
        self._status.report(" ".join([*self._refusals, assembly.error]).strip(), assembly.warnings)
        self._listening = False
        for name, box in self._grid_boxes.items():
            box.value = self._grid[name]
        self._listening = True
        if self._edited and (data := self._current()) is not None:
            self._hand_on(data, assembly.error)

    def _draw_entry(self) -> None:
        entry = self._entries[self._picked] if self._entries else None
        reading = self._readings.get(reading_groups(self._entries)[entry], Reading()) if entry else Reading()
        self._listening = False
        self._views.table.selected, self._of_entry.visible = self._picked, entry is not None
        self._listening = True
        if entry is not None:
            self._options.show(entry, reading.variables)
        self._views.show_entry(entry, reading)

    def _offers(self) -> list[transfers.Offer]:
        data, offers = self._current() or mps.Workspace(), []
        if (samples := data.samples) is not None:
            offers.append(transfers.samples_offer("All the samples", "samples", samples))
            if self._weights is not None and self._weights[0][0] is samples:
                weights = self._weights[1].weights
                offers.append(
                    transfers.table_offer(
                        "With declustering weights",
                        "weights",
                        lambda: samples.to_pandas().assign(declustering_weight=weights),
                    )
                )
        for reading in self._readings.values():
            if reading.holes is not None:
                offers.append(
                    transfers.table_offer("Located intervals", "intervals", reading.holes.to_pandas)
                )
                offers.append(
                    transfers.table_offer("Drill-hole problems", "problems", reading.holes.problems.copy)
                )
        return offers + [
            transfers.grid_offer(image.name or "Image", f"image_{number}", partial(as_grid, image))
            for number, image in enumerate(data.images[:MOST_OFFERED], 1)
        ]

    def _write(self, script: Script) -> None:
        if self._joined is None:
            raise mps.InputError("The files are still being read. Try again in a moment.")
        script.add("# Run this in the folder that holds the files.")
        assembly = self._joined[1]
        for name, origin in assembly.origins.items():
            script.keep(name, origin)
        script.add(
            "result = mps.Workspace(samples, images, geometry, realizations, inputs=inputs)\nprint(result)"
        )
        if self._weights is not None:
            script.add("weights = {}.run(samples, {})", Snapshot.of(self.method), assembly.geometry)
