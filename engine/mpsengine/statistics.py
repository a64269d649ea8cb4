"""Measures of spatial structure, for grids and, where they have meaning, for samples.

The names listed here are public. `indicator` picks out categories, by code or label, or the values of a
continuous variable that exceed a cutoff. Distances are in the coordinates' units.
"""

from mpsengine.measures.bodies import connectivity, geobodies, skeleton
from mpsengine.measures.copying import verbatim_copy
from mpsengine.measures.cumulant_maps import cumulant_error, cumulants
from mpsengine.measures.patterns import pattern_histogram, runs
from mpsengine.measures.shares import histogram, proportions, vertical_proportions
from mpsengine.measures.variograms import variogram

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
