"""Soft data: the chance of each rock at some places, as from a survey."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import param
from scipy import ndimage

from mpsengine.core.errors import InputError, collected_warnings, warn
from mpsengine.data.grid import Grid
from mpsengine.data.migration import migrate, off_grid_text
from mpsengine.data.placement import place
from mpsengine.data.samples import Samples
from mpsengine.data.space.geometry import Geometry
from mpsengine.site.domain.demands import Demands
from mpsengine.site.domain.domain import Domain
from mpsengine.site.domain.draft import Draft
from mpsengine.site.fields import Fields, placed_fields
from mpsengine.site.knowledge.constraints import shares_preview
from mpsengine.site.knowledge.inputs import Input
from mpsengine.site.knowledge.knowledge import Knowledge, Need
from mpsengine.site.statements.constraints import LocalProportions
from mpsengine.site.statements.statement import Field, FieldsLike, checked_fields

MOST_SCATTERED = 4  # Places of a scattered survey typically have fewer than this many others around them,
NEARBY = 5  # within a square of this side, in nodes.
PLAIN_BLANK_SHARE = 0.5  # If more of the values are even chances, those stand for "unknown".


class _SoftSetting(param.Parameterized):
    """Declares `soft` as the simulators do, so that the input gets the same checks and messages."""

    soft = Fields(default=None, label="Soft probabilities")


class SoftData(Knowledge[FieldsLike]):
    """The chance of each rock.

    Where its places lie apart, as wells do, each realization draws the rock there by those chances. A survey
    that covers the ground steers instead: a simulator that honours this class combines it with its own
    chances at each node, and any other meets it as local proportions.
    """

    input = Input(
        "soft",
        "Soft probabilities",
        "Grids or points, with a probability for each category in code order; of two, the higher's will do.",
        several=True,
        points=True,
    )

    def needs(self) -> list[Need]:
        return [self.need_for(SoftData, LocalProportions)]

    def place(self, draft: Draft) -> None:
        fields = checked_fields(self.given, "The soft probabilities")
        if isinstance(fields, dict):
            fields = dict(zip(fields, _on_nodes(list(fields.values()), draft), strict=True))
        else:
            fields = tuple(_on_nodes(fields, draft))
        first = next(iter(fields.values() if isinstance(fields, dict) else fields))
        if _is_scattered(first, draft.geometry):
            draft.scattered_soft = LocalProportions(fields)
        elif draft.soft_as_chances:
            declared = _SoftSetting.param.soft
            draft.soft = placed_fields(declared, declared.cleaned(fields), draft.geometry)
        else:
            draft.constraints.append(LocalProportions(fields))

    def preview(self, domain: Domain) -> Grid | None:
        points = domain.soft_points
        if points is None:
            return shares_preview(domain)
        shares = np.full((domain.geometry.nodes, points.chances.shape[1]), np.nan)
        shares[points.nodes] = points.chances
        return shares_preview(replace(domain, demands=Demands(shares=shares)))


def _on_nodes(fields: Sequence[Field], draft: Draft) -> list[Field]:
    """Leave out what says nothing, and put points in their cells, so that they act as a grid of them does."""
    placed: list[Field] = []
    for field in _without_blanks(fields, len(draft.images[0].categories)):
        holds_at_every_depth = isinstance(field, Samples) and not field.has_z and draft.geometry.size[2] > 1
        if isinstance(field, Samples) and not holds_at_every_depth:
            placed.append(_field_of_points(field, draft.geometry))
        else:
            placed.append(field)
    return placed


def _without_blanks(fields: Sequence[Field], categories: int) -> Sequence[Field]:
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
            kept.append(Samples(field.coordinates[~is_even, : 3 if field.has_z else 2], array[~is_even]))
        elif isinstance(field, Grid):
            kept.append(Grid(values, field.geometry, field.name, categorical=False))
        else:
            kept.append(values)
    return kept


def _is_scattered(field: Field, geometry: Geometry) -> bool:
    """Whether the nodes that have a value lie apart on the map."""
    values = field.values if isinstance(field, Grid) else field
    if not isinstance(values, np.ndarray) or values.ndim < 2 or not np.isnan(values).any():
        return False
    if isinstance(field, Grid):
        with collected_warnings():  # They are given when it is placed for good.
            values = place(field, geometry, "The grid of soft probabilities", "Nothing steers them.")
    if values.size != geometry.nodes or np.isnan(values).all():
        return False
    has_value = ~np.isnan(values.reshape(geometry.shape))
    nearby = ndimage.uniform_filter(has_value.astype(np.float32), (1, NEARBY, NEARBY), mode="constant")
    return bool(np.median(np.rint(NEARBY**2 * nearby[has_value])) - 1 < MOST_SCATTERED)


def _field_of_points(points: Samples, geometry: Geometry) -> np.ndarray:
    """Make a field in which each point steers the node that it lies in, and no other."""
    migration = migrate(points, geometry, categorical=False)
    if not migration.migrated:
        raise InputError(f"The soft probabilities miss the grid. {off_grid_text(points, migration)}")
    if migration.outside or migration.missing:
        warn(f"Not every soft point is used: {migration}.")
    field = np.full(geometry.shape, np.nan)
    field.flat[migration.nodes] = migration.values
    return field
