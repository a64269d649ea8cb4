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
from typing import Any, TypeAlias
from uuid import uuid4

import numpy as np

from mpsengine.core.arrays import frozen
from mpsengine.core.errors import InputError
from mpsengine.core.parameters import Value
from mpsengine.core.wording import counted
from mpsengine.data.data_arrays import axis_coordinates
from mpsengine.data.ensembles.ensemble import Ensemble
from mpsengine.data.ensembles.rows import NO_CODE, Index, Rows
from mpsengine.files.sources import Source
from mpsengine.files.text import FilePath, Json, naming
from mpsengine.storage import upgrades
from mpsengine.storage.workspace import Workspace, put_workspace, read_workspace

FORMAT, MARK = 2, "mpsviz_store"
AXES = ("realization", "z", "y", "x")
NODES_A_CHUNK = 500_000
OF_A_VARIABLE = ("image", "migration", "unknown_samples", "masked_samples")
OF_THE_RUN = ("geometry", "settings", "simulator")
ZarrNode: TypeAlias = Any  # A group or an array. Zarr is optional, so its classes cannot be named.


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


@dataclass(frozen=True)
class StoredRow:
    """It is small, so a worker that sees the same folder reads the row for itself."""

    path: str
    opening: str  # It differs each time that the folder is opened, so no handle outlives a change.
    name: str
    number: int
    checksum: int
    chunks: int

    def read(self, index: Index) -> np.ndarray:
        try:
            row = np.asarray(_array(self.path, self.name, self.opening)[(self.number, *index)])
        except Exception as error:  # Each codec fails in its own way.
            raise self._damaged(error) from None
        if _chunk_count(self.path, self.name, self.number) < self.chunks:  # Zarr would fill in for them.
            raise self._damaged("some of its files are missing")
        if not index and zlib.crc32(np.ascontiguousarray(row).data) != self.checksum:
            raise self._damaged("its checksum differs")
        return frozen(row)

    def _damaged(self, cause: object) -> InputError:
        return InputError(
            f"{self.path}: Realization {self.number + 1} is damaged or gone ({cause}). Run the same "
            "simulation with this store again, which makes it anew."
        )


