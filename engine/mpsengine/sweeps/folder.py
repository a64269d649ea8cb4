"""The folder in which a sweep keeps each run as it ends. docs/files.md gives the format."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NotRequired, TypedDict, cast

import pandas as pd

from mpsengine.core.errors import InputError, collected_warnings, warn
from mpsengine.core.method import Settings, Snapshot
from mpsengine.data.placement import has_place
from mpsengine.data.space.geometry import Geometry
from mpsengine.files.limits import reporting_damage
from mpsengine.files.sources import FilePath, naming
from mpsengine.files.streams import write_text
from mpsengine.simulation.simulator import Simulator
from mpsengine.simulation.suiting import placed_for
from mpsengine.site.fields import field_geometries
from mpsengine.site.site import Site
from mpsengine.storage import upgrades
from mpsengine.storage.digests import as_checksummed_json, digest
from mpsengine.sweeps.design import SweepDesign
from mpsengine.sweeps.runs import Outcome
from mpsengine.sweeps.table import csv_text
from mpsengine.validation.prediction.cross_validation import CrossValidation
from mpsengine.validation.prediction.folds import usual_simulator

FORMAT = 2
RECORD, RUNS, TABLE = "sweep.json", "runs.jsonl", "table.csv"
LONGEST_QUOTE = 200  # Characters of a stored value, in a refusal.


class SweepRecord(TypedDict):
    """What sweep.json holds, by which a folder knows its own sweep."""

    format: int
    method: str
    settings: dict[str, object]
    values: list[object]
    seeds: list[int]
    validation: dict[str, object]
    timed: bool
    inputs: dict[str, str]
    labels: str
    places: NotRequired[list[object]]


class SweepFolder:
    """The folder of one design. It refuses a path that holds anything else.

    Its `design` is the one to run. That differs from the one given only to match an earlier release's runs.
    """

    def __init__(self, path: FilePath, design: SweepDesign) -> None:
        with naming(path):
            self._path = Path(path)
            self._run_count = len(design.runs)
            if design.method.kind is CrossValidation and design.inputs.get("simulator") is None:
                # Its default simulator is a setting too.
                design = replace(design, inputs=design.inputs | {"simulator": Snapshot.of(usual_simulator())})
            self.design = design
            if self._path.exists() and not self._path.is_dir():
                raise InputError("This is a file. Name a folder for the sweep.")
            self._path.mkdir(parents=True, exist_ok=True)
            if (self._path / RECORD).exists():
                self._take_up_stored_sweep()
            else:
                self._check_empty_and_writable()
            self._record = _record_of(self.design)

    def saved_outcomes(self) -> dict[int, Outcome]:
        """Read the runs that are finished, by number."""
        path = self._path / RUNS
        with naming(path):
            lines = path.read_bytes().split(b"\n") if path.exists() else []
        parsed = [self._parse_outcome(line) for line in lines if line.strip()]
        outcomes = {outcome.number: outcome for outcome in parsed if outcome is not None}
        if None in parsed and len(outcomes) < self._run_count:
            warn(
                f"{path}: {parsed.count(None)} of {len(parsed)} lines are damaged. Their runs are made again."
            )
        return outcomes

    def keep(self, outcome: Outcome) -> None:
        """Store a run. A refused one is not kept, since its cause, such as a lack of memory, may pass."""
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

    def _check_empty_and_writable(self) -> None:
        if any(not entry.name.startswith(".") for entry in self._path.iterdir()):
            raise InputError(f"This folder holds other files, and no {RECORD}. Name a new or empty one.")
        write_text(self._path / ".writable", [])  # Better to learn it now than after the first run.
        (self._path / ".writable").unlink(missing_ok=True)

    def _take_up_stored_sweep(self) -> None:
        try:
            stored = json.loads((self._path / RECORD).read_bytes())
            is_later = stored["format"] > FORMAT
        except (ValueError, KeyError, TypeError):
            raise InputError(f"Its {RECORD} is damaged, or is not from mpsviz. Name a new folder.") from None
        if is_later:
            raise InputError("A later release of mpsviz made this folder. Upgrade to resume it.")
        with reporting_damage(RECORD):
            method, inputs = upgrades.sweep_as_begun(stored, self.design.method, self.design.inputs, digest)
            design = self.design = replace(self.design, method=method, inputs=inputs)
            if stored["format"] < FORMAT:
                design = _as_first_stored(design, stored)
            record = _record_of(design)
            if stored["format"] < FORMAT:
                methods = {"settings": design.method, "validation": design.validation}
                stored = upgrades.sweep_record(
                    stored, dict(record), methods, design.inputs, as_checksummed_json, digest
                )
            stored = upgrades.sweep_record_with_later_settings(stored, dict(record), design.inputs, digest)
        if differing := _differing_parts(stored, record):
            raise InputError(
                f"This folder holds a sweep with other {' and '.join(differing)}. "
                "Restore them, or name a new folder."
            )

    def _parse_outcome(self, line: bytes) -> Outcome | None:
        """Read one line of the runs, or give None if it is damaged."""
        try:
            run = json.loads(line)
            column_lengths = {len(column) for column in run["columns"].values()}
            if run["run"] not in range(self._run_count) or len(column_lengths) != 1:
                return None
            return Outcome(run["run"], run["columns"], float(run["seconds"]), tuple(run["warnings"]))
        except (ValueError, KeyError, TypeError, AttributeError):
            return None


def _record_of(design: SweepDesign) -> SweepRecord:
    """Describe a design as JSON gives it back: with every setting, so no later default can alter it."""
    unswept = {
        name: value for name, value in design.method.settings.items() if name not in (*design.values, "seed")
    }
    inputs = _flattened(design.inputs.values())
    record = {
        "format": FORMAT,
        "method": design.method.kind.__name__,
        "settings": as_checksummed_json(unswept),
        "values": list(design.values.items()),
        "seeds": design.seeds,
        "validation": as_checksummed_json(design.validation.settings),
        "timed": design.timed,
        "inputs": {
            name: digest(argument) for name, argument in design.inputs.items() if argument is not None
        },
        "labels": digest([data.labels for data in inputs if hasattr(data, "labels")]),
    }
    # The place of a setting's grid is recorded only where no input's checksum covers it.
    places = [getattr(data, "geometry", data) for data in inputs]
    covered = [place for place in places if isinstance(place, Geometry)]
    elsewhere = [place for place in field_geometries(unswept) if has_place(place) and place not in covered]
    if elsewhere and design.inputs.get("geometry"):
        record["places"] = as_checksummed_json(elsewhere)
    return cast(SweepRecord, json.loads(json.dumps(record)))


def _as_first_stored(design: SweepDesign, stored: Settings) -> SweepDesign:
    """Give a design as it would have reached a folder of format 1, so that their records can be compared."""
    if not issubclass(design.method.kind, Simulator):
        return design
    method, inputs = upgrades.folded_sweep(stored, design.method, design.inputs, _fold_inputs)
    return replace(design, method=method, inputs=inputs)


def _fold_inputs(method: Snapshot, inputs: Mapping[str, Any]) -> tuple[Snapshot, dict[str, object]]:
    """Turn a simulator's declared inputs into settings, further images and their hard data."""
    image = inputs["image"]
    geometry = inputs.get("geometry")
    knowledge = {name: inputs[name] for name in inputs.keys() - {"image", "geometry", "samples"}}
    site = Site.of(inputs.get("samples"), geometry, **knowledge)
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


def _flattened(arguments: Iterable[object]) -> list[object]:
    """List the arguments, with the members of any list or tuple in its place."""
    flat: list[object] = []
    for argument in arguments:
        flat += argument if isinstance(argument, list | tuple) else [argument]
    return flat


def _differing_parts(stored: Mapping[str, object], record: Mapping[str, object]) -> list[str]:
    """Name each part of a record that differs, with the keys that differ or else with its stored value."""
    differing = []
    for part, wanted in {"places": None, **record}.items():
        before = stored.get(part)
        if before == wanted:
            continue
        if isinstance(before, dict) and isinstance(wanted, dict):
            names = sorted(name for name in {*before, *wanted} if before.get(name) != wanted.get(name))
            differing.append(f"{part} ({', '.join(names)})")
        else:
            differing.append(f"{part} ({json.dumps(before)[:LONGEST_QUOTE]})")
    return differing
