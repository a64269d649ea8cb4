"""The kernel of indicator simulation: gather a node's neighbours, krige each category's chance, and draw.

A *layer* is a layer of the grid, or a row if the grid is a section.
"""

import math
from typing import NamedTuple

import numpy as np

from mpsengine.runtime.kernels import inlined, kernel
from mpsengine.search.events import Events
from mpsengine.simulation.covariance.fields import JITTER
from mpsengine.simulation.steering.targets import Steering, draw_category, weigh_wants
from mpsengine.site.domain.hard_data import EMPTY


class Kriging(NamedTuple):
    """The categories' means, and their correlations at every lag between two neighbours.

    A *place* is a lag's offset from the middle of a table, so the lag between two is their difference.
    """

    tables: np.ndarray  # (models, places)
    strides: tuple[int, int, int]  # of a table
    model_of: np.ndarray  # (categories,)
    means: np.ndarray  # (layers, categories)
    vertical_axis: int


class Neighbourhood(NamedTuple):
    """The lags at which simulated neighbours are sought, by falling correlation."""

    offsets: np.ndarray  # on the canvas
    lags: np.ndarray
    most: int  # The search ends once it has this many.


class IndicatorStretch(NamedTuple):
    """Some nodes of the path, in the order in which they are filled."""

    nodes: np.ndarray
    spots: np.ndarray  # on the canvas
    layers: np.ndarray
    samples: Events  # the nearest to each


class KrigingSystem(NamedTuple):
    """Room for one node's neighbours, and for their equations."""

    places: np.ndarray
    layers: np.ndarray
    categories: np.ndarray
    matrix: np.ndarray  # The right side is one more column.
    weights: np.ndarray
    chances: np.ndarray  # (categories,)


def new_system(most_neighbours: int, categories: int) -> KrigingSystem:
    with_centre = most_neighbours + 1
    return KrigingSystem(
        places=np.empty(with_centre, np.int64),
        layers=np.empty(with_centre, np.int64),
        categories=np.empty(with_centre, np.int64),
        matrix=np.empty((most_neighbours, with_centre)),
        weights=np.empty(with_centre),
        chances=np.empty(categories),
    )


@inlined
def _set_neighbour(
    kriging: Kriging, lag: np.ndarray, layer: int, category: int, system: KrigingSystem, neighbour: int
) -> None:
    """Enter a neighbour that lies at a lag from a node of this layer."""
    system.places[neighbour] = lag[0] + lag[1] * kriging.strides[1] + lag[2] * kriging.strides[2]
    system.layers[neighbour] = layer + lag[kriging.vertical_axis]
    system.categories[neighbour] = category


@inlined
def _solve(table: np.ndarray, count: int, system: KrigingSystem) -> None:
    """Fill the weights of `count` neighbours, by Gaussian elimination on the upper triangle."""
    matrix, weights = system.matrix, system.weights
    middle = len(table) // 2
    system.places[count] = 0  # The node itself comes last, and so gives the right side.
    for row in range(count):
        for column in range(row, count + 1):
            place = system.places[row] - system.places[np.uint64(column)]
            matrix[row, np.uint64(column)] = table[np.uint64(middle + place)]
        matrix[row, row] += JITTER
    for pivot in range(count):
        inverse = 1 / matrix[pivot, pivot]
        for row in range(pivot + 1, count):
            ratio = matrix[pivot, np.uint64(row)] * inverse
            for column in range(row, count + 1):
                matrix[np.uint64(row), np.uint64(column)] -= ratio * matrix[pivot, np.uint64(column)]
    for row in range(count - 1, -1, -1):
        rest = matrix[row, count]
        for column in range(row + 1, count):
            rest -= matrix[row, np.uint64(column)] * weights[np.uint64(column)]
        weights[row] = rest / matrix[row, row]


@kernel
def krige(kriging: Kriging, layer: int, count: int, system: KrigingSystem) -> None:
    """Fill the chances from the first `count` neighbours. They are cut to [0, 1], and need not sum to 1."""
    for model in range(len(kriging.tables)):
        _solve(kriging.tables[model], count, system)
        for category in range(len(system.chances)):
            if kriging.model_of[category] == model:
                chance = kriging.means[layer, category]
                for neighbour in range(count):
                    indicator = system.categories[neighbour] == category
                    mean = kriging.means[system.layers[neighbour], category]
                    chance += system.weights[neighbour] * (indicator - mean)
                system.chances[category] = min(chance, 1.0) if chance > 0 and math.isfinite(chance) else 0.0


@kernel
def krige_stretch(
    kriging: Kriging,
    neighbourhood: Neighbourhood,
    stretch: IndicatorStretch,
    canvas: np.ndarray,
    steering: Steering,
    system: KrigingSystem,
) -> None:
    """Fill a stretch of the path. The canvas holds only simulated nodes, and no samples."""
    samples = stretch.samples
    for turn in range(len(stretch.nodes)):
        node = stretch.nodes[turn]
        spot = stretch.spots[turn]
        layer = stretch.layers[turn]
        sample_count = samples.orders[turn]
        for sample in range(sample_count):
            category = samples.values[turn, sample]
            _set_neighbour(kriging, samples.lags[turn, sample], layer, category, system, sample)
        count = sample_count
        for rank in range(len(neighbourhood.offsets)):
            simulated = canvas[np.uint64(spot + neighbourhood.offsets[rank])]
            if simulated != EMPTY:
                _set_neighbour(kriging, neighbourhood.lags[rank], layer, simulated, system, count)
                count += 1
                if count == sample_count + neighbourhood.most:
                    break
        krige(kriging, layer, count, system)
        weigh_wants(node, steering)
        canvas[spot] = draw_category(system.chances, node, steering)
