"""Measures of spatial structure."""
