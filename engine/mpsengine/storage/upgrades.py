"""Brings what earlier releases stored up to today's formats. No other module knows the old ones.

Workspaces 1 and 2, store 1 and sweep folder 1 recorded only the settings that were not defaults. Those
defaults are frozen in first_defaults.json, which must never change.

A record of any format may lack direct sampling's `search`. That followed from the other settings and the
site, just as it does today if it is None. It may also lack `fit`. Its images were then taken as given, and a
run that leaves `fit` at its default goes on in the same way.
"""

import json
from collections.abc import Callable, Mapping
from functools import cache
from importlib.resources import files
from typing import NamedTuple, TypeAlias

from mpsengine.core.labels import AssignedLabels
from mpsengine.core.method import Settings, Snapshot, declarations, is_field

StoredMethod: TypeAlias = tuple[str, Settings]  # Its name on a page, and its settings. JSON has it as a list.

# Parameters that came later, with the values that make a method behave as it did without them.
AS_GIVEN: Settings = {"fit": "none"}
ADDED_SETTINGS: dict[str, Settings] = {
    "DirectSampling": {"form": "published", "search": None, **AS_GIVEN},
    "Filtersim": {"form": "published", **AS_GIVEN},
    "Plausibility": AS_GIVEN,
    "Selection": AS_GIVEN,
    "Weathering": {"horizons": None},
    "Snesim": {"chances": "counted", **AS_GIVEN},
    **dict.fromkeys(
        ["Quilting", "IndicatorSimulation", "GaussianSimulation", "TruncatedGaussian", "Plurigaussian"],
        AS_GIVEN,
    ),
}
LATER_SETTINGS: Settings = {"search": None, **AS_GIVEN}  # Sweep folder 2 gained them in this order.
RENAMED_METHODS = {"Direct sampling": "Direct sampling, as published"}  # On Sensitivity.
# What cross-validation ran when it was given no simulator.
FIRST_CROSS_VALIDATOR = {"neighbors": 60, "threshold": 0.1, "fraction": 0.25, "realizations": 30}
# What a recommended simulator took from its class, and not from the data.
WISHES = ("realizations", "seed", "cleaning", "envelope", "host", "proportions", "proportions_from", "trend")
# The command line folded these into a sweep's method and its other inputs, if it was given no others.
FOLDED_INPUTS = {"mask", "soft", "auxiliary", "orientations"}


class FrozenTable(NamedTuple):
    """The contents of first_defaults.json.

    The first three give a class's name for the name that a page stored it under.
    """

    simulators: dict[str, str]
    generators: dict[str, str]
    titles: dict[str, str]
    defaults: dict[str, Settings]


@cache
def _frozen_table() -> FrozenTable:
    return FrozenTable(**json.loads(files(__package__).joinpath("first_defaults.json").read_bytes()))


def _first_defaults(class_name: str) -> Settings:
    """The settings with which a class behaves as it first did by default."""
    stored = _frozen_table().defaults.get(class_name, {})
    defaults = {name: tuple(value) if isinstance(value, list) else value for name, value in stored.items()}
    return defaults | ADDED_SETTINGS.get(class_name, {})


def _with_first_defaults(class_name: str, settings: object) -> object:
    """Fill in a page's record of settings. What is no such record passes through, for its page to refuse."""
    return _first_defaults(class_name) | settings if isinstance(settings, dict) else settings


def ensemble_settings(simulator: str, settings: Settings) -> Settings:
    """Add the parameters that came later to an ensemble's settings, which were otherwise always whole."""
    if not settings:
        return settings
    if not simulator:  # The first ensembles named none.
        class_names = _frozen_table().simulators.values()
        fitting = [name for name in class_names if settings.keys() <= _first_defaults(name).keys()]
        simulator = fitting[0] if len(fitting) == 1 else ""
    return _first_defaults(simulator) | settings


