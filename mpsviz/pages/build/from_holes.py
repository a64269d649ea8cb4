"""Starts a training image from what drill holes show: their proportions, codes and rock names."""

import numpy as np

import mpsengine as mps
from mpsengine.frontend.building import Generator
from mpsengine.frontend.grids import migrate
from mpsengine.frontend.provenance import Origin, record_origin
from mpsengine.frontend.surveying import is_categorical


def starting_generator(samples: mps.Samples, geometry: mps.Geometry) -> Generator:
    """Suggest objects of each rock within the commonest, or for grades a Gaussian field."""
    values = migrate(samples, geometry).values  # So a cell counts once, however many samples it has.
    if not len(values):
        return mps.Objects()
    if not is_categorical(samples):
        reach = max(geometry.size) / 4
        mean = float(f"{values.mean():.3g}")
        variance = float(f"{values.var():.3g}")
        return mps.GaussianImage(length=reach, width=reach, mean=mean, variance=variance)
    codes, counts = np.unique(values, return_counts=True)
    if len(codes) < 2:
        return mps.Objects()
    commonest_first = np.argsort(-counts, kind="stable")
    object_shares = counts[commonest_first[1:]] / len(values)
    return mps.Objects(proportions=object_shares.round(3).clip(0.001), codes=codes[commonest_first])


def with_rock_names(image: mps.Grid, samples: mps.Samples | None) -> mps.Grid:
    """Give an image that has no rock names those of the samples' codes."""
    if samples is None or image.labels or not image.categorical:
        return image
    labels = {code: name for code, name in samples.labels.items() if code in image.categories}
    if not labels:
        return image
    origin = Origin("mps.merge_categories({}, {}, labels={})", (image, {}, labels))
    return record_origin(mps.merge_categories(image, {}, labels), origin)
