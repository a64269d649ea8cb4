"""Grids, samples and ensembles, below their public methods."""

from mpsengine.core.arrays import float_array, frozen_copy
from mpsengine.core.labels import AssignedLabels
from mpsengine.data.editing.grids import restated_grid
from mpsengine.data.editing.rock_names import in_codes_of, in_one_coding
from mpsengine.data.ensembles.ensemble import ENTROPY_CLASSES, copied_share
from mpsengine.data.ensembles.rows import Rows, rows_of
from mpsengine.data.ensembles.series import source_maps
from mpsengine.data.grid import (
    as_grid,
    codes_text,
    default_variable_grid,
    distinct_names,
    variable_name,
)
from mpsengine.data.migration import (
    FACE_SLACK,
    Migration,
    checked_migration,
    grid_around,
    migrate,
    off_grid_text,
    one_a_cell,
    position_in_cells,
)
from mpsengine.data.placement import has_place
from mpsengine.data.samples import with_values

__all__ = [
    "ENTROPY_CLASSES",
    "FACE_SLACK",
    "AssignedLabels",
    "Migration",
    "Rows",
    "as_grid",
    "checked_migration",
    "codes_text",
    "copied_share",
    "default_variable_grid",
    "distinct_names",
    "float_array",
    "frozen_copy",
    "grid_around",
    "has_place",
    "in_codes_of",
    "in_one_coding",
    "migrate",
    "off_grid_text",
    "one_a_cell",
    "position_in_cells",
    "restated_grid",
    "rows_of",
    "source_maps",
    "variable_name",
    "with_values",
]
