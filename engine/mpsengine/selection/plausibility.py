"""Could these samples have come from rock like this image at all?"""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np
import param

from mpsengine.core.arrays import frozen
from mpsengine.core.display.progress import with_progress_bar
from mpsengine.core.display.results import Tabular
from mpsengine.core.errors import InputError, collected_warnings, warn
from mpsengine.core.method import Method, Settings, Traits, settings_of
from mpsengine.core.parameters import Radii
from mpsengine.data.grid import Grid, distinct_names
from mpsengine.data.migration import Migration, checked_migration
from mpsengine.data.space.geometry import Geometry
from mpsengine.data.tables.as_samples import SamplesLike, as_samples
from mpsengine.runtime.threads import Progress, part_of
from mpsengine.selection.candidate_fits import fits_if_possible
from mpsengine.selection.hole_draws import FEWEST_SAMPLES, judge_image
from mpsengine.selection.p_values import SIGNIFICANCE, Judgement
from mpsengine.selection.settings import PlausibilitySettings
from mpsengine.selection.study import Candidates, ImagesLike, checked_candidates
from mpsengine.selection.verdicts import beats_no_image, loses_to_no_image, verdict_on_plausibility
from mpsengine.simulation.analogues.image_fit import Freedom
from mpsengine.site.knowledge.trends import Trend
from mpsengine.site.site import Site

PREDICTION = "prediction"
BEYOND_DOUBT = 0.005  # No good prediction overrules so low a p-value. A wrong image may still beat kriging.


@dataclass(frozen=True, eq=False, repr=False)
class Plausibilities(Tabular):
    """For each training image, whether rock like it could have given the samples.

    Attributes
    ----------
    images, names
        The training images, and a distinct name for each.
    p_value
        For each image, the chance that holes like these, in rock like it, would look at least as unlike it as
        the samples do. It is NaN where there is a trend or the direction changes, which no draw has.
    fits
        For each image, whether it is not ruled out. A p-value under 0.05 rules it out, unless it predicts the
        samples clearly better than no image does. Predicting them clearly worse rules it out too.
    causes
        For each image, what is most unlike it: "proportions", "patterns" or "prediction".
    warnings, settings, seconds
        The text of each `InputWarning` issued, the method's parameters, and the time that the run took.

    Examples
    --------
    >>> lines = mps.elementary_image("lines")
    >>> mps.Plausibility().run(lines.sample(400), [mps.elementary_image("checkerboard")]).fits
    array([False])
    """

    images: tuple[Grid, ...]
    names: tuple[str, ...]
    p_value: np.ndarray
    fits: np.ndarray
    causes: tuple[str, ...]
    warnings: tuple[str, ...]
    settings: Settings
    seconds: float

    @property
    def verdict(self) -> str:
        """Which images the samples rule out, in one sentence."""
        nearest = int(np.nan_to_num(self.p_value).argmax())
        which = "the image" if len(self.names) == 1 else "even the nearest"
        if self.causes[nearest] == PREDICTION:
            miss = f"{which} predicts the samples worse than kriging does"
        else:
            miss = (
                f"the samples' {self.causes[nearest]} are unlike {which}'s (p = {self.p_value[nearest]:.3f})"
            )
        return verdict_on_plausibility(self.names, self.fits, miss)

    def __repr__(self) -> str:
        rows = [
            f"{name}: p = {p:.3f}"
            for name, p in zip(self.names, self.p_value, strict=True)
            if not np.isnan(p)
        ]
        return "\n".join([self.verdict, *rows])

    def _caption(self) -> tuple[str, list[str]]:
        return self.verdict, ["Each image is tested as it is turned and stretched to fit."] if self.settings[
            "fit"
        ] == "shape" else []

    def _columns(self) -> dict[str, object]:
        return {"image": self.names, "p_value": self.p_value, "fits": self.fits, "most_unlike": self.causes}


