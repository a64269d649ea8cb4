"""The Select page's second opinions. They have a worker of their own, so sliders never wait for them."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple, cast

import numpy as np

import mpsengine as mps
from mpsengine.frontend.provenance import Origin, is_same
from mpsengine.frontend.reading import as_samples
from mpsengine.frontend.scripts import Script
from mpsengine.frontend.sites import Site
from mpsengine.frontend.validating import FEWEST_WINDOWS, usual_simulator
from mpsengine.frontend.wording import listed
from mpsengine.typing import LocalEnds
from mpsviz.app.model.plausibility import PLAUSIBILITY, doubt_about
from mpsviz.app.model.ranking import RankingRequest
from mpsviz.app.page.worker import EXPECTED, Worker
from mpsviz.app.project.project import Project
from mpsviz.app.project.results import Pace, Stage
from mpsviz.app.project.work import Manner, Work
from mpsviz.plots.markup import notice, small
from mpsviz.plots.style import short
from mpsviz.widgets.panes import column, heading, text_pane
from mpsviz.widgets.sortable_table import Cell, SortableTable
from mpsviz.widgets.status import WARNING_COLOR, verdict_html

SHORTEST_WELL_PATTERN = 4
PLAUSIBILITY_HINT = "Could the samples be from such rock at all? Each image is tested as it is fitted."
CROSS_VALIDATION = Manner("Cross-validating…", subject="Cross-validation")


class OpinionRequest(NamedTuple):
    """What the second opinions rest on. Of the ranking's settings, only the rotation counts."""

    site: Site
    images: tuple[mps.Grid, ...]
    rotation: LocalEnds

    def simulator(self) -> mps.DirectSampling:
        """It turns the images as the ranking does."""
        return usual_simulator(rotation=self.rotation)


def _differences(pace: Pace, request: OpinionRequest) -> mps.Differences:
    site = request.site
    return mps.Resemblance().run(
        as_samples(site.samples), request.images, site.geometry, progress=pace.progress
    )


def _scores(pace: Pace, request: OpinionRequest) -> mps.Scores:
    site = request.site
    return mps.CrossValidation(margin=0).run(
        as_samples(site.samples),
        request.images,
        site.geometry,
        request.simulator(),
        progress=pace.progress,
        executor=pace.executor,
        **site.inputs,
    )


DIFFERENCES = Stage(_differences)
SCORES = Stage(_scores)


class Opinion(NamedTuple):
    """One measure's score for each image."""

    name: str  # as it reads in a sentence
    hint: str
    values: np.ndarray | None  # None while it is awaited
    sign: int  # 1 if lower is better

    @property
    def ranks(self) -> np.ndarray:
        """Each image's place, from 1. Ties share one, and an image with no score has NaN."""
        assert self.values is not None
        scores = np.round(self.sign * self.values, 12)
        return np.where(np.isnan(scores), np.nan, 1 + np.sort(scores).searchsorted(scores))


