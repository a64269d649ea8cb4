"""What a screening can measure the effects on: a column of a sweep's table, or an answer."""

from contextlib import suppress
from dataclasses import dataclass
from typing import TypeAlias

import mpsengine as mps
from mpsengine.frontend.methods import Method
from mpsengine.frontend.provenance import Keyed, Origin
from mpsengine.frontend.simulating import Simulator
from mpsviz.app.model.ground import GRID, first_image
from mpsviz.app.model.tonnage import OreAmount, ore_amount
from mpsviz.app.project.project import Project
from mpsviz.pages.sensitivity.methods import swept_kind
from mpsviz.plots.style import indicators_of

COLUMNS: dict[type[Method], tuple[str, ...]] = {
    mps.Selection: ("relative", "absolute"),
    mps.Validation: ("quality", "completeness"),
    mps.Resemblance: ("combined", "runs", "patterns"),
    mps.CrossValidation: ("score", "skill", "overconfidence"),
}
SIMULATOR_COLUMNS = ("quality", "completeness", "proportion_error", "noise", "copying")
CONTRAST = 100  # How many times better the first rock conducts than the others.
MOST_ROCKS = 8


@dataclass(frozen=True, eq=False)
class ShareAbove(Keyed):
    cutoff: float

    def __call__(self, ensemble: mps.Ensemble) -> float:
        return float(mps.volumes(ensemble, cutoff=self.cutoff).share.mean())

    def source(self) -> Origin:
        return Origin("lambda ensemble: mps.volumes(ensemble, cutoff={}).share", (self.cutoff,))


@dataclass(frozen=True, eq=False)
class ShareOfRock(Keyed):
    rock: float

    def __call__(self, ensemble: mps.Ensemble) -> float:
        table = mps.volumes(ensemble)
        return float(table.share[table.category == self.rock].mean())

    def source(self) -> Origin:
        return Origin(
            "lambda ensemble: mps.volumes(ensemble).query({}).share", (f"category == {self.rock!r}",)
        )


@dataclass(frozen=True, eq=False)
class ConductivityAlong(Keyed):
    axis: str
    rock: float  # that conducts well

    def __call__(self, ensemble: mps.Ensemble) -> float:
        values = [CONTRAST if code == self.rock else 1 for code in ensemble.categories]
        return float(mps.conductivity(ensemble, values, axes=self.axis).conductivity.mean())

    def source(self) -> Origin:
        values = Origin("[{} if code == {} else 1 for code in ensemble.categories]", (CONTRAST, self.rock))
        return Origin(
            "lambda ensemble: mps.conductivity(ensemble, {}, axes={}).conductivity", (values, self.axis)
        )


# An answer is a function of an ensemble that a worker can be sent, and that a script can write.
Measure: TypeAlias = str | ShareAbove | ShareOfRock | ConductivityAlong | OreAmount


def measures_on_offer(project: Project) -> dict[str, Measure]:
    """List the measures of the method that a project sweeps, by title."""
    kind = swept_kind(project)
    if not issubclass(kind, Simulator):
        return _titled(COLUMNS.get(kind, ()))
    answers = project.derived(_answers, first_image(project), GRID.in_use(project))
    measures = _titled(SIMULATOR_COLUMNS) | answers
    with suppress(mps.InputError):  # Until Properties has a cut-off, there is no ore.
        measures["The ore, as on Properties"] = ore_amount(project)
    return measures


def _titled(columns: tuple[str, ...]) -> dict[str, Measure]:
    return {name.replace("_", " ").capitalize(): name for name in (*columns, "seconds")}


def _answers(image: mps.Grid, geometry: mps.Geometry) -> dict[str, Measure]:
    indicators = list(indicators_of(image).items())[:MOST_ROCKS]
    if not image.categorical:
        return {f"Share {title.lower()}": ShareAbove(cutoff) for title, cutoff in indicators}
    answers: dict[str, Measure] = {
        f"Share of {title}": ShareOfRock(float(rock)) for title, rock in indicators
    }
    title, rock = indicators[0]
    for axis, node_count in zip("xyz", geometry.size, strict=True):
        if node_count > 1:
            answers[f"Conductivity along {axis}, with {title} at {CONTRAST}"] = ConductivityAlong(
                axis, float(rock)
            )
    return answers
