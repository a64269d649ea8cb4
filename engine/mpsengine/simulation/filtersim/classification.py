"""Scores an image's patterns for one multigrid, classes them, and averages each class."""

from typing import NamedTuple

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.data.grid import Grid
from mpsengine.simulation.filtersim.filters import ScoredPatterns, score_patterns
from mpsengine.simulation.filtersim.partitions import Partition, partition
from mpsengine.simulation.filtersim.prototype_index import PrototypeIndex, build_index
from mpsengine.simulation.filtersim.settings import FiltersimSettings
from mpsengine.simulation.filtersim.templates import box_lags, flat_offsets, sides_text
from mpsengine.site.domain.image_levels import levels_of


class ClassedPatterns(NamedTuple):
    """The outcome of each of those three steps."""

    scored: ScoredPatterns
    partition: Partition
    prototype_index: PrototypeIndex


def classify(
    image: Grid, reach: np.ndarray, spacing: np.ndarray, settings: FiltersimSettings
) -> ClassedPatterns | None:
    """Class the patterns under a template. Give None for a coarse one that fits nowhere among the holes."""
    scored = score_patterns(image, reach, spacing)
    if not scored.available:
        if spacing.max() > 1:
            return None
        raise InputError(
            f"A template of {sides_text(reach)} nodes is larger than any informed part of the image. "
            "Reduce it."
        )
    classes = partition(scored.scores, settings)
    prototype_index = build_index(
        levels=levels_of(image, image.values).ravel(),
        categories=len(image.categories),
        centres=scored.centres,
        offsets=flat_offsets(box_lags(reach) * spacing, image.geometry),
        partition=classes,
        with_bits=settings.shortlist > 1,
    )
    return ClassedPatterns(scored, classes, prototype_index)
