"""Whether an image's middle is like its rim."""

from typing import NamedTuple

import numpy as np

MOST_NODES = 20_000  # Drawn from the image. A larger draw is steadier, and slower.
MIDDLE_SHARE = 0.4  # Of the nodes.
# A gap must pass both of these. Higher ones raise fewer false alarms, and miss milder contrasts.
LEAST_GAP = 0.15  # In a category's share, or in the share of the values above the median.
LEAST_ERRORS = 3.5  # Standard errors, if each body-sized block were drawn independently.


class Contrast(NamedTuple):
    """The share of one category, or of the values above the median, in the middle and on the rim."""

    code: float  # the category, or else the median
    middle: float
    rim: float


def middle_against_rim(image: np.ndarray, categorical: bool, widths: np.ndarray) -> Contrast | None:
    """Find the share that differs most between the two, if it differs much, and more than by chance.

    `widths` are those of the bodies along x, y and z. Only map axes have a rim in 3-D, since a change
    with depth is a trend, and is often meant.
    """
    shape = np.array(image.shape)
    is_flat = shape.min() == 1
    has_rim = (shape > 1) & [is_flat, True, True]
    if not has_rim.any():
        return None
    nodes = np.random.default_rng(0).integers(image.size, size=MOST_NODES)
    nodes = nodes[~np.isnan(image.ravel()[nodes])]
    values = image.ravel()[nodes]
    cells = np.transpose(np.unravel_index(nodes, image.shape))
    off_centre = np.abs((cells + 0.5) / shape - 0.5)[:, has_rim]
    in_middle = (off_centre < MIDDLE_SHARE ** (1 / has_rim.sum()) / 2).all(axis=1)
    if in_middle.all() or not in_middle.any():
        return None

    if categorical:
        codes, classes = np.unique(values, return_inverse=True)
    else:
        median = np.median(values)
        codes = np.full(2, median)
        classes = (values > median).astype(np.int64)
    middle = np.bincount(classes[in_middle], minlength=len(codes)) / in_middle.sum()
    rim = np.bincount(classes[~in_middle], minlength=len(codes)) / (~in_middle).sum()
    # Two classes differ by as much as each other, and then the higher is named.
    worst = len(codes) - 1 if len(codes) <= 2 else int(np.abs(middle - rim).argmax())

    body_sized_blocks = image.size * len(nodes) / MOST_NODES / np.maximum(widths, 1).prod()
    share = np.mean(classes == worst)
    middle_part = in_middle.mean()
    error = np.sqrt(share * (1 - share) / (body_sized_blocks * middle_part * (1 - middle_part)))
    if abs(middle[worst] - rim[worst]) < max(LEAST_GAP, LEAST_ERRORS * error):
        return None
    return Contrast(code=float(codes[worst]), middle=float(middle[worst]), rim=float(rim[worst]))
