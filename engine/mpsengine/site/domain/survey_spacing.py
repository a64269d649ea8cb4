"""Where a survey really has values, and whether those lie apart or cover the ground."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from mpsengine.core.errors import collected_warnings, warn
from mpsengine.data.grid import Grid
from mpsengine.data.placement import place
from mpsengine.data.samples import Samples
from mpsengine.data.space.geometry import Geometry
from mpsengine.site.domain.domain import SampleImage
from mpsengine.site.domain.image_levels import image_levels
from mpsengine.site.statements.statement import Field

PLAIN_BLANK_SHARE = 0.5  # If more of the values are even chances, those stand for "unknown".
# A scattered survey typically has fewer places than these in a square of `NEARBY` nodes, and in one as wide
# as a body. Drawn at so many, its rock would leave the image nothing to shape.
FEW_NEARBY, FEW_IN_A_BODY = 5, 20
NEARBY = 5


def without_blanks(fields: Sequence[Field], categories: int) -> Sequence[Field]:
    """Take even chances for "unknown", if most places have just those and the others vary."""
    arrays = [np.asarray(field.values if isinstance(field, Grid | Samples) else field) for field in fields]
    if not categories or len({array.shape for array in arrays}) > 1 or not arrays[0].ndim:
        return fields
    is_even = np.all([np.abs(array - 1 / categories) < 0.004 for array in arrays], axis=0)
    is_known = ~np.isnan(arrays[0])
    others = arrays[0][is_known & ~is_even]
    if is_even.sum() <= PLAIN_BLANK_SHARE * is_known.sum() or not others.size or others.min() == others.max():
        return fields
    warn(
        f"{is_even.sum():,} of the {is_known.sum():,} soft probabilities are {1 / categories:.2g} for every "
        "rock, which was taken to mean that nothing is known there. "
        "If they are real chances, move them by 0.01."
    )
    kept: list[Field] = []
    for field, array in zip(fields, arrays, strict=True):
        values = np.where(is_even, np.nan, array)
        if isinstance(field, Samples):
            kept.append(field.take(np.flatnonzero(~is_even)))
        elif isinstance(field, Grid):
            kept.append(Grid(values, field.geometry, field.name, categorical=False))
        else:
            kept.append(values)
    return kept


def with_gaps(field: Field, geometry: Geometry) -> np.ndarray | None:
    """Give a field as [z, y, x] on the grid, if it has a value at some nodes and not at others."""
    values = field.values if isinstance(field, Grid) else field
    if not isinstance(values, np.ndarray) or values.ndim < 2 or not np.isnan(values).any():
        return None
    if isinstance(field, Grid):
        with collected_warnings():  # They are given when it is placed for good.
            values = place(field, geometry, "The grid of soft probabilities", "Nothing steers them.")
    if values.size != geometry.nodes or np.isnan(values).all():
        return None
    return values.reshape(geometry.shape)


def is_scattered(values: np.ndarray, image: Grid) -> bool:
    """Whether the nodes that have a value lie apart on the map."""
    is_few_nearby = _typical_count(values, NEARBY) < FEW_NEARBY
    return is_few_nearby and _typical_count(values, _body_side(image)) < FEW_IN_A_BODY


def filled_between(field: Field, geometry: Geometry, image: Grid) -> Field:
    """Give each node between a survey's stations the nearest one's value, if they are not side by side."""
    values = with_gaps(field, geometry)
    if values is None or _typical_count(values, 3) > 1:
        return field
    side = _body_side(image)
    spacing = side / np.sqrt(_typical_count(values, side))
    no_reach_upward = (spacing + 1, 1, 1)
    distances, nearest = ndimage.distance_transform_edt(
        np.isnan(values), no_reach_upward, return_indices=True
    )
    return np.where(distances < spacing, values[tuple(nearest)], np.nan)


def surveyed_widths(image: Grid) -> np.ndarray:
    """Give the widths of the bodies along x, y and z in nodes, or a guess if there is no image."""
    if isinstance(image, SampleImage):
        return np.full(3, NEARBY)
    return image_levels([image]).widths


def _body_side(image: Grid) -> int:
    return max(round(np.sqrt(surveyed_widths(image)[:2].prod())), NEARBY)


def _typical_count(values: np.ndarray, side: int) -> float:
    """Give the median count of values in a square of the map around one, itself included."""
    has_value = ~np.isnan(values)
    shares = ndimage.uniform_filter(has_value.astype(np.float32), (1, side, side), mode="constant")
    return float(np.median(np.rint(side**2 * shares[has_value])))
