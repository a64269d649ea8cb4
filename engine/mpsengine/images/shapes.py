"""Which points lie inside one geological object."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from mpsengine.data.space.geometry import turned_axes

ENDLESS = 1e9  # The length of a body that runs right across any grid.


@dataclass(frozen=True)
class Body:
    """One object, centred on the origin. Sizes are in nodes and angles in degrees."""

    shape: str
    length: float
    width: float
    thickness: float
    azimuth: float
    dip: float = 0
    amplitude: float = 0  # This and the rest are of a sinusoid.
    wavelength: float = 1
    phase: float = 0  # as a share of the wavelength

    def axes(self) -> np.ndarray:
        """Give the unit vectors along, across and up through the body, as rows of (x, y, z)."""
        return turned_axes(self.azimuth, self.dip)

    def half_sizes(self) -> np.ndarray:
        """Half the sides of the box around the body, along its own axes."""
        swing = self.amplitude if self.shape == "sinusoid" else 0
        return np.array([self.length / 2, self.width / 2 + swing, self.thickness / 2])

    def holds(self, x: np.ndarray, y: np.ndarray, z: np.ndarray, flat: bool) -> np.ndarray:
        """Whether each point is inside. On a `flat` map a channel shows its full width."""
        along, across, up = (axis[0] * x + axis[1] * y + axis[2] * z for axis in self.axes())
        half = self.half_sizes()
        if self.shape == "ellipsoid":
            return (along / half[0]) ** 2 + (across / half[1]) ** 2 + (up / half[2]) ** 2 <= 1
        inside = (np.abs(along) <= half[0]) & (np.abs(across) <= half[1]) & (np.abs(up) <= half[2])
        if self.shape == "sinusoid":
            # A channel's section is half an ellipse: full width at the top, none at the base.
            depth = 0 if flat else (half[2] - up[inside]) / self.thickness
            aside = self._distance_to_centreline(along[inside], across[inside]) / (self.width / 2)
            inside[inside] = aside**2 + depth**2 <= 1
        return inside

    def _distance_to_centreline(self, along: np.ndarray, across: np.ndarray) -> np.ndarray:
        """Give each point's shortest distance to a sinusoid's centreline.

        Measured so, and not just across, a channel keeps its width and stays connected through steep bends.
        """
        longest_arc = self.wavelength + 4 * self.amplitude
        # The line is marked by points over two waves, and every point is folded onto the middle one.
        point_count = int(np.clip(16 * longest_arc / self.width, 64, 20_000))
        waves = np.linspace(-0.5, 1.5, point_count)
        line = np.stack([waves * self.wavelength, self.amplitude * np.sin(2 * np.pi * waves)], axis=1)
        folded = (along + self.phase * self.wavelength) % self.wavelength
        distances, _ = KDTree(line).query(np.stack([folded, across], axis=1), distance_upper_bound=self.width)
        return distances
