"""The direction of stripes, from their gradients."""

import numpy as np
from scipy.ndimage import gaussian_filter


def azimuth(values, spacing=(1, 1)):
    """Give the direction of a [vertical, horizontal] picture's stripes: 0° to 180°, clockwise from up."""
    north, east = np.gradient(gaussian_filter(np.squeeze(values), 1.5), *spacing[::-1])
    # Doubled, the angles of opposite gradients agree, so they can be summed.
    doubled_angle = np.arctan2(-2 * np.sum(east * north), np.sum(east**2 - north**2))
    return np.degrees(doubled_angle) / 2 % 180
