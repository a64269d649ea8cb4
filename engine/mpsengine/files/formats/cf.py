"""The CF conventions, by which a NetCDF file says what its axes, codes and reference system are."""

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice
from mpsengine.data.data_arrays import is_downward
from mpsengine.data.space.geometry import Geometry, coordinates_at
from mpsengine.data.space.reference_systems import checked_crs, crs_text, is_geographic, parsed_crs
from mpsengine.data.tables.as_samples import listed
from mpsengine.data.tables.column_names import names_axis
from mpsengine.data.tables.name_words import plain
from mpsengine.files.grids.affine import BY_HAND, raster_transform

if TYPE_CHECKING:
    import xarray as xr

OWN_NAMES = ("x", "y", "z", "crs", "easting", "northing")
STANDARD_NAMES = {
    "x": "projection_x_coordinate|(grid_)?longitude|degrees?_?e(ast)?",
    "y": "projection_y_coordinate|(grid_)?latitude|degrees?_?n(orth)?",
    "z": "altitude|height|depth|model_level_number",
}
OTHER_NAMES = {
    "x": "lon.*|i|nx|col(umn)?s?",
    "y": "lat.*|j|ny|rows?",
    "z": "lay(er)?s?|lev(el)?s?|k|nz|height",
}
# What the NetCDF library leaves where nothing was written. Bytes have none.
DEFAULT_FILLS = {"i2": -32767, "i4": -2147483647, "u2": 65535, "u4": 4294967295, "i8": -9223372036854775806}
DEFAULT_FILLS |= dict.fromkeys(["f4", "f8"], 9969209968386869046778552952102584320)


def fields(file: "xr.Dataset") -> dict[str, "xr.DataArray"]:
    """The numeric arrays of two or more dimensions, except the bounds of cells."""
    bounds = {str(each.attrs.get("bounds")) for each in file.variables.values()}
    # An axis may be listed in a variable of another name than its dimension's.
    for name, each in file.variables.items():
        if each.ndim == 1 and each.dims[0] not in file.variables and _stated_axis(str(name), each.attrs):
            file = (
                file.set_coords(name).swap_dims({each.dims[0]: name}) if each.dims[0] in file.dims else file
            )
    return {
        str(name): each
        for name, each in file.data_vars.items()
        if each.ndim > 1 and each.dtype.kind in "biuf" and name not in bounds
    }


def axes_of(array: "xr.DataArray") -> dict[str, str]:
    """The axis that each spatial dimension is, by its attributes, by its name, or at last by its place."""
    names = [str(name) for name in array.dims]
    stated = {name: _stated_axis(name, array[name].attrs) for name in names}
    axes = {name: axis for name, axis in stated.items() if axis and list(stated.values()).count(axis) == 1}
    guessed = {
        name: axis
        for axis in sorted({*"xyz"} - {*axes.values()})
        for name in [
            each for each in names if each not in axes and re.fullmatch(OTHER_NAMES[axis], plain(each))
        ][:1]
    }
    if len(axes) + len(guessed) < 2:
        axes, guessed = {}, dict(zip(names[::-1], "xyz", strict=False))
    if guessed:
        warn("Took " + ", ".join(f"{name!r} as {axis}" for name, axis in guessed.items()) + ".")
    axes |= guessed
    listing = [str(name) for name in array.coords if array[name].ndim > 1]
    if listing and not any(name in array.coords for name in axes if axes[name] == "x"):
        warn(f"Its cells are placed one by one, by {listed(listing)}, so its place was left out." + BY_HAND)
    for name in (name for name, axis in axes.items() if axis == "z" and array.sizes[name] > 1):
        if name in guessed and "positive" not in array[name].attrs and not is_downward(array[name]):
            warn(f"Took {name!r} to count upward, as it does not say. If not, mirror the z axis.")
    return axes


def on_axes(array: "xr.DataArray", axes: Mapping[str, str], crs: str | None) -> "xr.DataArray":
    """With its dimensions named x, y and z. Those say which way z points, and in which system x lies."""
    array = array.drop_vars([name for name in array.coords if name not in array.dims and array[name].ndim])
    for name in (
        name for name in axes if name in array.coords or (axes[name] == "z" and is_downward(array[name]))
    ):
        values = (
            decoded(array[name])
            if {"scale_factor", "add_offset"} & {*array[name].attrs}
            else array[name].values
        )
        attributes = dict(array[name].attrs)
        if axes[name] == "z":
            attributes["positive"] = "down" if is_downward(array[name]) else "up"
        elif axes[name] == "x" and crs:
            attributes.setdefault("crs", crs)
        values = values if values.dtype.kind == "f" else values.astype(float)
        array = array.assign_coords({name: (name, values, attributes)})
    return array.rename({name: axis for name, axis in axes.items() if name != axis})


