"""SGeMS's binary grids and point sets. Numbers are big-endian, and a string's length counts a closing NUL."""

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.data.space.geometry import Geometry
from mpsengine.data.tables.cells import Table
from mpsengine.files.grids.contents import FileContents, FileVariable
from mpsengine.files.grids.window import WHOLE, ReadWindow
from mpsengine.files.limits import MOST_GRIDS

MAGIC = b"\xb2\x11\x17\x5d"


def holds_points(data: bytes) -> bool:
    return data[8:17] == b"Point_set"


def read(data: bytes, window: ReadWindow = WHOLE) -> FileContents | Table:
    """Read a grid, or a point set as a table. What follows the properties, such as regions, is left."""
    stream = _SgemsStream(data)
    kind = stream.string()
    stream.string()  # The object's name.
    version = stream.integer()
    if kind not in ("Cgrid", "Point_set") or version != 100:
        raise InputError(
            f"This is an SGeMS {kind[:40]!r} of version {version}. Export it from SGeMS as GSLIB."
        )
    return _read_points(stream) if kind == "Point_set" else _read_grid(stream, window)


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
    return Table(["X", "Y", "Z", *names], [*coordinates, *properties])


def _read_grid(stream: _SgemsStream, window: ReadWindow) -> FileContents:
    size = stream.array(">u4", 3).tolist()
    spacing = stream.triple()
    origin = stream.triple()
    names = stream.property_names()
    geometry = Geometry(size, origin, spacing)
    window.check(size, len(names))
    return FileContents([FileVariable(name, stream.array(">f4", geometry.nodes)) for name in names], geometry)
