"""The Select page's second opinions. They have a worker of their own, so sliders never wait for them."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, TypeAlias, cast

import numpy as np

import mpsengine as mps
from mpsengine.core.errors import collected_warnings
from mpsengine.core.method import settings_of
from mpsengine.core.provenance import Origin
from mpsengine.core.wording import assumptions, listed
from mpsengine.runtime.executors import Executor
from mpsengine.validation.prediction.folds import cross_validate, usual_simulator
from mpsengine.validation.resemblance.comparing import FEWEST_WINDOWS, compare
from mpsengine.validation.settings import CrossValidationSettings, ResemblanceSettings
from mpsviz.app.export.scripts import Script
from mpsviz.app.jobs import pacing
from mpsviz.app.jobs.background import Background, Job
from mpsviz.arguments import Arguments, site_of
from mpsviz.pages.explorer import EXPECTED
from mpsviz.pages.ranking_work import SelectionInputs
from mpsviz.plots.markup import notice, small
from mpsviz.plots.style import short
from mpsviz.widgets.panes import column, heading, text_pane
from mpsviz.widgets.sortable_table import Cell, SortableTable
from mpsviz.widgets.status import WARNING_COLOR, Status, verdict_html

SHORTEST_WELL_PATTERN = 4
Found: TypeAlias = mps.Differences | mps.Scores | mps.Plausibilities


class Opinion(NamedTuple):
    name: str  # as it reads in a sentence
    hint: str
    values: np.ndarray | None  # None while it is awaited
    sign: int  # 1 if lower is better

    @property
    def ranks(self) -> np.ndarray:
        assert self.values is not None
        scores = np.round(self.sign * self.values, 12)
        return np.where(np.isnan(scores), np.nan, 1 + np.sort(scores).searchsorted(scores))


class Opinions:
    def __init__(self, executor: Executor | None) -> None:
        self.background, self._executor = Background(), executor
        self._key: object = None
        self._given: Arguments = {}
        self._inputs: SelectionInputs
        self._ranking: mps.Ranking
        self._begun = False
        self.differences: mps.Differences | None = None
        self.scores: mps.Scores | None = None
        self.plausibility: mps.Plausibilities | None = None
        self.warning = text_pane()  # It goes at the top of the page.
        self._failures: dict[str, str] = {}
        self._status = Status(on_run=lambda: self._start(confirmed=True), on_stop=self._stop)
        self.sentence = text_pane(min_height=24, styles={"font-size": "16px"})
        self.table, self._basis = SortableTable(order=[1, 1]), text_pane()
        self.view = column(
            heading("Do other measures agree?", "Each cell is an image's rank, with its score in brackets."),
            self.sentence,
            self.table,
            self._basis,
            self._status.strip(),
        )

    def take(self, key: object, inputs: SelectionInputs, conditions: Arguments, ranking: mps.Ranking) -> None:
        """`key` stands for the inputs; while it stays the same, so do the opinions."""
        if key != self._key or conditions is not self._given:
            self._given = conditions
            self._conditions = dict(conditions)
            self.background.cancel()
            self._key, self._inputs, self._begun = key, inputs, False
            self.differences = self.scores = self.plausibility = None
            self._failures = {}
            self._status.idle()
        self._ranking = ranking
        self._draw()

    def begin(self) -> None:
        if not self._begun:
            self._start(confirmed=False)

    def write(self, script: Script, *inputs: object) -> None:
        """Add the lines that make the opinions on show."""
        if self.plausibility is not None:
            script.add("plausibility = {}.run({}, {}, {})", mps.Plausibility(), *inputs)
        if self.differences is not None:
            script.add("differences = {}.run({}, {}, {})", mps.Resemblance(), *inputs)
        if self.scores is not None:
            script.keep("simulator", self._simulator())
            given = mps.CrossValidation(margin=0), *inputs
            script.add("scores = {}", Origin("{}.run({}, {}, {}, simulator, {})", given, self._conditions))

    def _simulator(self) -> mps.DirectSampling:
        """It turns the images as the ranking does."""
        return usual_simulator(rotation=self._ranking.settings["rotation"])

    def _start(self, confirmed: bool) -> None:
        self._begun = True
        self._status.working("Cross-validating…")
        self.background.start(partial(self._work, self._key, self._inputs, self._conditions, confirmed))

    def _stop(self) -> None:
        self.background.cancel()
        self._status.idle("Cross-validation was stopped.", can_run=True)

    def _work(
        self, key: object, inputs: SelectionInputs, conditions: Arguments, confirmed: bool, job: Job
    ) -> None:
        job.checkpoint(pacing.SETTLING_SECONDS)
        resemblance = cast(ResemblanceSettings, settings_of(mps.Resemblance()))
        folds = cast(CrossValidationSettings, settings_of(mps.CrossValidation(margin=0)))
        simulator = self._simulator()
        progress = self._status.progress(job, "Cross-validating…", confirmed)
        steps: dict[str, Callable[[], Found]] = {
            "plausibility": partial(_plausibility, inputs, job),
            "differences": lambda: compare(*inputs, resemblance, lambda *_: job.checkpoint()),
            "scores": lambda: cross_validate(
                site_of({"samples": inputs.samples, "geometry": inputs.geometry, **conditions}),
                inputs.images,
                simulator,
                folds,
                progress,
                self._executor,
            ),
        }
        if self._ranking.assumes != assumptions(False, False):  # The test has no way to allow for either.
            del steps["plausibility"]
        for name, step in steps.items():
            try:
                job.show(self._keep, name, job.shared((name, key, conditions), step), "")
            except pacing.TooLong as forecast:
                job.show(self._status.idle, f"Cross-validation will take about {forecast}.", True)
                return
            except EXPECTED as error:
                job.show(self._keep, name, None, str(error))
        job.show(self._status.idle)

    def _keep(self, name: str, result: Found | None, failure: str) -> None:
        setattr(self, name, result)
        if failure:
            self._failures[name] = failure
        self._draw()

    def _draw(self) -> None:
        names, none = [short(name) for name in self._ranking.names], np.full(len(self._ranking.names), np.nan)

        def values(result: str, field: str) -> np.ndarray | None:
            return none if result in self._failures else getattr(getattr(self, result), field, None)

        relative, scores = self._ranking.relative, values("scores", "score")
        runs, patterns = values("differences", "runs"), values("differences", "patterns")
        opinions = [
            Opinion("relative compatibility", "As in the bars. Higher is better.", relative, -1),
            Opinion("runs", "The difference in run lengths. 0 is best.", runs, 1),
            Opinion("pattern histogram", "The difference in patterns along wells. 0 is best.", patterns, 1),
            Opinion("cross-validation", "How well hidden samples are predicted. 0 is best.", scores, -1),
        ]
        columns = [(each.name.capitalize(), each.hint, _cells(each, len(names))) for each in opinions]
        tested, hint = (
            self.plausibility,
            "Could the samples be from such rock at all? A p-value under 0.05 says no.",
        )
        if tested is not None:
            columns.append(
                ("Plausibility", hint, [(each, f"p = {each:.3f}") for each in tested.p_value.tolist()])
            )
        self.warning.object = _doubt(tested, self._ranking)
        self.table.fill("Second opinions", [("Image", "", list(enumerate(names))), *columns])
        self.sentence.object = verdict_html(agreement(opinions, names), role="note")
        self._basis.object = "".join(map(small, self._notes()))

    def _notes(self) -> list[str]:
        notes = list(self._failures.values())
        if (differences := self.differences) is not None:
            length = max(differences.template)
            weak = length < SHORTEST_WELL_PATTERN or differences.windows < FEWEST_WINDOWS
            notes.append(
                f"Along {' and '.join(differences.axes)}, the samples give {differences.pairs:,} pairs of "
                f"neighbours and {differences.windows:,} patterns of {length}."
                + " Runs and the pattern histogram need wells, so give them little weight here."
                * weak
            )
        if self.scores is not None:
            notes.append(
                "Cross-validation hides a fifth of the samples at a time, and simulates them. "
                f"Guessing from the histogram would score {self.scores.reference:.3g}."
                + f" It assumes {self.scores.assumes}."
                * bool(self.scores.assumes)
            )
        return notes


def _plausibility(inputs: SelectionInputs, job: Job) -> mps.Plausibilities:
    with collected_warnings():  # The ranking gives the same ones.
        return mps.Plausibility().run(*inputs, progress=lambda *_: job.checkpoint())


def _doubt(tested: mps.Plausibilities | None, ranking: mps.Ranking) -> str:
    """Warn if the samples rule out the image that leads."""
    if tested is None or (
        tested.fits.any() and (ranking.best is None or tested.fits[ranking.relative.argmax()])
    ):
        return ""
    return notice(f"{tested.verdict} The ranking only says which is the least bad.", WARNING_COLOR)


def agreement(opinions: Sequence[Opinion], names: Sequence[str]) -> str:
    """One sentence on which image each measure puts first. A measure with a tie for first does not vote."""
    if len(names) < 2:
        return "With one image there is nothing to rank."
    votes: dict[str, list[str]] = {}
    for opinion in opinions:
        if opinion.values is not None and len(leaders := np.flatnonzero(opinion.ranks == 1)) == 1:
            votes.setdefault(names[leaders[0]], []).append(opinion.name)
    if sum(map(len, votes.values())) < 2:
        awaited = any(opinion.values is None for opinion in opinions)
        return "Asking the other measures…" if awaited else "No two measures can tell the images apart."
    camps = "; ".join(f"{name} leads by {listed(measures)}" for name, measures in votes.items())
    return f"The measures {'agree' if len(votes) == 1 else 'disagree'}: {camps}."


def _cells(opinion: Opinion, count: int) -> list[Cell]:
    if opinion.values is None:
        return [(None, "…")] * count
    pairs = zip(opinion.ranks.tolist(), opinion.values, strict=True)
    return [(None, "–") if np.isnan(value) else (rank, f"{rank:.0f} ({value:.3g})") for rank, value in pairs]
