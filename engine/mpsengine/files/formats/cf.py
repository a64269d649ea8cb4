"""The CF conventions, by which a NetCDF file says what its axes, codes and reference system are."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice
from mpsengine.data.data_arrays import is_downward
from mpsengine.data.space.geometry import Geometry, coordinates_at
from mpsengine.data.space.reference_systems import checked_crs, crs_text, is_geographic, parsed_crs
from mpsengine.data.tables.as_samples import quoted_names
from mpsengine.data.tables.column_names import names_axis
from mpsengine.data.tables.name_words import plain_name
from mpsengine.files.grids.affine import PLACE_BY_HAND, raster_transform

if TYPE_CHECKING:
    import xarray as xr

RESERVED_NAMES = ("x", "y", "z", "crs", "easting", "northing")  # Those that `add_georeference` needs.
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
        if lacks_coordinates and _stated_axis(str(name), variable.attrs):
            file = file.set_coords(name).swap_dims({dimension: name})
    return {
        str(name): array
        for name, array in file.data_vars.items()
        if array.ndim > 1 and array.dtype.kind in "biuf" and name not in bounds
    }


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

    cell_coordinates = [str(name) for name in array.coords if array[name].ndim > 1]
    lists_x = any(dimension in array.coords for dimension, axis in axes.items() if axis == "x")
    if cell_coordinates and not lists_x:
        warn(
            f"Its cells are placed one by one, by {quoted_names(cell_coordinates)}, so its place was left "
            "out." + PLACE_BY_HAND
        )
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
    """Give its values, unpacked and with NaN for fills and for all outside the valid range."""
    stored = array.values
    attributes = array.attrs
    is_unsigned = stored.dtype.kind == "i" and str(attributes.get("_Unsigned")).lower() == "true"

    def comparable(numbers: object) -> np.ndarray:
        """As floats, but with the precision and the sign that the stored values have."""
        with np.errstate(all="ignore"):
            as_stored = np.asarray(numbers)
            if stored.dtype.kind == "f":
                as_stored = as_stored.astype(stored.dtype)
            floats = as_stored.astype(float)
        return floats % 256**stored.itemsize if is_unsigned else floats

    packed = comparable(stored)
    default_fill = DEFAULT_FILLS.get(f"{stored.dtype.kind}{stored.itemsize}", np.nan)
    fill = comparable(attributes.get("_FillValue", default_fill))
    missing_codes = comparable(attributes.get("missing_value", np.nan))
    is_absent = np.isin(packed, np.append(fill, missing_codes))
    with np.errstate(all="ignore"):
        values = packed * float(np.ravel(attributes.get("scale_factor", 1))[0])
        values += float(np.ravel(attributes.get("add_offset", 0))[0])

    range_start, range_end = attributes.get("valid_range", (-np.inf, np.inf))
    lowest = np.asarray(attributes.get("valid_min", range_start))
    highest = np.asarray(attributes.get("valid_max", range_end))
    for limit, is_beyond in (lowest, np.less), (highest, np.greater):
        # A range in floats beside packed whole numbers is meant for the unpacked values.
        if limit.dtype.kind == "f" and stored.dtype.kind != "f":
            is_absent |= is_beyond(values, limit)
        else:
            is_absent |= is_beyond(packed, comparable(limit))
    values[is_absent] = np.nan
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


def flag_attributes(labels: Mapping[float, str]) -> dict[str, object]:
    """Give the attributes that `flag_labels` reads."""
    if not labels:
        return {}
    meanings = " ".join(re.sub(r"[^\w.+@-]+", "_", label) or "_" for label in labels.values())
    return {"flag_values": list(labels), "flag_meanings": meanings}


def stated_transform(file: "xr.Dataset", array: "xr.DataArray") -> list[float] | None:
    """Read GDAL's six numbers, for an array that has them in place of coordinates."""
    mapping = file.variables.get(str(array.attrs.get("grid_mapping")))
    if mapping is None or "x" in array.coords or "GeoTransform" not in mapping.attrs:
        return None
    c, a, b, f, d, e = map(float, mapping.attrs["GeoTransform"].split())
    return [a, b, c, d, e, f]


def crs_of(file: "xr.Dataset", array: "xr.DataArray", axes: Mapping[str, str]) -> str | None:
    """Read an array's reference system from its grid mapping."""
    mapping = file.variables.get(str(array.attrs.get("grid_mapping")))
    attributes = {} if mapping is None else mapping.attrs
    stated = attributes.get("crs_wkt") or attributes.get("spatial_ref") or attributes.get("epsg_code")
    with suppress(InputError):
        if text := checked_crs(stated):
            return crs_text(parsed_crs(text))
    x_units = [str(array[dimension].attrs.get("units")) for dimension, axis in axes.items() if axis == "x"]
    if attributes:
        warn("Its reference system is not given as WKT, so it was left out." + advice("{Give} {}.", "crs"))
    elif any(unit.startswith("degree") for unit in x_units):
        warn("Its x and y are degrees, so the cells are not square on the ground.")
    return None


def add_georeference(data: "xr.Dataset", geometry: Geometry) -> "xr.Dataset":
    """Add what a GIS needs to put the arrays in their place."""
    data = data.assign_attrs(Conventions="CF-1.8")
    if is_geographic(geometry.crs):
        x_attributes = {"standard_name": "longitude", "units": "degrees_east"}
        y_attributes = {"standard_name": "latitude", "units": "degrees_north"}
    else:
        x_attributes = {"standard_name": "projection_x_coordinate"}
        y_attributes = {"standard_name": "projection_y_coordinate"}
    data = data.assign_coords(z=data["z"].assign_attrs(axis="Z", positive="up"))

    mapping = {}
    if geometry.azimuth:
        # CF has no turn, so every cell's place is listed.
        rows, columns = np.indices(geometry.shape[1:])
        places = coordinates_at(geometry, np.stack([columns, rows, np.zeros_like(rows)], axis=-1))
        data = data.assign_coords(
            easting=(("y", "x"), places[..., 0], x_attributes),
            northing=(("y", "x"), places[..., 1], y_attributes),
        )
        # GDAL goes by this instead, and takes the rows as they are stored.
        a, b, c, d, e, f = raster_transform(geometry, north_first=False)
        mapping["GeoTransform"] = " ".join(map(repr, [c, a, b, f, d, e]))
    else:
        data = data.assign_coords(
            x=data["x"].assign_attrs(x_attributes, axis="X"),
            y=data["y"].assign_attrs(y_attributes, axis="Y"),
        )
    if geometry.crs:
        mapping |= dict.fromkeys(["crs_wkt", "spatial_ref"], parsed_crs(geometry.crs).to_wkt())
    if mapping:
        gridded = [name for name, array in data.data_vars.items() if "x" in array.dims]
        data = data.assign({name: data[name].assign_attrs(grid_mapping="crs") for name in gridded})
        data = data.assign(crs=((), np.int32(0), mapping))
    return data
