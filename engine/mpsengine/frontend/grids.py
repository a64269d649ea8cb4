"""Grids, samples and ensembles, below their public methods."""

from mpsengine.core.arrays import float_array, frozen_copy
from mpsengine.core.labels import AssignedLabels, StatedLabels
from mpsengine.data.editing.grids import restated_grid
from mpsengine.data.editing.rock_names import in_codes_of, in_one_coding
from mpsengine.data.ensembles.ensemble import ENTROPY_CLASSES, copied_share, report_lines, summary_maps
from mpsengine.data.ensembles.rows import Rows, rows_of
from mpsengine.data.ensembles.series import source_maps
from mpsengine.data.grid import (
    Categories,
    GridLike,
    as_grid,
    codes_text,
    default_variable_grid,
    distinct_names,
    informed_nodes,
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
from mpsengine.data.placement import PlacedArray, as_grid_or_array, has_place
from mpsengine.data.samples import in_system, take, with_values

__all__ = [
    "ENTROPY_CLASSES",
    "FACE_SLACK",
    "AssignedLabels",
    "Categories",
    "GridLike",
    "Migration",
    "PlacedArray",
    "Rows",
    "StatedLabels",
    "as_grid",
    "as_grid_or_array",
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
    "in_system",
    "informed_nodes",
    "migrate",
    "off_grid_text",
    "one_a_cell",
    "position_in_cells",
    "report_lines",
    "restated_grid",
    "rows_of",
    "source_maps",
    "summary_maps",
    "take",
    "variable_name",
    "with_values",
]
