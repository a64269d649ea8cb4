"""Codes that stand for "no value"."""

import re
from collections.abc import Sequence

import numpy as np

from mpsengine.core.arrays import float_array
from mpsengine.core.errors import warn
from mpsengine.core.messages import advice

Missing = float | Sequence[float] | None

UNMISTAKABLE = (-9999, -99999, -997799, -9966699, -9999999)
HUGE = 9.99e20  # GSLIB trims at ±1e21, and some files use 1e31.
DOUBTFUL = (-99, -999, -999.25)
MOST_CODES = 5  # A file may have one for "not sampled", another for "lost", and so on.
THINNED = 100_000  # This many values tell the spread of the rest.


def blank_missing(values: np.ndarray, missing: Missing, where: str, *, guess: bool = True) -> np.ndarray:
    """The values with codes replaced by NaN. With `missing` None, codes are recognised and reported.

    Without `guess`, only the well-known codes are, since the file's writer is trusted to have used no other.
    """
    if missing is not None:
        codes = float_array(missing, "missing")
        with np.errstate(over="ignore"):  # A binary file holds its code in single precision.
            return np.where(np.isin(values, [codes, codes.astype(np.float32)]), np.nan, values)
    lowest, highest = (
        np.fmin.reduce(values, axis=None, initial=0),
        np.fmax.reduce(values, axis=None, initial=0),
    )
    if not may_hold_codes(lowest, highest):
        return values
    known = lowest <= max(UNMISTAKABLE) or highest >= HUGE
    cleaned = (
        np.where(np.isin(values, UNMISTAKABLE) | (np.abs(values) >= HUGE), np.nan, values)
        if known
        else values
    )
    if guess and (far := _far_codes(cleaned)):
        cleaned = np.where(np.isin(cleaned, far), np.nan, cleaned)
    if lowest <= max(DOUBTFUL):
        cleaned = _without_doubtful(cleaned, where)
    if cleaned is not values and (absent := np.isnan(cleaned) & ~np.isnan(values)).any():
        taken = ", ".join(f"{code:.10g}" for code in np.unique(values[absent])[:5])
        warn(
            f"{where}: took {taken} as missing, in {np.count_nonzero(absent):,} of {values.size:,} values."
            + advice("Override with {},", "missing")
            + advice("or {} for none.", "missing", ())
        )
    return cleaned


def may_hold_codes(lowest: float, highest: float) -> bool:
    return lowest <= -1 or highest >= HUGE


def blank_assays(values: np.ndarray, missing: Missing, where: str) -> np.ndarray:
    """Do the same for samples, whose small negative values may be a laboratory's "below detection"."""
    values = blank_missing(values, missing, where)
    limits, positive = np.unique(-values[values < 0]), values[values > 0]
    if missing is None and 0 < len(limits) <= MOST_CODES and _are_detection_limits(limits, positive):
        warn(
            f"{where}: kept {', '.join(f'{-each:g}' for each in limits)}, in "
            f"{np.count_nonzero(values < 0):,} of {values.size:,} values. Among positive assays that is "
            "likely a detection limit, written as a negative number. Replace it, as by half the limit,"
            + advice("or {give} {} to leave it out.", "missing", f"{-limits[0]:g}", f"missing={-limits[0]:g}")
        )
    return values


def blank_places(values: np.ndarray) -> np.ndarray:
    """A coordinate may well be negative, so only a well-known code far from the others is blanked."""
    values = np.where(np.abs(values) >= HUGE, np.nan, values)
    coded = np.isin(values, [*UNMISTAKABLE, *DOUBTFUL[1:]])
    others = values[~coded & ~np.isnan(values)]
    if not coded.any() or not others.size:
        return values
    return np.where(
        coded & (others.min() - values > 3 * np.ptp(others)) & (others.min() >= 0), np.nan, values
    )


def _without_doubtful(values: np.ndarray, where: str) -> np.ndarray:
    doubtful = np.isin(values, DOUBTFUL)
    others = values[~doubtful & ~np.isnan(values)] if doubtful.any() else values
    for code in np.unique(values[doubtful]):
        if not others.size or others.min() >= 0 or others.min() - code > np.ptp(others):
            values = np.where(values == code, np.nan, values)
        else:
            warn(
                f"{where}: kept {code:g} as a value."
                + advice("If it means no value, {give} {}.", "missing", f"{code:g}", f"missing={code:g}")
            )
    return values


def _far_codes(values: np.ndarray) -> list[float]:
    """The lowest few values, if they are negative, recur or are whole, and lie far below the rest."""
    thinned = values.ravel()[:: values.size // THINNED + 1]
    floor, seen = float(np.fmin.reduce(values, axis=None, initial=0)), np.unique(thinned[~np.isnan(thinned)])
    if len(seen) > 4 * MOST_CODES and floor / 100 > seen[MOST_CODES] < (floor + seen[-1]) / 2:
        return []  # Many values lead down to the lowest. This spares a large grid the passes below.
    tried: list[float] = []
    found: list[float] = []
    while len(tried) < MOST_CODES and floor <= -1:
        if np.count_nonzero(values == floor) == 1 and not (floor.is_integer() and floor <= -99):
            break
        tried.append(floor)
        floor = float(np.min(values, where=values > floor, initial=np.inf))
        if floor < np.inf and _lies_far(tried[-1], np.append(thinned[thinned >= floor], floor)):
            found = tried.copy()
    return found


def _lies_far(code: float, rest: np.ndarray) -> bool:
    gap = rest.min() - code
    if rest.min() < code / 100:  # The rest has true negative values, and not only detection limits.
        return bool(gap > 3 * np.ptp(rest) > 0 and -code >= 5 * np.abs(rest).max())
    if re.fullmatch(r"-(\d)\1+", f"{code:g}"):
        return True
    if not (rest % 1).any() and code > -9:  # Such as a category -1.
        return False
    if _are_detection_limits(np.array([-code]), rest[rest > 0]):
        return False
    return bool(np.ptp(rest) > 0 and gap > 2 * np.ptp(np.quantile(rest, [0.025, 0.975])))


def _are_detection_limits(limits: np.ndarray, positive: np.ndarray) -> bool:
    """They are round numbers near the low end of the assays. Codes of rock types are not assays."""
    if not positive.size or (not (positive % 1).any() and positive.max() <= 32 and (limits % 1 == 0).all()):
        return False
    is_round = all(
        float(f"{each:.2g}") == each for each in limits.astype(np.float32).astype(str).astype(float)
    )
    return bool(
        is_round
        and positive.min() / 1000 <= limits.min()
        and limits.max() <= np.median(positive) < positive.max()
    )
