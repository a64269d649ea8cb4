"""Lets a simulator that copies take from the image's mirror images too."""

import itertools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mpsengine.data.grid import Grid
from mpsengine.data.space.geometry import Geometry
from mpsengine.runtime.memory import check_memory
from mpsengine.runtime.threads import Task
from mpsengine.simulation.plans import Plan, Realization
from mpsengine.site.domain.domain import Domain
from mpsengine.site.statements.mosaics import side_by_side


class MirroredPlan:
    """Runs a plan on the image and its mirror images, side by side. Sources are given in the image itself."""

    def __init__(self, plan_on: Callable[[Domain], Plan], domain: Domain, axes: str) -> None:
        cells = domain.variables[0].image.geometry
        flips = _flips(axes, cells)
        check_memory(100 * len(flips) * cells.nodes, "The mirrored images", "Mirror along fewer axes.")

        def with_copies(values: np.ndarray, fill: float) -> np.ndarray:
            return side_by_side([np.flip(values, flip) for flip in flips], fill)

        def mirrored(image: Grid) -> Grid:
            values = with_copies(image.values, np.nan)
            geometry = image.geometry.resized(values.shape[::-1])
            return Grid(values, geometry, image.name, image.categorical, image.labels)

        image_nodes = np.arange(cells.nodes, dtype=np.int32).reshape(cells.shape)
        # One more entry at the end, so that a source of -1 stays -1.
        self._original_nodes = np.append(with_copies(image_nodes, -1), -1)
        parts = domain.parts
        if parts is not None:
            parts = parts._replace(columns=with_copies(parts.columns[None, None], -1).ravel())
        variables = tuple(variable._replace(image=mirrored(variable.image)) for variable in domain.variables)
        self._plan = plan_on(replace(domain, variables=variables, parts=parts))

    def realize(self, number: int) -> Task[Realization]:
        realization = yield from self._plan.realize(number)
        return realization._replace(source=self._original_nodes[realization.source].astype(np.int32))


def _flips(axes: str, image: Geometry) -> list[tuple[int, ...]]:
    """List the axes of a [z, y, x] array that each copy is reversed along. The first copy has none."""
    array_axes = ["zyx".index(axis) for axis in axes]
    reversible = [axis for axis in array_axes if image.shape[axis] > 1]
    return [flip for count in range(4) for flip in itertools.combinations(reversible, count)]
