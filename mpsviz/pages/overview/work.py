"""What the Overview computes. Each part is a stage, so a slider costs only what it acts on."""

from contextlib import suppress
from typing import NamedTuple

import mpsengine as mps
from mpsengine.frontend.simulating import measure_bunches, trial_settings
from mpsengine.frontend.sites import Site
from mpsengine.frontend.validating import ValidationSettings
from mpsengine.typing import ImageLike, Settings
from mpsviz.app.model.leader import awaited_ranking
from mpsviz.app.model.plausibility import PLAUSIBILITY
from mpsviz.app.model.ranking import SCAN_SECONDS, RankingRequest, ShownRanking, effective, ranking_request
from mpsviz.app.model.simulation import SimulationRequest, simulate, simulation_request
from mpsviz.app.model.validation import ENSEMBLE_DATA, quick_validation, validation_settings
from mpsviz.app.project.project import Project
from mpsviz.app.project.results import Pace, Stage
from mpsviz.app.project.work import AwaitsRun, Manner, Work


class Overviewed(NamedTuple):
    """The ranking, one realization of the leading image, and its check against that image."""

    ranking: mps.Ranking
    ensemble: mps.Ensemble
    reproduction: mps.Reproduction


class OverviewRequest(NamedTuple):
    """All that the page rests on."""

    ranking: RankingRequest
    simulation: SimulationRequest | None  # of one realization; None until the ranking has named its leader
    validation: ValidationSettings


class ScanTimes(NamedTuple):
    """The seconds that a ranking takes by each scan."""

    exhaustive: float
    direct: float
    fraction: float  # of each image that the direct scan reads


class BunchTimes(NamedTuple):
    """The seconds that one realization takes on a small trial grid."""

    node_by_node: float
    in_bunches: float
    bunch: int | None


def overview_request(project: Project) -> OverviewRequest:
    ranking = ranking_request(project)
    validation = validation_settings(project)
    if awaited_ranking(project) is not None:
        return OverviewRequest(ranking, None, validation)
    return OverviewRequest(ranking, simulation_request(project).for_one_realization(), validation)


def realization_of(work: Work, request: SimulationRequest) -> mps.Ensemble | None:
    """Give the one realization. If it awaits Run or is refused, give the last one, and mark it as stale.

    A refusal is left in `work.error`, since the ranking holds all the same, and must be finished.
    """
    try:
        return work.run_as(Manner(subject="A realization"), REALIZATION, request)
    except AwaitsRun as waiting:
        work.ask(f"{waiting} The map is not up to date.")
    except mps.InputError as error:
        work.error = error
    last = work.project.results.latest(REALIZATION)
    if last is None:
        return None
    work.is_stale = True
    return last.value


def reproduction_of(
    work: Work, ensemble: mps.Ensemble, settings: ValidationSettings
) -> mps.Reproduction | None:
    """Check the realization, by an estimate if need be. A refusal is left in `work.error`."""
    try:
        return quick_validation(work, work.run(ENSEMBLE_DATA, ensemble), settings).reproduction
    except mps.InputError as error:
        work.error = work.error or error
        return None


def scan_times(work: Work, outcome: ShownRanking) -> ScanTimes:
    settings = outcome.ranking.settings
    return ScanTimes(
        exhaustive=work.run(SCAN_SECONDS, outcome.ranker, effective(settings | {"scan": "exhaustive"})),
        direct=work.run(SCAN_SECONDS, outcome.ranker, settings | {"scan": "direct"}),
        fraction=settings["fraction"],
    )


def plausibility_of(work: Work, request: RankingRequest) -> mps.Plausibilities | None:
    """Test whether any image fits, if the test can be made."""
    with suppress(mps.InputError):  # It is for Select to say why the test cannot be made.
        return work.run_as(
            Manner("Testing whether any image fits…"), PLAUSIBILITY, request.site, request.images
        )
    return None


def bunch_times(work: Work, request: SimulationRequest, ensemble: mps.Ensemble) -> BunchTimes:
    """Time the simulator on a trial grid, since the whole grid may take minutes node by node."""
    site, image, _ = request
    bunch = ensemble.settings["bunch"]
    settings = trial_settings(ensemble.settings, site.place(image))
    return BunchTimes(
        node_by_node=work.run(BUNCH_SECONDS, site, image, settings, 1),
        in_bunches=work.run(BUNCH_SECONDS, site, image, settings, bunch),
        bunch=bunch,
    )


def _bunch_seconds(pace: Pace, site: Site, image: ImageLike | None, settings: Settings, bunch: int) -> float:
    return float(measure_bunches(site.place(image), settings, pace.progress, [bunch]).seconds[0])


REALIZATION = Stage(simulate)  # It is a stage of its own, so it never replaces the project's ensemble.
BUNCH_SECONDS = Stage(_bunch_seconds, kept=2)  # Node by node, and in bunches.
