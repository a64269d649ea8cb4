"""What a saved workspace keeps of each page. Stored files depend on the names here."""

from collections.abc import Mapping
from typing import Any

import mpsengine as mps
from mpsengine.core.method import changed_settings, is_field, settings_of
from mpsengine.simulation.catalogue import SIMULATORS
from mpsviz.app.advice import RECOMMENDED

Saved = Mapping[str, Mapping[str, Any]]

# Beside the settings of their methods.
PARAMETERS = {
    "Build": ("size", "spacing", "start"),
    "Select": ("sample_count",),
    "Simulate": ("image", "geometry", "samples", "arrows", "arrow_tolerance", "sample_count"),
    "Compare": ("sample_count", "indicator", "direction"),
    "Sensitivity": ("parameters", "sample_count", "repeats", "timed"),
}


def restore(explorer: Any, name: str, pages: Saved) -> None:
    saved = pages.get(name, {})
    for keys in PARAMETERS[name], ["sample_count"]:  # The count goes again, since other samples reset it.
        try:
            explorer.param.update(**{key: saved[key] for key in keys if key in saved})
        except (ValueError, TypeError) as error:
            raise mps.InputError(f"The saved settings of {name} cannot be used: {error}") from None


def stored_method(method: Any, catalogue: Mapping[str, type] = SIMULATORS) -> list[Any]:
    """Its name in a catalogue, and its settings."""
    name = next(name for name, kind in catalogue.items() if type(method) is kind)
    return [name, changed_settings(type(method), settings_of(method))]


def built_method(stored: Any, catalogue: Mapping[str, type] = SIMULATORS) -> Any:
    name, settings = stored
    if name not in catalogue:
        raise mps.InputError(f"The workspace uses the method {name!r}. Open it with a newer mpsviz.")
    return catalogue[name](**settings)


def lasting_settings(pages: Saved, on_example: bool) -> dict[str, dict[str, Any]]:
    """Those that suit other data too. What was tried on an example's small image might be slow on them."""
    lasting: dict[str, dict[str, Any]] = {
        name: {"method": _without_fields(pages[name]["method"])}
        for name in ("Select", "Validate", "Simulate")[: 3 - on_example]
        if "method" in pages.get(name, {})
    }
    if "Simulate" in lasting and "recommended" in (saved := pages["Simulate"]):
        name, settings = saved["recommended"]
        lasting["Simulate"] |= {
            "simulator": "direct" if saved.get("simulator") == "direct" else RECOMMENDED,
            "recommended": [name, _without_fields(settings)],
        }
    return lasting


def _without_fields(settings: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in settings.items() if not is_field(value)}
