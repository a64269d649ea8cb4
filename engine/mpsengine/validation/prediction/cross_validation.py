"""Which image, or which simulator, best predicts samples that it has not seen?"""

import time
from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import param

from mpsengine.core.display.progress import with_progress_bar
from mpsengine.core.errors import warn
from mpsengine.core.method import Method, Traits, settings_of
from mpsengine.data.grid import Grid
from mpsengine.data.space.geometry import Geometry
from mpsengine.data.tables.as_samples import SamplesLike, as_samples
from mpsengine.runtime.executors import Executor
from mpsengine.runtime.threads import Progress
from mpsengine.selection.study import ImagesLike, checked_candidates
from mpsengine.simulation.simulator import Simulator
from mpsengine.site.catalogue import takes_inputs
from mpsengine.site.site import Site
from mpsengine.site.statements.mosaics import SeveralImages
from mpsengine.validation.prediction.folds import cross_validate
from mpsengine.validation.prediction.scores import Scores
from mpsengine.validation.settings import CrossValidationSettings


class CrossValidation(Method):
    """Hides each fold of the samples in turn, simulates their nodes from the rest, and scores the result.

    Categories get the quadratic score, and continuous values minus the continuous ranked probability score.
    For both, 0 is best. A hidden sample's neighbours in the same well give it away, so by default
    whole holes are hidden.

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
        doc="The samples are dealt into this many parts, which are hidden in turn.",
    )
    margin = param.Integer(
        default=2,
        bounds=(0, None),
        softbounds=(0, 10),
        label="Margin",
        doc="To save time, only the nodes within this many of a hidden sample are simulated. 0 is "
        "quickest, but can be overconfident.",
    )
    seed = param.Integer(
        default=0, bounds=(0, None), label="Seed", doc="The same seed deals the samples into the same folds."
    )
    leave_out: "param.Parameter[str]" = param.Selector(
        default="auto",
        objects=["auto", "samples", "holes", "blocks"],
        label="Leave out",
        doc="What is hidden together: single samples, whole holes, or squares of the map at every depth. "
        "With auto it is holes, if the samples lie in any.",
    )
    block = param.Integer(
        default=None,
        bounds=(1, None),
        label="Block side",
        doc="The side of those squares, in nodes; by default there are about five for each fold.",
    )

    traits = Traits("Cross-validation", needs={"block": {"leave_out": "blocks"}})

    @with_progress_bar("Cross-validating")
    @takes_inputs
    def run(
        self,
        samples: SamplesLike,
        images: ImagesLike | SeveralImages | None,
        geometry: Geometry | None = None,
        simulator: Simulator | None = None,
        *,
        progress: Progress | None = None,
        executor: Executor | None = None,
        **inputs: object,
    ) -> Scores:
        """Score each training image by how well simulations from it predict hidden samples.

        Parameters
        ----------
        samples, images, geometry
            As for `Selection.run`. In place of the images there may be `Zones`, `Sections` or `Scenarios`, or
            None for a
            simulator that needs no image.
        simulator
            A simulator, with its own seed and number of realizations. By default it is `DirectSampling`
            with 30 realizations, whose settings come from each image.
        progress, executor
            As for the simulator's `run`. An executor gets one task for each image and fold.
        **inputs
            They steer every fold. Samples outside a mask guide, but are not hidden or scored.

        Returns
        -------
        Scores
            Each image's score, overall and for each fold and sample.
        """
        start = time.perf_counter()
        settings = cast(CrossValidationSettings, settings_of(self))
        site = Site.of(as_samples(samples), geometry, **inputs)
        candidates: Sequence[Grid | SeveralImages | None]
        if isinstance(images, SeveralImages) or (images is None and simulator is not None):
            candidates = [images]
            site = site.on(site.grid_for(images))
        else:
            points, candidates, cells = checked_candidates(site, cast(ImagesLike, images))  # It refuses None.
            site = site.with_samples(points).on(cells)
        scores = cross_validate(site, candidates, simulator, settings, progress, executor)
        for message in scores.warnings:
            warn(message)
        return replace(scores, seconds=time.perf_counter() - start)
