"""Measures of spatial structure. `mpsengine.statistics` has the public ones."""
