"""A grid of an SGeMS 3 project: its geometry in XML, and a file of little-endian floats a property."""

import re

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.data.space.geometry import Geometry
from mpsengine.files.grids.contents import FileContents, FileVariable, ReadOptions
from mpsengine.files.limits import reporting_damage
from mpsengine.files.sources import NotData, Source

PROJECT_GRID = "grid_geometry.xml"  # Each grid of a project has one, in a folder of its own.


def is_project_grid(source: Source) -> bool:
    return re.match(rb"\s*(<[?!][^>]*>\s*)*<Grid\s[^>]*\btype=", source.data[:2000]) is not None


def read(source: Source, options: ReadOptions) -> FileContents:
    from defusedxml.ElementTree import fromstring

    with reporting_damage("SGeMS grid"):
        root = fromstring(source.data)
        if root.get("type") != "Cgrid":
            raise NotData(f"This is an SGeMS {root.get('type')[:40]!r}. Export it from SGeMS as GSLIB.")
        stated = {
            name: float(text)
            for name, text in root.find("Geometry").items()
            if re.fullmatch("[ndo][xyz]|rot.*angle", name)
        }
        geometry = Geometry(
            size=[stated[f"n{axis}"] for axis in "xyz"],
            origin=[stated[f"o{axis}"] for axis in "xyz"],
            spacing=[stated[f"d{axis}"] for axis in "xyz"],
        )
        properties = {element.attrib["name"]: element.attrib for element in root.findall("Properties/*")}
        paths = {name: attributes["filepath"] for name, attributes in properties.items()}
        category_names = {
            definition.get("name"): definition.get("categoryNames", "")
            for definition in root.iter("CategoricalDefinition")
        }
    if not paths:
        raise NotData("This SGeMS grid has no property. Save the project again.")
    options.window.check(geometry.size, len(paths))
    variables = []
    for name, path in paths.items():
        definition = properties[name].get("categoryDefinition")
        categories = [category for category in category_names.get(definition, "").split(";") if category]
        labels = {float(code): category for code, category in enumerate(categories)}
        variables.append(FileVariable(name, _property_values(source, name, path, geometry), labels))
    is_turned = any(angle for name, angle in stated.items() if name.startswith("rot"))
    return FileContents(variables, geometry, unread_turn="The grid is turned in SGeMS." if is_turned else "")


def _property_values(source: Source, name: str, path: str, geometry: Geometry) -> np.ndarray:
    """Find a property's file among those that came with the grid. Its path is never opened."""
    data = source.beside.get(path.replace("\\", "/").removeprefix("./"))
    if data is None:
        raise InputError(
            f"The file of {name[:60]!r} is not with it. Give the project's whole folder, or zip that."
        )
    if len(data) != 4 * geometry.nodes:
        raise InputError(
            f"{name[:60]!r} has {len(data):,} bytes for {geometry.nodes:,} nodes. Save it again."
        )
    return np.frombuffer(data, "<f4")
