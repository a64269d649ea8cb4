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
DOUBTFUL = (-99, -999, -999.25)  # These may be true values, so the others must bear them out.
PLACE_CODES = (*UNMISTAKABLE, -999, -999.25)  # -99 is too likely a coordinate.
MOST_CODES = 5  # A file may have one for "not sampled", another for "lost", and so on.
THINNED = 100_000  # This many values tell the spread of the rest.
HIGHEST_ROCK_CODE = 32  # Whole numbers up to this are taken for rock types, and not for assays.


def blank_missing(values: np.ndarray, missing: Missing, where: str, *, guess: bool = True) -> np.ndarray:
    """Replace the codes for no value by NaN. With `missing` None, codes are recognised and reported.

    Without `guess`, only the well-known codes are, since the file's writer is trusted to have used no other.
    `where` names the file and the variable in a warning.
    """
    if missing is not None:
        codes = float_array(missing, "missing")
        with np.errstate(over="ignore"):  # A binary file holds its code in single precision.
            return np.where(np.isin(values, [codes, codes.astype(np.float32)]), np.nan, values)
    lowest = np.fmin.reduce(values, axis=None, initial=0)
    highest = np.fmax.reduce(values, axis=None, initial=0)
    if not may_hold_codes(lowest, highest):
        return values
    blanked = values
    if lowest <= max(UNMISTAKABLE) or highest >= HUGE:
        blanked = np.where(np.isin(values, UNMISTAKABLE) | (np.abs(values) >= HUGE), np.nan, values)
    if guess and (far_codes := _far_codes(blanked)):
        blanked = np.where(np.isin(blanked, far_codes), np.nan, blanked)
    if lowest <= max(DOUBTFUL):
        blanked = _blank_doubtful(blanked, where)
    if blanked is not values:
        _warn_of_blanking(values, blanked, where)
    return blanked


def may_hold_codes(lowest: float, highest: float) -> bool:
    return lowest <= -1 or highest >= HUGE


def blank_assays(values: np.ndarray, missing: Missing, where: str) -> np.ndarray:
    """Blank the codes among samples, and warn of small negative values that may mean "below detection"."""
    values = blank_missing(values, missing, where)
    limits = np.unique(-values[values < 0])
    if (
        missing is None
        and 0 < len(limits) <= MOST_CODES
        and _are_detection_limits(limits, values[values > 0])
    ):
        codes = [f"{-limit:g}" for limit in limits]
        warn(
            f"{where}: kept {', '.join(codes)}, in "
            f"{np.count_nonzero(values < 0):,} of {values.size:,} values. Among positive assays that is "
            "likely a detection limit, written as a negative number. Replace it, as by half the limit,"
            + advice("or {give} {} to leave it out.", "missing", codes[0], f"missing={codes[0]}")
        )
    return values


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
    is_doubtful = np.isin(values, DOUBTFUL)
    if not is_doubtful.any():
        return values
    others = values[~is_doubtful & ~np.isnan(values)]
    for code in np.unique(values[is_doubtful]):
        if not others.size or others.min() >= 0 or others.min() - code > np.ptp(others):
            values = np.where(values == code, np.nan, values)
        else:
            warn(
                f"{where}: kept {code:g} as a value."
                + advice("If it means no value, {give} {}.", "missing", f"{code:g}", f"missing={code:g}")
            )
    return values


def _far_codes(values: np.ndarray) -> list[float]:
    """List the lowest few values, if they are negative, recur or are whole, and lie far below the rest."""
    thinned = values.ravel()[:: values.size // THINNED + 1]
    lowest = float(np.fmin.reduce(values, axis=None, initial=0))
    if _lead_down_to(lowest, thinned):  # This spares a large grid the passes below.
        return []
    candidates: list[float] = []
    codes: list[float] = []
    while len(candidates) < MOST_CODES and lowest <= -1:
        looks_like_code = lowest.is_integer() and lowest <= -99
        if not looks_like_code and np.count_nonzero(values == lowest) == 1:
            break
        candidates.append(lowest)
        lowest = float(np.min(values, where=values > lowest, initial=np.inf))
        if lowest == np.inf:
            break
        rest = np.append(thinned[thinned >= lowest], lowest)
        if _lies_far_below(candidates[-1], rest):  # Then so do all those before it.
            codes = candidates.copy()
    return codes


def _lead_down_to(lowest: float, values: np.ndarray) -> bool:
    """Whether more values lead down to the lowest one than could be codes."""
    distinct = np.unique(values[~np.isnan(values)])
    if len(distinct) <= 4 * MOST_CODES:
        return False
    first_sure_value = distinct[MOST_CODES]
    middle = (lowest + distinct[-1]) / 2
    return bool(first_sure_value < lowest / 100 and first_sure_value < middle)


def _lies_far_below(code: float, rest: np.ndarray) -> bool:
    gap = rest.min() - code
    if rest.min() < code / 100:  # The rest has true negative values, and not only detection limits.
        return bool(gap > 3 * np.ptp(rest) > 0 and -code >= 5 * np.abs(rest).max())
    if re.fullmatch(r"-(\d)\1+", f"{code:g}"):  # Such as -77 or -888.
        return True
    if not (rest % 1).any() and code > -9:  # Such as a category -1.
        return False
    if _are_detection_limits(np.array([-code]), rest[rest > 0]):
        return False
    return bool(np.ptp(rest) > 0 and gap > 2 * np.ptp(np.quantile(rest, [0.025, 0.975])))


def _are_detection_limits(limits: np.ndarray, assays: np.ndarray) -> bool:
    """Whether these are round numbers near the low end of the positive assays."""
    if not assays.size:
        return False
    are_rock_codes = not (assays % 1).any() and assays.max() <= HIGHEST_ROCK_CODE and (limits % 1 == 0).all()
    if are_rock_codes:
        return False
    as_typed = limits.astype(np.float32).astype(str).astype(float)  # A binary file has blurred 0.01.
    are_round = all(float(f"{limit:.2g}") == limit for limit in as_typed)
    return bool(
        are_round and assays.min() / 1000 <= limits.min() and limits.max() <= np.median(assays) < assays.max()
    )
