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
        count = len(self.names)
        quality = self.quality.mean()
        completeness = self.completeness.mean()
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

    def found_maps(self) -> list[Grid]:
        """Give `found` as a grid for each realization, with NaN where no event was sought."""
        geometry = self.realizations[0].geometry
        maps = np.where(self.found < 0, np.nan, self.found)
        return [Grid(values, geometry, name) for values, name in zip(maps, self.names, strict=True)]

    def event_counts(self) -> str:
        """Say how many events each side had."""
        realizations = "realizations" if len(self.names) > 1 else "realization"
        of_realizations = _counts_text(self.valid_events, self.invalid_events, self.skipped_events)
        of_image = _counts_text(self.image_valid_events, self.image_invalid_events, self.image_skipped_events)
        return f"Events of the {realizations}: {of_realizations}. Events of the image: {of_image}."

    def _columns(self) -> dict[str, object]:
        """Give the measures but `verbatim_copy`, which is slow and which no setting changes."""
        measures = "quality", "completeness", "quality_error", "completeness_error", "valid_events"
        return {"realization": self.names} | {name: getattr(self, name) for name in measures}

    def _caption(self) -> tuple[str, list[str]]:
        return self.verdict, [self.event_counts()]

    def __repr__(self) -> str:
        width = max(len("realization"), *map(len, self.names))
        lines = [self.verdict, "", f"{'realization':{width}}  {'quality':17}{'completeness':17}copied"]
        for row, name in enumerate(self.names):
            quality = _with_error(self.quality[row], self.quality_error[row])
            completeness = _with_error(self.completeness[row], self.completeness_error[row])
            copied = "none" if np.isnan(self.verbatim_copy[row]) else f"{self.verbatim_copy[row]:.4f}"
            lines.append(f"{name:{width}}  {quality:17}{completeness:17}{copied}")
        return "\n".join([*lines, "", self.event_counts()])


def _counts_text(valid: ArrayLike, invalid: ArrayLike, skipped: ArrayLike) -> str:
    text = f"{np.sum(valid):,} valid, {np.sum(invalid):,} invalid"
    if np.sum(skipped):
        text += f", {np.sum(skipped):,} not scanned"
    return text


def _with_error(value: float, error: float) -> str:
    return f"{value:.4f} ± {error:.4f}" if error > 0 else f"{value:.4f}"
