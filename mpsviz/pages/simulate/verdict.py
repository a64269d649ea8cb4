"""The Simulate page's answer, in one sentence."""

from typing import NamedTuple

import numpy as np

from mpsengine import Ensemble, Grid
from mpsengine.frontend.grids import rows_of
from mpsengine.frontend.sites import MosaicImage, SampleImage
from mpsviz.plots.style import Palette, short


class ShareBalance(NamedTuple):
    """What a grid is made of: the share of each of a palette's categories, or else the mean."""

    shares: np.ndarray | None
    mean: float | None

    @classmethod
    def of(cls, values: np.ndarray, palette: Palette) -> "ShareBalance":
        informed = values[~np.isnan(values)]
        if not palette.codes.size:
            return cls(shares=None, mean=float(informed.mean()))
        return cls(shares=np.array([np.mean(informed == code) for code in palette.codes]), mean=None)


def sentence(ensemble: Ensemble, number: int, palette: Palette, of_image: ShareBalance) -> str:
    """Set one realization against the image's balance, and against the samples."""
    values = rows_of(ensemble)[number]
    balance = _balance_text(ShareBalance.of(values, palette), of_image, palette, _possessive(ensemble.image))
    text = f"Realization {number + 1} of {ensemble.settings['realizations']} has {balance}."
    migration = ensemble.migration
    if migration.migrated:
        kept = np.count_nonzero(values.ravel()[migration.nodes] == migration.values)
        text += f" It keeps {kept:,} of {migration.migrated - ensemble.masked_samples:,} samples."
    return text


def _possessive(image: Grid) -> str:
    if isinstance(image, SampleImage):
        return "samples'"
    if isinstance(image, MosaicImage):
        return "images'"
    return "image's"


def _balance_text(of_realization: ShareBalance, of_image: ShareBalance, palette: Palette, whose: str) -> str:
    """Tell of the mean, or else of the category whose share is furthest from the image's."""
    shares, wanted = of_realization.shares, of_image.shares
    if shares is None or wanted is None:
        return f"a mean of {of_realization.mean:.4g}, against the {whose} {of_image.mean:.4g}"
    # Two categories are equally far off, and the first is usually the background.
    furthest = len(shares) - 1 if len(shares) <= 2 else int(np.abs(shares - wanted).argmax())
    label = palette.labels[furthest]
    has_name = label != f"{palette.codes[furthest]:.10g}"
    name = short(label) if has_name else f"category {label}"
    return f"{shares[furthest]:.0%} {name}, against the {whose} {wanted[furthest]:.0%}"
