"""The base of every page. docs/development.md shows how to add one."""

from collections.abc import Callable, Hashable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any, BinaryIO, ClassVar, Generic, Self, TypeVar, cast

import panel as pn
from panel.viewable import Viewable

import mpsengine as mps
from mpsengine.frontend.downloads import Offer
from mpsengine.frontend.provenance import content_key
from mpsengine.frontend.scripts import Script
from mpsengine.frontend.wording import in_notebook, message_of
from mpsengine.typing import Settings
from mpsviz.app.export.reports import Report
from mpsviz.app.model.ground import NO_IMAGE_YET
from mpsviz.app.model.setup import SETUP
from mpsviz.app.page.attributes import ListsAttributes
from mpsviz.app.page.controls import Bindings, SettingsBar, exports_row
from mpsviz.app.page.following import Follower
from mpsviz.app.page.pinning import Pinning
from mpsviz.app.page.reporting import frozen_page
from mpsviz.app.page.side_work import SideTask
from mpsviz.app.page.worker import Worker
from mpsviz.app.project.choices import Choice
from mpsviz.app.project.method_choices import MethodChoice
from mpsviz.app.project.project import Project
from mpsviz.app.project.results import Shown
from mpsviz.app.project.work import Work
from mpsviz.compat.material import pmui
from mpsviz.compat.notebook import notebook_output
from mpsviz.widgets.details import Details
from mpsviz.widgets.frame import lone_frame
from mpsviz.widgets.panes import results_column
from mpsviz.widgets.parameters import in_labels

Request = TypeVar("Request")  # All that a page's work rests on, in a form that cannot change.
Result = TypeVar("Result")  # Its full answer.

DONE, STALE = "done", "stale"


