"""Writes grids as one GRDECL file: corner points, the active cells, and a keyword for each grid."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from mpsengine.core.errors import warn
from mpsengine.data.ensembles.series import GridSeries
from mpsengine.data.space.geometry import Geometry, coordinates_at
from mpsengine.data.tables.cells import number_text
from mpsengine.files.formats.grdecl_keywords import RESERVED
from mpsengine.files.grids.marked_names import marked_name
from mpsengine.files.grids.missing import UNMISTAKABLE

WORDS_A_LINE = 4  # Eclipse reads only 132 characters of a line.
RUNS_A_BATCH = 65536
NO_VALUE = UNMISTAKABLE[0]


def lines_of(grids: GridSeries) -> Iterator[str]:
    """Give the file's text. Names, labels and the reference system go in comments, which only we read."""
    geometry = grids.geometry
    yield "-- mpsviz wrote this. Depth is minus z, and the first layer is the top one.\n"
    if geometry.crs:
        yield f"-- crs is {' '.join(geometry.crs.splitlines())}\n"
    yield from _geometry_lines(geometry)
    active = np.zeros(geometry.shape, bool)
    for values in grids.rows:
        active |= ~np.isnan(values[::-1])
    yield from _keyword_lines("ACTNUM", active)
    names = grids.distinct_names
    keywords = _keywords_for(names)
    for values, heading, name, keyword in zip(grids.rows, grids.headings, names, keywords, strict=True):
        top_first = np.where(active, values[::-1], 0)
        if np.isnan(top_first).any():
            warn(f"GRDECL has no blank, so {name[:60]!r} has {NO_VALUE} in active cells with no value.")
        yield f"-- {keyword} is {marked_name(' '.join(name.split()), heading)}\n"
        yield from _keyword_lines(keyword, np.nan_to_num(top_first, nan=NO_VALUE))


def _geometry_lines(geometry: Geometry) -> Iterator[str]:
    nx, ny, nz = geometry.size
    yield f"SPECGRID\n{nx} {ny} {nz} 1 F /\n"
    j, i, k = np.meshgrid(np.arange(ny + 1), np.arange(nx + 1), [nz, 0], indexing="ij")
    pillar_ends = coordinates_at(geometry, np.stack([i, j, k], axis=-1) - 0.5)
    yield from _keyword_lines("COORD", pillar_ends * [1, 1, -1])
    depths = -(geometry.origin[2] + geometry.spacing[2] * (np.arange(nz, -1, -1) - 0.5))
    # Each depth but the first and the last is both a layer's bottom and the next one's top.
    yield from _keyword_lines("ZCORN", np.repeat(depths, 2)[1:-1], repeats=4 * nx * ny)


def _keywords_for(names: Sequence[str]) -> list[str]:
    """Give each name a keyword of its own: up to eight capitals and digits, starting with a letter."""
    taken = {*RESERVED, "NAN", "ECHO", "NOECHO", "GRID", "END"}
    keywords = []
    for number, name in enumerate(names, 1):
        stem = re.sub("[^A-Z0-9]", "", name.upper()).lstrip("0123456789")[:8] or "VALUE"
        keyword = stem
        while keyword in taken:
            keyword = f"{stem[: 8 - len(str(number))]}{number}"
            number += 1
        taken.add(keyword)
        keywords.append(keyword)
    return keywords


def _keyword_lines(name: str, values: np.ndarray, repeats: int = 1) -> Iterator[str]:
    """Write a keyword with each value so many times. A run of equal values is written as 3*0.2."""
    values = values.ravel().astype(float) + 0.0  # This takes the minus off a zero.
    run_starts = np.flatnonzero(np.append(True, values[1:] != values[:-1]))
    run_lengths = np.diff(run_starts, append=len(values)) * repeats
    yield f"{name}\n"
    for first_run in range(0, len(run_starts), RUNS_A_BATCH):
        batch = slice(first_run, first_run + RUNS_A_BATCH)
        runs = zip(run_lengths[batch].tolist(), values[run_starts[batch]].tolist(), strict=True)
        words = [
            f"{length}*{number_text(value)}" if length > 1 else number_text(value) for length, value in runs
        ]
        line_starts = range(0, len(words), WORDS_A_LINE)
        yield "".join(f" {' '.join(words[start : start + WORDS_A_LINE])}\n" for start in line_starts)
    yield "/\n"
