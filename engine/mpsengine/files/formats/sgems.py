"""SGeMS's binary grids and point sets. Numbers are big-endian, and a string's length counts a closing NUL."""

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.data.space.geometry import Geometry
from mpsengine.data.tables.cells import Table
from mpsengine.files.grids.contents import HOLDS_GRID, HOLDS_POINTS, FileContents, FileVariable, ReadOptions
from mpsengine.files.grids.window import ReadWindow
from mpsengine.files.limits import MOST_GRIDS
from mpsengine.files.sources import Source

MAGIC = b"\xb2\x11\x17\x5d"


def holds_points(source: Source) -> bool:
    return source.data[8:17] == b"Point_set"


def read(source: Source, options: ReadOptions) -> FileContents:
    """Read a grid. What follows the properties, such as regions, is left."""
    if holds_points(source):
        raise InputError(HOLDS_POINTS)
    return _read_grid(_after_heading(source.data), options.window)


def table_of(source: Source) -> Table:
    if not holds_points(source):
        raise InputError(HOLDS_GRID)
    return _read_points(_after_heading(source.data))


def _after_heading(data: bytes) -> "_SgemsStream":
    stream = _SgemsStream(data)
    kind = stream.string()
    stream.string()  # The object's name.
    version = stream.integer()
    if kind not in ("Cgrid", "Point_set") or version != 100:
        raise InputError(
            f"This is an SGeMS {kind[:40]!r} of version {version}. Export it from SGeMS as GSLIB."
        )
    return stream


class _SgemsStream:
    """Takes one thing after another from a file's bytes."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self._position = len(MAGIC)

    def array(self, dtype: str, count: int) -> np.ndarray:
        start = self._position
        self._position += count * np.dtype(dtype).itemsize
        if self._position > len(self._data):
            raise InputError(
                "The file is shorter than its header claims. It looks truncated: export it again."
            )
        return np.frombuffer(self._data, dtype, count, start)

    def integer(self) -> int:
        return int(self.array(">u4", 1)[0])

    def triple(self) -> list[float]:
        # By way of text, so that a spacing of 0.1 does not become 0.100000001.
        return [float(str(number)) for number in self.array(">f4", 3)]

    def string(self) -> str:
        return self.array("u1", self.integer()).tobytes().rstrip(b"\0").decode(errors="replace")

    def property_names(self) -> list[str]:
        count = self.integer()
        if not 0 < count <= MOST_GRIDS:
            raise InputError(f"It claims {count:,} properties. Export it again, with 1 to {MOST_GRIDS:,}.")
        return [self.string() for _ in range(count)]


def _read_points(stream: _SgemsStream) -> Table:
    count = stream.integer()
    names = stream.property_names()
    if not count:
        raise InputError("The point set is empty. Export it again.")
    coordinates = stream.array(">f4", 3 * count).reshape(count, 3).T
    properties = [stream.array(">f4", count) for _ in names]
    return Table.of_columns(["X", "Y", "Z", *names], [*coordinates, *properties])


def _read_grid(stream: _SgemsStream, window: ReadWindow) -> FileContents:
    size = stream.array(">u4", 3).tolist()
    spacing = stream.triple()
    origin = stream.triple()
    names = stream.property_names()
    geometry = Geometry(size, origin, spacing)
    window.check(size, len(names))
    return FileContents([FileVariable(name, stream.array(">f4", geometry.nodes)) for name in names], geometry)
