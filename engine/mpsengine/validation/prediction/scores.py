"""What a cross-validation returns."""

from dataclasses import dataclass

import numpy as np

from mpsengine.core.display.results import Tabular, sole_leader
from mpsengine.data.grid import Grid
from mpsengine.data.migration import Migration
from mpsengine.validation.prediction.reliability import Reliability
from mpsengine.validation.settings import ScoresSettings


@dataclass(frozen=True, eq=False, repr=False)
class Scores(Tabular):
    """How well each training image predicts hidden samples. 0 is best, and all other scores are below it.

    Attributes
    ----------
    images, names
        The training images, and a distinct name for each.
    score, error
        For each image, the mean score over the folds, and its standard error.
    fold_scores
        The scores in an array of shape (images, folds).
    sample_scores, folds
        The scores in an array of shape (images, samples), and each sample's fold. Both follow the order of
        `migration.nodes`.
    reference
        The score of guessing from the other folds' histogram. A useful image beats it.
    nearest_neighbor, kriging
        The scores of those two ways to predict, on the same folds. They are NaN with under 10 samples.
    migration
        What became of the samples when they were moved to nodes.
    warnings, settings, seconds
        The text of each `InputWarning` issued, the method's parameters with the simulator's under
        "simulator", and the time that the run took.
    assumes
        "one orientation" unless the simulator could turn the images, and "no trend" unless one steered it.
    reliability
        For each image, a `Reliability`: its skill, and the chances that it gave against what came true.

    Examples
    --------
    >>> lines = mps.elementary_image("lines", mps.Geometry((30, 30)))
    >>> images, simulator = [lines, mps.turn_grid(lines, 90)], mps.Snesim(realizations=10)
    >>> scores = mps.CrossValidation(folds=3).run(lines.sample(200), images, simulator=simulator)
    >>> scores.best is lines, scores.fold_scores.shape
    (True, (2, 3))
    """

    images: tuple[Grid, ...]
    names: tuple[str, ...]
    score: np.ndarray
    error: np.ndarray
    fold_scores: np.ndarray
    sample_scores: np.ndarray
    folds: np.ndarray
    reference: float
    migration: Migration
    warnings: tuple[str, ...]
    settings: ScoresSettings
    seconds: float
    assumes: str = ""
    reliability: tuple[Reliability, ...] = ()
    nearest_neighbor: float = np.nan
    kriging: float = np.nan

    @property
    def rivals(self) -> str:
        """What simpler ways to predict score, in one sentence."""
        guessing = f"Guessing from the histogram scores {self.reference:.4f}"
        if np.isnan(self.kriging):
            return f"{guessing}."
        return (
            f"{guessing}, the nearest neighbour {self.nearest_neighbor:.4f}, and kriging {self.kriging:.4f}."
        )

    @property
    def skill(self) -> np.ndarray:
        """For each image, its skill against guessing: 0 is no better than that, and 1 is always right."""
        return np.array([reliability.skill for reliability in self.reliability])

    @property
    def overconfidence(self) -> np.ndarray:
        """For each image, the squared error over the ensemble's own variance. An honest ensemble has 1."""
        return np.array([reliability.overconfidence for reliability in self.reliability])

    @property
    def verdict(self) -> str:
        """Whether the best image's ensemble is overconfident, in one sentence."""
        return self.reliability[int(self.score.argmax())].verdict if self.reliability else ""

    @property
    def best(self) -> Grid:
        """The image with the highest score."""
        return self.images[int(self.score.argmax())]

    def __repr__(self) -> str:
        width = max(len("image"), *map(len, self.names))
        rows = zip(self.names, self.score, self.error, strict=True)
        lines = [f"{name:{width}}  {score:.4f} ± {error:.4f}" for name, score, error in rows]
        return "\n".join([f"{'image':{width}}  score (0 is best)", *lines, "", *self._notes()])

    def _caption(self) -> tuple[str, list[str]]:
        return "Cross-validation scores; 0 is best", self._notes()

    def _notes(self) -> list[str]:
        notes = [self.verdict] if self.reliability else []
        notes.append(self.rivals)
        if self.assumes:
            notes.append(f"The scores assume {self.assumes}.")
        notes.append(f"Samples: {self.migration}.")
        return notes

    def _columns(self) -> dict[str, object]:
        columns: dict[str, object] = {
            "image": self.names,
            "score": self.score,
            "score_error": self.error,
            "best": sole_leader(self.score),
        }
        if self.reliability:
            columns |= {"skill": self.skill, "overconfidence": self.overconfidence}
        return columns
