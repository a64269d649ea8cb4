"""Where a drill hole runs, by minimum curvature: a circular arc joins each two survey stations."""

import numpy as np

from mpsengine.core.errors import InputError


def directions(azimuth: np.ndarray, dip: np.ndarray) -> np.ndarray:
    """Give unit (east, north, up) vectors for angles in degrees. Here a positive dip is downward."""
    azimuth = np.radians(azimuth)
    dip = np.radians(dip)
    east = np.cos(dip) * np.sin(azimuth)
    north = np.cos(dip) * np.cos(azimuth)
    return np.column_stack([east, north, -np.sin(dip)]).round(15)  # A vertical hole is then exactly so.


def offsets_at(stations: np.ndarray, headings: np.ndarray, depths: np.ndarray) -> np.ndarray:
    """Give the (x, y, z) offset from the collar of each depth along a hole.

    `stations` are the surveys' depths, ascending, and `headings` the hole's `directions` there. The hole is
    straight above the first and below the last. A *leg* runs from one station to the next.
    """
    lengths = np.append(np.diff(stations), 1)  # The last leg is straight, so any length serves.
    next_headings = np.vstack([headings[1:], headings[-1:]])
    if (np.linalg.norm(headings + next_headings, axis=1) < 1e-6).any():
        raise InputError("It turns right round between two surveys. Check their dips and azimuths.")
    chords = _along_arcs(headings, next_headings, lengths, distances=lengths)
    leg_starts = stations[0] * headings[0] + np.cumsum(chords, axis=0) - chords
    legs = np.maximum(stations.searchsorted(depths, "right") - 1, 0)
    is_above_surveys = depths < stations[0]
    end_headings = np.where(is_above_surveys[:, None], headings[legs], next_headings[legs])
    within_legs = _along_arcs(headings[legs], end_headings, lengths[legs], distances=depths - stations[legs])
    return leg_starts[legs] + within_legs


def depths_at(stations: np.ndarray, headings: np.ndarray, drops: np.ndarray) -> np.ndarray:
    """Give the depths along a hole at which it lies so far below its collar."""
    steepness = -headings[:, 2]
    if steepness.min() <= 0:
        raise InputError("It does not go down all the way, so elevations cannot place its log. Give depths.")
    reach = np.nanmax(np.abs(drops), initial=1) / steepness.min()
    depths = np.union1d(np.linspace(-reach, reach, 20_001), stations)
    return np.asarray(np.interp(drops, -offsets_at(stations, headings, depths)[:, 2], depths).round(9))


def _along_arcs(
    start_headings: np.ndarray, end_headings: np.ndarray, lengths: np.ndarray, distances: np.ndarray
) -> np.ndarray:
    """Give the offset from the start of each circular arc, after a distance along it."""
    cosine = (start_headings * end_headings).sum(axis=1, keepdims=True)
    across = end_headings - start_headings * cosine
    sine = np.linalg.norm(across, axis=1, keepdims=True)
    dogleg = np.arctan2(sine, cosine)
    angle = dogleg * (distances / lengths)[:, None]
    # Written with sinc, so that a straight leg needs no case of its own.
    ahead = np.sinc(angle / np.pi)
    aside = angle / 2 * np.sinc(angle / (2 * np.pi)) ** 2
    return distances[:, None] * (start_headings * ahead + across / np.maximum(sine, 1e-300) * aside)
