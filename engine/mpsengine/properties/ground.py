"""The rock that is to be filled, and the lattice on which properties are drawn in it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mpsengine.answers.models import Model, ModelLike
from mpsengine.core.errors import InputError
from mpsengine.data.grid import Grid
from mpsengine.data.space.geometry import Geometry
from mpsengine.site.domain.demands import FlatGrid
from mpsengine.site.site import Site

LAYERING_INPUTS = ("layering", "base", "top", "topography")
MOST_ROCKS = 100


@dataclass(frozen=True, eq=False)
class Ground:
    """A *rock* is a position among the model's codes. The *lattice* is the flat grid, if there are layers."""

    model: Model
    layers: FlatGrid | None

    @classmethod
    def of(cls, rock: ModelLike, inputs: dict[str, object]) -> "Ground":
        model = Model.of(rock)
        if not model.is_categorical or len(model.codes) > MOST_ROCKS:
            raise InputError(
                f"Properties fill a model of up to {MOST_ROCKS} rocks, and this has continuous values or "
                "more codes. Simulate the rock first; or for one rock throughout, pass a grid of zeros."
            )
        if unknown := [name for name in inputs if name not in LAYERING_INPUTS]:
            raise InputError(f"Properties take no {unknown[0]!r}. Choose from {', '.join(LAYERING_INPUTS)}.")
        if inputs.get("layering") is None:
            return cls(model, None)
        first = Grid(model.rows[0], model.geometry, categorical=True)
        return cls(model, Site.of(None, model.geometry, **inputs).draft(first).layers)

    @property
    def lattice(self) -> Geometry:
        return self.model.geometry if self.layers is None else self.layers.geometry

    def on_lattice(self, nodes: np.ndarray) -> np.ndarray:
        """Give the lattice's node for each of the model's, or -1."""
        return nodes if self.layers is None else self.layers.flat_nodes[nodes]

    def name_of(self, rock: int) -> str:
        code = self.model.codes[rock]
        return self.model.labels.get(code, f"category {code:.10g}")

    @cached_property
    def rock_nodes(self) -> list[np.ndarray]:
        """For each rock, the model's nodes at which any realization has it."""
        rows = self.model.rows
        is_anywhere = np.zeros((len(self.model.codes), *rows.shape), bool)
        for number in range(len(rows)):
            in_memory = rows.only([number]).within(())
            for rock, code in enumerate(self.model.codes):
                is_anywhere[rock] |= in_memory.has(0, [code])
        rock_nodes = [np.flatnonzero(has_rock) for has_rock in is_anywhere]
        if any((self.on_lattice(nodes) < 0).any() for nodes in rock_nodes):
            raise InputError(
                "Some of the rock lies beyond the layers. Give the layering that it was simulated with, or "
                "none."
            )
        return rock_nodes

    def likeliest_rocks(self, nodes: np.ndarray) -> np.ndarray:
        """Give the rock that most realizations have at some of the model's nodes, or -1."""
        counts = np.zeros((len(nodes), len(self.model.codes)), np.int32)
        for values in self.model.rows:
            counts += values.ravel()[nodes, None] == self.model.codes
        return np.where(counts.any(axis=1), counts.argmax(axis=1), -1)
