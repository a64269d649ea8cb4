"""The CF conventions, by which a NetCDF file says what its axes, codes and reference system are."""

import re
import warnings
from collections.abc import Hashable, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice
from mpsengine.data.data_arrays import is_downward
from mpsengine.data.space.reference_systems import checked_crs, crs_text, parsed_crs
from mpsengine.data.tables.as_samples import quoted_names
from mpsengine.data.tables.column_names import names_axis, names_degrees
from mpsengine.data.tables.name_words import plain_name
from mpsengine.files.grids.affine import PLACE_BY_HAND, raster_transform
from mpsengine.files.tables.lattice import fitted_placement, warn_of_warping

if TYPE_CHECKING:
    import xarray as xr

# Patterns for a standard name or a unit that states an axis, and for a dimension's name that suggests one.
STANDARD_NAMES = {
    "x": "projection_x_coordinate|(grid_)?longitude|degrees?_?e(ast)?",
    "y": "projection_y_coordinate|(grid_)?latitude|degrees?_?n(orth)?",
    "z": "altitude|height|depth|model_level_number",
}
SUGGESTIVE_NAMES = {
    "x": "lon.*|i|nx|col(umn)?s?",
    "y": "lat.*|j|ny|rows?",
    "z": "lay(er)?s?|lev(el)?s?|k|nz|height",
}
# What the NetCDF library leaves where nothing was written. Bytes have none.
DEFAULT_FILLS = {"i2": -32767, "i4": -2147483647, "u2": 65535, "u4": 4294967295, "i8": -9223372036854775806}
DEFAULT_FILLS |= dict.fromkeys(["f4", "f8"], 9969209968386869046778552952102584320)


def gridded_arrays(file: "xr.Dataset") -> dict[str, "xr.DataArray"]:
    """Give the numeric arrays of two or more dimensions, except the bounds of cells."""
    bounds = {str(variable.attrs.get("bounds")) for variable in file.variables.values()}
    # An axis may be listed in a variable of another name than its dimension's.
    for name, variable in file.variables.items():
        if variable.ndim != 1:
            continue
        dimension = variable.dims[0]
        lacks_coordinates = dimension in file.dims and dimension not in file.variables
        axis = _stated_axis(str(name), variable.attrs)
        if lacks_coordinates and axis:
            file = file.set_coords(name).swap_dims({dimension: name})
        elif (
            axis == "z" and dimension in file.dims and not _stated_axis(str(dimension), file[dimension].attrs)
        ):
            # Its layers are numbered, and these are their levels.
            file = (
                file.assign_coords({name: _evenly_spaced(file[name])})
                .swap_dims({dimension: name})
                .drop_vars([dimension])
            )
    return {
        str(name): array
        for name, array in file.data_vars.items()
        if array.ndim > 1 and array.dtype.kind in "biuf" and name not in bounds
    }


def _evenly_spaced(levels: "xr.DataArray") -> "xr.DataArray":
    even = np.linspace(levels.values[0], levels.values[-1], levels.size)
    if not np.allclose(levels.values, even):
        warn(f"The levels in {levels.name!r} are uneven, so the layers were given their mean thickness.")
    return levels.copy(data=even)


def axes_of(array: "xr.DataArray") -> dict[str, str]:
    """Tell which axis each spatial dimension is: by its attributes, by its name, or at last by its place."""
    dimensions = [str(dimension) for dimension in array.dims]
    claims = {dimension: _stated_axis(dimension, array[dimension].attrs) for dimension in dimensions}
    claimed_axes = list(claims.values())
    stated = {dimension: axis for dimension, axis in claims.items() if axis and claimed_axes.count(axis) == 1}
    guessed = _axes_by_name(dimensions, stated)
    if len(stated) + len(guessed) < 2:
        stated = {}
        guessed = dict(zip(dimensions[::-1], "xyz", strict=False))
    if guessed:
        warn("Took " + ", ".join(f"{dimension!r} as {axis}" for dimension, axis in guessed.items()) + ".")
    axes = stated | guessed

    for dimension, axis in guessed.items():
        is_layered = axis == "z" and array.sizes[dimension] > 1
        if is_layered and "positive" not in array[dimension].attrs and not is_downward(array[dimension]):
            warn(f"Took {dimension!r} to count upward, as it does not say. If not, mirror the z axis.")
    return axes


