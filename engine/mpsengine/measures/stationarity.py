"""Whether an image's middle is like its rim."""

from typing import NamedTuple

import numpy as np

MOST_NODES = 20_000
MIDDLE_SHARE = 0.4  # Of the nodes.
LEAST_GAP = 0.15  # In a category's share, or in the share of the values above the median.
LEAST_ERRORS = 3.5  # Standard errors, if each body-sized block were drawn independently.


class Contrast(NamedTuple):
    code: float  # the category, or else the median
    middle: float
    rim: float


def middle_against_rim(image: np.ndarray, categorical: bool, widths: np.ndarray) -> Contrast | None:
    """The share that differs most between the two, if it differs much, and by more than chance would give.

    `widths` are those of the bodies along x, y and z. Only map axes have a rim in 3-D, since a change
    with depth is a trend, and is often meant.
    """
    shape = np.array(image.shape)
    has_rim = (shape > 1) & [shape.min() == 1, True, True]
    if not has_rim.any():
        return None
    nodes = np.random.default_rng(0).integers(image.size, size=MOST_NODES)
    nodes = nodes[~np.isnan(image.ravel()[nodes])]
    values, cells = image.ravel()[nodes], np.transpose(np.unravel_index(nodes, image.shape))
    offsets = np.abs((cells + 0.5) / shape - 0.5)[:, has_rim]
    inside = (offsets < MIDDLE_SHARE ** (1 / has_rim.sum()) / 2).all(axis=1)
    if inside.all() or not inside.any():
        return None
    codes, classes = (
        np.unique(values, return_inverse=True)
        if categorical
        else (np.full(2, np.median(values)), (values > np.median(values)).astype(np.int64))
    )
    middle, rim = (
        np.bincount(classes[part], minlength=len(codes)) / part.sum() for part in (inside, ~inside)
    )
    worst = len(codes) - 1 if len(codes) <= 2 else int(np.abs(middle - rim).argmax())
    blocks = image.size * len(nodes) / MOST_NODES / np.maximum(widths, 1).prod()
    share, inner = np.mean(classes == worst), inside.mean()
    error = np.sqrt(share * (1 - share) / (blocks * inner * (1 - inner)))
    if abs(middle[worst] - rim[worst]) < max(LEAST_GAP, LEAST_ERRORS * error):
        return None
    return Contrast(float(codes[worst]), float(middle[worst]), float(rim[worst]))
