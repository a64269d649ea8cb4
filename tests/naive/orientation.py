"""The direction of stripes, from their gradients."""

import numpy as np
from scipy.ndimage import gaussian_filter


def azimuth(values, spacing=(1, 1)):
    """Degrees clockwise from up, from 0 to 180, for a [vertical, horizontal] picture."""
    north, east = np.gradient(gaussian_filter(np.squeeze(values), 1.5), *spacing[::-1])
    return np.degrees(np.arctan2(-2 * np.sum(east * north), np.sum(east**2 - north**2))) / 2 % 180
