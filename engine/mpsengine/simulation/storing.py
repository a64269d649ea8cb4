"""Runs a simulation into a folder on disk, and goes on from what that already holds."""

import time
from collections.abc import Mapping, Sequence
from typing import cast

import numpy as np

from mpsengine.core.errors import InputError, collected_warnings
from mpsengine.core.messages import named
from mpsengine.core.method import Settings
from mpsengine.core.provenance import record_origin
from mpsengine.core.wording import listed
from mpsengine.data.ensembles.ensemble import Ensemble
from mpsengine.data.ensembles.rows import as_code_bytes
from mpsengine.data.grid import Grid
from mpsengine.data.space.geometry import Geometry
from mpsengine.files.limits import check_disk
from mpsengine.files.sources import FilePath, naming
from mpsengine.runtime.executors import Executor
from mpsengine.runtime.threads import Progress
from mpsengine.simulation.collecting import VariableFields, byte_codes, traces_of, variable_fields
from mpsengine.simulation.plans import Realization
from mpsengine.simulation.runner import Simulation
from mpsengine.site.domain.domain import Domain
from mpsengine.storage import upgrades
from mpsengine.storage.digests import digest
from mpsengine.storage.ensemble_store import EnsembleFolder, has_begun, value_names
from mpsengine.storage.locks import sole_writer

MOST_STORED_REALIZATIONS = 10_000  # Each rewrites the folder's list of those before it.
PLACED_DATA = "data as they lie on the grid"  # A key of stored fingerprints, which a refusal also shows.
LEAST_FILE_BYTES = 4096  # A block of the disk.
# The least that a node takes on disk, once it is packed.
BYTES_A_CATEGORY = 0.05
BYTES_A_MEASURE = 4


def check_store_room(count: int, domain: Domain, path: FilePath) -> None:
    """Refuse what cannot fit. A run that fills the disk even so keeps what it has finished."""
    if count > MOST_STORED_REALIZATIONS:
        raise InputError(
            named("realizations")
            + f" is {count:,}, and a folder holds at most {MOST_STORED_REALIZATIONS:,}. "
            "Ask for fewer, or fill several folders with different seeds."
        )
    if has_begun(path):
        return
    nodes = int(np.count_nonzero(domain.wanted))
    bytes_a_realization = 0.0
    for variable in domain.variables:
        bytes_a_node = BYTES_A_CATEGORY if variable.image.categorical else BYTES_A_MEASURE
        bytes_a_realization += max(bytes_a_node * nodes, LEAST_FILE_BYTES)
    check_disk(path, count * bytes_a_realization)


def fit_of_folder(path: FilePath) -> str | None:
    """Give the setting `fit` with which a folder began. A run that states none goes on with that."""
    with naming(path):
        return EnsembleFolder(path, "r").run()["settings"].get("fit") if has_begun(path) else None


def stored_ensemble(
    simulation: Simulation,
    arguments: Mapping[str, object],
    path: FilePath,
    executor: Executor | None,
    progress: Progress | None,
) -> Ensemble:
    """Write the realizations that the folder lacks, and give an ensemble that reads from it.

    `arguments` are those of the user's call, by which a folder knows its own run.
    """
    count = simulation.method.settings["realizations"]
    with naming(path):
        check_store_room(count, simulation.domain, path)
    with collected_warnings():  # The run itself will give them.
        simulation.plan()  # Whatever it refuses is refused before the folder is made.
    with sole_writer(path):
        with naming(path):
            folder = _open_folder(simulation, arguments, path)
        _fill_folder(simulation, folder, path, executor, progress)
        ensemble = folder.ensemble(count)
    origin = simulation.origin(count)
    return ensemble if origin is None else record_origin(ensemble, origin)


