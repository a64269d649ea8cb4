"""Weights that undo the crowding of samples in some places."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypedDict, cast

import numpy as np
import pandas as pd
import param
from scipy.spatial import KDTree

from mpsengine.core.arrays import frozen
from mpsengine.core.display.progress import with_progress_bar
from mpsengine.core.display.results import Tabular
from mpsengine.core.errors import InputError, warn
from mpsengine.core.method import Method, Traits, settings_of
from mpsengine.core.parameters import Weights
from mpsengine.data.grid import Grid, GridLike
from mpsengine.data.placement import checked_mask
from mpsengine.data.space.geometry import Geometry, check_geometry, in_own_frame, own_frame
from mpsengine.data.tables.as_samples import SamplesLike, as_samples
from mpsengine.runtime.threads import Progress

# Polygons are measured by counting points. More points give finer weights, and take longer.
POINTS_A_SAMPLE = 250
FEWEST_POINTS = 250_000
MOST_POINTS = 4_000_000
POINTS_A_CHUNK = 100_000  # Between reports of progress.


class DeclusteringSettings(TypedDict):
    """The value of each parameter of `Declustering`."""

    kind: str
    cell_size: tuple[float, ...] | None
    offsets: int


@dataclass(frozen=True, eq=False, repr=False)
class Declustered(Tabular):
    """The samples' declustering weights, and the proportions or the mean with and without them.

    Attributes
    ----------
    weights
        One for each sample. They average 1 over the samples with a value, and the others get 0.
    names, naive, declustered
        Each category's name, with its proportion before and after weighting. A continuous variable has
        its mean instead.
    settings, seconds
        The method's parameters, and the time that the run took.

    Examples
    --------
    >>> samples = mps.Samples([[0, 0], [0, 1], [1, 0], [50, 50]], [1, 1, 1, 0])
    >>> result = mps.Declustering(kind="cell", cell_size=20).run(samples)
    >>> result.naive, result.declustered
    (array([0.25, 0.75]), array([0.5, 0.5]))
    """

    weights: np.ndarray
    names: tuple[str, ...]
    naive: np.ndarray
    declustered: np.ndarray
    settings: DeclusteringSettings = field(repr=False)
    seconds: float

    def _columns(self) -> dict[str, object]:
        return {"statistic": self.names, "declustered": self.declustered, "naive": self.naive}

    def _caption(self) -> tuple[str, list[str]]:
        return f"{self.settings['kind'].capitalize()} declustering", []

    def __repr__(self) -> str:
        return str(self.to_pandas().to_string(index=False, float_format="{:.4g}".format))


class Declustering(Method):
    """Weights each sample by the ground that it stands for.

    Polygonal weights are the area or volume nearer to a sample than to any other, so those at the edge depend
    on the grid or mask. Cell weights share each occupied cell among its samples, and depend on the cell size:
    sweep it.

    Pérez, C. (2013), MSc thesis, Universidad de Chile, section 4.3.3.
    Deutsch, C. V. (1989), DECLUS, Computers & Geosciences 15.

    Examples
    --------
    >>> samples = mps.Samples([[0, 0], [0, 1], [50, 50]], [1, 1, 0])
    >>> mps.Declustering(kind="cell", cell_size=20).run(samples).weights
    array([0.75, 0.75, 1.5 ])
    """

    kind: "param.Parameter[str]" = param.Selector(
        default="polygonal",
        objects=["polygonal", "cell"],
        label="Declustering",
        doc="Weight a sample by the ground nearest to it, or by how many share its cell.",
    )
    cell_size = Weights(
        default=None,
        label="Declustering cell",
        doc="Give one size, or one for each axis; by default it is the samples' spacing if spread evenly.",
    )
    offsets = param.Integer(
        default=10,
        bounds=(1, 1000),
        softbounds=(1, 30),
        label="Offsets",
        doc="The cell weights are averaged over this many shifts of the cells.",
    )

    traits = Traits("Declustering", needs={"cell_size": {"kind": "cell"}, "offsets": {"kind": "cell"}})

    @with_progress_bar("Declustering")
    def run(
        self,
        samples: SamplesLike,
        geometry: Geometry | None = None,
        mask: GridLike | None = None,
        *,
        progress: Progress | None = None,
    ) -> Declustered:
        """Weight the samples, so that those which crowd together count for less.

        Parameters
        ----------
        samples
            `Samples`, or a DataFrame with x, y, perhaps z, and the variable.
        geometry, mask
            The ground that the polygons share out. By default it is the samples' bounding box.
        progress
            Called with (done, total) now and then. An exception from it cancels the run.

        Returns
        -------
        Declustered
            The weights, and the proportions or the mean with and without them.
        """
        start = time.perf_counter()
        settings = cast(DeclusteringSettings, settings_of(self))
        samples = as_samples(samples)
        has_value = ~np.isnan(samples.values)
        if not has_value.any():
            raise InputError("No sample has a value. Check the variable's column.")
        points = samples.coordinates[has_value]
        if settings["kind"] == "cell":
            shares = cell_shares(points, settings["cell_size"], settings["offsets"])
        else:
            if geometry is None and isinstance(mask, Grid):
                geometry = mask.geometry
            shares = _polygon_shares(points, geometry, mask, samples.has_z, progress)
        weights = np.zeros(len(samples))
        weights[has_value] = shares / shares.mean()
        names, quantities = _quantities_to_average(samples.values[has_value], samples.labels)
        return Declustered(
            weights=frozen(weights),
            names=names,
            naive=frozen(np.average(quantities, axis=1)),
            declustered=frozen(np.average(quantities, axis=1, weights=shares)),
            settings=settings,
            seconds=time.perf_counter() - start,
        )


def cell_shares(points: np.ndarray, cell_size: tuple[float, ...] | None, offsets: int) -> np.ndarray:
    """Share each occupied cell among its samples, and sum over several shifts of the cells."""
    if cell_size is None:
        cell_size = (_even_spacing(np.ptp(points, axis=0), len(points)),)
    if len(cell_size) > 3:
        raise InputError(f"cell_size is {cell_size}. Give one length, or one an axis.")
    cell = np.pad(cell_size, (0, 3 - len(cell_size)), mode="edge")
    shares = np.zeros(len(points))
    for shift in range(offsets):
        cells = np.floor((points - points.min(axis=0)) / cell + shift / offsets + 1e-9)
        cell_of_sample = pd.DataFrame(cells).groupby([0, 1, 2], sort=False).ngroup().to_numpy()
        counts = np.bincount(cell_of_sample)
        shares += 1 / counts[cell_of_sample] / len(counts)
    return shares


def _polygon_shares(
    points: np.ndarray,
    geometry: Geometry | None,
    mask: GridLike | None,
    has_z: bool,
    progress: Progress | None,
) -> np.ndarray:
    """Count the points of a fine lattice that are nearest to each sample. Samples in one place share."""
    wanted_points = int(np.clip(POINTS_A_SAMPLE * len(points), FEWEST_POINTS, MOST_POINTS))
    if geometry is None:
        if mask is not None:
            raise InputError("A bare mask has no place. Pass its geometry too.")
        geometry = _bounding_grid(points, wanted_points)
    check_geometry(geometry)
    nodes = np.flatnonzero(checked_mask(mask, geometry))
    points = in_own_frame(geometry, points)
    geometry = own_frame(geometry)
    is_spread = np.array(geometry.size) > 1  # Distances are measured along these axes only.
    is_spread[2] &= has_z
    # Each cell of the grid is split into small ones, until there are about as many as are wanted.
    dimensions = max(is_spread.sum(), 1)
    splits = np.where(is_spread, max(1, round((wanted_points / len(nodes)) ** (1 / dimensions))), 1)
    small_cells = np.indices(splits.tolist()).reshape(3, -1).T
    offsets_in_cell = ((small_cells + 0.5) / splits - 0.5) * geometry.spacing

    places, place_of_sample, samples_a_place = np.unique(
        points * is_spread, axis=0, return_inverse=True, return_counts=True
    )
    tree = KDTree(places)
    counts = np.zeros(len(places))
    nodes_a_chunk = max(1, POINTS_A_CHUNK // len(offsets_in_cell))
    random = np.random.default_rng(0)
    for start in range(0, len(nodes), nodes_a_chunk):
        end = min(start + nodes_a_chunk, len(nodes))
        fine_points = geometry.coordinates_of(nodes[start:end])[:, None] + offsets_in_cell
        # Each lies anywhere in its own small cell, or samples on a lattice would tie for whole planes.
        fine_points += random.uniform(-0.5, 0.5, fine_points.shape) * geometry.spacing / splits
        _, nearest = tree.query(fine_points.reshape(-1, 3) * is_spread)
        counts += np.bincount(nearest, minlength=len(places))
        if progress:
            progress(end, len(nodes))

    shares = (counts / samples_a_place)[place_of_sample.ravel()]
    unweighted = np.count_nonzero(shares == 0)
    if unweighted > len(points) / 20:
        warn(
            f"{unweighted:,} of {len(points):,} samples got no weight: "
            "they lie off the grid, or closer together than its cells."
        )
    return shares


def _bounding_grid(points: np.ndarray, nodes: int) -> Geometry:
    """Fill the points' bounding box with about this many cells."""
    spans = np.ptp(points, axis=0)
    size = np.maximum(np.round(spans / _even_spacing(spans, nodes)), 1)
    spacing = np.where(spans > 0, spans / size, 1)
    return Geometry(size, points.min(axis=0) + spans / size / 2, spacing)


def _even_spacing(spans: np.ndarray, count: int) -> float:
    """Give the spacing of `count` points spread evenly in a box. An axis thinner than it does not count."""
    sides = np.sort(spans[spans > 0])
    for thinnest in range(len(sides)):
        kept_sides = sides[thinnest:]
        spacing = (kept_sides.prod() / count) ** (1 / len(kept_sides))
        if spacing <= sides[thinnest]:
            return float(spacing)
    return 1.0


def _quantities_to_average(
    values: np.ndarray, labels: Mapping[float, str]
) -> tuple[tuple[str, ...], np.ndarray]:
    """Give names, and a row for each: every category's indicator, or else the values themselves."""
    grid = Grid(values[None], labels=labels)
    if not grid.categorical:
        return ("mean",), values[None]
    names = tuple(labels.get(code, f"{code:.10g}") for code in grid.categories)
    return names, values == grid.categories[:, None]
