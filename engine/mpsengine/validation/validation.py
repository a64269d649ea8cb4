"""Did the realizations keep the image's patterns?"""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import param

from mpsengine.core.errors import InputError, warn
from mpsengine.core.method import Method, Traits, settings_of
from mpsengine.core.parameters import Radii
from mpsengine.display.progress import with_progress_bar
from mpsengine.runtime.threads import Progress
from mpsengine.search.scan import HIGHEST_ORDER
from mpsengine.validation.inputs import checked_validation_inputs
from mpsengine.validation.measuring import measure, measure_together
from mpsengine.validation.reproduction import Reproduction


class Validation(Method):
    """Seeks the patterns of realizations in their training image, and the image's in them.

    Each node has an *event*: itself, and every `spacing`th node on a spiral around it. Quality is the share
    of a realization's events that the image holds. Completeness is the reverse.

    Both fall as the orders or the spacing rise, so compare realizations at equal settings. A plain copy of
    the image scores 1 on both; see `Reproduction.verbatim_copy`.

    Pérez, C. (2013), Training image selection and model validation using multiple point statistics,
    MSc thesis, Universidad de Chile, section 3.2.
    """

    spacing: Any = param.Integer(
        default=4,
        bounds=(1, 100_000),
        softbounds=(1, 20),
        label="Spacing",
        doc="An event keeps one in this many nodes of the spiral; a wider spacing tests larger shapes.",
    )
    orders: Any = param.Range(
        default=(15, 30),
        bounds=(1, HIGHEST_ORDER),
        softbounds=(1, 50),
        step=1,
        label="Event order range",
        doc="The fewest and the most nodes in an event; each event draws its order evenly between them.",
    )
    tolerance: Any = param.Number(
        default=0.0,
        bounds=(0, 1),
        softbounds=(0, 0.5),
        step=0.01,
        label="Tolerance",
        doc="The share of an event's nodes that may disagree in a match.",
    )
    fraction: Any = param.Number(
        default=1.0,
        bounds=(0, 1),
        inclusive_bounds=(False, True),
        softbounds=(0.01, 1),
        step=0.01,
        label="Fraction f",
        doc="The share of a grid that a random path visits; less than all of it misses rare patterns.",
    )
    radii: Any = Radii(
        default=(25, 25, 25),
        label="Search radii",
        doc="How far an event reaches along x, y and z, in nodes; an axis one node thick ignores its radius.",
    )
    epsilon: Any = param.Number(
        default=None,
        bounds=(0, None),
        inclusive_bounds=(False, True),
        label="Epsilon",
        doc="Continuous values agree if they differ by less than this; by default 5% of the image's range.",
    )
    max_events: Any = param.Integer(
        default=None,
        bounds=(1, None),
        label="Most events",
        doc="Scan at most this many events of each grid, drawn at random; by default, all.",
    )
    seed: Any = param.Integer(
        default=0, bounds=(0, None), label="Seed", doc="Fixes the orders, the paths and the draw of events."
    )

    traits = Traits("Validation", shared=("radii", "epsilon"))

    @with_progress_bar("Validating")
    def run(
        self, realizations: Any, image: Any = None, mask: Any = None, *, progress: Progress | None = None
    ) -> Reproduction:
        """Measure quality and completeness.

        Parameters
        ----------
        realizations
            An ensemble, a grid, or several grids of one size. NaN nodes take no part.
        image
            The training image, of any size but the same spacing. An ensemble brings its own.
        mask
            True, or not 0, where the realizations count.
        progress
            Called with (done, total) now and then. An exception from it cancels the run.
        """
        start, settings = time.perf_counter(), settings_of(self)
        (result,) = measure(checked_validation_inputs(realizations, image, mask), settings, progress=progress)
        for message in result.warnings:
            warn(message)
        return replace(result, seconds=time.perf_counter() - start)

    @staticmethod
    def _run_together(
        inputs: dict[str, Any], variants: Sequence[dict[str, Any]], progress: Progress
    ) -> Iterator[tuple[int, Reproduction | InputError]]:
        comparison = checked_validation_inputs(
            inputs["realizations"], inputs.get("image"), inputs.get("mask")
        )
        return enumerate(measure_together(comparison, variants, progress))
