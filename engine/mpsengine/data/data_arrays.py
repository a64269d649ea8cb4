"""Arrays on a geometry, to and from xarray. Attributes are numbers or text, so that NetCDF can hold them."""

import json
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from types import ModuleType
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mpsengine.core.arrays import float_array
from mpsengine.core.errors import InputError, warn
from mpsengine.data.space.frames import counts_down, unit_factors
from mpsengine.data.space.geometry import Geometry, own_frame, turn_vectors
from mpsengine.data.space.reference_systems import checked_crs, unit_of
from mpsengine.data.tables.as_samples import quoted_names
from mpsengine.data.tables.column_names import names_axis
from mpsengine.data.tables.name_words import METRES_IN

if TYPE_CHECKING:
    import xarray as xr


class GridContent(NamedTuple):
    """What a DataArray tells of a grid."""

    values: np.ndarray  # (nz, ny, nx)
    geometry: Geometry
    name: str
    categorical: bool | None  # None if it does not say.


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
    return xarray_module().DataArray(
        values.copy(), coords=axes, dims=list(axes), name=name or None, attrs=attributes
    )


def from_data_array(array: "xr.DataArray") -> GridContent:
    if isinstance(array, xarray_module().Dataset):
        variables = [str(name) for name in array.data_vars]
        raise InputError(f"This is a Dataset. Pick one of {quoted_names(variables)} from it.")
    values, geometry = values_and_geometry(array, stacked=False)
    name = array.attrs.get("long_name", array.name or "")
    return GridContent(values[0], geometry, name, _stated_kind(array, values))


def labels_of(array: "xr.DataArray") -> dict[float, str] | None:
    """Read the labels that `to_data_array` wrote."""
    try:
        return {float(code): str(label) for code, label in json.loads(array.attrs.get("labels", "[]"))}
    except (TypeError, ValueError):
        warn("The array's attribute 'labels' is not a JSON list of [code, label], so it was left out.")
        return None


def checked_data_array(array: object) -> "xr.DataArray":
    if not isinstance(array, xarray_module().DataArray):
        raise InputError(f"This is a {type(array).__name__}. Pass an xarray DataArray.")
    return array


def axis_coordinates(geometry: Geometry) -> dict[str, tuple[str, np.ndarray, dict[str, object]]]:
    """Give xarray's coordinates for z, y and x. Those of a turned grid are distances from its first corner.

    The turn and the reference system are attributes of x, which outlive slicing and arithmetic.
    """
    frame = own_frame(geometry)
    placing: dict[str, object] = {}
    if geometry.azimuth:
        placing["azimuth"] = geometry.azimuth
        placing["first_centre"] = [*frame.origin[:2], *geometry.origin[:2]]
    if geometry.crs:
        placing["crs"] = geometry.crs
    if geometry.first_row:
        placing["first_row"] = geometry.first_row

    def centres(axis: int) -> np.ndarray:
        return frame.origin[axis] + frame.spacing[axis] * np.arange(frame.size[axis])

    return {"z": ("z", centres(2), {}), "y": ("y", centres(1), {}), "x": ("x", centres(0), placing)}


def values_and_geometry(array: "xr.DataArray", stacked: bool) -> tuple[np.ndarray, Geometry]:
    """Read an array's values as (n, nz, ny, nx), with each axis ascending, and say where they lie.

    Its dimensions may come in any order and direction. If it is `stacked`, one more may count realizations.
    """
    array, geometry, _ = with_ordered_axes(array, stacked)
    return float_array(array.values, "The array's values").reshape(-1, *geometry.shape), geometry


def with_ordered_axes(
    array: "xr.DataArray", stacked: bool
) -> tuple["xr.DataArray", Geometry, list[str | None]]:
    """Put an array's axes in the order z, y, x, each ascending, without reading a value.

    Also give its geometry, and its names for x, y and z.
    """
    dimensions = list(checked_data_array(array).dims)
    axis_names = [_name_of_axis(array, axis) for axis in "xyz"]
    other_dimensions = [name for name in dimensions if name not in axis_names]
    long_others = [name for name in other_dimensions if array.sizes[name] > 1]
    if len(long_others) > (1 if stacked else 0) or len(dimensions) - len(other_dimensions) < 2:
        wanted = "x, y and perhaps z"
        if stacked:
            wanted += ", with one more for the realizations"
        raise InputError(
            f"The dimensions are {quoted_names(list(map(str, dimensions)))}. "
            f"Rename or select to leave {wanted}."
        )
    stated_spacing = np.ravel(array.attrs.get("spacing", ()))
    size = [1, 1, 1]
    origin = [0.5, 0.5, 0.5]
    spacing = stated_spacing.tolist() if len(stated_spacing) == 3 else [1.0, 1.0, 1.0]
    array = _in_one_frame(array, axis_names)
    for axis, name in enumerate(axis_names):
        if name is None:
            continue
        size[axis] = array.sizes.get(name, 1)
        # A dimension has a row of coordinates, and an axis that was selected away has a single one.
        is_dimension = name in dimensions
        if name in array.coords and array[name].ndim == (1 if is_dimension else 0):
            if is_dimension:
                array = _sort_along(array, str(name))
            centres = array[name].values.ravel()
            origin[axis], spacing[axis] = _origin_and_step(str(name), centres, spacing[axis])
    order = [*other_dimensions, *(name for name in axis_names[::-1] if name in dimensions)]
    names = [None if name is None else str(name) for name in axis_names]
    geometry = _on_ground(Geometry(size, origin, spacing), array, x=names[0])
    return array.transpose(*order), geometry, names


