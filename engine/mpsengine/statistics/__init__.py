"""Measures of spatial structure, for grids and, where they have meaning, for samples.

The names listed here are public. `indicator` picks out categories, by code or label, or the values of a
continuous variable that exceed a cutoff. Distances are in the coordinates' units.
"""

from mpsengine.statistics.bodies import connectivity, geobodies, skeleton
from mpsengine.statistics.copying import verbatim_copy
from mpsengine.statistics.cumulant_maps import cumulant_error, cumulants
from mpsengine.statistics.patterns import pattern_histogram, runs
from mpsengine.statistics.shares import histogram, proportions, vertical_proportions
from mpsengine.statistics.variograms import variogram

__all__ = [
    "connectivity",
    "cumulant_error",
    "cumulants",
    "geobodies",
    "histogram",
    "pattern_histogram",
    "proportions",
    "runs",
    "skeleton",
    "variogram",
    "verbatim_copy",
    "vertical_proportions",
]
