"""Could these samples have come from rock like this image at all?"""

import time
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
from mpsengine.core.wording import listed
from mpsengine.data.grid import Grid, distinct_names
from mpsengine.data.migration import Migration, checked_migration
from mpsengine.data.space.geometry import Geometry
from mpsengine.data.tables.as_samples import SamplesLike, as_samples
from mpsengine.runtime.threads import Progress, part_of
from mpsengine.selection.hole_draws import FEWEST_SAMPLES, judge_image
from mpsengine.selection.p_values import SIGNIFICANCE
from mpsengine.selection.settings import PlausibilitySettings
from mpsengine.selection.study import Candidates, ImagesLike, checked_candidates
from mpsengine.site.site import Site

MOST_NAMED = 4  # Of the images that a verdict rules out.


@dataclass(frozen=True, eq=False, repr=False)
class Plausibilities(Tabular):
    """For each training image, whether rock like it could have given the samples.

    Attributes
    ----------
    images, names
        The training images, and a distinct name for each.
    p_value
        For each image, the chance that holes like these, in rock like it, would look at least as unlike it as
        the samples do. Under 0.05 rules the image out. A high value only says that the samples cannot.
    causes
        For each image, what is most unlike it: "proportions" or "patterns".
    warnings, settings, seconds
        The text of each `InputWarning` issued, the method's parameters, and the time that the run took.

    Examples
    --------
    >>> lines = mps.elementary_image("lines")
    >>> mps.Plausibility().run(lines.sample(400), [mps.turn_grid(lines, 90)]).fits
    array([False])
    """

    images: tuple[Grid, ...]
    names: tuple[str, ...]
    p_value: np.ndarray
    causes: tuple[str, ...]
    warnings: tuple[str, ...]
    settings: Settings
    seconds: float

    @property
    def fits(self) -> np.ndarray:
        """For each image, whether its p-value is 0.05 or more."""
        return self.p_value >= SIGNIFICANCE

    @property
    def verdict(self) -> str:
        """Which images the samples rule out, in one sentence."""
        ruled_out = [self.names[number] for number in np.flatnonzero(~self.fits)]
        if not ruled_out:
            which = self.names[0] if len(self.names) == 1 else "any of these images"
            return f"The samples could have come from rock like {which}."
        if len(ruled_out) < len(self.names):
            names = ruled_out[:MOST_NAMED]
            if len(ruled_out) > MOST_NAMED:
                names.append(f"{len(ruled_out) - MOST_NAMED} more")
            rest = "rest" if len(self.names) > len(ruled_out) + 1 else "other"
            return f"The samples rule out {listed(names)}, but could have come from the {rest}."
        best = int(self.p_value.argmax())
        which = "the image's" if len(ruled_out) == 1 else "even the nearest's"
        return (
            f"No image fits: the samples' {self.causes[best]} are unlike {which} "
            f"(p = {self.p_value[best]:.3f}), so "
            "try other images, or allow for turned rock or a trend."
        )

    def __repr__(self) -> str:
        rows = (f"{name}: p = {p:.3f}" for name, p in zip(self.names, self.p_value, strict=True))
        return "\n".join([self.verdict, *rows])

    def _caption(self) -> tuple[str, list[str]]:
        return self.verdict, ["The test assumes one orientation and no trend."]

    def _columns(self) -> dict[str, object]:
        return {"image": self.names, "p_value": self.p_value, "fits": self.fits, "most_unlike": self.causes}


class Plausibility(Method):
    """Tests each training image on its own, where a ranking only says which is the least bad.

    The same pattern of holes is drawn many times from the image. The samples' proportions, and how often the
    image holds their patterns, are then set among those of the draws. A draw is never sought in the half of
    the image that it came from. The test assumes one orientation and no trend.

    Examples
    --------
    >>> lines = mps.elementary_image("lines")
    >>> mps.Plausibility().run(lines.sample(400), [lines, mps.turn_grid(lines, 90)]).fits
    array([ True, False])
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
    seed = param.Integer(default=0, bounds=(0, None), label="Seed", doc="The same seed gives the same draws.")

    traits = Traits("Plausibility")

    @with_progress_bar("Testing")
    def run(
        self,
        samples: SamplesLike,
        images: ImagesLike,
        geometry: Geometry | None = None,
        *,
        progress: Progress | None = None,
    ) -> Plausibilities:
        """Give each training image a p-value.

        Parameters
        ----------
        samples, images, geometry, progress
            As for `Selection.run`.

        Returns
        -------
        Plausibilities
            Each image's p-value, and a sentence that says if none fits.
        """
        start = time.perf_counter()
        settings = settings_of(self)
        with collected_warnings() as warnings:
            candidates = checked_candidates(Site.of(as_samples(samples), geometry), images)
            migration = _migration_to_test(candidates)
        for message in warnings:
            warn(message)
        grids = candidates.images
        names = distinct_names(grids)
        judgements = []
        for number, (grid, name) in enumerate(zip(grids, names, strict=True)):
            report = part_of(progress, number, len(grids))
            judgements.append(
                judge_image(migration, grid, name, cast(PlausibilitySettings, settings), report)
            )
        return Plausibilities(
            images=grids,
            names=names,
            p_value=frozen(np.array([judgement.p_value for judgement in judgements])),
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
