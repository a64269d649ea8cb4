"""SNESIM's search template: the nodes around a centre that a data event may hold."""

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.data.space.geometry import size_text
from mpsengine.search.events import Triple
from mpsengine.search.spirals import spiral

LONG_AXIS = 8  # In nodes. A template is taken to spread along the axes that are longer than this.


def template_lags(count: int, radii: Triple | None, window: str, room: np.ndarray) -> np.ndarray:
    """List the `count` lags nearest to the centre, in units of the radii, for an image of size `room`."""
    if radii is None:
        dimensions = max(int(np.count_nonzero(room > LONG_AXIS)), 1)
        reach = np.minimum(room // 2, int(count ** (1 / dimensions)) + 1)
        lags = spiral(tuple(reach.tolist()), "square")[1:]
        units = np.ones(3)
    else:
        reach = np.where(room > 1, radii, 0)
        if (2 * reach > room).any():
            raise InputError(
                f"A template with radii {size_text(reach)} is larger than {_room_text(room)}. "
                "Reduce the radii."
            )
        lags = spiral(tuple(reach.tolist()), window)[1:]
        if len(lags) < count:
            raise InputError(
                f"Radii of {size_text(reach)} hold {len(lags)} nodes, not the template's {count}. "
                "Widen them, or lower template."
            )
        units = np.maximum(reach, 1)
    if count >= room.prod():
        raise InputError(
            f"A template of {count} nodes is larger than {_room_text(room)}. "
            "Lower template, or use a larger image."
        )
    return lags[_nearest_first(np.abs(lags / units), window)[:count]]


def _nearest_first(scaled_lags: np.ndarray, window: str) -> np.ndarray:
    """Give the order in which a template takes lags: by length, or for a square first by its rings."""
    # They are rounded, so that lags of one length tie, and stay in the spiral's order.
    lengths = (scaled_lags**2).sum(axis=1).round(9)
    if window == "square":
        rings = scaled_lags.max(axis=1).round(9)
        return np.lexsort((lengths, rings))
    return np.argsort(lengths, kind="stable")


def _room_text(room: np.ndarray) -> str:
    if room.max() > 1:
        return f"the image's {size_text(room[room > 1])} nodes"
    return "what the image and the grid share"
