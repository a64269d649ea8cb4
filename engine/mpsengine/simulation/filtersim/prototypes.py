"""What FILTERSIM has learnt from an image, to look at."""

import math
from dataclasses import dataclass

import numpy as np

from mpsengine.core.arrays import frozen
from mpsengine.core.errors import InputError
from mpsengine.data.grid import Grid
from mpsengine.data.space.geometry import size_text
from mpsengine.simulation.filtersim.classification import classify
from mpsengine.simulation.filtersim.filters import FILTERS, whole_weights
from mpsengine.simulation.filtersim.prototype_index import PrototypeIndex
from mpsengine.simulation.filtersim.settings import FiltersimSettings
from mpsengine.simulation.filtersim.templates import box_lags, template_reach, template_spacings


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


def prototypes_of(image: Grid, grid: int, settings: FiltersimSettings) -> Prototypes:
    """Class an image's patterns on one multigrid, which is numbered from 0 for the finest."""
    reach = template_reach(settings.template, image, np.array(image.geometry.size) > 1)
    spacings = template_spacings(settings.multigrids, reach, image)[::-1]
    if not isinstance(grid, int | np.integer) or not 0 <= grid < len(spacings):
        raise InputError(
            f"grid is {grid!r}. This image has room for grids 0, the finest, to {len(spacings) - 1}."
        )
    classed = classify(image, reach, spacings[grid], settings)
    if classed is None:
        raise InputError(
            f"The template of grid {grid} fits in no informed part of the image. Choose a finer one."
        )

    def map_of_patterns(name: str, values: np.ndarray) -> Grid:
        everywhere = np.full(image.values.shape, np.nan)
        everywhere.flat[classed.scored.centres] = values
        return Grid(everywhere, image.geometry, name, categorical=False)

    index = classed.prototype_index
    filters = _filter_weights(reach)
    means = _class_means(index, reach)
    scores = classed.scored.scores.T.astype(float)
    if image.categorical:
        score_names = [f"{name} of {code:.10g}" for code in image.categories for name in filters]
    else:
        score_names = list(filters)
        # Back from the centred and scaled values that the kernels use.
        low = np.nanmin(image.values)
        means = low + means * (np.nanmax(image.values) - low)
        scores += np.nanmean(image.values) * np.array([[weights.sum()] for weights in filters.values()])
    return Prototypes(
        image=image,
        filters={name: Grid(weights, name=name, categorical=False) for name, weights in filters.items()},
        scores={name: map_of_patterns(name, row) for name, row in zip(score_names, scores, strict=True)},
        classes=map_of_patterns("Class", classed.partition.classes),
        subclasses=map_of_patterns("Subclass", classed.partition.subclasses),
        values=frozen(means),
        counts=frozen(index.sizes[: index.class_count]),
        spacing=tuple(spacings[grid].tolist()),
    )


def _filter_weights(reach: np.ndarray) -> dict[str, np.ndarray]:
    """Give each filter's [z, y, x] weights over the template, by a name such as "gradient x"."""
    cells = box_lags(reach) + reach
    shape = (2 * reach + 1)[::-1]
    filters = {}
    for axis in np.flatnonzero(reach):
        for name, weights in zip(FILTERS, whole_weights(reach[axis]) / reach[axis], strict=True):
            filters[f"{name} {'xyz'[axis]}"] = weights[cells[:, axis]].reshape(shape)
    return filters


def _class_means(index: PrototypeIndex, reach: np.ndarray) -> np.ndarray:
    """Unpack the classes' prototypes into (classes, channels, nz, ny, nx), as shares or levels."""
    _, rows, lanes = index.prototypes.shape
    class_blocks = index.prototypes[: math.ceil(index.class_count / lanes)]
    by_class = class_blocks.transpose(0, 2, 1).reshape(-1, rows)[: index.class_count]
    by_node = by_class.reshape(index.class_count, *(2 * reach + 1)[::-1], -1)
    return np.ascontiguousarray(np.moveaxis(by_node, -1, 1), float) * index.scale
