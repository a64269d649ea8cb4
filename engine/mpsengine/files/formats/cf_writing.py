"""The attributes that the CF conventions ask of a NetCDF file, so that other programs can place it."""

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from mpsengine.core.extras import import_extra
from mpsengine.data.space.geometry import Geometry, coordinates_at
from mpsengine.data.space.reference_systems import is_geographic, parsed_crs, unit_of
from mpsengine.files.grids.affine import raster_transform

if TYPE_CHECKING:
    import xarray as xr

RESERVED_NAMES = ("x", "y", "z", "crs", "easting", "northing")  # Those that `with_georeference` needs.
UNIT_NAMES = {1.0: "m", 0.3048: "ft", 1200 / 3937: "US_survey_foot", 1000.0: "km"}  # By length in metres.


def flag_attributes(labels: Mapping[float, str]) -> dict[str, object]:
    """Give the labels of categories, which CF calls flags."""
    if not labels:
        return {}
    meanings = " ".join(re.sub(r"[^\w.+@-]+", "_", label) or "_" for label in labels.values())
    return {"flag_values": list(labels), "flag_meanings": meanings}


def with_georeference(data: "xr.Dataset", geometry: Geometry) -> "xr.Dataset":
    """Add what a GIS needs to put the arrays in their place."""
    data = data.assign_attrs(Conventions="CF-1.8")
    # With no reference system the unit is unknown, and CF has "1" for a plain number.
    length_unit = _unit_name(unit_of(geometry.crs))
    if is_geographic(geometry.crs):
        x_attributes = {"standard_name": "longitude", "units": "degrees_east"}
        y_attributes = {"standard_name": "latitude", "units": "degrees_north"}
    elif geometry.crs:
        x_attributes = {"standard_name": "projection_x_coordinate", "units": length_unit}
        y_attributes = {"standard_name": "projection_y_coordinate", "units": length_unit}
    else:
        x_attributes = {"long_name": "easting", "units": length_unit}
        y_attributes = {"long_name": "northing", "units": length_unit}
    data = data.assign_coords(
        z=data["z"].assign_attrs(long_name="elevation", units=length_unit, axis="Z", positive="up")
    )
    if geometry.azimuth:
        # CF has no turn, so every cell's place is listed.
        rows, columns = np.indices(geometry.shape[1:])
        places = coordinates_at(geometry, np.stack([columns, rows, np.zeros_like(rows)], axis=-1))
        data = data.assign_coords(
            x=data["x"].assign_attrs(long_name="distance along the grid's x axis", units=length_unit),
            y=data["y"].assign_attrs(long_name="distance along the grid's y axis", units=length_unit),
            easting=(("y", "x"), places[..., 0], x_attributes),
            northing=(("y", "x"), places[..., 1], y_attributes),
        )
    else:
        data = data.assign_coords(
            x=data["x"].assign_attrs(x_attributes, axis="X"),
            y=data["y"].assign_attrs(y_attributes, axis="Y"),
        )
    if geometry.crs or geometry.azimuth:
        gridded = [name for name, array in data.data_vars.items() if "x" in array.dims]
        data = data.assign({name: data[name].assign_attrs(grid_mapping="crs") for name in gridded})
        data = data.assign(crs=((), np.int32(0), _grid_mapping(geometry)))
    for name in data.coords:  # CF allows no coordinate to be missing.
        data[name].encoding["_FillValue"] = None
    return data


def _unit_name(metres: float | None) -> str:
    if metres is None:
        return "1"
    return next(
        (name for length, name in UNIT_NAMES.items() if np.isclose(metres, length, rtol=1e-9)),
        f"{metres!r} m",
    )


def _grid_mapping(geometry: Geometry) -> dict[str, object]:
    # GDAL goes by this for a turned grid, and for a single row. It takes the rows as they are stored.
    a, b, c, d, e, f = raster_transform(geometry, north_first=False)
    mapping: dict[str, object] = {"GeoTransform": " ".join(map(repr, [c, a, b, f, d, e]))}
    if geometry.crs:
        wkt = parsed_crs(geometry.crs).to_wkt()
        mapping |= (
            import_extra("pyproj", "xarray", "NetCDF with a reference system").CRS.from_wkt(wkt).to_cf()
        )
        mapping |= {"crs_wkt": wkt, "spatial_ref": wkt}
    return mapping
