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

Given = TypeVar("Given", covariant=True)
Ground: TypeAlias = Literal["outline", "whole", "part", "nothing"]


class Need(NamedTuple):
    """Something that a simulator must honour, if it is to run on a site."""

    classes: tuple[type, ...]  # any one of which will do
    words: str  # as in "SNESIM cannot use the orientations"
    keyword: str  # that brought it


@dataclass(frozen=True, eq=False)
class Knowledge(Keyed, Generic[Given]):
    """One thing that is known of a site, as the user gave it. It places and previews itself.

    Attributes
    ----------
    input
        Its keyword, its words, and the form of its files.
    honoured_as
        A simulator must list one of these classes in its `honours`. With none, every simulator can use it.
    ground
        What its grids say of the grid to fill: they give its "outline", cover the "whole" of it, speak of a
        "part" of it, or say "nothing".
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
        if not self.honoured_as:
            return []
        return [Need(self.honoured_as, f"the {self.input.label.lower()}", self.input.name)]

    def geometries(self) -> list[Geometry]:
        """List where its grids lie. Of an input with several parts, the last is the one over the grid."""
        try:
            items = self.input.split(self.given)[-1]
        except (TypeError, ValueError):  # It is for `place` to say what is wrong with the value.
            return []
        fields = [item[-1] if isinstance(item, tuple) and item else item for item in items]
        return [field.geometry for field in fields if isinstance(field, Grid)]


def preview_map(
    domain: Domain, values: np.ndarray, caption: str, labels: Mapping[float, str] | None = None
) -> Grid:
    """Make a map of one value a node, which is blank where nothing is simulated."""
    shown = np.where(domain.wanted, values, np.nan).reshape(domain.geometry.shape)
    return Grid(shown, domain.geometry, caption, bool(labels), labels)
