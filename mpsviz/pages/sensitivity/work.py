"""A sweep's runs. The project keeps each as it ends, so Run resumes and a wider range makes only new ones."""

import time
from collections.abc import Callable, Hashable
from contextlib import suppress
from typing import NamedTuple

import pandas as pd

import mpsengine as mps
from mpsengine.frontend.methods import Method
from mpsengine.frontend.provenance import content_key
from mpsengine.frontend.sweeping import Outcome, PlannedRuns
from mpsviz.app.model.simulation import SIMULATION_CHOICES, SimulationRequest, best_ensemble
from mpsviz.app.project.results import Pace, Stage
from mpsviz.app.project.work import AwaitsRun, Manner, Work
from mpsviz.pages.sensitivity.choices import ORE_MEASURED, PARAMETERS, REPEATS, TIMED
from mpsviz.pages.sensitivity.methods import SWEPT, count_choice, owner_of
from mpsviz.pages.sensitivity.plans import ESTIMATE_EVENTS, RunBasis, SweepPlan, rests_on_simulated_image

SECONDS_BETWEEN_DRAWINGS = 0.8
PAUSE_PER_DRAWING = 4  # After a drawing, the sweep runs at least this many times as long as that took.
MOST_RUNS = 10_000
THE_REST = "The rest"


class Findings(NamedTuple):
    """A sweep so far."""

    plan: SweepPlan
    table: pd.DataFrame
    done: int
    total: int
    previews: dict[tuple[int, ...], mps.Grid]  # by the setting's place in each list of values
    reference: Outcome | None
    warnings: list[str]


def _planned_runs(pace: Pace, plan: SweepPlan) -> PlannedRuns:
    data, method, _, timed, ore = plan.basis
    runs = PlannedRuns.of(method, plan.parameters, data.run_arguments(method), plan.repeats, timed, ore)
    if runs.total > MOST_RUNS:
        raise mps.InputError(
            f"That makes {runs.total:,} runs, and a page takes {MOST_RUNS:,}. "
            "Give fewer values, or use Copy as Python."
        )
    if not plan.has_reference:
        return runs
    return runs.with_reference(plan.method, plan.data.run_arguments(plan.method))


def _new_runs(pace: Pace, planned: PlannedRuns, numbers: list[int]) -> list[Outcome]:
    return planned.make(numbers, pace.executor, pace.progress, pace.publish)


def _no_runs_yet(pace: Pace, basis: RunBasis) -> dict[Hashable, Outcome]:
    return {}


def _no_findings_yet(pace: Pace) -> Findings | None:
    return None


# One sweep may have three plans: an estimate, a quick pass, and a timed one.
PLANNED_RUNS = Stage(_planned_runs, kept=3)
NEW_RUNS = Stage(_new_runs)
# Every run of a basis that has ended, by its setting and seed. `SweepRuns` adds to it.
FINISHED_RUNS = Stage(_no_runs_yet, kept=6)
# What the page last drew, to show after a reload if its work cannot go on.
LAST_FINDINGS = Stage(_no_findings_yet)


class SweepRuns:
    """The runs of one plan: those that the project has, and the making of the rest."""

    def __init__(self, work: Work, plan: SweepPlan) -> None:
        self.plan = plan
        self._work = work
        manner = Manner(kept_until=_choices_behind(plan.method.kind))
        self._finished = work.run_as(manner, FINISHED_RUNS, plan.basis)
        self._planned = work.run(PLANNED_RUNS, plan)
        reference_key = content_key((plan.method, plan.data.sample_count))
        self._keys = self._planned.keys_by_number(reference_key)

    @property
    def missing(self) -> list[int]:
        return [number for number, key in self._keys.items() if key not in self._finished]

    def finish(self, activity: str, draw: Callable[[], object] = lambda: None) -> None:
        """Make the missing runs, and `draw` now and then. If they would take long, it awaits Run."""
        work, missing = self._work, self.missing
        next_drawing = time.monotonic() + SECONDS_BETWEEN_DRAWINGS
        drawn = self._finished

        def keep_and_draw(outcomes: list[Outcome]) -> None:
            nonlocal next_drawing, drawn
            self._keep(outcomes)
            start = time.monotonic()
            if self._finished is not drawn and start > next_drawing:
                drawn = self._finished
                draw()
                end = time.monotonic()
                next_drawing = end + max(SECONDS_BETWEEN_DRAWINGS, PAUSE_PER_DRAWING * (end - start))

        if missing:
            if not work.question:  # Run must stay on offer.
                work.show(work.reporter.working, activity)
            manner = Manner(activity, subject=THE_REST, publish=keep_and_draw)
            self._keep(work.run_as(manner, NEW_RUNS, self._planned, missing))  # It may be another visitor's.
        if refusal := self._planned.refusal(self._finished_by_number()):
            raise mps.InputError(refusal)

    def findings(self) -> Findings:
        so_far = self._planned.so_far(self._finished_by_number())
        return Findings(self.plan, total=self._planned.total, **so_far._asdict())

    def _finished_by_number(self) -> dict[int, Outcome]:
        finished = self._finished
        return {number: finished[key] for number, key in self._keys.items() if key in finished}

    def _keep(self, outcomes: list[Outcome]) -> None:
        if not outcomes:
            return
        finished = {**self._finished, **{self._keys[outcome.number]: outcome for outcome in outcomes}}
        self._work.keep_part(FINISHED_RUNS, finished, (self.plan.basis,), warnings=())
        self._finished = finished


