"""Turns a raw attribute, such as impedance or resistivity, into the chance of each rock."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from mpsengine.core.arrays import frozen
from mpsengine.core.display.results import Tabular
from mpsengine.core.errors import InputError
from mpsengine.data.grid import GridLike, as_grid
from mpsengine.data.migration import Migration, checked_migration
from mpsengine.data.placement import place
from mpsengine.data.space.geometry import Geometry
from mpsengine.data.tables.as_samples import SamplesLike, as_samples

CLASSES = 40  # Equally common ones of the attribute. By ranks, neither its unit nor its outliers matter.
SMOOTHINGS = (1.5, 3.0, 6.0)  # Those that are tried, as standard deviations in classes.
PRIOR_SAMPLES = 1.0  # The overall shares count for so many in each class, which keeps every chance above 0.
MOST_FOLDS = 100  # Each hole is hidden by itself, up to this many.
STANDARD_ERRORS = 1.5  # By which the attribute must beat the overall shares on hidden holes.
FEWEST_HOLES = 3
MOST_RANKED = 200_000  # Of the attribute's nodes.
MOST_ROCKS = 32


@dataclass(frozen=True, eq=False, repr=False)
class Calibration(Tabular):
    """The chance of each rock at each value of an attribute.

    Attributes
    ----------
    categories, labels
        The rocks' codes, and the names of those that have one.
    levels, chances
        Rising values of the attribute, and the (levels, categories) chances there.
    counts
        The (levels, categories) samples that are nearest to each level.
    skill, is_informative
        1 less the squared error on hidden holes over that of the overall shares; and whether it is surely
        above 0.

    Examples
    --------
    >>> rock = mps.elementary_image("lines")
    >>> calibration = mps.calibrate(rock.sample(200), mps.Grid(5 + 2.5 * rock.values, categorical=False))
    >>> calibration.chances_at(np.array([7.5])).round(1)
    array([[0.],
           [1.]])
    """

    categories: np.ndarray
    labels: Mapping[float, str]
    levels: np.ndarray
    chances: np.ndarray
    counts: np.ndarray
    skill: float
    is_informative: bool

    @property
    def verdict(self) -> str:
        """The finding, in one sentence."""
        if self.is_informative:
            return f"The attribute tells the rocks apart, with a skill of {self.skill:.2f} on hidden holes."
        return "The attribute predicts hidden holes no better than the samples' proportions do."

    def chances_at(self, values: np.ndarray) -> np.ndarray:
        """Give the chance of each rock at some values of the attribute.

        Parameters
        ----------
        values
            Of any shape. Those beyond the `levels` get the chances at the nearer end.

        Returns
        -------
        numpy.ndarray
            With one more axis in front, for the categories. It is NaN where the value is.
        """
        chances = np.array([np.interp(values, self.levels, column) for column in self.chances.T])
        return np.where(np.isnan(values), np.nan, chances)

    def _columns(self) -> dict[str, object]:
        names = [self.labels.get(code, f"{code:.10g}") for code in self.categories.tolist()]
        return {"attribute": self.levels, **dict(zip(names, self.chances.T, strict=True))}

    def _caption(self) -> tuple[str, list[str]]:
        return self.verdict, []

    def __repr__(self) -> str:
        return f"<Calibration: {self.verdict}>"


def calibrate(samples: SamplesLike, attribute: GridLike, geometry: Geometry | None = None) -> Calibration:
    """Find from the samples what an attribute says of the rock. A simulator does this with its `attribute`.

    Parameters
    ----------
    samples
        Of categories, in three holes or more.
    attribute
        A grid of any measurement, with NaN where there is none.
    geometry
        The grid on which the two meet. By default it is the attribute's own.

    Returns
    -------
    Calibration
        The curve of each rock's chance, and whether it can be believed.

    Examples
    --------
    >>> rock = mps.elementary_image("lines")
    >>> noisy = rock.values + np.random.default_rng(0).normal(0, 0.5, rock.values.shape)
    >>> mps.calibrate(rock.sample(300), noisy).is_informative
    True
    """
    points = as_samples(samples)
    cells = geometry or as_grid(attribute).geometry
    migration = checked_migration(points, cells)
    return calibration_of(
        placed_attribute(attribute, cells), migration, np.unique(migration.values), points.labels
    )


def placed_attribute(attribute: GridLike, geometry: Geometry) -> np.ndarray:
    """Give its value at each flat node, or NaN."""
    values = place(attribute, geometry, "The attribute", "Nothing steers them.").ravel()
    return np.where(np.isfinite(values), values, np.nan)


def calibration_of(
    values: np.ndarray, migration: Migration, categories: np.ndarray, labels: Mapping[float, str]
) -> Calibration:
    """Calibrate an attribute's flat values against the samples of these categories."""
    if not 0 < len(categories) <= MOST_ROCKS:
        raise InputError(
            f"An attribute is calibrated against categories, at most {MOST_ROCKS}. "
            "Cut the values into classes."
        )
    is_used = np.isin(migration.values, categories) & ~np.isnan(values[migration.nodes])
    nodes = migration.nodes[is_used]
    holes = _hole_numbers(nodes, migration.geometry)
    if holes.max(initial=-1) + 1 < FEWEST_HOLES:
        raise InputError(
            f"The attribute has a value at under {FEWEST_HOLES} holes, so it cannot be calibrated. "
            "Check where it lies, or give soft probabilities instead."
        )
    known = values[~np.isnan(values)]
    ranked = np.random.default_rng(0).choice(known, MOST_RANKED) if len(known) > MOST_RANKED else known
    all_levels = np.quantile(ranked, (np.arange(CLASSES) + 0.5) / CLASSES, method="nearest")
    levels, level_of_class = np.unique(all_levels, return_inverse=True)
    # A value that fills several classes lies at their middle.
    ranks = np.bincount(level_of_class, np.arange(CLASSES)) / np.bincount(level_of_class)
    nearest_levels = ((levels[1:] + levels[:-1]) / 2).searchsorted(values[nodes])
    counts = np.zeros((min(holes.max() + 1, MOST_FOLDS), len(levels), len(categories)))
    np.add.at(
        counts, (holes % MOST_FOLDS, nearest_levels, categories.searchsorted(migration.values[is_used])), 1
    )

    total = counts.sum(axis=0)
    unaided_errors = _squared_errors(counts, _overall_shares(total - counts))
    errors = {width: _squared_errors(counts, _smoothed(total - counts, ranks, width)) for width in SMOOTHINGS}
    best = min(errors, key=lambda width: errors[width].sum())
    gains = unaided_errors - errors[best]
    return Calibration(
        categories=frozen(categories.copy()),
        labels=labels,
        levels=frozen(levels),
        chances=frozen(_smoothed(total, ranks, best)),
        counts=frozen(total),
        skill=float(gains.sum() / unaided_errors.sum()),
        is_informative=bool(gains.mean() > STANDARD_ERRORS * gains.std(ddof=1) / np.sqrt(len(gains)) + 1e-9),
    )


