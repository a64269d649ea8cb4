"""A sweep that is made a few runs at a time, so that a front end can keep them and draw as they end."""

from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from contextlib import closing
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from mpsengine.core.method import Method, Settings, Snapshot
from mpsengine.data.grid import Grid
from mpsengine.runtime.executors import Executor
from mpsengine.runtime.threads import Progress
from mpsengine.simulation.simulator import Simulator
from mpsengine.sweeps.design import (
    SAMPLE_COUNT,
    Answering,
    SweepDesign,
    check_method,
    listed_values,
    make_design,
    unmet_needs,
)
from mpsengine.sweeps.notation import column_title, parse_values, values_text
from mpsengine.sweeps.runs import Outcome
from mpsengine.sweeps.scheduling import outcomes_as_finished
from mpsengine.sweeps.screening import SEED
from mpsengine.sweeps.summary import Cube
from mpsengine.sweeps.table import csv_text, table_of, warnings_of
from mpsengine.sweeps.tradeoffs import Tradeoffs
from mpsengine.sweeps.tuning.tune import RECOMMENDED
from mpsengine.validation.comparison.compare import MOST_SCORED_EVENTS
from mpsengine.validation.patterns.validation import Validation

__all__ = [
    "RECOMMENDED",
    "SAMPLE_COUNT",
    "SEED",
    "Cube",
    "Outcome",
    "PlannedRuns",
    "Tradeoffs",
    "check_method",
    "column_title",
    "csv_text",
    "listed_values",
    "needed_settings",
    "parse_values",
    "scorer_of",
    "values_text",
]

STEPS_A_RUN = 1000  # `outcomes_as_finished` reports in thousandths of a run.
REFERENCE = -1  # The number of the reference run. The sweep's own count from 0.


def needed_settings(method: Snapshot[Method], varied: Collection[str]) -> Settings:
    """Give the settings without which some of these parameters would have no effect."""
    return {need.setting: need.value for need in unmet_needs(method, varied)}


def scorer_of(kind: type[Method]) -> Validation | None:
    """Give what scores a simulator's realizations."""
    return Validation(max_events=MOST_SCORED_EVENTS) if issubclass(kind, Simulator) else None


class SweepSoFar(NamedTuple):
    """What the finished runs of a sweep have found."""

    table: pd.DataFrame
    done: int  # without the reference run
    previews: dict[tuple[int, ...], Grid]  # by the setting's place in each list of values
    reference: Outcome | None
    warnings: list[str]


class PlannedRuns(NamedTuple):
    """The numbered runs of a sweep, and perhaps one more that they are measured against."""

    sweep: SweepDesign
    reference: SweepDesign | None = None

    @classmethod
    def of(
        cls,
        method: Snapshot[Method],
        values: Mapping[str, Iterable[object]],
        arguments: Mapping[str, object],
        repeats: int,
        timed: bool,
        answer: Answering | None = None,
    ) -> "PlannedRuns":
        """Check a sweep, as `sweep` would. The `arguments` are those of the method's `run`."""
        design = make_design(method.build(), values, (), arguments, repeats, scorer_of(method.kind), timed)
        return cls(replace(design, answer=answer))

    def with_reference(self, method: Snapshot[Method], arguments: Mapping[str, object]) -> "PlannedRuns":
        return self._replace(reference=make_design(method.build(), {}, (), arguments))

    @property
    def total(self) -> int:
        """The number of runs, without the reference run."""
        return len(self.sweep.runs)

    def keys_by_number(self, reference_key: Hashable) -> dict[int, Hashable]:
        """Key each run by its setting and seed, so that a sweep over other values can find it again."""
        keys: dict[int, Hashable] = {
            number: (frozenset(self.sweep.swept(run).items()), run.seed)
            for number, run in enumerate(self.sweep.runs)
        }
        if self.reference is not None:
            keys[REFERENCE] = reference_key
        return keys

    def make(
        self,
        numbers: list[int],
        executor: Executor | None,
        progress: Progress,
        publish: Callable[[list[Outcome]], None],
    ) -> list[Outcome]:
        """Make some runs. With each report of progress, publish those that have ended since the last."""
        outcomes: list[Outcome] = []
        published_count = 0
        swept_numbers = [number for number in numbers if number != REFERENCE]
        reference_steps = STEPS_A_RUN if REFERENCE in numbers else 0
        earlier_steps = STEPS_A_RUN * (self.total - len(swept_numbers))
        all_steps = STEPS_A_RUN * self.total + reference_steps

        def report(steps: int) -> None:
            nonlocal published_count
            publish(outcomes[published_count:])
            published_count = len(outcomes)
            progress(steps, all_steps)

        if self.reference is not None and REFERENCE in numbers:
            (outcome,) = outcomes_as_finished(
                self.reference, [0], executor, lambda steps, _: report(earlier_steps + steps)
            )
            outcomes.append(outcome._replace(number=REFERENCE))
        arriving = outcomes_as_finished(
            self.sweep,
            swept_numbers,
            executor,
            lambda steps, _: report(reference_steps + steps),
            previews=True,
        )
        with closing(arriving):
            for outcome in arriving:
                outcomes.append(outcome)
        return outcomes

    def refusal(self, finished: Mapping[int, Outcome]) -> str:
        """Say why the first run was refused, if all were. `finished` has every run, by its number."""
        problems = [finished[number].problem for number in range(self.total)]
        return problems[0] if all(problems) else ""

    def so_far(self, finished: Mapping[int, Outcome]) -> SweepSoFar:
        """Sum up the runs that have ended, which come by their numbers."""
        # A run may have had another number in the sweep that made it.
        outcomes = [
            outcome._replace(number=number) for number, outcome in finished.items() if number != REFERENCE
        ]
        previews = {
            self.sweep.runs[outcome.number].places: outcome.preview
            for outcome in outcomes
            if outcome.preview is not None
        }
        return SweepSoFar(
            table=table_of(self.sweep, outcomes),
            done=len(outcomes),
            previews=previews,
            reference=finished.get(REFERENCE),
            warnings=warnings_of(outcomes),
        )