def decoded(array: "xr.DataArray") -> np.ndarray:
    """Its values, unpacked and with NaN for fills and for all outside the valid range."""
    stored, attributes = array.values, array.attrs
    is_unsigned = stored.dtype.kind == "i" and str(attributes.get("_Unsigned")).lower() == "true"

    def numbers(given: object) -> np.ndarray:
        with np.errstate(all="ignore"):
            given = np.asarray(given)
            given = given.astype(stored.dtype) if stored.dtype.kind == "f" else given
            values = given.astype(float)
        return values % 256**stored.itemsize if is_unsigned else values

    fill = attributes.get("_FillValue", DEFAULT_FILLS.get(f"{stored.dtype.kind}{stored.itemsize}", np.nan))
    values, (low, high) = numbers(stored), attributes.get("valid_range", (-np.inf, np.inf))
    absent = np.isin(values, np.append(numbers(fill), numbers(attributes.get("missing_value", np.nan))))
    limits = [np.asarray(attributes.get(*pair)) for pair in (("valid_min", low), ("valid_max", high))]
    with np.errstate(all="ignore"):
        scaled = values * float(np.ravel(attributes.get("scale_factor", 1))[0])
        scaled += float(np.ravel(attributes.get("add_offset", 0))[0])
    for limit, beyond in zip(limits, (np.less, np.greater), strict=True):
        # A range in floats beside packed whole numbers is meant for the unpacked values.
        is_unpacked = limit.dtype.kind == "f" and stored.dtype.kind != "f"
        absent |= beyond(scaled, limit) if is_unpacked else beyond(values, numbers(limit))
    scaled[absent] = np.nan
    return scaled


def flag_labels(array: "xr.DataArray") -> dict[float, str]:
    codes, meanings = array.attrs.get("flag_values", ()), str(array.attrs.get("flag_meanings", "")).split()
    codes = re.findall(r"-?\d+", codes) if isinstance(codes, str) else np.ravel(codes).tolist()
    if codes and len(codes) != len(meanings):
        warn(
            f"{array.name!r} has {len(codes)} flag values and {len(meanings)} meanings, so it got no labels."
        )
        return {}
    return {float(code): meaning.replace("_", " ") for code, meaning in zip(codes, meanings, strict=False)}


def flag_attributes(labels: Mapping[float, str]) -> dict[str, object]:
    meanings = " ".join(re.sub(r"[^\w.+@-]+", "_", label) or "_" for label in labels.values())
    return {"flag_values": list(labels), "flag_meanings": meanings} if labels else {}


def stated_transform(file: "xr.Dataset", array: "xr.DataArray") -> list[float] | None:
    """GDAL's six numbers, for an array that has them in place of coordinates."""
    mapping = file.variables.get(str(array.attrs.get("grid_mapping")))
    if mapping is None or "x" in array.coords or "GeoTransform" not in mapping.attrs:
        return None
    c, a, b, f, d, e = map(float, mapping.attrs["GeoTransform"].split())
    return [a, b, c, d, e, f]


def crs_of(file: "xr.Dataset", array: "xr.DataArray", axes: Mapping[str, str]) -> str | None:
    mapping = file.variables.get(str(array.attrs.get("grid_mapping")))
    attributes = {} if mapping is None else mapping.attrs
    try:
        if text := checked_crs(
            attributes.get("crs_wkt") or attributes.get("spatial_ref") or attributes.get("epsg_code")
        ):
            return crs_text(parsed_crs(text))
    except InputError:
        pass
    if attributes:
        warn("Its reference system is not given as WKT, so it was left out." + advice("{Give} {}.", "crs"))
    elif any(re.match("degree", str(array[name].attrs.get("units"))) for name in axes if axes[name] == "x"):
        warn("Its x and y are degrees, so the cells are not square on the ground.")
    return None


def described(data: "xr.Dataset", geometry: Geometry) -> "xr.Dataset":
    """Add what a GIS needs to put the arrays in their place."""
    data = data.assign_attrs(Conventions="CF-1.8")
    planar = [{"standard_name": f"projection_{axis}_coordinate"} for axis in "xy"]
    if is_geographic(geometry.crs):
        planar = [
            {"standard_name": "longitude", "units": "degrees_east"},
            {"standard_name": "latitude", "units": "degrees_north"},
        ]
    data = data.assign_coords(z=data["z"].assign_attrs(axis="Z", positive="up"))
    if geometry.azimuth:  # CF has no turn, so every cell's place is listed.
        cells = np.indices((1, *geometry.shape[1:]))[::-1, 0].transpose(1, 2, 0)
        places = coordinates_at(geometry, cells).transpose(2, 0, 1)
        named = zip(("easting", "northing"), places, planar, strict=False)
        data = data.assign_coords({name: (("y", "x"), each, said) for name, each, said in named})
    else:
        data = data.assign_coords(
            {
                axis: data[axis].assign_attrs(said, axis=axis.upper())
                for axis, said in zip("xy", planar, strict=True)
            }
        )
    mapping = {}
    if geometry.azimuth:  # GDAL then goes by this, and takes the rows as they are stored.
        numbers = raster_transform(geometry, north_first=False)
        mapping["GeoTransform"] = " ".join(repr(numbers[at]) for at in (2, 0, 1, 5, 3, 4))
    if geometry.crs:
        mapping |= dict.fromkeys(["crs_wkt", "spatial_ref"], parsed_crs(geometry.crs).to_wkt())
    if mapping:
        placed = [name for name, each in data.data_vars.items() if "x" in each.dims]
        data = data.assign({name: data[name].assign_attrs(grid_mapping="crs") for name in placed})
        data = data.assign(crs=((), np.int32(0), mapping))
    return data


def _stated_axis(name: str, attributes: Mapping[object, object]) -> str | None:
    if (axis := str(attributes.get("axis", "")).lower()) in ("x", "y", "z"):
        return axis
    said = [str(attributes.get(key, "")).lower() for key in ("standard_name", "units")]
    known = (
        axis for axis, pattern in STANDARD_NAMES.items() if any(re.fullmatch(pattern, each) for each in said)
    )
    return next(
        known,
        "z" if "positive" in attributes else next((axis for axis in "xyz" if names_axis(name, axis)), None),
    )
