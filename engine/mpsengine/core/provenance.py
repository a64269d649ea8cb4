"""Remembers the call that made each grid, set of samples and ensemble, so that a script can make it again."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import wraps
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast
from weakref import WeakKeyDictionary

Data = TypeVar("Data")
Function = TypeVar("Function", bound=Callable[..., object])
FileState: TypeAlias = tuple[int, int] | None  # A file's size and time of change, or None if it is gone.


@dataclass(frozen=True, eq=False)
class Origin:
    """The call that made an object, as Python source with gaps.

    Attributes
    ----------
    template
        The source, with a {} for each part. If there are `keywords`, the last {} is for them.
    parts, keywords
        What fills the gaps: any values, data or other origins.
    name
        If there is one, a script keeps the call's value in this variable, since several objects come from it.
    files
        The files that the call read, each with its state at the time.
    """

    template: str
    parts: tuple[Any, ...] = ()
    keywords: dict[str, Any] | None = None
    name: str = ""
    files: dict[Path, FileState] = field(default_factory=dict)

    def __post_init__(self) -> None:
        # The caller may go on to change a list or a dict that it passed.
        object.__setattr__(self, "parts", _copy_collections(self.parts))
        object.__setattr__(self, "keywords", _copy_collections(self.keywords))

    @staticmethod
    def of(data: object) -> "Origin | None":
        """Give the call that made some data, or None if it is unknown or a file that it read has changed."""
        origin = _origins.get(data)
        if origin is None or any(_state_of(path) != state for path, state in origin.files.items()):
            return None
        return origin

    @staticmethod
    def of_run(method: object, inputs: Mapping[str, object]) -> "Origin":
        """Give the origin of a method's result, from a snapshot of the method and the inputs of its `run`."""
        return Origin("{}.run({})", (method,), inputs_to_name(inputs))


_origins: WeakKeyDictionary[object, Origin] = WeakKeyDictionary()


def record_origin(data: Data, origin: Origin) -> Data:
    """Remember how some data were made, and give them back.

    Nothing is remembered if a part of the origin could change afterwards, as a user's own array can.
    """
    if _cannot_change([origin.parts, origin.keywords]):
        _origins[data] = origin
    return data


def inputs_to_name(inputs: Mapping[str, object]) -> dict[str, object]:
    """Keep the inputs that a call must name. An image has no default, so it is named even if it is None."""
    return {name: data for name, data in inputs.items() if data is not None or name == "image"}


def remembered_reader(read: Function) -> Function:
    """Make a public reader record the origin of what it reads.

    Its first argument must be `path`, and it must give one object or a list of grids.
    """

    @wraps(read)
    def read_and_remember(*arguments: object, **keywords: object) -> object:
        data = read(*arguments, **keywords)
        options = inspect.signature(read).bind(*arguments, **keywords).arguments
        source = options.pop("path")
        source = getattr(source, "path", source)  # A file may be in memory already.
        if not source:  # An upload.
            return data
        path = Path(source).resolve()
        if path.is_file() and _cannot_change(list(options.values())):  # A pipe cannot be read twice.
            _record_reading(data, read.__name__, path, options)
        return data

    return cast(Function, read_and_remember)


def files_behind(data: object) -> list[Path]:
    """List the files that an object, or an `Origin`, was made from, through however many steps."""
    if isinstance(data, dict):
        return files_behind(list(data.values()))
    if isinstance(data, list | tuple):
        paths = [path for member in data for path in files_behind(member)]
        return list(dict.fromkeys(paths))
    if isinstance(data, Origin):
        return list(data.files) or files_behind([data.parts, data.keywords])
    # Grids, samples and ensembles all have this method. A number or an array could not even be looked up.
    if hasattr(data, "to_pandas"):
        return files_behind(_origins.get(data))
    return []


def _record_reading(data: object, reader: str, path: Path, options: Mapping[str, object]) -> None:
    template = f"mps.{reader}({{}}, {{}})"
    keywords = {name: value for name, value in options.items() if value is not None}
    files = {path: _state_of(path)}
    if not isinstance(data, list):
        record_origin(data, Origin(template, (str(path),), keywords, files=files))
        return
    whole_list = Origin(template, (str(path),), keywords, name="grids", files=files)
    for number, grid in enumerate(data):
        record_origin(grid, Origin("{}[{}]", (whole_list, number), files=files))


def _state_of(path: Path) -> FileState:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


def _copy_collections(part: object) -> object:
    """Copy plain collections at every depth, but not what they hold."""
    if type(part) is dict:
        return {key: _copy_collections(member) for key, member in part.items()}
    if type(part) is list or type(part) is tuple or type(part) is set:
        return type(part)(map(_copy_collections, part))
    return part


def _cannot_change(part: object) -> bool:
    """Whether a part of an origin holds no array or table that its owner could write to."""
    if isinstance(part, dict):
        return all(map(_cannot_change, part.values()))
    if hasattr(part, "settings") and isinstance(part, tuple):  # A snapshot, whose method froze its arrays.
        return True
    if isinstance(part, list | tuple):
        return all(map(_cannot_change, part))
    return not hasattr(part, "ndim") or part.ndim == 0
