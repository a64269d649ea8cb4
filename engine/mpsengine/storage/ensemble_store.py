"""An ensemble in a Zarr folder, which is written a realization at a time and read lazily.

Stored folders depend on the names here. docs/files.md describes them.
"""

import io
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any, NamedTuple, TypedDict, cast
from uuid import uuid4

import numpy as np

from mpsengine.core.arrays import frozen, single_if_exact
from mpsengine.core.errors import InputError
from mpsengine.core.method import Settings
from mpsengine.core.wording import counted
from mpsengine.data.data_arrays import axis_coordinates
from mpsengine.data.ensembles.ensemble import Ensemble
from mpsengine.data.ensembles.rows import Index, Rows, as_code_bytes
from mpsengine.data.space.geometry import Geometry
from mpsengine.files.sources import FilePath, Source, naming
from mpsengine.storage import upgrades
from mpsengine.storage.workspace import Workspace, put_workspace, read_workspace

if TYPE_CHECKING:
    import zarr

FORMAT = 3
FORMAT_KEY = "mpsviz_store"  # The attribute that holds the format, and so marks a folder as ours.
AXES = ("realization", "z", "y", "x")
NODES_A_CHUNK = 500_000  # Smaller chunks make more files, and less is unpacked to read a part.
VARIABLE_FIELDS = ("image", "migration", "unknown_samples", "masked_samples")  # Those of an `Ensemble`.


class StoredRun(TypedDict):
    """The fields of an `Ensemble` that all its variables share, and the `VARIABLE_FIELDS` of each."""

    geometry: Geometry
    settings: Settings
    simulator: str
    variables: list[dict[str, Any]]


class FinishedRealization(TypedDict):
    """A folder's record of one realization. The last two are by the name of the array."""

    report: dict[str, str | float]
    notes: list[str]
    seconds: float
    checksums: dict[str, int]
    chunks: dict[str, int]


class ArrayType(NamedTuple):
    """How one array of a folder holds its values."""

    dtype: type
    fill_value: float
    attributes: dict[str, list[float]]


def read_ensemble(path: FilePath) -> Ensemble:
    """Open the realizations that a simulator wrote to a `store`. Each is read only when it is needed.

    Parameters
    ----------
    path
        The folder. If the run was cut short, the ensemble has the realizations that were finished.

    Returns
    -------
    Ensemble
        The same as the run gave. The folder must stay in place while it is in use.

    Examples
    --------
    >>> _ = mps.Snesim(realizations=3).run(mps.elementary_image("lines"), store="lines.zarr")
    >>> len(mps.read_ensemble("lines.zarr"))
    3
    """
    with naming(path):
        return EnsembleFolder(path).ensemble()


def is_store(path: FilePath) -> bool:
    return (Path(path) / "zarr.json").is_file()


def has_begun(path: FilePath) -> bool:
    """Whether a run has laid this folder out in full."""
    return is_store(path) and not _is_unborn(Path(path))


def store_around(path: FilePath) -> Path | None:
    """Give the folder of realizations that this path lies in, if any."""
    stores = [folder for folder in Path(path).resolve().parents if is_store(folder)]
    return stores[-1] if stores else None


def value_names(count: int) -> list[str]:
    """Name the arrays of so many variables."""
    return ["value", *(f"value_{number}" for number in range(1, count))]


@dataclass(frozen=True)
class StoredRow:
    """Where one realization of one array lies.

    It is small, so a worker that sees the same folder reads the row for itself.
    """

    path: str
    opening: str  # It differs each time that the folder is opened, so no handle outlives a change.
    name: str
    number: int
    checksum: int
    chunks: int
    codes: tuple[float, ...] | None  # If its values are categories. They are then handed on in bytes.

    def read(self, index: Index) -> np.ndarray:
        selection = cast(tuple[int | slice, ...], (self.number, *index))
        try:
            row = np.asarray(_open_array(self.path, self.name, self.opening)[selection])
        except Exception as error:  # Each codec fails in its own way.
            raise self._damage_error(error) from None
        if _chunk_count(self.path, self.name, self.number) < self.chunks:  # Zarr would fill in for them.
            raise self._damage_error("some of its files are missing")
        if self.codes is not None and row.dtype.kind == "f":
            row = as_code_bytes(row, np.array(self.codes))
        is_whole_row = not index
        if is_whole_row and _checksum(row) != self.checksum:
            raise self._damage_error("its checksum differs")
        return frozen(row)

    def _damage_error(self, cause: object) -> InputError:
        return InputError(
            f"{self.path}: Realization {self.number + 1} is damaged or gone ({cause}). Run the same "
            "simulation with this store again, which makes it anew."
        )


