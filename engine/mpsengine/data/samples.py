"""Values measured at scattered points."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mpsengine.core.arrays import float_array, frozen
from mpsengine.core.errors import InputError
from mpsengine.core.labels import checked_labels
from mpsengine.core.provenance import Origin, record_origin
from mpsengine.data.named_categories import category_codes
from mpsengine.data.space.reference_systems import (
    checked_crs,
    converted_points,
    systems_differ,
    unit_factor,
    unit_of,
)
from mpsengine.data.views import label_cells, point_table, points_card


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Samples:
    """Values measured at scattered points: the hard data of a simulation.

    Parameters
    ----------
    coordinates
        An array of shape (n, 2) or (n, 3), as x, y, z. Without z the points get z = 0, and fit any grid
        of one layer.
    values
        One value for each point. NaN marks a sample with no value.
    name
        The variable's name.
    holes
        The name or number of each sample's drill hole. Without them, runs and patterns take each
        column of cells for a hole.
    labels
        Names for the category codes, as {code: name}. Rocks are matched to an image's by these.
    crs
        The coordinate reference system, as for `Geometry`. The points are converted to a grid's, if that
        states another.
    unit
        With no `crs`, the coordinates' unit in metres, such as 0.3048. They are converted to that of a grid's
        reference system.
    rocks
        The name of the rock that each sample was logged in, or "" where that is not known. Composites of a
        grade have them, and `Properties` takes them.

    Examples
    --------
    >>> mps.Samples([[2.5, 4.0], [7.0, 1.5]], [0, 1], name="facies").to_pandas()
         x    y  facies
    0  2.5  4.0     0.0
    1  7.0  1.5     1.0
    """

    coordinates: np.ndarray
    values: np.ndarray
    name: str
    has_z: bool
    holes: np.ndarray | None
    labels: dict[float, str]
    crs: str | None
    unit: float | None
    rocks: np.ndarray | None

    def __init__(
        self,
        coordinates: ArrayLike,
        values: ArrayLike,
        name: str = "value",
        holes: ArrayLike | None = None,
        labels: Mapping[float, str] | None = None,
        crs: str | int | None = None,
        unit: float | None = None,
        rocks: ArrayLike | None = None,
    ) -> None:
        points = float_array(coordinates, "Sample coordinates")
        measured = float_array(values, "Sample values")
        if points.ndim != 2 or points.shape[1] not in (2, 3):
            raise InputError(f"Sample coordinates have shape {points.shape}. Give (n, 2) or (n, 3).")
        if measured.shape != (len(points),):
            raise InputError(
                f"There are {len(points)} points but values of shape {measured.shape}. Give one a point."
            )
        unplaced = np.flatnonzero(np.isnan(points).any(axis=1))
        if unplaced.size:
            raise InputError(
                f"{unplaced.size} of {len(points)} samples lack a coordinate; the first is sample "
                f"{unplaced[0] + 1}. Fill in the coordinates or remove those samples."
            )
        object.__setattr__(self, "has_z", points.shape[1] == 3)
        points_with_z = np.pad(points, ((0, 0), (0, 3 - points.shape[1])))
        object.__setattr__(self, "coordinates", frozen(points_with_z))
        object.__setattr__(self, "values", frozen(measured))
        object.__setattr__(self, "name", str(name))
        object.__setattr__(self, "labels", checked_labels(labels))
        object.__setattr__(self, "crs", checked_crs(crs))
        if unit is not None and not (isinstance(unit, Real) and 0 < unit < np.inf):
            raise InputError(f"unit is {unit!r}. Give its length in metres, such as 0.3048.")
        object.__setattr__(self, "unit", None if unit is None else float(unit))
        for what, names in ("holes", holes), ("rocks", rocks):
            if names is not None and np.shape(names) != measured.shape:
                raise InputError(
                    f"There are {len(points)} points but {what} of shape {np.shape(names)}. Give one a point."
                )
            object.__setattr__(self, what, None if names is None else frozen(np.array(names, str)))

    def __len__(self) -> int:
        return len(self.values)

    def __repr__(self) -> str:
        return f"<Samples {self.name!r}: {len(self)} points>"

    def subset(self, count: int, seed: int = 0) -> "Samples":
        """Draw some of the samples at random.

        Parameters
        ----------
        count
            The number of samples to keep.
        seed
            With one seed, a larger subset holds every smaller one.

        Returns
        -------
        Samples
            Those that were drawn, in their present order.

        Examples
        --------
        >>> mps.elementary_image("lines").sample(50).subset(10)
        <Samples 'value': 10 points>
        """
        rows = draw_positions(len(self), count, seed, "samples")
        part = self.take(np.sort(rows))
        return record_origin(part, Origin("{}.subset({}, seed={})", (self, count, seed)))

    def select(
        self,
        *,
        holes: str | Sequence[str] | None = None,
        rocks: float | str | Sequence[float | str] | None = None,
        x: tuple[float, float] | None = None,
        y: tuple[float, float] | None = None,
        z: tuple[float, float] | None = None,
    ) -> "Samples":
        """Keep the samples of some holes, of some rocks, or in some place. All that is stated must hold.

        Parameters
        ----------
        holes
            Their names.
        rocks
            Their codes or their labels.
        x, y, z
            The lowest and the highest coordinate, which both count.

        Returns
        -------
        Samples
            Those samples, in their present order.

        Examples
        --------
        >>> samples = mps.Samples([[0, 0], [5, 0], [9, 0]], [0, 1, 1], labels={0: "shale", 1: "sand"})
        >>> len(samples.select(rocks="sand", x=(0, 6)))
        1
        """
        is_kept = np.ones(len(self), bool)
        if holes is not None:
            names = np.atleast_1d(holes).astype(str)
            unknown = np.setdiff1d(names, [] if self.holes is None else self.holes)
            if self.holes is None or unknown.size:
                raise InputError(
                    f"The samples have no hole named {', '.join(unknown[:3])}. See their `holes`."
                )
            is_kept &= np.isin(self.holes, names)
        if rocks is not None:
            is_kept &= np.isin(self.values, category_codes(rocks, self.labels))
        for axis, ends, coordinates in zip("xyz", (x, y, z), self.coordinates.T, strict=True):
            if ends is not None:
                bounds = float_array(ends, axis)
                if bounds.shape != (2,) or not bounds[0] <= bounds[1]:
                    raise InputError(f"{axis} is {ends!r}. Give the lowest and then the highest.")
                is_kept &= (bounds[0] <= coordinates) & (coordinates <= bounds[1])
        stated = {"holes": holes, "rocks": rocks, "x": x, "y": y, "z": z}
        stated = {name: value for name, value in stated.items() if value is not None}
        call = "{}.select(" + ", ".join(f"{name}={{}}" for name in stated) + ")"
        return record_origin(self.take(is_kept), Origin(call, (self, *stated.values())))

    def to_pandas(self) -> pd.DataFrame:
        """Give a table with a row for each sample: its place, its value, and any label, hole or rock."""
        columns = [(self.name, self.values)]
        if self.labels:
            columns.append((f"{self.name} label", label_cells(self.values, self.labels)))
        if self.holes is not None:
            columns.append(("hole", self.holes))
        if self.rocks is not None:
            columns.append(("rock", self.rocks))
        return point_table(stated_coordinates(self), columns)

    def take(self, rows: np.ndarray | slice) -> "Samples":
        """Keep some of the samples.

        Parameters
        ----------
        rows
            Their positions, a slice, or a mask.

        Returns
        -------
        Samples
            Those samples, with their holes and labels.
        """
        return Samples(
            stated_coordinates(self)[rows],
            self.values[rows],
            name=self.name,
            holes=None if self.holes is None else self.holes[rows],
            labels=self.labels,
            crs=self.crs,
            unit=self.unit,
            rocks=None if self.rocks is None else self.rocks[rows],
        )

    def to_crs(self, crs: str | int | None) -> "Samples":
        """Convert the samples to a reference system and its unit.

        Parameters
        ----------
        crs
            As for `Geometry`. With None, they stay as they are.

        Returns
        -------
        Samples
            The converted points. It is the same object if nothing has to change.
        """
        crs = checked_crs(crs)
        points = stated_coordinates(self)
        factor = length_factor(self, crs)
        if self.crs is not None and crs is not None and systems_differ(self.crs, crs):
            points = np.column_stack([converted_points(points[:, :2], self.crs, crs), points[:, 2:] * factor])
        elif factor != 1:
            points = points * factor
        else:
            return self
        return Samples(points, self.values, self.name, self.holes, self.labels, crs, rocks=self.rocks)

    def _repr_html_(self) -> str:
        title = f"{len(self):,} samples of {self.name}"
        return points_card(title, self.coordinates, self.values, self.labels, self.to_pandas(), self.has_z)


def stated_coordinates(samples: Samples) -> np.ndarray:
    """Give the coordinates as they were passed in: with no z, if the samples had none."""
    return samples.coordinates if samples.has_z else samples.coordinates[:, :2]


def with_values(samples: Samples, values: np.ndarray, labels: Mapping[float, str] | None = None) -> Samples:
    """Give the same points other values. The old labels are not kept."""
    points = stated_coordinates(samples)
    return Samples(
        points, values, samples.name, samples.holes, labels, samples.crs, samples.unit, samples.rocks
    )


def length_factor(samples: Samples, crs: str | None) -> float:
    """Give the factor from the samples' unit to that of a system. Beside degrees, heights are in metres."""
    if samples.crs is None:
        return unit_factor(samples.unit, unit_of(crs)) if samples.unit else 1.0
    if not systems_differ(samples.crs, crs):
        return 1.0
    return unit_factor(unit_of(samples.crs) or 1, unit_of(crs) or 1)


def draw_positions(available: int, count: int, seed: int, what: str) -> np.ndarray:
    """Draw from range(available) without repeats. With one seed, a longer draw starts with a shorter one."""
    if not isinstance(count, int | np.integer) or not 1 <= count <= available:
        raise InputError(f"Cannot draw {count!r} of {available} {what}. Ask for 1 to {available}.")
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"seed is {seed!r}. Give a whole number from 0 up.")
    return np.random.default_rng(seed).permutation(available)[:count]