def _axes_by_name(dimensions: list[str], stated: Mapping[str, str]) -> dict[str, str]:
    """Give each axis that is not stated to the first free dimension whose name suggests it."""
    guessed = {}
    for axis, pattern in SUGGESTIVE_NAMES.items():
        if axis in stated.values():
            continue
        for dimension in dimensions:
            if dimension not in stated and re.fullmatch(pattern, plain_name(dimension)):
                guessed[dimension] = axis
                break
    return guessed


def _stated_axis(name: str, attributes: Mapping[object, object]) -> str | None:
    axis = str(attributes.get("axis", "")).lower()
    if axis in ("x", "y", "z"):
        return axis
    descriptions = [str(attributes.get(key, "")).lower() for key in ("standard_name", "units")]
    for axis, pattern in STANDARD_NAMES.items():
        if any(re.fullmatch(pattern, description) for description in descriptions):
            return axis
    if "positive" in attributes:
        return "z"
    return next((axis for axis in "xyz" if names_axis(name, axis)), None)


def rename_to_axes(array: "xr.DataArray", axes: Mapping[str, str], crs: str | None) -> "xr.DataArray":
    """Name its dimensions x, y and z. Their attributes say which way z points, and in which system x lies."""
    array = array.drop_vars([name for name in array.coords if name not in array.dims and array[name].ndim])
    for dimension, axis in axes.items():
        coordinate = array[dimension]
        points_down = axis == "z" and is_downward(coordinate)
        if dimension not in array.coords and not points_down:
            continue
        is_packed = "scale_factor" in coordinate.attrs or "add_offset" in coordinate.attrs
        values = decode_values(coordinate) if is_packed else coordinate.values
        if values.dtype.kind != "f":
            values = values.astype(float)
        attributes = dict(coordinate.attrs)
        if axis == "z":
            attributes["positive"] = "down" if points_down else "up"
        elif axis == "x" and crs:
            attributes.setdefault("crs", crs)
        array = array.assign_coords({dimension: (dimension, values, attributes)})
    return array.rename({dimension: axis for dimension, axis in axes.items() if dimension != axis})


def decode_values(array: "xr.DataArray") -> np.ndarray:
    """Give its values, unpacked and with NaN for fills. Unlike xarray alone, this heeds the valid range."""
    import xarray as xr

    stored = array.values
    attributes = dict(array.attrs)
    if (default_fill := DEFAULT_FILLS.get(f"{stored.dtype.kind}{stored.itemsize}")) is not None:
        attributes.setdefault("_FillValue", stored.dtype.type(default_fill))

    def decoded(*names: str) -> np.ndarray:
        packed = xr.Dataset(
            {"values": (array.dims, stored, {name: attributes[name] for name in names if name in attributes})}
        )
        with warnings.catch_warnings(action="ignore"):  # It remarks on a file that has two codes.
            return np.asarray(xr.decode_cf(packed)["values"].values, float)

    values = decoded("_Unsigned", "_FillValue", "missing_value", "scale_factor", "add_offset")
    range_start, range_end = attributes.get("valid_range", (None, None))
    for limit, is_beyond in (
        (attributes.get("valid_min", range_start), np.less),
        (attributes.get("valid_max", range_end), np.greater),
    ):
        if limit is None:
            continue
        # A range in floats beside packed whole numbers is meant for the unpacked values.
        if np.asarray(limit).dtype.kind == "f" and stored.dtype.kind != "f":
            values = np.where(is_beyond(values, limit), np.nan, values)
        else:
            as_stored = (
                np.asarray(limit).astype(stored.dtype) if stored.dtype.kind == "f" else np.asarray(limit)
            )
            if str(attributes.get("_Unsigned")).lower() == "true":
                as_stored = as_stored.astype(float) % 256**stored.itemsize
            values = np.where(is_beyond(decoded("_Unsigned"), as_stored), np.nan, values)
    return values


