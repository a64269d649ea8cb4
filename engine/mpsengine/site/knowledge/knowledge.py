"""The base of every kind of knowledge. docs/development.md shows how to add one."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Generic, Literal, NamedTuple, TypeAlias, TypeVar

import numpy as np

from mpsengine.data.content import Keyed
from mpsengine.data.grid import Grid
from mpsengine.data.space.geometry import Geometry
from mpsengine.site.domain.domain import Domain
from mpsengine.site.domain.draft import Draft
from mpsengine.site.knowledge.inputs import Input

Given = TypeVar("Given", covariant=True)  # What a user may pass for one kind of knowledge.
# How much of the grid to fill the grids of some knowledge are taken to cover.
Ground: TypeAlias = Literal["outline", "whole", "part", "nothing"]


class Need(NamedTuple):
    """Something that a simulator must honour, if it is to run on a site."""

    classes: tuple[type, ...]  # of which the simulator must list one in its `honours`
    words: str  # as in "SNESIM cannot use the orientations"
    keyword: str  # of the input that the user may leave out instead


@dataclass(frozen=True, eq=False)
class Knowledge(Keyed, Generic[Given]):
    """One thing that is known of a site, as the user gave it. It places and previews itself.

    Attributes
    ----------
    given
        What was passed for its keyword. It is not checked until `place`, which knows the grid and the image.
    input
        Its keyword, its words, and the form of its files.
    honoured_as
        A simulator must list one of these classes in its `honours`. With none, every simulator can use it.
    ground
        What its grids say of the grid to fill, when none is stated. They give its "outline", as a mask does;
        cover the "whole" of it, as a trend does; may cover only a "part", as soft data do; or say "nothing".
        `default_grid` weighs them in that order.
    """

    given: Given

    input: ClassVar[Input]
    honoured_as: ClassVar[tuple[type, ...]] = ()
    ground: ClassVar[Ground] = "part"

    def place(self, draft: Draft) -> None:
        """Check it, and write it into the domain that is being made."""
        raise NotImplementedError

    def preview(self, domain: Domain) -> Grid | None:
        """Give a map of what it came to on the grid, whose name is its caption; or None."""
        return None

    def needs(self) -> list[Need]:
        """List what a simulator must honour to use it."""
        return [self.need_for(*self.honoured_as)] if self.honoured_as else []

    def need_for(self, *classes: type) -> Need:
        """Ask for any of some classes. A kind that asks for itself cannot say so in `honoured_as`."""
        return Need(classes, f"the {self.input.label.lower()}", self.input.name)

    def geometries(self) -> list[Geometry]:
        """List where its grids lie, for the choice of a default grid."""
        try:
            roles = self.input.split(self.given)
        except (TypeError, ValueError):  # It is for `place` to say what is wrong with the value.
            return []
        geometries = []
        for field in roles[-1]:  # Of several roles, the last is the one over the grid.
            if isinstance(field, tuple) and field:  # A category comes before its field.
                field = field[-1]
            if isinstance(field, Grid):
                geometries.append(field.geometry)
        return geometries


def preview_map(
    domain: Domain, values: np.ndarray, caption: str, labels: Mapping[float, str] | None = None
) -> Grid:
    """Make a map of one value a node, which is blank where nothing is simulated."""
    shown = np.where(domain.wanted, values, np.nan).reshape(domain.geometry.shape)
    return Grid(shown, domain.geometry, caption, categorical=bool(labels), labels=labels)