class Opinions:
    """A table of the other measures beside the ranking. Each is None until it has arrived."""

    def __init__(self, project: Project) -> None:
        self._request: OpinionRequest | None = None
        self._ranking: mps.Ranking
        self._has_begun = False
        self._results: dict[Stage[..., Any], object] = {}
        self._failures: dict[Stage[..., Any], str] = {}
        self.worker = Worker(project, self.run, stopped_words="Cross-validation was stopped.")
        self.status = self.worker.status
        self.warning = text_pane()  # It goes at the top of the page.
        self.sentence = text_pane(min_height=24, styles={"font-size": "16px"})
        self.table = SortableTable(order=[1, 1])
        self.basis = text_pane()
        self.view = column(
            heading("Do other measures agree?", "Each cell is an image's rank, with its score in brackets."),
            self.sentence,
            self.table,
            self.basis,
            self.status.strip(),
        )

    @property
    def plausibility(self) -> mps.Plausibilities | None:
        return cast(mps.Plausibilities | None, self._results.get(PLAUSIBILITY))

    @property
    def differences(self) -> mps.Differences | None:
        return cast(mps.Differences | None, self._results.get(DIFFERENCES))

    @property
    def scores(self) -> mps.Scores | None:
        return cast(mps.Scores | None, self._results.get(SCORES))

    def take(self, ranked: RankingRequest, ranking: mps.Ranking) -> None:
        """Set the opinions beside a ranking. They stay for as long as what they rest on does."""
        request = OpinionRequest(ranked.site, ranked.images, ranked.settings["rotation"])
        if not is_same(request, self._request):
            self.worker.cancel()
            self.status.idle()
            self._request = request
            self._has_begun = False
            self._results = {}
            self._failures = {}
        self._ranking = ranking
        self._draw()

    def begin(self) -> None:
        """Ask the measures, unless they have been asked about this request."""
        if not self._has_begun:
            self._start(is_confirmed=False)

    def run(self) -> None:
        """Do what its Run button does."""
        self._start(is_confirmed=True)

    def write(self, script: Script, *inputs: object) -> None:
        """Add the lines that make the opinions on show."""
        if self.plausibility is not None and self._request is not None:
            trends = {name: value for name, value in self._request.site.inputs.items() if name == "auxiliary"}
            script.add(
                "plausibility = {}", Origin("{}.run({}, {}, {}, {})", (mps.Plausibility(), *inputs), trends)
            )
        if self.differences is not None:
            script.add("differences = {}.run({}, {}, {})", mps.Resemblance(), *inputs)
        if self.scores is not None and self._request is not None:
            script.keep("simulator", self._request.simulator())
            parts = mps.CrossValidation(margin=0), *inputs
            call = Origin("{}.run({}, {}, {}, simulator, {})", parts, self._request.site.inputs)
            script.add("scores = {}", call)

    def _start(self, is_confirmed: bool) -> None:
        assert self._request is not None
        self._has_begun = True
        stages: list[Stage[..., Any]] = [PLAUSIBILITY, DIFFERENCES, SCORES]
        self.worker.start(partial(self._compute, stages, self._request), is_confirmed)
        self.status.working(CROSS_VALIDATION.activity)

    def _compute(self, stages: list[Stage[..., Any]], request: OpinionRequest, work: Work) -> None:
        work.pause()
        for stage in stages:
            manner = CROSS_VALIDATION if stage is SCORES else Manner()
            arguments = (request.site, request.images) if stage is PLAUSIBILITY else (request,)
            try:
                work.show(self._take_result, stage, work.run_as(manner, stage, *arguments))
            except EXPECTED as error:
                work.show(self._take_failure, stage, str(error))

    def _take_result(self, stage: Stage[..., Any], result: object) -> None:
        self._results[stage] = result
        self._failures.pop(stage, None)
        self._draw()

    def _take_failure(self, stage: Stage[..., Any], reason: str) -> None:
        self._failures[stage] = reason
        self._draw()

    def _draw(self) -> None:
        names = [short(name) for name in self._ranking.names]
        opinions = self._opinions()
        columns: list[tuple[str, str, list[Cell]]] = [("Image", "", list(enumerate(names)))]
        for opinion in opinions:
            columns.append((opinion.name.capitalize(), opinion.hint, _cells(opinion, len(names))))
        if self.plausibility is not None:
            tests = zip(self.plausibility.p_value.tolist(), self.plausibility.fits.tolist(), strict=True)
            cells = [_plausibility_cell(p_value, fits) for p_value, fits in tests]
            columns.append(("Plausibility", PLAUSIBILITY_HINT, cells))
        doubt = doubt_about(self._ranking, self.plausibility)
        self.warning.object = notice(doubt, WARNING_COLOR) if doubt else ""
        self.table.fill("Second opinions", columns)
        self.sentence.object = verdict_html(agreement(opinions, names), role="note")
        self.basis.object = "".join(map(small, self._notes()))

    def _opinions(self) -> list[Opinion]:
        relative = self._ranking.relative
        runs = self._values_of(DIFFERENCES, "runs")
        patterns = self._values_of(DIFFERENCES, "patterns")
        scores = self._values_of(SCORES, "score")
        return [
            Opinion("relative compatibility", "As in the bars. Higher is better.", relative, sign=-1),
            Opinion("runs", "The difference in run lengths. 0 is best.", runs, sign=1),
            Opinion(
                "pattern histogram", "The difference in patterns along wells. 0 is best.", patterns, sign=1
            ),
            Opinion("cross-validation", "How well hidden samples are predicted. 0 is best.", scores, sign=-1),
        ]

    def _values_of(self, stage: Stage[..., Any], measure: str) -> np.ndarray | None:
        """Give one measure of a stage's result: NaN if the stage has failed, and None while it is awaited."""
        if stage in self._failures:
            return np.full(len(self._ranking.names), np.nan)
        if stage not in self._results:
            return None
        return cast(np.ndarray, getattr(self._results[stage], measure))

    def _notes(self) -> list[str]:
        notes = list(self._failures.values())
        if self.differences is not None:
            notes.append(_note_on_wells(self.differences))
        if self.scores is not None:
            notes.append(_note_on_folds(self.scores))
        return notes


def _note_on_wells(differences: mps.Differences) -> str:
    length = max(differences.template)
    note = (
        f"Along {' and '.join(differences.axes)}, the samples give {differences.pairs:,} pairs of "
        f"neighbours and {differences.windows:,} patterns of {length}."
    )
    if length < SHORTEST_WELL_PATTERN or differences.windows < FEWEST_WINDOWS:
        note += " Runs and the pattern histogram need wells, so give them little weight here."
    return note


def _note_on_folds(scores: mps.Scores) -> str:
    note = f"Cross-validation hides a fifth of the samples at a time, and simulates them. {scores.rivals}"
    if scores.assumes:
        note += f" It assumes {scores.assumes}."
    return note


def agreement(opinions: Sequence[Opinion], names: Sequence[str]) -> str:
    """Say in a sentence which image each measure puts first. A measure with a tie for first does not vote."""
    if len(names) < 2:
        return "With one image there is nothing to rank."
    arrived = [opinion for opinion in opinions if opinion.values is not None]
    votes: dict[str, list[str]] = {}  # The measures for each image.
    for opinion in arrived:
        leaders = np.flatnonzero(opinion.ranks == 1)
        if len(leaders) == 1:
            votes.setdefault(names[leaders[0]], []).append(opinion.name)
    if sum(map(len, votes.values())) < 2:
        if len(arrived) < len(opinions):
            return "Asking the other measures…"
        return "No two measures can tell the images apart."
    camps = "; ".join(f"{name} leads by {listed(measures)}" for name, measures in votes.items())
    return f"The measures {'agree' if len(votes) == 1 else 'disagree'}: {camps}."


def _cells(opinion: Opinion, count: int) -> list[Cell]:
    if opinion.values is None:
        return [(None, "…")] * count
    pairs = zip(opinion.ranks.tolist(), opinion.values, strict=True)
    return [(None, "–") if np.isnan(value) else (rank, f"{rank:.0f} ({value:.3g})") for rank, value in pairs]


def _plausibility_cell(p_value: float, fits: bool) -> Cell:
    finding = "possible" if fits else "ruled out"
    return (None, finding) if np.isnan(p_value) else (p_value, f"{finding} (p = {p_value:.3f})")
