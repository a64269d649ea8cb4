"""What every page does: follow its settings in the background, hold a result, and show itself."""

import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache, partial
from typing import BinaryIO, ClassVar, Generic, TypeVar, cast

import panel as pn
import param
from panel.viewable import Viewable
from param.parameterized import ParameterizedMetaclass

from mpsengine import InputError
from mpsengine.core.display.progress import in_notebook, progress_bar
from mpsengine.core.docstrings import with_parameters
from mpsengine.core.errors import message_of
from mpsengine.core.method import Method, Settings, Snapshot, declarations, own_first
from mpsengine.core.parameters import Value
from mpsengine.runtime.executors import Executor, check_executor
from mpsengine.simulation.published import title_of
from mpsviz.app.export.reports import Report
from mpsviz.app.export.scripts import Script
from mpsviz.app.jobs.background import Background, Cancelled, Job
from mpsviz.app.jobs.locks import state_lock
from mpsviz.arguments import Arguments
from mpsviz.compat.material import pmui
from mpsviz.compat.notebook import notebook_output
from mpsviz.compat.panel_speed import gather_changes
from mpsviz.pages.history import History, Values, differences, pinned_words, usual_values, values_of
from mpsviz.pages.reporting import frozen_page
from mpsviz.plots.drawing import DRAWING
from mpsviz.widgets.actions import Actions
from mpsviz.widgets.copy_script import CopyScript
from mpsviz.widgets.downloads import Downloads, Offer
from mpsviz.widgets.frame import lone_frame
from mpsviz.widgets.methods import MethodWidgets
from mpsviz.widgets.panes import results_column
from mpsviz.widgets.parameters import described, in_labels
from mpsviz.widgets.status import Status
from mpsviz.widgets.step_notes import StepNote

# These have a message for the user. Anything else is a fault.
EXPECTED = (InputError, ConnectionError)
EARLIER_PLOTS = " The plots are from earlier settings."

Kind = TypeVar("Kind", bound=Method)  # A page's method.
Inputs = TypeVar("Inputs")  # Its data, once they are checked.
Result = TypeVar("Result")  # Its full answer.
Shown = TypeVar("Shown")  # What it keeps of the answer on show, which may be partial.


def holding_method(kind: type[Kind], doc: str, constant: bool = False) -> Kind:
    """Declare a page's method. Its class is checked, and the constructor always gives one."""
    return cast(Kind, param.ClassSelector(class_=kind, doc=doc, constant=constant))


@dataclass
class Request(Generic[Kind, Inputs, Result]):
    """A snapshot of a page's inputs and settings, and its answer once there is one."""

    inputs: Inputs
    sample_count: int
    method: Snapshot[Kind]
    confirmed: bool
    is_held_back: bool  # Whether it waits for Run, since it would replace results that the user may want.
    files: tuple[str, ...]  # That the page's data came from, if it was told.
    values: Values  # Of all its controls.
    answer: Result | None = None
    error: Exception | None = None
    settled: threading.Event = field(default_factory=threading.Event)

    @property
    def is_unanswered(self) -> bool:
        """Whether it failed, was stopped, or waits for Run."""
        return self.answer is None and self.settled.is_set()


class _Documented(ParameterizedMetaclass):
    """Lists a page's parameters as numpydoc's attributes, in place of the table that param appends."""

    def __init__(cls, name: str, bases: tuple[type, ...], namespace: dict[str, Value]) -> None:
        super().__init__(name, bases, namespace)
        cls.__doc__ = with_parameters(namespace.get("__doc__"), own_first(cls), "Attributes")  # type: ignore[arg-type]


