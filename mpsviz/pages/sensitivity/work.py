"""The Sensitivity page's runs. They are kept, so Run resumes and a wider range makes only the new ones."""

import time
from collections.abc import Callable
from contextlib import closing
from typing import NamedTuple

import pandas as pd

from mpsengine import Grid, InputError
from mpsengine.core.errors import collected_warnings
from mpsengine.runtime.executors import Executor
from mpsengine.runtime.threads import Progress
from mpsengine.sweeps.design import Design
from mpsengine.sweeps.runs import Outcome
from mpsengine.sweeps.scheduling import finishing
from mpsengine.sweeps.table import table_of, warnings_of
from mpsviz.pages.sensitivity.plans import SweepPlan

SECONDS_BETWEEN_DRAWINGS = 0.8
MOST_RUNS = 10_000


class Findings(NamedTuple):
    """A sweep so far."""

    plan: SweepPlan
    table: pd.DataFrame
    done: int
    total: int
    previews: dict[tuple[int, ...], Grid]
    reference: tuple[SweepPlan, Outcome] | None
    warnings: list[str]


class SweepRuns:
    """Those of one `SweepPlan.basis`."""

    def __init__(self, plan: SweepPlan) -> None:
        self.plan = plan  # It keeps alive the arrays that its basis knows by id.
        self._kept: dict[object, Outcome] = {}
        self._reference: tuple[SweepPlan, Outcome] | None = None
        self._latest: tuple[SweepPlan, Design, list[str]] | None = None

    def make(
        self, plan: SweepPlan, executor: Executor | None, progress: Progress, draw: Callable[[Findings], None]
    ) -> Findings:
        due, drawn = time.monotonic() + SECONDS_BETWEEN_DRAWINGS, (len(self._kept), 0)

        def report(done: int, total: int) -> None:
            nonlocal due, drawn
            if (state := (len(self._kept), len(warnings))) != drawn and time.monotonic() > due:
                start, drawn = time.monotonic(), state
                draw(self._findings(plan, design, warnings))
                due = time.monotonic() + max(SECONDS_BETWEEN_DRAWINGS, 4 * (time.monotonic() - start))
            progress(done, total)

        with collected_warnings() as warnings:
            design = plan.design(lambda *_: progress(0, 1))
            if len(design.runs) > MOST_RUNS:
                raise InputError(
                    f"That makes {len(design.runs):,} runs, and a page takes {MOST_RUNS:,}. "
                    "Give fewer values, or use Copy as Python."
                )
            self._latest = plan, design, warnings
            keys = _keys(design)
            missing = [number for number, key in enumerate(keys) if key not in self._kept]
            extra = plan.reference() if self._reference is None else None
            ahead, whole = 1000 * (extra is not None), 1000 * (len(keys) + (extra is not None))
            if extra is not None:
                start = 1000 * (len(keys) - len(missing))
                (outcome,) = finishing(extra, [0], executor, lambda done, _: progress(start + done, whole))
                self._reference = plan, outcome
            arriving = finishing(design, missing, executor, lambda done, _: report(ahead + done, whole), True)
            with closing(arriving):
                for outcome in arriving:
                    self._kept[keys[outcome.number]] = outcome
        if all(self._kept[key].problem for key in keys):
            raise InputError(self._kept[keys[0]].problem)
        return self._findings(plan, design, warnings)

    def so_far(self, plan: SweepPlan) -> Findings | None:
        return self._findings(*self._latest) if self._latest and self._latest[0] is plan else None

    def _findings(self, plan: SweepPlan, design: Design, warnings: list[str]) -> Findings:
        kept = self._kept.copy()
        outcomes = [kept[key]._replace(number=at) for at, key in enumerate(_keys(design)) if key in kept]
        previews = {design.runs[each.number].places: each.preview for each in outcomes if each.preview}
        table, said = table_of(design, outcomes), [*warnings, *warnings_of(outcomes)]
        return Findings(plan, table, len(outcomes), len(design.runs), previews, self._reference, said)


def _keys(design: Design) -> list[object]:
    return [(frozenset(design.swept(run).items()), run.seed) for run in design.runs]
