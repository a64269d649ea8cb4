"""Writes Python that makes a page's data and results again. Users' text enters only through `repr`."""

import io
import math
import zlib
from base64 import b64encode
from collections.abc import Mapping

import numpy as np
import pandas as pd
import param

import mpsengine as mps
from mpsengine.core.labels import AssignedLabels, StatedLabels
from mpsengine.core.method import Snapshot
from mpsengine.core.provenance import Origin
from mpsengine.data.placement import PlacedArray, as_grid_or_array
from mpsengine.data.tables.as_samples import as_samples
from mpsengine.site.statements.statement import Statement, keywords_of

__all__ = ["Script", "image_beside"]

MOST_SPELLED_OUT = 60  # An array of more values is packed.
UNPACK = '''
def unpacked(text):
    """Data that came from no file travel in this script."""
    return np.load(io.BytesIO(zlib.decompress(base64.b64decode(text))))

'''


class Script:
    """A script in the making: its imports, its packed arrays, and its lines."""

    def __init__(self) -> None:
        self._imports = {"import mpsengine as mps"}
        self._packed: list[str] = []
        self._lines: list[str] = []
        self._names: set[str] = set()
        self._name_by_id: dict[int, str] = {}
        self._named_values: list[object] = []  # While a value is held, no other can get its id.

    def keep(self, name: str, value: object) -> str:
        """Assign a value to a variable, which then stands for it. Returns the variable's name."""
        source = self._source_of(value)
        name = self._unused_name(name)
        self._lines.append(f"{name} = {source}")
        self._names.add(name)
        if not isinstance(value, int | float | str | None):  # Unrelated uses of these may be one object.
            self._remember(name, value)
        return name

    def need(self, statement: str) -> None:
        """Add an import."""
        self._imports.add(statement)

    def add(self, template: str, *parts: object) -> None:
        """Add a line, from a template with a {} for each value."""
        self._lines.append(template.format(*map(self._source_of, parts)))

    def source(self) -> str:
        libraries = sorted(self._imports, key=lambda line: (line.startswith("from"), " as " in line, line))
        data = [UNPACK, *self._packed, ""] if self._packed else [""]
        return "\n".join([*libraries, *data, *self._lines, ""])

    def _unused_name(self, wanted: str) -> str:
        name = wanted
        number = 1
        while name in self._names:
            number += 1
            name = f"{wanted}_{number}"
        return name

    def _remember(self, name: str, value: object) -> None:
        self._name_by_id[id(value)] = name
        self._named_values.append(value)

    def _source_of(self, value: object) -> str:
        """Write an expression that gives a value."""
        if id(value) in self._name_by_id:
            return self._name_by_id[id(value)]
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, PlacedArray):
            value = as_grid_or_array(value)
        if isinstance(value, float) and not math.isfinite(value):
            return f"float('{value}')"
        if isinstance(value, int | float | str | None):
            return repr(value)
        if isinstance(value, Origin):
            return self._call_source(value)
        if isinstance(value, mps.Grid | mps.Samples | mps.Ensemble):
            return self._source_of(Origin.of(value) or _spelled_out(value))
        if isinstance(value, Statement):
            return f"mps.{type(value).__name__}({self._keywords_source(keywords_of(value))})"
        if isinstance(value, pd.DataFrame):
            return self._source_of(as_samples(value))
        if isinstance(value, mps.Geometry):
            return "mps." + repr(value).replace("size=", "", 1)
        if isinstance(value, Snapshot | param.Parameterized):
            return self._method_source(value if isinstance(value, Snapshot) else Snapshot.of(value))
        if isinstance(value, Mapping):
            return (
                "{"
                + ", ".join(f"{self._source_of(key)}: {self._source_of(value[key])}" for key in value)
                + "}"
            )
        if isinstance(value, list | tuple):
            items = ", ".join(map(self._source_of, value))
            if isinstance(value, list):
                return f"[{items}]"
            return f"({items},)" if len(value) == 1 else f"({items})"
        if hasattr(value, "__array__"):
            return self._array_source(np.asanyarray(value))
        raise mps.InputError(f"A script cannot hold a {type(value).__name__}. Pass grids, arrays or lists.")

    def _call_source(self, origin: Origin) -> str:
        if origin.name:  # Several objects come from it, so it is called once, on a line of its own.
            name = self.keep(origin.name, Origin(origin.template, origin.parts, origin.keywords))
            self._remember(name, origin)
            return name
        parts = list(map(self._source_of, origin.parts))
        template = origin.template
        if origin.keywords == {}:
            template = template.replace(", {})", ")")
        return template.format(*parts, self._keywords_source(origin.keywords or {}))

    def _keywords_source(self, values: Mapping[str, object]) -> str:
        return ", ".join(f"{name}={self._source_of(value)}" for name, value in values.items())

    def _method_source(self, method: Snapshot[param.Parameterized]) -> str:
        maker = self._class_source(method.kind)
        if method.is_published:
            maker += ".as_published"
        return f"{maker}({self._keywords_source(method.stated_settings)})"

    def _class_source(self, kind: type) -> str:
        if getattr(mps, kind.__name__, None) is kind:
            return f"mps.{kind.__name__}"
        if kind.__module__ != "__main__":  # A notebook's own class is there already.
            self._imports.add(f"from {kind.__module__} import {kind.__name__}")
        return kind.__name__

    def _array_source(self, array: np.ndarray) -> str:
        self._imports.add("import numpy as np")
        if np.ma.is_masked(array):
            array = np.ma.filled(array.astype(float), np.nan)
        if array.size <= MOST_SPELLED_OUT or array.dtype.hasobject:
            return f"np.array({self._source_of(array.tolist())})"
        stream = io.BytesIO()
        np.save(stream, np.asarray(array), allow_pickle=False)
        self._imports |= {"import base64", "import io", "import zlib"}
        name = f"data_{len(self._packed) + 1}"
        packed = b64encode(zlib.compress(stream.getvalue())).decode()
        self._packed.append(f"{name} = unpacked({packed!r})")
        return name


