"""Lays local proportions on the grid."""

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.site.domain.demands import Demands
from mpsengine.site.domain.domain import Domain
from mpsengine.site.domain.image_levels import image_levels
from mpsengine.site.domain.node_fields import SUM_SLACK, DomainFields
from mpsengine.site.statements.constraints import LocalProportions

# The neighbourhood that a share holds over. A smaller one follows the shares closer, at a cost to the shapes.
WIDTHS_A_REACH = 3.0  # Of the image's bodies.
LEAST_REACH = 3.0  # In nodes.


def with_shares(
    demands: Demands, proportions: LocalProportions, fields: DomainFields, what: str = "The local proportions"
) -> Demands:
    """Add local proportions to the demands. Where they overlap earlier ones, they hold."""
    reach = _reach_of_shares(fields.domain, proportions.radius)
    shares = fields.by_category(proportions.shares, what, reach)
    shares[~fields.domain.wanted] = np.nan
    unknown = np.isnan(shares)
    sums = np.nansum(shares, axis=1)
    _check_shares(shares, sums, fields, what)

    # The categories that have no share at a node divide the rest as they do in the image.
    in_image = unknown * image_levels([fields.image]).shares.astype(np.float32)
    rest = in_image * (np.maximum(1 - sums, 0) / np.maximum(in_image.sum(axis=1), 1e-12))[:, None]
    shares = np.where(unknown, rest, shares.clip(0))
    shares /= shares.sum(axis=1, keepdims=True)

    earlier = np.float32(np.nan) if demands.shares is None else demands.shares
    shares = np.where(unknown.all(axis=1, keepdims=True), earlier, shares)
    return demands._replace(shares=shares, reach=reach)


def _reach_of_shares(domain: Domain, radius: float | None) -> np.ndarray:
    """Give the reach of a share along x, y and z, in nodes: a few bodies, or scaled to a stated radius."""
    widths = image_levels([domain.variables[0].image]).widths
    if domain.parts and domain.parts.planes:  # Sections lie flat, so their y is the grid's z.
        widths = widths[[0, 0, 1]]
    size = np.array(domain.geometry.size)
    reach = np.clip(WIDTHS_A_REACH * widths, LEAST_REACH, np.maximum(size / 4, 1))
    if radius is None:
        return reach
    longest = reach[size > 1].max(initial=1)
    return np.maximum(reach * radius / longest, 1)


def _check_shares(shares: np.ndarray, sums: np.ndarray, fields: DomainFields, what: str) -> None:
    """Refuse shares that are not from 0 to 1, that cannot sum to 1, or that say nothing."""
    unknown = np.isnan(shares)
    wrong = np.flatnonzero(((shares < -1e-6) | (shares > 1 + 1e-6)).any(axis=1))
    if wrong.size:
        at_first = ", ".join(f"{share:.4g}" for share in shares[wrong[0]] if not np.isnan(share))
        raise InputError(
            f"{what} are not from 0 to 1 at {fields.where(wrong)}: the first has {at_first}. "
            "Give shares, not percentages."
        )
    falls_short = (sums < 1 - SUM_SLACK) & ~unknown.any(axis=1)
    wrong = np.flatnonzero((sums > 1 + SUM_SLACK) | falls_short)
    if wrong.size:
        raise InputError(
            f"{what} do not sum to 1 at {fields.where(wrong)}: the first sums to "
            f"{sums[wrong[0]]:.4g}. Where nothing is known, use NaN for every category."
        )
    if unknown.all():
        raise InputError(f"{what} have no value at any node to fill. Check where they lie.")
