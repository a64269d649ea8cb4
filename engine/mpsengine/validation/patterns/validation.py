"""Did the realizations keep the image's patterns?"""

import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, cast

import pandas as pd
import param

from mpsengine.core.display.progress import with_progress_bar
from mpsengine.core.errors import InputError, warn
from mpsengine.core.method import Method, Traits, settings_of
from mpsengine.core.parameters import Radii
from mpsengine.data.grid import GridLike
from mpsengine.data.tables.as_samples import SamplesLike, as_samples
from mpsengine.runtime.threads import Progress
from mpsengine.search.scan import HIGHEST_ORDER
from mpsengine.validation.patterns.baselines import baselines_of
from mpsengine.validation.patterns.inputs import RealizationsLike, checked_validation_inputs
from mpsengine.validation.patterns.measuring import measure_together, reproductions_of
from mpsengine.validation.patterns.reproduction import Reproduction
from mpsengine.validation.settings import ValidationSettings


class Validation(Method):
    """Seeks the patterns of realizations in their training image, and the image's in them.

    Each node has a *data event*: itself, and every `spacing`th node on a spiral around it. Quality is the
    share of a realization's events that the image holds. Completeness is the reverse.

    Both fall as the orders or the spacing rise, so compare realizations at equal settings. A plain copy of
    the image scores 1 on both; see `Reproduction.verbatim_copy`.

    Pérez, C. (2013), Training image selection and model validation using multiple point statistics,
    MSc thesis, Universidad de Chile, section 3.2.

    Examples
    --------
    >>> image = mps.elementary_image("lines", mps.Geometry((30, 30)))
    >>> mps.Validation().run([image, mps.turn_grid(image, 90)], image).quality.round(1)
    array([1., 0.])
    """

    spacing = param.Integer(
        default=4,
        bounds=(1, 100_000),
        softbounds=(1, 20),
        label="Spacing",
        doc="Going outward from its centre, a data event keeps one node in this many. A wider "
        "spacing tests larger shapes.",
    )
    orders = param.Range(
        default=(15, 30),
        bounds=(1, HIGHEST_ORDER),
        softbounds=(1, 50),
        step=1,
        label="Event order range",
        doc="Each data event draws its number of nodes evenly from this range.",
    )
    tolerance = param.Number(
        default=0.0,
        bounds=(0, 1),
        softbounds=(0, 0.5),
        step=0.01,
        label="Tolerance",
        doc="In a match, this share of a data event's nodes may disagree.",
    )
    fraction = param.Number(
        default=1.0,
        bounds=(0, 1),
        inclusive_bounds=(False, True),
        softbounds=(0.01, 1),
        step=0.01,
        label="Fraction f",
        doc="Each data event is looked for in only this share of the other grid. Less than all of "
        "it misses rare patterns.",
    )
    radii = Radii(
        default=(25, 25, 25),
        label="Search radii",
        doc="How far an event reaches along x, y and z, in nodes; an axis one node thick ignores its radius.",
    )
    epsilon = param.Number(
        default=None,
        bounds=(0, None),
        inclusive_bounds=(False, True),
        label="Epsilon",
        doc="Continuous values agree if they differ by less than this; by default 5% of the image's range.",
    )
    max_events = param.Integer(
        default=None,
        bounds=(1, None),
        label="Most events",
        doc="To save time, only this many data events of each grid are looked for, drawn at random. "
        "By default all are.",
    )
    seed = param.Integer(
        default=0,
        bounds=(0, None),
        label="Seed",
        doc="The same seed gives the same orders, random paths and draw of data events.",
    )

    traits = Traits("Validation", shared=("radii", "epsilon"))

    @with_progress_bar("Validating")
    def run(
        self,
        realizations: RealizationsLike,
        image: GridLike | None = None,
        mask: GridLike | None = None,
        *,
        progress: Progress | None = None,
    ) -> Reproduction:
        """Measure how well the realizations keep the training image's patterns.

        Parameters
        ----------
        realizations
            An ensemble, a grid, or several grids of one size. NaN nodes take no part.
        image
            The training image, of any size but the same spacing. An ensemble brings its own, as it was
            fitted to the samples.
        mask
            True, or not 0, where the realizations count.
        progress
            Called with (done, total) now and then. An exception from it cancels the run.

        Returns
        -------
        Reproduction
            Each realization's quality and completeness, with maps of where its data events were found.
        """
        start = time.perf_counter()
        settings = cast(ValidationSettings, settings_of(self))
        (result,) = reproductions_of(
            checked_validation_inputs(realizations, image, mask), settings, progress=progress
        )
        for message in result.warnings:
            warn(message)
        return replace(result, seconds=time.perf_counter() - start)

    @with_progress_bar("Measuring the baselines")
    def baselines(
        self,
        realizations: RealizationsLike,
        image: GridLike | None = None,
        mask: GridLike | None = None,
        samples: SamplesLike | None = None,
        *,
        progress: Progress | None = None,
    ) -> pd.DataFrame:
        """Give two yardsticks for the scores of `run`, at the same settings.

        One half of the image against the other is what real rock scores, if a little low, since it has only
        half the image to match. A variogram method is what no knowledge of shapes scores.

        Parameters
        ----------
        realizations, image, mask, progress
            As for `run`.
        samples
            The hard data that the realizations keep, for the variogram method to keep too.

        Returns
        -------
        DataFrame
            A row for each `baseline`, with its `quality` and `completeness` on up to 4,000 data events.
        """
        inputs = checked_validation_inputs(realizations, image, mask)
        settings = cast(ValidationSettings, settings_of(self))
        return baselines_of(inputs, None if samples is None else as_samples(samples), settings, progress)

    @staticmethod
    def _run_together(
        inputs: Mapping[str, Any], variants: Sequence[ValidationSettings], progress: Progress
    ) -> Iterator[tuple[int, Reproduction | InputError]]:
        checked = checked_validation_inputs(inputs["realizations"], inputs.get("image"), inputs.get("mask"))
        return enumerate(measure_together(checked, variants, progress))
