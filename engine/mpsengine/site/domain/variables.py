"""Lays a variable's hard data on the grid, and checks them against its training image."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from mpsengine.core.arrays import float_array
from mpsengine.core.errors import InputError, collected_warnings, warn
from mpsengine.core.messages import advice
from mpsengine.data.editing.rock_names import in_codes_of
from mpsengine.data.grid import Grid, codes_text
from mpsengine.data.migration import Migration, checked_migration, warn_of_migration
from mpsengine.data.samples import Samples
from mpsengine.data.space.geometry import Geometry, flat_node_values
from mpsengine.data.space.reference_systems import systems_differ
from mpsengine.site.domain.domain import HardData, Variable

# A *stray* is a sample whose code the image lacks. It takes both this many and this share to be refused.
FEWEST_STRAYS = 5
STRAY_SHARE = 0.1
MOST_STRAY_CODES = 32  # Samples with more are taken to be no categories.
TREND_SLACK = 0.05  # How far a trend may go beyond its image's range with no warning, as a share of that.


def placed_variable(
    image: Grid, hard_data: HardData | None, geometry: Geometry, wanted: np.ndarray
) -> Variable:
    """Give hard data the image's codes, move them to the grid's nodes, and check that the image has those."""
    if isinstance(hard_data, Grid | Samples):
        hard_data = in_codes_of(hard_data, [image])  # type: ignore[type-var]  # It gives back what it takes.
    migration = _migrate_hard_data(hard_data, geometry, image.categorical)
    usable = np.ones(migration.migrated, bool)
    if image.categorical and migration.migrated:
        usable = np.isin(migration.values, image.categories)
    if not usable.all():
        _check_strays(image, migration.values, usable)
    masked = int(np.count_nonzero(~wanted[migration.nodes]))
    return Variable(image, migration, usable, masked)


def _check_strays(image: Grid, values: np.ndarray, usable: np.ndarray) -> None:
    """Refuse samples that seem to have other codes than the image. A few of a rock it lacks do no harm."""
    strays = values[~usable]
    stray_codes = np.unique(strays)
    if len(stray_codes) > MOST_STRAY_CODES:
        raise InputError(
            "The image is categorical, but the samples hold many values that it lacks. Choose the samples' "
            "category column,"
            + advice("or {give} the image with {}.", "categorical", False, "Grid(..., categorical=False)")
        )
    unsampled = np.setdiff1d(image.categories, values)
    if len(strays) >= max(FEWEST_STRAYS, STRAY_SHARE * len(values)) and len(unsampled):
        raise InputError(
            f"{len(strays):,} of {len(values):,} samples have the code {codes_text(stray_codes)}, "
            f"which the image lacks, and none has its {codes_text(unsampled)}. Give both the same codes."
            + advice("Renumber them with {}.", "merging", python="merge_categories")
        )


def _migrate_hard_data(hard_data: HardData | None, geometry: Geometry, categorical: bool) -> Migration:
    """Move points to their nodes. A grid's values go node for node, or as points if it lies elsewhere."""
    if hard_data is None:
        return _migration_in_place(geometry, np.empty(0, np.int64), np.empty(0))
    if isinstance(hard_data, Samples):
        return checked_migration(hard_data, geometry, categorical)
    if isinstance(hard_data, Grid):
        if _lies_elsewhere(hard_data.geometry, geometry):
            return checked_migration(hard_data.to_samples(), geometry, categorical)
        values = hard_data.values
    else:
        values = float_array(hard_data, "The samples' values")
    values = flat_node_values(values, geometry, "The grid of samples")
    nodes = np.flatnonzero(~np.isnan(values))
    return _migration_in_place(geometry, nodes, values[nodes])


def _lies_elsewhere(of_samples: Geometry, geometry: Geometry) -> bool:
    """Whether a grid of samples is neither the grid to fill, nor one of its size that states no place."""
    if of_samples not in (geometry, Geometry(geometry.size)):
        return True
    return systems_differ(of_samples.crs, geometry.crs)


def _migration_in_place(geometry: Geometry, nodes: np.ndarray, values: np.ndarray) -> Migration:
    """Record values that are at their nodes already, so that none was lost."""
    return Migration(
        migrated=len(nodes), repeated=0, outside=0, missing=0, geometry=geometry, nodes=nodes, values=values
    )


def warn_of_samples(variable: Variable, wanted: np.ndarray) -> None:
    """Say which samples are not used, guide nothing, or are not shown."""
    migration, usable = variable.migration, variable.usable
    warn_of_migration(migration)
    if not usable.all():
        codes, counts = np.unique(migration.values[~usable], return_counts=True)
        parts = ", ".join(
            f"{code:.10g} ({count} of {len(usable)} samples)"
            for code, count in zip(codes, counts, strict=True)
        )
        warn(f"The image has no category {parts}. They are kept, but guide nothing; check the codes.")
    if variable.masked and not variable.fills(wanted):  # A trend is meant to overhang the mask.
        warn(
            f"{variable.masked} of {len(usable)} samples are outside the mask. They guide, but are not shown."
        )


def warn_of_range(variable: Variable, wanted: np.ndarray) -> None:
    """Say how many samples lie beyond the values of a continuous image."""
    image = variable.image
    values = variable.migration.values
    if image.categorical or not len(values):
        return
    low = np.nanmin(image.values)
    high = np.nanmax(image.values)
    # A trend seldom ends just where its image's does.
    slack = TREND_SLACK * (high - low) if variable.fills(wanted) else 0
    if beyond := np.count_nonzero((values < low - slack) | (values > high + slack)):
        warn(
            f"{beyond} of {len(values)} samples are beyond the image's range of {low:.6g} to {high:.6g}. "
            "They are kept, but simulated values stay within it."
        )


@contextmanager
def about_variable(number: int, count: int) -> Iterator[None]:
    """Start each warning with the variable's number from 1, if there are several."""
    with collected_warnings() as messages:
        yield
    for message in messages:
        if count > 1:
            message = f"Variable {number}: " + message
        warn(message)
