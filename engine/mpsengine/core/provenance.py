"""Remembers the call that made each grid, set of samples and ensemble, so that a script can make it again."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import wraps
from os import PathLike
from pathlib import Path
from typing import TypeVar, cast
from weakref import WeakKeyDictionary

from mpsengine.core.parameters import Value

Made = TypeVar("Made")
Function = TypeVar("Function", bound=Callable[..., object])


@dataclass(frozen=True, eq=False)
class Origin:
    """Python source, with a {} for each part. If there are `keywords`, the last {} is for them."""

    template: str
    parts: tuple[Value, ...] = ()
    keywords: dict[str, Value] | None = None
    name: str = ""  # With one, a script keeps the value in a variable, since several objects come from it.
    files: dict[Path, object] = field(default_factory=dict)  # each with its state when it was read

    def __post_init__(self) -> None:
        # The caller may go on to change a list or a dict that it passed.
        object.__setattr__(self, "parts", _copied(self.parts))
        object.__setattr__(self, "keywords", _copied(self.keywords))


_origins: WeakKeyDictionary[object, Origin] = WeakKeyDictionary()


def record_origin(made: Made, origin: Origin) -> Made:
    """An origin is kept only if its parts cannot change afterwards, as a user's own array can."""
    if _is_fixed([origin.parts, origin.keywords]):
        _origins[made] = origin
    return made


def run_origin(method: object, inputs: Mapping[str, object]) -> Origin:
    """For a snapshot of a method, and the inputs of its `run` by name."""
    return Origin("{}.run({})", (method,), given_inputs(inputs))


def given_inputs(inputs: Mapping[str, object]) -> dict[str, object]:
    """Those that a call must name. An image has no default, so it is named even if there is none."""
    return {name: each for name, each in inputs.items() if each is not None or name == "image"}


def origin_of(made: object) -> Origin | None:
    """None if it is unknown, or if a file behind it has changed."""
    origin = _origins.get(made)
    fresh = origin is not None and all(_state(path) == state for path, state in origin.files.items())
    return origin if fresh else None


def remembered_reader(read: Function) -> Function:
    """For a public function whose first argument is `path`, and that gives an object or a list of them."""

    @wraps(read)
    def call(*arguments: object, **keywords: object) -> object:
        made = read(*arguments, **keywords)
        given = inspect.signature(read).bind(*arguments, **keywords).arguments
        if not isinstance(given["path"], str | PathLike):  # An upload.
            return made
        path = Path(given.pop("path")).resolve()
        if not path.is_file() or not _is_fixed(list(given.values())):  # A pipe cannot be read twice.
            return made
        files, several = {path: _state(path)}, isinstance(made, list)
        options = {name: value for name, value in given.items() if value is not None}
        origin = Origin(f"mps.{read.__name__}({{}}, {{}})", (str(path),), options, "grids" * several, files)
        for number, each in enumerate(made if isinstance(made, list) else [made]):
            record_origin(each, Origin("{}[{}]", (origin, number), files=files) if several else origin)
        return made

    return cast(Function, call)


def _state(path: Path) -> object:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


def files_behind(made: object) -> list[Path]:
    """List the files that an object, or an `Origin`, was made from, through however many steps."""
    if isinstance(made, list | tuple | dict):
        parts = made.values() if isinstance(made, dict) else made
        return list(dict.fromkeys(path for each in parts for path in files_behind(each)))
    origin = made if isinstance(made, Origin) else _origins.get(made) if hasattr(made, "to_pandas") else None
    return [] if origin is None else list(origin.files) or files_behind([origin.parts, origin.keywords])


def _copied(value: object) -> object:
    if type(value) is dict:
        return {key: _copied(each) for key, each in value.items()}
    if type(value) is list or type(value) is tuple or type(value) is set:
        return type(value)(map(_copied, value))
    return value


def _is_fixed(value: object) -> bool:
    if isinstance(value, dict):
        return all(map(_is_fixed, value.values()))
    if hasattr(value, "settings") and isinstance(value, tuple):  # A method froze its own arrays.
        return True
    if isinstance(value, list | tuple):
        return all(map(_is_fixed, value))
    return not hasattr(value, "ndim") or value.ndim == 0
