"""Everything that the app holds, in one file of JSON and arrays. docs/files.md gives the format."""

import io
import json
import math
import zipfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from typing import BinaryIO, cast

import numpy as np

from mpsengine.core.arrays import float_array, frozen
from mpsengine.core.errors import InputError
from mpsengine.core.labels import AlphabeticLabels, AssignedLabels, StatedLabels
from mpsengine.core.method import Settings
from mpsengine.core.parameters import Value
from mpsengine.data.ensembles.ensemble import Ensemble
from mpsengine.data.ensembles.rows import Rows
from mpsengine.data.grid import Grid, as_grid
from mpsengine.data.migration import Migration
from mpsengine.data.placement import PlacedArray, as_given
from mpsengine.data.samples import Samples
from mpsengine.data.space.geometry import Geometry
from mpsengine.data.tables.as_samples import as_samples
from mpsengine.files import limits
from mpsengine.files.formats.npy import put_rows, read_array
from mpsengine.files.sources import Source, load, member_bytes, opened_zip
from mpsengine.files.text import FilePath, Json, naming, write_file
from mpsengine.runtime.memory import check_memory
from mpsengine.site.statements.constraints import BlockMean, Bounds, Connected, LocalProportions
from mpsengine.site.statements.layering import Layering
from mpsengine.site.statements.mosaics import Sections, Zones
from mpsengine.storage import upgrades

FORMAT, RECORD = 3, "workspace.json"
MOST_RECORD_BYTES = 100_000_000


