"""The Validate page as a script, and as downloads."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import pandas as pd

import mpsengine as mps
from mpsengine.frontend.downloads import Offer
from mpsengine.frontend.methods import Snapshot
from mpsengine.frontend.provenance import Origin
from mpsengine.frontend.scripts import Script, image_beside
from mpsengine.frontend.validating import ValidatedData, ValidationSettings, reliability_table
from mpsengine.frontend.wording import columns_in
from mpsviz.app.project.results import Results
from mpsviz.pages.validate.statistics import Summary, band_table
from mpsviz.pages.validate.views import ValidationViews
from mpsviz.pages.validate.work import BASELINES, SPACING_CURVES, STANDING, curve_arguments


def run_arguments(data: ValidatedData) -> dict[str, Any]:
    """Give the arguments of `Validation.run`. Whatever is no ensemble goes as the grids that it came to."""
    realizations, image, mask, _ = data.sources
    if isinstance(realizations, mps.Ensemble):
        return {"realizations": realizations, "image": image_beside(realizations, image), "mask": mask}
    return {"realizations": list(data.comparison.realizations), "image": data.comparison.image}


def write_validation(
    script: Script, data: ValidatedData, settings: ValidationSettings, results: Results
) -> None:
    """Add the lines that make a validation, and whichever of its details have been computed."""
    method = Snapshot(mps.Validation, dict(settings))
    origin = Origin.of_run(method, run_arguments(data))
    for name, argument in (origin.keywords or {}).items():
        script.keep(name, argument)
    script.keep("method", method)
    script.add("result = {}\nprint(result)", origin)
    if curves := results.value(SPACING_CURVES, data, *curve_arguments(settings)):
        curve_method = method.changed(max_events=curves[0].settings["max_events"])
        spacings = {"spacing": [result.settings["spacing"] for result in curves]}
        script.add("curves = mps.sweep({}, {}, result.realizations, result.image)", curve_method, spacings)
    if results.value(STANDING, data) is not None:
        script.add("differences = mps.Resemblance().run(result.image, result.realizations)")
    if results.value(BASELINES, data, settings) is not None:
        script.add(
            "baselines = method.baselines(result.realizations, result.image, samples={})", data.samples
        )


def offers_of(views: ValidationViews, reliability: mps.Reliability | None) -> list[Offer]:
    result = views.reproduction
    geometry = result.realizations[0].geometry
    offers = [
        Offer.of_table("Quality and completeness", "validation", result.to_pandas),
        Offer.of_later_grids("Where the image has the event", "found", geometry, result.found_maps),
    ]
    if views.curve_results:
        offers.append(
            Offer.of_table("Curves by spacing", "curves", partial(_curves_table, views.curve_results))
        )
    if reliability is not None:
        plotted = partial(reliability_table, reliability)
        offers.append(Offer.of_table("The reliability plot", "reliability", plotted))
        if reliability.volumes is not None:
            offers.append(
                Offer.of_table("The test of volumes", "volume_trials", reliability.volumes.to_pandas)
            )
    if views.standing is not None:
        differences = views.standing.differences.to_pandas
        offers.append(Offer.of_table("Differences in statistics", "differences", differences))
    if views.summary is not None:
        offers += _statistics_offers(views.summary, result.names)
    return offers


def _curves_table(results: Sequence[mps.Reproduction]) -> pd.DataFrame:
    tables = {result.settings["spacing"]: pd.DataFrame(columns_in(result)) for result in results}
    return pd.concat(tables, names=["spacing"]).reset_index(0)


def _statistics_offers(summary: Summary, names: Sequence[str]) -> list[Offer]:
    offers = [Offer.of_table("The statistics' curves", "statistics", partial(band_table, summary, names))]
    if summary.cumulants:
        maps = [
            mps.Grid(cumulants.values, cumulants.geometry, name, categorical=False)
            for cumulants, name in zip(summary.cumulants, ("Image", *names), strict=True)
        ]
        offers.append(Offer.of_later_grids("Cumulant maps", "cumulants", maps[0].geometry, lambda: maps))
    return offers
