"""Writes grids as one GRDECL file: corner points, the active cells, and a keyword for each grid."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from mpsengine.core.errors import warn
from mpsengine.data.ensembles.series import GridSeries
from mpsengine.data.space.geometry import coordinates_at
from mpsengine.data.tables.cells import number_text
from mpsengine.files.formats.grdecl import RESERVED
from mpsengine.files.grids.layers import marked_name
from mpsengine.files.grids.missing import UNMISTAKABLE

A_LINE = 4  # Eclipse reads only 132 characters of a line.


def lines_of(grids: GridSeries) -> Iterator[str]:
    """Names, labels and the reference system go in comments, which only we read."""
    geometry, names = grids.geometry, grids.distinct_names
    nx, ny, nz = geometry.size
    yield "-- mpsviz wrote this. Depth is minus z, and the first layer is the top one.\n"
    if geometry.crs:
        yield f"-- crs is {' '.join(geometry.crs.splitlines())}\n"
    yield f"SPECGRID\n{nx} {ny} {nz} 1 F /\n"
    j, i, k = np.meshgrid(np.arange(ny + 1), np.arange(nx + 1), [nz, 0], indexing="ij")
    yield from _keyword("COORD", coordinates_at(geometry, np.stack([i, j, k], axis=-1) - 0.5) * [1, 1, -1])
    depths = 0 - (geometry.origin[2] + geometry.spacing[2] * (np.arange(nz, -1, -1) - 0.5))
    yield from _keyword("ZCORN", np.repeat(depths, 2)[1:-1], 4 * nx * ny)
    active = np.zeros(geometry.shape, bool)
    for row in grids.rows:
        active |= ~np.isnan(row[::-1])
    yield from _keyword("ACTNUM", active)
    for row, heading, name, keyword in zip(grids.rows, grids.headings, names, _keywords(names), strict=True):
        values = np.where(active, row[::-1], 0)
        if np.isnan(values).any():
            warn(
                f"GRDECL has no blank, so {name[:60]!r} has {UNMISTAKABLE[0]} in active cells with no value."
            )
        yield f"-- {keyword} is {marked_name(' '.join(name.split()), heading)}\n"
        yield from _keyword(keyword, np.nan_to_num(values, nan=UNMISTAKABLE[0]))


def _keywords(names: Sequence[str]) -> list[str]:
    """Each has up to eight capitals and digits, and starts with a letter."""
    taken = dict.fromkeys([*RESERVED, "NAN", "ECHO", "NOECHO", "GRID", "END"])
    for number, name in enumerate(names, 1):
        keyword = stem = re.sub(r"^\d+", "", re.sub("[^A-Z0-9]", "", name.upper()))[:8] or "VALUE"
        while keyword in taken:
            keyword, number = f"{stem[: 8 - len(str(number))]}{number}", number + 1
        taken[keyword] = None
    return list(taken)[-len(names) :]


def _keyword(name: str, values: np.ndarray, repeats: int = 1) -> Iterator[str]:
    values = values.ravel().astype(float) + 0.0
    starts = np.flatnonzero(np.append(True, values[1:] != values[:-1]))
    counts = np.diff(starts, append=len(values)) * repeats
    yield f"{name}\n"
    for at in range(0, len(starts), 65536):
        runs = zip(counts[at : at + 65536].tolist(), values[starts[at : at + 65536]].tolist(), strict=True)
        words = [f"{count}*" * (count > 1) + number_text(value) for count, value in runs]
        yield "".join(f" {' '.join(words[each : each + A_LINE])}\n" for each in range(0, len(words), A_LINE))
    yield "/\n"
