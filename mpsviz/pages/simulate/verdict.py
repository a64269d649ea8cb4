"""The Simulate page's answer, in one sentence."""

import numpy as np

from mpsengine import Ensemble
from mpsengine.data.ensembles.rows import rows_of
from mpsengine.site.domain.domain import SampleImage
from mpsengine.site.statements.mosaics import MosaicImage
from mpsviz.plots.style import Palette, short


def sentence(ensemble: Ensemble, number: int, palette: Palette) -> str:
    values, image, migration = rows_of(ensemble)[number], ensemble.image, ensemble.migration
    whose = (
        "samples'"
        if isinstance(image, SampleImage)
        else "images'"
        if isinstance(image, MosaicImage)
        else "image's"
    )
    clauses = [_balance(values[~np.isnan(values)], image.values[~np.isnan(image.values)], palette, whose)]
    if migration.migrated:
        kept = np.count_nonzero(values.ravel()[migration.nodes] == migration.values)
        clauses.append(f"keeps {kept:,} of {migration.migrated - ensemble.masked_samples:,} samples")
    return f"Realization {number + 1} of {ensemble.settings['realizations']} {'. It '.join(clauses)}."


def _balance(values: np.ndarray, image: np.ndarray, palette: Palette, whose: str) -> str:
    """The mean, or else the category whose share is furthest from the image's."""
    if not palette.codes.size:
        return f"has a mean of {values.mean():.4g}, against the {whose} {image.mean():.4g}"
    own, wanted = (np.array([np.mean(each == code) for code in palette.codes]) for each in (values, image))
    worst = len(own) - 1 if len(own) <= 2 else int(np.abs(own - wanted).argmax())
    label = palette.labels[worst]
    name = short(label) if label != f"{palette.codes[worst]:.10g}" else f"category {label}"
    return f"has {own[worst]:.0%} {name}, against the {whose} {wanted[worst]:.0%}"
