"""Cells, sections and reference systems."""

from mpsengine.data.section import Section
from mpsengine.data.space.geometry import (
    check_geometry,
    place_text,
    restated_geometry,
    size_text,
)
from mpsengine.data.space.reference_systems import crs_name, is_geographic

__all__ = [
    "Section",
    "check_geometry",
    "crs_name",
    "is_geographic",
    "place_text",
    "restated_geometry",
    "size_text",
]
