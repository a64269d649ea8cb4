"""Puts coordinates in one frame: all in the unit of x, with z pointing up."""

from collections.abc import Sequence

import numpy as np

from mpsengine.core.errors import warn
from mpsengine.data.space.reference_systems import is_geographic, unit_factor, unit_of
from mpsengine.data.tables.column_names import names_depth
from mpsengine.data.tables.name_words import metres_in


def unit_factors(
    names: Sequence[str], units: Sequence[float | None], target: float | None = None
) -> list[float]:
    """What takes each axis to the `target` unit, or else to the first known one. Units are in metres."""
    target = target or next(filter(None, units), None)
    factors = [unit_factor(unit, target) for unit in units]
    for name, factor in zip(names, factors, strict=True):
        if factor != 1:
            warn(f"Multiplied {name!r} by {factor:.10g}, to have all lengths in the unit of the map.")
    return factors


def counts_down(name: str, values: np.ndarray) -> bool:
    """A depth does. One that is given in negative numbers is an elevation already."""
    return names_depth(name) and bool(np.count_nonzero(values > 0) >= np.count_nonzero(values < 0))


def first_unit(names: Sequence[str]) -> float | None:
    """That to which `in_one_frame` takes all columns, in metres."""
    return next(filter(None, map(metres_in, names)), None)


def in_one_frame(
    names: Sequence[str],
    points: np.ndarray,
    downward: bool | None = None,
    remedy: str = " If it points up, name it z.",
    crs: str | None = None,
) -> np.ndarray:
    """For columns of x, y and perhaps z. Their names tell their units, and by default if z is a depth."""
    target = 1.0 if is_geographic(crs) else unit_of(crs)  # Beside degrees, z is in metres.
    factors = unit_factors(names, list(map(metres_in, names)), target)
    if len(names) == 3 and downward is None and counts_down(names[2], points[:, 2]):
        downward = True
        warn(f"Took {names[2]!r} as a depth, so z is its negative." + remedy)
    if downward:
        factors[2] *= -1
    return np.asarray(points * factors + 0.0)  # The sum turns -0.0 into 0.
