"""GeoJSON, shapefiles and GeoPackages, as tables with a row for each point, or for each corner of a line.

GeoJSON is never shown to GDAL, since it can name a reference system by an address. The other two are read by
pyogrio in a process of its own.
"""

import io
import json
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from types import ModuleType
from typing import NamedTuple

import numpy as np
import pandas as pd

from mpsengine.core.errors import InputError, warn
from mpsengine.core.extras import import_extra
from mpsengine.core.wording import counted
from mpsengine.data.space.reference_systems import checked_crs
from mpsengine.data.tables.cells import Table
from mpsengine.data.tables.column_names import names_axis
from mpsengine.files.isolation import read_in_isolation
from mpsengine.files.limits import check_cells, check_members, reporting_damage
from mpsengine.files.sources import NotData, Source
from mpsengine.runtime.memory import check_memory

SHAPEFILE_MAGIC = b"\0\0\x27\x0a" + bytes(20)
GEOJSON_START = re.compile(
    r'\s*\{.*?"type"\s*:\s*"(Feature|Geometry|Multi|Polygon|LineString|Point)', re.DOTALL
)
LAYER = "layer"  # The use, among a source's sidecars, of the name of its layer.
LONGITUDE_LATITUDE = "EPSG:4326"


class Features(NamedTuple):
    shapes: np.ndarray | None  # None for a table that has only attributes
    attributes: pd.DataFrame
    crs: str | None


def is_geojson(source: Source) -> bool:
    return GEOJSON_START.match(source.text[:10_000]) is not None


def is_geopackage(source: Source) -> bool:
    return source.data.startswith(b"SQLite format 3") and source.data[68:70] == b"GP"


def layers_of(package: Source) -> list[Source]:
    """List a GeoPackage's layers as members, as a workbook's sheets are. One with a lone layer is its own."""
    if LAYER in package.beside:
        return [package]
    names = read_in_isolation("GDAL", _layer_names, package.data)
    if not names:
        raise NotData("This GeoPackage holds no points, lines or polygons. Export a raster as GeoTIFF.")
    check_members(len(names))
    if len(names) == 1:
        return [replace(package, beside={LAYER: names[0].encode()})]
    return [Source(name, package.data, beside={LAYER: name.encode()}) for name in names]


def table_of_geojson(source: Source) -> Table:
    import shapely
    from shapely.geometry import shape

    check_memory(20 * len(source.data), "Reading it", "Split it, or export it as a GeoPackage.")
    with reporting_damage("GeoJSON file"):
        content = json.loads(source.text)
        features = content.get("features", [content])
        geometries = [feature.get("geometry", feature) for feature in features]
        shapes = np.array([geometry and shape(geometry) for geometry in geometries], object)
        properties = [feature.get("properties") or {} for feature in features]
        check_cells(len(properties), len({name for row in properties for name in row}))
        stated = ((content.get("crs") or {}).get("properties") or {}).get("name", "")
        code = re.search(r"EPSG\W+(\d+)$", stated)
        # The standard has degrees, but many files have a map's coordinates and do not say so.
        are_degrees = (np.abs(shapely.get_coordinates(shapes)) <= (180, 90)).all()
        usual_crs = LONGITUDE_LATITUDE if are_degrees else None
        crs = f"EPSG:{code[1]}" if code else usual_crs
        return _table_of(Features(shapes, pd.DataFrame(properties, index=range(len(shapes))), crs))


def table_of_shapefile(source: Source) -> Table:
    if ".shx" not in source.beside:
        raise InputError(
            "A shapefile needs its .shx file, and has its values in the .dbf. Add those, or zip all."
        )
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for ending, data in {".shp": source.data, **source.beside}.items():
            archive.writestr(f"layer{ending}", data)
    return read_in_isolation("GDAL", _read_layer, stream.getvalue())


def table_of_geopackage(source: Source) -> Table:
    layer = layers_of(source)[0].beside[LAYER].decode()
    return read_in_isolation("GDAL", partial(_read_layer, layer=layer), source.data)


@contextmanager
def _gdal() -> Iterator[ModuleType]:
    pyogrio = import_extra("pyogrio", "formats", "A shapefile or a GeoPackage")
    with reporting_damage("GIS file"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # GDAL's are of measures that it drops, and of the name of the bytes.
        yield pyogrio


def _layer_names(data: bytes) -> list[str]:
    with _gdal() as pyogrio:
        return [str(name) for name, _ in pyogrio.list_layers(data) if name != "layer_styles"]


def _read_layer(data: bytes, layer: str | None = None) -> Table:
    import shapely

    with _gdal() as pyogrio:
        claim = pyogrio.read_info(data, layer=layer, force_feature_count=True)
        check_cells(claim["features"], len(claim["fields"]) + 3)
        stated, _, geometries, columns = pyogrio.raw.read(data, layer=layer, datetime_as_string=True)
        shapes = None if geometries is None else shapely.from_wkb(geometries)
        attributes = pd.DataFrame(dict(zip(stated["fields"], columns, strict=True)))
        return _table_of(Features(shapes, attributes, checked_crs(stated["crs"])))


def _table_of(features: Features) -> Table:
    """Give x, y and any z, and then the attributes of the feature that each point or corner belongs to."""
    import shapely

    if features.shapes is None:
        return Table.of_frame(features.attributes)
    parts, feature_of_part = shapely.get_parts(features.shapes, return_index=True)
    points, part_of_point = shapely.get_coordinates(parts, include_z=True, return_index=True)
    if not len(points):
        raise InputError("It holds no point, line or polygon. Export it again.")
    if shapeless := len(features.shapes) - len(np.unique(feature_of_part[part_of_point])):
        warn(f"Left out {counted(shapeless, 'feature')} with no place.")
    axes = "xyz" if np.nan_to_num(points[:, 2]).any() else "xy"
    repeats = _repeated_coordinates(features.attributes, axes)
    names = [name for name in features.attributes if name not in repeats]
    check_cells(len(points), len(names) + len(axes))
    attributes = features.attributes.reindex(index=feature_of_part[part_of_point], columns=names)
    places = pd.DataFrame(points[:, : len(axes)], columns=list(axes))
    frame = pd.concat([places, attributes.reset_index(drop=True).rename(columns={"y": "Y"})], axis=1)
    if (shapely.get_dimensions(parts) == 0).all():
        return replace(Table.of_frame(frame), crs=features.crs)
    if not names:
        frame["part"] = part_of_point + 1
    return replace(Table.of_frame(frame), crs=features.crs, parts=part_of_point + 1)


def _repeated_coordinates(attributes: pd.DataFrame, axes: str) -> list[str]:
    """Name the attributes that repeat the coordinates. They may be stale, or in another system."""
    letters = {str(name).casefold() for name in attributes} & set(axes)
    repeats = [
        name
        for name in attributes
        if str(name).casefold() in letters or any(names_axis(str(name), axis) for axis in "xy")
    ]
    if "x" in letters:
        return repeats
    return [name for name in repeats if str(name).casefold() != "y"]  # With no X beside it, Y is yttrium.