def _open_folder(simulation: Simulation, arguments: Mapping[str, object], path: FilePath) -> EnsembleFolder:
    """Begin a folder, or open one that the same run began."""
    domain = simulation.domain
    simulator = simulation.method.kind.__name__
    settings = simulation.method.settings
    variables = [variable_fields(variable) for variable in domain.variables]
    fingerprint = {name: digest(argument) for name, argument in arguments.items() if argument is not None}
    fingerprint |= _run_fingerprint(simulator, settings, domain.geometry, variables)
    if not has_begun(path):
        run = {"geometry": domain.geometry, "settings": settings, "simulator": simulator}
        with_codes = [
            {**variable_fields(variable), "codes": byte_codes(variable)} for variable in domain.variables
        ]
        return EnsembleFolder.create(path, run, with_codes, fingerprint)

    folder = EnsembleFolder(path, "r+")
    stored = folder.run()
    stored["settings"] = upgrades.store_settings(
        stored["settings"],
        settings,
        lambda **changes: simulation.method.changed(**changes).build().settled(domain),
    )
    # It is taken anew, since the settings of an older folder are upgraded as they are read.
    stored_run_fingerprint = _run_fingerprint(
        stored["simulator"],
        stored["settings"],
        stored["geometry"],
        cast(list[VariableFields], stored["variables"]),
    )
    _check_same_run(folder.fingerprint | stored_run_fingerprint, fingerprint)
    folder.mark_current(fingerprint)
    return folder


def _run_fingerprint(
    simulator: str, settings: Settings, geometry: Geometry, variables: Sequence[VariableFields]
) -> dict[str, str]:
    """Give checksums of the settings, and of what the inputs came to once they were matched and placed."""
    # A run may go on to more realizations than it began with.
    plain_settings = {
        name: _with_plain_arrays(setting) for name, setting in settings.items() if name != "realizations"
    }
    placed = [
        (variable["image"].values, variable["migration"].nodes, variable["migration"].values)
        for variable in variables
    ]
    return {"settings": digest([simulator, plain_settings]), PLACED_DATA: digest([geometry, placed])}


def _with_plain_arrays(setting: object) -> object:
    """Replace the grids in a setting by their values, since an array comes back from a folder as a grid."""
    if isinstance(setting, tuple):
        return [end.values if isinstance(end, Grid) else end for end in setting]
    return setting


def _check_same_run(stored: dict[str, str], fingerprint: dict[str, str]) -> None:
    differing = sorted(name for name in {*stored, *fingerprint} if stored.get(name) != fingerprint.get(name))
    if len(differing) > 1 and PLACED_DATA in differing:  # It follows from the others.
        differing.remove(PLACED_DATA)
    if differing:
        raise InputError(
            f"Its realizations are of another run, which differs in its {listed(differing)}. "
            "Name a new folder, or delete this one."
        )


def _fill_folder(
    simulation: Simulation,
    folder: EnsembleFolder,
    path: FilePath,
    executor: Executor | None,
    progress: Progress | None,
) -> None:
    """Simulate the realizations that are missing or damaged, and record the warnings of them all."""
    domain = simulation.domain
    numbers = range(simulation.method.settings["realizations"])
    codes = [byte_codes(variable) for variable in domain.variables]
    sound = [number for number in numbers if _is_sound(folder, number)]
    missing = sorted(set(numbers).difference(sound))

    clock = time.perf_counter()
    realizations = simulation.realizations(executor, progress, only=missing)
    for number in sound:
        simulation.review.count_in(folder.rows("value")[number].ravel(), folder.records[number]["notes"])
    for number, realization in zip(missing, realizations, strict=True):
        rows = _rows_to_write(realization, domain.geometry, codes)
        report = {
            name: figure if isinstance(figure, str) else float(figure)
            for name, figure in realization.report.items()
        }
        seconds = time.perf_counter() - clock
        clock = time.perf_counter()
        with naming(path):
            folder.write(
                number, rows, {"report": report, "notes": list(realization.notes), "seconds": seconds}
            )
    with naming(path):
        folder.store_warnings([*domain.warnings, *simulation.findings()])


def _rows_to_write(
    realization: Realization, geometry: Geometry, codes: Sequence[np.ndarray | None]
) -> dict[str, np.ndarray]:
    """Give a realization's arrays by their names in a folder. `codes` has each variable's `byte_codes`."""
    rows = {
        name: trace.astype(np.int32).reshape(geometry.shape) for name, trace in traces_of(realization).items()
    }
    for name, values, variable_codes in zip(value_names(len(codes)), realization.values, codes, strict=True):
        rows[name] = as_code_bytes(values.astype(float, copy=False).reshape(geometry.shape), variable_codes)
    return rows


def _is_sound(folder: EnsembleFolder, number: int) -> bool:
    """Whether a realization was finished, and can still be read."""
    if number >= len(folder.records):
        return False
    try:
        for name in folder.records[number]["checksums"]:
            folder.rows(name)[number]  # Reading a row tests its checksum.
    except InputError:
        return False
    return True
