"""Arrays on a geometry, to and from xarray. Attributes are numbers or text, so that NetCDF can hold them."""

import json
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from types import ModuleType
from typing import TYPE_CHECKING

import numpy as np

from mpsengine.core.arrays import float_array
from mpsengine.core.errors import InputError, warn
from mpsengine.data.space.frames import counts_down, unit_factors
from mpsengine.data.space.geometry import Geometry, own_frame, turned
from mpsengine.data.space.reference_systems import checked_crs, unit_of
from mpsengine.data.tables.as_samples import listed
from mpsengine.data.tables.column_names import names_axis
from mpsengine.data.tables.name_words import METRES_IN

if TYPE_CHECKING:
    import xarray as xr


def xarray_module() -> ModuleType:
    """Import xarray, which is optional and slow to import."""
    try:
        import xarray
    except ImportError:
        raise ImportError('This needs xarray. Install it with: pip install ".[xarray]"') from None
    return xarray


def to_data_array(
    values: np.ndarray, geometry: Geometry, name: str, categorical: bool, labels: Mapping[float, str]
) -> "xr.DataArray":
    attributes = {
        "spacing": list(geometry.spacing),  # Coordinates cannot tell it along an axis of one node.
        "categorical": int(categorical),
        "labels": json.dumps(list(labels.items())),
        "long_name": name,
    }
    axes = axis_coordinates(geometry)
    return xarray_module().DataArray(values.copy(), axes, list(axes), name or None, attributes)


def from_data_array(array: "xr.DataArray") -> tuple[np.ndarray, Geometry, str, bool | None]:
    """Give its (nz, ny, nx) values, their geometry, their name, and whether they are codes, if it says."""
    if isinstance(array, xarray_module().Dataset):
        raise InputError(f"This is a Dataset. Pick one of {listed(list(map(str, array.data_vars)))} from it.")
    values, geometry = arranged(array, stacked=False)
    stated = array.attrs.get("categorical")
    # Arithmetic keeps the attributes, but a mean of codes is not a code.
    categorical = None if stated is None or (stated and (np.nan_to_num(values) % 1).any()) else bool(stated)
    return values[0], geometry, array.attrs.get("long_name", array.name or ""), categorical


def checked_data_array(array: object) -> "xr.DataArray":
    if not isinstance(array, xarray_module().DataArray):
        raise InputError(f"This is a {type(array).__name__}. Pass an xarray DataArray.")
    return array


def axis_coordinates(geometry: Geometry) -> dict[str, tuple[str, np.ndarray, dict[str, object]]]:
    """Those of a turned grid are distances from its first corner.

    The turn and the reference system are attributes of x, which outlive slicing and arithmetic.
    """
    frame, placing = own_frame(geometry), dict[str, object]()
    if geometry.azimuth:
        placing = {"azimuth": geometry.azimuth, "first_centre": [*frame.origin[:2], *geometry.origin[:2]]}
    placing |= {"crs": geometry.crs} if geometry.crs else {}
    return {
        name: (
            name,
            frame.origin[axis] + frame.spacing[axis] * np.arange(frame.size[axis]),
            {} if axis else placing,
        )
        for axis, name in ((2, "z"), (1, "y"), (0, "x"))
    }


def arranged(array: "xr.DataArray", stacked: bool) -> tuple[np.ndarray, Geometry]:
    """(n, nz, ny, nx) with each axis ascending, from dimensions in any order and direction."""
    array, geometry, _ = laid_out(array, stacked)
    return float_array(array.values, "The array's values").reshape(-1, *geometry.shape), geometry


def laid_out(array: "xr.DataArray", stacked: bool) -> tuple["xr.DataArray", Geometry, list[str | None]]:
    """Sort and order the axes without reading a value. Also give the name of x, y and z."""
    dimensions = list(checked_data_array(array).dims)
    found = [[name for name in (*dimensions, *array.coords) if names_axis(str(name), axis)] for axis in "xyz"]
    others = [name for name in dimensions if not any(name in names[:1] for names in found)]
    spread = [name for name in others if array.sizes[name] > 1]
    if len(spread) > stacked or len(dimensions) - len(others) < 2:
        wanted = "x, y and perhaps z" + ", with one more for the realizations" * stacked
        raise InputError(
            f"The dimensions are {listed(list(map(str, dimensions)))}. Rename or select to leave {wanted}."
        )
    stated = np.ravel(array.attrs.get("spacing", ()))
    size, origin, spacing = [1] * 3, [0.5] * 3, stated.tolist() if len(stated) == 3 else [1.0] * 3
    array = _in_one_frame(array, [names[0] if names else None for names in found])
    for axis, names in enumerate(found):
        if not names:
            continue
        name = names[0]
        size[axis] = array.sizes.get(name, 1)
        if name in array.coords and array[name].ndim == (name in dimensions):
            array = _ascending(array, str(name)) if name in dimensions else array
            origin[axis], spacing[axis] = _lattice(str(name), array[name].values.ravel(), spacing[axis])
    order = [*others, *(names[0] for names in found[::-1] if names and names[0] in dimensions)]
    named = [str(names[0]) if names else None for names in found]
    return array.transpose(*order), _on_ground(Geometry(size, origin, spacing), array, named[0]), named


