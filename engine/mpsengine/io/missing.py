"""Codes that stand for "no value"."""

from collections.abc import Sequence

import numpy as np

from mpsengine.core.arrays import float_array
from mpsengine.core.errors import warn
from mpsengine.core.messages import advice

Missing = float | Sequence[float] | None

UNMISTAKABLE = (-9999, -99999, -997799, -9966699, -9999999)
HUGE = 9.99e20  # GSLIB trims at ±1e21, and some files use 1e31.
DOUBTFUL = (-99, -999, -999.25)


def blank_missing(values: np.ndarray, missing: Missing, where: str) -> np.ndarray:
    """The values with codes replaced by NaN. With `missing` None, codes are recognised and reported."""
    if missing is not None:
        codes = float_array(missing, "missing")
        with np.errstate(over="ignore"):  # A binary file holds its code in single precision.
            return np.where(np.isin(values, [codes, codes.astype(np.float32)]), np.nan, values)
    if (
        np.fmin.reduce(values, axis=None, initial=0) > max(DOUBTFUL)
        and np.fmax.reduce(values, axis=None, initial=0) < HUGE
    ):
        return values
    absent = np.isin(values, UNMISTAKABLE) | (np.abs(values) >= HUGE)
    doubtful = np.isin(values, DOUBTFUL)
    if doubtful.any():
        others = values[~absent & ~doubtful & ~np.isnan(values)]
        for code in np.unique(values[doubtful]):
            if _stands_apart(code, others):
                absent |= values == code
            else:
                warn(
                    f"{where}: kept {code:g} as a value."
                    + advice("If it means no value, {give} {}.", "missing", f"{code:g}", f"missing={code:g}")
                )
    if not absent.any():
        return values
    taken = ", ".join(f"{code:.10g}" for code in np.unique(values[absent])[:5])
    warn(
        f"{where}: took {taken} as missing, in {np.count_nonzero(absent):,} of {values.size:,} values."
        + advice("Override with {},", "missing")
        + advice("or {} for none.", "missing", ())
    )
    return np.where(absent, np.nan, values)


def _stands_apart(code: float, others: np.ndarray) -> bool:
    """Whether the other values are never negative, or further from the code than their own range."""
    return not others.size or others.min() >= 0 or others.min() - code > np.ptp(others)
