"""Grids, samples and ensembles, below their public methods."""

from mpsengine.core.arrays import frozen_copy
from mpsengine.core.labels import AssignedLabels
from mpsengine.data.ensembles.ensemble import ENTROPY_CLASSES, copied_share
from mpsengine.data.ensembles.rows import rows_of
from mpsengine.data.ensembles.series import source_maps
from mpsengine.data.grid import (
    distinct_names,
)
from mpsengine.data.migration import (
    Migration,
)
from mpsengine.data.samples import with_values

__all__ = [
    "ENTROPY_CLASSES",
    "AssignedLabels",
    "Migration",
    "copied_share",
    "distinct_names",
    "frozen_copy",
    "rows_of",
    "source_maps",
    "with_values",
]
