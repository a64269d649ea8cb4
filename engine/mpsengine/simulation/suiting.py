"""The one check of whether a simulator can run on a site, and what it then makes of the site."""

from typing import TypeVar

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.core.messages import advice, named
from mpsengine.core.method import Settings, Snapshot, checked_setting, declarations
from mpsengine.core.wording import listed
from mpsengine.data.grid import Grid
from mpsengine.data.space.geometry import Geometry, flat_node_values
from mpsengine.simulation.plans import Planner, SimulatorTraits
from mpsengine.site.domain.domain import Domain, ImageLike, lists_images
from mpsengine.site.domain.draft import NO_IMAGE
from mpsengine.site.domain.hard_data import EMPTY
from mpsengine.site.fields import Fields, LocalRange, field_geometries, placed_fields
from mpsengine.site.knowledge.knowledge import Need
from mpsengine.site.knowledge.orientations import placed_angles
from mpsengine.site.knowledge.soft_data import SoftData
from mpsengine.site.knowledge.trends import Trends
from mpsengine.site.site import Site

Kind = TypeVar("Kind", bound=Planner)


def refusal_of(kind: type[Planner], site: Site, image: ImageLike | None) -> InputError | None:
    """Say why a simulator cannot use all that is known, or give None. Nothing is ever left out for it."""
    for need in site.needs(image):
        if not _honours(kind, need):
            able = {title_in_sentence(other.traits) for other in _built_in(Planner) if _honours(other, need)}
            return InputError(
                f"{kind.traits.title} cannot use {need.words}. "
                f"Choose {listed(sorted(able, key=str.lower), 'or')},"
                + advice("or leave out {}.", need.keyword)
            )
    if lists_images(image) and len(image) > 1 and Trends not in kind.traits.honours:
        return InputError(
            f"{kind.traits.title} takes one image. For auxiliary variables, use direct sampling."
        )
    return None


def can_use(kind: type[Planner], site: Site, image: ImageLike | None) -> bool:
    return refusal_of(kind, site, image) is None


def check_variable(traits: SimulatorTraits, image: Grid) -> None:
    """Refuse an image of a kind that a simulator cannot simulate."""
    if not traits.suits(image) and image.categorical:
        raise InputError(
            f"{traits.title} needs a continuous image, and this one has categories. Choose another method."
        )
    if not traits.suits(image):
        raise InputError(
            f"{traits.title} needs categories, and the image is continuous. "
            "Choose direct sampling or FILTERSIM,"
            + advice("or cut it into classes with {}.", "cuts", python="cut_classes")
        )
    # Only a simulator of several variables holds categories as levels, and not as bytes.
    if len(image.categories) >= EMPTY and Trends not in traits.honours:
        raise InputError(f"The image has {len(image.categories):,} categories. Merge them to under {EMPTY}.")


def placed_for(method: Snapshot[Kind], site: Site, image: ImageLike | None) -> tuple[Snapshot[Kind], Domain]:
    """Place a site for a simulator, and lay the fields among its settings on the same grid.

    The site's orientations join those settings, so a plan reads its rotation from one place.
    """
    traits = method.kind.traits
    if traits.needs_image and site.image_for(image) is None:
        raise InputError(NO_IMAGE)
    if refusal := refusal_of(method.kind, site, image):
        raise refusal
    fields = field_declarations(method)
    whole: list[Geometry] = []
    parts: list[Geometry] = []
    for name, declared in fields.items():
        geometries = field_geometries({name: method.settings[name]})
        if declared.beyond:  # It says what holds beyond its edge, so it need not cover the grid.
            parts += geometries
        else:
            whole += geometries
    if whole or parts:
        site = site.on(site.grid_for(image, whole=whole, parts=parts))
    domain = site.place(image, soft_weight=method.settings.get("soft_weight", 1.0))

    settings: Settings = {}
    if site.known(SoftData) is not None and method.settings.get("soft") is not None:
        raise InputError(named("soft") + " is given both as a setting and as an input. Keep one of them.")
    if domain.orientations is not None:
        # The method's own rotation says how far structures may stray from the site's.
        strays = placed_angles(method.settings["rotation"], domain.geometry)
        ends = [turn + stray for turn, stray in zip(domain.orientations, strays, strict=True)]
        settings["rotation"] = checked_setting(method.kind, "rotation", ends)
    for name, declared in fields.items():
        if name not in settings:
            settings[name] = placed_fields(declared, method.settings[name], domain.geometry)
    return method.changed(**settings), domain


def with_fields_at(
    method: Snapshot[Kind], old_geometry: Geometry, nodes: np.ndarray | slice, geometry: Geometry
) -> Snapshot[Kind]:
    """Carry the fields among some settings over to a grid whose nodes stand for some of the old one's."""

    def carried(name: str, end: float | np.ndarray) -> float | np.ndarray:
        if not isinstance(end, np.ndarray) or not end.ndim:
            return end
        return flat_node_values(end, old_geometry, f"The field of {name}")[nodes].reshape(geometry.shape)

    return method.changed(
        **{
            name: tuple(carried(name, end) for end in method.settings[name])
            for name in field_declarations(method)
        }
    )


def field_declarations(method: Snapshot[Planner]) -> dict[str, Fields | LocalRange]:
    """List the declarations of the settings that are set, and that may vary over the grid."""
    return {
        name: declared
        for name, declared in declarations(method.kind).items()
        if isinstance(declared, Fields | LocalRange) and method.settings[name] is not None
    }


def title_in_sentence(traits: SimulatorTraits) -> str:
    """Give a simulator's title without its capital, unless that belongs to an acronym or to Gauss."""
    title = traits.title
    if title.isupper() or title.startswith("Gauss"):
        return title
    return title[0].lower() + title[1:]


def _honours(kind: type[Planner], need: Need) -> bool:
    return any(honoured in need.classes for honoured in kind.traits.honours)


def _built_in(base: type[Planner]) -> list[type[Planner]]:
    """List the engine's own simulators. Their catalogue imports this module, so it cannot be asked."""
    subclasses = [kind for kind in base.__subclasses__() if kind.__module__.startswith("mpsengine.")]
    if not subclasses:
        return [base]
    return [simulator for subclass in subclasses for simulator in _built_in(subclass)]
