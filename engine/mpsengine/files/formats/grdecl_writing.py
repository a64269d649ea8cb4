"""Writes grids as one GRDECL file: corner points, the active cells, and a keyword for each grid."""

import itertools
import re
from collections.abc import Iterator

import numpy as np

from mpsengine.core.errors import warn
from mpsengine.data.ensembles.series import GridSeries, Heading
from mpsengine.data.space.geometry import Geometry, turn_vectors
from mpsengine.data.space.reference_systems import unit_factor, unit_of
from mpsengine.data.tables.cells import number_text
from mpsengine.files.grids.marked_names import marked_name
from mpsengine.files.grids.missing import UNMISTAKABLE

WORDS_A_LINE = 4  # Eclipse reads only 132 characters of a line.
RUNS_A_BATCH = 65536
NO_VALUE = UNMISTAKABLE[0]


# A simulator refuses any keyword that it does not know.
PROPERTY_KEYWORDS = (
    "PORO", "PERMX", "PERMY", "PERMZ", "NTG", "SWAT", "SGAS", "SWATINIT", "PRESSURE", "MULTX", "MULTY",
    "MULTZ", "MULTPV", "SATNUM", "PVTNUM", "EQLNUM", "FIPNUM", "ROCKNUM", "FLUXNUM", "MULTNUM", "IMBNUM",
)  # fmt: skip
KEYWORD_OF_NAME = {
    **{keyword.lower(): keyword for keyword in PROPERTY_KEYWORDS},
    **dict.fromkeys(["porosity", "por", "phi", "phie", "phit"], "PORO"),
    **dict.fromkeys(["permeability", "perm", "kx", "kh"], "PERMX"),
    **dict.fromkeys(["kz", "kv"], "PERMZ"),
    **dict.fromkeys(["sw", "watersaturation"], "SWAT"),
    "ky": "PERMY",
    "nettogross": "NTG",
}
# Users may name their own regions and tracers after these.
REGION_PREFIX = "FIP"
TRACER_PREFIX = "TBLKF"
UNIT_NAMES = {"METRES": 1.0, "FEET": 0.3048}
AXIS_LENGTH = 100_000  # MAPAXES is read in single precision, so near points would give a rough direction.


def lines_of(grids: GridSeries, first_row: str | None, heights: np.ndarray | None = None) -> Iterator[str]:
    """Give the file's text. Names, labels and the reference system go in comments, which only we read.

    `heights` are those of the [z, y, x] corners, if the layers are not level.
    """
    geometry = grids.geometry
    row_step = -1 if first_row == "north" else 1
    in_file_order = np.s_[::-1, ::row_step]
    yield "-- mpsviz wrote this. Depth is minus z, and the first layer is the top one.\n"
    if geometry.crs:
        yield f"-- crs is {' '.join(geometry.crs.splitlines())}\n"
    yield from _geometry_lines(geometry, row_step, heights)
    active = np.zeros(geometry.shape, bool)
    for values in grids.rows:
        active |= ~np.isnan(values[in_file_order])
    yield from _keyword_lines("ACTNUM", active)
    taken: set[str] = set()
    for values, heading, name in zip(grids.rows, grids.headings, grids.distinct_names, strict=True):
        top_first = np.where(active, values[in_file_order], 0)
        keyword = next(
            word for word in _keywords_for(heading, top_first, len(taken) + 1) if word not in taken
        )
        taken.add(keyword)
        if np.isnan(top_first).any():
            warn(f"GRDECL has no blank, so {name[:60]!r} has {NO_VALUE} in active cells with no value.")
        yield f"-- {keyword} is {marked_name(' '.join(name.split()), heading)}\n"
        yield from _keyword_lines(keyword, np.nan_to_num(top_first, nan=NO_VALUE))


def _geometry_lines(geometry: Geometry, row_step: int, heights: np.ndarray | None) -> Iterator[str]:
    """Write corners in the grid's own frame. In single precision, a map's would distort the cells."""
    nx, ny, nz = geometry.size
    metres = unit_of(geometry.crs)
    for unit, length in UNIT_NAMES.items():
        if metres and unit_factor(metres, length) == 1:
            yield f"MAPUNITS\n'{unit}' /\nGRIDUNIT\n'{unit}' /\n"
    on_axes = turn_vectors(np.array([[0, AXIS_LENGTH, 0], [0, 0, 0], [AXIS_LENGTH, 0, 0]]), geometry.azimuth)
    map_axes = (geometry.corners[0] + on_axes)[:, :2]
    yield "MAPAXES\n" + "".join(f" {number_text(x)} {number_text(y)}\n" for x, y in map_axes) + "/\n"
    yield f"SPECGRID\n{nx} {ny} {nz} 1 F /\n"
    depths = -(geometry.origin[2] + geometry.spacing[2] * (np.arange(nz, -1, -1) - 0.5))
    if heights is not None:
        depths = -heights[::-1, ::row_step]
    along_i = np.arange(nx + 1) * geometry.spacing[0]
    along_j = np.arange(ny + 1)[::row_step] * geometry.spacing[1]
    y, x, depth = np.meshgrid(along_j, along_i, [depths.min(), depths.max()], indexing="ij")
    yield from _keyword_lines("COORD", np.stack([x, y, depth], axis=-1))
    # Each depth but the first and the last is both a layer's bottom and the next one's top.
    # So it is along the other axes too, unless the layers are level.
    for axis in range(depths.ndim):
        depths = np.delete(depths.repeat(2, axis), [0, -1], axis)
    yield from _keyword_lines("ZCORN", depths, repeats=4 * nx * ny if heights is None else 1)


def _keywords_for(heading: Heading, values: np.ndarray, first_number: int) -> Iterator[str]:
    """Yield the keywords that a simulator would accept for a grid, the most telling first."""
    last_name = (heading.variable or heading.name).rpartition(": ")[2]  # "model: PORO #2" gives "poro".
    letters = re.sub(r" #\d+$|[^a-z0-9]", "", last_name.lower())
    are_whole = not (np.nan_to_num(values) % 1).any()
    if letters in KEYWORD_OF_NAME and (are_whole or not KEYWORD_OF_NAME[letters].endswith("NUM")):
        yield KEYWORD_OF_NAME[letters]
    prefix = REGION_PREFIX if heading.categorical and are_whole else TRACER_PREFIX
    if letters:
        yield (prefix + letters.upper())[:8]
    for number in itertools.count(first_number):
        yield prefix + np.base_repr(number, 10 if prefix == REGION_PREFIX else 36)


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