def store_settings(stored: Settings, current: Settings, settle: Callable[..., Settings]) -> Settings:
    """Give a store's settings with the search that made its realizations, if it recorded none.

    `current` are those of the run that is to go on with it. `settle` takes changes to them as keywords, and
    gives what that run's site then makes of the settings that are None.
    """
    if "search" not in current or stored.get("search") is not None:
        return stored
    return stored | {"search": settle(search=None).get("search")}


def workspace_pages(pages: dict[str, Settings]) -> dict[str, Settings]:
    """Upgrade the pages of workspaces 1 and 2."""
    table = _frozen_table()
    upgraded = {title: dict(state) for title, state in pages.items()}
    sensitivity = upgraded.get("Sensitivity", {})
    swept_title = str(sensitivity.get("title"))
    # The pages that have one method: where each stored it, and its class.
    for title, key, class_name in [
        ("Select", "method", "Selection"),
        ("Validate", "method", "Validation"),
        ("Answers", "question", "Question"),
        ("Sensitivity", "method", table.titles.get(swept_title, "")),
    ]:
        if key in upgraded.get(title, {}):
            upgraded[title][key] = _with_first_defaults(class_name, upgraded[title][key])
    if swept_title in RENAMED_METHODS:
        sensitivity["title"] = RENAMED_METHODS[swept_title]
    build = upgraded.get("Build", {})
    if "generator" in build:
        build["generator"] = _upgraded_method(build["generator"], table.generators)
    compare = upgraded.get("Compare", {})
    if "methods" in compare:
        compare["methods"] = [_upgraded_simulator(stored) for stored in compare["methods"]]
    if "Simulate" in upgraded:
        _upgrade_simulate_page(upgraded["Simulate"])
    return upgraded


def workspace_labels(labels: Mapping[float, str]) -> dict[float, str]:
    """Upgrade the labels of workspaces 1 and 2, whose data were compared by the codes that they have."""
    return AssignedLabels(labels)


def _upgrade_simulate_page(state: Settings) -> None:
    simulators = list(state.get("simulators", ()))
    if "method" in state:  # Direct sampling stood apart, and was at first the only simulator.
        simulators.insert(0, ["direct", state.pop("method")])
        state.setdefault("simulator", "direct")
    state["simulators"] = [_upgraded_simulator(stored) for stored in simulators]
    if "recommended" in state:
        state["recommended"] = _upgraded_simulator(state["recommended"])


def _upgraded_simulator(stored: StoredMethod) -> list[object]:
    name, settings = stored
    if name in ("recommended", "recommended-direct"):
        defaults = _first_defaults("DirectSampling")
        return [name, {wish: defaults[wish] for wish in WISHES} | settings]
    return _upgraded_method(stored, _frozen_table().simulators)


def _upgraded_method(stored: StoredMethod, class_names: Mapping[str, str]) -> list[object]:
    name, settings = stored
    return [name, _with_first_defaults(class_names.get(name, ""), settings)]


def _first_defaults_of_class(kind: type) -> Settings:
    """As `_first_defaults`. A user's own class is taken to have kept the defaults that it declares itself."""
    defaults: Settings = {}
    for base in reversed(kind.__mro__):
        if base.__module__.startswith("mpsengine."):
            defaults |= _first_defaults(base.__name__)
        else:
            defaults |= {
                name: declared.default for name, declared in declarations(kind).items() if name in vars(base)
            }
    return defaults


def sweep_record(
    stored: Settings,
    current: Settings,
    methods: Mapping[str, Snapshot],
    inputs: Mapping[str, object],
    described: Callable[[object], object],
    digest: Callable[[object], str],
) -> Settings:
    """Upgrade the record of sweep folder 1. `current` is that of the sweep that is to go on with it.

    `methods` has that sweep's method under "settings", and its "validation". The folder knows a method among
    the `inputs` only by a checksum, which can tell whether this sweep's is the same.
    """
    checksums = _input_checksums(stored, digest)
    upgraded = stored | {"format": current["format"], "labels": current["labels"], "inputs": checksums}
    for part, method in methods.items():
        defaults = _first_defaults_of_class(method.kind)
        unswept_defaults = {name: value for name, value in defaults.items() if name in current[part]}
        upgraded[part] = json.loads(json.dumps(described(unswept_defaults))) | stored[part]
    for name, argument in inputs.items():
        if isinstance(argument, Snapshot) and checksums.get(name) == digest(_as_first_recorded(argument)):
            checksums[name] = current["inputs"][name]
    return upgraded


