"""The folder in which a sweep keeps each run as it ends. docs/files.md gives the format."""

import json
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from mpsengine.core.errors import InputError, collected_warnings, warn
from mpsengine.core.method import Snapshot
from mpsengine.data.placement import has_place
from mpsengine.data.space.geometry import Geometry
from mpsengine.files.limits import damaged
from mpsengine.files.text import FilePath, Json, naming, write_text
from mpsengine.simulation.simulator import Simulator
from mpsengine.simulation.suiting import placed_for
from mpsengine.site.fields import field_geometries
from mpsengine.site.site import Site
from mpsengine.storage import upgrades
from mpsengine.storage.digests import described, digest
from mpsengine.sweeps.design import Design
from mpsengine.sweeps.runs import Outcome
from mpsengine.sweeps.table import csv_text
from mpsengine.validation.prediction.cross_validation import CrossValidation
from mpsengine.validation.prediction.folds import usual_simulator

FORMAT = 2
RECORD, RUNS, TABLE = "sweep.json", "runs.jsonl", "table.csv"


class Folder:
    def __init__(self, path: FilePath, design: Design) -> None:
        with naming(path):
            self._path, self._count = Path(path), len(design.runs)
            if design.method.kind is CrossValidation and design.inputs.get("simulator") is None:
                # Its default simulator is a setting too.
                design = replace(design, inputs=design.inputs | {"simulator": Snapshot.of(usual_simulator())})
            self._record = _record(design)
            self._check(design)

    def saved(self) -> dict[int, Outcome]:
        path = self._path / RUNS
        with naming(path):
            lines = path.read_bytes().split(b"\n") if path.exists() else []
        read = [self._outcome(line) for line in lines if line.strip()]
        outcomes = {outcome.number: outcome for outcome in read if outcome is not None}
        if None in read and len(outcomes) < self._count:
            warn(f"{path}: {read.count(None)} of {len(read)} lines are damaged. Their runs are made again.")
        return outcomes

    def keep(self, outcome: Outcome) -> None:
        """A refused run is not kept, since its cause, such as a lack of memory, may pass."""
        if outcome.problem:
            return
        if not (self._path / RECORD).exists():  # Only now, so that a sweep of bad inputs claims no folder.
            write_text(self._path / RECORD, [json.dumps(self._record, indent=1), "\n"])
        line = {
            "run": outcome.number,
            "seconds": outcome.seconds,
            "warnings": outcome.warnings,
            "columns": outcome.columns,
        }
        with naming(self._path / RUNS), (self._path / RUNS).open("ab", buffering=0) as stream:
            # The newline goes first, to end any line that a crash cut short.
            stream.write(f"\n{json.dumps(line)}".encode())

    def finish(self, table: pd.DataFrame) -> None:
        write_text(self._path / TABLE, [csv_text(table)])

    def _check(self, design: Design) -> None:
        if self._path.exists() and not self._path.is_dir():
            raise InputError("This is a file. Name a folder for the sweep.")
        self._path.mkdir(parents=True, exist_ok=True)
        if not (self._path / RECORD).exists():
            if any(not entry.name.startswith(".") for entry in self._path.iterdir()):
                raise InputError(f"This folder holds other files, and no {RECORD}. Name a new or empty one.")
            write_text(self._path / ".writable", [])  # Better to learn it now than after the first run.
            (self._path / ".writable").unlink(missing_ok=True)
            return
        try:
            stored = json.loads((self._path / RECORD).read_bytes())
            later = stored["format"] > FORMAT
        except (ValueError, KeyError, TypeError):
            raise InputError(f"Its {RECORD} is damaged, or is not from mpsviz. Name a new folder.") from None
        if later:
            raise InputError("A later release of mpsviz made this folder. Upgrade to resume it.")
        own = self._record
        if stored["format"] < FORMAT:
            with damaged(RECORD):
                stored, own = _upgraded(stored, design)
        if differing := _differences(stored, own):
            raise InputError(
                f"This folder holds a sweep with other {' and '.join(differing)}. "
                "Restore them, or name a new folder."
            )

    def _outcome(self, line: bytes) -> Outcome | None:
        try:
            run = json.loads(line)
            whole = run["run"] in range(self._count) and len(set(map(len, run["columns"].values()))) == 1
            outcome = Outcome(run["run"], run["columns"], float(run["seconds"]), tuple(run["warnings"]))
        except (ValueError, KeyError, TypeError, AttributeError):
            return None
        return outcome if whole else None


def _record(design: Design) -> dict[str, Json]:
    """It has every setting, so that no later default can alter the sweep."""
    unswept = {
        name: value for name, value in design.method.settings.items() if name not in (*design.values, "seed")
    }
    # The place of a setting's grid is recorded only where no input's checksum covers it.
    known = [getattr(each, "geometry", each) for each in _flat(list(design.inputs.values()))]
    placed = [each for each in known if isinstance(each, Geometry)]
    elsewhere = [each for each in field_geometries(unswept) if has_place(each) and each not in placed]
    record = {
        "format": FORMAT,
        "method": design.method.kind.__name__,
        "settings": described(unswept),
        "values": list(design.values.items()),
        "seeds": design.seeds,
        "validation": described(design.validation.settings),
        "timed": design.timed,
        "inputs": {name: digest(each) for name, each in design.inputs.items() if each is not None},
        "labels": digest(
            [data.labels for data in _flat(list(design.inputs.values())) if hasattr(data, "labels")]
        ),
    }
    if elsewhere and design.inputs.get("geometry"):
        record["places"] = described(elsewhere)
    return dict(json.loads(json.dumps(record)))


def _upgraded(stored: dict[str, Json], design: Design) -> tuple[dict[str, Json], dict[str, Json]]:
    """Give an old record and this sweep's, in a form in which they can be compared."""
    if issubclass(design.method.kind, Simulator):
        method, inputs = upgrades.folded_sweep(stored, design.method, design.inputs, _folded)
        design = replace(design, method=method, inputs=inputs)
    own, methods = _record(design), {"settings": design.method, "validation": design.validation}
    return upgrades.sweep_record(stored, own, methods, design.inputs, described, digest), own


def _folded(method: Snapshot, inputs: Mapping[str, Any]) -> tuple[Snapshot, dict[str, object]]:
    """Turn a simulator's declared inputs into settings, further images and their hard data."""
    further = inputs.keys() - {"image", "geometry", "samples"}
    image, geometry = inputs["image"], inputs.get("geometry")
    site = Site.of(inputs.get("samples"), geometry, **{name: inputs[name] for name in further})
    with collected_warnings():  # The runs will give them.
        method, domain = placed_for(method, site, image)
        draft = site.on(domain.geometry).draft(image)
    folded = {
        "image": draft.images if len(draft.images) > 1 else draft.images[0],
        "geometry": geometry,
        "samples": draft.hard_data if len(draft.hard_data) > 1 else draft.hard_data[0],
        "mask": inputs.get("mask"),
    }
    return method, folded


def _flat(items: list[object]) -> list[object]:
    return [each for item in items for each in (item if isinstance(item, list | tuple) else [item])]


def _differences(stored: dict[str, Json], own: dict[str, Json]) -> list[str]:
    found = []
    parts: dict[str, Json] = {"places": None, **own}
    for part, value in parts.items():
        before = stored.get(part)
        if before != value and isinstance(before, dict):
            names = sorted(name for name in {*before, *value} if before.get(name) != value.get(name))
            found.append(f"{part} ({', '.join(names)})")
        elif before != value:
            found.append(f"{part} ({json.dumps(before)[:200]})")
    return found