def image_beside(realizations: object, image: mps.Grid | np.ndarray | None) -> mps.Grid | np.ndarray | None:
    """Give the image that a script must pass with some realizations.

    An ensemble of unknown origin is written as plain grids, which bring no image of their own.
    """
    if image is None and isinstance(realizations, mps.Ensemble) and Origin.of(realizations) is None:
        return realizations.image
    return image


def _spelled_out(data: mps.Grid | mps.Samples | mps.Ensemble) -> Origin | list[mps.Grid]:
    """Give a call that makes data from their values, for when it is not known how they were made."""
    if isinstance(data, mps.Ensemble):
        return list(data)
    if isinstance(data, mps.Grid):
        parts = data.values, data.geometry, data.name, data.categorical, dict(data.labels) or None
        return Origin("mps.Grid({}, {}, {}, categorical={}, labels={})", parts)
    return _spelled_out_samples(data)


def _spelled_out_samples(samples: mps.Samples) -> Origin:
    keywords: dict[str, object] = {}
    for name in "holes", "rocks":
        if getattr(samples, name) is not None:
            keywords[name] = getattr(samples, name)
    for name in "labels", "crs", "unit":
        if getattr(samples, name):
            keywords[name] = getattr(samples, name)
    coordinates = samples.coordinates if samples.has_z else samples.coordinates[:, :2]
    call = Origin("mps.Samples({}, {}, {}, {})", (coordinates, samples.values, samples.name), keywords)
    # Their codes must hold, whatever an image calls its rocks.
    if isinstance(samples.labels, StatedLabels):
        codes = {label: code for code, label in samples.labels.items()}
        return Origin("mps.match_categories({}, {})", (call, codes))
    if samples.labels and isinstance(samples.labels, AssignedLabels):
        return Origin("mps.merge_categories({}, {})", (call, {}))
    return call
