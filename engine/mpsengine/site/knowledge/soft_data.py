"""Soft data: the chance of each rock at some places, as from a survey."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mpsengine.core.errors import InputError, warn
from mpsengine.data.grid import Grid
from mpsengine.data.migration import migrate, off_grid_text
from mpsengine.data.samples import Samples
from mpsengine.data.space.geometry import Geometry
from mpsengine.site.domain.demands import Demands
from mpsengine.site.domain.domain import Domain
from mpsengine.site.domain.draft import Draft
from mpsengine.site.domain.placing_surveys import SurveyChances
from mpsengine.site.domain.survey_spacing import filled_between, is_scattered, with_gaps, without_blanks
from mpsengine.site.knowledge.constraints import shares_preview
from mpsengine.site.knowledge.inputs import Input
from mpsengine.site.knowledge.knowledge import Knowledge, Need
from mpsengine.site.statements.constraints import LocalProportions
from mpsengine.site.statements.statement import Field, FieldsLike, checked_fields


class SoftData(Knowledge[FieldsLike]):
    """The chance of each rock.

    Where its places lie apart, as wells do, each realization draws the rock there by those chances. A survey
    that covers the ground is met as local proportions, and a simulator that honours this class draws the rock
    on a lattice too.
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
        if not draft.soft_weight:
            return
        given = checked_fields(self.given, "The soft probabilities")
        image = draft.images[0]
        on_nodes = _on_nodes(list(given.values() if isinstance(given, dict) else given), draft)
        gapped = with_gaps(on_nodes[0], draft.geometry)
        lies_apart = gapped is not None and is_scattered(gapped, image)
        if not lies_apart:
            on_nodes = [filled_between(field, draft.geometry, image) for field in on_nodes]
        fields = dict(zip(given, on_nodes, strict=True)) if isinstance(given, dict) else tuple(on_nodes)
        draft.surveys.append(
            SurveyChances(LocalProportions(fields), "The soft probabilities", lies_apart, draft.soft_weight)
        )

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
    for field in without_blanks(fields, len(draft.images[0].categories)):
        holds_at_every_depth = isinstance(field, Samples) and not field.has_z and draft.geometry.size[2] > 1
        if isinstance(field, Samples) and not holds_at_every_depth:
            placed.append(_field_of_points(field, draft.geometry))
        else:
            placed.append(field)
    return placed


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
