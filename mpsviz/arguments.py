"""The arguments of a simulator's `run` by name, as the pages hold them."""

from collections.abc import Mapping
from typing import Any, TypeAlias

from mpsengine.data.space.geometry import Geometry
from mpsengine.data.tables.as_samples import as_samples
from mpsengine.selection.study import Candidates, checked_candidates
from mpsengine.simulation.runner import Simulation, SimulatorSnapshot
from mpsengine.site.catalogue import INPUTS
from mpsengine.site.domain.domain import Domain
from mpsengine.site.knowledge.inputs import Input
from mpsengine.site.site import Site

Arguments: TypeAlias = Mapping[str, Any]


def site_of(arguments: Arguments) -> Site:
    inputs = {
        name: value for name, value in arguments.items() if name not in ("image", "geometry", "samples")
    }
    return Site.of(arguments.get("samples"), arguments.get("geometry"), **inputs)


def simulation_for(method: SimulatorSnapshot, arguments: Arguments, kept: int | None = None) -> Simulation:
    return Simulation.of(method, site_of(arguments), arguments.get("image"), kept)


def domain_to_advise_on(arguments: Arguments) -> Domain:
    return site_of(arguments).place(arguments.get("image"))


def declared_inputs(inputs: Arguments) -> dict[str, Any]:
    return Site.of(**inputs).inputs


def inputs_among(arguments: Arguments) -> list[Input]:
    return [declared for declared in INPUTS if arguments.get(declared.name) is not None]


def image_in(arguments: Arguments) -> Any:
    return site_of(arguments).image_for(arguments.get("image"))


def grid_to_fill(arguments: Arguments) -> Geometry:
    return site_of(arguments).grid_for(arguments.get("image"))


def checked_inputs(
    samples: Any, images: Any, geometry: Geometry | None, inputs: Arguments | None = None
) -> Candidates:
    return checked_candidates(Site.of(as_samples(samples), geometry, **(inputs or {})), images)