def _in_one_frame(array: "xr.DataArray", axes: Sequence[Hashable | None]) -> "xr.DataArray":
    """With x, y and z in the unit of its reference system or else of x, and with z pointing up."""
    names = [name for name in axes if name in array.coords]
    crs = array[axes[0]].attrs.get("crs") if axes[0] in array.coords else None
    crs = crs or (array["spatial_ref"].attrs.get("crs_wkt") if "spatial_ref" in array.coords else None)
    units = [METRES_IN.get(str(array[name].attrs.get("units")).lower()) for name in names]
    target = unit_of(checked_crs(crs)) if any(units) else None
    factors = dict(zip(names, unit_factors(list(map(str, names)), units, target), strict=True))
    if (z := axes[2]) is not None and is_downward(array[z]):
        factors[z] = -factors.get(z, 1)
    for name, factor in factors.items():
        if factor != 1:
            values = array[name].values * factor + 0.0
            attributes = array[name].attrs | {"units": ""} | ({"positive": "up"} if name == z else {})
            array = array.assign_coords({name: (array[name].dims, values, attributes)})
    return array


def is_downward(coordinate: "xr.DataArray") -> bool:
    if "positive" in coordinate.attrs:
        return str(coordinate.attrs["positive"]).lower() == "down"
    name = "depth" if coordinate.attrs.get("standard_name") == "depth" else str(coordinate.name)
    return counts_down(name, coordinate.values)


def _ascending(array: "xr.DataArray", name: str) -> "xr.DataArray":
    index = array.get_index(name)
    if index.is_monotonic_increasing:
        return array
    return array.isel({name: slice(None, None, -1)}) if index.is_monotonic_decreasing else array.sortby(name)


def _on_ground(frame: Geometry, array: "xr.DataArray", x: str | None) -> Geometry:
    """Apply the turn and the reference system that `axis_coordinates`, or rioxarray, left on the array."""
    placing = array[x].attrs if x in array.coords else {}
    mapping = array["spatial_ref"].attrs if "spatial_ref" in array.coords else {}
    geometry = replace(frame, crs=placing.get("crs") or mapping.get("crs_wkt"))
    if "azimuth" not in placing or np.shape(placing.get("first_centre", ())) != (4,):
        return geometry
    own, true = (np.append(each, frame.origin[2]) for each in np.reshape(placing["first_centre"], (2, 2)))
    azimuth = float(np.ravel(placing["azimuth"])[0])
    return replace(geometry, origin=true + turned(frame.origin - own, azimuth), azimuth=azimuth)


def _lattice(name: str, given: np.ndarray, stated: float) -> tuple[float, float]:
    """The first centre and the spacing. A stated spacing is kept if it fits, since it has no rounding."""
    places = float_array(given, f"The coordinates of {name!r}")
    if not len(places):
        raise InputError(f"The array is empty along {name!r}. Check the selection.")
    rounding = 2 * np.spacing(np.abs(given).max()) if given.dtype.kind == "f" else 0
    measured = (places[-1] - places[0]) / max(len(places) - 1, 1)
    for step, slack in (stated, 1e-9), (measured, 1e-3):
        gaps = np.abs(places[0] + step * np.arange(len(places)) - places)
        if step > 0 and gaps.max() <= slack * step + rounding:
            return float(places[0]), float(step)
    raise InputError(f"The coordinates of {name!r} are not evenly spaced. Interpolate to a regular grid.")


def labels_of(array: "xr.DataArray") -> dict[float, str] | None:
    try:
        return {float(code): str(label) for code, label in json.loads(array.attrs.get("labels", "[]"))}
    except (TypeError, ValueError):
        warn("The array's attribute 'labels' is not a JSON list of [code, label], so it was left out.")
        return None
