"""How each training image must be changed to suit a site, and how much weight it then deserves."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from mpsengine.core.arrays import frozen
from mpsengine.core.display.results import Tabular
from mpsengine.core.errors import InputError, collected_warnings, warn
from mpsengine.data.grid import Grid, GridLike, distinct_names
from mpsengine.data.space.geometry import Geometry
from mpsengine.data.tables.as_samples import SamplesLike, as_samples
from mpsengine.data.tables.cells import number_text
from mpsengine.fitting.shapes import SIZES
from mpsengine.fitting.transforms import AS_GIVEN, TURNS, Transform, mean_turn, nearest_turn
from mpsengine.selection.candidate_fits import candidate_fits
from mpsengine.selection.study import ImagesLike, checked_candidates
from mpsengine.selection.verdicts import verdict_on_fit
from mpsengine.simulation.analogues.image_fit import Freedom, ImageFit
from mpsengine.simulation.analogues.site_fit import SiteFit
from mpsengine.simulation.analogues.wording import suggestion
from mpsengine.site.catalogue import takes_inputs
from mpsengine.site.site import Site

LEVEL = 0.8  # Of the intervals, which so run from P10 to P90.
NO_IMAGE_NAME = "No image"
PARTS = ("turn", "along", "across", "up")


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Tabular):
    """What the samples make of each training image. Arrays have a row for each, and a last one for no image.

    Attributes
    ----------
    images, names
        The training images, and a name for each row.
    weights
        How well each predicts the samples, as shares that sum to 1.
    turn
        The degrees by which the bodies must turn, clockwise. It is NaN for no image, as the stretches are.
        Where there are `orientations`, it is their mean, and its interval is their range over the map.
    along, across, up
        The factors by which they must grow: along their length, across it, and in thickness. Whatever the
        samples give no good reason to change stays as given.
    intervals
        For each of "turn", "along", "across" and "up", (rows, 2) from P10 to P90.
    categories, proportions, proportions_interval
        The site's share of each category, as (rows, categories); and (rows, categories, 2) from P10 to P90.
        For continuous values there are none.
    skill
        How well each predicts samples from other holes: 0 is no better than the proportions; 1 is perfect.
    suggestions
        A sentence on each image.
    verdict
        Which image the samples favour, if any, in one sentence.
    decisive
        Whether they clearly favour one.
    warnings, seconds
        The text of each `InputWarning` issued, and the time that the fit took.

    Examples
    --------
    >>> lines = mps.elementary_image("lines")
    >>> fitted = mps.fit(mps.turn_grid(lines, 90).sample(300), lines)
    >>> abs(float(fitted.turn[0])), fitted.names
    (90.0, ('Lines', 'No image'))
    """

    images: tuple[Grid, ...]
    names: tuple[str, ...]
    weights: np.ndarray
    turn: np.ndarray
    along: np.ndarray
    across: np.ndarray
    up: np.ndarray
    intervals: Mapping[str, np.ndarray]
    categories: np.ndarray
    proportions: np.ndarray
    proportions_interval: np.ndarray
    skill: np.ndarray
    suggestions: tuple[str, ...]
    verdict: str
    decisive: bool
    warnings: tuple[str, ...]
    seconds: float
    _site: SiteFit

    @property
    def best(self) -> Grid:
        """The image with the most weight, as it was given. A simulator fits it again."""
        return self.images[self.weights[:-1].argmax()]

    @cached_property
    def fitted(self) -> tuple[Grid, ...]:
        """Each image, turned and stretched, and with its bodies grown if its proportions were far off.

        One that has `orientations` is not turned.
        """
        return tuple(fit.likeliest_images[0] for fit in self._site.fits)

    @cached_property
    def orientations(self) -> tuple[Grid | None, ...]:
        """For each image, a map of the degrees by which it turns, or None if one turn serves everywhere."""
        geometry = self._site.samples.geometry
        plan = geometry.resized(geometry.size[:2])
        turns = [fit.local_turns for fit in self._site.fits]
        return tuple(
            None if field is None else Grid(field, plan, "Turn", categorical=False) for field in turns
        )

    def evidence(self, image: int = 0) -> pd.DataFrame:
        """Give the chance of each turn and size of one image, if both are free to change.

        Parameters
        ----------
        image
            Its position among the images, from 0.

        Returns
        -------
        DataFrame
            A row for each factor on the size, and a column for each turn. It is NaN if nothing was fitted.
        """
        if not isinstance(image, int | np.integer) or not 0 <= image < len(self.images):
            raise InputError(f"image is {image!r}. Give a position from 0 to {len(self.images) - 1}.")
        fit = self._site.fits[image]
        chances = fit.shape.open_chances.sum(axis=2).T if fit.fits_shape else np.nan
        return pd.DataFrame(chances, pd.Index(2**SIZES, name="size"), pd.Index(TURNS, name="turn"))

    def __repr__(self) -> str:
        table = self.to_pandas()[["image", "weight", "skill", *PARTS]]
        _, notes = self._caption()
        return "\n".join(
            [
                self.verdict,
                "",
                table.to_string(index=False, float_format="{:.2f}".format, na_rep=""),
                "",
                *notes,
            ]
        )

    def _caption(self) -> tuple[str, list[str]]:
        return self.verdict, [
            f"{name}: {text}" for name, text in zip(self.names, self.suggestions, strict=False) if text
        ]

    def _columns(self) -> dict[str, object]:
        columns: dict[str, object] = {"image": self.names, "weight": self.weights, "skill": self.skill}
        ranges = [(part, getattr(self, part), self.intervals[part]) for part in PARTS]
        for number, code in enumerate(self.categories):
            name = f"share_{self.images[0].labels.get(code, number_text(code))}"
            ranges.append((name, self.proportions[:, number], self.proportions_interval[:, number]))
        for name, values, ends in ranges:
            columns |= {name: values, f"{name}_low": ends[:, 0], f"{name}_high": ends[:, 1]}
        return columns


@takes_inputs
def fit(
    samples: SamplesLike,
    images: ImagesLike,
    geometry: Geometry | None = None,
    mask: GridLike | None = None,
    **inputs: object,
) -> Fit:
    """Find each training image's turn, stretches and weight, and the site's proportions.

    The turn and the stretches are those under which the image's own correlations make the samples likeliest.
    The weights go by how well its patterns then predict each sample. "No image" is always a candidate.

    Parameters
    ----------
    samples, images, geometry
        As for `Selection.run`.
    mask, **inputs
        Whatever else is known; see below. The proportions are of the nodes that these leave to simulate. With
        a trend, the turn and the stretches are fitted to what that does not explain.

    Returns
    -------
    Fit
        The changes and the weight of each image, with a `verdict`.

    Examples
    --------
    >>> samples, images, geometry = mps.example("river")
    >>> fitted = mps.fit(samples, images, geometry)
    >>> fitted.best.name, fitted.decisive
    ('Channels', True)
    """
    start = time.perf_counter()
    with collected_warnings() as warnings:
        site = Site.of(as_samples(samples), geometry, mask=mask, **inputs)
        points, grids, cells = checked_candidates(site, images)
        site = site.with_samples(points).on(cells)
        for message in site.for_candidate(grids, 0).place(grids[0]).warnings:
            warn(message)
    for message in warnings:
        warn(message)
    fits = candidate_fits(site, grids, Freedom())
    candidates = [*fits.fits, fits.without_image]
    names = (*distinct_names(grids), NO_IMAGE_NAME)
    weights = fits.weights_of(candidates)
    transforms, low, high = np.array([_transform_with_ends(candidate) for candidate in candidates]).transpose(
        1, 2, 0
    )
    shares = np.array([_shares_with_ends(candidate) for candidate in candidates])
    verdict, is_decisive = verdict_on_fit(fits, names, weights)
    return Fit(
        images=grids,
        names=names,
        weights=frozen(weights),
        **{part: frozen(values.copy()) for part, values in zip(PARTS, transforms, strict=True)},
        intervals={
            part: frozen(np.column_stack([low[number], high[number]])) for number, part in enumerate(PARTS)
        },
        categories=fits.samples.categories,
        proportions=frozen(shares[:, 0].copy()),
        proportions_interval=frozen(shares[:, 1:].transpose(0, 2, 1).copy()),
        skill=frozen(np.array([fits.skill_of(candidate) for candidate in candidates])),
        suggestions=tuple(map(suggestion, fits.fits)),
        verdict=verdict,
        decisive=is_decisive,
        warnings=tuple(warnings),
        seconds=time.perf_counter() - start,
        _site=fits,
    )


def _transform_with_ends(candidate: ImageFit) -> tuple[Transform, Transform, Transform]:
    unknown = Transform(np.nan, np.nan, np.nan, np.nan)
    if not candidate.has_image:
        return unknown, unknown, unknown
    if not candidate.fits_shape:
        return AS_GIVEN, unknown, unknown
    likeliest = candidate.likeliest
    low, high = candidate.shape.interval(LEVEL)
    turns = candidate.local_turns
    if turns is None:
        return likeliest, low, high
    mean = mean_turn(turns)
    least, most = mean + np.quantile(nearest_turn(turns - mean), [(1 - LEVEL) / 2, (1 + LEVEL) / 2])
    return likeliest._replace(turn=mean), low._replace(turn=least), high._replace(turn=most)


def _shares_with_ends(candidate: ImageFit) -> np.ndarray:
    """Give (3, categories): the shares, and their two ends. A rock that the image lacks has none."""
    categories = candidate.samples.categories
    rows = np.zeros((3, len(categories)))
    if not len(categories):
        return rows
    own = np.isin(categories, candidate.image.categories)
    if not candidate.why_as_given:
        rows[:, own] = candidate.with_samples(
            np.vstack([candidate.shares.mean, candidate.shares.interval(LEVEL)])
        )
        return rows
    rows[:] = np.nan
    if candidate.has_image:
        rows[0] = 0
        rows[0, own] = candidate.image_shares
    return rows
