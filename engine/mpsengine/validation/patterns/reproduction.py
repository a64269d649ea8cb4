"""What a validation returns."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mpsengine.core.arrays import frozen
from mpsengine.core.display.results import Tabular
from mpsengine.data.grid import Grid
from mpsengine.measures.copying import verbatim_copy
from mpsengine.validation.settings import ValidationSettings


@dataclass(frozen=True, eq=False, repr=False)
class Reproduction(Tabular):
    """How well realizations kept a training image's patterns. Arrays have a value for each realization.

    Attributes
    ----------
    realizations, names, image
        The grids that were validated, a distinct name for each, and the training image.
    quality, completeness
        The share of a realization's data events found in the image, and of the image's found in it.
    quality_error, completeness_error
        The standard error that `max_events` brings. It is 0 if every event was scanned.
    found
        An array of shape (n, nz, ny, nx): 1 where the image has a node's event, 0 where it lacks it, and -1
        where there is no event.
    image_found
        The same over the image's nodes, for its events in each realization.
    valid_events, invalid_events, skipped_events
        How many events were scanned; had too few nodes; and were valid but left out by `max_events`. Each
        informed node has one.
    image_valid_events, image_invalid_events, image_skipped_events
        The same for the image, as single numbers.
    epsilon
        The threshold used for a continuous variable, else None.
    warnings, settings, seconds
        The text of each `InputWarning` issued, the method's parameters, and the time that the run took.

    Examples
    --------
    >>> image = mps.elementary_image("lines", mps.Geometry((30, 30)))
    >>> result = mps.Validation().run(image, image)
    >>> result.quality, result.completeness
    (array([1.]), array([1.]))
    """

    realizations: tuple[Grid, ...]
    names: tuple[str, ...]
    image: Grid
    quality: np.ndarray
    completeness: np.ndarray
    quality_error: np.ndarray
    completeness_error: np.ndarray
    found: np.ndarray
    image_found: np.ndarray
    valid_events: np.ndarray
    invalid_events: np.ndarray
    skipped_events: np.ndarray
    image_valid_events: int
    image_invalid_events: int
    image_skipped_events: int
    epsilon: float | None
    warnings: tuple[str, ...]
    settings: ValidationSettings
    seconds: float

    @cached_property
    def verbatim_copy(self) -> np.ndarray:
        """`statistics.verbatim_copy` of each realization. A plain copy has full quality and completeness."""
        return frozen(np.array([verbatim_copy(grid, self.image) for grid in self.realizations]))

    @property
    def verdict(self) -> str:
        """The finding, in one sentence."""
        count, quality, completeness = len(self.names), self.quality.mean(), self.completeness.mean()
        if count == 1:
            return (
                f"The image has {quality:.1%} of the realization's patterns (quality), "
                f"and the realization has {completeness:.1%} of the image's (completeness)."
            )
        return (
            f"On average over {count:,} realizations, the image has {quality:.1%} of their patterns "
            f"(quality), and they have {completeness:.1%} of the image's (completeness)."
        )

    def to_pandas(self) -> pd.DataFrame:
        """Give a table with a row for each realization, and a column for each measure."""
        return super().to_pandas().assign(verbatim_copy=self.verbatim_copy)

    def _columns(self) -> dict[str, object]:
        """Without `verbatim_copy`, which is slow and which no setting changes."""
        measures = "quality", "completeness", "quality_error", "completeness_error", "valid_events"
        return {"realization": self.names} | {name: getattr(self, name) for name in measures}

    def _caption(self) -> tuple[str, list[str]]:
        return self.verdict, [event_counts(self)]

    def __repr__(self) -> str:
        width = max(len("realization"), *map(len, self.names))
        lines = [self.verdict, "", f"{'realization':{width}}  {'quality':17}{'completeness':17}copied"]
        for at, name in enumerate(self.names):
            quality = _with_error(self.quality[at], self.quality_error[at])
            completeness = _with_error(self.completeness[at], self.completeness_error[at])
            copied = "none" if np.isnan(self.verbatim_copy[at]) else f"{self.verbatim_copy[at]:.4f}"
            lines.append(f"{name:{width}}  {quality:17}{completeness:17}{copied}")
        return "\n".join([*lines, "", event_counts(self)])


def found_maps(result: Reproduction) -> list[Grid]:
    maps = zip(np.where(result.found < 0, np.nan, result.found), result.names, strict=True)
    return [Grid(values, result.realizations[0].geometry, name) for values, name in maps]


def event_counts(result: Reproduction) -> str:
    def text(valid: ArrayLike, invalid: ArrayLike, skipped: ArrayLike) -> str:
        rest = f", {np.sum(skipped):,} not scanned" if np.sum(skipped) else ""
        return f"{np.sum(valid):,} valid, {np.sum(invalid):,} invalid{rest}"

    own = text(result.valid_events, result.invalid_events, result.skipped_events)
    image = text(result.image_valid_events, result.image_invalid_events, result.image_skipped_events)
    return f"Events of the realization{'s' * (len(result.names) > 1)}: {own}. Events of the image: {image}."


def _with_error(value: float, error: float) -> str:
    return f"{value:.4f}" + (f" ± {error:.4f}" if error > 0 else "")
