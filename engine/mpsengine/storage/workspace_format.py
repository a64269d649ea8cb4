"""How a workspace's values are stored in its zip file: as JSON, with each array in a .npy file of its own.

JSON's own values stand for themselves. Any other is a dictionary whose key tells what it is, such as
{"tuple": [1, 2]}. Grids, samples and the like are listed once, and stand as {"object": number}.
"""

import math
import zipfile
from collections.abc import Mapping
from typing import Any, BinaryIO, NamedTuple, cast

import numpy as np

from mpsengine.core.arrays import float_array, frozen
from mpsengine.core.errors import InputError
from mpsengine.core.labels import AlphabeticLabels, AssignedLabels, StatedLabels
from mpsengine.data.content import content_key
from mpsengine.data.ensembles.ensemble import Ensemble
from mpsengine.data.ensembles.rows import Rows
from mpsengine.data.grid import Grid
from mpsengine.data.migration import Migration
from mpsengine.data.placement import PlacedArray, as_grid_or_array
from mpsengine.data.samples import Samples
from mpsengine.data.space.geometry import Geometry
from mpsengine.files import limits
from mpsengine.files.archives import member_bytes
from mpsengine.files.formats.npy import put_rows, read_array
from mpsengine.runtime.memory import check_memory
from mpsengine.site.statements.constraints import BlockMean, Bounds, Connected, LocalProportions
from mpsengine.site.statements.layering import Layering
from mpsengine.site.statements.mosaics import Scenarios, Sections, Zones
from mpsengine.site.statements.solids import Wireframe
from mpsengine.storage import upgrades


class StoredClass(NamedTuple):
    cls: type
    fields: tuple[str, ...]


MOST_STORED_VALUES = 3 * limits.MOST_VALUES  # An ensemble has three arrays.
# Stored files depend on every name in these.
STORED_CLASSES = {
    "geometry": StoredClass(Geometry, ("size", "origin", "spacing", "azimuth", "crs", "first_row")),
    "grid": StoredClass(Grid, ("values", "geometry", "name", "categorical", "labels")),
    "samples": StoredClass(
        Samples, ("coordinates", "values", "name", "holes", "labels", "crs", "unit", "rocks")
    ),
    "migration": StoredClass(
        Migration, ("migrated", "repeated", "outside", "missing", "geometry", "nodes", "values")
    ),
    "ensemble": StoredClass(
        Ensemble,
        (
            *("values", "source", "step", "geometry", "image", "migration", "unknown_samples"),
            *("masked_samples", "auxiliary", "warnings", "settings", "seconds", "report", "simulator"),
        ),
    ),
    "local proportions": StoredClass(LocalProportions, ("shares", "radius")),
    "bounds": StoredClass(Bounds, ("low", "high", "allowed")),
    "block mean": StoredClass(BlockMean, ("region", "mean", "tolerance", "category")),
    "connected": StoredClass(Connected, ("points", "category", "corners", "crs")),
    "layering": StoredClass(Layering, ("base", "top", "count", "style", "thickness")),
    "wireframe": StoredClass(Wireframe, ("triangles",)),
    "zones": StoredClass(Zones, ("images", "zones")),
    "scenarios": StoredClass(Scenarios, ("images", "weights")),
    "sections": StoredClass(Sections, ("xz", "yz", "xy")),
}
MAPPING_CLASSES: dict[str, type] = {
    "pairs": dict,
    "alphabetic labels": AlphabeticLabels,
    "assigned labels": AssignedLabels,
    "stated labels": StatedLabels,
}
# An older file may lack these.
OPTIONAL_FIELDS = ("report", "simulator", "azimuth", "crs", "unit", "first_row", "rocks")


