"""The classes whose proportions are controlled: an image's categories, or ranges of a continuous one."""

from dataclasses import replace

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.core.messages import named
from mpsengine.data.grid import Grid
from mpsengine.simulation.steering.targets import StatedShares
from mpsengine.site.domain.domain import Domain, Variable
from mpsengine.site.domain.hard_data import EMPTY, LoneVariable

HISTOGRAM_CLASSES = 5  # Unless the user's shares or edges say otherwise.


def class_edges(
    image: Grid, proportions: StatedShares | None, stated_edges: tuple[float, ...] | None = None
) -> np.ndarray:
    """The values that part a continuous image into classes: those stated, or else equally common ones."""
    if stated_edges is not None:
        return _checked_edges(image, np.array(stated_edges), proportions)
    if isinstance(proportions, dict):
        raise InputError(
            "proportions names categories, but the image is continuous. List a share for each of its "
            "equally common classes, from the lowest values up."
        )
    count = HISTOGRAM_CLASSES if proportions is None else np.shape(proportions)[-1]
    if count >= EMPTY:
        raise InputError(f"proportions has {count} shares. Give fewer than {EMPTY}.")
    values = image.values[~np.isnan(image.values)]
    edges = np.unique(np.quantile(values, np.arange(1, count) / count, method="higher"))
    edges = edges[edges > values.min()]
    if proportions is not None and len(edges) + 1 < count:
        raise InputError(
            f"The image repeats its values too often for {count} equally common classes. Give fewer shares."
        )
    return edges


def in_classes(values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The number of each value's class, from 0. NaN stays NaN."""
    return np.where(np.isnan(values), np.nan, edges.searchsorted(values, side="right"))


def classed_variable(
    domain: Domain, proportions: StatedShares | None, stated_edges: tuple[float, ...] | None = None
) -> LoneVariable:
    """The first variable, with the classes of a continuous one as its categories."""
    first = domain.variables[0]
    if len(first.image.categories) >= EMPTY:
        raise InputError(
            f"The image has {len(first.image.categories):,} categories, and proportions can be controlled "
            f"for under {EMPTY}. Merge some, or set servosystem to 0."
        )
    if not first.image.categorical:
        edges = class_edges(first.image, proportions, stated_edges)
        image = Grid(in_classes(first.image.values, edges), first.image.geometry, categorical=True)
        domain = replace(domain, variables=(_in_classes_of(first, image, edges),))
    return LoneVariable(domain)


def _in_classes_of(variable: Variable, image: Grid, edges: np.ndarray) -> Variable:
    migration = replace(variable.migration, values=in_classes(variable.migration.values, edges))
    measured = None if variable.measured is None else _in_classes_of(variable.measured, image, edges)
    return variable._replace(image=image, migration=migration, measured=measured)


def _checked_edges(image: Grid, edges: np.ndarray, proportions: StatedShares | None) -> np.ndarray:
    if not isinstance(proportions, dict | None) and np.shape(proportions)[-1] == len(edges) - 1:
        edges = edges[1:-1]  # The two outer edges were given too.
    values = image.values[~np.isnan(image.values)]
    counts = np.bincount(edges.searchsorted(values, side="right"), minlength=len(edges) + 1)
    if not counts.all():
        ends = [-np.inf, *edges, np.inf]
        empty_class = counts.argmin()
        raise InputError(
            named("class_edges")
            + f" makes a class from {ends[empty_class]:.6g} to {ends[empty_class + 1]:.6g}, and the image "
            "has no value in it. Leave out that edge."
        )
    return edges
