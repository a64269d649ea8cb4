"""What the samples say of the leading image. Every ranking, test and fit is worded here.

A ranking's events share their samples, so its own checks are too sure with few of those. It also takes each
image as given, and must name one. So a lead counts only if prediction of the samples bears it out.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mpsengine.core.wording import listed
from mpsengine.data.grid import Grid, distinct_names
from mpsengine.selection.candidate_fits import fits_if_possible
from mpsengine.simulation.analogues.image_fit import Freedom, ImageFit
from mpsengine.simulation.analogues.site_fit import SiteFit
from mpsengine.simulation.analogues.wording import change_text
from mpsengine.site.site import Site

MOST_NAMED = 4  # Of the images that a verdict rules out.
MOST_RIVALS = 5  # Those next in a ranking. Fitting every image of a large family would take long.
# A lead in log score must exceed so many standard errors, and this gain. With these, under 5% of trials are
# both sure and wrong; see benchmarks/fitting.py.
CLEAR_LEAD = 1.0, 2.0
CLEAR_LOSS = 2.5, 5.0
# An image has only so many places, so even the true one may lose this much on each of many close samples.
FORGIVEN_LOSS = 0.05
CLEAR_WIN = 2.0, 3.0
ROUT = 2.5, 12.0
CLOSE = "Too close to call"


class Doubt(NamedTuple):
    """A reason not to believe that an image is the right one."""

    start: str  # of the sentence
    reason: str  # It follows "but".


NO_BETTER = Doubt("Perhaps only the least bad", "kriging with no image predicts the samples about as well")


@dataclass(frozen=True, eq=False)
class SecondOpinion:
    """Prediction's view of some candidates. Nothing is computed until it is asked for."""

    site: Site
    images: tuple[Grid, ...]

    @cached_property
    def fits(self) -> SiteFit | None:
        return fits_if_possible(self.site, self.images, Freedom())

    def doubt_about(self, order: Sequence[int], is_as_given: bool) -> Doubt | None:
        """Say what speaks against the first of some images. `is_as_given` means no turn was allowed for."""
        if self.fits is None:
            return None
        return doubt_about(self.fits, order, distinct_names(self.images), is_as_given)


def doubt_about(site: SiteFit, order: Sequence[int], names: Sequence[str], is_as_given: bool) -> Doubt | None:
    leader, *rivals = order[: MOST_RIVALS + 1]
    fit = site.fits[leader]
    leads = {rival: site.lead_of(fit, site.fits[rival]) for rival in rivals}
    closest = min(rivals, key=lambda rival: leads[rival].gain, default=None)
    if closest is not None and leads[closest].reversed.exceeds(*CLEAR_LEAD):
        change = change_text(site.fits[closest])
        how = f"with bodies {change}" if change else "once both are fitted"
        return Doubt("Not to be trusted", f"{names[closest]} predicts the samples better {how}")
    if loses_to_no_image(site, fit):
        return Doubt("No image fits", "even fitted, it predicts the samples worse than kriging does")
    if is_as_given:
        close = [
            rival
            for rival in rivals
            if leads[rival].gain <= 0
            or not site.lead_of(site.as_given[leader], site.as_given[rival]).exceeds(*CLEAR_LEAD)
        ]
    else:
        close = [rival for rival in rivals if not leads[rival].exceeds(*CLEAR_LEAD)]
    if close:
        rival = min(close, key=lambda rival: leads[rival].gain)
        if fit.shares.chance_alike > 0.5 > site.fits[rival].shares.chance_alike:
            return Doubt(
                "Proportions alone drive this",
                f"the patterns of {names[rival]} predict the samples about as well",
            )
        return Doubt(CLOSE, f"{names[rival]} predicts the samples about as well")
    over_no_image = site.lead_of(fit, site.without_image)
    if over_no_image.exceeds(*CLEAR_LEAD):
        return None
    # Kriging draws round bodies as well as their true image does, so a rout of the rivals may speak instead.
    is_rout = bool(rivals) and all(lead.exceeds(*ROUT) for lead in leads.values())
    if is_rout and not over_no_image.reversed.exceeds(*CLEAR_LEAD):
        return None
    return NO_BETTER


def loses_to_no_image(site: SiteFit, fit: ImageFit) -> bool:
    evidence = site.samples.evidence
    loss = site.lead_of(site.without_image, fit)
    forgiven = FORGIVEN_LOSS * len(evidence.in_layers.counts) / evidence.repeats
    return loss.exceeds(*CLEAR_LOSS) and loss.gain > forgiven


def beats_no_image(site: SiteFit, fit: ImageFit) -> bool:
    return site.lead_of(fit, site.without_image).exceeds(*CLEAR_WIN)


def verdict_on(name: str, evidence: str, doubt: Doubt | None, assumes: str = "") -> str:
    """Word a verdict on the leading image. `evidence` is such as "60% against 25% for B"."""
    end = f", assuming {assumes}." if assumes else "."
    if doubt is None:
        return f"The data favour {name}, with {evidence}{end}"
    return f"{doubt.start}: {name} has {evidence}, but {doubt.reason}{end}"


def verdict_on_fit(site: SiteFit, names: Sequence[str], weights: np.ndarray) -> tuple[str, bool]:
    """Word the verdict of a fit, and say whether it is sure. The last weight is that of no image."""
    if reason := site.samples.too_little_for_images:
        return f"Nothing is fitted, since {reason}. Each image is taken as given.", False
    order = np.argsort(-weights[:-1], kind="stable").tolist()
    leader = order[0]
    doubt = doubt_about(site, order, names, is_as_given=False)
    if doubt is None and not site.lead_of(site.fits[leader], site.without_image).exceeds(*CLEAR_LEAD):
        doubt = NO_BETTER
    evidence = f"a weight of {weights[leader]:.0%} against {weights[-1]:.0%} for no image"
    return verdict_on(names[leader], evidence, doubt), doubt is None


def verdict_on_plausibility(names: Sequence[str], fits: np.ndarray, nearest_miss: str) -> str:
    """Say which images the samples rule out. `nearest_miss` says why, for the least unlike of them."""
    ruled_out = [name for name, is_plausible in zip(names, fits, strict=True) if not is_plausible]
    if not ruled_out:
        which = names[0] if len(names) == 1 else "any of these images"
        return f"The samples could have come from rock like {which}."
    if len(ruled_out) == len(names):
        return f"No image fits: {nearest_miss}, so try other images, or allow for a trend."
    listed_names = ruled_out[:MOST_NAMED]
    if len(ruled_out) > MOST_NAMED:
        listed_names.append(f"{len(ruled_out) - MOST_NAMED} more")
    rest = "rest" if len(names) > len(ruled_out) + 1 else "other"
    return f"The samples rule out {listed(listed_names)}, but could have come from the {rest}."
