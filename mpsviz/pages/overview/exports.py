"""The Overview as a script, as downloads, and as the settings in a report."""

import mpsengine as mps
from mpsengine.frontend.downloads import Offer
from mpsengine.frontend.methods import Snapshot
from mpsengine.frontend.provenance import Origin
from mpsengine.frontend.ranking import steering_of
from mpsengine.frontend.scripts import Script
from mpsengine.typing import Settings
from mpsviz.app.model.ranking import RankingRequest
from mpsviz.pages.overview.views import OverviewScene
from mpsviz.pages.overview.work import Overviewed, OverviewRequest


def write_overview(script: Script, request: OverviewRequest, answer: Overviewed) -> None:
    """Add the lines that make an answer. Its own settings say if its scans were estimates."""
    assert request.simulation is not None
    site = request.ranking.site
    script.keep("samples", site.points)
    script.keep("images", list(request.ranking.images))
    selection = Snapshot(mps.Selection, dict(answer.ranking.settings))
    ranking_call = Origin("{}.run(samples, images, {}, {})", (selection, site.geometry), steering_of(site))
    script.add("ranking = {}", ranking_call)
    # An ensemble that was made with an array, such as a mask, does not remember its own call.
    script.add("ensemble = {}", request.simulation.simulation().origin(1))
    validation = Snapshot(mps.Validation, dict(answer.reproduction.settings))
    script.add("reproduction = {}.run(ensemble)", validation)
    script.add("result = ranking, ensemble, reproduction\nprint(*result, sep='\\n')")


def offers_of(scene: OverviewScene) -> list[Offer]:
    title = "Ranking (an estimate)" if scene.outcome.estimate else "Ranking"
    offers = [Offer.of_table(title, "ranking", scene.outcome.ranking.to_pandas)]
    if scene.ensemble is not None:
        offers.append(Offer.of_grids("The realization", "realization", scene.ensemble[0]))
    if scene.reproduction is not None:
        offers.append(Offer.of_table("Quality and completeness", "validation", scene.reproduction.to_pandas))
    return offers


def settings_behind(request: RankingRequest, scene: OverviewScene | None) -> list[tuple[str, Settings]]:
    settings: list[tuple[str, Settings]] = [("Settings of Selection", dict(request.settings))]
    if scene is not None and scene.ensemble is not None:
        settings.append(("Settings of the simulation", scene.ensemble.settings))
    if scene is not None and scene.reproduction is not None:
        settings.append(("Settings of Validation", dict(scene.reproduction.settings)))
    return settings
