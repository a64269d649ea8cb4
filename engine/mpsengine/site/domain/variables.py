"""Lays a variable's hard data on the grid, and checks them against its training image."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from mpsengine.core.arrays import float_array
from mpsengine.core.errors import InputError, collected_warnings, warn
from mpsengine.core.messages import advice
from mpsengine.data.editing.rock_names import in_codes_of
from mpsengine.data.grid import Grid, codes_text, informed_nodes
from mpsengine.data.migration import Migration, checked_migration, warn_of_migration
from mpsengine.data.samples import Samples
from mpsengine.data.space.geometry import Geometry, on_grid
from mpsengine.data.space.reference_systems import systems_differ
from mpsengine.site.domain.domain import HardData, Variable

FEWEST_STRAYS, STRAY_SHARE = 5, 0.1  # Of samples whose code the image lacks, before they are refused.
FILLED_SLACK = 0.05  # Of the image's range.


def placed_variable(image: Grid, given: HardData | None, geometry: Geometry, wanted: np.ndarray) -> Variable:
    if isinstance(given, Grid | Samples):
        given = in_codes_of(given, [image])  # type: ignore[type-var]  # It gives back what it takes.
    migration = _migrated(given, geometry, image.categorical)
    usable = np.ones(migration.migrated, bool)
    if image.categorical and migration.migrated:
        usable = np.isin(migration.values, image.categories)
    if not usable.all() and np.unique(migration.values[~usable]).size > 32:
        raise InputError(
            "The image is categorical, but the samples hold many values that it lacks. Choose the samples' "
            "category column,"
            + advice("or {give} the image with {}.", "categorical", False, "Grid(..., categorical=False)")
        )
    _check_codes(image, migration.values, usable)
    return Variable(image, migration, usable, int(np.count_nonzero(~wanted[migration.nodes])))


def _check_codes(image: Grid, values: np.ndarray, usable: np.ndarray) -> None:
    """A few samples of a rock that the image lacks do no harm. Many mean that their codes differ."""
    strays, unsampled = values[~usable], np.setdiff1d(image.categories, values)
    if len(strays) >= max(FEWEST_STRAYS, STRAY_SHARE * len(values)) and len(unsampled):
        raise InputError(
            f"{len(strays):,} of {len(values):,} samples have the code {codes_text(np.unique(strays))}, "
            f"which the image lacks, and none has its {codes_text(unsampled)}. Give both the same codes."
            + advice("Renumber them with {}.", "merging", python="merge_categories")
        )


def _migrated(given: HardData | None, geometry: Geometry, categorical: bool) -> Migration:
    if given is None:
        return Migration(0, 0, 0, 0, geometry, np.empty(0, np.int64), np.empty(0))
    if not isinstance(given, Grid | np.ndarray):
        return checked_migration(given, geometry, categorical)
    if isinstance(given, Grid) and (
        given.geometry not in (geometry, Geometry(geometry.size))
        or systems_differ(given.geometry.crs, geometry.crs)
    ):
        return checked_migration(informed_nodes(given), geometry, categorical)  # It lies elsewhere.
    values = given.values if isinstance(given, Grid) else float_array(given, "The samples' values")
    values = on_grid(values, geometry, "The grid of samples")
    nodes = np.flatnonzero(~np.isnan(values))
    return Migration(len(nodes), 0, 0, 0, geometry, nodes, values[nodes])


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
    image, values = variable.image, variable.migration.values
    if image.categorical or not len(values):
        return
    low, high = np.nanmin(image.values), np.nanmax(image.values)
    # A trend seldom ends just where its image's does.
    slack = FILLED_SLACK * (high - low) if variable.fills(wanted) else 0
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
        warn(f"Variable {number}: " + message if count > 1 else message)
