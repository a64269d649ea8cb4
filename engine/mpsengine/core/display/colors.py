"""One colour a category, the same in a notebook's displays and on every page."""

from functools import cache

import numpy as np

# Paul Tol's muted colours, which suit colour-blind readers.
MUTED = ("#55667d", "#e6d27a", "#44aa99", "#cc6677", "#88ccee", "#999933", "#aa4499", "#117733", "#882255")
VIRIDIS_STOPS = ("#440154", "#3b528b", "#21918c", "#5ec962", "#fde725")


def category_colors(codes: np.ndarray) -> list[str]:
    """Give a colour for each code. Small whole codes keep their own, whatever other codes occur."""
    are_small_and_whole = np.isin(codes, range(len(MUTED))).all()
    slots = codes.astype(int) if are_small_and_whole else np.arange(codes.size)
    colors = MUTED if codes.size <= len(MUTED) else every_color()
    return [colors[slot % len(colors)] for slot in slots]


@cache
def every_color() -> tuple[str, ...]:
    """Give the muted colours, and then enough others for a variable of many categories."""
    return (*MUTED, *distinct_colors()[::-1])


def distinct_colors() -> list[str]:
    import colorcet  # Slow to import, and the first page does without it.

    return colorcet.b_glasbey_bw_minc_20_minl_30
