"""Codes that stand for "no value"."""

import re
from collections.abc import Sequence

import numpy as np

from mpsengine.core.arrays import float_array
from mpsengine.core.errors import warn
from mpsengine.core.messages import advice
from mpsengine.data.tables.cells import with_limits_applied
from mpsengine.data.tables.column_names import names_assay

Missing = float | Sequence[float] | None

UNMISTAKABLE = (-9999, -99999, -999999, -997799, -9966699, -9999999)
HUGE = 9.99e19  # CF fills with 1e20, GSLIB trims at ±1e21, and some files use 1e31.
# These could be measurements, so the other values must bear them out: runs of nines, such as -99 and -999.9;
# longer runs of another digit; LAS's code; the least whole numbers of 16 and 32 bits; and -1e6 to -1e19.
DOUBTFUL = re.compile(r"-(99+(\.9+)?|(\d)\3\3+|999\.25|3276[78]|214748364[78]|10{6,})")
MILDEST_CODE = -99
PLACE_CODES = (*UNMISTAKABLE, -999, -999.25)  # -99 is too likely a coordinate.
MOST_CODES = 5  # A file may have one for "not sampled", another for "lost", and so on.


def blank_missing(values: np.ndarray, missing: Missing, where: str) -> np.ndarray:
    """Replace the codes for no value by NaN. With `missing` None, the well-known ones are, and are reported.

    `where` names the file and the variable in a warning.
    """
    if missing is not None:
        codes = float_array(missing, "missing")
        with np.errstate(over="ignore"):  # A binary file holds its code in single precision.
            return np.where(np.isin(values, [codes, codes.astype(np.float32)]), np.nan, values)
    lowest = np.fmin.reduce(values, axis=None, initial=0)
    highest = np.fmax.reduce(values, axis=None, initial=0)
    if lowest > MILDEST_CODE and highest < HUGE:
        return values
    blanked = np.where(np.isin(values, UNMISTAKABLE) | (np.abs(values) >= HUGE), np.nan, values)
    blanked = _blank_doubtful(blanked, where)
    _warn_of_blanking(values, blanked, where)
    return blanked


def blank_assays(values: np.ndarray, missing: Missing, name: str, where: str) -> np.ndarray:
    """Blank the codes in a column of samples, and read any negative grades.

    No grade is negative. So a small round one is a detection limit, as laboratories write it, and any
    other is a code.
    """
    values = blank_missing(values, missing, where)
    negatives = np.unique(values[values < 0])
    grades = values[values > 0]
    if (
        missing is not None
        or not names_assay(name)
        or not 0 < len(negatives) <= MOST_CODES
        or not grades.size
    ):
        return values
    limits = [value for value in negatives if -value <= np.median(grades) and _is_round(-value)]
    blanked = np.where((values < 0) & ~np.isin(values, limits), np.nan, values)
    _warn_of_blanking(values, blanked, where)
    is_below = blanked < 0
    return with_limits_applied(np.abs(blanked), is_below, is_below, where)


def blank_places(values: np.ndarray) -> np.ndarray:
    """Blank the codes among coordinates.

    A coordinate may well be negative, so only a well-known code far from the others is blanked.
    """
    values = np.where(np.abs(values) >= HUGE, np.nan, values)
    is_code = np.isin(values, PLACE_CODES)
    others = values[~is_code & ~np.isnan(values)]
    if not is_code.any() or not others.size or others.min() < 0:
        return values
    is_far = others.min() - values > 3 * np.ptp(others)
    return np.where(is_code & is_far, np.nan, values)


def _warn_of_blanking(values: np.ndarray, blanked: np.ndarray, where: str) -> None:
    was_blanked = np.isnan(blanked) & ~np.isnan(values)
    if count := np.count_nonzero(was_blanked):
        codes = ", ".join(f"{code:.10g}" for code in np.unique(values[was_blanked])[:5])
        warn(
            f"{where}: took {codes} as missing, in {count:,} of {values.size:,} values."
            + advice("Override with {},", "missing")
            + advice("or {} for none.", "missing", ())
        )


def _blank_doubtful(values: np.ndarray, where: str) -> np.ndarray:
    """Blank each doubtful code, unless the other values are negative too and come near it."""
    low_values = np.unique(values[values <= MILDEST_CODE])
    codes = [value for value in low_values[:MOST_CODES] if DOUBTFUL.fullmatch(_as_typed(value))]
    if not codes:
        return values
    others = values[~np.isin(values, codes) & ~np.isnan(values)]
    for code in codes:
        if not others.size or others.min() >= 0 or others.min() - code > np.ptp(others):
            values = np.where(values == code, np.nan, values)
        else:
            warn(
                f"{where}: kept {code:g} as a value."
                + advice("If it means no value, {give} {}.", "missing", f"{code:g}", f"missing={code:g}")
            )
    return values


def _as_typed(value: float) -> str:
    """Write a number as it was before a binary file blurred it, as -999.9 and not -999.9000244."""
    return f"{value:.0f}" if value.is_integer() else f"{value:.7g}"


def _is_round(value: float) -> bool:
    return float(f"{value:.2g}") == float(_as_typed(value))
