"""The scores of realizations against their image, from which Compare, sweeps, tuning and Validate pick.

A score's name is that of its column in every table. To add one, write its function and list it in `SCORES`.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Literal, NamedTuple, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from mpsengine.core.errors import InputError, message_of, warn
from mpsengine.data.ensembles.ensemble import Ensemble, copied_share
from mpsengine.data.grid import Grid
from mpsengine.measures.copying import obvious_patch_size, verbatim_copy
from mpsengine.measures.cumulant_maps import cumulant_error
from mpsengine.measures.shares import proportion_error
from mpsengine.measures.structure import first_lag_variogram
from mpsengine.runtime.threads import Progress, part_of, run_chunks
from mpsengine.validation.patterns.reproduction import Reproduction
from mpsengine.validation.patterns.validation import Validation
from mpsengine.validation.reference_statistics import ReferenceStatistics
from mpsengine.validation.variogram_error import variogram_error

Statistic = TypeVar("Statistic")

MOST_LABELLED_CATEGORIES = 32  # The bodies of each take a pass over the grid.


class Scorer:
    """Scores some realizations against their image. It does no work until a score is asked for.

    Parameters
    ----------
    realizations, image
        An ensemble or some grids, and the training image.
    validation, remedy
        The settings of quality and completeness, and what to add to the warning if they do not fit the grids.
    reference
        The indicator and direction of the scores that compare curves and cumulants; by default the usual.
    sources
        For plain grids, what an ensemble has as its `source`.
    """

    def __init__(
        self,
        realizations: Ensemble | Sequence[Grid],
        image: Grid,
        *,
        validation: Validation | None = None,
        remedy: str = "",
        reference: ReferenceStatistics | None = None,
        sources: Sequence[np.ndarray] = (),
    ) -> None:
        self.realizations = realizations
        self.image = image
        self.sources = sources
        self._validation = validation
        self._remedy = remedy
        self._reference = reference
        self._reproduction: Reproduction | None = None
        self._has_validated = False
        self._measured: dict[Callable[[Grid], object], dict[int, object]] = {}

    def score(self, name: str, progress: Progress | None = None) -> np.ndarray:
        """Give one of `SCORES` for each realization. It is NaN where it cannot be measured."""
        scores = SCORES[name].compute(self, progress)
        return np.full(len(self.realizations), scores, float)

    def scores(self, names: Sequence[str], progress: Progress | None = None) -> dict[str, np.ndarray]:
        """Give several scores by name. Each is an equal part of the `progress`."""
        return {
            name: self.score(name, part_of(progress, number, len(names))) for number, name in enumerate(names)
        }

    @property
    def reference(self) -> ReferenceStatistics:
        if self._reference is None:
            self._reference = ReferenceStatistics(self.image, self.realizations[0].geometry)
        return self._reference

    def reproduction(self, progress: Progress | None = None) -> Reproduction | None:
        """Seek the patterns, once for both quality and completeness. Give None, and warn, if that fails."""
        if not self._has_validated:
            validation = self._validation or Validation()
            quietly = progress or (lambda *_: None)  # With none, `run` would draw a bar of its own.
            try:
                self._reproduction = validation.run(self.realizations, self.image, progress=quietly)
            except InputError as error:  # The simulation was the costly part, so its other scores are kept.
                warn("Quality and completeness were not measured. " + message_of(error) + self._remedy)
            self._has_validated = True
        return self._reproduction

    def measure(
        self, statistic: Callable[[Grid], Statistic], progress: Progress | None = None
    ) -> list[Statistic]:
        """Give a statistic of each realization. They are kept, even those of a call that is cancelled."""
        by_number = self._measured.setdefault(statistic, {})

        def measure_one(number: int) -> None:
            by_number[number] = statistic(self.realizations[number])

        numbers = range(len(self.realizations))
        run_chunks(measure_one, [number for number in numbers if number not in by_number], progress)
        return [cast(Statistic, by_number[number]) for number in numbers]


class RealizationScore(NamedTuple):
    """One measure of how a realization stands to its image."""

    title: str
    better: Literal["higher", "lower", "neither"]
    hint: str
    compute: Callable[[Scorer, Progress | None], ArrayLike]  # A number for each realization, or one for all.
    subject: str = ""  # What a simulator that leads on it did best on, if Compare shows it.


def _seconds(scorer: Scorer, progress: Progress | None) -> ArrayLike:
    ensemble = scorer.realizations
    return ensemble.seconds / len(ensemble) if isinstance(ensemble, Ensemble) else np.nan


def _quality(scorer: Scorer, progress: Progress | None) -> ArrayLike:
    reproduction = scorer.reproduction(progress)
    return np.nan if reproduction is None else reproduction.quality


def _completeness(scorer: Scorer, progress: Progress | None) -> ArrayLike:
    reproduction = scorer.reproduction(progress)
    return np.nan if reproduction is None else reproduction.completeness


def _verbatim_copy(scorer: Scorer, progress: Progress | None) -> ArrayLike:
    return scorer.measure(partial(verbatim_copy, image=scorer.image), progress)


def _obvious_copy(scorer: Scorer, progress: Progress | None) -> ArrayLike:
    patch = obvious_patch_size(scorer.realizations[0], scorer.image)
    return scorer.measure(partial(verbatim_copy, image=scorer.image, patch=patch), progress)


def _neighbours_kept(scorer: Scorer, progress: Progress | None) -> ArrayLike:
    if isinstance(scorer.realizations, Ensemble):
        return scorer.realizations.copying
    if not scorer.sources:
        return np.nan
    return [copied_share(source, scorer.image.geometry) for source in scorer.sources]


def _proportion_error(scorer: Scorer, progress: Progress | None) -> ArrayLike:
    return scorer.measure(lambda grid: proportion_error(grid.values, scorer.image), progress)


def _noise(scorer: Scorer, progress: Progress | None) -> ArrayLike:
    return scorer.measure(lambda grid: first_lag_variogram(grid.values, grid.categorical), progress)


def _bodies(scorer: Scorer, progress: Progress | None) -> ArrayLike:
    def bodies_to_a_node(grid: Grid) -> float:
        codes = grid.categories[:MOST_LABELLED_CATEGORIES]
        bodies = sum(ndimage.label(grid.values == code)[1] for code in codes)
        return float(bodies / np.count_nonzero(~np.isnan(grid.values)))

    return scorer.measure(bodies_to_a_node, progress) if scorer.image.categorical else np.nan


def _variogram_error(scorer: Scorer, progress: Progress | None) -> ArrayLike:
    reference = scorer.reference
    image_sums = reference.of_image(reference.variogram_sums)
    sill = reference.of_image(reference.sill)
    return [
        variogram_error(sums, image_sums, sill) for sums in scorer.measure(reference.variogram_sums, progress)
    ]


def _connectivity_error(scorer: Scorer, progress: Progress | None) -> ArrayLike:
    return _curve_gaps(scorer, scorer.reference.connectivity, progress)


def _vertical_error(scorer: Scorer, progress: Progress | None) -> ArrayLike:
    return _curve_gaps(scorer, scorer.reference.vertical, progress)


def _curve_gaps(
    scorer: Scorer, curve_of: Callable[[Grid], np.ndarray], progress: Progress | None
) -> list[float]:
    """Give the root mean square gap between each realization's curve and the image's, where both have one."""
    image_curve = scorer.reference.of_image(curve_of)
    errors = []
    for curve in scorer.measure(curve_of, progress):
        gaps = curve - image_curve
        gaps = gaps[~np.isnan(gaps)]
        errors.append(float(np.sqrt(np.mean(gaps**2))) if gaps.size else np.nan)
    return errors


def _cumulant_error(scorer: Scorer, progress: Progress | None) -> ArrayLike:
    reference = scorer.reference
    return cumulant_errors(scorer, reference.of_image(reference.cumulants), progress)


def cumulant_errors(scorer: Scorer, wanted: Grid | None, progress: Progress | None = None) -> np.ndarray:
    """Give the error of each realization's cumulant map against the image's, or against that of samples."""
    if wanted is None:
        return np.full(len(scorer.realizations), np.nan)
    maps = cast(list[Grid], scorer.measure(scorer.reference.cumulants, progress))
    return np.array([cumulant_error(cumulant_map, wanted) for cumulant_map in maps])


SCORES = {
    "seconds": RealizationScore(
        title="Seconds",
        better="lower",
        hint="For each realization, with its share of the set-up.",
        compute=_seconds,
        subject="speed",
    ),
    "quality": RealizationScore(
        title="Quality",
        better="higher",
        hint="The share of its patterns that the image has.",
        compute=_quality,
        subject="quality",
    ),
    "completeness": RealizationScore(
        title="Completeness",
        better="higher",
        hint="The share of the image's patterns that it has.",
        compute=_completeness,
        subject="completeness",
    ),
    "verbatim_copy": RealizationScore(
        title="Copied",
        better="neither",  # Rock that is nothing like the image would win.
        hint="The share of it that is copied whole from the image.",
        compute=_verbatim_copy,
    ),
    "obvious_copy": RealizationScore(
        title="Obviously copied",
        better="lower",
        hint="The share of it that is copied whole, in patches too large to recur by chance.",
        compute=_obvious_copy,
    ),
    "copying": RealizationScore(
        title="Neighbours kept",
        better="lower",
        hint="The share of its pairs of neighbours that were neighbours in the image too.",
        compute=_neighbours_kept,
    ),
    "proportion_error": RealizationScore(
        title="Proportion error",
        better="lower",
        hint="The largest gap to the image in a share.",
        compute=_proportion_error,
        subject="proportions",
    ),
    "noise": RealizationScore(
        title="Noise",
        better="lower",
        hint="The variogram at the first lag.",
        compute=_noise,
    ),
    "bodies": RealizationScore(
        title="Bodies",
        better="neither",
        hint="Its bodies to a node. Speckle and broken channels both raise it.",
        compute=_bodies,
    ),
    "variogram_error": RealizationScore(
        title="Variogram error",
        better="lower",
        hint="Along every axis, as a share of the sill.",
        compute=_variogram_error,
        subject="the variogram",
    ),
    "connectivity_error": RealizationScore(
        title="Connectivity error",
        better="lower",
        hint="The typical gap between the curves.",
        compute=_connectivity_error,
        subject="connectivity",
    ),
    "vertical_error": RealizationScore(
        title="Vertical error",
        better="lower",
        hint="The typical gap in a level's share.",
        compute=_vertical_error,
        subject="vertical proportions",
    ),
    "cumulant_error": RealizationScore(
        title="Cumulant error",
        better="lower",
        hint="Relative to the image's cumulant map.",
        compute=_cumulant_error,
        subject="cumulants",
    ),
}
