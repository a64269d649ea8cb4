"""One training image, or none, as a site's samples would have it."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from mpsengine.core.arrays import frozen
from mpsengine.data.grid import Grid
from mpsengine.fitting.prediction import kriged_chances, pattern_chances, searched_part
from mpsengine.fitting.regrowing import regrown_sources
from mpsengine.fitting.shapes import PlainShape, ShapeFit, fit_shape
from mpsengine.fitting.shares import SampledShares, ShareFit
from mpsengine.fitting.transforms import AS_GIVEN, Transform, Warp, lag_matrices, warped
from mpsengine.simulation.analogues.residuals import (
    HISTOGRAM_CLASSES,
    correlations_of,
    counted_values,
    quantile_edges,
)
from mpsengine.simulation.analogues.samples import FittingSamples
from mpsengine.site.domain.domain import SampleImage
from mpsengine.site.domain.image_levels import image_levels

REGROWN_GAP = 0.1  # No simulator pulls well to proportions that are further than this from its image's.


class Freedom(NamedTuple):
    """What may be fitted. Whatever the user has stated may not."""

    turn: bool = True
    stretch: bool = True
    proportions: bool = True
    bend: bool = True  # whether the turn may change from place to place


NO_FREEDOM = Freedom(turn=False, stretch=False, proportions=False, bend=False)


@dataclass(frozen=True, eq=False)
class ImageFit:
    """Each part is worked out when it is first wanted."""

    samples: FittingSamples
    images: tuple[Grid, ...]  # the image, and any further variables on its nodes
    freedom: Freedom

    @property
    def image(self) -> Grid:
        return self.images[0]

    @property
    def has_image(self) -> bool:
        return not isinstance(self.image, SampleImage)

    @property
    def why_as_given(self) -> str:
        """Why nothing is fitted, if that is so."""
        return self.samples.too_little_for_images if self.has_image else self.samples.too_little

    @cached_property
    def edges(self) -> np.ndarray:
        """The values that part a continuous image into equally common classes."""
        return quantile_edges(counted_values(self.image), HISTOGRAM_CLASSES)

    @property
    def class_count(self) -> int:
        return len(self.image.categories) if self.image.categorical else len(self.edges) + 1

    def classes_of(self, values: np.ndarray) -> np.ndarray:
        """Number some values' classes. A rock that the image lacks comes after all of its own."""
        if not self.image.categorical:
            return self.edges.searchsorted(values, "right")
        codes = self.image.categories
        return np.where(np.isin(values, codes), codes.searchsorted(values), len(codes))

    @cached_property
    def image_shares(self) -> np.ndarray:
        values = counted_values(self.image)
        counts = np.bincount(self.classes_of(values[~np.isnan(values)]), minlength=self.class_count) + 1e-3
        return counts / counts.sum()

    @cached_property
    def sampled(self) -> SampledShares:
        if not self.has_image:
            return self._sampled_under(self.samples.evidence.plain)
        # A few samples tell their own ranges less well than any analogue does.
        correlations = correlations_of(self.image, None)
        upward = self.samples.evidence.upward_correlations(correlations.upward, 1)
        return self._sampled_under(PlainShape(correlations.plan, np.eye(2), upward))

    @cached_property
    def shares(self) -> ShareFit:
        """Those of the nodes that are still to be filled."""
        if not self.has_image:
            return ShareFit.of(self.sampled, None)
        shares = ShareFit.of(self.sampled, self.image_shares)
        if shares.chance_alike > 0.5:
            return shares
        # An image with the wrong proportions may have the wrong ranges too, and overrate the samples.
        unaided = self._sampled_under(self.samples.evidence.plain)
        if unaided.worth >= self.sampled.worth:
            return shares
        return replace(shares, if_unlike=ShareFit.of(unaided, None).if_unlike)

    def _sampled_under(self, shape: PlainShape) -> SampledShares:
        samples = self.samples
        sampled = samples.shares_under(shape, self.classes_of(samples.values), self.class_count + 1)
        return sampled._replace(shares=sampled.shares[:-1])

    def with_samples(self, shares: np.ndarray) -> np.ndarray:
        """Turn the shares of the nodes that are to be filled into those of all the wanted nodes."""
        classes = self.classes_of(self.samples.values[self.samples.is_wanted])
        sampled = np.bincount(classes, minlength=self.class_count)[: self.class_count]
        to_fill = np.count_nonzero(self.samples.to_fill)
        return np.asarray((shares * to_fill + sampled) / (to_fill + sampled.sum()))

    @cached_property
    def regrown(self) -> Warp | None:
        """The image with its bodies grown to the site's proportions, if those are far from its own."""
        if self.why_as_given or not (self.has_image and self.freedom.proportions and self.image.categorical):
            return None
        gap = np.abs(self.shares.mean - self.image_shares).sum() / 2
        if gap < REGROWN_GAP or self.shares.chance_alike > 0.5 or self.class_count < 2:
            return None
        image = self.image
        sources = regrown_sources(image, self.shares.mean, np.maximum(image_levels([image]).widths, 1))
        values = image.values.ravel()[sources].reshape(image.geometry.shape)
        return self._if_whole(Warp((Grid(values, image.geometry, image.name, True, image.labels),), sources))

    @cached_property
    def shape(self) -> ShapeFit:
        """Its turn and its stretches. They are those of the regrown image, if there is one."""
        size = self.image.geometry.size
        is_shared = np.minimum(size, self.samples.geometry.size) > 1
        correlations = correlations_of(self._unturned, None if self.samples.trend is None else self.images[1])
        may_turn = self.freedom.turn and bool(is_shared[:2].all())
        may_stretch = (is_shared & self.freedom.stretch).tolist()
        return fit_shape(self.samples.evidence, correlations, size, may_turn, self.freedom.bend, may_stretch)

    @property
    def fits_shape(self) -> bool:
        return self.has_image and not self.why_as_given and (self.freedom.turn or self.freedom.stretch)

    @property
    def likeliest(self) -> Transform:
        return self.shape.likeliest if self.fits_shape else AS_GIVEN

    @cached_property
    def local_turns(self) -> np.ndarray | None:
        """The [y, x] degrees by which its bodies turn, if that changes over the map."""
        if not self.fits_shape or self.shape.local is None:
            return None
        nx, ny, _ = self.samples.geometry.size
        return frozen(self.shape.local.on_map(nx, ny, self.shape.cell_aspect))

    def warp(self, transform: Transform) -> Warp | None:
        """Give the image as it is simulated from, or None if that is as given."""
        if transform == AS_GIVEN:
            return self.regrown
        return self._if_whole(_warped(self, transform)) or self.regrown

    @property
    def likeliest_images(self) -> tuple[Grid, ...]:
        warp = self.warp(self.likeliest)
        return self.images if warp is None else warp.images

    @cached_property
    def chances(self) -> np.ndarray:
        """(scored, classes): what it predicts of each scored sample, from some of the other holes."""
        samples = self.samples
        neighbourhoods = samples.evidence.in_layers
        if not self.has_image:
            table, matrix, _ = samples.evidence.plain
            return kriged_chances(table, matrix, neighbourhoods, samples.classes, samples.class_shares)
        shape = self.shape
        best = shape.likeliest
        turns = best.turn if shape.local is None else shape.local.at_samples
        matrices = lag_matrices(turns, best.along, best.across, shape.grain.azimuth, shape.cell_aspect)
        classes = samples.pattern_classes(searched_part(self._unturned.values))
        return pattern_chances(
            classes, neighbourhoods, samples.cells, samples.classes, matrices, samples.class_shares
        )

    @cached_property
    def log_scores(self) -> np.ndarray:
        """How well it predicts each scored sample: first those in the layers, then those down the holes."""
        evidence = self.samples.evidence
        classes = self.samples.classes[evidence.in_layers.scored]
        in_layers = np.log(self.chances[np.arange(len(classes)), classes])
        table, stretch = evidence.plain_upward
        if self.has_image:
            table, stretch = self.shape.correlations.upward, self.shape.likeliest.up
        return np.append(in_layers, evidence.upward_densities(table, np.log2([stretch])))

    @property
    def _unturned(self) -> Grid:
        return self.image if self.regrown is None else self.regrown.images[0]

    def _if_whole(self, warp: Warp) -> Warp | None:
        """Pass on a changed image unless it has lost a rare rock, which settings and samples may name."""
        pairs = zip(warp.images, self.images, strict=True)
        return warp if all(len(new.categories) == len(old.categories) for new, old in pairs) else None


@lru_cache(maxsize=4)  # A slider that moves then finds the same image, already laid out.
def _warped(fit: ImageFit, transform: Transform) -> Warp:
    matrix = fit.shape.matrix(transform)
    if fit.regrown is None:
        return warped(fit.images, matrix, transform.up)
    images, sources = warped(fit.regrown.images, matrix, transform.up)
    return Warp(images, np.where(sources < 0, sources, fit.regrown.sources[sources]))
