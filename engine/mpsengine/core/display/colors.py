"""One colour a category, the same in a notebook's displays and on every page."""

from functools import cache

import numpy as np

# Paul Tol's muted colours, which suit colour-blind readers.
MUTED = ("#55667d", "#e6d27a", "#44aa99", "#cc6677", "#88ccee", "#999933", "#aa4499", "#117733", "#882255")
VIRIDIS_STOPS = ("#440154", "#3b528b", "#21918c", "#5ec962", "#fde725")


def category_colors(codes: np.ndarray) -> list[str]:
    """Small whole codes pick their own colour, which then holds whatever other codes occur."""
    slots = codes.astype(int) if np.isin(codes, range(len(MUTED))).all() else np.arange(codes.size)
    colors = MUTED if codes.size <= len(MUTED) else every_color()
    return [colors[slot % len(colors)] for slot in slots]


@cache
def every_color() -> tuple[str, ...]:
    return (*MUTED, *distinct_colors()[::-1])


def distinct_colors() -> list[str]:
    import colorcet  # Slow to import, and the first page does without it.

    return colorcet.b_glasbey_bw_minc_20_minl_30
