"""What a project knows besides its holes: local proportions, bounds, block means and connections."""

import math
from dataclasses import dataclass
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from mpsengine.core.arrays import float_array, frozen
from mpsengine.core.errors import InputError
from mpsengine.data.samples import Samples
from mpsengine.data.space.reference_systems import checked_crs
from mpsengine.site.statements.statement import (
    CategoryFields,
    Field,
    FieldLike,
    FieldsLike,
    Statement,
    checked_field,
    checked_fields,
)


class Constraint(Statement):
    """Something that realizations must meet. A simulator's `run` takes a list of these as `constraints`."""


@dataclass(frozen=True, init=False, eq=False, repr=False)
class LocalProportions(Constraint):
    """The share that each category should have around each place, as from seismic data or a trend map.

    A share holds on average over a neighbourhood, not at each node. A share of 0 rules its category out.

    Parameters
    ----------
    shares
        For each category, in the order of their codes: a grid, points, a number, or a vertical curve with
        one share for each layer from the lowest up. A dictionary by code or label may leave categories
        out, and those divide the rest as in the image. Of two categories, the higher's will do.
    radius
        In nodes, the reach of the neighbourhood, and how far a point's shares hold. By default it is about
        three of the image's bodies. A smaller one follows the shares more closely, at a cost to the shapes.

    Examples
    --------
    >>> sand = np.tile(np.linspace(0.1, 0.6, 80), (60, 1))
    >>> image, geometry = mps.example("channels")[1][1], mps.Geometry((80, 60))
    >>> ensemble = mps.DirectSampling().run(image, geometry, constraints=[mps.LocalProportions({1: sand})])
    >>> bool(ensemble.values[..., :40].mean() < ensemble.values[..., 40:].mean())
    True
    """

    shares: CategoryFields
    radius: float | None

    def __init__(self, shares: FieldsLike, radius: float | None = None) -> None:
        self._set_fields(
            shares=checked_fields(shares, "A local proportion"), radius=_checked_positive(radius, "radius")
        )


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Bounds(Constraint):
    """Limits that the values must keep at some nodes, such as a detection limit or a rock that is ruled out.

    Parameters
    ----------
    low, high
        The least and the greatest value: a number, a grid or points. NaN is no bound.
    allowed
        For each category, in the order of their codes, a grid or points that are 0 where it may not occur.
        A dictionary by code or label may leave categories out, and those may occur anywhere.

    Examples
    --------
    >>> west = np.tile(np.arange(30) < 15, (20, 1))
    >>> image, geometry = mps.elementary_image("lines"), mps.Geometry((30, 20))
    >>> ensemble = mps.Snesim().run(image, geometry, constraints=[mps.Bounds(allowed={1: west})])
    >>> float(ensemble.values[..., 15:].max())
    0.0
    """

    low: Field | None
    high: Field | None
    allowed: CategoryFields | None

    def __init__(
        self, low: FieldLike | None = None, high: FieldLike | None = None, allowed: FieldsLike | None = None
    ) -> None:
        if low is None and high is None and allowed is None:
            raise InputError("Bounds has nothing to keep. Give low, high or allowed.")
        self._set_fields(
            low=None if low is None else checked_field(low, "The lower bound"),
            high=None if high is None else checked_field(high, "The upper bound"),
            allowed=None if allowed is None else checked_fields(allowed, "A grid of allowed places"),
        )


@dataclass(frozen=True, init=False, eq=False, repr=False)
class BlockMean(Constraint):
    """The mean that a set of cells must have, as from a pumping test or a mined block.

    Parameters
    ----------
    region
        A grid that is not 0 at the block's cells, or `Samples` that lie in them.
    mean
        Their mean value; or, with a category, its share of them.
    tolerance
        How far a realization's mean may be from that. By default it is 2% of the image's range, or a share
        of 0.02.
    category
        The code or label of a category. Of two categories, it is by default the higher.

    Examples
    --------
    >>> block = np.pad(np.ones((20, 20)), 15)
    >>> image, half = mps.example("channels")[1][1], mps.BlockMean(block, 0.5, 0.03, category=1)
    >>> ensemble = mps.DirectSampling().run(image, mps.Geometry((50, 50)), constraints=[half])
    >>> bool(abs(ensemble.values[0, 0][block == 1].mean() - 0.5) <= 0.03)
    True
    """

    region: Field
    mean: float
    tolerance: float | None
    category: float | str | None

    def __init__(
        self,
        region: FieldLike,
        mean: float,
        tolerance: float | None = None,
        category: float | str | None = None,
    ) -> None:
        if not isinstance(mean, Real) or not math.isfinite(mean):
            raise InputError(f"mean is {mean!r}. Give one number.")
        if category is not None and not 0 <= float(mean) <= 1:
            raise InputError(f"mean is {mean!r}. With a category it is a share, so give 0 to 1.")
        self._set_fields(
            region=checked_field(region, "The block's region"),
            mean=float(mean),
            tolerance=_checked_positive(tolerance, "tolerance"),
            category=_checked_category(category),
        )


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Connected(Constraint):
    """Points that lie in one body of a category, as a tracer test shows.

    Parameters
    ----------
    points
        Coordinates of shape (n, 2) or (n, 3), or `Samples`. There must be at least two.
    category
        The code or label of the body's category.
    corners
        Whether cells that touch only at an edge or a corner are joined too, and not only those that share
        a face.
    crs
        The reference system of bare coordinates, if it is not the grid's.

    Examples
    --------
    >>> image, wells = mps.example("channels")[1][1], mps.Connected([[5, 10], [55, 30]], category=1)
    >>> ensemble = mps.recommend(image).run(image, mps.Geometry((60, 40)), constraints=[wells])
    >>> ensemble.report["connections_made"]
    (1.0,)
    """

    points: np.ndarray
    category: float | str
    corners: bool
    crs: str | None

    def __init__(
        self,
        points: Samples | ArrayLike,
        category: float | str,
        corners: bool = False,
        crs: str | int | None = None,
    ) -> None:
        if isinstance(points, Samples):
            places = points.coordinates[:, : 3 if points.has_z else 2].copy()
        else:
            places = float_array(points, "The points to connect")
        if places.ndim != 2 or places.shape[1] not in (2, 3) or len(places) < 2 or np.isnan(places).any():
            raise InputError(
                f"The points to connect have shape {places.shape}. Give two or more, each as x, y and "
                "perhaps z, with no coordinate missing."
            )
        if category is None:
            raise InputError("category is None. Give the code or the label of the body's category.")
        self._set_fields(
            points=frozen(places),
            category=_checked_category(category),
            corners=bool(corners),
            crs=points.crs if isinstance(points, Samples) else checked_crs(crs),
        )


def _checked_positive(number: object, name: str) -> float | None:
    """Check a number that must be above 0, if it is given."""
    if number is None:
        return None
    if not isinstance(number, Real) or not 0 < float(number) < math.inf:
        raise InputError(f"{name} is {number!r}. Give a number above 0.")
    return float(number)


def _checked_category(category: object) -> float | str | None:
    """Check a category's code or label, if it is given."""
    if not isinstance(category, Real | str | None):
        raise InputError(f"category is {category!r}. Give one code or label.")
    return float(category) if isinstance(category, Real) else category
