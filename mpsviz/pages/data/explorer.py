"""The Data page: bring files, see how they were read, and correct it."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import mpsengine as mps
from mpsengine.frontend.downloads import Offer
from mpsengine.frontend.methods import Snapshot
from mpsengine.frontend.ranking import checked_images
from mpsengine.frontend.reading import FileList, Reading, Source, load, naming
from mpsengine.frontend.scripts import Script
from mpsengine.typing import FilePath, ImagesLike, SamplesLike, Settings
from mpsviz.app.jobs.locks import drawing
from mpsviz.app.page.attributes import choice_attribute
from mpsviz.app.page.page import DONE, Page
from mpsviz.app.project.project import Project
from mpsviz.app.project.work import Work
from mpsviz.pages.borrowed_names import BORROWERS
from mpsviz.pages.data.choices import DECLUSTERING, FILES, PICKED, picked_entry, picked_row
from mpsviz.pages.data.controls import DataControls
from mpsviz.pages.data.options import page_words
from mpsviz.pages.data.scene import DataScene
from mpsviz.pages.data.stages import ASSEMBLY, WEIGHTS, SampleWeights, hand_on, read_groups, unpack_arrivals
from mpsviz.pages.data.views import DataViews
from mpsviz.pages.data.welcome import welcome
from mpsviz.widgets.dropper import Dropper
from mpsviz.widgets.panes import column, results_column

NO_DATA = "There are no data yet."
ON_EXAMPLE = "There are no files yet, so the other pages show a built-in example."


class DataRequest(NamedTuple):
    file_list: FileList
    declustering: Snapshot[mps.Declustering]


class UnusableFiles(mps.InputError):
    """Some files were refused, cannot be read, or do not fit together. The page shows each in its place."""


class DataExplorer(Page[DataRequest, mps.Workspace]):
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

    title = "Data"
    question = "Bring your own data"
    choices = (BORROWERS, FILES, PICKED, DECLUSTERING)
    reads_data = False
    is_step = True

    method = choice_attribute(DECLUSTERING, "For the samples' weights.", is_constant=True)

    def __init__(
        self,
        samples: SamplesLike | None = None,
        images: ImagesLike | None = None,
        geometry: mps.Geometry | None = None,
        *,
        realizations: tuple[mps.Grid, ...] | None = None,
    ) -> None:
        grids = () if images is None else checked_images(images, geometry)
        data = mps.Workspace(samples, grids, geometry, () if realizations is None else realizations)
        project = Project(example=None)
        project.choices = (BORROWERS,)  # The method is the notebook's own, whatever a workspace holds.
        # They go through the list, so that data which do not fit together can be corrected here.
        FILES.set(project, replace(FileList().starting_from(data), is_edited=True))
        super().__init__(project)

    def add(self, path: FilePath) -> None:
        """Take a file, as if it were dropped on the page."""
        with naming(path):
            self._receive(load(path))

    @classmethod
    def request_of(cls, project: Project) -> DataRequest:
        return DataRequest(FILES.get(project), DECLUSTERING.snapshot(project))

    @classmethod
    def standing(cls, project: Project) -> str:
        return "" if project.on_example or project.problem is not None else DONE

    @property
    def is_stale(self) -> bool:
        """While files are being read, the status says so."""
        return super().is_stale and not self.worker.is_busy

    def set_shown(self, is_shown: bool) -> None:
        """It works on while it is hidden, since the other pages wait for its data."""
        super().set_shown(True)

    def build(self) -> None:
        self.scene: DataScene | None = None
        self.editor = DataControls(self.project, self.bindings)
        self.controls = column(*self.editor.parts, self.exports)
        self.views = DataViews(self._pick)
        self.dropper = Dropper(self._receive)
        self.welcome = welcome(partial(self.bindings.attempt, self.editor.add_example))
        self.body = column()
        self.results = results_column(
            self.dropper, self.views.verdict, self.status.notices, self.status.strip(), self.body
        )

    def compute(self, work: Work, request: DataRequest) -> None:
        # Each change to the project's list starts this work anew, with the stages so far kept. This attempt
        # goes on only if the page's thread is held, as it is by a notebook's cell that waits for the result.
        file_list = request.file_list
        if file_list.arrivals:
            file_list = unpack_arrivals(work, file_list)
        groups = read_groups(work, file_list)
        work.job.checkpoint()
        assembly = work.run(ASSEMBLY, groups, dict(file_list.grid))
        if file_list.is_edited:
            work.show(hand_on, self.project, groups, assembly)

        scene = DataScene(file_list, groups, assembly)
        if not scene.problem:
            work.give(scene.data)
        work.show_result(self._draw_list, scene)
        work.show(self._draw_entry)
        work.show(self.views.show_assembly, assembly, len(groups) == 1)
        weights = SampleWeights()
        if assembly.data.samples is not None and not assembly.error:
            weights = work.run(
                WEIGHTS, assembly.data.samples, assembly.geometry, assembly.mask, request.declustering
            )
        work.show(self._draw_weights, scene, weights)
        if scene.problem:
            raise UnusableFiles(scene.problem)

    def show_kept(self, work: Work) -> None:
        """Do nothing: the list is drawn whatever is wrong with its files."""

    def refuse(self, error: Exception) -> None:
        if isinstance(error, UnusableFiles) and self.scene is not None:
            self.status.report(self.scene.notice)
        else:
            super().refuse(error)

    def in_page_words(self, message: str) -> str:
        return page_words(message)

    def _receive(self, source: Source) -> None:
        with self.project.lock:
            longer = FILES.get(self.project).with_arrival(source)
            self.worker.background.check_room(len(source.data), source.name)
            FILES.set(self.project, longer)

    def _pick(self, row: int) -> None:
        with drawing():
            PICKED.set(self.project, row)
            self._draw_entry()

    def _draw_list(self, scene: DataScene) -> None:
        self.scene = scene
        body = self.views.view if scene.groups else self.welcome
        if body not in self.body.objects:
            self.body.objects = [body]
        self.views.list_files(scene.rows, scene.assembly, ON_EXAMPLE if self.project.on_example else NO_DATA)

    def _draw_entry(self) -> None:
        if self.scene is None:
            return
        entry = picked_entry(self.project)
        reading = Reading() if entry is None else self.scene.reading_of(entry)
        self.editor.show_entry(entry, reading)
        self.views.mark_row(picked_row(self.project))
        on_the_grid = None if entry is None else self.scene.assembly.preview_of(entry, reading)
        self.views.show_entry(entry, reading, on_the_grid)
        self.views.show_calibration(None if entry is None else self.scene.assembly.calibration_of(entry))

    def _draw_weights(self, scene: DataScene, weights: SampleWeights) -> None:
        scene.weights = weights.declustered
        self.views.show_weights(weights.declustered, weights.warnings)

    def held(self) -> object:
        return FILES.get(self.project)

    def reported_data(self, request: DataRequest) -> Mapping[str, object]:
        data = mps.Workspace() if self.scene is None else self.scene.data
        return {"samples": data.samples, "images": data.images, "geometry": data.geometry, **data.inputs}

    def reported_settings(self, request: DataRequest) -> list[tuple[str, Settings]]:
        return [("Settings of Declustering", request.declustering.settings)]

    def offers(self) -> list[Offer]:
        return [] if self.scene is None else self.scene.offers()

    def write_script(self, script: Script, request: DataRequest) -> None:
        if self.scene is None:
            raise mps.InputError("The files are still being read. Try again in a moment.")
        self.scene.write(script, request.declustering)
