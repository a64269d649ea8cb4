"""Fills the rock, and weighs the ore in it."""

from typing import NamedTuple

import numpy as np

import mpsengine as mps
from mpsengine.frontend.wording import warn
from mpsengine.typing import GridLike
from mpsviz.app.model.properties import Filled, PropertyRequest, filled_rock, property_request
from mpsviz.app.model.rock import site_zones
from mpsviz.app.model.tonnage import Weighing, stated_cutoff, weighing_of
from mpsviz.app.project.project import Project
from mpsviz.app.project.results import Pace, Stage
from mpsviz.app.project.work import Manner, Work

MOST_UNASSAYED = 0.2  # The share of the samples that may lack a value with no note.


class GradeRequest(NamedTuple):
    """All that the page's result rests on."""

    properties: PropertyRequest
    weighing: Weighing
    zones: GridLike | None
    cutoff: float | None


def grade_request(project: Project) -> GradeRequest:
    return GradeRequest(
        property_request(project), weighing_of(project), site_zones(project), stated_cutoff(project)
    )


class Weighed(NamedTuple):
    """The filled rock with its curves, and the ore at one cut-off."""

    filled: Filled
    curves: mps.GradeTonnage
    cutoff: float
    ore: mps.GradeTonnage
    swaths: mps.Swaths | None


def _curves(
    pace: Pace,
    filled: Filled,
    samples: mps.Samples | None,
    weighing: Weighing,
    zones: GridLike | None,
    cutoff: float | None,
) -> mps.GradeTonnage:
    return weighing.curves(filled.properties[0], cutoff, filled.rock, samples, pace.progress, zones=zones)


def _swaths(pace: Pace, grades: mps.Ensemble, samples: mps.Samples) -> mps.Swaths:
    lacking = np.isnan(samples.values).mean()
    if lacking > MOST_UNASSAYED:
        warn(
            f"{lacking:.0%} of the samples have no {samples.name}. If that core was passed over for being "
            "barren, the model overstates the ore. Then give it 0: for drill-hole tables, as Unassayed "
            "core on Data."
        )
    return mps.swaths(grades, samples)


CURVES = Stage(_curves, kept=2)  # Over the usual cut-offs, and at the chosen one.
SWATHS = Stage(_swaths)


def weighed_rock(work: Work, request: GradeRequest) -> Weighed:
    filled = filled_rock(work, request.properties)
    samples = request.properties.filling.samples
    arguments = filled, samples, request.weighing, request.zones
    manner = Manner("Summing the tonnes…")
    curves = work.run_as(manner, CURVES, *arguments, None)
    cutoff = _usual_cutoff(curves) if request.cutoff is None else request.cutoff
    ore = work.run_as(manner, CURVES, *arguments, cutoff)
    swaths = None if samples is None else work.run(SWATHS, filled.properties[0], samples)
    return Weighed(filled, curves, cutoff, ore, swaths)


def _usual_cutoff(curves: mps.GradeTonnage) -> float:
    """Take the one that is nearest to the mean of all the rock."""
    cutoffs = curves.table.cutoff.unique()
    mean = curves.at(cutoffs[0]).grade.mean()
    return float(cutoffs[np.abs(cutoffs - mean).argmin()])
