"""Lays the chances that surveys give on the grid, and checks them against the samples."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mpsengine.core.errors import warn
from mpsengine.site.domain.demands import NO_DEMANDS, SoftPoints
from mpsengine.site.domain.domain import Domain
from mpsengine.site.domain.image_levels import image_levels
from mpsengine.site.domain.node_fields import DomainFields
from mpsengine.site.domain.placing_shares import with_shares
from mpsengine.site.statements.constraints import LocalProportions

NO_CHANCE = 0.001  # A survey that gives a sample's own rock less has ruled it out.
# By so many standard errors, the samples' own rocks get lower chances than other samples' rocks would.
BACKWARD_ERRORS = 3.0


class SurveyChances(NamedTuple):
    """The chance of each rock, given one survey alone."""

    chances: LocalProportions
    subject: str  # It starts a sentence, in the plural.
    is_scattered: bool = False  # If not, it covers the ground.
    weight: float = 1.0


def surveyed(domain: Domain, surveys: Sequence[SurveyChances]) -> Domain:
    """Give a domain its soft points, and the local shares of the surveys that cover the ground.

    Where two of those overlap, the later holds.
    """
    for survey in surveys:
        # Points outside the mask guide, as samples there do.
        wanted = np.ones_like(domain.wanted) if survey.is_scattered else domain.wanted
        fields = DomainFields(replace(domain, wanted=wanted))
        placed = with_shares(NO_DEMANDS, survey.chances, fields, survey.subject)
        assert placed.shares is not None
        _warn_of_contradictions(placed.shares, fields, survey.subject)
        chances = _weighed(placed.shares, image_levels([fields.image]).shares, survey.weight)
        if survey.is_scattered:
            nodes = np.flatnonzero(~np.isnan(chances[:, 0]))
            domain = replace(domain, soft_points=SoftPoints(nodes, chances[nodes]))
        else:
            if domain.demands.shares is not None:
                chances = np.where(np.isnan(chances), domain.demands.shares, chances)
            domain = replace(domain, demands=placed._replace(shares=chances), is_surveyed=True)
    return domain


def _weighed(chances: np.ndarray, usual: np.ndarray, weight: float) -> np.ndarray:
    """Raise each chance's ratio to the image's share to the power of the weight (Journel 2002)."""
    if weight == 1:
        return chances
    weighed = usual * (chances / usual) ** weight
    return np.asarray(weighed / weighed.sum(axis=1, keepdims=True), np.float32)


def _warn_of_contradictions(chances: np.ndarray, fields: DomainFields, subject: str) -> None:
    codes = fields.image.categories
    nodes = np.flatnonzero(np.isin(fields.sampled, codes) & ~np.isnan(chances[:, 0]))
    if not nodes.size:
        return
    numbers = codes.searchsorted(fields.sampled[nodes])
    own_chances = chances[nodes, numbers]
    ruled_out = nodes[own_chances < NO_CHANCE]
    if ruled_out.size:
        warn(
            f"{subject} rule out the rock that was sampled at {fields.where(ruled_out)}: the first is "
            f"{fields.category_name(fields.sampled[ruled_out[0]])}. The samples hold there."
        )
    gains = own_chances - chances[nodes].mean(axis=0)[numbers]
    # The samples of one hole tell much the same, so each hole counts once.
    nx, ny, nz = fields.geometry.size
    by_hole = np.bincount(nodes % (nx * ny) if min(ny, nz) > 1 else nodes, gains)
    if by_hole.sum() < -BACKWARD_ERRORS * np.linalg.norm(by_hole) - NO_CHANCE:
        warn(
            f"{subject} run against the samples, most of all at {fields.where(nodes[gains.argmin()])}: "
            "a rock "
            "is less likely where it was found than elsewhere. Check which rock each is for."
        )
