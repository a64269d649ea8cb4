"""Runs a simulation into a folder on disk, and goes on from what that already holds."""

import time

from mpsengine.conditioning.catalogue import Arguments
from mpsengine.core.errors import InputError
from mpsengine.core.provenance import noted
from mpsengine.core.wording import listed
from mpsengine.data.ensemble import Ensemble
from mpsengine.data.rows import coded
from mpsengine.io.digests import digest
from mpsengine.io.ensemble_store import EnsembleFolder, has_begun, value_names
from mpsengine.io.text import FilePath, naming
from mpsengine.runtime.executors import Executor
from mpsengine.runtime.threads import Progress
from mpsengine.simulation.collecting import variable_fields
from mpsengine.simulation.runner import Simulation


def stored_ensemble(
    simulation: Simulation,
    arguments: Arguments,
    path: FilePath,
    executor: Executor | None,
    progress: Progress | None,
) -> Ensemble:
    method, domain = simulation.method, simulation.domain
    count, variables = method.settings["realizations"], list(map(variable_fields, domain.variables))
    names, shape = value_names(len(variables)), domain.geometry.shape
    fingerprint = {name: digest(each) for name, each in arguments.items() if each is not None}
    fingerprint["settings"] = digest(method.changed(realizations=1))
    simulation.plan()  # Whatever it refuses is refused before the folder is made.
    with naming(path):
        if has_begun(path):
            folder = EnsembleFolder(path, "r+")
            _check_alike(folder.fingerprint, fingerprint)
        else:
            run = {
                "geometry": domain.geometry,
                "settings": method.settings,
                "simulator": method.kind.__name__,
            }
            folder = EnsembleFolder.begun(path, run, variables, fingerprint)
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
    return ensemble if origin is None else noted(ensemble, origin)


def _check_alike(stored: dict[str, str], own: dict[str, str]) -> None:
    if other := sorted(name for name in {*stored, *own} if stored.get(name) != own.get(name)):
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
