"""Grids, samples and ensembles, below their public methods."""

from mpsengine.core.arrays import float_array, frozen_copy
from mpsengine.core.labels import AssignedLabels
from mpsengine.data.editing.rock_names import in_codes_of
from mpsengine.data.ensembles.ensemble import ENTROPY_CLASSES, copied_share
from mpsengine.data.ensembles.rows import Rows, rows_of
from mpsengine.data.ensembles.series import source_maps
from mpsengine.data.grid import (
    codes_text,
    distinct_names,
)
from mpsengine.data.migration import (
    FACE_SLACK,
    Migration,
    grid_around,
    migrate,
    one_a_cell,
    position_in_cells,
)
from mpsengine.data.samples import with_values

__all__ = [
    "ENTROPY_CLASSES",
    "FACE_SLACK",
    "AssignedLabels",
    "Migration",
    "Rows",
    "codes_text",
    "copied_share",
    "distinct_names",
    "float_array",
    "frozen_copy",
    "grid_around",
    "in_codes_of",
    "migrate",
    "one_a_cell",
    "position_in_cells",
    "rows_of",
    "source_maps",
    "with_values",
]
