"""Sets the measures of the samples among those of holes drawn from an image, and gives a p-value."""

from typing import NamedTuple

import numpy as np

from mpsengine.selection.hole_measures import ORDERS

SIGNIFICANCE = 0.05  # A p-value under this rules an image out.
# How the two tests share the chance of a false alarm.
PROPORTIONS_SHARE = 0.2
PATTERNS_SHARE = 0.8
# Rock is like the image if it differs by about this much, as a share. Without that, enough samples would rule
# out even the next outcrop; with more, fewer wrong images are.
SHARE_LEEWAY = 0.25  # in a category
GAIN_LEEWAY = 0.14  # in its patterns' gain
SIZE_LEEWAY = 0.075  # in the size of its bodies
SHRINKAGE = 0.1  # Steadies the measures' correlations, which few draws give only roughly.
LEAST_SPREAD = 0.25  # Of a measure among the sets, so that one which never varies does not divide by 0.
MOST_COVERAGE = 4  # Samples that span more images than this widen the spread no further.
SETS = 999  # Of whole patterns of holes, put together from the drawn tiles. More give a finer p-value.


class Judgement(NamedTuple):
    """How plausible one image is."""

    p_value: float
    cause: str  # what is most unlike the image: "proportions" or "patterns"


def judge_measures(
    of_samples: np.ndarray, of_draws: np.ndarray, coverage: float, kinds: int, random: np.random.Generator
) -> Judgement:
    """Test the samples' proportions and their patterns against sets that are put together from the draws.

    Parameters
    ----------
    of_samples, of_draws
        The `tile_measures` in each half of the image: (halves, tiles, measures), and
        (halves, draws, tiles, measures).
    coverage
        The nodes that the samples span, over those of the image.
    kinds
        How many of the first measures are counts of a category.
    """
    # Row 0 is the samples', and each further row is a set's.
    totals = np.vstack([of_samples.mean(axis=0).sum(axis=0), _totals_of_sets(of_draws, random)])
    counts, gains, unlike_pairs = np.split(totals, [kinds, kinds + len(ORDERS)], axis=1)  # These are views.
    sample_count = counts[0].sum()
    # Over the chance that any two samples differ, and a little more, the pairs tell of shapes alone.
    unlike_pairs /= 1.02 - np.square(counts / sample_count).sum(axis=1, keepdims=True)

    counts[1:] *= random.lognormal(0, SHARE_LEEWAY, (SETS, kinds))
    gains[1:] *= random.lognormal(0, GAIN_LEEWAY, (SETS, 1))
    unlike_pairs[1:] *= random.lognormal(0, SIZE_LEEWAY, (SETS, 1))
    counts *= sample_count / counts.sum(axis=1, keepdims=True)

    scaled = (totals - totals[1:].mean(axis=0)) / np.maximum(totals[1:].std(axis=0), LEAST_SPREAD)
    scaled[0] /= np.sqrt(1 + min(coverage, MOST_COVERAGE))  # The image is itself only one piece of such rock.
    of_proportions = _share_as_far(scaled[:, :kinds]) / PROPORTIONS_SHARE
    of_patterns = _share_as_far(scaled[:, kinds:]) / PATTERNS_SHARE
    # Other proportions change the patterns too, so they are named first.
    cause = "proportions" if of_proportions < max(of_patterns, SIGNIFICANCE) else "patterns"
    return Judgement(min(of_proportions, of_patterns, 1), cause)


def _totals_of_sets(of_draws: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Put whole sets together from one draw of each tile, and give their sums as (sets, measures).

    A set takes all its tiles from one half, so that halves which differ widen the spread.
    """
    halves, draws, tiles, _ = of_draws.shape
    half_of_set = random.integers(halves, size=(SETS, 1))
    draw_of_tile = random.integers(draws, size=(SETS, tiles))
    return of_draws[half_of_set, draw_of_tile, np.arange(tiles)].sum(axis=1)


def _share_as_far(scaled: np.ndarray) -> float:
    """Give the share of the rows whose Mahalanobis distance is at least the first's."""
    covariance = scaled[1:].T @ scaled[1:] / SETS + SHRINKAGE * np.eye(scaled.shape[1])
    distances = (scaled @ np.linalg.inv(covariance) * scaled).sum(axis=1)
    return float(np.mean(distances >= distances[0] * (1 - 1e-9)))
