"""Closes the seams of a 3-D quilt of continuous values, and leads it through its wells.

Both are done on normal scores, so that the values keep to the image's histogram, and a contact between two
populations stays sharp. A seam's step is spread over the rock beside it (Pérez, Gangnet and Blake 2003), and
the errors at the samples are kriged (Journel 1974).
"""

import numpy as np
from scipy import fft

from mpsengine.data.space.geometry import Geometry
from mpsengine.fitting.variogram_models import Structure, VariogramModel
from mpsengine.runtime.threads import Task
from mpsengine.simulation.analogues.residuals import counted_values
from mpsengine.simulation.covariance.fields import GaussianField
from mpsengine.simulation.covariance.normal_scores import NormalScores
from mpsengine.simulation.covariance.variograms import fit_normal_scores
from mpsengine.site.domain.domain import Domain
from mpsengine.site.domain.hard_data import LoneVariable
from mpsengine.site.domain.image_levels import image_levels

SPREAD_WIDTHS = 0.35  # How far a seam's step is spread, in the bodies' widths. More would flatten the rock.
MOST_FITTED = (32, 96, 96)  # The part of the image that its variogram is fitted to, along z, y and x.
NUGGET = 0.001  # Too small to see. Without it, kriging many samples of smooth rock would not converge.


class Blending:
    """What all the realizations of a domain share as they are blended."""

    def __init__(self, domain: Domain) -> None:
        self._variable = variable = LoneVariable(domain)
        image = variable.image
        self._transform = NormalScores(counted_values(image))
        self._reaches = SPREAD_WIDTHS * np.maximum(image_levels([image]).widths[::-1], 1)
        self._kriging = None
        if len(variable.nodes):
            cells = Geometry(variable.geometry.size)
            self._kriging = GaussianField(self._variogram(), cells, variable.nodes)

    def values(self, sources: np.ndarray) -> Task[np.ndarray]:
        """Give the flat values of a quilt with these flat sources."""
        variable = self._variable
        sources = sources.reshape(variable.geometry.shape)
        scores = self._scores_at(sources)
        closed = scores + spread_steps(self._steps_to_close(sources, scores), self._reaches)
        # Closing the seams evens the rock out a little, which would make an ensemble too sure.
        spread_lost = np.nanstd(scores) / max(float(np.nanstd(closed)), 1e-9)
        closed = np.nanmean(scores) + spread_lost * (closed - np.nanmean(closed))
        field = np.nan_to_num(closed.ravel()).astype(float)
        if self._kriging is not None:
            field = yield from self._kriging.through(field, self._transform.scores(variable.values))
        return self._transform.values(field)

    def _scores_at(self, sources: np.ndarray) -> np.ndarray:
        values = np.where(sources < 0, np.nan, self._variable.image.values.take(sources, mode="clip"))
        return self._transform.scores(values).astype(np.float32)

    def _steps_to_close(self, sources: np.ndarray, scores: np.ndarray) -> list[np.ndarray]:
        """Give, along each axis, what each step between neighbours must gain for no seam to show.

        A step is sound if it lies between those that the two patches would have made there themselves.
        """
        image_shape = self._variable.image.geometry.shape
        gains = []
        for axis in range(3):
            stride = int(np.prod(image_shape[axis + 1 :]))
            before, after = np.delete(sources, -1, axis), np.delete(sources, 0, axis)
            is_seam = after - before != stride
            before, after = before[is_seam], after[is_seam]
            step = np.diff(scores, axis=axis)[is_seam]
            onward = self._scores_at(before + stride) - self._scores_at(before)
            backward = self._scores_at(after) - self._scores_at(after - stride)
            # At the image's edge, a patch has no step of its own.
            onward[before // stride % image_shape[axis] == image_shape[axis] - 1] = 0
            backward[after // stride % image_shape[axis] == 0] = 0
            gain = np.zeros(is_seam.shape, np.float32)
            gain[is_seam] = np.nan_to_num(
                step.clip(np.fmin(onward, backward), np.fmax(onward, backward)) - step
            )
            gains.append(gain)
        return gains

    def _variogram(self) -> VariogramModel:
        values = self._variable.image.values
        middle = tuple(
            slice(max(count - most, 0) // 2, (count + most) // 2)
            for count, most in zip(values.shape, MOST_FITTED, strict=True)
        )
        if np.isnan(values[middle]).mean() < 0.5:
            values = values[middle]
        model = fit_normal_scores(self._transform, values, Geometry(values.shape[::-1]))
        return VariogramModel([Structure("nugget", NUGGET), *model])


def spread_steps(gains: list[np.ndarray], reaches: np.ndarray) -> np.ndarray:
    """Find the [z, y, x] change whose steps best match some gains, and that fades over `reaches` nodes.

    It has the least sum of its own squares and those of its steps' misses, each times its axis's reach.
    Cosine transforms solve that exactly.
    """
    pushes = sum(
        -(reach**2) * np.diff(gain, axis=axis, prepend=0, append=0)
        for axis, (gain, reach) in enumerate(zip(gains, reaches, strict=True))
    )
    spectrum = fft.dctn(np.asarray(pushes, np.float32))
    waves = np.ix_(*(2 - 2 * np.cos(np.pi * np.arange(count) / count) for count in spectrum.shape))
    spectrum /= 1 + sum(reach**2 * wave for reach, wave in zip(reaches, waves, strict=True))
    return np.asarray(fft.idctn(spectrum, overwrite_x=True))
