"""Whose runs and patterns are most like those of the wells, or of the image?"""

import time
from dataclasses import replace
from typing import cast

import pandas as pd
import param

from mpsengine.core.display.progress import with_progress_bar
from mpsengine.core.errors import InputError, warn
from mpsengine.core.method import Method, Traits, settings_of
from mpsengine.core.parameters import Codes, Sides
from mpsengine.data.grid import GridLike
from mpsengine.data.samples import Samples
from mpsengine.data.space.geometry import Geometry
from mpsengine.data.tables.as_samples import SamplesLike
from mpsengine.runtime.threads import Progress
from mpsengine.selection.study import checked_candidates
from mpsengine.site.site import Site
from mpsengine.validation.patterns.inputs import RealizationsLike, checked_validation_inputs
from mpsengine.validation.resemblance.comparing import differences_from
from mpsengine.validation.resemblance.differences import Differences
from mpsengine.validation.settings import ResemblanceSettings


def _weight_parameter(default: float, measure: str) -> "param.Number[float]":
    doc = f"How much the difference in {measure} counts in the combined score."
    return param.Number(
        default, bounds=(0, None), softbounds=(0, 1), step=0.05, label=f"Weight of {measure}", doc=doc
    )


class Resemblance(Method):
    """Ranks images against wells, or realizations against their image, by differences in statistics.

    Runs hold up better with few wells, and the pattern histogram tells more with many. Wells show one
    direction only, so images that differ only across it look alike. Use it to discard realizations, never
    to pick a P10 or a P90.

    Boisvert, J. B. (2007), Mineral deposit modeling with pseudo-genetically constructed training images,
    MSc thesis, University of Alberta, chapter 5.

    Examples
    --------
    >>> thin, thick = (mps.elementary_image("layers", width=width) for width in (2, 6))
    >>> mps.Resemblance().run(thick.wells(5), [thin, thick]).best is thick
    True
    """

    direction: "param.Parameter[str]" = param.Selector(
        default="auto",
        objects=["auto", "x", "y", "z", "horizontal", "all"],
        label="Direction",
        doc="The axes for runs, variograms and wells' patterns; auto is z for 3-D wells, and otherwise all.",
    )
    pattern_length = param.Integer(
        default=None,
        bounds=(1, 64),
        label="Pattern length",
        doc="The nodes in a pattern along a well; by default the most, up to 6, that 100 patterns support.",
    )
    template = Sides(
        default=(3, 3, 2), label="Template", doc="The box, in nodes, of the patterns that compare two grids."
    )
    runs_fit: "param.Parameter[str]" = param.Selector(
        default="none",
        objects=["none", "exponential"],
        label="Fit to runs",
        doc="With exponential, the counts of runs are smoothed over nearby lengths, so that similar "
        "lengths count alike.",
    )
    empty_bins: "param.Parameter[str]" = param.Selector(
        default="count",
        objects=["count", "ignore"],
        label="Empty bins",
        doc="A pattern that only one side has can count toward the difference, or be ignored. "
        "Ignoring it flatters a poor candidate.",
    )
    net = Codes(default=None, label="Net categories", doc="The codes that count as net, such as the sands.")
    net_tolerance = param.Number(
        default=0.15,
        bounds=(0, 1),
        step=0.01,
        label="Net-to-gross tolerance",
        doc="With net categories, a candidate whose share of them is further off than this is left out.",
    )
    categories: "param.Parameter[str]" = param.Selector(
        default="separate",
        objects=["separate", "net"],
        label="Categories",
        doc="Compare the categories as they are, or merged into net and the rest.",
    )
    classes = param.Integer(
        default=3,
        bounds=(2, 32),
        softbounds=(2, 10),
        label="Classes",
        doc="A continuous variable is cut into this many classes, at the reference's quantiles.",
    )
    histogram_weight = _weight_parameter(0.2, "histogram")
    variogram_weight = _weight_parameter(0.2, "variogram")
    runs_weight = _weight_parameter(0.3, "runs")
    patterns_weight = _weight_parameter(0.3, "patterns")

    traits = Traits("Ranking by statistics")

    @with_progress_bar("Comparing")
    def run(
        self,
        reference: SamplesLike | GridLike,
        candidates: RealizationsLike,
        geometry: Geometry | None = None,
        *,
        progress: Progress | None = None,
    ) -> Differences:
        """Rank the candidates by how near their statistics are to the reference's.

        Parameters
        ----------
        reference, candidates
            Samples and training images; or a training image and its realizations.
        geometry
            The cells that samples are put in. By default they are those of the first image.
        progress
            Called with (done, total) now and then. An exception from it cancels the run.

        Returns
        -------
        Differences
            Each candidate's difference in histogram, variogram, runs and patterns, and a combined score.
        """
        start = time.perf_counter()
        settings = cast(ResemblanceSettings, settings_of(self))
        input_warnings: tuple[str, ...] = ()
        if isinstance(reference, Samples | pd.DataFrame):
            reference, grids, lattice = checked_candidates(Site.of(reference, geometry), candidates)
        elif geometry is not None:
            raise InputError("geometry is for samples. The reference is a grid, so leave it out.")
        else:
            inputs = checked_validation_inputs(candidates, reference)
            reference = inputs.image
            grids = inputs.realizations
            lattice = inputs.image.geometry
            input_warnings = inputs.warnings
        result = differences_from(reference, grids, lattice, settings, progress)
        warnings = (*input_warnings, *result.warnings)
        result = replace(result, warnings=warnings, seconds=time.perf_counter() - start)
        for message in result.warnings:
            warn(message)
        return result