def flag_labels(array: "xr.DataArray") -> dict[float, str]:
    """Read the labels of categories, which CF calls flags."""
    flags = array.attrs.get("flag_values", ())
    codes = re.findall(r"-?\d+", flags) if isinstance(flags, str) else np.ravel(flags).tolist()
    meanings = str(array.attrs.get("flag_meanings", "")).split()
    if codes and len(codes) != len(meanings):
        warn(
            f"{array.name!r} has {len(codes)} flag values and {len(meanings)} meanings, so it got no labels."
        )
        return {}
    return {float(code): meaning.replace("_", " ") for code, meaning in zip(codes, meanings, strict=False)}


def map_transform(file: "xr.Dataset", array: "xr.DataArray", axes: Mapping[str, str]) -> list[float] | None:
    """Give GDAL's six numbers for an array that is not placed by a list of x and one of y."""
    dimensions = {axis: dimension for dimension, axis in axes.items()}
    if "x" not in dimensions or "y" not in dimensions:
        return None
    lists_x = dimensions["x"] in array.coords
    if lists_x and array[dimensions["x"]].attrs.keys() & {"standard_name", "azimuth"}:
        return None
    plan = dimensions["y"], dimensions["x"]
    by_cell = [str(name) for name in array.coords if set(array[name].dims) == set(plan)]
    places = {
        _stated_axis(name, array[name].attrs): array[name]
        for name in by_cell
        if not _is_in_degrees(array[name])
    }
    if "x" in places and "y" in places:
        return _fitted_transform(*(decode_values(places[axis].transpose(*plan)) for axis in "xy"))
    stated = _mapping_attributes(file, array).get("GeoTransform")
    if stated and not lists_x:
        c, a, b, f, d, e = map(float, str(stated).split())
        return [a, b, c, d, e, f]
    if by_cell and not lists_x:
        warn(
            f"Its cells are placed one by one, by {quoted_names(by_cell)}, so its place was left out."
            + PLACE_BY_HAND
        )
    return None


def _fitted_transform(eastings: np.ndarray, northings: np.ndarray) -> list[float]:
    """Fit a regular grid to the centres of the cells."""
    is_placed = ~np.isnan(eastings + northings)
    rows, columns = np.nonzero(is_placed)
    cells = np.column_stack([columns, rows, np.zeros_like(rows)])
    points = np.column_stack([eastings[is_placed], northings[is_placed], np.zeros(len(rows))])
    (geometry, (is_mirrored, starts_north, _)), misfit = fitted_placement(
        cells, points, (*eastings.shape[::-1], 1)
    )
    warn_of_warping(geometry, misfit)
    a, b, c, d, e, f = raster_transform(geometry, starts_north)
    width = geometry.size[0]
    return [-a, b, c + a * width, -d, e, f + d * width] if is_mirrored else [a, b, c, d, e, f]


def _is_in_degrees(coordinate: "xr.DataArray") -> bool:
    return str(coordinate.attrs.get("units")).startswith("degree") or names_degrees(str(coordinate.name))


def _mapping_attributes(file: "xr.Dataset", array: "xr.DataArray") -> dict[Hashable, object]:
    """Find an array's grid mapping. Its name may be followed by the axes that it is for, as "crs: x y"."""
    mapping = file.variables.get(str(array.attrs.get("grid_mapping")).partition(":")[0].strip())
    return {} if mapping is None else mapping.attrs


def crs_of(file: "xr.Dataset", array: "xr.DataArray", axes: Mapping[str, str]) -> str | None:
    """Read an array's reference system from its grid mapping."""
    attributes = _mapping_attributes(file, array)
    stated = attributes.get("crs_wkt") or attributes.get("spatial_ref") or attributes.get("epsg_code")
    with suppress(InputError):
        if text := checked_crs(stated):
            return crs_text(parsed_crs(text))
    x_units = [str(array[dimension].attrs.get("units")) for dimension, axis in axes.items() if axis == "x"]
    if attributes.keys() - {"GeoTransform"}:
        warn("Its reference system is not given as WKT, so it was left out." + advice("{Give} {}.", "crs"))
    elif any(unit.startswith("degree") for unit in x_units):
        warn("Its x and y are degrees, so the cells are not square on the ground.")
    return None
