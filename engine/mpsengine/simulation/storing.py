"""Runs a simulation into a folder on disk, and goes on from what that already holds."""

import time
from collections.abc import Mapping, Sequence

import numpy as np

from mpsengine.core.errors import InputError, collected_warnings
from mpsengine.core.messages import named
from mpsengine.core.parameters import Value
from mpsengine.core.provenance import record_origin
from mpsengine.core.wording import listed
from mpsengine.data.ensembles.ensemble import Ensemble
from mpsengine.data.ensembles.rows import coded
from mpsengine.data.grid import Grid
from mpsengine.files.limits import check_disk
from mpsengine.files.text import FilePath, naming
from mpsengine.runtime.executors import Executor
from mpsengine.runtime.threads import Progress
from mpsengine.simulation.collecting import variable_fields
from mpsengine.simulation.runner import Simulation
from mpsengine.site.domain.domain import Domain
from mpsengine.storage.digests import digest
from mpsengine.storage.ensemble_store import EnsembleFolder, has_begun, value_names
from mpsengine.storage.locks import sole_writer

MOST_STORED_REALIZATIONS = 10_000  # Each rewrites the folder's list of those before it.
PLACED_DATA = "data as they lie on the grid"
LEAST_FILE_BYTES = 4096  # A block of the disk.
BYTES_A_CATEGORY, BYTES_A_MEASURE = 0.05, 4  # Of a node once it is packed, at the least.


def check_store_room(count: int, domain: Domain, path: FilePath) -> None:
    """Refuse what cannot fit. A run that fills the disk even so keeps what it has finished."""
    if count > MOST_STORED_REALIZATIONS:
        raise InputError(
            named("realizations")
            + f" is {count:,}, and a folder holds at most {MOST_STORED_REALIZATIONS:,}. "
            "Ask for fewer, or fill several folders with different seeds."
        )
    if not has_begun(path):
        nodes = int(np.count_nonzero(domain.wanted))
        sizes = [BYTES_A_CATEGORY if image.categorical else BYTES_A_MEASURE for image, *_ in domain.variables]
        check_disk(path, count * sum(max(size * nodes, LEAST_FILE_BYTES) for size in sizes))


def stored_ensemble(
    simulation: Simulation,
    arguments: Mapping[str, object],
    path: FilePath,
    executor: Executor | None,
    progress: Progress | None,
) -> Ensemble:
    with naming(path):
        check_store_room(simulation.method.settings["realizations"], simulation.domain, path)
    with collected_warnings():  # The run itself will give them.
        simulation.plan()  # Whatever it refuses is refused before the folder is made.
    with sole_writer(path):
        with naming(path):
            folder = _opened(simulation, arguments, path)
        return _filled(simulation, folder, path, executor, progress)


def _opened(simulation: Simulation, arguments: Mapping[str, object], path: FilePath) -> EnsembleFolder:
    method, domain = simulation.method, simulation.domain
    variables = list(map(variable_fields, domain.variables))
    run = {"geometry": domain.geometry, "settings": method.settings, "simulator": method.kind.__name__}
    fingerprint = {name: digest(value) for name, value in arguments.items() if value is not None}
    fingerprint |= _run_fingerprint(run, variables)
    if not has_begun(path):
        return EnsembleFolder.begun(path, run, variables, fingerprint)
    folder = EnsembleFolder(path, "r+")
    stored = folder.run()
    _check_alike(folder.fingerprint | _run_fingerprint(stored, stored["variables"]), fingerprint)
    folder.mark_current(fingerprint)
    return folder


def _run_fingerprint(run: Mapping[str, Value], variables: Sequence[Mapping[str, Value]]) -> dict[str, str]:
    """Of the whole settings, and of what the inputs came to once they were matched and placed."""
    settings = {name: _bare(value) for name, value in run["settings"].items() if name != "realizations"}
    placed = [
        (variable["image"].values, variable["migration"].nodes, variable["migration"].values)
        for variable in variables
    ]
    return {"settings": digest([run["simulator"], settings]), PLACED_DATA: digest([run["geometry"], placed])}


def _bare(setting: Value) -> Value:
    """A setting's array comes back from the folder as a grid."""
    if isinstance(setting, tuple):
        return [end.values if isinstance(end, Grid) else end for end in setting]
    return setting


def _filled(
    simulation: Simulation,
    folder: EnsembleFolder,
    path: FilePath,
    executor: Executor | None,
    progress: Progress | None,
) -> Ensemble:
    method, domain = simulation.method, simulation.domain
    count, variables = method.settings["realizations"], list(map(variable_fields, domain.variables))
    names, shape = value_names(len(variables)), domain.geometry.shape
    sound = [number for number in range(count) if _is_sound(folder, number)]
    missing, clock = sorted(set(range(count)).difference(sound)), time.perf_counter()
    made = simulation.realizations(executor, progress, missing)
    for number in sound:
        simulation.review.recalled(folder.rows("value")[number].ravel(), folder.records[number]["notes"])
    for number, each in zip(missing, made, strict=True):
        rows = {
            "source": each.source.astype("i4").reshape(shape),
            "step": each.step.astype("i4").reshape(shape),
        }
        for name, values, variable in zip(names, each.values, variables, strict=True):
            rows[name] = coded(values.astype(float, copy=False).reshape(shape), variable["codes"])
        report = {
            name: value if isinstance(value, str) else float(value) for name, value in each.report.items()
        }
        with naming(path):
            record = {"report": report, "notes": list(each.notes), "seconds": time.perf_counter() - clock}
            clock = time.perf_counter()
            folder.write(number, rows, record)
    with naming(path):
        folder.note([*domain.warnings, *simulation.findings()])
    ensemble, origin = folder.ensemble(count), simulation.origin(count)
    return ensemble if origin is None else record_origin(ensemble, origin)


def _check_alike(stored: dict[str, str], own: dict[str, str]) -> None:
    other = sorted(name for name in {*stored, *own} if stored.get(name) != own.get(name))
    if len(other) > 1 and PLACED_DATA in other:  # It follows from the others.
        other.remove(PLACED_DATA)
    if other:
        raise InputError(
            f"Its realizations are of another run, which differs in its {listed(other)}. Name a new folder, "
            "or delete this one."
        )


def _is_sound(folder: EnsembleFolder, number: int) -> bool:
    if number >= len(folder.records):
        return False
    try:
        for name in folder.records[number]["checksums"]:
            folder.rows(name)[number]
    except InputError:
        return False
    return True
