"""What FILTERSIM has learnt from an image, to look at."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from mpsengine.core.arrays import frozen
from mpsengine.core.errors import InputError
from mpsengine.data.grid import Grid
from mpsengine.data.space.geometry import size_text
from mpsengine.simulation.filtersim.filters import FILTERS, box_lags, whole_weights
from mpsengine.simulation.filtersim.plan import classify, coarse_spacings, template_reach
from mpsengine.simulation.filtersim.prototype_search import scale_of

if TYPE_CHECKING:
    from mpsengine.simulation.filtersim.method import Filtersim


@dataclass(frozen=True, eq=False, repr=False)
class Prototypes:
    """FILTERSIM's filters, scores and classes on one of its grids, as `Filtersim.prototypes` gives them.

    Attributes
    ----------
    image
        The training image that the patterns come from.
    filters
        Weights over the template, by a name such as "gradient x".
    scores
        A map for each filter, at the patterns' centres. For categories a name ends as "gradient x of 1".
    classes, subclasses
        Maps of each pattern's class and subclass, numbered from 0.
    values
        (classes, channels, nz, ny, nx): each class's mean pattern. A channel is a category's share, to
        the nearest 255th, or the one continuous value.
    counts
        The patterns in each class.
    spacing
        The image's nodes from one template node to the next, along x, y and z.

    Examples
    --------
    >>> prototypes = mps.Filtersim(template=(5, 5)).prototypes(mps.elementary_image("lines"))
    >>> prototypes.filters["gradient x"].values[0, 0]
    array([-1. , -0.5,  0. ,  0.5,  1. ])
    """

    image: Grid
    filters: dict[str, Grid]
    scores: dict[str, Grid]
    classes: Grid
    subclasses: Grid
    values: np.ndarray
    counts: np.ndarray
    spacing: tuple[int, ...]

    def __repr__(self) -> str:
        size = size_text(self.values.shape[:1:-1])
        return f"<Prototypes: {self.counts.sum():,} patterns of {size} in {len(self.counts):,} classes>"


def prototypes_of(image: Grid, grid: int, method: "Filtersim") -> Prototypes:
    reach = template_reach(method.template, image, np.array(image.geometry.size) > 1)
    spacings = coarse_spacings(method.multigrids, reach, image)[::-1]
    if not isinstance(grid, int | np.integer) or not 0 <= grid < len(spacings):
        raise InputError(
            f"grid is {grid!r}. This image has room for grids 0, the finest, to {len(spacings) - 1}."
        )
    if (classified := classify(image, reach, spacings[grid], method)) is None:
        raise InputError(
            f"The template of grid {grid} fits in no informed part of the image. Choose a finer one."
        )
    scored, parts, _, prototype_index = classified
    lags, shape = box_lags(reach), (2 * reach + 1)[::-1]

    def mapped(name: str, values: np.ndarray) -> Grid:
        everywhere = np.full(image.values.shape, np.nan)
        everywhere.flat[scored.centres] = values
        return Grid(everywhere, image.geometry, name, categorical=False)

    filters = {
        f"{name} {'xyz'[axis]}": (weights / reach[axis])[lags[:, axis] + reach[axis]].reshape(shape)
        for axis in np.flatnonzero(reach)
        for name, weights in zip(FILTERS, whole_weights(reach[axis]), strict=True)
    }
    endings = [f" of {code:.10g}" for code in image.categories] or [""]
    names = [name + ending for ending in endings for name in filters]
    count = prototype_index.children[0]
    blocks = prototype_index.prototypes[: count // prototype_index.prototypes.shape[2] + 1]
    means = (
        blocks.transpose(0, 2, 1)
        .reshape(-1, len(lags), len(endings))[:count]
        .transpose(0, 2, 1)
        .astype(float)
    ) * scale_of(prototype_index)
    scores = scored.scores.T.astype(float)
    if not image.categorical:  # Back from the centred and scaled values that the kernels use.
        low, high = np.nanmin(image.values), np.nanmax(image.values)
        means = low + means * (high - low)
        scores += np.nanmean(image.values) * np.array([[weights.sum()] for weights in filters.values()])
    return Prototypes(
        image=image,
        filters={name: Grid(weights, name=name, categorical=False) for name, weights in filters.items()},
        scores={name: mapped(name, column) for name, column in zip(names, scores, strict=True)},
        classes=mapped("Class", parts.classes),
        subclasses=mapped("Subclass", parts.subclasses),
        values=frozen(means.reshape(count, -1, *shape)),
        counts=frozen(prototype_index.sizes[:count]),
        spacing=tuple(spacings[grid].tolist()),
    )
