"""Weights that undo the crowding of samples in some places."""

import time
from dataclasses import dataclass, field
from typing import TypedDict, cast

import numpy as np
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
from mpsengine.data.samples import Samples
from mpsengine.data.space.geometry import Geometry, check_geometry, coordinates_of, in_own_frame, own_frame
from mpsengine.data.tables.as_samples import SamplesLike, as_samples
from mpsengine.runtime.threads import Progress

POINTS_A_SAMPLE, FEWEST_POINTS, MOST_POINTS = 250, 250_000, 4_000_000  # At which polygons are measured.
POINTS_A_CHUNK = 100_000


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
        start, settings, samples = (
            time.perf_counter(),
            cast(DeclusteringSettings, settings_of(self)),
            as_samples(samples),
        )
        valued = ~np.isnan(samples.values)
        if not valued.any():
            raise InputError("No sample has a value. Check the variable's column.")
        points, values = samples.coordinates[valued], samples.values[valued]
        if settings["kind"] == "cell":
            shares = cell_shares(points, settings["cell_size"], settings["offsets"])
        else:
            geometry = mask.geometry if geometry is None and isinstance(mask, Grid) else geometry
            shares = polygon_shares(points, geometry, mask, samples.has_z, progress)
        weights = np.zeros(len(samples))
        weights[valued] = shares / shares.mean()
        names, columns = _statistics(samples, values)
        naive, weighted = (frozen(np.average(columns, axis=1, weights=each)) for each in (None, shares))
        return Declustered(frozen(weights), names, naive, weighted, settings, time.perf_counter() - start)


def cell_shares(points: np.ndarray, cell_size: tuple[float, ...] | None, offsets: int) -> np.ndarray:
    spans = np.ptp(points, axis=0)
    if cell_size is None:
        cell_size = (_even_spacing(spans, len(points)),)
    if len(cell_size) > 3:
        raise InputError(f"cell_size is {cell_size}. Give one length, or one an axis.")
    cell = np.array([*cell_size, *cell_size[-1:] * 2][:3])
    shares = np.zeros(len(points))
    for shift in range(offsets):
        cells = np.floor((points - points.min(axis=0)) / cell + shift / offsets + 1e-9)
        _, where, counts = np.unique(cells, axis=0, return_inverse=True, return_counts=True)
        shares += 1 / counts[where.ravel()] / len(counts)
    return shares


def polygon_shares(
    points: np.ndarray,
    geometry: Geometry | None,
    mask: GridLike | None,
    has_z: bool,
    progress: Progress | None,
) -> np.ndarray:
    """By counting the points of a fine lattice that are nearest to each. Samples in one place share."""
    wanted = int(np.clip(POINTS_A_SAMPLE * len(points), FEWEST_POINTS, MOST_POINTS))
    if geometry is None:
        if mask is not None:
            raise InputError("A bare mask has no place. Pass its geometry too.")
        spans = np.ptp(points, axis=0)
        size = np.maximum(np.round(spans / _even_spacing(spans, wanted)), 1)
        spacing = np.where(spans > 0, spans / size, 1)
        geometry = Geometry(size, points.min(axis=0) + spans / size / 2, spacing)
    check_geometry(geometry)
    inside = checked_mask(mask, geometry)
    points, geometry = in_own_frame(geometry, points), own_frame(geometry)
    nodes = np.flatnonzero(inside)
    spread = np.array(geometry.size) > 1
    spread[2] &= has_z
    splits = np.where(spread, max(1, round((wanted / len(nodes)) ** (1 / max(spread.sum(), 1)))), 1)
    within = ((np.indices(splits.tolist()).reshape(3, -1).T + 0.5) / splits - 0.5) * geometry.spacing
    places, where, sharing = np.unique(points * spread, axis=0, return_inverse=True, return_counts=True)
    tree, counts, step = KDTree(places), np.zeros(len(places)), max(1, POINTS_A_CHUNK // len(within))
    random = np.random.default_rng(0)
    for start in range(0, len(nodes), step):
        fine = coordinates_of(geometry, nodes[start : start + step])[:, None] + within
        # Each lies anywhere in its own small cell, or samples on a lattice would tie for whole planes.
        fine += random.uniform(-0.5, 0.5, fine.shape) * geometry.spacing / splits
        counts += np.bincount(tree.query(fine.reshape(-1, 3) * spread)[1], minlength=len(places))
        if progress:
            progress(min(start + step, len(nodes)), len(nodes))
    shares = (counts / sharing)[where.ravel()]
    if (unweighted := np.count_nonzero(shares == 0)) > len(points) / 20:
        warn(
            f"{unweighted:,} of {len(points):,} samples got no weight: "
            f"they lie off the grid, or closer together than its cells."
        )
    return shares


def _even_spacing(spans: np.ndarray, count: int) -> float:
    """An axis thinner than the spacing does not count."""
    sides = np.sort(spans[spans > 0])
    for thin in range(len(sides)):
        if (spacing := (sides[thin:].prod() / count) ** (1 / (len(sides) - thin))) <= sides[thin]:
            return float(spacing)
    return 1.0


def _statistics(samples: Samples, values: np.ndarray) -> tuple[tuple[str, ...], np.ndarray]:
    grid = Grid(values[None], labels=samples.labels)
    if not grid.categorical:
        return ("mean",), values[None]
    names = tuple(samples.labels.get(code, f"{code:.10g}") for code in grid.categories)
    return names, values == grid.categories[:, None]