def is_downward(coordinate: "xr.DataArray") -> bool:
    """Whether a vertical coordinate grows downward, going by its CF attributes or else by its name."""
    if "positive" in coordinate.attrs:
        return str(coordinate.attrs["positive"]).lower() == "down"
    name = "depth" if coordinate.attrs.get("standard_name") == "depth" else str(coordinate.name)
    return counts_down(name, coordinate.values)


def _stated_kind(array: "xr.DataArray", values: np.ndarray) -> bool | None:
    """Whether an array says that it holds codes, or None if it does not say or cannot be trusted."""
    stated = array.attrs.get("categorical")
    if stated is None:
        return None
    # Arithmetic keeps the attributes, but a mean of codes is not a code.
    if stated and (np.nan_to_num(values) % 1).any():
        return None
    return bool(stated)


def _name_of_axis(array: "xr.DataArray", axis: str) -> Hashable | None:
    """Find the first dimension, or else the first coordinate, whose name means an axis."""
    return next((name for name in (*array.dims, *array.coords) if names_axis(str(name), axis)), None)


def _stated_crs(array: "xr.DataArray", x: Hashable | None) -> str | None:
    """Read the reference system that `axis_coordinates`, or else rioxarray, left on an array."""
    if x in array.coords and array[x].attrs.get("crs"):
        return array[x].attrs["crs"]
    if "spatial_ref" in array.coords:
        return array["spatial_ref"].attrs.get("crs_wkt")
    return None


def _in_one_frame(array: "xr.DataArray", axis_names: Sequence[Hashable | None]) -> "xr.DataArray":
    """Put x, y and z in the unit of the array's reference system or else of x, with z pointing up."""
    x, _, z = axis_names
    names = [name for name in axis_names if name in array.coords]
    units = [METRES_IN.get(str(array[name].attrs.get("units")).lower()) for name in names]
    target = unit_of(checked_crs(_stated_crs(array, x))) if any(units) else None
    factors = dict(zip(names, unit_factors(list(map(str, names)), units, target), strict=True))
    if z is not None and is_downward(array[z]):
        factors[z] = -factors.get(z, 1)
    for name, factor in factors.items():
        if factor == 1:
            continue
        values = array[name].values * factor + 0.0  # The sum turns -0.0 into 0.
        attributes = array[name].attrs | {"units": ""}
        if name == z:
            attributes["positive"] = "up"
        array = array.assign_coords({name: (array[name].dims, values, attributes)})
    return array


def _sort_along(array: "xr.DataArray", dimension: str) -> "xr.DataArray":
    index = array.get_index(dimension)
    if index.is_monotonic_increasing:
        return array
    if index.is_monotonic_decreasing:  # Unlike a sort, a reversed slice copies nothing.
        return array.isel({dimension: slice(None, None, -1)})
    return array.sortby(dimension)


def _on_ground(frame: Geometry, array: "xr.DataArray", x: str | None) -> Geometry:
    """Apply the turn and the reference system that `axis_coordinates`, or rioxarray, left on the array."""
    placing = array[x].attrs if x in array.coords else {}
    geometry = replace(frame, crs=_stated_crs(array, x), first_row=placing.get("first_row"))
    if "azimuth" not in placing or np.shape(placing.get("first_centre", ())) != (4,):
        return geometry
    # The array may since have been sliced, so its first centre is found from the one that it had.
    centre_in_frame = np.append(placing["first_centre"][:2], frame.origin[2])
    centre_on_ground = np.append(placing["first_centre"][2:], frame.origin[2])
    azimuth = float(np.ravel(placing["azimuth"])[0])
    origin = centre_on_ground + turn_vectors(frame.origin - centre_in_frame, azimuth)
    return replace(geometry, origin=origin, azimuth=azimuth)


def _origin_and_step(name: str, coordinates: np.ndarray, stated_step: float) -> tuple[float, float]:
    """Find an axis's first centre and its spacing. The stated one is kept if it fits, since it is exact."""
    centres = float_array(coordinates, f"The coordinates of {name!r}")
    if not len(centres):
        raise InputError(f"The array is empty along {name!r}. Check the selection.")
    rounding = 2 * np.spacing(np.abs(coordinates).max()) if coordinates.dtype.kind == "f" else 0
    measured_step = (centres[-1] - centres[0]) / max(len(centres) - 1, 1)
    for step, slack in (stated_step, 1e-9), (measured_step, 1e-3):
        misfits = np.abs(centres[0] + step * np.arange(len(centres)) - centres)
        if step > 0 and misfits.max() <= slack * step + rounding:
            return float(centres[0]), float(step)
    raise InputError(f"The coordinates of {name!r} are not evenly spaced. Interpolate to a regular grid.")