class Sweeping:
    """One attempt at a sweep. `draw` gets its findings as they grow, on the worker's thread."""

    def __init__(self, work: Work, draw: Callable[[Findings], None]) -> None:
        self.work = work
        self._draw = draw
        self._followed: SweepRuns | None = None  # The runs that the plots show.
        self._warnings_of_runs: list[str] = []

    def run(self, plan: SweepPlan, has_plots: bool) -> None:
        work = self.work
        if isinstance(plan.data.realizations, SimulationRequest):
            ensemble = best_ensemble(work, plan.data.realizations)
            plan = plan._replace(data=plan.data._replace(realizations=ensemble))
        runs = SweepRuns(work, plan)
        # Runs that share their scans fill the plots many times sooner. Only the times must then wait.
        untimed = plan.untimed() if runs.missing else None
        self._followed = first_runs = runs if untimed is None else SweepRuns(work, untimed)
        if first_runs.missing and not has_plots:
            self._draw_so_far()
        try:
            first_runs.finish("Sweeping…", self._draw_so_far)
        except AwaitsRun as waiting:
            self._await_run(plan, str(waiting))
            return
        if first_runs is not runs:
            self._draw_so_far()
            try:
                runs.finish("Timing each run alone…")
            except AwaitsRun as waiting:
                work.ask(str(waiting).replace(THE_REST, "Timing each run alone"))
                return
        self._followed = runs
        findings = self._with_warnings_noted(runs.findings())
        if not work.question:  # If there is one, the realizations are not yet those that were asked for.
            work.give(findings.table.copy())
        self._draw(findings)
        work.last_words = f"All {findings.total:,} runs are done."

    def so_far(self) -> Findings | None:
        """Give the findings that the plots should show, once the runs are known."""
        return None if self._followed is None else self._with_warnings_noted(self._followed.findings())

    def _draw_so_far(self) -> bool:
        """Draw the finished runs, and say whether there were any."""
        findings = self.so_far()
        if findings is None or not findings.done:
            return False
        self._draw(findings)
        return True

    def _await_run(self, plan: SweepPlan, forecast: str) -> None:
        """Show an estimate, or else the finished runs, and ask. `forecast` is a sentence about THE_REST."""
        if (estimate := self._estimate(plan)) is not None:
            self._draw(self._with_warnings_noted(estimate))
            whole = forecast.replace(THE_REST, "The whole sweep")
            self.work.ask(f"These plots are estimates, from {ESTIMATE_EVENTS} events. {whole}")
        elif self._draw_so_far():
            self.work.ask(forecast)
        else:
            whole = forecast.replace(THE_REST, "This sweep")
            raise AwaitsRun(f"{whole} Press Run, or try fewer values or repeats.")

    def _estimate(self, plan: SweepPlan) -> Findings | None:
        if (rough_plan := plan.estimate()) is not None:
            with suppress(AwaitsRun):
                runs = SweepRuns(self.work, rough_plan)
                runs.finish("Estimating…")
                return runs.findings()
        return None

    def _with_warnings_noted(self, findings: Findings) -> Findings:
        """These warnings count the runs so far, so they replace those of earlier findings."""
        work = self.work
        lasting = [warning for warning in work.warnings if warning not in self._warnings_of_runs]
        self._warnings_of_runs = [warning for warning in findings.warnings if warning not in lasting]
        work.warnings = lasting + self._warnings_of_runs
        return findings


def _choices_behind(kind: type[Method]) -> list[object]:
    """List the choices by which a user asks for another sweep of a method."""
    choices: list[object] = [
        SWEPT,
        PARAMETERS,
        REPEATS,
        TIMED,
        ORE_MEASURED,
        count_choice(kind),
        owner_of(kind),
    ]
    return [*choices, *SIMULATION_CHOICES] if rests_on_simulated_image(kind) else choices