def sweep_as_begun(
    stored: Settings, method: Snapshot, inputs: Mapping[str, object], digest: Callable[[object], str]
) -> tuple[Snapshot, dict[str, object]]:
    """Give the method and the inputs of a sweep that goes on, unfitted if its folder began so."""
    if "fit" not in stored["settings"]:
        method = _unfitted(method)
    checksums = _input_checksums(stored, digest)
    resumed = dict(inputs)
    for name, argument in inputs.items():
        if isinstance(argument, Snapshot):
            unfitted = _unfitted(argument)
            records = [_as_first_recorded(unfitted), *_earlier_records(unfitted)]
            if "fit" in argument.settings and checksums.get(name) in [digest(old) for old in records]:
                resumed[name] = unfitted
    return method, resumed


def sweep_record_with_later_settings(
    stored: Settings, current: Settings, inputs: Mapping[str, object], digest: Callable[[object], str]
) -> Settings:
    """Add the later settings to a record of sweep folder 2 that lacks them.

    That holds for the swept method, and for a simulator among the `inputs`. See `sweep_record` for the rest.
    """
    later = {name: value for name, value in LATER_SETTINGS.items() if name in current["settings"]}
    checksums = dict(stored["inputs"])
    for name, argument in inputs.items():
        earlier = _earlier_records(argument) if isinstance(argument, Snapshot) else []
        if any(checksums.get(name) == digest(record) for record in earlier):
            checksums[name] = current["inputs"][name]
    return stored | {"settings": later | stored["settings"], "inputs": checksums}


def _input_checksums(stored: Settings, digest: Callable[[object], str]) -> dict[str, str]:
    """Those of a sweep's record. Format 1 had none for cross-validation's default simulator."""
    checksums = dict(stored["inputs"])
    if stored["method"] == "CrossValidation":
        first_simulator = digest({"method": "DirectSampling", "settings": FIRST_CROSS_VALIDATOR})
        checksums.setdefault("simulator", first_simulator)
    return checksums


def _unfitted(method: Snapshot) -> Snapshot:
    if "fit" in method.settings and method.settings["fit"] == declarations(method.kind)["fit"].default:
        return method.changed(**AS_GIVEN)
    return method


def _earlier_records(method: Snapshot) -> list[Snapshot]:
    """A method as it was recorded before each of the later settings, up to one that it changes."""
    records = []
    settings = dict(method.settings)
    for name, value in reversed(LATER_SETTINGS.items()):
        if name not in settings:
            continue
        if settings.pop(name) != value:
            break
        records.append(Snapshot(method.kind, dict(settings)))
    return records


def _as_first_recorded(method: Snapshot) -> Settings:
    defaults = _first_defaults_of_class(method.kind)
    changed = {
        name: value
        for name, value in method.settings.items()
        if is_field(value) or value != defaults.get(name)
    }
    return {"method": method.kind.__name__, "settings": changed}


def folded_sweep(
    stored: Settings,
    method: Snapshot,
    inputs: Mapping[str, object],
    fold: Callable[[Snapshot, Mapping[str, object]], tuple[Snapshot, dict[str, object]]],
) -> tuple[Snapshot, dict[str, object]]:
    """Give a sweep's method and inputs as the command line had passed them to a folder of format 1."""
    further = inputs.keys() - {"image", "geometry", "samples"}
    if not further <= FOLDED_INPUTS or further <= stored["inputs"].keys():
        return method, dict(inputs)
    return fold(method, inputs)