class Explorer(pn.viewable.Viewer, Generic[Kind, Inputs, Result, Shown], metaclass=_Documented):
    """A subclass declares `method`, builds `_controls` and `_results`, and computes."""

    method: Kind
    sample_count: int = 0
    _question: ClassVar[str]  # That the page answers.
    _drawn_request: Request[Kind, Inputs, Result] | None = None
    _inputs: Inputs
    _controls: pn.Column
    _results: pn.Column
    _request: Request[Kind, Inputs, Result]
    _can_pin: ClassVar[bool] = False
    _undone: ClassVar[tuple[str, ...]] = ()  # The page's own parameters that Undo covers.
    _widgets: dict[str, Viewable]
    _holds_back = False
    _file_names: tuple[str, ...] = ()

    def __init__(self, method: Kind, executor: Executor | None = None, **values: object) -> None:
        check_executor(executor)
        super().__init__(method=method, **values)
        self._executor, self._state = executor, state_lock()
        self._input_error: InputError | None = None
        self._held: Shown | None = None
        self._watchers: list[param.parameterized.Watcher] = []
        self._background = Background()
        self._status = Status(on_run=lambda: self._start(confirmed=True), on_stop=self._stop)
        self._copy = CopyScript(self.script, label="Copy as Python", filename="mpsviz_page.py")
        self._download = Downloads(lambda: [*self._offers(), *self._report_offers()])
        self._exports = pn.Row(self._download, self._copy, sizing_mode="stretch_width", margin=0)
        self._download.margin, self._copy.margin = (4, 3, 4, 10), (4, 10, 4, 3)
        self._history, self._step_note = History(), StepNote()
        self._last_step: tuple[Values, object] = {}, None
        self._pinned_values: Values | None = None
        pinning = {"Pin": self._toggle_pin} if self._can_pin else {}
        self._actions = Actions(pinning | {"Undo": self._undo, "Reset": self._reset_settings})
        self._opening = Snapshot.of(method)
        self._panel_of = cache(partial(MethodWidgets, on_error=self._refuse))

    @property
    def _drawn(self) -> Shown | None:
        """What is on show. Only the newest request ever draws, so it is that one's."""
        return self._held

    @_drawn.setter
    def _drawn(self, value: Shown | None) -> None:
        self._held, self._drawn_request = value, self._request
        self._status.mark_stale(self._request.is_held_back)
        self._note_drawing()

    def _note_drawing(self) -> None:
        """Learn that another result is on show."""

    @property
    def _shown_request(self) -> Request[Kind, Inputs, Result]:
        """The one behind what is on show, or the newest if nothing is."""
        return self._drawn_request or self._request

    @property
    def _sound_request(self) -> Request[Kind, Inputs, Result]:
        """The newest, unless it failed or is held back. Then it is the one on show."""
        return self._shown_request if self._request.error or self._request.is_held_back else self._request

    def _laid_out(self, verdict: Viewable, *views: Viewable) -> pn.Column:
        """The results, under any notices, the page's answer and its status."""
        return results_column(self._status.notices, verdict, self._status.strip(), *views)

    def _follow(self, method: Method) -> MethodWidgets:
        """Give a method's widgets, and work again whenever one of its parameters changes."""
        self._widgets = self._panel_of(method).by_name
        self._watch([method], self._start)
        return self._panel_of(method)

    def _watch(self, methods: Iterable[Method], on_change: Callable[[], None]) -> None:
        """These methods' parameters, in place of any earlier ones'."""
        for watcher in self._watchers:
            watcher.inst.param.unwatch(watcher)
        self._watchers = [
            method.param.watch(lambda *_: on_change(), list(declarations(type(method)))) for method in methods
        ]

    def _present_values(self) -> Values:
        own: Values = {(self, name): getattr(self, name) for name in self._undone}
        return {**values_of(each.inst for each in self._watchers), **own}

    def _usual_values(self) -> Values:
        """What Reset goes back to."""
        return usual_values(each.inst for each in self._watchers)

    def _history_data(self) -> object:
        """An object that stands for the data, if earlier settings mean nothing with others."""
        return None

    def _undo(self) -> None:
        with self._state:
            self._history.undo()
            self._note_settings()

    def _reset_settings(self) -> None:
        with self._state:
            self._history.go_to(self._usual_values())
            self._note_settings()

    def _note_settings(self) -> None:
        present, pinned = self._present_values(), self._pinned_values
        # The settings that a page opens with, as from a link, are no steps of the user's.
        self._history.note(present, self._history_data(), is_step=self._drawn_request is not None)
        words = "" if pinned is None else pinned_words(pinned, present)
        self._actions.param.update(can_undo=bool(self._history), pinned=words)

    def _toggle_pin(self) -> None:
        with self._state, DRAWING:
            if self._drawn is not None:
                self._pinned_values = self._shown_request.values if self._pinned_values is None else None
                self._pin(self._pinned_values is not None)
                self._note_settings()

    def _pin(self, is_wanted: bool) -> None:
        """Keep the result on show beside later ones, or let it go."""

    def _explain_step(self, request: Request[Kind, Inputs, Result], outcome: object) -> None:
        """If one control has moved and the `outcome` is the same, say so under that control."""
        (before, earlier), self._last_step = self._last_step, (request.values, outcome)
        moved = [name for _, name in differences(before, request.values)]
        if outcome == earlier and len(moved) == 1 and moved[0] in self._widgets:
            self._step_note.show(
                self._controls, self._widgets[moved[0]], self._why_idle(moved[0], request.method.settings)
            )
        else:
            self._step_note.clear()

    def _why_idle(self, name: str, settings: Settings) -> str:
        return "With these data and settings, both values lead to the same choices. Try a larger step."

    @property
    def result(self) -> Result:
        """The full result for the current settings. It waits for it, and raises if they are bad."""
        with progress_bar("Waiting for the page") as bar:
            while True:
                if self._input_error is not None:
                    raise self._input_error
                request = self._request
                if not request.settled.wait(0.1) or request is not self._request:
                    if bar:
                        bar(int(1000 * self._job.done), 1000)
                elif request.error is not None:
                    raise request.error
                elif request.answer is not None:
                    return request.answer
                else:
                    self._start(confirmed=True)  # It was stopped, or was waiting for Run.

    def script(self) -> str:
        """Python that makes what the page shows. It leaves the page's result in the variable `result`."""
        script = Script()
        with self._state:
            self._write(script)
        return script.source()

    def report(self) -> str:
        """What the page shows, with its settings, as HTML that needs no server and no network."""
        report = Report(self._question)
        with self._state:
            request = self._shown_request
            page, settings = frozen_page(self._results), self._reported_settings()
            data = self._reported_data(request)
        report.pieces.append(page(report))
        report.add_data(data, request.files)
        for title, values in settings:
            report.add_settings(title, values)
        return report.html()

    def _reported_data(self, request: Request[Kind, Inputs, Result]) -> Arguments:
        """Give the data behind a request, by name."""
        return {}

    def _reported_settings(self) -> list[tuple[str, Settings]]:
        """Those of the result on show, which are not the present ones if it failed or waits for Run."""
        request = self._shown_request
        own = {"number of samples": request.sample_count} if isinstance(self, SamplingExplorer) else {}
        return [(f"Settings of {title_of(request.method)}", request.method.settings | own)]

    def _report_offers(self) -> list[Offer]:
        def write(stream: BinaryIO, _: str) -> None:
            stream.write(self.report().encode(errors="replace"))

        offer = Offer("A report of this page", "report", {"HTML": ".html"}, write)
        return [] if self._drawn is None else [offer]

    def __panel__(self) -> Viewable:
        return pmui.Paper(lone_frame(self._controls, self._results), elevation=0, sizing_mode="stretch_width")

    def _repr_mimebundle_(self, include: object = None, exclude: object = None) -> object:
        if not in_notebook():
            return None
        return notebook_output(self.__panel__, self._state)

    def _compute(self, request: Request[Kind, Inputs, Result], job: Job) -> None:
        """On the worker thread: set `request.answer`, and draw through `job`."""
        raise NotImplementedError

    def _hold_back(self, request: Request[Kind, Inputs, Result], job: Job) -> None:
        job.show(self._status.idle, "Press Run, or change a setting, to use the new data.", True)

    def _write(self, script: Script) -> None:
        """Add the lines that make what is shown, and leave the result in the variable `result`."""
        raise NotImplementedError

    def _offers(self) -> list[Offer]:
        """The numbers and grids on show, to download."""
        raise NotImplementedError

    def _close(self) -> None:
        self._background.cancel()

    def _is_cold(self) -> bool:
        """Whether the next job may have to compile."""
        return False

    def _refuse(self, error: Exception) -> None:
        kept = " The last good result stays on show." if self._drawn else ""
        self._status.report(in_labels(message_of(error), type(self.method)) + kept)

    def _stop(self) -> None:
        self._background.cancel()
        self._status.idle("Stopped. Some plots may be partial, or from earlier settings.", can_run=True)

    def _start(self, confirmed: bool = False) -> None:
        with self._state:
            if self._input_error is not None:
                self._background.cancel()
                self._fail(self._input_error)
                return
            asked = self._inputs, self.sample_count, Snapshot.of(self.method)
            self._request = Request(
                *asked, confirmed, self._holds_back, self._file_names, self._present_values()
            )
            gather_changes(self._controls.objects, busy=True)
            if self._is_cold():
                self._status.preparing()
            elif confirmed:  # Run goes at once, or a second press would start the work again.
                self._status.working("Starting…")
            self._job = self._background.start(partial(self._work, self._request))
            self._note_settings()

    def _work(self, request: Request[Kind, Inputs, Result], job: Job) -> None:
        try:
            job.checkpoint()
            (self._hold_back if request.is_held_back else self._compute)(request, job)
        except Cancelled:
            raise
        except Exception as error:
            request.error = error
            job.show(self._fail, error)
            if not isinstance(error, EXPECTED):
                raise
        finally:
            request.settled.set()

    @contextmanager
    def _checking(self) -> Iterator[None]:
        """Keep an error in the inputs, for the next start to report."""
        try:
            yield
            self._input_error = None
        except InputError as error:
            self._input_error = error

    def _fail(self, error: Exception) -> None:
        is_fault = not isinstance(error, EXPECTED)
        self._refuse(RuntimeError(f"Something went wrong: {error!r}.") if is_fault else error)
        self._status.idle()


class SamplingExplorer(Explorer[Kind, Inputs, Result, Shown]):
    """A page that can use a random part of its samples. A subclass declares `sample_count`."""

    def __init__(self, method: Kind, executor: Executor | None, **values: object) -> None:
        super().__init__(method, executor, **values)
        start, count = self.param.sample_count.bounds[0], self.sample_count
        words = described(self.param.sample_count)
        self._count = pmui.IntSlider(start=start, end=max(count, 2), value=count, **words)
        self._count.param.watch(lambda event: setattr(self, "sample_count", event.new), "value")

    def _limit_sample_count(self, total: int, use_all: bool) -> None:
        with param.discard_events(self):
            self.sample_count = total if use_all else min(self.sample_count, total)
        self._count.param.update(end=max(total, 2), value=self.sample_count)