@dataclass(frozen=True, eq=False)
class Workspace:
    """Everything that the app saves and opens. Any part may be left out.

    Attributes
    ----------
    samples, images, geometry
        The hard data, the training images and the samples' grid, as for `Selection.run`.
    realizations
        Grids that were brought to be validated.
    ensemble
        What the Simulate page had made, or None.
    pages
        The state of each page, as {page: {setting: value}}.
    inputs
        The mask, soft data and the like, by the keyword that a simulator's `run` takes them under.
    files
        The names of the files that the data came from, for reports.

    Examples
    --------
    >>> image = mps.elementary_image("lines")
    >>> mps.Workspace(image.sample(50), [image]).save("study.mpsviz")
    >>> mps.read_workspace("study.mpsviz").samples
    <Samples 'value': 50 points>
    """

    samples: Samples | None = None
    images: tuple[Grid, ...] = ()
    geometry: Geometry | None = None
    realizations: tuple[Grid, ...] = ()
    ensemble: Ensemble | None = None
    pages: dict[str, Settings] = field(default_factory=dict, repr=False)
    inputs: dict[str, Value] = field(default_factory=dict, repr=False)
    files: tuple[str, ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        for name in "images", "realizations":
            given = getattr(self, name)
            object.__setattr__(self, name, tuple(map(as_grid, [given] if isinstance(given, Grid) else given)))
        if self.samples is not None:
            object.__setattr__(self, "samples", as_samples(self.samples))
        for name, kind in ("geometry", Geometry), ("ensemble", Ensemble):
            if not isinstance(getattr(self, name), kind | None):
                raise InputError(f"{name} is a {type(getattr(self, name)).__name__}. Pass a {kind.__name__}.")
        if not isinstance(self.pages, dict) or not all(
            isinstance(each, dict) for each in self.pages.values()
        ):
            raise InputError("pages must be {page: {setting: value}}. Leave it out for the defaults.")
        if not isinstance(self.inputs, dict) or not all(isinstance(name, str) for name in self.inputs):
            raise InputError("inputs must be {name: value}, such as {'mask': grid}. Leave it out for none.")
        object.__setattr__(self, "files", tuple(map(str, self.files)))

    def save(self, path: FilePath) -> None:
        """Write everything to one file, for `read_workspace` or the Data page.

        Parameters
        ----------
        path
            The file to write or replace. Its name usually ends in .mpsviz.
        """
        write_file(path, lambda stream: put_workspace(stream, self))


def read_workspace(path: FilePath | Source) -> Workspace:
    """Open a saved workspace.

    Parameters
    ----------
    path
        A file that `Workspace.save` or the Data page wrote, in this release or an earlier one.

    Returns
    -------
    Workspace
        The data, the realizations and the pages' settings.

    Examples
    --------
    >>> mps.Workspace(images=[mps.elementary_image("lines")]).save("study.mpsviz")
    >>> mps.read_workspace("study.mpsviz").images
    (<Grid 'Lines': 100×100×1, 2 categories>,)
    """
    with naming(path):
        source = load(path)
        if not is_workspace(source):
            raise InputError("This is not a saved workspace, or it is cut short. Save it again.")
        with limits.damaged("workspace"):
            archive = opened_zip(source.data, [0])
            if archive.getinfo(RECORD).file_size > MOST_RECORD_BYTES:
                raise InputError(f"Its {RECORD} is over the limit of {MOST_RECORD_BYTES:,} bytes.")
            record = json.loads(member_bytes(archive, RECORD))
            if record["format"] > FORMAT:
                raise InputError("A later release of mpsviz saved this workspace. Upgrade to open it.")
            reader = _Reader(archive, record["format"])
            for each in record["objects"]:
                reader.objects.append(reader.built(each))
            parts = {name: reader.value(part) for name, part in record["workspace"].items()}
            if record["format"] < FORMAT:
                parts["pages"] = upgrades.workspace_pages(parts["pages"])
            return Workspace(**parts)


def is_workspace(source: Source) -> bool:
    try:
        return RECORD in zipfile.ZipFile(io.BytesIO(source.data)).namelist()
    except Exception:  # zipfile fails in many ways on what is no zip file.
        return False


def put_workspace(stream: BinaryIO, workspace: Workspace) -> None:
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
        writer = _Writer(archive)
        content = {each.name: writer.value(getattr(workspace, each.name)) for each in fields(workspace)}
        record = {"format": FORMAT, "objects": writer.objects, "workspace": content}
        archive.writestr(RECORD, json.dumps(record, indent=1, allow_nan=False))
        writer.check_room(0, 0)


MOST_STORED = 3 * limits.MOST_VALUES  # An ensemble has three arrays.
# The fields of each kind of object. Stored files depend on them.
KINDS: dict[str, tuple[type, tuple[str, ...]]] = {
    "geometry": (Geometry, ("size", "origin", "spacing", "azimuth", "crs")),
    "grid": (Grid, ("values", "geometry", "name", "categorical", "labels")),
    "samples": (Samples, ("coordinates", "values", "name", "holes", "labels", "crs", "unit")),
    "migration": (Migration, ("migrated", "repeated", "outside", "missing", "geometry", "nodes", "values")),
    "ensemble": (
        Ensemble,
        (
            *("values", "source", "step", "geometry", "image", "migration", "unknown_samples"),
            *("masked_samples", "auxiliary", "warnings", "settings", "seconds", "report", "simulator"),
        ),
    ),
    "local proportions": (LocalProportions, ("shares", "radius")),
    "bounds": (Bounds, ("low", "high", "allowed")),
    "block mean": (BlockMean, ("region", "mean", "tolerance", "category")),
    "connected": (Connected, ("points", "category", "corners", "crs")),
    "layering": (Layering, ("base", "top", "count", "style", "thickness")),
    "zones": (Zones, ("images", "zones")),
    "sections": (Sections, ("xz", "yz", "xy")),
}
LABELS: dict[str, type] = {
    "alphabetic labels": AlphabeticLabels,
    "assigned labels": AssignedLabels,
    "stated labels": StatedLabels,
}
OPTIONAL = ("report", "simulator", "azimuth", "crs", "unit")


class _Writer:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive, self.values = archive, 0
        self.objects: list[dict[str, Json]] = []
        self._numbers: dict[object, int] = {}  # An image that several things use is stored once.

    def value(self, given: object) -> Json:
        given = given.item() if isinstance(given, np.generic) else given
        if isinstance(given, float) and not np.isfinite(given):
            return {"number": str(given)}
        if isinstance(given, int | float | str | None):
            return given
        if isinstance(given, list | tuple):
            items = list(map(self.value, given))
            return items if isinstance(given, list) else {"tuple": items}
        if isinstance(given, Mapping):
            tag = next((tag for tag, kind in LABELS.items() if type(given) is kind), "pairs")
            return {tag: [[self.value(key), self.value(item)] for key, item in given.items()]}
        if isinstance(given, Rows):
            return self._array(given, (len(given), *given.shape))
        given = as_given(given) if isinstance(given, PlacedArray) else given
        if isinstance(given, np.ndarray):
            return given.tolist() if given.dtype.kind in "UO" else self._array([given], given.shape)
        kind = next((name for name, (own, _) in KINDS.items() if isinstance(given, own)), None)
        if kind is None:
            raise InputError(
                f"A workspace cannot hold a {type(given).__name__}. Pass numbers, text, arrays or grids."
            )
        key = given, getattr(given, "crs", None)  # Equal geometries may differ in that.
        if key not in self._numbers:
            held = vars(given) if isinstance(given, Ensemble) else {}  # Its arrays are not to stay whole.
            parts = {name: held[name] if name in held else getattr(given, name) for name in KINDS[kind][1]}
            if isinstance(given, Samples):
                parts["coordinates"] = given.coordinates[:, : 2 + given.has_z]
            self.objects.append({"kind": kind} | {name: self.value(each) for name, each in parts.items()})
            self._numbers[key] = len(self.objects) - 1
        return {"object": self._numbers[key]}

    def check_room(self, values: int, size: int) -> None:
        """For so many further values, of this size in bytes."""
        size += sum(member.file_size for member in self._archive.infolist())
        if size > limits.MOST_BYTES or self.values + values > MOST_STORED:
            raise InputError(
                "The workspace is too large to be opened again. Keep fewer realizations or images."
            )

    def _array(self, rows: Rows | list[np.ndarray], shape: tuple[int, ...]) -> dict[str, str]:
        name, own_type, count = f"arrays/{len(self._archive.infolist())}.npy", rows[0].dtype, math.prod(shape)
        with np.errstate(invalid="ignore"):
            is_small = all(np.array_equal(row.astype(np.int8), row) for row in rows)  # Most are categories.
        stored_type = np.dtype(np.int8) if is_small else own_type
        self.check_room(count, count * stored_type.itemsize)
        self.values += count
        with self._archive.open(name, "w", force_zip64=True) as stream:
            put_rows(cast(BinaryIO, stream), rows, shape, stored_type)
        return {"array": name, "type": own_type.name}


class _Reader:
    def __init__(self, archive: zipfile.ZipFile, stored_format: int) -> None:
        self._archive, self._values, self._is_old = archive, 0, stored_format < FORMAT
        self.objects: list[object] = []

    def value(self, stored: Json) -> Json:
        if isinstance(stored, list):
            return list(map(self.value, stored))
        if not isinstance(stored, dict):
            return stored
        if "array" in stored:
            array = read_array(member_bytes(self._archive, stored["array"]), window=None)
            self._values += array.size
            if self._values > MOST_STORED or np.dtype(stored["type"]).kind not in "biuf":
                raise InputError("Its arrays are over the limit, or are not of numbers. Save it again.")
            check_memory(16 * array.size, "Its arrays", "Open it on a larger machine.")
            return frozen(array.astype(stored["type"], order="C"))
        ((tag, content),) = stored.items()
        if tag == "pairs" or tag in LABELS:
            return LABELS.get(tag, dict)({self.value(key): self.value(item) for key, item in content})
        makers: dict[str, Callable[[Json], object]] = {
            "number": float,
            "object": self.objects.__getitem__,
            "tuple": lambda items: tuple(self.value(items)),
        }
        return makers[tag](content)

    def built(self, stored: dict[str, Json]) -> object:
        kind, names = KINDS[stored["kind"]]
        parts = {name: self.value(stored[name]) for name in names if name in stored or name not in OPTIONAL}
        if kind is Ensemble:
            parts["settings"] = upgrades.ensemble_settings(parts.get("simulator", ""), parts["settings"])
        if self._is_old and "labels" in parts:
            parts["labels"] = upgrades.workspace_labels(parts["labels"])
        made = kind(**parts)
        if isinstance(made, Grid):
            limits.check_claim(made.geometry.size)
        if isinstance(made, Ensemble):
            _check_ensemble(made)
        return made


def _check_ensemble(ensemble: Ensemble) -> None:
    """Grids and samples check themselves, but only a simulator was meant to make this."""
    shape, migration = (len(ensemble.values), *ensemble.geometry.shape), ensemble.migration
    nodes = float_array(migration.nodes, "Its samples' nodes")
    if not (
        shape[0]
        and ensemble.values.shape == ensemble.source.shape == ensemble.step.shape == shape
        and isinstance(ensemble.image, Grid)
        and isinstance(ensemble.settings, dict)
        and all(isinstance(each, str) or len(each) == shape[0] for each in ensemble.report.values())
        and ensemble.source.max() < ensemble.image.geometry.nodes
        and migration.geometry == ensemble.geometry
        and nodes.shape == migration.values.shape == (migration.migrated,)
        and ((nodes >= 0) & (nodes < ensemble.geometry.nodes)).all()
    ):
        raise InputError("The parts of its ensemble do not fit together. Save it again.")
