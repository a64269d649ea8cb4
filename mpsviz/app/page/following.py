"""Keeps what a page shows in step with its project: it starts the work, and knows when a result is stale."""

from collections.abc import Callable, Hashable
from contextlib import suppress
from functools import partial
from typing import Any, ClassVar, NamedTuple, Protocol

import panel as pn

import mpsengine as mps
from mpsengine.frontend.provenance import content_key, is_same
from mpsengine.frontend.wording import progress_bar
from mpsviz.app.model.leader import awaited_ranking, find_leader
from mpsviz.app.model.ranking import RankingRequest
from mpsviz.app.model.simulation import ENSEMBLE, SimulationRequest
from mpsviz.app.page.controls import SettingsBar
from mpsviz.app.page.worker import EXPECTED, Worker
from mpsviz.app.project.project import Project
from mpsviz.app.project.results import Shown
from mpsviz.app.project.work import AwaitsRun, Work
from mpsviz.compat.panel_speed import gather_changes

STOPPED = "Stopped. Some plots may be partial, or from earlier settings."


class FollowingPage(Protocol):
    """The part of `Page` that a follower uses."""

    title: ClassVar[str]
    needs_leader: ClassVar[bool]
    shares_result: ClassVar[bool]
    project: Project
    settings: SettingsBar
    controls: pn.Column

    @property
    def is_stale(self) -> bool: ...
    def checked_request(self, project: Project) -> object: ...
    def request_key(self, project: Project) -> Hashable: ...
    def compute(self, work: Work, request: Any) -> None: ...
    def simulation_in(self, request: Any) -> object: ...
    def show_kept(self, work: Work) -> None: ...
    def notes(self) -> list[str]: ...
    def in_page_words(self, message: str) -> str: ...
    def refuse(self, error: Exception) -> None: ...
    def run(self) -> None: ...


class ConfirmedSimulation(NamedTuple):
    """A simulation that the user has pressed Run for."""

    request: SimulationRequest
    openings: int  # of the project at the time


