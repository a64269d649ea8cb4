"""One attempt at a page's work: it runs stages, hands drawings to the page, and may ask for Run."""

import threading
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from mpsengine.frontend.provenance import content_key
from mpsengine.frontend.wording import collected_warnings
from mpsviz.app.jobs import pacing
from mpsviz.app.jobs.background import Job
from mpsviz.app.project.project import Project
from mpsviz.app.project.results import AskedForRun, Inputs, Kept, Pace, Reporter, Result, Shown, Stage

HELD_BACK = "Press Run, or change a setting, to use the new data."


class AwaitsRun(Exception):
    """The work goes no further until the user presses Run. Its argument says why."""


@dataclass(frozen=True)
class Manner:
    """How a stage is run.

    Attributes
    ----------
    activity
        What the page says while it lasts, as "Tracing the curves…". Without it, the page says nothing.
    subject
        With one, work that proves long waits for Run, and the page says "SUBJECT will take about 5 minutes."
    kept_until
        For a result so costly that new data do not replace it: only Run does, or a change to one of these.
    publish
        Gets each part of the result that the stage hands over early.
    asks_once
        Once some arguments have proved long, they wait for Run with no further trial, on any page and after
        a reload. Nothing is published then, so whoever wants the early parts again must have kept them.
    """

    activity: str = ""
    subject: str = ""
    kept_until: Sequence[object] = ()
    publish: Callable[[Any], None] = lambda part: None
    asks_once: bool = False


