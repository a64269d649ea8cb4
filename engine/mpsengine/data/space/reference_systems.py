"""Coordinate reference systems, kept as text: an authority's code such as "EPSG:32633", or WKT."""

import re
from functools import lru_cache
from numbers import Integral
from typing import TYPE_CHECKING

import numpy as np

from mpsengine.core.errors import InputError

if TYPE_CHECKING:
    from rasterio.crs import CRS

CODE = re.compile(r"([A-Za-z]\w{1,15}):(\w{1,30})", re.ASCII)
WKT = re.compile(r'[A-Za-z_]{5,20}\s*\[\s*"([^"]*)".*\]', re.DOTALL)
LONGEST = 100_000


def checked_crs(given: object) -> str | None:
    """Check the form alone, so that stored work opens even where PROJ's tables lack its system."""
    if given is None:
        return None
    if hasattr(given, "to_wkt"):  # It comes from rasterio or pyproj.
        return crs_text(given)
    text = str(given).strip() if isinstance(given, str | Integral) else ""
    text = f"EPSG:{text}" if text.isdecimal() else text
    if CODE.fullmatch(text):
        return text.upper()
    if len(text) > LONGEST or not WKT.fullmatch(text):
        raise InputError(f"crs is {str(given)[:60]!r}. Give a code such as 'EPSG:32633', or WKT text.")
    return text


def crs_text(system: "CRS") -> str | None:
    """Give a library's system as a code if one is exactly that system, and else as WKT."""
    if not system:
        return None
    code = system.to_authority(100)
    return ":".join(code) if code else str(system.to_wkt())


@lru_cache(maxsize=32)
def parsed_crs(crs: str) -> "CRS":
    """GDAL's general parser is avoided, since it would open a path or an address."""
    import rasterio
    from rasterio.crs import CRS

    try:
        with rasterio.Env():
            return CRS.from_authority(*code.groups()) if (code := CODE.fullmatch(crs)) else CRS.from_wkt(crs)
    except ValueError:
        raise InputError(f"The reference system {crs_name(crs)!r} is unknown. Check its code.") from None


def crs_name(crs: str) -> str:
    return found[1][:80] if (found := WKT.fullmatch(crs)) else crs


def is_geographic(crs: str | None) -> bool:
    """Whether coordinates are degrees of longitude and latitude."""
    try:
        return crs is not None and bool(parsed_crs(crs).is_geographic)
    except InputError:
        return False


def systems_differ(first: str | None, second: str | None) -> bool:
    """Whether both are stated, and they are not two spellings of one system."""
    if first is None or second is None or first == second:
        return False
    try:
        one, other = parsed_crs(first), parsed_crs(second)
    except InputError:
        return True
    return bool(one != other and (one.to_authority() or 1) != other.to_authority())


def converted_points(points: np.ndarray, source: str, target: str) -> np.ndarray:
    """From (n, 2) in one system to the same in another. Longitude comes before latitude."""
    import rasterio
    from rasterio.warp import transform

    systems = parsed_crs(source), parsed_crs(target)
    try:
        with rasterio.Env():
            converted = np.transpose(transform(*systems, *points.T))
    except Exception:  # GDAL's errors have no public class.
        converted = np.array([np.nan])
    if not np.isfinite(converted).all():
        raise InputError(
            f"The points cannot be converted from {crs_name(source)} to {crs_name(target)}. Check both."
        )
    return converted


def unit_factor(unit: float | None, target: float | None) -> float:
    """What takes lengths from one unit to another, or 1 if either is unknown. Both are in metres."""
    if not unit or not target or np.isclose(unit, target, rtol=1e-5):  # People write "ft" for either foot.
        return 1.0
    return unit / target


def unit_of(crs: str | None) -> float | None:
    """The length of a projected system's unit, in metres."""
    try:
        return float(parsed_crs(crs).linear_units_factor[1]) if crs and parsed_crs(crs).is_projected else None
    except InputError:
        return None
