"""Which nodes are simulated: a mask, surfaces and an outline."""

from typing import ClassVar

from numpy.typing import ArrayLike

from mpsengine.core.errors import InputError
from mpsengine.data.grid import Grid, GridLike
from mpsengine.data.samples import Samples
from mpsengine.site.domain.domain import Domain
from mpsengine.site.domain.draft import Draft
from mpsengine.site.knowledge.inputs import Input
from mpsengine.site.knowledge.knowledge import Given, Ground, Knowledge, preview_map
from mpsengine.site.statements.solids import Wireframe
from mpsengine.site.statements.statement import FieldLike
from mpsengine.site.statements.surfaces import checked_surface, inside, mask_between


class Extent(Knowledge[Given]):
    """Knowledge that leaves some nodes out."""

    ground: ClassVar[Ground] = "nothing"

    def preview(self, domain: Domain) -> Grid:
        wanted = domain.wanted.reshape(domain.geometry.shape).astype(float)
        labels = {0.0: "left out", 1.0: "simulated"}
        return Grid(wanted, domain.geometry, "The nodes to fill", categorical=True, labels=labels)


class Mask(Extent[GridLike]):
    input = Input("mask", "Mask", "A grid that is not 0 where values are wanted.", file_words=("mask",))
    ground = "outline"

    def place(self, draft: Draft) -> None:
        draft.keep_within(self.given)


def _surface_input(
    name: str, label: str, doc: str, file_words: tuple[str, ...] = (), takes_collars: bool = False
) -> Input:
    """Declare a surface, which is a map of elevations or points on it."""
    return Input(
        name,
        label,
        doc,
        points=True,
        places=True,
        continuous=True,
        takes_collars=takes_collars,
        file_words=file_words,
    )


class Topography(Extent[FieldLike]):
    input = _surface_input(
        "topography",
        "Topography",
        "A map of elevations, or points such as collars; nothing above it is simulated.",
        file_words=("topography", "topo", "dem", "dtm"),
        takes_collars=True,
    )

    def place(self, draft: Draft) -> None:
        # Beds follow it, unless a top horizon takes its place.
        draft.top = checked_surface(self.given, "The topography")
        is_below = mask_between(None, draft.top, draft.geometry, "Below the topography", is_ground=True)
        draft.keep_within(is_below)
        draft.ground = is_below.values.sum(axis=0).ravel() - 0.5


class Horizon(Extent[FieldLike]):
    """A surface that beds may follow. If they do, its preview shows their layers."""

    def preview(self, domain: Domain) -> Grid:
        if domain.layers is None:
            return super().preview(domain)
        nodes_a_layer = domain.layers.geometry.nodes // domain.layers.layer_count
        layer_of_node = domain.layers.flat_nodes // nodes_a_layer
        return preview_map(domain, layer_of_node, "The layers, counted from the base")


class BaseHorizon(Horizon):
    input = _surface_input(
        "base", "Base horizon", "A map of elevations, or points; nothing below it is simulated."
    )

    def place(self, draft: Draft) -> None:
        # The topography may cut it, as erosion does, so the two are not held to each other.
        draft.base = checked_surface(self.given, "The base")
        draft.keep_within(mask_between(draft.base, None, draft.geometry, "Above the base"))


class TopHorizon(Horizon):
    input = _surface_input(
        "top", "Top horizon", "A map of elevations, or points; nothing above it is simulated."
    )

    def place(self, draft: Draft) -> None:
        draft.top = checked_surface(self.given, "The top")
        draft.keep_within(mask_between(draft.base, draft.top, draft.geometry, "Between the horizons"))


class Outline(Extent[Samples | ArrayLike]):
    input = Input(
        "outline",
        "Outline",
        "The corners of a polygon, in order; nothing outside it is simulated.",
        points=True,
        places=True,
    )

    def place(self, draft: Draft) -> None:
        draft.keep_within(inside(self.given, draft.geometry))


class Solid(Extent[Wireframe]):
    input = Input(
        "wireframe",
        "Wireframe",
        "A closed wireframe, as from an STL, OBJ or DXF file; nothing outside it is simulated.",
        statement=Wireframe,
        is_mesh=True,
    )

    def place(self, draft: Draft) -> None:
        if not isinstance(self.given, Wireframe):
            raise InputError(f"wireframe is a {type(self.given).__name__}. Pass Wireframe(path).")
        draft.keep_within(self.given.mask(draft.geometry))
