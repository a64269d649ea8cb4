"""Whether any image fits the samples at all. Every page that names a leading image says so in one way."""

from typing import Any

import mpsengine as mps
from mpsengine.frontend.reading import as_samples
from mpsengine.frontend.sites import Site
from mpsengine.frontend.wording import collected_warnings
from mpsviz.app.project.results import Pace, Stage


def _plausibility(pace: Pace, site: Site, images: tuple[mps.Grid, ...]) -> mps.Plausibilities:
    trends: Any = site.inputs.get("auxiliary")
    with collected_warnings():  # They are about the samples, and the ranking has given its own.
        return mps.Plausibility().run(
            as_samples(site.samples),
            images,
            site.geometry,
            auxiliary=trends,
            progress=pace.progress,
        )


PLAUSIBILITY = Stage(_plausibility)  # It takes the site and the images of a `RankingRequest`.


def doubt_about(ranking: mps.Ranking, plausibility: mps.Plausibilities | None) -> str:
    """Give a warning if the samples rule out the image that leads, or every image; otherwise ""."""
    if plausibility is None:
        return ""
    if ranking.best is None:
        is_doubtful = not plausibility.fits.any()
    else:
        is_doubtful = not plausibility.fits[ranking.relative.argmax()]
    return f"{plausibility.verdict} The ranking only says which is the least bad." if is_doubtful else ""
