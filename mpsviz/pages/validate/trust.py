"""The Validate page's test of the uncertainty: is the ensemble as sure of hidden rock as it should be?"""

from functools import partial
from typing import NamedTuple

import mpsengine as mps
from mpsengine.core.display.results import notes_on
from mpsengine.core.method import Snapshot
from mpsengine.core.provenance import Origin, origin_of
from mpsengine.data.content import is_same
from mpsengine.data.migration import migrate
from mpsengine.runtime.executors import Executor
from mpsengine.simulation.catalogue import SIMULATORS
from mpsengine.simulation.simulator import Simulator
from mpsengine.validation.prediction.blind_test import density_of
from mpsengine.validation.prediction.dealing import hole_numbers
from mpsviz.arguments import Arguments
from mpsviz.compat.material import pmui
from mpsviz.pages.validation_work import ValidatedData
from mpsviz.plots.markup import small
from mpsviz.plots.trust import reliability_chart
from mpsviz.widgets.live_plot import LivePlot
from mpsviz.widgets.panes import column, heading, menu, side_by_side, text_pane, wrapping
from mpsviz.widgets.side_task import SideTask
from mpsviz.widgets.status import verdict_html

BLIND = "blind"
WAYS = {
    "Whole holes": "holes",
    "Blocks of samples": "blocks",
    "Single samples": "samples",
    "A part of the image": BLIND,
}
REALIZATIONS, FEWEST_SAMPLES, FEWEST_HOLES = 30, 60, 5
HINTS = {
    "holes": "Each fifth of the holes is hidden in turn, and simulated from the others.",
    "blocks": "Squares of the map are hidden with their samples, which tests the model far from any.",
    "samples": "A fifth of the samples is hidden at a time. In holes their "
    "neighbours stay, which flatters any method.",
    BLIND: "A third of the image is drilled as densely as your samples, and simulated from the rest. "
    "That takes the image to be right.",
}


class Run(NamedTuple):
    """What made some realizations, as far as that is known."""

    simulator: Snapshot[Simulator] | None
    arguments: Arguments


class TrustPanel:
    def __init__(self, executor: Executor | None) -> None:
        self._executor, self._run = executor, Run(None, {})
        self._image: mps.Grid
        self.task = SideTask[mps.Reliability]("Predicting hidden rock…", self._draw, {})
        self.way = menu("Hide", WAYS, value=BLIND, width=220)
        self.button = pmui.Button(
            label="Test the uncertainty", on_click=lambda _: self.start(), align="center"
        )
        self._hint, self.sentence = text_pane(), text_pane(styles={"font-size": "16px"})
        self.plot = LivePlot(280)
        self._found = side_by_side((300, [self.sentence]), (300, [self.plot.pane]), align="flex-start")
        self._found.visible = False
        self.way.param.watch(lambda event: setattr(self._hint, "object", small(HINTS[event.new])), "value")
        self.view = column(
            heading(
                "Is the uncertainty honest?",
                "Of the places that the ensemble gives 90%, nine in ten should come true.",
            ),
            wrapping(self.way, self.button),
            self._hint,
            self.task.status.notices,
            self._found,
            self.task.status.strip(),
        )

    def take(self, data: ValidatedData) -> None:
        run = run_behind(data)
        keys = [each.simulator and each.simulator.key for each in (run, self._run)]
        if keys[0] == keys[1] and is_same(run.arguments, self._run.arguments):
            return  # Only a slider has moved, or more realizations of the same run have arrived.
        self._run, self._image, self._found.visible = run, data.comparison.image, False
        self.task.forget()
        samples, ways = run.arguments.get("samples"), dict(WAYS)
        migration = migrate(samples, run.arguments["geometry"]) if isinstance(samples, mps.Samples) else None
        count = migration.migrated if migration else 0
        holes = int(hole_numbers(samples, migration).max()) + 1 if migration and count else 0
        if not FEWEST_HOLES <= holes < count / 2:
            del ways["Whole holes"]
        if count < FEWEST_SAMPLES:
            ways = {title: way for title, way in ways.items() if way == BLIND}
        usual = next(way for way in ("holes", "samples", BLIND) if way in ways.values())
        self.way.param.update(options=ways, value=usual)
        self._hint.object = small(HINTS[usual])

    def start(self) -> None:
        (simulator, given), way = self._run, self.way.value
        image, geometry, samples = given.get("image"), given["geometry"], given.get("samples")
        if simulator is None:
            simulator = Snapshot.of(mps.recommend(image, geometry, samples))
        method = simulator.changed(realizations=REALIZATIONS)
        if way == BLIND:
            density = (
                density_of(samples, migrate(samples, geometry)) if isinstance(samples, mps.Samples) else None
            )
            blind = mps.BlindTest(density=density and float(f"{density:.2g}"))
            call = Origin("{}.run({}, {})", (blind, self._image, method))
            test = partial(blind.run, self._image, method.build(), executor=self._executor)
            self.task.start(lambda progress: (test(progress=progress), call))
            return
        further = {name: each for name, each in given.items() if name not in ("image", "geometry", "samples")}
        folds = mps.CrossValidation(leave_out=way)
        call = Origin(
            "{}.run({}, {}, {}, {}, {}).reliability[0]", (folds, samples, image, geometry, method), further
        )
        check = partial(
            folds.run, samples, image, geometry, method.build(), executor=self._executor, **further
        )
        self.task.start(lambda progress: (check(progress=progress).reliability[0], call))

    def _draw(self, result: mps.Reliability) -> None:
        notes = [*notes_on(result), "An honest ensemble lies on the dashed line."]
        notes += [
            "The simulator behind these realizations is not known, so this tests the recommended one."
        ] * (self._run.simulator is None)
        self.sentence.object = verdict_html(result.verdict, role="note") + "".join(map(small, notes))
        self._found.visible = True
        self.plot.start_afresh()
        self.plot.show(reliability_chart(result))


def run_behind(data: ValidatedData) -> Run:
    made, first = data.given.realizations, data.comparison.realizations[0]
    plain = {"image": data.comparison.image, "geometry": first.geometry, "samples": data.samples}
    if not isinstance(made, mps.Ensemble):
        return Run(None, plain)
    origin = origin_of(made)
    if origin is not None and origin.keywords and isinstance(origin.parts[0], Snapshot):
        given = {**origin.keywords, "geometry": made.geometry}
        if not made.auxiliary or "auxiliary" in given:
            samples = given["samples"] if isinstance(given.get("samples"), mps.Samples) else data.samples
            return Run(origin.parts[0].changed(realizations=1), given | {"samples": samples})
    kind = next(
        (each for each in SIMULATORS.values() if each.__name__ == made.simulator and not made.auxiliary), None
    )
    known = {name: value for name, value in made.settings.items() if kind and name in kind.param}
    return Run(Snapshot.of(kind()).changed(**known | {"realizations": 1}) if kind else None, plain)