class Work:
    """It lives on a worker thread. Only `show` and `show_result` reach the page.

    Attributes
    ----------
    answer, error, question
        How it ended: with the page's full result, with an error, or by asking for Run.
    warnings
        Those of every stage so far.
    last_words
        What the page says once the work is done.
    is_stale
        Set it if the result rests on something that is out of date.
    origin
        Set it if the result is that of another request than the work's own.
    """

    job: Job

    def __init__(self, project: Project, reporter: Reporter, is_confirmed: bool) -> None:
        self.project = project
        self.reporter = reporter
        self.is_confirmed = is_confirmed
        self.data_key = project.data.key
        self.answer: Any = None
        self.error: Exception | None = None
        self.question = ""
        self.warnings: list[str] = []
        self.last_words = ""
        self.is_stale = False
        self.origin: Shown | None = None
        self.is_settled = threading.Event()  # Whoever waits for the answer need wait no longer.
        self.on_result: Callable[[], None] = lambda: None
        self._scope = project.scope
        self._files = project.given.files
        self._edited = set(project.edited)
        self._awaited: list[tuple[Stage[..., Any], Hashable]] = []  # What it has left for Run.

    @property
    def is_overtaken(self) -> bool:
        """Whether another page has since made a result that this work has left for Run."""
        return any(self.project.results.under(stage, key) is not None for stage, key in self._awaited)

    def run(self, stage: Stage[Inputs, Result], *arguments: Inputs.args, **_: Inputs.kwargs) -> Result:
        """Give a stage's result: the project's if it has it, else another visitor's, else a new one."""
        return self.run_as(Manner(), stage, *arguments, **_)

    def run_as(
        self, manner: Manner, stage: Stage[Inputs, Result], *arguments: Inputs.args, **_: Inputs.kwargs
    ) -> Result:
        """Do as `run` does, in a certain manner. Arguments go by position."""
        key = content_key(arguments)
        kept = self.project.results.under(stage, key)
        if kept is None:
            try:
                self._hold_back(stage, manner, key)
                value, warnings = self.job.shared(
                    (self._scope, stage, arguments), partial(self._computed, manner, stage, arguments, key)
                )
            except AwaitsRun:
                self._awaited.append((stage, key))
                raise
            kept = Kept(value, arguments, key, self.data_key, warnings, self._files)
        self.keep(stage, kept)
        self.note(*kept.warnings)
        return kept.value

    def refined(
        self, seconds: float, stage: Stage[Inputs, Result], *arguments: Inputs.args, **_: Inputs.kwargs
    ) -> Result | None:
        """Scan every event, now that an estimate is on show. If that would take long, ask, and give None."""
        forecast = pacing.duration(seconds)
        key = content_key(arguments)
        if self.project.results.under(stage, key) is not None:
            return self.run(stage, *arguments, **_)
        if pacing.needs_asking(seconds) and not self.is_confirmed:
            self._awaited.append((stage, key))
            self.ask(f"Scanning every event will take about {forecast}.")
            return None
        activity = f"Scanning every event, about {forecast}…"
        self.show(self.reporter.working, activity)
        return self.run_as(Manner(activity), stage, *arguments, **_)

    def keep(self, stage: Stage[..., Result], kept: Kept[Result]) -> None:
        with self.project.lock:
            self.job.check()  # Another job may have left a newer result by now.
            self.project.results.keep(stage, kept)

    def keep_part(
        self,
        stage: Stage[..., Result],
        part: Result,
        arguments: tuple[object, ...],
        warnings: tuple[str, ...],
    ) -> None:
        """Keep an early part of a result, under a stage of its own."""
        self.keep(stage, Kept(part, arguments, content_key(arguments), self.data_key, warnings, self._files))

    def forget(self, stage: Stage[..., Any]) -> None:
        with self.project.lock:
            self.job.check()
            self.project.results.forget(stage)

    def note(self, *warnings: str) -> None:
        self.warnings += [warning for warning in dict.fromkeys(warnings) if warning not in self.warnings]

    def give(self, answer: object) -> None:
        """Hand the page's full result to whoever waits for it. The plots may follow."""
        self.answer = answer
        self.is_settled.set()

    def ask(self, question: str) -> None:
        """Offer Run. The work may go on with whatever is cheap."""
        self.question = question
        self.show(self.reporter.idle, question, True)

    def show(self, draw: Callable[..., object], *arguments: object) -> None:
        """Draw something on the page, unless this work has been replaced."""
        self.job.show(draw, *arguments)

    def show_result(self, draw: Callable[..., object], *arguments: object) -> None:
        """Draw the page's main result. From then on, the page counts as showing this work's request."""

        def draw_and_tell() -> None:
            draw(*arguments)
            self.on_result()

        self.job.show(draw_and_tell)

    def pause(self) -> None:
        """Wait a moment before work that is less urgent, in case a slider is still moving."""
        self.job.checkpoint(pacing.SETTLING_SECONDS)

    def _hold_back(self, stage: Stage[..., Any], manner: Manner, key: Hashable) -> None:
        """Raise if the stage may not even begin until the user presses Run."""
        if self.is_confirmed:
            return
        question = self.project.results.questions.get(stage)
        if question is not None and question.key == key:
            raise AwaitsRun(question.words)
        if self._would_replace_unasked(stage, manner):
            raise AwaitsRun(HELD_BACK)

    def _would_replace_unasked(self, stage: Stage[..., Any], manner: Manner) -> bool:
        """Whether nothing but new data calls for the replacing of a costly result of the user's."""
        results = self.project.results
        if not manner.kept_until or not self.project.protects_results:
            return False
        if self._edited.intersection(manner.kept_until):
            return False
        latest = results.latest(stage)
        if latest is None or latest.data_key in results.example_keys:
            return False
        return latest.data_key != self.data_key

    def _computed(
        self, manner: Manner, stage: Stage[..., Result], arguments: tuple[object, ...], key: Hashable
    ) -> tuple[Result, tuple[str, ...]]:
        def announce(share: float) -> None:
            if manner.activity and not self.question:  # Run must stay on offer.
                self.reporter.working(manner.activity, share)

        progress = pacing.reporter(self.job, announce)
        if manner.subject and not self.is_confirmed:
            progress = pacing.unless_too_long(progress)
        pace = Pace(
            progress=progress,
            executor=self.project.executor,
            job=self.job,
            reporter=self.reporter,
            is_confirmed=self.is_confirmed,
            publish=manner.publish,
        )
        try:
            with collected_warnings() as warnings:
                return stage.compute(pace, *arguments), tuple(warnings)
        except pacing.TooLong as forecast:
            words = f"{manner.subject or 'The rest'} will take about {forecast}."
            if manner.asks_once:
                self.project.results.questions[stage] = AskedForRun(key, words)
            raise AwaitsRun(words) from None
