"""What a simulator hands to the runner: a plan, and the realizations that it makes."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple, Protocol, TypeVar

import numpy as np

from mpsengine.core.method import Method, Settings, Traits
from mpsengine.data.grid import Grid
from mpsengine.runtime.threads import Task
from mpsengine.site.domain.domain import Domain

PlanSettings = TypeVar("PlanSettings")


@dataclass(frozen=True)
class SimulatorTraits(Traits):
    """What the runner, the pages and the commands need to know of a simulator.

    Attributes
    ----------
    variables
        The kinds of variable that it can simulate.
    copies
        Whether each value has a source in the image.
    needs_image
        If not, the samples can stand in for a missing image.
    needs_holes, needs_layers
        Whether it makes the rock from the samples, whatever the image; and whether only in 3-D.
    fits_image
        Whether it fits the image to the samples unless it is told not to.
    kernels
        If it has several sets of kernels, this names the set that some settings use. Each is compiled once.
    honours
        Which of `LocalProportions`, `Bounds`, `BlockMean`, `Zones`, `Sections`, `Trends`, `Orientations` and
        `SoftData` it can use. Orientations reach it as its setting `rotation`. Soft data reach it as samples
        that each realization draws on a lattice. Connections and layers work through hard data too, so
        every simulator has those.
    """

    variables: tuple[Literal["categorical", "continuous"], ...] = ("categorical", "continuous")
    copies: bool = False
    needs_image: bool = True
    needs_holes: bool = False
    needs_layers: bool = False
    fits_image: bool = False
    kernels: Callable[[Settings], str] = lambda settings: ""
    honours: tuple[type, ...] = ()

    def suits(self, image: Grid) -> bool:
        """Whether it can simulate this image's kind of variable."""
        variable = "categorical" if image.categorical else "continuous"
        return variable in self.variables


class Realization(NamedTuple):
    """One realization as flat arrays, with x fastest. A `source` or `step` is -1 where there is none."""

    values: np.ndarray  # (variables, nodes)
    source: np.ndarray  # (nodes,)
    step: np.ndarray  # (nodes,)
    report: Mapping[str, float | str] = {}  # Numbers are its own; text holds for the whole ensemble.
    notes: tuple[str, ...] = ()  # What the plan warned of. The runner puts it here, so it can leave a worker.
    retained: np.ndarray | None = None  # (nodes,): the size of each data event, for a method that drops nodes


def time_share(walked: float, pasted: int) -> float:
    """The share of its time that a random path has taken, given the share walked and the nodes in a paste.

    Its first nodes are its slowest: their events are sparse, and none is filled yet. This fits measured runs.
    """
    return math.log1p(4 * pasted * walked) / math.log1p(4 * pasted)


class Plan(Protocol):
    """A simulation made ready. It can be pickled, and realization i depends on it and on i alone."""

    def realize(self, number: int) -> Task[Realization]: ...


def plan_settings(record: type[PlanSettings], method: Method) -> PlanSettings:
    """Fill the dataclass of settings that a plan takes, from the method's parameters of the same names."""
    names = inspect.signature(record).parameters
    return record(**{name: getattr(method, name) for name in names})


class Planner(Method):
    """A simulator as the runner sees it: settings, and a way to make a plan from them."""

    traits: ClassVar[SimulatorTraits] = SimulatorTraits()

    def plan(self, domain: Domain) -> Plan:
        """Make a simulation ready. This is the one method that a new simulator writes.

        It is called on a copy that nothing changes, so the plan may keep `self` and read its parameters.

        Parameters
        ----------
        domain
            The image, the grid, the hard data and the mask, all checked against each other.

        Returns
        -------
        Plan
            An object whose `realize(number)` yields its `Headway`, and returns a `Realization`.
        """
        raise NotImplementedError

    def settled(self, domain: Domain) -> Settings:
        """Choose the settings that were left to the inputs. The runner makes its plan with those.

        Parameters
        ----------
        domain
            As for `plan`.

        Returns
        -------
        dict
            The value of each such setting. Most simulators have none.
        """
        return {}