class Page(pn.viewable.Viewer, Generic[Request, Result], metaclass=ListsAttributes):
    """A view of a project. In a notebook, it has a project of its own.

    A subclass writes `request_of`, `build` and `compute`. A change of the request starts new work.
    """

    title: ClassVar[str]  # On its tab. Links and workspaces depend on it.
    question: ClassVar[str]  # That it answers.
    choices: ClassVar[tuple[Choice[Any], ...]] = ()  # That it has controls for, in the order of setting.
    reads_data: ClassVar[bool] = True
    needs_image: ClassVar[bool] = True  # If not, samples alone open it.
    needs_leader: ClassVar[bool] = False  # Whether the images must be ranked before its work can start.
    is_step: ClassVar[bool] = False  # Whether it is a numbered step of the work.
    can_pin: ClassVar[bool] = False
    shares_result: ClassVar[bool] = False  # Whether other pages make it too, so the project may have a newer.
    arrives_drawn: ClassVar[bool] = False  # Whether its first plot is so quick that a visitor may wait.
    tab: ClassVar[Choice[str]]  # Which of its details is open.

    controls: pn.Column
    results: pn.Column

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "title" in vars(cls):
            cls.tab = Choice(cls.title, "tab", "", is_setting=False)

    def __init__(self, project: Project) -> None:
        """Open it alone, as in a notebook. Data that cannot be used are refused here and now."""
        if project.problem is not None:
            raise project.problem
        self.request_of(project)
        project.protects_results = False
        self._open_on(project)
        self.set_shown(True)

    @classmethod
    def on(cls, project: Project) -> Self:
        """Build it over a workbench's project. It does no work until it is shown."""
        page = cls.__new__(cls)
        page._open_on(project)
        return page

    def _open_on(self, project: Project) -> None:
        self.project = project
        super().__init__()
        self.is_shown = False
        self.go_to: Callable[[str], None] | None = None  # In a workbench, it shows the page with some title.
        self.follower = Follower(self)
        self.worker = self.follower.worker
        self.status = self.worker.status
        self.side_workers: list[Worker] = []
        self._side_tasks: list[SideTask[Any, Any]] = []
        self._pinning = Pinning(project, self.title, self.show_pin)
        self.bindings = Bindings(project, self.refuse)
        self.settings = SettingsBar(
            project, self.choices, self.reset, self.toggle_pin if self.can_pin else None
        )
        self.exports = exports_row(self.script, self.downloads)
        self.build()
        project.listen(self.refresh)

    # What a page writes.

    @classmethod
    def request_of(cls, project: Project) -> Request:
        """Gather all that the work rests on. It must be quick, and may raise `InputError`."""
        raise NotImplementedError

    def build(self) -> None:
        """Make `controls` and `results`."""
        raise NotImplementedError

    def show_choices(self) -> None:
        """Bring the controls up to date with the project, beyond what `bindings` does."""

    def compute(self, work: Work, request: Request) -> None:
        """Run the stages, `work.give` the answer, and draw through `work`. This is on the worker's thread."""
        raise NotImplementedError

    def show_kept(self, work: Work) -> None:
        """Draw what the project has kept. Its work has come to nothing, and it has nothing newer on show."""
        if (earlier := self.project.results.shown.get(self.title)) is not None:
            self.compute(work, earlier.request)

    def simulation_in(self, request: Request) -> object:
        """Give what in a request may be a `SimulationRequest`. Once Run starts that, the rest may change."""

    def to_pin(self) -> object:
        """Give what Pin keeps of the result on show."""

    def show_pin(self, content: Any) -> None:
        """Draw what `to_pin` gave, or take it away if that is None. Nothing else may be drawn yet."""

    def write_script(self, script: Script, request: Request) -> None:
        """Add the lines that make what is shown, and leave the result in the variable `result`."""
        raise mps.InputError("This page has no script.")

    def offers(self) -> list[Offer]:
        """List the numbers and grids on show, to download."""
        return []

    def reported_data(self, request: Request) -> Mapping[str, object]:
        """Give the data behind a request, by name."""
        return {}

    def reported_settings(self, request: Request) -> list[tuple[str, Settings]]:
        """Give the settings behind a request, under titles."""
        return []

    def notes(self) -> list[str]:
        """Say what another page has chosen, where this page's results could otherwise mislead."""
        return []

    def in_page_words(self, message: str) -> str:
        """Name the page's own controls where a message mentions a parameter."""
        methods = [choice.get(self.project) for choice in self.choices if isinstance(choice, MethodChoice)]
        return in_labels(message, type(methods[0])) if methods else str(message)

    def reset(self) -> None:
        """Go back to the usual settings."""
        for choice in self.choices:
            if choice.is_reset:
                choice.reset(self.project)

    def held(self) -> object:
        """Give whatever large things it holds beside the project's, to count toward the visitor's memory."""

    @classmethod
    def is_offered(cls, project: Project) -> bool:
        """Whether it has a tab."""
        return True

    @classmethod
    def check_ready(cls, project: Project) -> None:
        """Raise if the data do not let it open."""
        data = project.data
        if cls.reads_data and project.problem is not None:
            raise mps.InputError(message_of(project.problem) + " Mend that on Data.")
        if cls.reads_data and not data.images and (cls.needs_image or data.site.samples is None):
            raise mps.InputError(NO_IMAGE_YET)

    @classmethod
    def standing(cls, project: Project) -> str:
        """Give DONE or STALE if it has a result, built or not, for its tab to show."""
        shown = project.results.shown.get(cls.title)
        if shown is None:
            return ""
        return DONE if shown.key == cls.request_key(project) else STALE

    @classmethod
    def home_of_key(cls, key: str) -> str:
        """Name the page whose choice a link's key is, if the key does not say."""
        return cls.title

    @classmethod
    def linked_choices(cls) -> list[Choice[Any]]:
        shared = SETUP if cls.reads_data else ()
        return list(dict.fromkeys([*shared, *cls.choices, cls.tab]))

    # What a page builds with.

    def details(self, parts: Mapping[str, Viewable]) -> Details:
        """Make the page's tabs of details. The open one is a choice like any other."""
        details = Details(parts, on_choice=partial(self.tab.set, self.project))
        self.bindings.follow(lambda: details.choose(self.tab.get(self.project)))
        return details

    def side_task(self, task: SideTask[Any, Any]) -> None:
        """Have a task follow the project, and end with the page."""
        self.side_workers.append(task.worker)
        self._side_tasks.append(task)
        self.bindings.follow(task.refresh)

    def laid_out(self, verdict: Viewable, *views: Viewable) -> pn.Column:
        """Put the results under any notices, the page's answer and its status."""
        return results_column(self.status.notices, verdict, self.status.strip(), *views)

    def refuse(self, error: Exception) -> None:
        """Show why a control's value, or the work, was refused."""
        self.worker.refuse(error, "" if self.shown is None else " The last good result stays on show.")

    # What a user's program calls.

    @property
    def result(self) -> Result:
        """The full result for the current settings. It waits for it, and raises if they are bad."""
        return cast(Result, self.follower.awaited_answer())

    def script(self) -> str:
        """Python that makes what the page shows. It leaves the page's result in the variable `result`."""
        script = Script()
        with self.project.lock:
            self.write_script(script, self._request_on_show(is_awaited=self.worker.is_busy))
        return script.source()

    def report(self) -> str:
        """What the page shows, with its settings, as HTML that needs no server and no network."""
        report = Report(self.question)
        with self.project.lock:
            request = self._request_on_show()
            draw_page = frozen_page(self.results)
            data = self.reported_data(request)
            settings = self.reported_settings(request)
            files = self.project.given.files if self.shown is None else self.shown.files
        report.pieces.append(draw_page(report))
        report.add_data(data, files)
        for title, values in settings:
            report.add_settings(title, values)
        return report.html()

    def __panel__(self) -> Viewable:
        return pmui.Paper(lone_frame(self.controls, self.results), elevation=0, sizing_mode="stretch_width")

    def _repr_mimebundle_(self, include: object = None, exclude: object = None) -> object:
        return notebook_output(self.__panel__, self.project.lock) if in_notebook() else None

    # How it follows the project.

    @property
    def shown(self) -> Shown | None:
        """What the result on show was made from."""
        return self.follower.shown

    @property
    def is_stale(self) -> bool:
        """Whether the result on show is of other data or settings than the present ones."""
        return self.follower.is_stale

    def set_shown(self, is_shown: bool) -> None:
        """Learn whether it is the page on show. A hidden page finishes its work, but starts none."""
        with self.project.lock:
            is_arriving = is_shown and not self.is_shown
            self.is_shown = is_shown
            if is_arriving:
                self.refresh()

    def refresh(self) -> None:
        """Follow a change of the project."""
        with self.project.lock:
            if not self.is_shown:
                self.follower.cancel_outdated()
                for task in self._side_tasks:
                    task.cancel_outdated()
                return
            self.bindings.refresh()
            with suppress(mps.InputError):  # The work says what is wrong with the data.
                self.show_choices()
            self._pinning.refresh()
            self.settings.refresh(self._pinning.values, is_step=self.shown is not None)
            self.follower.refresh()

    def run(self) -> None:
        """Do what the Run button does."""
        self.follower.start(is_confirmed=True)

    def toggle_pin(self) -> None:
        """Do what the Pin button does: keep the result on show beside later ones, or let it go."""
        with self.project.lock:
            shown = self.shown
            if shown is not None and not self.is_stale:
                # A setting that the result does not rest on may have moved since it was drawn.
                shown = shown._replace(values=self.settings.values())
            self.bindings.attempt(self._pinning.toggle, shown, self.to_pin)

    def wait(self) -> None:
        """Return once all its work is done."""
        while any(worker.background.is_working for worker in (self.worker, *self.side_workers)):
            for worker in self.worker, *self.side_workers:
                worker.background.wait()

    def close(self) -> None:
        """Stop all work."""
        self.is_shown = False
        for worker in self.worker, *self.side_workers:
            worker.cancel()

    def downloads(self) -> list[Offer]:
        """List all that the Download menu offers."""

        def write_report(stream: BinaryIO, _: str) -> None:
            stream.write(self.report().encode(errors="replace"))

        if self.shown is None:
            return self.offers()
        return [*self.offers(), Offer("A report of this page", "report", {"HTML": ".html"}, write_report)]

    @classmethod
    def checked_request(cls, project: Project) -> Request:
        """Give the present request, unless the data cannot be used."""
        if cls.reads_data and project.problem is not None:
            raise project.problem.with_traceback(None)
        return cls.request_of(project)

    @classmethod
    def request_key(cls, project: Project) -> Hashable:
        """Give the key of the present request, or of the reason why there is none."""
        try:
            return content_key(cls.checked_request(project))
        except mps.InputError as error:
            return "refused", str(error)

    def _request_on_show(self, is_awaited: bool = False) -> Request:
        if self.shown is None or self.shown.request is None or is_awaited:
            return self.checked_request(self.project)
        return cast(Request, self.shown.request)