class WorkspaceEncoder:
    """Turns values into JSON. Their arrays go straight into the archive, and their objects into `objects`."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self.objects: list[dict[str, object]] = []
        self._archive = archive
        self._value_count = 0
        self._object_numbers: dict[object, int] = {}  # An image that several things use is stored once.

    def encode(self, value: object) -> object:
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, float) and not np.isfinite(value):
            return {"number": str(value)}
        if isinstance(value, int | float | str | None):
            return value
        if isinstance(value, list):
            return list(map(self.encode, value))
        if isinstance(value, tuple):
            return {"tuple": list(map(self.encode, value))}
        if isinstance(value, Mapping):
            tag = next((tag for tag, cls in MAPPING_CLASSES.items() if type(value) is cls), "pairs")
            return {tag: [[self.encode(key), self.encode(element)] for key, element in value.items()]}
        if isinstance(value, Rows):
            return self._store_array(value, (len(value), *value.shape))
        if isinstance(value, PlacedArray):
            value = as_grid_or_array(value)
        if isinstance(value, np.ndarray):
            is_text = value.dtype.kind in "UO"
            return value.tolist() if is_text else self._store_array([value], value.shape)
        return {"object": self._store_object(value)}

    def check_room(self, further_values: int = 0, further_bytes: int = 0) -> None:
        """Refuse to go on with an archive that the reader would refuse."""
        size = further_bytes + sum(member.file_size for member in self._archive.infolist())
        if size > limits.MOST_BYTES or self._value_count + further_values > MOST_STORED_VALUES:
            raise InputError(
                "The workspace is too large to be opened again. Keep fewer realizations or images."
            )

    def _store_object(self, value: object) -> int:
        """Add an object to the list, after those that it holds, and give its number there."""
        kind = next((kind for kind, stored in STORED_CLASSES.items() if isinstance(value, stored.cls)), None)
        if kind is None:
            raise InputError(
                f"A workspace cannot hold a {type(value).__name__}. Pass numbers, text, arrays or grids."
            )
        key = content_key(value) if isinstance(value, Geometry) else value
        if key not in self._object_numbers:
            fields = {name: self.encode(_field_of(value, name)) for name in STORED_CLASSES[kind].fields}
            self._object_numbers[key] = len(self.objects)
            self.objects.append({"kind": kind, **fields})
        return self._object_numbers[key]

    def _store_array(self, rows: Rows | list[np.ndarray], shape: tuple[int, ...]) -> dict[str, str]:
        name = f"arrays/{len(self._archive.infolist())}.npy"
        true_type = rows[0].dtype
        with np.errstate(invalid="ignore"):
            fits_bytes = all(np.array_equal(row.astype(np.int8), row) for row in rows)  # Most are categories.
        stored_type = np.dtype(np.int8) if fits_bytes else true_type
        count = math.prod(shape)
        self.check_room(count, count * stored_type.itemsize)
        self._value_count += count
        with self._archive.open(name, "w", force_zip64=True) as stream:
            put_rows(cast(BinaryIO, stream), rows, shape, stored_type)
        return {"array": name, "type": true_type.name}


def _field_of(value: object, name: str) -> object:
    if isinstance(value, Ensemble) and name in vars(value):
        return vars(value)[name]  # As its rows, since the attribute would make the array and keep it whole.
    if isinstance(value, Samples) and name == "coordinates" and not value.has_z:
        return value.coordinates[:, :2]
    return getattr(value, name)


class WorkspaceDecoder:
    """Turns JSON back into values. Damaged JSON may make it fail in any way."""

    def __init__(self, archive: zipfile.ZipFile, is_old_format: bool) -> None:
        self._archive = archive
        self._is_old_format = is_old_format
        self._value_count = 0
        self._objects: list[object] = []

    def add_object(self, stored: Mapping[str, Any]) -> None:
        """Make the next object of the list, to which later values may refer."""
        cls, names = STORED_CLASSES[stored["kind"]]
        names = tuple(name for name in names if name in stored or name not in OPTIONAL_FIELDS)
        fields = {name: self.decode(stored[name]) for name in names}
        if cls is Ensemble:
            fields["settings"] = upgrades.ensemble_settings(fields.get("simulator", ""), fields["settings"])
        if self._is_old_format and "labels" in fields:
            fields["labels"] = upgrades.workspace_labels(fields["labels"])
        value = cls(**fields)
        if isinstance(value, Grid):
            limits.check_claim(value.geometry.size)
        if isinstance(value, Ensemble) and not _is_consistent(value):
            raise InputError("The parts of its ensemble do not fit together. Save it again.")
        self._objects.append(value)

    def decode(self, stored: object) -> Any:
        """Give the value that `WorkspaceEncoder.encode` stored. The class that takes it checks its type."""
        if isinstance(stored, list):
            return list(map(self.decode, stored))
        if not isinstance(stored, dict):
            return stored
        if "array" in stored:
            return self._load_array(stored)
        ((tag, content),) = stored.items()
        if tag == "number":
            return float(content)
        if tag == "object":
            return self._objects[content]
        if tag == "tuple":
            return tuple(self.decode(content))
        mapping_class = MAPPING_CLASSES[tag]
        return mapping_class({self.decode(key): self.decode(element) for key, element in content})

    def _load_array(self, stored: Mapping[str, str]) -> np.ndarray:
        array = read_array(member_bytes(self._archive, stored["array"]), window=None)
        self._value_count += array.size
        if self._value_count > MOST_STORED_VALUES or np.dtype(stored["type"]).kind not in "biuf":
            raise InputError("Its arrays are over the limit, or are not of numbers. Save it again.")
        check_memory(16 * array.size, "Its arrays", "Open it on a larger machine.")
        return frozen(array.astype(stored["type"], order="C"))


def _is_consistent(ensemble: Ensemble) -> bool:
    """Whether an ensemble's parts fit together. Unlike grids and samples, it does not check itself."""
    count = len(ensemble.values)
    shape = (count, *ensemble.geometry.shape)
    migration = ensemble.migration
    nodes = float_array(migration.nodes, "Its samples' nodes")
    return bool(
        count > 0
        and ensemble.values.shape == ensemble.source.shape == ensemble.step.shape == shape
        and isinstance(ensemble.image, Grid)
        and isinstance(ensemble.settings, dict)
        and all(isinstance(finding, str) or len(finding) == count for finding in ensemble.report.values())
        and ensemble.source.max() < ensemble.image.geometry.nodes
        and migration.geometry == ensemble.geometry
        and nodes.shape == migration.values.shape == (migration.migrated,)
        and ((nodes >= 0) & (nodes < ensemble.geometry.nodes)).all()
    )
