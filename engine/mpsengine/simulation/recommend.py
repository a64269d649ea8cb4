"""Chooses a simulator and its settings from what can be measured on the inputs."""

from collections.abc import Collection

from mpsengine.core.errors import InputError
from mpsengine.core.method import Snapshot
from mpsengine.core.wording import counted, listed
from mpsengine.data.grid import GridLike
from mpsengine.data.space.geometry import Geometry, size_text
from mpsengine.simulation.analogues.draws import likeliest_domain
from mpsengine.simulation.analogues.wording import fit_sentences
from mpsengine.simulation.covariance.gaussian import GaussianSimulation
from mpsengine.simulation.direct.method import DirectSampling
from mpsengine.simulation.direct.settings import has_dense_samples, needs_relative
from mpsengine.simulation.holes.choice import chosen_by_holes
from mpsengine.simulation.input_measures import InputMeasures
from mpsengine.simulation.quilting.method import Quilting
from mpsengine.simulation.quilting.patches import usual_overlap, usual_patch
from mpsengine.simulation.simulator import Simulator, with_reason
from mpsengine.simulation.suiting import refusal_of, title_in_sentence
from mpsengine.site.catalogue import takes_inputs
from mpsengine.site.domain.domain import Domain, HardDataLike, ImageLike, SampleImage
from mpsengine.site.domain.draft import NO_IMAGE
from mpsengine.site.domain.hard_data import EMPTY
from mpsengine.site.site import Site

# In nodes. In 3-D, thinner bodies break when they are grown node by node, so they are quilted, at the price
# of verbatim copies. The recommendation was tuned on the images of benchmarks/realism.py.
THIN_WIDTH = 8.0


@takes_inputs
def recommend(
    image: ImageLike | None,
    geometry: Geometry | None = None,
    samples: HardDataLike | None = None,
    mask: GridLike | None = None,
    **inputs: object,
) -> Simulator:
    """Choose a simulator whose settings suit these inputs.

    It fits the image to the samples, as `fit` does.
    Then it measures how wide the image's bodies are along each axis, and how dense the samples are. Thin
    bodies in 3-D get `Quilting`; everything else gets `DirectSampling` from coarse to fine. With no image,
    rocks get `OrderedUnits` or `Bodies`, whichever predicts hidden holes better, and values get
    `GaussianSimulation`.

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
    """Choose a simulator for inputs that are already placed on the grid."""
    image = domain.variables[0].image
    if isinstance(image, SampleImage):
        if image.categorical:
            return chosen_by_holes(domain)
        method = GaussianSimulation()
        reason = (
            f"There is no training image, so {title_in_sentence(method.traits)} draws on a variogram of the "
            "samples. It cannot make channels or other shapes; for those, build an image."
        )
        return with_reason(method, reason)
    if InputMeasures.of(domain).is_solid and _can_quilt(domain):
        is_thin = InputMeasures.of(_fitted(Quilting(), domain)).widths.min() < THIN_WIDTH
        if is_thin:
            return recommended_quilting(domain)
    return recommended_direct(domain)


def recommended_with_parameters(domain: Domain, names: Collection[str]) -> Simulator:
    """Choose the best simulator that has all these parameters: the recommended one, or its runner-up."""
    best = recommended_for(domain)
    best_lacks = {name for name in names if name not in best.param}
    if not best_lacks:
        return best
    if not best.traits.needs_image:
        raise InputError(f"{best.reason} It lacks some of these settings, so name a method.")
    runner_up = recommended_direct(domain) if isinstance(best, Quilting) else recommended_quilting(domain)
    runner_up_lacks = {name for name in names if name not in runner_up.param}
    if runner_up_lacks:
        raise InputError(
            f"No recommended simulator takes {listed(sorted(best_lacks | runner_up_lacks))}. Name a method."
        )
    reason = (
        f"{best.traits.title} is recommended, but only {title_in_sentence(runner_up.traits)} takes these "
        "settings."
    )
    return with_reason(runner_up, reason)


def recommended_direct(domain: Domain) -> DirectSampling:
    """Give direct sampling in its best form for these inputs, even where quilting would do better."""
    method = DirectSampling()
    fitted = _fitted(method, domain)
    measures = InputMeasures.of(fitted)
    settings = method.settled(fitted)
    method.param.update(**settings | {"search": None})  # That must follow whatever the user then changes.
    if has_dense_samples(measures):
        why_this_pool = (
            "the samples are dense enough to hold the shapes, so a wide pool keeps the spread honest"
        )
    else:
        why_this_pool = "with few samples to hold the shapes, a narrow pool keeps them joined"
    sentences = [
        f"Direct sampling on {counted(settings['multigrids'], 'grid')}, from coarse to fine, suits bodies "
        f"about {measures.widths_text}; {why_this_pool}."
    ]
    if len(domain.variables) > 1:
        sentences.append("Each auxiliary variable has a threshold of its own, so the patterns stay sharp.")
    if settings["distance"] == "relative":
        sentences.append(
            "Many samples are beyond the image's range, so patterns are compared about their mean."
        )
    if _has_sections(domain):
        sentences.append("It makes the volume slice by slice, from the sections.")
    return with_reason(method, " ".join([*sentences, *fit_sentences(Snapshot.of(method), domain)]))


def recommended_quilting(domain: Domain) -> Quilting:
    """Give quilting with the patches that suit these inputs, even where direct sampling would do better."""
    fitted = _fitted(Quilting(), domain)
    measures = InputMeasures.of(fitted)
    patch = usual_patch(fitted)
    reason = (
        f"The bodies are about {measures.widths_text}, which is too thin to grow node by node in 3-D, so "
        f"quilting copies them whole in patches of {size_text(patch)}."
    )
    method = Quilting(patch=patch, overlap=usual_overlap(patch))
    return with_reason(method, " ".join([reason, *fit_sentences(Snapshot.of(method), domain)]))


def _fitted(method: Simulator, domain: Domain) -> Domain:
    return likeliest_domain(Snapshot.of(method), domain)


def _can_quilt(domain: Domain) -> bool:
    """Whether the inputs hold nothing that only direct sampling can use."""
    return (
        len(domain.variables) == 1
        and len(domain.variables[0].image.categories) < EMPTY
        and domain.orientations is None
        and not _has_sections(domain)
        and not needs_relative(_fitted(Quilting(), domain))
    )


def _has_sections(domain: Domain) -> bool:
    return domain.parts is not None and bool(domain.parts.planes)
