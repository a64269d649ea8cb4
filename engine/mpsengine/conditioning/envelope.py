"""Host-rock data around a grown body (Robles-Stefoni and Dimitrakopoulos 2016)."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.ndimage import distance_transform_cdt

from mpsengine.conditioning.domain import Domain
from mpsengine.core.errors import InputError
from mpsengine.core.messages import advice
from mpsengine.data.geometry import size_text
from mpsengine.data.grid import Grid, as_grid, category_codes, codes_text
from mpsengine.statistics.shares import proportions


def grown_envelope(model: Any, times: int = 5, host: Any = None) -> Grid:
    """Host rock wherever a model's body, grown `times` by one node, does not reach; NaN elsewhere.

    The body is every category but `host`, a code or label that by default is the most common. A simulator
    takes the result as its `samples`.
    """
    model = as_grid(model)
    if isinstance(times, bool) or not isinstance(times, int | np.integer) or times < 0:
        raise InputError(f"times is {times!r}. Give a whole number from 0 up.")
    if not model.categorical:
        raise InputError(
            "An envelope needs categories, to tell a body from its host rock."
            + advice("Use {}.", "cuts", python="cut_classes")
        )
    codes = [proportions(model).idxmax()] if host is None else category_codes(host, model.labels)
    if len(codes) != 1 or codes[0] not in model.categories:
        raise InputError(f"host is {host!r}. Choose one of {codes_text(model.categories)}.")
    outside = (model.values == codes[0]) | np.isnan(model.values)
    if outside.all():
        raise InputError("The model is all host rock, so it has no body to grow. Check host.")
    beyond = distance_transform_cdt(outside, "taxicab") > times
    return Grid(np.where(beyond, codes[0], np.nan), model.geometry, "Envelope", True, model.labels)


def with_envelope(domain: Domain, times: int, host: Any) -> Domain:
    """With the envelope of the image's body as further samples. The true ones prevail."""
    if not times:
        return domain
    first, *others = domain.variables
    if first.image.geometry.size != domain.geometry.size:
        raise InputError(
            "An envelope is grown around the image's body, so the image "
            f"({size_text(first.image.geometry.size)}) must have the grid's size "
            f"({size_text(domain.geometry.size)}). Otherwise set envelope to 0."
        )
    values = grown_envelope(first.image, times, host).values.ravel().copy()
    values[first.migration.nodes] = first.migration.values
    nodes = np.flatnonzero(~np.isnan(values))
    migration = replace(first.migration, migrated=len(nodes), nodes=nodes, values=values[nodes])
    first = first._replace(migration=migration, usable=np.isin(migration.values, first.image.categories))
    return replace(domain, variables=(first, *others))
