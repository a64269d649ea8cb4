"""Which cuts through a grid are drawn, and with what axes."""

import holoviews as hv
import numpy as np

from mpsengine import Geometry
from mpsengine.frontend.geometries import Section, is_geographic

AXIS_LABELS = ("x (east)", "y (north)", "z (up)")
ROUND_NUMBERS = (1, 2, 3, 5, 10, 20, 30, 50, 100, 200, 500, 1000)


def plane_of(section: Section, geometry: Geometry | None = None) -> list[hv.Dimension]:
    """Give the axes of a section's picture. Those of a turned grid say which way they point."""
    labels = list(AXIS_LABELS)
    if geometry is not None and geometry.azimuth:
        labels[0] = f"grid x (toward {(geometry.azimuth + 90) % 360:.4g}°)"
        labels[1] = f"grid y (toward {geometry.azimuth:.4g}°)"
    elif geometry is not None and is_geographic(geometry.crs):
        labels[:2] = "longitude (°)", "latitude (°)"
    return [hv.Dimension("xyz"[axis], label=labels[axis]) for axis in section.axes]


MAP = Section(2, 0)  # Of a grid with one layer.
MAP_PLANE = plane_of(MAP)


def middle_section(geometry: Geometry) -> Section:
    """Give the map at mid-height, unless the grid is a vertical section."""
    normal = next((axis for axis in (2, 1, 0) if geometry.size[axis] == 1), 2)
    return Section(normal, geometry.size[normal] // 2)


def usual_exaggeration(geometry: Geometry) -> int:
    """Give the least round number that makes the longest section a sixth as tall as it is wide."""
    *lengths, height = np.multiply(geometry.size, geometry.spacing)
    needed = max(lengths) / 6 / height if geometry.size[2] > 1 else 1
    return next((times for times in ROUND_NUMBERS if times >= needed), ROUND_NUMBERS[-1])
