"""Cells, coordinates and reference systems."""

from mpsengine.data.space.geometry import (
    check_geometry,
    in_own_frame,
    own_frame,
    place_text,
    restated_geometry,
    size_text,
    turn_vectors,
)
from mpsengine.data.space.reference_systems import crs_name, is_geographic, parsed_crs

__all__ = [
    "check_geometry",
    "crs_name",
    "in_own_frame",
    "is_geographic",
    "own_frame",
    "parsed_crs",
    "place_text",
    "restated_geometry",
    "size_text",
    "turn_vectors",
]