def _hole_numbers(nodes: np.ndarray, geometry: Geometry) -> np.ndarray:
    """Number the samples by their column of the grid, since those above each other give each other away."""
    nx, ny, _ = geometry.size
    return np.unique(nodes % (nx * ny), return_inverse=True)[1]


def _overall_shares(counts: np.ndarray) -> np.ndarray:
    """Give (..., 1, categories) shares from (..., levels, categories) counts."""
    totals = counts.sum(axis=-2, keepdims=True) + 0.5
    return np.asarray(totals / totals.sum(axis=-1, keepdims=True))


def _smoothed(counts: np.ndarray, ranks: np.ndarray, width: float) -> np.ndarray:
    nearness = np.exp(-0.5 * ((ranks[:, None] - ranks) / width) ** 2)
    around = nearness @ counts + PRIOR_SAMPLES * _overall_shares(counts)
    return np.asarray(around / around.sum(axis=-1, keepdims=True))


def _squared_errors(counts: np.ndarray, chances: np.ndarray) -> np.ndarray:
    """Sum each fold's squared errors, from (folds, levels, categories) counts and the chances given."""
    if_true = 1 - 2 * chances + (chances**2).sum(axis=-1, keepdims=True)
    return np.asarray((counts * if_true).sum(axis=(1, 2)))
