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
from mpsengine.data.tables.cells import number_text
from mpsengine.files.formats.gslib import first_corner, geometry_from_corner
from mpsengine.files.grids.affine import Placement, checked_placement
from mpsengine.files.grids.contents import FileContents, FileVariable, ReadOptions
from mpsengine.files.grids.marked_names import named_variable, with_kind, with_labels
from mpsengine.files.grids.window import flip_backward_axes
from mpsengine.files.limits import reporting_damage
from mpsengine.files.numbers import parse_numbers
from mpsengine.files.sources import Source

MAGIC = b"# vtk DataFile"
LONGEST_NAME = 250
LONGEST_ESCAPE = 12  # A character of four bytes is written as %XX%XX%XX%XX.
TYPES = {"char": "i1", "signed_char": "i1", "short": "i2", "int": "i4", "long": "i8", "vtktypeint64": "i8"}
TYPES |= {f"unsigned_{name}": dtype.replace("i", "u") for name, dtype in TYPES.items()}
TYPES |= {"float": "f4", "double": "f8"}
# What ends a run of values in text: a line that starts with a word, or the heading of an array in a FIELD.
NEXT_HEADING = re.compile(rb"(?im)^[ \t]*(?!nan\b|inf)[a-z_%][^\n]*|^\S+ \d+ \d+ [a-mo-z_]+\w*\s*$")


def is_vtk(source: Source) -> bool:
    """Whether it starts with `MAGIC` in any letter case, as a file that an editor has saved again may."""
    return source.text[: len(MAGIC)].lower().split() == MAGIC.decode().lower().split()


def read(source: Source, options: ReadOptions) -> FileContents:
    window = options.window
    is_binary = b"BINARY" in source.data[:400].upper().split()
    data = source.data if is_binary else source.text.encode()
    with reporting_damage("VTK file"):
        stream = _VtkStream(data)
        stated = {}
        while (words := stream.words()) and words[0].upper() not in ("POINT_DATA", "CELL_DATA"):
            keyword = words[0].upper().replace("ASPECT_RATIO", "SPACING")  # That is its older name.
            stated[keyword] = words[1:]
            if keyword == "DATASET" and words[1].upper() != "STRUCTURED_POINTS":
                raise InputError(
                    f"This is a VTK {words[1][:40]}. Resample it to an image, STRUCTURED_POINTS."
                )
        point_counts = [int(count) for count in stated["DIMENSIONS"]]
        placement = placement_of(stated, point_counts, on_cells=words[0].upper() == "CELL_DATA")
        geometry = placement.geometry
        window.check(geometry.size)
        variables: list[FileVariable] = []
        for name, type_name, components in _array_headings(stream):
            window.check(geometry.size, len(variables) + components)
            values = stream.values(type_name, geometry.nodes * components)
            variables += component_variables(unquote(name), values, components, placement)
        if not variables:
            raise InputError("The file holds no scalars. Export it again, with its values.")
        our_title = re.search(rb"(?m)^mpsviz(?: azimuth=(?P<azimuth>\S+))?$", data[:200])
        if our_title and our_title["azimuth"]:
            geometry = replace(geometry, azimuth=float(our_title["azimuth"]))
        return FileContents(variables, geometry)


def placement_of(
    stated: Mapping[str, Sequence[str]],
    point_counts: Sequence[int],
    on_cells: bool,
    first_point: ArrayLike = (0, 0, 0),
) -> Placement:
    """Place an image by the words that are `stated` for its ORIGIN, SPACING and DIRECTION.

    Its values lie on its points, or on the cells between them. `first_point` is the index of the first.
    """
    size = [max(count - 1 if on_cells else count, 1) for count in point_counts]
    is_between_points = [on_cells and count > 1 for count in point_counts]  # Flat cells lie on their plane.
    origin = stated.get("ORIGIN", ["0", "0", "0"])
    spacing = [float(step) for step in stated.get("SPACING", ["1", "1", "1"])]
    if any(step == 0 and count > 1 for step, count in zip(spacing, size, strict=True)):
        warn(
            "The file states a spacing of 0, which was taken as 1." + advice("Correct it with {}.", "spacing")
        )
    spacing = [step or 1 for step in spacing]
    directions = np.array(stated.get("DIRECTION", np.eye(3)), float).reshape(3, 3).T
    if (directions == np.eye(3)).all() and min(spacing) > 0 and not np.any(first_point):
        on_points = list(map(float, origin))
        in_cells = geometry_from_corner(size, spacing, origin).origin
        return Placement(Geometry(size, np.where(is_between_points, in_cells, on_points), spacing))
    with np.errstate(all="ignore"):
        steps = directions * np.array(spacing)[:, None]
        first_node = np.add(first_point, np.where(is_between_points, 0.5, 0))
        return checked_placement(size, np.array(origin, float) + first_node @ steps, steps)


def component_variables(
    name: str, values: np.ndarray, components: int, placement: Placement
) -> list[FileVariable]:
    """Make a variable of each component of an array. Those of one node are stored together."""
    variables = []
    for number, component in enumerate(values.reshape(-1, components).T, 1):
        rising = flip_backward_axes(component.reshape(placement.geometry.shape), placement.backward)
        variables.append(named_variable(f"{name} {number}" if components > 1 else name, rising))
    return variables


