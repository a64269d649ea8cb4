"""Changing grids and samples: cropping, turning, merging categories and matching rock names."""
