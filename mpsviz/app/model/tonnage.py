"""What counts as ore in a project, and how it is weighed."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import mpsengine as mps
from mpsengine.frontend.provenance import Keyed, Origin
from mpsengine.typing import Progress
from mpsviz.app.model.properties import (
    Filling,
    PropertySetting,
    RockSetting,
    Stated,
    filling_of,
    typed_by_rock,
    typed_number,
    typed_numbers,
)
from mpsviz.app.model.rock import Rock
from mpsviz.app.project.project import Project


def _density_in(text: str) -> Stated | float | None:
    return typed_by_rock(text, "Density") if "=" in text else typed_number(text, "Density")


CUTOFF = PropertySetting("cutoff", "cut-off", lambda text: typed_number(text, "Cut-off"))
DENSITY = RockSetting("density", "density", _density_in)
UNIT = PropertySetting("unit", "unit")
BLOCK = RockSetting("block", "block", lambda text: typed_numbers(text, "Block"))
WITHIN = RockSetting("within", "distance", lambda text: typed_number(text, "Only within"))
TONNAGE_CHOICES = (CUTOFF, DENSITY, UNIT, BLOCK, WITHIN)


class Weighing(NamedTuple):
    """The settings of `grade_tonnage`. What is None is left to it."""

    density: Stated | float | None
    unit: str | None
    block: tuple[float, ...] | None
    within: float | None  # Only the rock this near a sample counts.

    def keywords(self, rock: object, region: object) -> dict[str, Any]:
        stated = {"rock": rock, "density": self.density, "unit": self.unit, "block": self.block}
        stated |= {"region": region, "reach": self.within}
        return {name: value for name, value in stated.items() if value is not None}

    def region(self, samples: mps.Samples | None, geometry: mps.Geometry) -> mps.Grid | None:
        return (
            None
            if self.within is None or samples is None
            else mps.near_samples(samples, geometry, self.within)
        )

    def curves(
        self,
        grades: mps.Ensemble,
        cutoffs: float | None,
        rock: Rock,
        samples: mps.Samples | None,
        progress: Progress | None = None,
        **options: Any,
    ) -> mps.GradeTonnage:
        keywords = self.keywords(rock, self.region(samples, grades.geometry))
        return mps.grade_tonnage(grades, cutoffs, **keywords, **options, progress=progress)


def weighing_of(project: Project) -> Weighing:
    return Weighing(
        density=_density_in(DENSITY.get(project)),
        unit=UNIT.get(project) or None,
        block=typed_numbers(BLOCK.get(project), "Block") or None,
        within=typed_number(WITHIN.get(project), "Only within"),
    )


def stated_cutoff(project: Project) -> float | None:
    return typed_number(CUTOFF.get(project), "Cut-off")


@dataclass(frozen=True, eq=False)
class OreAmount(Keyed):
    """The tonnes of ore in some realizations of the rock; or with no density, its volume."""

    filling: Filling
    weighing: Weighing
    cutoff: float

    def __call__(self, rock: mps.Ensemble) -> float:
        curves = self.weighing.curves(self.filling.fill(rock)[0], self.cutoff, rock, self.filling.samples)
        return float(curves.at(self.cutoff)[curves.measure].mean())

    def source(self) -> Origin:
        rock = Origin("rock")
        region = None
        if self.weighing.within is not None and self.filling.samples is not None:
            region = Origin(
                "mps.near_samples({}, rock.geometry, {})", (self.filling.samples, self.weighing.within)
            )
        curves = Origin(
            "mps.grade_tonnage({}, {}, {})",
            (self.filling.call(rock), self.cutoff),
            self.weighing.keywords(rock, region),
        )
        measure = "volume" if self.weighing.density is None else "tonnes"
        return Origin("lambda rock: {}.at({})[{}]", (curves, self.cutoff, measure))


def ore_amount(project: Project) -> OreAmount:
    cutoff = stated_cutoff(project)
    if cutoff is None:
        raise mps.InputError("To measure the ore, type its cut-off on Properties.")
    return OreAmount(filling_of(project), weighing_of(project), cutoff)
