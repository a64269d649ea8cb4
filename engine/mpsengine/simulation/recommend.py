"""Chooses a simulator and its settings from what can be measured on the inputs."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from mpsengine.conditioning.catalogue import Arguments, declared_inputs, inputs_among, takes_inputs
from mpsengine.conditioning.domain import Domain, HardDataLike, ImageLike, SampleImage
from mpsengine.conditioning.hard_data import EMPTY
from mpsengine.conditioning.image_levels import image_levels, levels_of
from mpsengine.conditioning.inputs import Input
from mpsengine.conditioning.trend_threshold import trend_threshold
from mpsengine.conditioning.zoning import image_in
from mpsengine.core.errors import InputError
from mpsengine.core.method import Snapshot
from mpsengine.core.parameters import Value
from mpsengine.core.wording import counted, listed
from mpsengine.data.geometry import Geometry, size_text
from mpsengine.data.grid import Grid, GridLike
from mpsengine.search.ranked import usual_fraction
from mpsengine.simulation.covariance.gaussian import GaussianSimulation
from mpsengine.simulation.covariance.indicator import IndicatorSimulation
from mpsengine.simulation.direct.method import DirectSampling
from mpsengine.simulation.direct.multigrid_plan import lag_scales, nested_spacings
from mpsengine.simulation.quilting.method import Quilting
from mpsengine.simulation.quilting.patches import usual_overlap, usual_patch
from mpsengine.simulation.runner import Simulation
from mpsengine.simulation.simulator import Simulator, explained

THIN_WIDTH = 8.0  # In nodes. In 3-D, bodies thinner than this break when they are grown node by node.
WIDTHS_A_SPACING = 0.3  # The coarsest grid's spacing, against the bodies' mean width.
FLAT_RADIUS, SOLID_RADIUS = 40, 20
ANISOTROPY_POWER = 0.25  # The window is less drawn out than the bodies, since they bend.
NARROW_POOL, WIDE_POOL = 0.1, 1.5
DENSE_SAMPLES = 0.01  # This share of the nodes holds the large shapes in place.
SCAN_EFFORT, CONTINUOUS_SCAN_EFFORT = 200, 80  # See `usual_fraction`.
NEIGHBORS, LAG_POWER = 24, 2.5
SERVOSYSTEM = 0.3
PATCHES_A_TREND, LEAST_PATCH = 3, 10
FAR_BEYOND, MANY_BEYOND = 0.05, 0.1  # A share of the image's range, and a share of the samples.


class InputMeasures(NamedTuple):
    """What the choice rests on. Arrays run along x, y and z."""

    image: Grid
    spread: np.ndarray  # whether both the image and the grid have that axis
    widths: np.ndarray  # of the image's bodies, in nodes
    density: float  # samples to a node

    @classmethod
    def of(cls, domain: Domain) -> "InputMeasures":
        first = domain.variables[0]
        return cls(
            first.image,
            np.minimum(first.image.geometry.size, domain.geometry.size) > 1,
            np.maximum(image_levels([first.image]).widths, 1),
            float(first.usable.sum() / domain.wanted.sum()),
        )

    @property
    def is_solid(self) -> bool:
        return bool(self.spread.all())

    @property
    def widths_text(self) -> str:
        first, *others = np.flatnonzero(self.spread).tolist() or [0]
        lead = f"{counted(round(self.widths[first]), 'node')} wide along {'xyz'[first]}"
        return listed([lead, *(f"{self.widths[axis]:.0f} along {'xyz'[axis]}" for axis in others)])


@takes_inputs
def recommend(
    image: ImageLike | None,
    geometry: Geometry | None = None,
    samples: HardDataLike | None = None,
    mask: GridLike | None = None,
    **inputs: Value,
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
    arguments = {"image": image, "geometry": geometry, "samples": samples, "mask": mask}
    arguments |= declared_inputs(inputs)
    return recommended_for(domain_to_advise_on(arguments), inputs_among(arguments))


def domain_to_advise_on(arguments: Arguments) -> Domain:
    return Simulation.of_usable(advised_snapshot(arguments), arguments).domain


def advised_snapshot(arguments: Arguments) -> Snapshot[Simulator]:
    """The simulator that takes the most inputs, of those that can run on this image, or on none."""
    if image_in(arguments) is not None or arguments.get("samples") is None:
        return Snapshot.of(DirectSampling())
    alone = {name: arguments.get(name) for name in ("geometry", "samples", "mask")}
    return Snapshot.of(recommended_for(Simulation.of(Snapshot.of(IndicatorSimulation()), alone).domain))


def recommended_for(domain: Domain, inputs: Sequence[Input] = ()) -> Simulator:
    if isinstance(image := domain.variables[0].image, SampleImage):
        method = IndicatorSimulation() if image.categorical else GaussianSimulation()
        return explained(
            method,
            f"There is no training image, so {method.traits.title} draws on a variogram of the samples. It "
            "cannot make channels or other shapes; for those, build an image.".replace(
                "Indicator", "indicator"
            ),
        )
    measures = InputMeasures.of(domain)
    can_quilt = len(domain.variables) == 1 and len(measures.image.categories) < EMPTY
    can_quilt &= not (_needs_relative(domain) or (domain.parts and domain.parts.planes))
    can_quilt &= all(each.suits(Quilting) for each in inputs if each.suits(DirectSampling))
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
    return explained(
        made,
        (f"{best.traits.title} is recommended, but only {made.traits.title.lower()} takes these settings."),
    )


def recommended_direct(domain: Domain) -> DirectSampling:
    """Direct sampling in its best form for these inputs, even where quilting would do better."""
    measures = InputMeasures.of(domain)
    image, spread, widths = measures.image, measures.spread, measures.widths
    shape = ((widths / widths[spread].max(initial=1)) ** ANISOTROPY_POWER).clip(0.25, 1)
    radii = np.where(spread, np.rint((SOLID_RADIUS if measures.is_solid else FLAT_RADIUS) * shape), 0)
    x, y, z = radii.astype(int).tolist()
    typical = np.exp(np.log(widths[spread]).mean()) if spread.any() else 1
    wanted = 1 + int(np.clip(np.log2(WIDTHS_A_SPACING * typical), 2, 4))
    room = np.where(spread, image.geometry.size, 1)
    multigrids = len(nested_spacings(wanted, lag_scales((x, y, z), spread), room))
    drilled = min(measures.density / DENSE_SAMPLES, 1)
    # Dense samples on a map set the proportions themselves. Wells leave too much unseen between them.
    pulls = (measures.is_solid or drilled <= 0.5) and len(image.categories) < EMPTY
    is_relative = _needs_relative(domain)
    pulls &= not (is_relative or domain.variables[1:])  # A trend is there to move the proportions.
    effort = SCAN_EFFORT if image.categorical else CONTINUOUS_SCAN_EFFORT
    method = DirectSampling(
        bunch=1 if multigrids == 1 else 27 if measures.is_solid else 25,
        fraction=usual_fraction(image.geometry.nodes, effort),
        threshold=0,
        neighbors=NEIGHBORS,
        radii=(x, y, z),
        passes=int(image.categorical),
        data_weight=1,
        multigrids=multigrids,
        lag_power=LAG_POWER,
        pool=round(NARROW_POOL + drilled * (WIDE_POOL - NARROW_POOL), 1),
        rim="use",
        servosystem=SERVOSYSTEM if pulls else None,
        variable_thresholds=_thresholds(domain),
        distance="relative" if is_relative else "absolute",
    )
    variety = (
        "the samples are dense enough to hold the shapes, so a wide pool keeps the spread honest"
        if drilled > 0.5
        else "with few samples to hold the shapes, a narrow pool keeps them joined"
    )
    return explained(
        method,
        (
            f"Direct sampling on {counted(multigrids, 'grid')}, from coarse to fine, suits bodies about "
            f"{measures.widths_text}; {variety}.{_further_reasons(domain)}"
        ),
    )


def _needs_relative(domain: Domain) -> bool:
    """Whether many samples lie well beyond the values of a continuous image."""
    image, migration, *_ = domain.variables[0]
    if image.categorical or domain.is_steered or not migration.migrated:
        return False
    beyond = np.abs(levels_of(image, migration.values, clipped=False) - 0.5) > 0.5 + FAR_BEYOND
    return bool(beyond.mean() >= MANY_BEYOND)


def _thresholds(domain: Domain) -> tuple[float, ...] | None:
    first, *others = domain.variables
    return (0, *(trend_threshold(first, each) for each in others)) if others else None


def _further_reasons(domain: Domain) -> str:
    reasons = {
        "Each auxiliary variable has a threshold of its own, so the patterns stay sharp.": domain.variables[
            1:
        ],
        "Many samples are beyond the image's range, so patterns are compared about their mean.": (
            _needs_relative(domain)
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
    return explained(
        method,
        (
            f"The bodies are about {measures.widths_text}, which is too thin to grow node by node in 3-D, so "
            f"quilting copies them whole in patches of {size_text(patch)}."
        ),
    )
