"""The Simulate page's inputs, and the simulation that they ask for."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple, TypeAlias

from mpsengine import Ensemble, InputError
from mpsengine.simulation.catalogue import suitable_simulators
from mpsengine.simulation.runner import Simulation
from mpsengine.simulation.simulator import Simulator
from mpsengine.site.domain.domain import ImageLike
from mpsviz.arguments import Arguments, simulation_for, site_of
from mpsviz.pages.explorer import Request
from mpsviz.pages.simulate.arrows import bent_rotation
from mpsviz.pages.simulate.drawings import Drawing, with_drawings
from mpsviz.pages.simulating import SimulationData
from mpsviz.plots.slices import Arrow


class SimulationInputs(NamedTuple):
    data: SimulationData
    arrows: tuple[Arrow, ...]
    arrow_tolerance: float
    drawings: tuple[Drawing, ...] = ()
    zone_images: tuple[ImageLike | None, ...] = ()  # that the drawings may paint with

    def arguments(self, sample_count: int) -> Arguments:
        return with_drawings(self.data.arguments(sample_count), self.drawings, self.zone_images)

    def able_simulators(self, sample_count: int) -> list[type[Simulator]]:
        """Those that can use the data, what is drawn, and any arrows."""
        arguments = self.data.arguments(sample_count)
        with suppress(InputError):  # It is for the run to say what is wrong with a drawing.
            arguments = self.arguments(sample_count)
        kinds = suitable_simulators(site_of(arguments), arguments["image"])
        return [kind for kind in kinds if "rotation" in kind.param or not self.arrows]


SimulateRequest: TypeAlias = Request[Simulator, SimulationInputs, Ensemble]


def simulation_of(request: SimulateRequest) -> Simulation:
    """Draw a request's samples, and turn its arrows into rotations."""
    method, (data, arrows, tolerance, *_) = request.method, request.inputs
    arguments, settings = request.inputs.arguments(request.sample_count), method.settings
    if not arrows:
        return simulation_for(method, arguments)
    if "rotation" not in settings:
        raise InputError(
            f"{method.kind.traits.title} cannot follow arrows. Clear them, or choose another method."
        )
    rotation, origin = bent_rotation(settings["rotation"], arrows, tolerance, data.first_image, data.geometry)
    simulation = simulation_for(method.changed(rotation=rotation), arguments)
    simulation.call = simulation.call and replace(simulation.call, parts=(method.changed(rotation=origin),))
    return simulation
