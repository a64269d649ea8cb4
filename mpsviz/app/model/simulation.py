"""A project's realizations. Whichever page needs them first makes them, and the project keeps them."""

from collections.abc import Callable
from typing import NamedTuple
from zlib import crc32

import mpsengine as mps
from mpsengine.frontend.grids import rows_of
from mpsengine.frontend.methods import Snapshot
from mpsengine.frontend.provenance import content_key
from mpsengine.frontend.simulating import Simulation, Simulator
from mpsengine.frontend.sites import Orientations, Site
from mpsengine.frontend.wording import counted, warn
from mpsengine.typing import ImageLike, RealizationsLike
from mpsviz.app.model.advice import Recommended, simulator_for
from mpsviz.app.model.ground import ARROWS, GROUND_CHOICES, simulated_ground
from mpsviz.app.model.growing import Sketch, growing_ensemble
from mpsviz.app.model.simulator import SIMULATOR
from mpsviz.app.project.project import Project
from mpsviz.app.project.results import Kept, Pace, Stage
from mpsviz.app.project.work import AwaitsRun, Manner, Work

SIMULATION_CHOICES = (*GROUND_CHOICES, SIMULATOR)


class SimulationRequest(NamedTuple):
    """All that an ensemble rests on."""

    site: Site
    image: ImageLike | None
    simulator: Recommended | Snapshot[Simulator]

    @property
    def realizations(self) -> int:
        return int(self.simulator.settings["realizations"])

    def for_one_realization(self) -> "SimulationRequest":
        """Give the same request for its first realization alone."""
        settings = self.simulator.settings | {"realizations": 1}
        return self._replace(simulator=self.simulator._replace(settings=settings))

    def simulation(self) -> Simulation:
        return Simulation.of(simulator_for(self.simulator, self.site, self.image), self.site, self.image)


def simulation_request(project: Project) -> SimulationRequest:
    site, image = simulated_ground(project)
    simulator = SIMULATOR.wanted(project)
    if isinstance(simulator, Snapshot) and ARROWS.get(project) and not can_turn(simulator.kind):
        raise mps.InputError(
            f"{simulator.kind.traits.title} cannot follow arrows. Clear them, or choose another method."
        )
    return SimulationRequest(site, image, simulator)


def can_turn(kind: type[Simulator]) -> bool:
    """Whether a simulator can turn the image's structures, as arrows ask."""
    return Orientations in kind.traits.honours


def simulate(pace: Pace, request: SimulationRequest) -> mps.Ensemble:
    simulation = request.simulation()
    pace.publish(Sketch(simulation.domain))
    if not simulation.is_warm():
        pace.job.show(pace.reporter.preparing)
    ensemble = growing_ensemble(pace, simulation)
    for warning in ensemble.warnings:
        warn(warning)
    return ensemble


ENSEMBLE = Stage(simulate)
# Those of a run that nobody has confirmed, which may end by waiting for Run. They replace no others.
FIRST_REALIZATIONS = Stage(simulate)
# Those so far of a run that the user has pressed Run for. Stop or a reload may cut it short.
CONFIRMED_REALIZATIONS = Stage(simulate)


def ensemble_of(
    work: Work,
    request: SimulationRequest,
    show_part: Callable[[Sketch | mps.Ensemble], None] = lambda _: None,
) -> mps.Ensemble:
    """Give the ensemble of a request. It awaits Run if it would take long, or replace one of other data."""

    def publish(part: Sketch | mps.Ensemble) -> None:
        if isinstance(part, mps.Ensemble):
            stage = CONFIRMED_REALIZATIONS if work.is_confirmed else FIRST_REALIZATIONS
            work.keep_part(stage, part, (request,), part.warnings)
        show_part(part)

    manner = Manner(
        subject=f"Simulating {counted(request.realizations, 'realization')}",
        kept_until=SIMULATION_CHOICES,
        publish=publish,
        asks_once=True,
    )
    ensemble = work.run_as(manner, ENSEMBLE, request)
    work.forget(FIRST_REALIZATIONS)
    work.forget(CONFIRMED_REALIZATIONS)
    return ensemble


def kept_ensemble(project: Project) -> Kept[mps.Ensemble] | None:
    """Give the last finished ensemble, stale or not; or a later, confirmed run's, if it has grown larger.

    The first realizations of a run that waits for Run count only while there are no others.
    """
    finished = project.results.latest(ENSEMBLE)
    cut_short = project.results.latest(CONFIRMED_REALIZATIONS)
    if cut_short is not None and (finished is None or len(cut_short.value) > len(finished.value)):
        return cut_short
    return finished or project.results.latest(FIRST_REALIZATIONS)


def is_current(project: Project, kept: Kept[mps.Ensemble]) -> bool:
    """Whether it is the finished ensemble of the data and the settings as they are now."""
    if project.problem is not None or kept is not project.results.latest(ENSEMBLE):
        return False
    try:
        return kept.key == content_key((simulation_request(project),))
    except mps.InputError:
        return False


def checksums_of(ensemble: mps.Ensemble) -> list[int]:
    """Give a number for each realization, which tells whether a change of settings has altered it."""
    rows = rows_of(ensemble)
    return [crc32(rows[number].tobytes()) for number in range(len(ensemble))]


def realizations_to_check(project: Project) -> SimulationRequest | RealizationsLike:
    """Give those that the user brought, until others are simulated from the same data; or a request."""
    brought = project.data.realizations
    kept = kept_ensemble(project)
    if brought is not None and (kept is None or kept.data_key != project.data.key):
        return brought
    return simulation_request(project)


def best_ensemble(work: Work, request: SimulationRequest) -> mps.Ensemble:
    """Give the ensemble of a request, for a page that checks it.

    While that awaits Run, the page asks for Run itself, and goes on with the kept one, marked as stale.
    """
    try:
        ensemble = ensemble_of(work, request)
    except AwaitsRun as waiting:
        if (kept := kept_ensemble(work.project)) is None:
            raise
        work.ask(str(waiting))
        work.is_stale = True  # Even the first realizations of this very request are not its ensemble.
        work.note(*kept.warnings)
        return kept.value
    if work.is_confirmed:  # The page has put off any change of its settings until now.
        work.show(work.project.changed)
    return ensemble
