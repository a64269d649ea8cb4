"""A first realization as far as it has grown, and a forecast of the time to come."""

import time
from typing import NamedTuple

import numpy as np
from scipy.ndimage import distance_transform_edt

from mpsengine.conditioning.domain import Domain
from mpsengine.runtime.compilations import compilations
from mpsviz.plots.sections import Section

REACH = 3  # How many nodes a known one colours, to each side, so that a coarse grid reads as a picture.


class Sketch(NamedTuple):
    domain: Domain
    values: np.ndarray | None = None  # (nodes,), with NaN where there is none yet

    def cut(self, section: Section) -> np.ndarray:
        shape, axis = self.domain.geometry.shape, 2 - section.normal
        wanted = section.cut(self.domain.wanted.reshape(shape))
        if self.values is None:
            return np.full(wanted.shape, np.nan)
        first = max(section.position - REACH, 0)
        slab = np.moveaxis(self.values.reshape(shape), axis, 0)[first : section.position + REACH + 1]
        if np.isnan(slab).all():
            return np.full(wanted.shape, np.nan)
        distances, nearest = distance_transform_edt(np.isnan(slab), return_indices=True)
        own = section.position - first
        return np.where(wanted & (distances[own] <= REACH + 0.5), slab[tuple(nearest[:, own])], np.nan)


class Forecast:
    """The time of the whole, from the pace of the last half of the time so far.

    A path's first nodes are its slowest, so the mean pace would long give too much.
    """

    def __init__(self) -> None:
        self._start = time.perf_counter()
        self._seconds, self._shares, self._compiled = [0.0], [0.0], compilations.ended

    @property
    def spent(self) -> float:
        return time.perf_counter() - self._start

    def leave_out(self, seconds: float) -> None:
        """Time that went to something else."""
        self._start += seconds

    def whole(self, share: float) -> float | None:
        """None while the work has not been seen to move."""
        if compilations.since(self._compiled):
            self.leave_out(self.spent - self._seconds[-1])
            self._compiled = compilations.ended
            return None
        self._seconds.append(spent := self.spent)
        self._shares.append(share)
        gained = share - float(np.interp(spent / 2, self._seconds, self._shares))
        if len(self._seconds) > 400:
            del self._seconds[1:-1:2], self._shares[1:-1:2]
        return spent + (1 - share) * spent / 2 / gained if gained > 0 else None
