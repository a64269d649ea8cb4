"""The one definition of how far a variogram lies from a reference's."""

from collections.abc import Sequence

import numpy as np

from mpsengine.measures.lags import ratio_or_nan

# Further lags would see larger shapes, but there one realization's variogram strays more by chance.
VARIOGRAM_LAGS = 10


def variogram_error(sums: Sequence[np.ndarray], reference_sums: Sequence[np.ndarray], sill: float) -> float:
    """Give the mean absolute gap between two variograms, as a share of the reference's sill.

    Each side has what `sums_along` gives over `VARIOGRAM_LAGS` lags, for each axis. A lag weighs as much as
    the reference has pairs at it, so that wells count only where they can tell.
    """
    squares, pairs = np.swapaxes(sums, 0, 1)
    reference_squares, reference_pairs = np.swapaxes(reference_sums, 0, 1)
    gaps = np.abs(ratio_or_nan(reference_squares, reference_pairs) - ratio_or_nan(squares, pairs)) / 2
    weights = np.where(np.isnan(gaps), 0, reference_pairs)
    if not sill or not weights.any():
        return np.nan
    return float(np.nansum(gaps * weights) / weights.sum() / sill)
