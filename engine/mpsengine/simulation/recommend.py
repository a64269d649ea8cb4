"""Chooses a simulator and its settings from what can be measured on the inputs."""

from collections.abc import Collection

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.core.wording import counted, listed
from mpsengine.data.grid import GridLike
from mpsengine.data.space.geometry import Geometry, size_text
from mpsengine.simulation.covariance.gaussian import GaussianSimulation
from mpsengine.simulation.covariance.indicator import IndicatorSimulation
from mpsengine.simulation.direct.method import DirectSampling
from mpsengine.simulation.direct.settings import has_dense_samples, needs_relative
from mpsengine.simulation.input_measures import InputMeasures
from mpsengine.simulation.quilting.method import Quilting
from mpsengine.simulation.quilting.patches import usual_overlap, usual_patch
from mpsengine.simulation.simulator import Simulator, with_reason
from mpsengine.simulation.suiting import refusal_of
from mpsengine.site.catalogue import takes_inputs
from mpsengine.site.domain.domain import Domain, HardDataLike, ImageLike, SampleImage
from mpsengine.site.domain.draft import NO_IMAGE
from mpsengine.site.domain.hard_data import EMPTY
from mpsengine.site.site import Site

THIN_WIDTH = 8.0  # In nodes. In 3-D, bodies thinner than this break when they are grown node by node.
PATCHES_A_TREND, LEAST_PATCH = 3, 10


@takes_inputs
def recommend(
    image: ImageLike | None,
    geometry: Geometry | None = None,
    samples: HardDataLike | None = None,
    mask: GridLike | None = None,
    **inputs: object,
) -> Simulator:
    """Choose a simulator whose settings suit these inputs.

    It measures how wide the image's bodies are along each axis, and how dense the samples are. Thin
    bodies in 3-D get `Quilting`; everything else gets `DirectSampling` from coarse to fine. With no image,
    the samples get a simulator that needs only a variogram.

    Parameters
    ----------
    image, geometry, samples, mask, **inputs
        As for the simulator's `run`.

    Returns
    -------
    Simulator
        Ready to run, and free to be changed. Its `reason` says in a sentence why it was chosen.

    Examples
    --------
    >>> samples, images, geometry = mps.example("reservoir")
    >>> type(mps.recommend(images[0], geometry, samples)).__name__
    'Quilting'
    """
    site = Site.of(samples, geometry, mask=mask, **inputs)
    if site.image_for(image) is None and samples is None:
        raise InputError(NO_IMAGE)
    method = recommended_for(site.place(image))
    if refusal := refusal_of(type(method), site, image):
        raise refusal
    return method


def recommended_for(domain: Domain) -> Simulator:
    if isinstance(image := domain.variables[0].image, SampleImage):
        method = IndicatorSimulation() if image.categorical else GaussianSimulation()
        return with_reason(
            method,
            f"There is no training image, so {method.traits.title} draws on a variogram of the samples. It "
            "cannot make channels or other shapes; for those, build an image.".replace(
                "Indicator", "indicator"
            ),
        )
    measures = InputMeasures.of(domain)
    can_quilt = len(domain.variables) == 1 and len(measures.image.categories) < EMPTY
    can_quilt &= not (needs_relative(domain) or (domain.parts and domain.parts.planes))
    can_quilt &= domain.orientations is None
    if can_quilt and measures.is_solid and measures.widths.min() < THIN_WIDTH:
        return recommended_quilting(domain)
    return recommended_direct(domain)


def recommended_with(domain: Domain, names: Collection[str]) -> Simulator:
    """The best of the forms that have all these parameters."""
    best = recommended_for(domain)
    if all(name in best.param for name in names):
        return best
    if not best.traits.needs_image:
        raise InputError(f"{best.reason} It lacks some of these settings, so name a method.")
    made = recommended_direct(domain) if isinstance(best, Quilting) else recommended_quilting(domain)
    if lacking := [name for name in names if name not in made.param]:
        others = [name for name in names if name not in best.param]
        raise InputError(
            f"No recommended simulator takes {listed(sorted({*lacking, *others}))}. Name a method."
        )
    return with_reason(
        made,
        (f"{best.traits.title} is recommended, but only {made.traits.title.lower()} takes these settings."),
    )


def recommended_direct(domain: Domain) -> DirectSampling:
    """Direct sampling in its best form for these inputs, even where quilting would do better."""
    measures, method = InputMeasures.of(domain), DirectSampling()
    method.param.update(**method.settled(domain))
    variety = (
        "the samples are dense enough to hold the shapes, so a wide pool keeps the spread honest"
        if has_dense_samples(measures)
        else "with few samples to hold the shapes, a narrow pool keeps them joined"
    )
    return with_reason(
        method,
        (
            f"Direct sampling on {counted(method.multigrids, 'grid')}, from coarse to fine, suits bodies "
            f"about {measures.widths_text}; {variety}.{_further_reasons(domain)}"
        ),
    )


def _further_reasons(domain: Domain) -> str:
    reasons = {
        "Each auxiliary variable has a threshold of its own, so the patterns stay sharp.": domain.variables[
            1:
        ],
        "Many samples are beyond the image's range, so patterns are compared about their mean.": (
            needs_relative(domain)
        ),
        "It makes the volume slice by slice, from the sections.": domain.parts and domain.parts.planes,
    }
    return "".join(f" {reason}" for reason, holds in reasons.items() if holds)


def recommended_quilting(domain: Domain) -> Quilting:
    measures = InputMeasures.of(domain)
    patch = usual_patch(measures.widths, measures.image.geometry)
    if domain.demands.shares is not None:  # No patch of the image has a trend across the whole grid.
        patch = np.minimum(patch, np.maximum(np.array(domain.geometry.size) // PATCHES_A_TREND, LEAST_PATCH))
    method = Quilting(patch=patch, overlap=usual_overlap(patch))
    return with_reason(
        method,
        (
            f"The bodies are about {measures.widths_text}, which is too thin to grow node by node in 3-D, so "
            f"quilting copies them whole in patches of {size_text(patch)}."
        ),
    )
