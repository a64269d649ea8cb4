"""What a simulator hands to the runner: a plan, and the realizations that it makes."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol

import numpy as np

from mpsengine.core.method import Settings, Traits
from mpsengine.data.grid import Grid
from mpsengine.runtime.threads import Task


@dataclass(frozen=True)
class SimulatorTraits(Traits):
    """What the runner, the pages and the commands need to know of a simulator.

    Attributes
    ----------
    variables
        The kinds of variable that it can simulate.
    copies
        Whether each value has a source in the image.
    takes_auxiliary
        Whether it can simulate several variables together.
    needs_image
        If not, the samples can stand in for a missing image.
    kernels
        If it has several sets of kernels, this names the set that some settings use. Each is compiled once.
    honours
        Which of "LocalProportions", "Bounds", "BlockMean", "Zones" and "Sections" its plan takes from the
        domain. `Connected` and `Layering` work through hard data, so every simulator has those.
    """

    variables: tuple[Literal["categorical", "continuous"], ...] = ("categorical", "continuous")
    copies: bool = False
    takes_auxiliary: bool = False
    needs_image: bool = True
    kernels: Callable[[Settings], str] = lambda settings: ""
    honours: tuple[str, ...] = ()

    def suits(self, image: Grid) -> bool:
        return ("categorical" if image.categorical else "continuous") in self.variables


class Realization(NamedTuple):
    """One realization as flat arrays, with x fastest. A `source` or `step` is -1 where there is none."""

    values: np.ndarray  # (variables, nodes)
    source: np.ndarray  # (nodes,)
    step: np.ndarray  # (nodes,)
    report: Mapping[str, float | str] = {}  # Numbers are its own; text holds for the whole ensemble.
    notes: tuple[str, ...] = ()  # What the user should be warned of.
    retained: np.ndarray | None = None  # (nodes,): of each data event's nodes, for a method that drops some


class Sketched(float):
    """A share done, which a task may yield in place of a plain one.

    While the task is paused, `sketch()` gives the first variable's values so far, with NaN elsewhere.
    """

    sketch: Callable[[], np.ndarray]

    def __new__(cls, share: float, sketch: Callable[[], np.ndarray]) -> "Sketched":
        made = super().__new__(cls, min(share, 0.999))
        made.sketch = sketch
        return made


class Outlined(Sketched):
    """It is yielded when the coarse grids have set the shapes, and only their details are left."""


def time_share(walked: float, pasted: int) -> float:
    """The share of its time that a random path has taken, given the share walked and the nodes in a paste.

    Its first nodes are its slowest: their events are sparse, and none is filled yet. This fits measured runs.
    """
    return math.log1p(4 * pasted * walked) / math.log1p(4 * pasted)


class Plan(Protocol):
    """A simulation made ready. It can be pickled, and realization i depends on it and on i alone."""

    def realize(self, number: int) -> Task[Realization]: ...
