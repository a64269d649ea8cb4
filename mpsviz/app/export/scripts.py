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
from mpsengine.core.provenance import Origin, origin_of
from mpsengine.data.grid import GridLike
from mpsengine.data.placement import PlacedArray, as_given
from mpsengine.data.tables.as_samples import as_samples
from mpsengine.simulation.published import is_published, stated_settings
from mpsengine.site.statements.statement import Statement, keywords_of

MOST_SPELLED_OUT = 60
UNPACK = '''
def unpacked(text):
    """Data that came from no file travel in this script."""
    return np.load(io.BytesIO(zlib.decompress(base64.b64decode(text))))

'''


class Script:
    def __init__(self) -> None:
        self._imports = {"import mpsengine as mps"}
        self._packed: list[str] = []
        self._lines: list[str] = []
        self._variables: dict[int, tuple[str, object]] = {}  # By id. Holding the value keeps its id unique.

    def keep(self, name: str, value: object) -> str:
        """Assign a value to a variable, which then stands for it. Returns the variable's name."""
        text, taken = self._text(value), {each for each, _ in self._variables.values()}
        name = next(each for each in (name, *(f"{name}_{n}" for n in range(2, 9999))) if each not in taken)
        self._lines.append(f"{name} = {text}")
        shared = value is None or isinstance(value, int | float | str)
        self._variables[-len(self._variables) - 1 if shared else id(value)] = name, value
        return name

    def need(self, statement: str) -> None:
        self._imports.add(statement)

    def add(self, template: str, *parts: object) -> None:
        """A line, with a {} for each value."""
        self._lines.append(template.format(*map(self._text, parts)))

    def source(self) -> str:
        libraries = sorted(self._imports, key=lambda line: (line.startswith("from"), " as " in line, line))
        data = [UNPACK, *self._packed, ""] if self._packed else [""]
        return "\n".join([*libraries, *data, *self._lines, ""])

    def _text(self, value: object) -> str:
        if id(value) in self._variables:
            return self._variables[id(value)][0]
        value = value.item() if isinstance(value, np.generic) else value
        value = as_given(value) if isinstance(value, PlacedArray) else value
        if isinstance(value, float) and not math.isfinite(value):
            return f"float('{value}')"
        if isinstance(value, int | float | str | None):
            return repr(value)
        if isinstance(value, Origin):
            return self._call(value)
        if isinstance(value, mps.Grid | mps.Samples | mps.Ensemble):
            return self._text(origin_of(value) or _spelled_out(value))
        if isinstance(value, Statement):
            return f"mps.{type(value).__name__}({self._keywords(keywords_of(value))})"
        if isinstance(value, pd.DataFrame):
            return self._text(as_samples(value))
        if isinstance(value, mps.Geometry):
            return "mps." + repr(value).replace("size=", "", 1)
        if isinstance(value, Snapshot | param.Parameterized):
            method = value if isinstance(value, Snapshot) else Snapshot.of(value)
            maker = self._class(method.kind) + (".as_published" if is_published(method) else "")
            return f"{maker}({self._keywords(stated_settings(method))})"
        if isinstance(value, Mapping):
            return "{" + ", ".join(f"{self._text(key)}: {self._text(value[key])}" for key in value) + "}"
        if isinstance(value, list | tuple):
            items = ", ".join(map(self._text, value))
            return f"[{items}]" if isinstance(value, list) else f"({items}{',' * (len(value) == 1)})"
        if hasattr(value, "__array__"):
            return self._array(np.asanyarray(value))
        raise mps.InputError(f"A script cannot hold a {type(value).__name__}. Pass grids, arrays or lists.")

    def _call(self, origin: Origin) -> str:
        if origin.name:
            self.keep(origin.name, Origin(origin.template, origin.parts, origin.keywords))
            self._variables[id(origin)] = self._lines[-1].partition(" ")[0], origin
            return self._text(origin)
        parts, template = list(map(self._text, origin.parts)), origin.template
        if origin.keywords == {}:
            template = template.replace(", {})", ")")
        return template.format(*parts, self._keywords(origin.keywords or {}))

    def _keywords(self, values: Mapping[str, object]) -> str:
        return ", ".join(f"{name}={self._text(value)}" for name, value in values.items())

    def _class(self, kind: type) -> str:
        if getattr(mps, kind.__name__, None) is kind:
            return f"mps.{kind.__name__}"
        if kind.__module__ != "__main__":  # A notebook's own class is there already.
            self._imports.add(f"from {kind.__module__} import {kind.__name__}")
        return kind.__name__

    def _array(self, array: np.ndarray) -> str:
        self._imports.add("import numpy as np")
        if np.ma.is_masked(array):
            array = np.ma.filled(array.astype(float), np.nan)
        if array.size <= MOST_SPELLED_OUT or array.dtype.hasobject:
            return f"np.array({self._text(array.tolist())})"
        np.save(stream := io.BytesIO(), np.asarray(array), allow_pickle=False)
        self._imports |= {"import base64", "import io", "import zlib"}
        name = f"data_{len(self._packed) + 1}"
        self._packed.append(f"{name} = unpacked({b64encode(zlib.compress(stream.getvalue())).decode()!r})")
        return name


def image_beside(realizations: object, image: GridLike | None) -> GridLike | None:
    """An ensemble of unknown origin is written as plain grids, which bring no image of their own."""
    if image is None and isinstance(realizations, mps.Ensemble) and origin_of(realizations) is None:
        return realizations.image
    return image


def _spelled_out(data: mps.Grid | mps.Samples | mps.Ensemble) -> Origin | list[mps.Grid]:
    if isinstance(data, mps.Ensemble):
        return list(data)
    if isinstance(data, mps.Grid):
        parts = data.values, data.geometry, data.name, data.categorical, dict(data.labels) or None
        return Origin("mps.Grid({}, {}, {}, categorical={}, labels={})", parts)
    points = data.coordinates[:, : 2 + data.has_z], data.values, data.name
    extras: dict[str, object] = {} if data.holes is None else {"holes": data.holes}
    extras |= {"labels": data.labels} if data.labels else {}
    extras |= {"crs": data.crs} if data.crs else {}
    extras |= {"unit": data.unit} if data.unit else {}
    samples = Origin("mps.Samples({}, {}, {}, {})", points, extras)
    # Their codes must hold, whatever an image calls its rocks.
    if isinstance(data.labels, StatedLabels):
        return Origin(
            "mps.match_categories({}, {})", (samples, {name: code for code, name in data.labels.items()})
        )
    if data.labels and isinstance(data.labels, AssignedLabels):
        return Origin("mps.merge_categories({}, {})", (samples, {}))
    return samples
