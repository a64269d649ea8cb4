"""A page's settings as the values of an address. Text stands as it is, and all else is JSON."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import param

from mpsengine import InputError
from mpsengine.core.method import Snapshot, changed_settings, is_field


def link_text(value: Any) -> str:
    return (
        value if isinstance(value, str) else json.dumps(value, separators=(",", ":"), default=np.generic.item)
    )


def link_value(text: str) -> Any:
    """Text that is no JSON passes through, for whoever takes it to accept or refuse."""
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return text


def linked_settings(method: Any, opening: Snapshot | None = None) -> dict[str, Any]:
    """Those that are not the defaults, or not what the page opened with. Grids do not fit in an address."""
    kind, settings = Snapshot.of(method)
    names = {*changed_settings(kind, settings), "realizations"}
    names |= set(changed_settings(*opening)) if opening is not None and opening.kind is kind else set()
    return {name: value for name, value in settings.items() if name in names and not is_field(value)}


def set_linked(method: Any, name: str, text: str) -> None:
    is_text = name in method.param and isinstance(method.param[name], param.String | param.Selector)
    if name.startswith("_") or name == "name":
        raise InputError("There is no such setting.")
    setattr(method, name, text if is_text else link_value(text))


def kind_named(name: Any, catalogue: Mapping[str, Any]) -> Any:
    if not isinstance(name, str) or name not in catalogue:
        raise InputError(f"Choose from {', '.join(catalogue)}.")
    return catalogue[name]


def name_of(method: Any, catalogue: Mapping[str, Any]) -> str:
    return next(name for name, kind in catalogue.items() if type(method) is kind)
