"""One account of a page's state, for saved workspaces and for links. Both depend on the names that pages use.

In a link, text stands as it is, and all else is JSON.
"""

import json
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple, TypeAlias, TypeVar, cast

import numpy as np
import param

from mpsengine import DirectSampling, InputError
from mpsengine.core.method import Method, Settings, Snapshot, is_field, settings_of
from mpsengine.core.parameters import Value

State: TypeAlias = dict[str, Value]
Entry = TypeVar("Entry")
Kind = TypeVar("Kind", bound=Method)


class Item(NamedTuple):
    """One thing that a page remembers, under its name in a workspace, in a link, or in both."""

    get: Callable[[], Value]
    set: Callable[[Value], object]
    saved: str = ""
    linked: str = ""
    default: object = None  # A link leaves this value out.


def holding(doc: str, default: object = None) -> Value:
    """Declare a parameter for data, which param does not check. Its annotation gives the type."""
    return param.Parameter(default, doc=doc)


def parameter_item(page: param.Parameterized, name: str, linked: str = "", saved: bool = True) -> Item:
    default = None if name == "sample_count" else page.param[name].default
    return Item(partial(getattr, page, name), partial(setattr, page, name), name * saved, linked, default)


def menu_item(page: param.Parameterized, name: str, choices: Callable[[], Mapping[str, object]]) -> Item:
    """A link gives a choice by its place in the menu, from 1, since the names may be private."""

    def get() -> int | None:
        return next(
            (at for at, each in enumerate(choices().values(), 1) if each is getattr(page, name)), None
        )

    def choose(place: object) -> None:
        options = list(choices().values())
        if type(place) is not int or not 1 <= place <= len(options):
            raise InputError(f"Give a number from 1 to {len(options)}.")
        setattr(page, name, options[place - 1])

    return Item(get, choose, linked=name)


def link_text(value: object) -> str:
    return (
        value if isinstance(value, str) else json.dumps(value, separators=(",", ":"), default=np.generic.item)
    )


def link_value(text: str) -> Value:
    """Text that is no JSON passes through, for whoever takes it to accept or refuse."""
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return text


def usual_method(kind: type[Kind], **settings: Value) -> Kind:
    """Make what a menu or a link means by a class.

    Direct sampling as it suits the inputs is the recommendation, so its plain entry is the published form.
    """
    if kind is DirectSampling and "form" not in settings:
        return cast(Kind, DirectSampling.as_published(**settings))
    return kind(**settings)


def linked_settings(method: Method, opening: Snapshot[Method] | None = None) -> Settings:
    """Give those that are not the defaults, or not what the page opened with. Grids do not fit in a link."""
    kind, settings = Snapshot.of(method)
    usual, names = settings_of(usual_method(kind)), {"realizations"}
    for own in [settings, *([opening.settings] if opening is not None and opening.kind is kind else [])]:
        names |= {name for name, value in own.items() if is_field(value) or value != usual[name]}
    return {name: value for name, value in settings.items() if name in names and not is_field(value)}


def stored_method(method: Method, catalogue: Mapping[str, type]) -> list[Value]:
    """Give its name in a catalogue, and all its settings, so that no later default can alter them."""
    name = next(name for name, kind in catalogue.items() if type(method) is kind)
    return [name, settings_of(method)]


def built_method(stored: Sequence[Value], catalogue: Mapping[str, type[Entry]]) -> Entry:
    name, settings = stored
    if name not in catalogue:
        raise InputError(f"The workspace uses the method {name!r}. Open it with a newer mpsviz.")
    return catalogue[name](**settings)


def entry_named(name: object, catalogue: Mapping[str, Entry]) -> Entry:
    if not isinstance(name, str) or name not in catalogue:
        raise InputError(f"Choose from {', '.join(catalogue)}.")
    return catalogue[name]
