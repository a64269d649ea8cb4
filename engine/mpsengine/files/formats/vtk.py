"""Legacy VTK. Its own library weighs some hundred megabytes, and these two kinds of data set are simple."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from urllib.parse import quote, unquote

import numpy as np
from numpy.typing import ArrayLike

from mpsengine.core.arrays import single_if_exact
from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice
from mpsengine.data.ensembles.series import GridSeries
from mpsengine.data.samples import Samples
from mpsengine.data.space.geometry import Geometry
from mpsengine.files.formats.gslib import from_corner, grid_title
from mpsengine.files.grids.affine import Placement, checked_placement
from mpsengine.files.grids.layers import FileVariable, Layers, named_variable, with_kind, with_labels
from mpsengine.files.grids.window import Window, forward
from mpsengine.files.limits import damaged
from mpsengine.files.numbers import parse_numbers

MAGIC = b"# vtk DataFile"
LONGEST_NAME = 250
TYPES = {"char": "i1", "signed_char": "i1", "short": "i2", "int": "i4", "long": "i8", "vtktypeint64": "i8"}
TYPES |= {f"unsigned_{name}": f"u{kind[1]}" for name, kind in TYPES.items()} | {"float": "f4", "double": "f8"}
_KEYWORD = re.compile(rb"(?im)^[ \t]*(?!nan\b|inf)[a-z_%][^\n]*|^\S+ \d+ \d+ [a-mo-z_]+\w*\s*$")


def read(data: bytes, window: Window) -> Layers:
    with damaged("VTK file"):
        stream, stated = _Stream(data), {}
        while (words := stream.words()) and words[0].upper() not in ("POINT_DATA", "CELL_DATA"):
            stated[words[0].upper().replace("ASPECT_RATIO", "SPACING")] = words[1:]
            if words[0].upper() == "DATASET" and words[1].upper() != "STRUCTURED_POINTS":
                raise InputError(
                    f"This is a VTK {words[1][:40]}. Resample it to an image, STRUCTURED_POINTS."
                )
        points = [int(count) for count in stated["DIMENSIONS"]]
        geometry, backward = placement(stated, points, on_cells=words[0].upper() == "CELL_DATA")
        window.check(geometry.size)
        variables: list[FileVariable] = []
        for name, kind, parts in _arrays(stream):
            window.check(geometry.size, len(variables) + parts)
            values = stream.values(kind, geometry.nodes * parts).reshape(-1, parts).T
            variables += [
                named_variable(
                    unquote(name) + f" {at}" * (parts > 1), forward(each.reshape(geometry.shape), backward)
                )
                for at, each in enumerate(values, 1)
            ]
        if not variables:
            raise InputError("The file holds no scalars. Export it again, with its values.")
        own = re.search(rb"(?m)^mpsviz( azimuth=(\S+))?$", data[:200])
        geometry = replace(geometry, azimuth=float(own[2])) if own and own[2] else geometry
        return Layers(variables, geometry, is_own=own is not None)


def grid_pieces(grids: GridSeries) -> Iterator[bytes]:
    """Values lie on cells, so that ParaView draws blocks and does not blend categories."""
    geometry = grids.geometry
    numbers = grid_title(geometry, georeference=True).split()
    if geometry.azimuth:
        warn("A .vtk file has its turn only in the title, so ParaView will show it unturned. Use .vti.")
    yield _header(
        " ".join(["mpsviz", *numbers[9:]]),
        "STRUCTURED_POINTS",
        f"DIMENSIONS {' '.join(str(count + 1) for count in geometry.size)}",
        f"ORIGIN {' '.join(numbers[6:9])}",
        f"SPACING {' '.join(numbers[3:6])}",
        f"CELL_DATA {geometry.nodes}",
    )
    for at, (heading, name) in enumerate(zip(grids.headings, grids.distinct_names, strict=True)):
        if at == 1:  # Not every reader takes a second SCALARS.
            yield f"FIELD FieldData {len(grids) - 1}\n".encode()
        yield from _array(with_kind(name, heading), heading.labels, grids.rows[at], first=not at)


def sample_pieces(samples: Samples) -> Iterator[bytes]:
    count = len(samples)
    yield (
        _header("mpsviz", "POLYDATA", f"POINTS {count} double") + samples.coordinates.astype(">f8").tobytes()
    )
    yield f"\nVERTICES {count} {2 * count}\n".encode()
    yield np.column_stack([np.ones(count), np.arange(count)]).astype(">i4").tobytes()
    yield f"\nPOINT_DATA {count}\n".encode()
    yield from _array(samples.name or "value", samples.labels, samples.values, first=True)


def _header(title: str, kind: str, *lines: str) -> bytes:
    return "\n".join(["# vtk DataFile Version 3.0", title, "BINARY", f"DATASET {kind}", *lines, ""]).encode()


def _array(name: str, labels: Mapping[float, str], values: np.ndarray, first: bool) -> Iterator[bytes]:
    word = quote(with_labels(name, labels), safe="[]=;")
    if len(word) > LONGEST_NAME:
        warn(f"VTK has no room for all of the name and labels of {name[:40]!r}. NetCDF keeps them.")
        word = quote(name[: LONGEST_NAME // 12])
    values = single_if_exact(values)
    kind = "float" if values.itemsize == 4 else "double"
    yield (
        f"SCALARS {word} {kind} 1\nLOOKUP_TABLE default\n" if first else f"{word} 1 {values.size} {kind}\n"
    ).encode()
    yield values.astype(f">{TYPES[kind]}").tobytes() + b"\n"


def placement(
    stated: Mapping[str, Sequence[str]], points: Sequence[int], on_cells: bool, first: ArrayLike = (0, 0, 0)
) -> Placement:
    """`points` counts them along each axis, and `first` is the number of the first."""
    size = [max(count - on_cells, 1) for count in points]
    origin, spacing = stated.get("ORIGIN", ["0"] * 3), [float(step) for step in stated.get("SPACING", "111")]
    if any(step == 0 and count > 1 for step, count in zip(spacing, size, strict=True)):
        warn(
            "The file states a spacing of 0, which was taken as 1." + advice("Correct it with {}.", "spacing")
        )
    spacing = [step or 1 for step in spacing]
    directions = np.array(stated.get("DIRECTION", list("100010001")), float).reshape(3, 3).T
    if (directions == np.eye(3)).all() and min(spacing) > 0 and not np.any(first):
        return Placement(
            from_corner(size, spacing, origin)
            if on_cells
            else Geometry(size, list(map(float, origin)), spacing)
        )
    with np.errstate(all="ignore"):
        steps = directions * np.array(spacing)[:, None]
        return checked_placement(size, np.array(origin, float) + np.add(first, on_cells / 2) @ steps, steps)


def _arrays(stream: "_Stream") -> Iterator[tuple[str, str, int]]:
    """The name, type and components of each. The caller takes its values."""
    in_field = 0
    while words := stream.words():
        keyword = words[0].upper()
        if keyword == "METADATA":
            stream.skip_block()
        elif in_field:
            in_field -= 1
            yield words[0], words[3], int(words[1])
        elif keyword == "SCALARS":
            stream.skip_lookup_table()
            yield words[1], words[2], int(words[3]) if len(words) > 3 else 1
        elif keyword == "COLOR_SCALARS":  # VTK writes any array of bytes so.
            yield words[1], "colour", int(words[2])
        elif keyword == "LOOKUP_TABLE" and len(words) > 2:
            stream.values("colour", 4 * int(words[2]))
        elif keyword == "FIELD":
            in_field = int(words[2])
        elif keyword in ("VECTORS", "NORMALS"):
            yield words[1], words[2], 3
        else:
            warn(f"Passed over the rest of the VTK file, from {words[0][:40]!r}.")
            return
    if in_field:
        raise InputError("The file ends inside a FIELD. It looks truncated: export it again.")


class _Stream:
    def __init__(self, data: bytes) -> None:
        self._data, self._at = data, 0
        self._binary = [self._line() for _ in range(3)][-1].strip().upper() == "BINARY"

    def words(self) -> list[str]:
        """Those of the next line that has any."""
        while self._at < len(self._data):
            if words := self._line().split():
                return words
        return []

    def skip_block(self) -> None:
        while self._line().strip():
            pass

    def skip_lookup_table(self) -> None:
        start = self._at
        if not self._line().strip().upper().startswith("LOOKUP_TABLE"):
            self._at = start

    def values(self, kind: str, count: int) -> np.ndarray:
        if kind == "colour":  # Text has shares of 255.
            return (
                self.values("unsigned_char", count)
                if self._binary
                else np.round(255 * np.clip(self.values("float", count), 0, 1))
            )
        if kind.lower() not in TYPES:
            raise InputError(f"It holds values of type {kind[:40]!r}. Export them as float or int.")
        start, stored = self._at, np.dtype(f">{TYPES[kind.lower()]}")
        if self._binary:
            self._at += count * stored.itemsize
            values = np.frombuffer(
                self._data, stored, min(count, (len(self._data) - start) // stored.itemsize), start
            )
        else:
            following = _KEYWORD.search(self._data, start)
            self._at = following.start() if following else len(self._data)
            body = self._data[start : self._at].decode(errors="replace").replace("\r", "")
            values = parse_numbers(body, self._data.count(b"\n", 0, start) + 1)
        if values.size != count:
            cause = "It looks truncated" if values.size < count else "Check its DIMENSIONS"
            raise InputError(f"Its header needs {count:,} values, but it has {values.size:,}. {cause}.")
        return values

    def _line(self) -> str:
        end = self._data.find(b"\n", self._at)
        start, self._at = self._at, len(self._data) if end < 0 else end + 1
        return self._data[start : self._at].decode(errors="replace")
