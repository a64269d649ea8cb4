"""Says in a geologist's words what the samples make of an image."""

import math

import numpy as np

from mpsengine.core.method import Snapshot
from mpsengine.core.wording import amount, listed
from mpsengine.data.grid import distinct_names
from mpsengine.simulation.analogues.freedom import fit_for
from mpsengine.simulation.analogues.image_fit import ImageFit
from mpsengine.simulation.analogues.residuals import counted_values
from mpsengine.simulation.plans import Planner
from mpsengine.site.domain.domain import Domain

FRACTIONS = {
    1 / 3: "a third",
    1 / 2: "half",
    2 / 3: "two thirds",
    3 / 4: "three quarters",
    2: "twice",
    3: "three times",
}
UNREMARKED_STRETCH = 1.12
UNREMARKED_TURN = 5


def change_text(fit: ImageFit) -> str:
    """Give a phrase such as "about 40° further clockwise, and half as wide", or none if it is as given."""
    turn, along, across, up = fit.likeliest
    phrases = []
    if fit.local_turns is not None:
        phrases.append("that change direction over the site")
    elif abs(turn) >= UNREMARKED_TURN:
        phrases.append(
            f"about {5 * round(abs(turn) / 5)}° further {'clockwise' if turn > 0 else 'anticlockwise'}"
        )
    if _is_remarkable(along / across):
        stretches = {"long": along, "wide": across, "thick": up}
    else:
        is_long = fit.fits_shape and fit.shape.grain.elongation > 2
        stretches = {"wide" if is_long else "large": math.sqrt(along * across), "thick": up}
    phrases += [
        f"{_times_text(stretch)} as {word}" for word, stretch in stretches.items() if _is_remarkable(stretch)
    ]
    return ", and ".join([", ".join(phrases[:-1]), phrases[-1]]) if len(phrases) > 1 else "".join(phrases)


def shares_text(fit: ImageFit) -> str:
    """Give a phrase such as "34% sand, where the image has 46%", or none if the image's may well be right."""
    if fit.why_as_given or not fit.freedom.proportions or fit.shares.chance_alike > 0.5:
        return ""
    if not fit.image.categorical:
        mean = fit.sampled.weights @ fit.samples.values
        image_mean = np.nanmean(counted_values(fit.image))
        return f"a mean of {amount(mean, 3)}, where the image has {amount(image_mean, 3)}"
    shares = fit.with_samples(fit.shares.mean)
    # Of two rocks that differ alike, the rarer is usually the one that matters.
    number = int((np.abs(shares - fit.image_shares) - 1e-6 * fit.image_shares).argmax())
    code = fit.image.categories[number]
    name = fit.image.labels.get(code, f"of category {code:.10g}")
    return f"{shares[number]:.0%} {name}, where the image has {fit.image_shares[number]:.0%}"


def suggestion(fit: ImageFit) -> str:
    """Say in a sentence how an image is fitted, or why it is not."""
    if fit.why_as_given:
        return f"The image is taken as given, since {fit.why_as_given}."
    change = change_text(fit)
    shares = shares_text(fit)
    if change and shares:
        return f"The samples suggest bodies {change}. They show {shares}."
    if change:
        return f"The samples suggest bodies {change}."
    if shares:
        return f"The samples show {shares}."
    return "The samples give no reason to turn or stretch the image." if fit.fits_shape else ""


def fit_sentences(method: Snapshot[Planner], domain: Domain) -> list[str]:
    """Say what a simulation will draw from."""
    site = fit_for(method, domain)
    best = site.fits[site.weights.argmax()]
    sentences = []
    if domain.scenarios is not None:
        names = distinct_names(domain.scenarios.images)
        shares = [
            f"{name} ({weight:.0%})"
            for name, weight in zip(names, site.weights, strict=True)
            if weight >= 0.005
        ]
        sentences.append(f"Each realization draws its image from {listed(shares)}.")
    if len(site.samples.values) and any(best.freedom):
        sentences.append(suggestion(best))
    return list(filter(None, sentences))


def _is_remarkable(stretch: float) -> bool:
    return max(stretch, 1 / stretch) >= UNREMARKED_STRETCH


def _times_text(stretch: float) -> str:
    nearest = min(FRACTIONS, key=lambda fraction: abs(math.log(stretch / fraction)))
    return FRACTIONS[nearest] if not _is_remarkable(stretch / nearest) else f"{stretch:.1f} times"
