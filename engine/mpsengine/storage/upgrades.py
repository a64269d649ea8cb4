"""Brings what earlier releases stored up to today's formats. No other module knows the old ones.

Workspaces 1 and 2, store 1 and sweep folder 1 recorded only the settings that were not defaults. Those
defaults are frozen in first_defaults.json, which must never change.
"""

import json
from collections.abc import Callable, Mapping
from functools import cache
from importlib.resources import files
from typing import NamedTuple

from mpsengine.core.labels import AssignedLabels
from mpsengine.core.method import Settings, Snapshot, declarations, is_field
from mpsengine.core.parameters import Value

# Parameters that came later, with the values that make a method behave as it did without them.
ADDED_SETTINGS: dict[str, Settings] = {
    "DirectSampling": {"form": "published"},
    "Filtersim": {"form": "published"},
}
RENAMED_METHODS = {"Direct sampling": "Direct sampling, as published"}  # On Sensitivity.
# What cross-validation ran when it was given no simulator.
FIRST_CROSS_VALIDATOR = {"neighbors": 60, "threshold": 0.1, "fraction": 0.25, "realizations": 30}
# What a recommended simulator took from its class, and not from the data.
WISHES = ("realizations", "seed", "cleaning", "envelope", "host", "proportions", "proportions_from", "trend")
# The command line folded these into a sweep's method and its other inputs, if it was given no others.
FOLDED_INPUTS = {"mask", "soft", "auxiliary", "orientations"}


class FrozenTable(NamedTuple):
    """The first three give a class's name for the name that a page stored it under."""

    simulators: dict[str, str]
    generators: dict[str, str]
    titles: dict[str, str]
    defaults: dict[str, Settings]


@cache
def _table() -> FrozenTable:
    return FrozenTable(**json.loads(files(__package__).joinpath("first_defaults.json").read_bytes()))


def _first_defaults(class_name: str) -> Settings:
    stored = _table().defaults.get(class_name, {})
    defaults = {name: tuple(value) if isinstance(value, list) else value for name, value in stored.items()}
    return defaults | ADDED_SETTINGS.get(class_name, {})


def _filled(class_name: str, settings: Value) -> Value:
    """What is no record of settings passes through, for its page to refuse."""
    return _first_defaults(class_name) | settings if isinstance(settings, dict) else settings


def ensemble_settings(simulator: str, settings: Settings) -> Settings:
    """These were always whole, but lack the parameters that came later. The first ones named no simulator."""
    if settings and not simulator:
        fitting = [
            name for name in _table().simulators.values() if settings.keys() <= _first_defaults(name).keys()
        ]
        simulator = fitting[0] if len(fitting) == 1 else ""
    return dict(_filled(simulator, settings)) if settings else settings


def workspace_pages(pages: dict[str, Settings]) -> dict[str, Settings]:
    """From workspaces 1 and 2."""
    upgraded = {title: dict(state) for title, state in pages.items()}
    own_methods = [
        ("Select", "method", "Selection"),
        ("Validate", "method", "Validation"),
        ("Answers", "question", "Question"),
        ("Sensitivity", "method", _table().titles.get(str(pages.get("Sensitivity", {}).get("title")), "")),
    ]
    for title, key, class_name in own_methods:
        if key in upgraded.get(title, {}):
            upgraded[title][key] = _filled(class_name, upgraded[title][key])
    if (sensitivity := upgraded.get("Sensitivity", {})).get("title") in list(RENAMED_METHODS):
        sensitivity["title"] = RENAMED_METHODS[sensitivity["title"]]
    if "generator" in (build := upgraded.get("Build", {})):
        build["generator"] = _named_method(build["generator"], _table().generators)
    if "methods" in (compare := upgraded.get("Compare", {})):
        compare["methods"] = list(map(_named_simulator, compare["methods"]))
    if "Simulate" in upgraded:
        _upgrade_simulate_page(upgraded["Simulate"])
    return upgraded


def workspace_labels(labels: Mapping[float, str]) -> dict[float, str]:
    """From workspaces 1 and 2, whose data were compared by the codes that they have."""
    return AssignedLabels(labels)


def _upgrade_simulate_page(state: Settings) -> None:
    simulators = list(state.get("simulators", ()))
    if "method" in state:  # Direct sampling stood apart, and was at first the only simulator.
        simulators.insert(0, ["direct", state.pop("method")])
        state.setdefault("simulator", "direct")
    state["simulators"] = list(map(_named_simulator, simulators))
    if "recommended" in state:
        state["recommended"] = _named_simulator(state["recommended"])


def _named_simulator(stored: list[Value]) -> list[Value]:
    name, settings = stored
    if name in ("recommended", "recommended-direct"):
        defaults = _first_defaults("DirectSampling")
        return [name, {wish: defaults[wish] for wish in WISHES} | settings]
    return _named_method(stored, _table().simulators)


def _named_method(stored: list[Value], class_names: Mapping[str, str]) -> list[Value]:
    name, settings = stored
    return [name, _filled(class_names.get(name, ""), settings)]


def _defaults_then(kind: type) -> Settings:
    """A user's own class is taken to have kept the defaults that it declares itself."""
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
    own: Settings,
    methods: Mapping[str, Snapshot],
    inputs: Mapping[str, object],
    described: Callable[[object], Value],
    digest: Callable[[object], str],
) -> Settings:
    """From sweep folder 1. `own` is the record of the sweep that is to go on with it.

    `methods` has that sweep's method under "settings", and its "validation". The folder knows a method among
    the `inputs` only by a checksum, which can tell whether this sweep's is the same.
    """
    upgraded = stored | {"format": own["format"], "labels": own["labels"], "inputs": dict(stored["inputs"])}
    for part, method in methods.items():
        defaults = {name: value for name, value in _defaults_then(method.kind).items() if name in own[part]}
        upgraded[part] = json.loads(json.dumps(described(defaults))) | stored[part]
    if stored["method"] == "CrossValidation":
        first_simulator = digest({"method": "DirectSampling", "settings": FIRST_CROSS_VALIDATOR})
        upgraded["inputs"].setdefault("simulator", first_simulator)
    for name, given in inputs.items():
        if isinstance(given, Snapshot) and upgraded["inputs"].get(name) == digest(_as_first_recorded(given)):
            upgraded["inputs"][name] = own["inputs"][name]
    return upgraded


def _as_first_recorded(method: Snapshot) -> Settings:
    defaults = _defaults_then(method.kind)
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
