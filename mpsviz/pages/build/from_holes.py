"""Starts a training image from what drill holes show: their proportions, codes and rock names."""

import numpy as np

import mpsengine as mps
from mpsengine.core.provenance import Origin, record_origin
from mpsengine.data.migration import migrate
from mpsengine.images.generator import Generator
from mpsengine.measures.arguments import is_categorical


def starting_generator(samples: mps.Samples, geometry: mps.Geometry) -> Generator:
    """Objects of each rock in the commonest, or for grades a Gaussian field. A sampled cell counts once."""
    if not len(values := migrate(samples, geometry).values):
        return mps.Objects()
    if not is_categorical(samples):
        reach = max(geometry.size) / 4
        spread = {"mean": float(f"{values.mean():.3g}"), "variance": float(f"{values.var():.3g}")}
        return mps.GaussianImage(length=reach, width=reach, **spread)
    codes, counts = np.unique(values, return_counts=True)
    if len(codes) < 2:
        return mps.Objects()
    order = np.argsort(-counts, kind="stable")
    return mps.Objects(proportions=(counts[order[1:]] / len(values)).round(3).clip(0.001), codes=codes[order])


def with_rock_names(image: mps.Grid, samples: mps.Samples | None) -> mps.Grid:
    """An image with no names of its own takes those of the samples' codes."""
    if samples is None or image.labels or not image.categorical:
        return image
    if not (labels := {code: name for code, name in samples.labels.items() if code in image.categories}):
        return image
    origin = Origin("mps.merge_categories({}, {}, labels={})", (image, {}, labels))
    return record_origin(mps.merge_categories(image, {}, labels), origin)
