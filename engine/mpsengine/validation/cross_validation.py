"""Which image, or which simulator, best predicts samples that it has not seen?"""

import time
from dataclasses import replace
from typing import cast

import param

from mpsengine.conditioning.catalogue import declared_inputs, takes_inputs
from mpsengine.core.errors import warn
from mpsengine.core.method import Method, Traits, settings_of
from mpsengine.core.parameters import Value
from mpsengine.data.geometry import Geometry
from mpsengine.data.tables import SamplesLike
from mpsengine.display.progress import with_progress_bar
from mpsengine.runtime.executors import Executor
from mpsengine.runtime.threads import Progress
from mpsengine.selection.study import ImagesLike, checked_inputs
from mpsengine.simulation.simulator import Simulator
from mpsengine.validation.folds import cross_validate
from mpsengine.validation.scores import Scores
from mpsengine.validation.settings import CrossValidationSettings


class CrossValidation(Method):
    """Hides each fold of the samples in turn, simulates their nodes from the rest, and scores the result.

    Categories get the quadratic score, and continuous values minus the continuous ranked probability score.
    For both, 0 is best. A hidden sample keeps its neighbours in the same well, so with wells the score tells
    mostly of vertical patterns.

    Juda, P., Renard, P. and Straubhaar, J. (2020), Earth and Space Science 7, e2020EA001152.

    Examples
    --------
    >>> image = mps.elementary_image("lines", mps.Geometry((30, 30)))
    >>> simulator = mps.Snesim(realizations=10)
    >>> scores = mps.CrossValidation(folds=2).run(image.sample(200), [image], simulator=simulator)
    >>> bool(scores.score[0] > scores.reference)  # The image does better than a blind guess.
    True
    """

    folds = param.Integer(
        default=5,
        bounds=(2, 1000),
        softbounds=(2, 10),
        label="Folds",
        doc="The samples are dealt into this many parts, each with the same mix of values.",
    )
    margin = param.Integer(
        default=2,
        bounds=(0, None),
        softbounds=(0, 10),
        label="Margin",
        doc="Only nodes this near a hidden sample are simulated; 0 is quickest, but can be overconfident.",
    )
    seed = param.Integer(
        default=0, bounds=(0, None), label="Seed", doc="The same seed deals the samples into the same folds."
    )

    traits = Traits("Cross-validation")

    @with_progress_bar("Cross-validating")
    @takes_inputs
    def run(
        self,
        samples: SamplesLike,
        images: ImagesLike,
        geometry: Geometry | None = None,
        simulator: Simulator | None = None,
        *,
        progress: Progress | None = None,
        executor: Executor | None = None,
        **inputs: Value,
    ) -> Scores:
        """Score each training image by how well simulations from it predict hidden samples.

        Parameters
        ----------
        samples, images, geometry
            As for `Selection.run`.
        simulator
            A simulator, with its own seed and number of realizations. By default it is direct sampling as in
            the paper: 60 neighbours, threshold 0.1, fraction 0.25 and 30 realizations.
        progress, executor
            As for the simulator's `run`. An executor gets one task for each image and fold.
        **inputs
            They steer every fold. Samples outside a mask guide, but are not hidden or scored.

        Returns
        -------
        Scores
            Each image's score, overall and for each fold and sample.
        """
        start, settings = time.perf_counter(), cast(CrossValidationSettings, settings_of(self))
        scores = cross_validate(
            *checked_inputs(samples, images, geometry),
            simulator,
            settings,
            progress,
            executor,
            declared_inputs(inputs),
        )
        for message in scores.warnings:
            warn(message)
        return replace(scores, seconds=time.perf_counter() - start)
