"""Cells, coordinates and reference systems."""

from mpsengine.data.space.geometry import (
    check_geometry,
    in_own_frame,
    own_frame,
    place_text,
    restated_geometry,
    size_text,
)
from mpsengine.data.space.reference_systems import crs_name, is_geographic

__all__ = [
    "check_geometry",
    "crs_name",
    "in_own_frame",
    "is_geographic",
    "own_frame",
    "place_text",
    "restated_geometry",
    "size_text",
]
