"""Which of a model's nodes lie too far from every sample for those to say anything of them."""

import threading
from collections.abc import Hashable
from numbers import Real
from typing import NamedTuple

import numpy as np
from cachetools import LRUCache, cached
from scipy.ndimage import distance_transform_edt
from scipy.spatial import KDTree

from mpsengine.answers.models import Model
from mpsengine.core.arrays import frozen
from mpsengine.core.errors import InputError
from mpsengine.core.messages import named
from mpsengine.core.wording import amount
from mpsengine.data.content import content_key

SPACINGS_A_REACH = 2.0
LONE_SHARE = 0.25  # Of the grid's width: the reach of samples that have no spacing, as one hole's.


class Reach(NamedTuple):
    distance: float
    is_beyond: np.ndarray  # [z, y, x]


def _key_of(model: Model, distance: float | None) -> Hashable:
    return model.geometry, content_key(model.sampled), content_key(distance)


@cached(LRUCache(maxsize=2), _key_of, threading.Lock())
def reach_of(model: Model, distance: float | None) -> Reach | None:
    """Give None if the model's samples are not known. By default the distance is twice their spacing."""
    if distance is not None and not (isinstance(distance, Real) and 0 < distance < np.inf):
        raise InputError(named("reach") + f" is {distance!r}. Give a distance above 0.")
    if not len(model.sampled):
        return None
    distance = distance or float(f"{_usual_reach(model):.2g}")
    has_none = np.ones(model.geometry.shape, bool)
    has_none.flat[model.sampled] = False
    distances = distance_transform_edt(has_none, model.geometry.spacing[::-1])
    return Reach(distance, frozen(distances > distance * (1 + 1e-9)))


def _usual_reach(model: Model) -> float:
    """The spacing is that within layers, since the samples of one hole lie close together."""
    geometry = model.geometry
    width = float(np.multiply(geometry.size, geometry.spacing)[:2].max())
    points = geometry.cells_of(model.sampled) * [*geometry.spacing[:2], 4 * width]
    gaps = KDTree(points).query(points, [2], distance_upper_bound=2 * width)[0]
    gaps = gaps[np.isfinite(gaps)]
    return SPACINGS_A_REACH * float(np.median(gaps)) if gaps.size else LONE_SHARE * width


def reach_text(share: float, distance: float, subject: str = "it") -> str:
    if not share:
        return f"All of {subject} lies within {amount(distance)} of a sample."
    percent = "Under 1%" if share < 0.005 else f"{share:.0%}"
    return f"{percent} of {subject} lies over {amount(distance)} from any sample."
