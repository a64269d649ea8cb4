"""Host-rock data around a grown body (Robles-Stefoni and Dimitrakopoulos 2016)."""

import numpy as np
from scipy.ndimage import distance_transform_cdt

from mpsengine.core.errors import InputError
from mpsengine.core.messages import advice
from mpsengine.data.grid import Grid, GridLike, as_grid, codes_text
from mpsengine.data.named_categories import category_codes
from mpsengine.data.space.geometry import size_text
from mpsengine.measures.shares import proportions
from mpsengine.site.domain.domain import Domain
from mpsengine.site.domain.hard_data import with_hard_data


def grown_envelope(model: GridLike, times: int = 5, host: float | str | None = None) -> Grid:
    """Make hard data that keep a simulated body near the body of a geological model.

    The body is every category but the host rock. It is grown by one node at a time, and all that it does
    not reach becomes host rock. A simulator takes the result as its `samples`.

    Parameters
    ----------
    model
        A grid of categories, such as a deterministic model that also serves as the training image.
    times
        How many nodes the body is grown by.
    host
        The host rock's category, by code or label. By default it is the most common.

    Returns
    -------
    Grid
        The host rock's code beyond the grown body, and NaN at the nodes that are left to simulate.

    Examples
    --------
    >>> model = np.array([[0, 0, 0, 1, 0, 0, 0]])
    >>> mps.grown_envelope(model, times=1).values.ravel()
    array([ 0.,  0., nan, nan, nan,  0.,  0.])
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


def with_envelope(domain: Domain, times: int, host: float | None) -> Domain:
    """Add the envelope of the image's body to a domain's samples. The true ones prevail."""
    if not times:
        return domain
    first = domain.variables[0]
    if first.image.geometry.size != domain.geometry.size:
        raise InputError(
            "An envelope is grown around the image's body, so the image "
            f"({size_text(first.image.geometry.size)}) must have the grid's size "
            f"({size_text(domain.geometry.size)}). Otherwise set envelope to 0."
        )
    values = grown_envelope(first.image, times, host).values.ravel().copy()
    values[first.migration.nodes] = first.migration.values
    return with_hard_data(domain, values)
