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
LONGEST_WKT = 100_000  # In characters.


def checked_crs(crs: object) -> str | None:
    """Give a reference system as text, from a code, an EPSG number, WKT or a library's object.

    Only the form is checked, so that stored work opens even where PROJ's tables lack its system.
    """
    if crs is None:
        return None
    if hasattr(crs, "to_wkt"):  # It comes from rasterio or pyproj.
        return crs_text(crs)
    text = str(crs).strip() if isinstance(crs, str | Integral) else ""
    if text.isdecimal():
        text = f"EPSG:{text}"
    if CODE.fullmatch(text):
        return text.upper()
    if len(text) > LONGEST_WKT or not WKT.fullmatch(text):
        raise InputError(f"crs is {str(crs)[:60]!r}. Give a code such as 'EPSG:32633', or WKT text.")
    return text


def crs_text(system: "CRS") -> str | None:
    """Give a library's system as a code if one is exactly that system, and else as WKT."""
    if not system:
        return None
    code = system.to_authority(100)  # The confidence, in per cent.
    return ":".join(code) if code else str(system.to_wkt())


@lru_cache(maxsize=32)
def parsed_crs(crs: str) -> "CRS":
    """Give rasterio's object for a system. GDAL's general parser would open a path or an address."""
    import rasterio
    from rasterio.crs import CRS

    code = CODE.fullmatch(crs)
    try:
        with rasterio.Env():
            return CRS.from_authority(*code.groups()) if code else CRS.from_wkt(crs)
    except ValueError:
        raise InputError(f"The reference system {crs_name(crs)!r} is unknown. Check its code.") from None


def crs_name(crs: str) -> str:
    """Give a short name for a system: its code, or the name at the start of its WKT."""
    wkt = WKT.fullmatch(crs)
    return wkt[1][:80] if wkt else crs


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
        first_system = parsed_crs(first)
        second_system = parsed_crs(second)
    except InputError:
        return True
    if first_system == second_system:
        return False
    code = first_system.to_authority()
    return bool(not code or code != second_system.to_authority())


def converted_points(points: np.ndarray, source: str, target: str) -> np.ndarray:
    """Convert points of shape (n, 2) from one system to another. Longitude comes before latitude."""
    import rasterio
    from rasterio.warp import transform

    source_system = parsed_crs(source)
    target_system = parsed_crs(target)
    x, y = points.T
    try:
        with rasterio.Env():
            converted = np.transpose(transform(source_system, target_system, x, y))
    except Exception:  # GDAL's errors have no public class.
        converted = np.array([np.nan])
    if not np.isfinite(converted).all():
        raise InputError(
            f"The points cannot be converted from {crs_name(source)} to {crs_name(target)}. Check both."
        )
    return converted


def unit_factor(unit: float | None, target: float | None) -> float:
    """Give the factor from one unit to another, or 1 if either is unknown. Both are in metres."""
    if not unit or not target or np.isclose(unit, target, rtol=1e-5):  # People write "ft" for either foot.
        return 1.0
    return unit / target


def unit_of(crs: str | None) -> float | None:
    """Give the length of a projected system's unit in metres, or None for any other system."""
    if not crs:
        return None
    try:
        system = parsed_crs(crs)
        return float(system.linear_units_factor[1]) if system.is_projected else None
    except InputError:
        return None
