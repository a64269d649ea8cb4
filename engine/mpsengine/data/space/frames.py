"""Puts coordinates in one frame: all in the unit of x, with z pointing up."""

from collections.abc import Iterable, Sequence

import numpy as np

from mpsengine.core.errors import warn
from mpsengine.data.space.reference_systems import is_geographic, unit_factor, unit_of
from mpsengine.data.tables.column_names import names_depth
from mpsengine.data.tables.name_words import is_metric_system, metres_in


def unit_factors(
    names: Sequence[str], units: Sequence[float | None], target: float | None = None
) -> list[float]:
    """Give the factor that takes each axis to the `target` unit, or else to the first known one.

    A unit is given as its length in metres. The user is told of each axis that has to change.
    """
    target = target or _first_known(units)
    factors = [unit_factor(unit, target) for unit in units]
    for name, factor in zip(names, factors, strict=True):
        if factor != 1:
            warn(f"Multiplied {name!r} by {factor:.10g}, to have all lengths in the unit of the map.")
    return factors


def counts_down(name: str, values: np.ndarray) -> bool:
    """Whether a column grows downward. A depth does, unless it is mostly negative, and so an elevation."""
    return names_depth(name) and bool(np.count_nonzero(values > 0) >= np.count_nonzero(values < 0))


def first_unit(names: Sequence[str]) -> float | None:
    """Give the first unit that these columns name, in metres. `in_one_frame` takes them all to it."""
    return _first_known(_units_of(names))


def in_one_frame(
    names: Sequence[str],
    points: np.ndarray,
    downward: bool | None = None,
    remedy: str = " If it points up, name it z.",
    crs: str | None = None,
) -> np.ndarray:
    """Convert columns of x, y and perhaps z to one unit, with z pointing up.

    Their names tell their units, and whether z is a depth, unless `downward` says. `remedy` ends the note
    that z was taken for one.
    """
    target = 1.0 if is_geographic(crs) else unit_of(crs)  # Beside degrees, z is in metres.
    factors = unit_factors(names, _units_of(names), target)
    if len(names) == 3 and downward is None and counts_down(names[2], points[:, 2]):
        downward = True
        warn(f"Took {names[2]!r} as a depth, so z is its negative." + remedy)
    if downward:
        factors[2] *= -1
    return np.asarray(points * factors + 0.0)  # The sum turns -0.0 into 0.


def _units_of(names: Sequence[str]) -> list[float | None]:
    return [metres_in(name) or (1.0 if is_metric_system(name) else None) for name in names]


def _first_known(units: Iterable[float | None]) -> float | None:
    return next((unit for unit in units if unit), None)
