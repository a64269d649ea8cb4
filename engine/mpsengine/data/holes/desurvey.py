"""Where a drill hole runs, by minimum curvature: a circular arc joins each two survey stations."""

import numpy as np

from mpsengine.core.errors import InputError


def directions(azimuth: np.ndarray, dip: np.ndarray) -> np.ndarray:
    """Unit (east, north, up) vectors, from degrees. Here a positive dip is downward."""
    azimuth, dip = np.radians(azimuth), np.radians(dip)
    return np.column_stack(
        [np.cos(dip) * np.sin(azimuth), np.cos(dip) * np.cos(azimuth), -np.sin(dip)]
    ).round(15)


def offsets_at(stations: np.ndarray, headings: np.ndarray, depths: np.ndarray) -> np.ndarray:
    """From the collar, for rising `stations`. The hole is straight above the first and below the last."""
    lengths = np.append(np.diff(stations), 1)
    following = np.vstack([headings[1:], headings[-1:]])
    if (np.linalg.norm(headings + following, axis=1) < 1e-6).any():
        raise InputError("It turns right round between two surveys. Check their dips and azimuths.")
    legs = _along_arcs(headings, following, lengths, lengths)
    starts = stations[0] * headings[0] + np.cumsum(legs, axis=0) - legs
    leg = np.maximum(stations.searchsorted(depths, "right") - 1, 0)
    ends = np.where((depths < stations[0])[:, None], headings[leg], following[leg])
    return starts[leg] + _along_arcs(headings[leg], ends, lengths[leg], depths - stations[leg])


def _along_arcs(first: np.ndarray, last: np.ndarray, length: np.ndarray, gone: np.ndarray) -> np.ndarray:
    across = last - first * (first * last).sum(axis=1, keepdims=True)
    sine = np.linalg.norm(across, axis=1, keepdims=True)
    dogleg = np.arctan2(sine, (first * last).sum(axis=1, keepdims=True))
    turned = dogleg * (gone / length)[:, None]
    # Written with sinc, so that a straight leg needs no case of its own.
    ahead, aside = np.sinc(turned / np.pi), turned / 2 * np.sinc(turned / (2 * np.pi)) ** 2
    return gone[:, None] * (first * ahead + across / np.maximum(sine, 1e-300) * aside)
