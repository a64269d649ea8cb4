"""A grid of an SGeMS 3 project: its geometry in XML, and a file of little-endian floats a property."""

import re

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.data.space.geometry import Geometry
from mpsengine.files.grids.layers import FileVariable, Layers, Options
from mpsengine.files.limits import damaged
from mpsengine.files.sources import Source
from mpsengine.files.text import NotData


def is_project_grid(data: bytes) -> bool:
    return re.match(rb"\s*(<[?!][^>]*>\s*)*<Grid\s[^>]*\btype=", data[:2000]) is not None


def read(source: Source, options: Options) -> Layers:
    """A property's path is looked up among the files that came with it, and is never opened."""
    from defusedxml.ElementTree import fromstring

    with damaged("SGeMS grid"):
        root = fromstring(source.data)
        if root.get("type") != "Cgrid":
            raise NotData(f"This is an SGeMS {root.get('type')[:40]!r}. Export it from SGeMS as GSLIB.")
        stated = {
            name: float(text)
            for name, text in root.find("Geometry").items()
            if re.fullmatch("[ndo][xyz]|rot.*angle", name)
        }
        size, origin, spacing = ([stated[letter + axis] for axis in "xyz"] for letter in "nod")
        geometry = Geometry(size, origin, spacing)
        properties = {each.attrib["name"]: each.attrib for each in root.findall("Properties/*")}
        paths = {name: each["filepath"] for name, each in properties.items()}
        categories = {
            each.get("name"): each.get("categoryNames") for each in root.iter("CategoricalDefinition")
        }
    is_turned = any(angle for name, angle in stated.items() if name.startswith("rot"))
    if not paths:
        raise NotData("This SGeMS grid has no property. Save the project again.")
    options.window.check(geometry.size, len(paths))
    variables = []
    for name, path in paths.items():
        if (data := source.beside.get(path.replace("\\", "/").removeprefix("./"))) is None:
            raise InputError(
                f"The file of {name[:60]!r} is not with it. Give the project's whole folder, or zip that."
            )
        if len(data) != 4 * geometry.nodes:
            raise InputError(
                f"{name[:60]!r} has {len(data):,} bytes for {geometry.nodes:,} nodes. Save it again."
            )
        labels = filter(None, (categories.get(properties[name].get("categoryDefinition")) or "").split(";"))
        variables.append(
            FileVariable(
                name, np.frombuffer(data, "<f4"), {float(at): each for at, each in enumerate(labels)}
            )
        )
    return Layers(variables, geometry, unread_turn="The grid is turned in SGeMS." if is_turned else "")
