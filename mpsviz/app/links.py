"""The address of a served page: which page it is, and the settings that make its picture.

Shared links depend on the names here.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple
from urllib.parse import urlencode

import param
from panel.custom import JSComponent

import mpsengine as mps
from mpsengine.core.method import is_field
from mpsengine.images.catalogue import GENERATORS
from mpsengine.simulation.catalogue import SIMULATORS
from mpsviz.app.advice import ADVISED, advice_of
from mpsviz.app.link_values import kind_named, link_text, link_value, linked_settings, name_of, set_linked
from mpsviz.explorers.build.work import starts_for
from mpsviz.explorers.learn.explorer import TOPICS
from mpsviz.explorers.sensitivity.inputs import title_of
from mpsviz.jobs.locks import DRAWING

LONGEST_VALUE = 2000


class Address(JSComponent):
    """Rewrites the browser's address in place. Panel's own would add a step to its history at every move."""

    query: Any = param.String()
    _esm = """
    export function render({model}) {
        let timer;
        function write() {
            const theme = new URLSearchParams(location.search).get("theme");
            const kept = theme ? `&theme=${encodeURIComponent(theme)}` : "";
            history.replaceState(null, "", `?${model.query}${kept}`);
        }
        write();
        model.on("query", () => { clearTimeout(timer); timer = setTimeout(write, 150) });
    }
    """


class Key(NamedTuple):
    """Something of a page's, other than its method's settings. It is left out while `get` gives None."""

    get: Callable[[Any], Any]
    set: Callable[[Any, Any], None]


def _own(name: str) -> Key:
    def get(page: Any) -> Any:
        value = getattr(page, name)
        return None if name != "sample_count" and value == page.param[name].default else value

    return Key(get, lambda page, value: setattr(page, name, value))


def _method(catalogue: Mapping[str, Any]) -> Key:
    def choose(page: Any, name: Any) -> None:
        kind = kind_named(name, catalogue)
        page.method = page._menu.methods.get(kind) or kind()

    return Key(lambda page: name_of(page.method, catalogue), choose)


def _simulator() -> Key:
    plain = _method(SIMULATORS)

    def choose(page: Any, name: Any) -> None:
        if name in ADVISED:
            page.method = page._advice.restore(name, {})
        else:
            kind_named(name, dict.fromkeys(ADVISED[:1]) | SIMULATORS)
            plain.set(page, name)

    return Key(lambda page: _linked_simulator(page, page.method)[0], choose)


def _linked_simulator(page: Any, method: Any) -> tuple[str, dict[str, Any]]:
    """Of a recommended one, a link holds only what the user has set."""
    if not page._advice.owns(method):
        return name_of(method, SIMULATORS), linked_settings(method)
    name, settings = page._advice.stored(method)
    return name, {key: value for key, value in settings.items() if not is_field(value)}


def _choice(choices: Callable[[Any], Mapping[str, Any]], name: str) -> Key:
    """By its place in a menu, from 1, since names may be private."""

    def get(page: Any) -> int | None:
        return next(
            (at for at, each in enumerate(choices(page).values(), 1) if each is getattr(page, name)), None
        )

    def choose(page: Any, place: Any) -> None:
        options = list(choices(page).values())
        if type(place) is not int or not 1 <= place <= len(options):
            raise mps.InputError(f"Give a number from 1 to {len(options)}.")
        setattr(page, name, options[place - 1])

    return Key(get, choose)


def _resize(page: Any, size: Any) -> None:
    page.geometry = (
        mps.Geometry(size, page.geometry.origin, page.geometry.spacing)
        if page.geometry
        else mps.Geometry(size)
    )


def _set_methods(page: Any, stored: Any) -> None:
    page.methods = [
        page._advice.restore(name, settings) if name in ADVISED else kind_named(name, SIMULATORS)(**settings)
        for name, settings in stored
    ]


def _set_parameters(page: Any, values: Any) -> None:
    page.parameters = {
        name: [tuple(each) if isinstance(each, list) else each for each in own]
        for name, own in values.items()
    }


SIZE, COUNT = Key(lambda page: page.geometry and page.geometry.size, _resize), _own("sample_count")
IMAGE = _choice(lambda page: page._files.choices, "image")
# In the order in which they are applied.
KEYS: dict[str, dict[str, Key]] = {
    "Build": {
        "method": _method(GENERATORS),
        "start": _choice(lambda page: starts_for(type(page.method), page._inputs, None), "start"),
        "size": _own("size"),
        "cell": _own("spacing"),
    },
    "Select": {"samples": COUNT},
    "Simulate": {
        "method": _simulator(),
        "size": SIZE,
        "image": IMAGE,
        "samples": COUNT,
        "arrows": _own("arrows"),
        "arrow_tolerance": _own("arrow_tolerance"),
    },
    "Validate": {},
    "Compare": {
        "methods": Key(
            lambda page: [list(_linked_simulator(page, each)) for each in page.methods],
            _set_methods,
        ),
        "size": SIZE,
        "image": IMAGE,
        "samples": COUNT,
        "indicator": _own("indicator"),
        "along": _own("direction"),
    },
    "Sensitivity": {
        "method": Key(
            lambda page: title_of(page.method),
            lambda page, title: setattr(page, "method", kind_named(title, page._methods)),
        ),
        "vary": Key(lambda page: page._inputs.values, _set_parameters),
        "samples": COUNT,
        "repeats": _own("repeats"),
        "timed": _own("timed"),
    },
    "Learn": {"topic": _method(TOPICS)},
}


def values_of(name: str, page: Any, prefix: str = "") -> dict[str, str]:
    values = {key: value for key, own in KEYS[name].items() if (value := own.get(page)) not in (None, [], ())}
    if name == "Simulate":
        values |= _linked_simulator(page, page.method)[1]
    elif name == "Sensitivity" and (advice := advice_of(page.method)):
        values |= {key: value for key, value in advice.stored(page.method)[1].items() if not is_field(value)}
    elif name != "Compare":
        values |= linked_settings(page.method, page._opening)
    return {prefix + key: link_text(value) for key, value in values.items()}


def query_of(values: Mapping[str, str]) -> str:
    return urlencode(values, safe=",:")


def apply_values(name: str, page: Any, values: Mapping[str, str]) -> list[str]:
    """Returns what was refused, and why. The rest still holds."""
    keys, refusals = KEYS.get(name, {}), []
    with DRAWING:  # So that only the last of the requests is computed.
        for key in [*(key for key in keys if key in values), *(key for key in values if key not in keys)]:
            try:
                if len(text := values[key]) > LONGEST_VALUE:
                    raise mps.InputError("It is too long.")
                apply = (
                    partial(keys[key].set, page, link_value(text))
                    if key in keys
                    else partial(set_linked, page.method, key, text)
                )
                apply()
            except (ValueError, TypeError, AttributeError, OverflowError) as error:
                refusals.append(
                    refusal(key, error if isinstance(error, mps.InputError) else "It has the wrong form.")
                )
    return refusals


def refusal(key: str, reason: object) -> str:
    return f"The link's {key[:40]!r} was not used. {str(reason)[:300]}"