def grid_pieces(grids: GridSeries) -> Iterator[bytes]:
    """Give a file's bytes. Values lie on cells, so that ParaView draws blocks and blends no categories."""
    geometry = grids.geometry
    title = "mpsviz"
    if geometry.azimuth:
        warn("A .vtk file has its turn only in the title, so ParaView will show it unturned. Use .vti.")
        title += f" azimuth={number_text(geometry.azimuth)}"
    yield _header(
        title,
        "STRUCTURED_POINTS",
        f"DIMENSIONS {' '.join(str(count + 1) for count in geometry.size)}",
        f"ORIGIN {' '.join(map(str, first_corner(geometry)))}",
        f"SPACING {' '.join(map(number_text, geometry.spacing))}",
        f"CELL_DATA {geometry.nodes}",
    )
    for number, (heading, name) in enumerate(zip(grids.headings, grids.distinct_names, strict=True)):
        if number == 1:  # Not every reader takes a second SCALARS.
            yield f"FIELD FieldData {len(grids) - 1}\n".encode()
        yield from _array_pieces(
            with_kind(name, heading), heading.labels, grids.rows[number], in_field=number > 0
        )


def sample_pieces(samples: Samples) -> Iterator[bytes]:
    """Give the bytes of a file of points, each of which is a vertex."""
    count = len(samples)
    yield _header("mpsviz", "POLYDATA", f"POINTS {count} double")
    yield samples.coordinates.astype(">f8").tobytes()
    yield f"\nVERTICES {count} {2 * count}\n".encode()
    yield np.column_stack([np.ones(count), np.arange(count)]).astype(">i4").tobytes()
    yield f"\nPOINT_DATA {count}\n".encode()
    yield from _array_pieces(samples.name or "value", samples.labels, samples.values, in_field=False)


def _header(title: str, dataset: str, *lines: str) -> bytes:
    return "\n".join(
        ["# vtk DataFile Version 3.0", title, "BINARY", f"DATASET {dataset}", *lines, ""]
    ).encode()


def _array_pieces(
    name: str, labels: Mapping[float, str], values: np.ndarray, in_field: bool
) -> Iterator[bytes]:
    word = quote(with_labels(name, labels), safe="[]=;")
    if len(word) > LONGEST_NAME:
        warn(f"VTK has no room for all of the name and labels of {name[:40]!r}. NetCDF keeps them.")
        word = quote(name[: LONGEST_NAME // LONGEST_ESCAPE])
    values = single_if_exact(values)
    type_name = "float" if values.itemsize == 4 else "double"
    if in_field:
        yield f"{word} 1 {values.size} {type_name}\n".encode()
    else:
        yield f"SCALARS {word} {type_name} 1\nLOOKUP_TABLE default\n".encode()
    yield values.astype(f">{TYPES[type_name]}").tobytes() + b"\n"


class _VtkStream:
    """Takes one line or array after another from a file, whose arrays are either text or binary."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self._position = 0
        self._line()  # The version.
        self._line()  # The title.
        self._is_binary = self._line().strip().upper() == "BINARY"

    def words(self) -> list[str]:
        """Take the words of the next line that has any."""
        while self._position < len(self._data):
            if words := self._line().split():
                return words
        return []

    def skip_block(self) -> None:
        while self._line().strip():
            pass

    def skip_lookup_table(self) -> None:
        start = self._position
        if not self._line().strip().upper().startswith("LOOKUP_TABLE"):
            self._position = start

    def values(self, type_name: str, count: int) -> np.ndarray:
        """Take so many values of one of the `TYPES`, or of "colour"."""
        if type_name == "colour":
            if self._is_binary:
                return self.values("unsigned_char", count)
            return np.round(255 * np.clip(self.values("float", count), 0, 1))  # Text has shares of 255.
        if type_name.lower() not in TYPES:
            raise InputError(f"It holds values of type {type_name[:40]!r}. Export them as float or int.")
        if self._is_binary:
            values = self._binary_values(np.dtype(f">{TYPES[type_name.lower()]}"), count)
        else:
            values = self._text_values()
        if values.size != count:
            cause = "It looks truncated" if values.size < count else "Check its DIMENSIONS"
            raise InputError(f"Its header needs {count:,} values, but it has {values.size:,}. {cause}.")
        return values

    def _binary_values(self, dtype: np.dtype, count: int) -> np.ndarray:
        start = self._position
        self._position += count * dtype.itemsize
        available = (len(self._data) - start) // dtype.itemsize
        return np.frombuffer(self._data, dtype, min(count, available), start)

    def _text_values(self) -> np.ndarray:
        start = self._position
        heading = NEXT_HEADING.search(self._data, start)
        self._position = heading.start() if heading else len(self._data)
        body = self._data[start : self._position].decode(errors="replace").replace("\r", "")
        return parse_numbers(body, first_line=self._data.count(b"\n", 0, start) + 1)

    def _line(self) -> str:
        start = self._position
        end = self._data.find(b"\n", start)
        self._position = len(self._data) if end < 0 else end + 1
        return self._data[start : self._position].decode(errors="replace")


def _array_headings(stream: _VtkStream) -> Iterator[tuple[str, str, int]]:
    """Give each array's name, type and count of components. The caller takes its values before the next."""
    left_in_field = 0
    while words := stream.words():
        keyword = words[0].upper()
        if keyword == "METADATA":
            stream.skip_block()
        elif left_in_field:
            left_in_field -= 1
            yield words[0], words[3], int(words[1])
        elif keyword == "SCALARS":
            stream.skip_lookup_table()
            yield words[1], words[2], int(words[3]) if len(words) > 3 else 1
        elif keyword == "COLOR_SCALARS":  # VTK writes any array of bytes so.
            yield words[1], "colour", int(words[2])
        elif keyword == "LOOKUP_TABLE" and len(words) > 2:
            stream.values("colour", 4 * int(words[2]))
        elif keyword == "FIELD":
            left_in_field = int(words[2])
        elif keyword in ("VECTORS", "NORMALS"):
            yield words[1], words[2], 3
        else:
            warn(f"Passed over the rest of the VTK file, from {words[0][:40]!r}.")
            return
    if left_in_field:
        raise InputError("The file ends inside a FIELD. It looks truncated: export it again.")
