"""Starts a training image from what drill holes show: their proportions, codes and rock names."""

import numpy as np

from mpsengine.core.provenance import Origin, record_origin
from mpsengine.data.editing.merging import merge_categories
from mpsengine.data.grid import Grid
from mpsengine.data.migration import migrate
from mpsengine.data.samples import Samples
from mpsengine.data.space.geometry import Geometry
from mpsengine.images.gaussian import GaussianImage
from mpsengine.images.generator import Generator
from mpsengine.images.objects import Objects
from mpsengine.measures.arguments import is_categorical


def starting_generator(samples: Samples, geometry: Geometry) -> Generator:
    """Suggest objects of each rock within the commonest, or for grades a Gaussian field."""
    values = migrate(samples, geometry).values  # So a cell counts once, however many samples it has.
    if not len(values):
        return Objects()
    if not is_categorical(samples):
        reach = max(geometry.size) / 4
        mean = float(f"{values.mean():.3g}")
        variance = float(f"{values.var():.3g}")
        return GaussianImage(length=reach, width=reach, mean=mean, variance=variance)
    codes, counts = np.unique(values, return_counts=True)
    if len(codes) < 2:
        return Objects()
    commonest_first = np.argsort(-counts, kind="stable")
    object_shares = counts[commonest_first[1:]] / len(values)
    return Objects(proportions=object_shares.round(3).clip(0.001), codes=codes[commonest_first])


def with_rock_names(image: Grid, samples: Samples | None) -> Grid:
    """Give an image that has no rock names those of the samples' codes."""
    if samples is None or image.labels or not image.categorical:
        return image
    labels = {code: name for code, name in samples.labels.items() if code in image.categories}
    if not labels:
        return image
    origin = Origin("mps.merge_categories({}, {}, labels={})", (image, {}, labels))
    return record_origin(merge_categories(image, {}, labels), origin)
