"""Irap's classic surfaces, as text or binary, through surfio. Their values lie on the nodes."""

import re
import struct
from dataclasses import replace

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.core.extras import import_extra
from mpsengine.data.space.geometry import turn_vectors
from mpsengine.files.grids.affine import checked_placement
from mpsengine.files.grids.contents import FileContents, FileVariable, ReadOptions
from mpsengine.files.grids.placing_files import stated_crs
from mpsengine.files.grids.window import flip_backward_axes
from mpsengine.files.limits import reporting_damage
from mpsengine.files.numbers import with_spaces
from mpsengine.files.sources import Source

TEXT_START = re.compile(r"\s*-996\s+(?P<rows>\d{1,10})(\s+\S+){6}\s+(?P<columns>\d{1,10})\s")
BINARY_MAGIC = b"\0\0\0\x20\xff\xff\xfc\x1c"  # A record of 32 bytes, which starts with -996.
BINARY_SIZE = struct.Struct(">8xi32xi")  # The rows, and the columns.


def is_irap_text(source: Source) -> bool:
    return TEXT_START.match(with_spaces(source.text[:2000])) is not None


def read(source: Source, options: ReadOptions) -> FileContents:
    surfio = import_extra("surfio", "formats", "An Irap surface")
    with reporting_damage("Irap surface"):
        if source.data.startswith(BINARY_MAGIC):
            rows, columns = BINARY_SIZE.unpack_from(source.data)
            _check_size(columns, rows, room=len(source.data) // 4, options=options)
            surface = surfio.IrapSurface.from_binary_buffer(source.data)
        else:
            text = with_spaces(source.text)
            start = TEXT_START.match(text)
            assert start is not None  # It was recognised by this.
            _check_size(int(start["columns"]), int(start["rows"]), room=len(text) // 2, options=options)
            # surfio takes a file of very short numbers for a truncated one.
            surface = surfio.IrapSurface.from_ascii_string(
                text + " " * (4 * int(start["columns"]) * int(start["rows"]))
            )
    header = surface.header
    # Its turn is anticlockwise, about the first node.
    steps = turn_vectors(np.diag([header.xinc, header.yinc, 1]), -header.rot)
    geometry, backward = checked_placement(
        (header.ncol, header.nrow, 1), (header.xori, header.yori, 0.5), steps
    )
    heights = FileVariable("value", flip_backward_axes(surface.values.T[None], backward), categorical=False)
    return FileContents([heights], replace(geometry, crs=stated_crs(source.beside)))


def _check_size(columns: int, rows: int, room: int, options: ReadOptions) -> None:
    """Refuse a header that claims more values than there is `room` for, since surfio would allocate them."""
    if min(columns, rows) < 1:
        raise InputError(f"Its header gives {columns} columns and {rows} rows. Mend it.")
    options.window.check((columns, rows, 1))
    if columns * rows > room:
        raise InputError("The file is shorter than its header claims. It looks truncated: export it again.")
