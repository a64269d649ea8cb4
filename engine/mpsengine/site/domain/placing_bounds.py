"""Lays bounds on the grid, and refuses those that contradict each other, the samples or the image."""

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.site.domain.demands import Demands
from mpsengine.site.domain.node_fields import DomainFields
from mpsengine.site.statements.constraints import Bounds


def with_bounds(demands: Demands, bounds: Bounds, fields: DomainFields) -> Demands:
    """Add bounds to the demands. Where they overlap earlier ones, the tighter hold."""
    if bounds.allowed is not None:
        places = fields.by_category(bounds.allowed, "The allowed places", tighten=np.fmin)
        demands = _allowing_only(demands, places != 0)
    if bounds.low is None and bounds.high is None:
        return demands
    low = fields.values(np.nan if bounds.low is None else bounds.low, "The lower bound", tighten=np.fmax)
    high = fields.values(np.nan if bounds.high is None else bounds.high, "The upper bound", tighten=np.fmin)
    if fields.image.categorical:
        codes = fields.image.categories
        is_beyond = (codes < low[:, None]) | (codes > high[:, None])
        return _allowing_only(demands, ~is_beyond)
    if demands.low is not None and demands.high is not None:
        low = np.fmax(low, demands.low)
        high = np.fmin(high, demands.high)
    return demands._replace(low=low, high=high)


def with_bounds_settled(demands: Demands, fields: DomainFields) -> Demands:
    """Check the bounds once all are added, and rule a category out wherever its local proportion is 0.

    Unlike a stated bound, such a proportion may be overruled by a sample.
    """
    _check_samples(demands, fields)
    to_fill = fields.domain.wanted & np.isnan(fields.sampled)
    if demands.shares is not None:
        ruled_out = (demands.shares == 0) & to_fill[:, None]
        if ruled_out.any():
            demands = _allowing_only(demands, ~ruled_out)
    if demands.allowed is not None:
        allows_none = np.logical_not(demands.allowed.any(axis=1))
        _refuse_at(to_fill & allows_none, fields, "No category is allowed", "Allow at least one.")
        # Any such nodes that are left are not to be filled, so they may as well allow everything.
        demands = demands._replace(allowed=demands.allowed | allows_none[:, None])
    if demands.low is not None and demands.high is not None:
        _check_range(demands.low, demands.high, to_fill, fields)
    return demands


def _allowing_only(demands: Demands, allowed: np.ndarray) -> Demands:
    """Narrow the categories that are allowed at each node."""
    if demands.allowed is not None:
        allowed = allowed & demands.allowed
    return demands._replace(allowed=allowed)


def _check_samples(demands: Demands, fields: DomainFields) -> None:
    """Refuse samples that are beyond their bounds."""
    nodes = np.flatnonzero(demands.beyond_bounds(fields.sampled, fields.image.categories))
    if not nodes.size:
        return
    first = nodes[0]
    sample = fields.sampled[first]
    if demands.low is None or demands.high is None:
        fault = f"is {fields.category_name(sample)}, which is not allowed there"
    elif sample < demands.low[first]:
        fault = f"is {sample:.6g}, and its lower bound is {demands.low[first]:.6g}"
    else:
        fault = f"is {sample:.6g}, and its upper bound is {demands.high[first]:.6g}"
    raise InputError(
        f"A sample is beyond its bounds at {fields.where(nodes)}: the first {fault}. "
        "Correct the sample or the bound."
    )


def _check_range(low: np.ndarray, high: np.ndarray, to_fill: np.ndarray, fields: DomainFields) -> None:
    """Refuse bounds that cross, or that leave out the image's whole range."""
    _refuse_at(to_fill & (low > high), fields, "The lower bound is above the upper", "Correct one.")
    span = f"the image's values, which run from {fields.least:.6g} to {fields.most:.6g},"
    remedy = "Correct the bound, or use an image that has such values."
    _refuse_at(to_fill & (low > fields.most), fields, f"The lower bound is above all {span}", remedy)
    _refuse_at(to_fill & (high < fields.least), fields, f"The upper bound is below all {span}", remedy)


def _refuse_at(is_wrong: np.ndarray, fields: DomainFields, fault: str, remedy: str) -> None:
    if is_wrong.any():
        raise InputError(f"{fault} at {fields.where(np.flatnonzero(is_wrong))}. {remedy}")