class Follower:
    """`shown` says what the result on show was made from."""

    def __init__(self, page: FollowingPage) -> None:
        self._page = page
        self._project = page.project
        self._work_key: Hashable = None  # Of what the newest work was started for.
        self._confirmed: ConfirmedSimulation | None = None  # That the newest work begins with.
        self.worker = Worker(page.project, page.run, page.in_page_words, self._show_ending, STOPPED)
        self.shown: Shown | None = None

    @property
    def is_stale(self) -> bool:
        return self.shown is not None and self.shown.key != self._page.request_key(self._project)

    def refresh(self) -> None:
        """Follow a change of the project, while the page is on show."""
        project, work = self._project, self.worker.work
        is_overtaken = work is not None and not self.worker.is_busy and work.is_overtaken
        if is_overtaken or self._must_start_again():
            self.start()
        if self.shown is not None and self.shown.data_key != project.data.key and not self.is_stale:
            # The data have changed in nothing that it rests on, so it is as much the new data's.
            self.shown = self.shown._replace(data_key=project.data.key)
            project.results.shown[self._page.title] = self.shown
        self._mark_stale()

    def cancel_outdated(self) -> None:
        """Follow a change of the project, while the page is hidden. That is free unless it is at work."""
        if self.worker.is_busy and self._must_start_again():
            self.worker.cancel()
            self._work_key = None

    def start(self, is_confirmed: bool = False) -> None:
        """Start work on the present request, in place of any other."""
        page, project = self._page, self._project
        with project.lock:
            self._work_key = self._present_work_key()
            self._confirmed = None
            gather_changes(page.controls.objects, busy=True)
            if self.shown is None:  # Otherwise it would sit blank, with no sign of work.
                self.worker.status.working("Working…")
            ranking = self._awaited_ranking()
            if ranking is not None:
                self.worker.start(partial(self._find_leader, ranking), is_confirmed)
                return
            try:
                request = page.checked_request(project)
            except mps.InputError as error:
                self.worker.start(partial(self._attempt, partial(_refuse, error)))
                return
            simulation = page.simulation_in(request)
            if is_confirmed and isinstance(simulation, SimulationRequest):
                self._confirmed = ConfirmedSimulation(simulation, project.openings)
            shown = Shown(
                request=request,
                key=content_key(request),
                data_key=project.data.key,
                values=page.settings.values(),
                files=project.given.files,
            )
            compute = partial(page.compute, request=request)
            work = self.worker.start(partial(self._attempt, compute), is_confirmed)
            # The work cannot begin before the lock is free.
            work.on_result = partial(self._note_result, work, shown)

    def awaited_answer(self) -> object:
        """Wait for the full result of the present request, and press Run whenever it needs that."""
        with progress_bar("Waiting for the page") as bar:
            while True:
                # A notebook's loop is held while its cell runs, and it takes a drawing to name the leader.
                self.worker.background.release_drawings()
                with self._project.lock:
                    if self._must_start_again():
                        self.start()
                    work = self.worker.work
                    is_outdated = self._work_key != self._present_work_key()
                assert work is not None
                if not work.is_settled.wait(0.1) or work is not self.worker.work or is_outdated:
                    if bar:
                        bar(int(1000 * work.job.done), 1000)
                elif work.answer is not None and not work.is_stale:
                    return work.answer
                elif work.error is not None:
                    raise work.error
                else:
                    self._page.run()  # It was stopped, or was waiting for Run.

    def fall_back(self, work: Work) -> None:
        """Draw what the project has kept, so that no result vanishes while no new one can be made."""
        project = self._project
        with project.lock:
            unknown = Shown(request=None, key=None, data_key=None, values={}, files=project.given.files)
            earlier = project.results.shown.get(self._page.title, unknown)
            fallback = Work(project, self.worker.status, is_confirmed=False)
        fallback.job = work.job
        fallback.on_result = partial(self._note_result, fallback, earlier)
        with suppress(AwaitsRun, mps.InputError):
            self._page.show_kept(fallback)

    def _must_start_again(self) -> bool:
        return self._work_key != self._present_work_key() and not self._is_simulating_as_confirmed()

    def _is_simulating_as_confirmed(self) -> bool:
        """Whether a simulation that Run started is under way and still wanted. Other changes wait for it."""
        page, project, confirmed = self._page, self._project, self._confirmed
        if confirmed is None or confirmed.openings != project.openings or not self.worker.is_busy:
            return False
        if project.results.value(ENSEMBLE, confirmed.request) is not None:
            return False
        try:
            return is_same(confirmed.request, page.simulation_in(page.checked_request(project)))
        except mps.InputError:
            return False

    def _present_work_key(self) -> Hashable:
        project = self._project
        return project.openings, self._page.request_key(project), content_key(self._awaited_ranking())

    def _awaited_ranking(self) -> RankingRequest | None:
        if not self._page.needs_leader or self._project.problem is not None:
            return None
        return awaited_ranking(self._project)

    def _find_leader(self, ranking: RankingRequest, work: Work) -> None:
        find_leader(work, ranking, go_on=partial(self.start, work.is_confirmed))

    def _attempt(self, compute: Callable[[Work], None], work: Work) -> None:
        try:
            compute(work)
        except (AwaitsRun, *EXPECTED):
            if self.shown is None or self._page.shares_result:
                self.fall_back(work)
            raise

    def _note_result(self, work: Work, started_for: Shown) -> None:
        shown = work.origin or started_for
        self.shown = shown._replace(key=None) if work.is_stale else shown
        if shown.request is not None:
            self._project.results.shown[self._page.title] = self.shown
        self.worker.show_warnings(work)
        gather_changes(self._page.controls.objects, busy=False)
        self._mark_stale(at_once=True)
        self._project.changed()

    def _show_ending(self) -> None:
        if self.worker.was_stopped:  # A change that waited for the simulation must not now start it again.
            self._work_key = self._present_work_key()
        work = self.worker.work
        if work is not None and work.error is not None:
            self._page.refuse(work.error)
        self._mark_stale()
        self._project.changed()

    def _mark_stale(self, at_once: bool = False) -> None:
        """While a slider's answer is on its way, a notice would only flicker. Other data get one at once."""
        status = self.worker.status
        is_of_other_data = self.shown is not None and self.shown.data_key != self._project.data.key
        is_due = at_once or status.is_stale or not self.worker.is_busy or is_of_other_data
        status.mark_stale(is_due and self._page.is_stale, self._page.notes())


def _refuse(error: mps.InputError, work: Work) -> None:
    raise error
