"""A turn and three stretches of an image, and the image that they make."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from mpsengine.core.arrays import frozen
from mpsengine.data.grid import Grid, Unshared
from mpsengine.runtime.kernels import kernel

MOST_GROWTH = 1.5  # An image may get this many times its nodes, and its rim is cut off beyond that,
ALWAYS_AFFORDABLE = 200_000  # unless it has fewer than these.
STEPS_SHOW = 1.3  # If continuous values are enlarged by more, they are interpolated.


class Transform(NamedTuple):
    """The image's bodies are stretched along their length, across it and upward, then turned clockwise."""

    turn: float = 0.0
    along: float = 1.0
    across: float = 1.0
    up: float = 1.0


AS_GIVEN = Transform()
TURNS = np.arange(-90 + 7.5, 90.1, 7.5)  # Those that are tried. A half turn leaves correlations as they are.


def nearest_turn(degrees: ArrayLike) -> np.ndarray:
    """Give the turn from -90 to 90 that leaves bodies running the same way."""
    return np.asarray(90 - (90 - np.asarray(degrees)) % 180)


def lag_matrices(
    turn: ArrayLike, along: ArrayLike, across: ArrayLike, azimuth: float, cell_aspect: float
) -> np.ndarray:
    """Give the (..., 2, 2) matrices that take a lag of (x, y) cells on the site to the same lag in the image.

    The image's bodies run toward `azimuth`. `cell_aspect` is a cell's side along y over that along x.
    """

    def axes_toward(degrees: ArrayLike) -> np.ndarray:
        east, north = np.sin(np.radians(degrees)), np.cos(np.radians(degrees))
        return np.stack([np.stack([east, north], -1), np.stack([north, -east], -1)], -2)

    stretches = np.stack(np.broadcast_arrays(along, across), -1)[..., None]
    on_ground = axes_toward(azimuth).T @ (axes_toward(np.add(azimuth, turn)) / stretches)
    sides = np.array([1, cell_aspect])
    return np.asarray(on_ground * sides / sides[:, None])


class Warp(NamedTuple):
    """An image's variables after a transform, and the node of the image that each new node shows, or -1."""

    images: tuple[Grid, ...]
    sources: np.ndarray


def warped(images: Sequence[Grid], matrix: np.ndarray, up: float) -> Warp:
    """Resample the variables of an image by one of the `lag_matrices`. What it does not reach is empty."""
    cells = images[0].geometry
    nx, ny, nz = cells.size
    new_nz = max(round(nz * up), 1)
    extent = np.abs(np.linalg.inv(matrix)) @ [nx, ny]
    excess = extent.prod() * new_nz / max(MOST_GROWTH * cells.nodes, ALWAYS_AFFORDABLE)
    is_spread = np.array([nx, ny]) > 1
    if excess > 1:
        extent /= excess ** (1 / max(is_spread.sum(), 1))
    new_nx, new_ny = np.where(is_spread, np.maximum(np.rint(extent), 1), 1).astype(int).tolist()
    offsets = np.meshgrid(np.arange(new_nx) - (new_nx - 1) / 2, np.arange(new_ny) - (new_ny - 1) / 2)
    x, y = np.tensordot(matrix, offsets, 1) + np.array([nx - 1, ny - 1])[:, None, None] / 2
    layers = ((np.arange(new_nz) + 0.5) * nz / new_nz).astype(np.int64)
    sources = np.empty((new_nz, new_ny, new_nx), np.int32)
    choose_sources(images[0].values, x, y, layers, sources)

    geometry = cells.resized((new_nx, new_ny, new_nz))
    steps_show = np.linalg.svd(matrix, compute_uv=False).min() < 1 / STEPS_SHOW or up > STEPS_SHOW
    resampled = []
    for image in images:
        values = np.append(image.values, np.nan)[sources]
        if steps_show and not image.categorical:
            z = (np.arange(new_nz)[:, None, None] + 0.5) * nz / new_nz - 0.5
            smooth = ndimage.map_coordinates(
                image.values, np.broadcast_arrays(z, y, x), order=1, mode="nearest"
            )
            values = np.where(np.isnan(smooth + values), values, smooth)
        resampled.append(Grid(Unshared(values), geometry, image.name, image.categorical, image.labels))
    return Warp(tuple(resampled), frozen(sources.ravel()))


@kernel
def choose_sources(
    values: np.ndarray, x: np.ndarray, y: np.ndarray, layers: np.ndarray, sources: np.ndarray
) -> None:
    """Choose for each place one of the four nodes around it, which vote by their nearness and their values.

    The nearest alone would make steps of an enlarged contact.
    """
    _, ny, nx = values.shape
    for new_layer in range(len(layers)):
        layer = values[layers[new_layer]]
        for row in range(x.shape[0]):
            for column in range(x.shape[1]):
                at_x, at_y = x[row, column], y[row, column]
                if not (-0.5 <= at_x <= nx - 0.5 and -0.5 <= at_y <= ny - 0.5):
                    sources[new_layer, row, column] = -1
                    continue
                at_x, at_y = min(max(at_x, 0.0), nx - 1.0), min(max(at_y, 0.0), ny - 1.0)
                west, south = int(at_x), int(at_y)
                east, north = min(west + 1, nx - 1), min(south + 1, ny - 1)
                to_east, to_north = at_x - west, at_y - south
                corners = (layer[south, west], layer[south, east], layer[north, west], layer[north, east])
                weights = (
                    (1 - to_east) * (1 - to_north),
                    to_east * (1 - to_north),
                    (1 - to_east) * to_north,
                    to_east * to_north,
                )
                winner, most_votes = 0, -1.0
                for corner in range(4):
                    votes = 1.001 * weights[corner]
                    for other in range(4):
                        if other != corner and corners[other] == corners[corner]:
                            votes += weights[other]
                    if votes > most_votes:
                        winner, most_votes = corner, votes
                node = (north if winner >= 2 else south) * nx + (east if winner % 2 else west)
                sources[new_layer, row, column] = layers[new_layer] * ny * nx + node


def turn_phasors(turns: np.ndarray) -> np.ndarray:
    """Give turns as complex numbers that can be averaged: two that differ by 180° are the same."""
    return np.exp(2j * np.radians(turns))


def turns_of(phasors: np.ndarray) -> np.ndarray:
    """Give the turns, from -90 to 90, of some means of `turn_phasors`."""
    return np.asarray(np.degrees(np.angle(phasors)) / 2)


def mean_turn(turns: np.ndarray) -> float:
    return float(turns_of(turn_phasors(turns).mean()))
