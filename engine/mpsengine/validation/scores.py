"""What a cross-validation returns."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mpsengine.data.grid import Grid
from mpsengine.data.migration import Migration
from mpsengine.display.results import Tabular, sole_leader


@dataclass(frozen=True, eq=False, repr=False)
class Scores(Tabular):
    """How well each image predicts hidden samples. 0 is best, and all others are below it.

    Attributes
    ----------
    score, error
        One value an image: the mean over the folds, and its standard error.
    fold_scores
        (images, folds).
    sample_scores, folds
        (images, samples), and each sample's fold, in the order of `migration.nodes`.
    reference
        The score of guessing from the other folds' histogram. A useful image beats it.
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
    settings: dict[str, Any]
    seconds: float

    @property
    def best(self) -> Grid:
        """The image with the highest score."""
        return self.images[int(self.score.argmax())]

    def __repr__(self) -> str:
        width = max(len("image"), *map(len, self.names))
        rows = zip(self.names, self.score, self.error, strict=True)
        lines = [f"{name:{width}}  {score:.4f} ± {error:.4f}" for name, score, error in rows]
        return "\n".join([f"{'image':{width}}  score (0 is best)", *lines, "", *self._caption()[1]])

    def _caption(self) -> tuple[str, list[str]]:
        guess = f"Guessing from the histogram scores {self.reference:.4f}."
        return "Cross-validation scores; 0 is best", [guess, f"Samples: {self.migration}."]

    def _columns(self) -> dict[str, Any]:
        return {
            "image": self.names,
            "score": self.score,
            "score_error": self.error,
            "best": sole_leader(self.score),
        }
