"""Works on a finished model of ordered units: reads its surfaces, or fills one unit with facies."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mpsengine.core.arrays import frozen
from mpsengine.core.errors import InputError
from mpsengine.core.method import Snapshot
from mpsengine.data.ensembles.ensemble import Ensemble
from mpsengine.data.grid import Grid, codes_text
from mpsengine.data.named_categories import category_codes
from mpsengine.fitting.holes import Holes
from mpsengine.simulation.holes.logged import Logged
from mpsengine.simulation.holes.order import logged_order
from mpsengine.simulation.simulator import Simulator
from mpsengine.site.domain.domain import HardDataLike, ImageLike

MOST_COLUMNS = 2000  # Of a model, from which its order is read.


def unit_tops(model: Grid, order: Sequence[float | str] | None = None) -> list[Grid]:
    """Map the top of each ordered unit. `write_grid` exports those as rasters or as surfaces.

    Parameters
    ----------
    model
        A 3-D grid of rocks, such as one realization of `OrderedUnits`.
    order
        The units' codes or labels, from the top. By default the model shows it.

    Returns
    -------
    list of Grid
        From the top, the height of each unit's upper face. Where a unit pinches out it is that of the next
        one down, and NaN where the grid holds none of those.

    Examples
    --------
    >>> profile = mps.Grid(np.repeat([2, 1, 0], 4)[:, None, None] * np.ones((5, 5)))
    >>> [float(top.values.mean()) for top in mps.unit_tops(profile)]
    [12.0, 8.0, 4.0]
    """
    if not isinstance(model, Grid) or not model.categorical or model.geometry.size[2] == 1:
        raise InputError(
            "Units are read from a 3-D Grid of categories. Of an ensemble, pass one realization."
        )
    codes = order_in(model) if order is None else category_codes(list(order), model.labels)
    if not len(codes):
        raise InputError("No two rocks of the model keep an order. State the order.")
    geometry = model.geometry
    the_map = geometry.resized((*geometry.size[:2], 1))
    tops = []
    for rank, code in enumerate(codes):
        is_at_or_below = np.isin(model.values, codes[rank:])
        highest = geometry.size[2] - 1 - is_at_or_below[::-1].argmax(axis=0)
        heights = geometry.origin[2] + (highest + 0.5) * geometry.spacing[2]
        name = f"Top of {model.labels.get(code, f'{code:.10g}')}"
        tops.append(
            Grid(np.where(is_at_or_below.any(axis=0), heights, np.nan), the_map, name, categorical=False)
        )
    return tops


def order_in(model: Grid) -> np.ndarray:
    """Give the codes of the rocks that keep an order in a model, from the top."""
    nx, ny, nz = model.geometry.size
    columns = np.sort(np.random.default_rng(0).permutation(nx * ny)[:MOST_COLUMNS])
    nodes = (np.arange(nz)[:, None] * nx * ny + columns).ravel()
    nodes = nodes[~np.isnan(model.values.flat[nodes])]
    classes = model.categories.searchsorted(model.values.flat[nodes])
    logged = Logged(Holes(model.geometry, nodes, nodes % (nx * ny)), classes, len(model.categories))
    return np.asarray(model.categories[list(logged_order(logged))])


def fill_unit(
    model: Ensemble,
    unit: float | str,
    simulator: Simulator,
    image: ImageLike | None = None,
    samples: HardDataLike | None = None,
    **inputs: Any,
) -> Ensemble:
    """Fill one unit of each realization with facies, by any simulator.

    Parameters
    ----------
    model
        Realizations of the units.
    unit
        The code or the label of the one to fill.
    simulator
        It makes as many realizations as the model has, from its own seed.
    image, samples, **inputs
        As for the simulator's `run`, with the facies' codes. The other units may not have those.

    Returns
    -------
    Ensemble
        The model with the facies in the place of that unit. It may be filled again.

    Examples
    --------
    >>> profile = mps.Grid(np.repeat([2, 1, 0], 4)[:, None, None] * np.ones((20, 20)))
    >>> units = mps.OrderedUnits().run(None, profile.geometry, profile.wells(8))
    >>> facies = mps.Grid(10 + mps.Objects().run(mps.Geometry((40, 40, 12))).values)
    >>> mps.fill_unit(units, 1, mps.Quilting(), facies)[0].categories
    array([ 0.,  2., 10., 11.])
    """
    if not isinstance(model, Ensemble) or not model.image.categorical or not isinstance(simulator, Simulator):
        raise InputError("Pass an Ensemble of rocks, the unit to fill, and a simulator such as Quilting().")
    (code,) = category_codes(unit, model.image.labels)
    is_anywhere = np.zeros(model.geometry.shape, bool)
    for units in model:
        is_anywhere |= units.values == code
    if not is_anywhere.any():
        raise InputError(f"The model has no unit {unit!r}. Choose from {codes_text(model.categories)}.")
    method = Snapshot.of(simulator).changed(realizations=len(model)).build()
    facies = method.run(image, model.geometry, samples, is_anywhere, **inputs)
    others = np.setdiff1d(model.categories, code)
    shared = np.intersect1d(facies.categories, others)
    if not facies.image.categorical or shared.size:
        fault = f"share the codes {codes_text(shared)} with other units" if shared.size else "are continuous"
        raise InputError(f"The facies {fault}. Give them codes of their own, as merge_categories does.")

    codes = np.union1d(others, facies.categories)
    labels = {**model.image.labels, **facies.image.labels}
    labels = {rock: label for rock, label in labels.items() if rock in codes}
    values = np.array(
        [
            np.where(units.values == code, fill.values, units.values)
            for units, fill in zip(model, facies, strict=True)
        ]
    )
    sampled = np.full(model.geometry.nodes, np.nan)
    sampled[model.migration.nodes] = np.where(model.migration.values == code, np.nan, model.migration.values)
    sampled[facies.migration.nodes] = facies.migration.values
    nodes = np.flatnonzero(~np.isnan(sampled))
    # The first stands in for the image, whose rocks are the ensemble's. So it is given any that it lacks.
    image_values = values[0].copy()
    lacking = np.setdiff1d(codes, image_values)
    image_values.flat[: len(lacking)] = lacking
    return replace(
        model,
        values=frozen(values),
        source=np.broadcast_to(np.int32(-1), values.shape),
        image=Grid(image_values, model.geometry, "the filled units", True, labels),
        migration=replace(model.migration, migrated=len(nodes), nodes=nodes, values=sampled[nodes]),
        warnings=(*model.warnings, *facies.warnings),
        seconds=model.seconds + facies.seconds,
    )
