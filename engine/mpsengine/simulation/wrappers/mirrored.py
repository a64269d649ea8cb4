"""Lets a simulator that copies take from the image's mirror images too."""

import itertools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mpsengine.data.grid import Grid
from mpsengine.data.space.geometry import resized
from mpsengine.runtime.memory import check_memory
from mpsengine.runtime.threads import Task
from mpsengine.simulation.plans import Plan, Realization
from mpsengine.site.domain.domain import Domain
from mpsengine.site.statements.mosaics import side_by_side


class MirroredPlan:
    """The simulator sees them side by side with the image. Sources are given in the image itself."""

    def __init__(self, plan_on: Callable[[Domain], Plan], domain: Domain, axes: str) -> None:
        cells = domain.variables[0].image.geometry
        spread = [2 - "xyz".index(axis) for axis in axes if cells.size["xyz".index(axis)] > 1]
        flips = [each for count in range(4) for each in itertools.combinations(spread, count)]
        check_memory(100 * len(flips) * cells.nodes, "The mirrored images", "Mirror along fewer axes.")

        def copies(values: np.ndarray, fill: float) -> np.ndarray:
            return side_by_side([np.flip(values, each) for each in flips], fill)

        def mirrored(image: Grid) -> Grid:
            values = copies(image.values, np.nan)
            geometry = resized(image.geometry, values.shape[::-1])
            return Grid(values, geometry, image.name, image.categorical, image.labels)

        self._nodes = np.append(copies(np.arange(cells.nodes, dtype=np.int32).reshape(cells.shape), -1), -1)
        parts = domain.parts and domain.parts._replace(
            columns=copies(domain.parts.columns[None, None], -1).ravel()
        )
        variables = tuple(each._replace(image=mirrored(each.image)) for each in domain.variables)
        self._plan = plan_on(replace(domain, variables=variables, parts=parts))

    def realize(self, number: int) -> Task[Realization]:
        made = yield from self._plan.realize(number)
        return made._replace(source=self._nodes[made.source].astype(np.int32))
