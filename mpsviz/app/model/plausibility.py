"""Whether any image fits the samples at all. Every page that names a leading image says so in one way."""

import mpsengine as mps
from mpsengine.frontend.reading import as_samples
from mpsengine.frontend.sites import Site
from mpsengine.frontend.wording import assumptions, collected_warnings
from mpsviz.app.project.results import Pace, Stage


def _plausibility(pace: Pace, site: Site, images: tuple[mps.Grid, ...]) -> mps.Plausibilities:
    with collected_warnings():  # They are about the samples, and the ranking has given its own.
        return mps.Plausibility().run(as_samples(site.samples), images, site.geometry, progress=pace.progress)


PLAUSIBILITY = Stage(_plausibility)  # It takes the site and the images of a `RankingRequest`.


def can_test_plausibility(ranking: mps.Ranking) -> bool:
    """Whether the test holds for a ranking. It has no way to allow for turned rock or a trend."""
    return ranking.assumes == assumptions(turns=False, has_trend=False)


def doubt_about(ranking: mps.Ranking, plausibility: mps.Plausibilities | None) -> str:
    """Give a warning if the samples rule out the image that leads, or every image; otherwise ""."""
    if plausibility is None or not can_test_plausibility(ranking):
        return ""
    if ranking.best is None:
        is_doubtful = not plausibility.fits.any()
    else:
        is_doubtful = not plausibility.fits[ranking.relative.argmax()]
    return f"{plausibility.verdict} The ranking only says which is the least bad." if is_doubtful else ""