class Plausibility(Method):
    """Tests each training image on its own, where a ranking only says which is the least bad.

    The same pattern of holes is drawn many times from the image. The samples' proportions, and how often the
    image holds their patterns, are then set among those of the draws. A draw is never sought in the half of
    the image that it came from. Each image is first turned and stretched to fit, as `fit` does. It must also
    predict the samples about as well as no image does.

    Examples
    --------
    >>> lines = mps.elementary_image("lines")
    >>> images = [lines, mps.turn_grid(lines, 90), mps.elementary_image("checkerboard")]
    >>> mps.Plausibility().run(lines.sample(400), images).fits
    array([ True,  True, False])
    """

    radii: "param.Parameter[tuple[int, int, int]]" = Radii(
        default=(25, 25, 25),
        label="Search radii",
        doc="How far a pattern reaches from its sample along x, y and z, in nodes.",
    )
    draws = param.Integer(
        default=40,
        bounds=(10, 10_000),
        softbounds=(20, 200),
        label="Draws",
        doc="Each training image is drilled this many times with your own layout of holes, to learn "
        "what such holes would find.",
    )
    max_events = param.Integer(
        default=500,
        bounds=(FEWEST_SAMPLES, None),
        label="Most events",
        doc="At most this many samples, drawn at random, are the centres of patterns.",
    )
    fit: "param.Parameter[str]" = param.Selector(
        default="shape",
        objects=["shape", "none"],
        label="Fit to the samples",
        doc="Each image is tested as it is turned and stretched to fit the samples, or else as it is given.",
    )
    seed = param.Integer(default=0, bounds=(0, None), label="Seed", doc="The same seed gives the same draws.")

    traits = Traits("Plausibility")

    @with_progress_bar("Testing")
    def run(
        self,
        samples: SamplesLike,
        images: ImagesLike,
        geometry: Geometry | None = None,
        *,
        auxiliary: Sequence[Trend] | None = None,
        progress: Progress | None = None,
    ) -> Plausibilities:
        """Give each training image a p-value.

        Parameters
        ----------
        samples, images, geometry, auxiliary, progress
            As for `Selection.run`.

        Returns
        -------
        Plausibilities
            Each image's p-value, and a sentence that says if none fits.
        """
        start = time.perf_counter()
        settings = settings_of(self)
        with collected_warnings() as warnings:
            site = Site.of(as_samples(samples), geometry, auxiliary=auxiliary)
            candidates = checked_candidates(site, images)
            migration = _migration_to_test(candidates)
        for message in warnings:
            warn(message)
        grids = candidates.images
        names = distinct_names(grids)
        may_warp = self.fit == "shape"
        freedom = Freedom(turn=may_warp, stretch=may_warp, proportions=False, bend=may_warp)
        fits = fits_if_possible(site.with_samples(candidates.samples).on(candidates.geometry), grids, freedom)
        judgements = []
        are_plausible = []
        for number, (grid, name) in enumerate(zip(grids, names, strict=True)):
            fit = None if fits is None else fits.fits[number]
            if auxiliary is None and (fit is None or fit.local_turns is None):
                tested = grid if fit is None else fit.likeliest_images[0]
                report = part_of(progress, number, len(grids))
                judgement = judge_image(migration, tested, name, cast(PlausibilitySettings, settings), report)
            else:
                judgement = Judgement(np.nan, PREDICTION)
            is_plausible = not judgement.p_value < SIGNIFICANCE
            if fits is not None and fit is not None:
                if is_plausible and loses_to_no_image(fits, fit):
                    judgement = judgement._replace(cause=PREDICTION)
                    is_plausible = False
                elif judgement.cause == "patterns" and judgement.p_value > BEYOND_DOUBT:
                    is_plausible = is_plausible or beats_no_image(fits, fit)
            judgements.append(judgement)
            are_plausible.append(is_plausible)
        return Plausibilities(
            images=grids,
            names=names,
            p_value=frozen(np.array([judgement.p_value for judgement in judgements])),
            fits=frozen(np.array(are_plausible)),
            causes=tuple(judgement.cause for judgement in judgements),
            warnings=tuple(warnings),
            settings=settings,
            seconds=time.perf_counter() - start,
        )


def _migration_to_test(candidates: Candidates) -> Migration:
    """Move the samples to their nodes, and check that enough are left."""
    migration = checked_migration(candidates.samples, candidates.geometry, candidates.images[0].categorical)
    if migration.migrated < FEWEST_SAMPLES:
        raise InputError(
            f"{migration.migrated} samples on the grid are too few to test an image. "
            f"Give {FEWEST_SAMPLES} or more."
        )
    if migration.repeated + migration.outside > migration.migrated:
        warn(f"Most samples were not used: {migration}. Check the grid's extent and spacing.")
    return migration
