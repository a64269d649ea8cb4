"""Soft data: the chance of each rock at some places, as from a survey."""

import numpy as np
import param

from mpsengine.core.errors import InputError, warn
from mpsengine.data.grid import Grid
from mpsengine.data.migration import migrate, off_grid_text
from mpsengine.data.samples import Samples
from mpsengine.data.space.geometry import Geometry
from mpsengine.site.domain.domain import Domain
from mpsengine.site.domain.draft import Draft
from mpsengine.site.fields import Fields, placed_fields
from mpsengine.site.knowledge.constraints import shares_preview
from mpsengine.site.knowledge.inputs import Input
from mpsengine.site.knowledge.knowledge import Knowledge, Need
from mpsengine.site.statements.constraints import LocalProportions
from mpsengine.site.statements.statement import FieldsLike


class _SoftSetting(param.Parameterized):
    """Declares `soft` as the simulators do, so that the input gets the same checks and messages."""

    soft = Fields(default=None, label="Soft probabilities")


class SoftData(Knowledge[FieldsLike]):
    """The chance of each rock.

    A simulator that honours this class combines them with its own chances at each node. Any other takes them
    as local proportions.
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
        if not draft.soft_as_chances:
            draft.constraints.append(LocalProportions(self.given))
            return
        fields: object = self.given
        if isinstance(fields, Samples):
            fields = [fields]
        if isinstance(fields, list | tuple):
            fields = [
                _field_of_points(field, draft.geometry) if isinstance(field, Samples) else field
                for field in fields
            ]
        declared = _SoftSetting.param.soft
        draft.soft = placed_fields(declared, declared.cleaned(fields), draft.geometry)

    def preview(self, domain: Domain) -> Grid | None:
        return shares_preview(domain)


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