class EnsembleFolder:
    """An open folder of realizations.

    A realization counts only once all of it is on disk, since its record is written last.
    """

    def __init__(self, path: FilePath, mode: str = "r") -> None:
        self.path = str(Path(path).resolve())
        self._group = _open_group(self.path, mode)
        attributes = self._group.attrs
        if cast(int, attributes[FORMAT_KEY]) > FORMAT:
            raise InputError("A later release of mpsviz wrote this folder. Upgrade to open it.")
        self.fingerprint = cast(dict[str, str], attributes["fingerprint"])
        self.records = list(cast(list[FinishedRealization], attributes["finished"]))

    @classmethod
    def create(
        cls,
        path: FilePath,
        run: Mapping[str, Any],
        variables: Sequence[Mapping[str, Any]],
        fingerprint: Mapping[str, str],
    ) -> "EnsembleFolder":
        """Lay out a new folder, with no realization yet.

        `run` and the `variables` hold the fields of a `StoredRun`. The latter have their `codes` too.
        """
        zarr = _import_zarr()
        _check_is_free(Path(path))
        geometry = run["geometry"]
        _, ny, nx = geometry.shape
        layers_a_chunk = max(NODES_A_CHUNK // (ny * nx), 1)
        rows_a_chunk = min(ny, max(NODES_A_CHUNK // nx, 1))
        packed_run = _pack_run(run, variables)
        with _disk_errors(finished=0):
            group = zarr.create_group(str(Path(path)), overwrite=True, attributes={"unborn": FORMAT_KEY})
            for name, array_type in _array_types(variables).items():
                group.create_array(
                    name,
                    shape=(0, *geometry.shape),
                    chunks=(1, layers_a_chunk, rows_a_chunk, nx),
                    dtype=array_type.dtype,
                    fill_value=array_type.fill_value,
                    dimension_names=AXES,
                    attributes=array_type.attributes,
                    compressors=zarr.codecs.BloscCodec(cname="zstd", clevel=1, shuffle="shuffle"),
                )
            for axis, (_, centres, attributes) in axis_coordinates(geometry).items():
                group.create_array(axis, data=centres, dimension_names=[axis], attributes=attributes)
            group.create_group("run").create_array("workspace", data=packed_run)
            group.attrs.put({FORMAT_KEY: FORMAT, "fingerprint": dict(fingerprint), "finished": []})
        return cls(path, "r+")

    def write(self, number: int, rows: Mapping[str, np.ndarray], record: Mapping[str, object]) -> None:
        """Add the next realization, or replace one. `record` has its report, notes and seconds."""
        with _disk_errors(len(self.records)):
            for name, row in rows.items():
                array = self._array(name)
                codes = self._codes(name)
                if codes is not None and row.dtype != np.uint8:
                    raise InputError(
                        "The simulator gave a category that neither the image nor the samples have."
                    )
                if array.shape[0] <= number:
                    array.resize((number + 1, *row.shape))
                # Other programs must find the values themselves. Formats 1 and 2 had the bytes.
                array[number] = Rows([row], row.shape, codes)[0] if array.dtype.kind == "f" else row
            checksums = {name: _checksum(row) for name, row in rows.items()}
            chunks = {name: _chunk_count(self.path, name, number) for name in rows}
            finished = cast(FinishedRealization, {**record, "checksums": checksums, "chunks": chunks})
            records = [*self.records[:number], finished, *self.records[number + 1 :]]
            self._group.attrs["finished"] = cast(list, records)
        self.records = records

    def mark_current(self, fingerprint: Mapping[str, str]) -> None:
        """Give an older folder this release's format and fingerprint, before it is added to."""
        if cast(int, self._group.attrs[FORMAT_KEY]) < FORMAT:
            with _disk_errors(len(self.records)):
                self._group.attrs.update({FORMAT_KEY: FORMAT, "fingerprint": dict(fingerprint)})

    def store_warnings(self, warnings: Sequence[str]) -> None:
        """Store the run's warnings."""
        with _disk_errors(len(self.records)):
            self._group.attrs["warnings"] = list(warnings)

    def rows(self, name: str, count: int | None = None) -> Rows:
        """Give the first realizations of one array, or all. Each is read only when it is needed."""
        array = self._array(name)
        opening = uuid4().hex
        codes = self._codes(name)
        listed_codes = None if codes is None else tuple(codes.tolist())
        stored_rows = [
            StoredRow(
                self.path,
                opening,
                name,
                number,
                record["checksums"][name],
                record["chunks"][name],
                listed_codes,
            )
            for number, record in enumerate(self.records[:count])
        ]
        return Rows(stored_rows, array.shape[1:], codes)

    def run(self) -> StoredRun:
        """Give what the folder was told of its run when it was laid out."""
        packed = np.asarray(self._array("run/workspace")[:]).tobytes()
        run = cast(StoredRun, read_workspace(Source("its description", packed)).pages["run"])
        run["settings"] = upgrades.ensemble_settings(run["simulator"], run["settings"])
        return run

    def ensemble(self, count: int | None = None) -> Ensemble:
        """Give the first realizations, or all that are finished."""
        records = self.records[:count]
        if not records:
            raise InputError("No realization in it was finished. Run the simulation again.")
        run = self.run()
        shared_fields: dict[str, Any] = {
            "geometry": run["geometry"],
            "simulator": run["simulator"],
            "settings": run["settings"] | {"realizations": len(records)},
            "source": self.rows("source", count),
            "step": self.rows("step", count),
            "warnings": tuple(cast(list[str], self._group.attrs.get("warnings", []))),
            "seconds": sum(record["seconds"] for record in records),
            "report": _joined_report(records),
        }
        names = value_names(len(run["variables"]))
        first, *others = (
            {"values": self.rows(name, count), **variable, **shared_fields}
            for name, variable in zip(names, run["variables"], strict=True)
        )
        return Ensemble(**first, auxiliary=tuple(Ensemble(**fields, auxiliary=()) for fields in others))

    def _codes(self, name: str) -> np.ndarray | None:
        attributes = self._array(name).attrs
        return np.array(attributes["codes"]) if "codes" in attributes else None

    def _array(self, name: str) -> "zarr.Array":
        return cast("zarr.Array", self._group[name])


def _check_is_free(folder: Path) -> None:
    """Refuse a path unless it is new, an empty folder, or one that a run was just starting to lay out."""
    is_empty = folder.is_dir() and not any(folder.iterdir())
    if folder.exists() and not is_empty and not _is_unborn(folder):
        raise InputError("This exists, and is not a folder of realizations. Name a new folder.")


def _array_types(variables: Sequence[Mapping[str, Any]]) -> dict[str, ArrayType]:
    types = {name: ArrayType(np.int32, -1, {}) for name in ("source", "step")}
    for name, variable in zip(value_names(len(variables)), variables, strict=True):
        if variable["codes"] is None:
            types[name] = ArrayType(float, np.nan, {})
        else:
            types[name] = ArrayType(
                single_if_exact(variable["codes"]).dtype.type, np.nan, {"codes": variable["codes"].tolist()}
            )
    return types


def _pack_run(run: Mapping[str, Any], variables: Sequence[Mapping[str, Any]]) -> np.ndarray:
    """Give a `StoredRun` as the bytes of a workspace, which can hold its grids and samples."""
    stored_variables = [{name: variable[name] for name in VARIABLE_FIELDS} for variable in variables]
    stream = io.BytesIO()
    put_workspace(stream, Workspace(pages={"run": {**run, "variables": stored_variables}}))
    return np.frombuffer(stream.getvalue(), np.uint8)


def _joined_report(records: Sequence[FinishedRealization]) -> dict[str, str | tuple[float, ...]]:
    """Give each number of the reports for all the realizations, and any text once."""
    report: dict[str, str | tuple[float, ...]] = {}
    for name, first in records[0]["report"].items():
        if isinstance(first, str):
            report[name] = first
        else:
            report[name] = tuple(float(record["report"][name]) for record in records)
    return report


def _checksum(row: np.ndarray) -> int:
    return zlib.crc32(np.ascontiguousarray(row).data)


def _chunk_count(path: str, name: str, number: int) -> int:
    return sum(file.name.isdecimal() for file in Path(path, name, "c", str(number)).glob("*/*/*"))


def _is_unborn(folder: Path) -> bool:
    """Whether a run was cut short while it was laying the folder out."""
    if not is_store(folder):
        return False
    return f'"unborn": "{FORMAT_KEY}"' in (folder / "zarr.json").read_text("utf-8", "replace")


@contextmanager
def _disk_errors(finished: int) -> Iterator[None]:
    """Report a failure to write to a folder that has so many finished realizations."""
    try:
        yield
    except OSError as error:
        kept = f" Its {counted(finished, 'finished realization')} can still be read." if finished else ""
        raise InputError(
            f"It cannot be written: {error.strerror or error}.{kept} Make room, and run again to go on."
        ) from None


def _open_group(path: str, mode: str) -> "zarr.Group":
    library = _import_zarr()
    try:
        group = library.open_group(path, mode=mode) if is_store(path) else None
    except (ValueError, TypeError) as error:
        raise InputError(f"Its zarr.json cannot be read ({error}). Simulate into a new folder.") from None
    if group is None or FORMAT_KEY not in group.attrs:
        raise InputError("This is not a folder of realizations. Give one that a run had as its store.")
    return group


@lru_cache(maxsize=16)
def _open_array(path: str, name: str, opening: str) -> "zarr.Array":
    """Open an array once for each `opening` of its folder."""
    return _import_zarr().open_array(path, path=name, mode="r")


def _import_zarr() -> ModuleType:
    try:
        import zarr
    except ImportError:
        raise InputError(
            'A folder of realizations needs Zarr. Install it with: pip install ".[zarr]"'
        ) from None
    return zarr