class EnsembleFolder:
    """A realization counts only once all of it is on disk, since its record is written last."""

    def __init__(self, path: FilePath, mode: str = "r") -> None:
        self.path, zarr = str(Path(path).resolve()), _zarr()
        try:
            self._group: ZarrNode = zarr.open_group(self.path, mode=mode) if is_store(path) else None
        except (ValueError, TypeError) as error:
            raise InputError(f"Its zarr.json cannot be read ({error}). Simulate into a new folder.") from None
        if self._group is None or MARK not in self._group.attrs:
            raise InputError("This is not a folder of realizations. Give one that a run had as its store.")
        if self._group.attrs[MARK] > FORMAT:
            raise InputError("A later release of mpsviz wrote this folder. Upgrade to open it.")
        self.fingerprint: dict[str, str] = self._group.attrs["fingerprint"]
        self.records: list[dict[str, Json]] = list(self._group.attrs["finished"])

    @classmethod
    def begun(
        cls,
        path: FilePath,
        run: Mapping[str, Value],
        variables: Sequence[Value],
        fingerprint: Mapping[str, str],
    ) -> "EnsembleFolder":
        """`run` and the `variables` hold fields of an `Ensemble`. The latter have their `codes` too."""
        folder, zarr, geometry = Path(path), _zarr(), run["geometry"]
        if folder.exists() and (not folder.is_dir() or (any(folder.iterdir()) and not _is_unborn(folder))):
            raise InputError("This exists, and is not a folder of realizations. Name a new folder.")
        _, ny, nx = geometry.shape
        chunks = 1, max(NODES_A_CHUNK // (ny * nx), 1), min(ny, max(NODES_A_CHUNK // nx, 1)), nx
        kinds: dict[str, tuple[type, float, dict[str, Json]]] = {
            name: (np.int32, -1, {}) for name in ("source", "step")
        }
        for name, variable in zip(value_names(len(variables)), variables, strict=True):
            codes = variable["codes"]
            kinds[name] = (
                (float, np.nan, {}) if codes is None else (np.uint8, NO_CODE, {"codes": codes.tolist()})
            )
        described = {
            "run": {**run, "variables": [{name: each[name] for name in OF_A_VARIABLE} for each in variables]}
        }
        put_workspace(packed := io.BytesIO(), Workspace(pages=described))
        with _disk_errors(0):
            group = zarr.create_group(str(folder), overwrite=True, attributes={"unborn": MARK})
            for name, (kind, fill, attributes) in kinds.items():
                group.create_array(
                    name,
                    shape=(0, *geometry.shape),
                    chunks=chunks,
                    dtype=kind,
                    fill_value=fill,
                    dimension_names=AXES,
                    attributes=attributes,
                    compressors=zarr.codecs.BloscCodec(cname="zstd", clevel=1, shuffle="shuffle"),
                )
            for axis, (_, centres, attributes) in axis_coordinates(geometry).items():
                group.create_array(axis, data=centres, dimension_names=[axis], attributes=attributes)
            group.create_group("run").create_array(
                "workspace", data=np.frombuffer(packed.getvalue(), np.uint8)
            )
            group.attrs.put({MARK: FORMAT, "fingerprint": dict(fingerprint), "finished": []})
        return cls(path, "r+")

    def write(self, number: int, rows: Mapping[str, np.ndarray], record: Mapping[str, Json]) -> None:
        """Add the next realization, or replace one."""
        with _disk_errors(len(self.records)):
            for name, row in rows.items():
                if row.dtype != (array := self._group[name]).dtype:
                    raise InputError(
                        "The simulator gave a category that neither the image nor the samples have."
                    )
                if array.shape[0] <= number:
                    array.resize((number + 1, *row.shape))
                array[number] = row
            checksums = {name: zlib.crc32(np.ascontiguousarray(row).data) for name, row in rows.items()}
            records = [
                *self.records[:number],
                {
                    **record,
                    "checksums": checksums,
                    "chunks": {name: _chunk_count(self.path, name, number) for name in rows},
                },
                *self.records[number + 1 :],
            ]
            self._group.attrs["finished"] = records
        self.records = records

    def mark_current(self, fingerprint: Mapping[str, str]) -> None:
        """A folder that this release adds to is of its format."""
        if self._group.attrs[MARK] < FORMAT:
            with _disk_errors(len(self.records)):
                self._group.attrs.update({MARK: FORMAT, "fingerprint": dict(fingerprint)})

    def note(self, warnings: Sequence[str]) -> None:
        with _disk_errors(len(self.records)):
            self._group.attrs["warnings"] = list(warnings)

    def rows(self, name: str, count: int | None = None) -> Rows:
        array, opening = self._group[name], uuid4().hex
        held = [
            StoredRow(self.path, opening, name, number, record["checksums"][name], record["chunks"][name])
            for number, record in enumerate(self.records[:count])
        ]
        return Rows(held, array.shape[1:], np.array(array.attrs["codes"]) if "codes" in array.attrs else None)

    def run(self) -> dict[str, Value]:
        """Give what `begun` was told of the run, with its `variables`."""
        run = read_workspace(Source("its description", self._group["run/workspace"][:].tobytes())).pages[
            "run"
        ]
        return run | {"settings": upgrades.ensemble_settings(run["simulator"], run["settings"])}

    def ensemble(self, count: int | None = None) -> Ensemble:
        if not (records := self.records[:count]):
            raise InputError("No realization in it was finished. Run the simulation again.")
        run = self.run()
        report = {
            name: first if isinstance(first, str) else tuple(float(each["report"][name]) for each in records)
            for name, first in records[0]["report"].items()
        }
        shared = {name: run[name] for name in OF_THE_RUN} | {
            **{name: self.rows(name, count) for name in ("source", "step")},
            "settings": run["settings"] | {"realizations": len(records)},
            "warnings": tuple(self._group.attrs.get("warnings", ())),
            "seconds": sum(each["seconds"] for each in records),
            "report": report,
        }
        first, *others = (
            {"values": self.rows(name, count), **variable, **shared}
            for name, variable in zip(value_names(len(run["variables"])), run["variables"], strict=True)
        )
        return Ensemble(**first, auxiliary=tuple(Ensemble(**each, auxiliary=()) for each in others))


def value_names(count: int) -> list[str]:
    return ["value", *(f"value_{number}" for number in range(1, count))]


def store_around(path: FilePath) -> Path | None:
    """The folder of realizations that this path lies in, if any."""
    stores = [folder for folder in Path(path).resolve().parents if is_store(folder)]
    return stores[-1] if stores else None


def has_begun(path: FilePath) -> bool:
    return is_store(path) and not _is_unborn(Path(path))


def _chunk_count(path: str, name: str, number: int) -> int:
    return sum(each.name.isdecimal() for each in Path(path, name, "c", str(number)).glob("*/*/*"))


def _is_unborn(folder: Path) -> bool:
    """Whether a run was cut short while it was laying the folder out."""
    return is_store(folder) and f'"unborn": "{MARK}"' in (folder / "zarr.json").read_text("utf-8", "replace")


@contextmanager
def _disk_errors(finished: int) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        kept = f" Its {counted(finished, 'finished realization')} can still be read." * bool(finished)
        raise InputError(
            f"It cannot be written: {error.strerror or error}.{kept} Make room, and run again to go on."
        ) from None


@lru_cache(maxsize=16)
def _array(path: str, name: str, opening: str) -> ZarrNode:
    return _zarr().open_array(path, path=name, mode="r")


def _zarr() -> ModuleType:
    try:
        import zarr
    except ImportError:
        raise InputError(
            'A folder of realizations needs Zarr. Install it with: pip install ".[zarr]"'
        ) from None
    return zarr
