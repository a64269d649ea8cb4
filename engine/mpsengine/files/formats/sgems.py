"""SGeMS's binary grids and point sets. Numbers are big-endian, and a string's length counts a closing NUL."""

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.data.space.geometry import Geometry
from mpsengine.data.tables.cells import Table
from mpsengine.files.grids.layers import FileVariable, Layers
from mpsengine.files.grids.window import WHOLE, Window
from mpsengine.files.limits import MOST_GRIDS

MAGIC = b"\xb2\x11\x17\x5d"


def holds_points(data: bytes) -> bool:
    return data[8:17] == b"Point_set"


def read(data: bytes, window: Window = WHOLE) -> Layers | Table:
    """Any blocks after the properties, such as regions, hold no values."""
    stream = _Stream(data)
    kind, _, version = stream.string(), stream.string(), stream.count()
    if kind not in ("Cgrid", "Point_set") or version != 100:
        raise InputError(
            f"This is an SGeMS {kind[:40]!r} of version {version}. Export it from SGeMS as GSLIB."
        )
    if kind == "Point_set":
        count, names = stream.count(), stream.names()
        if not count:
            raise InputError("The point set is empty. Export it again.")
        places = stream.take(">f4", 3 * count).reshape(count, 3).T
        return Table(["X", "Y", "Z", *names], [*places, *(stream.take(">f4", count) for _ in names)])
    size = stream.take(">u4", 3).tolist()
    # By way of text, so that a spacing of 0.1 does not become 0.100000001.
    spacing, origin = ([float(str(each)) for each in stream.take(">f4", 3)] for _ in range(2))
    names = stream.names()
    geometry = Geometry(size, origin, spacing)
    window.check(size, len(names))
    return Layers([FileVariable(name, stream.take(">f4", geometry.nodes)) for name in names], geometry)


class _Stream:
    def __init__(self, data: bytes) -> None:
        self._data, self._at = data, len(MAGIC)

    def take(self, kind: str, count: int) -> np.ndarray:
        start, self._at = self._at, self._at + count * np.dtype(kind).itemsize
        if self._at > len(self._data):
            raise InputError(
                "The file is shorter than its header claims. It looks truncated: export it again."
            )
        return np.frombuffer(self._data, kind, count, start)

    def count(self) -> int:
        return int(self.take(">u4", 1)[0])

    def string(self) -> str:
        return self.take("u1", self.count()).tobytes().rstrip(b"\0").decode(errors="replace")

    def names(self) -> list[str]:
        if not 0 < (count := self.count()) <= MOST_GRIDS:
            raise InputError(f"It claims {count:,} properties. Export it again, with 1 to {MOST_GRIDS:,}.")
        return [self.string() for _ in range(count)]
