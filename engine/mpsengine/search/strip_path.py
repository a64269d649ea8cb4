"""A random path that takes an image a strip at a time, and really ends at its first match.

A strip is one block of the vector scan. `random_path` follows the law of a path over single placements
exactly, but needs every match of a rare event for that, so a shorter path saves it no time. This one does no
more work than the path is long. Matches that cluster in one strip count for less in it.
"""

import numpy as np

from mpsengine.runtime.kernels import kernel
from mpsengine.search.scan import ANY_MATCH, Queries, scan_image
from mpsengine.search.stack import Stack


def first_strips(
    stack: Stack, queries: Queries, path: np.ndarray, starts: np.ndarray, length: int
) -> tuple[np.ndarray, np.ndarray]:
    """Follow `path`, a shuffle of the stack's blocks, for `length` steps from each event's start.

    Gives the steps that each event passed without a match, and the (events, images) matches of the next.
    """
    passed = np.empty(len(starts), np.int64)
    counts = np.zeros((len(starts), len(stack.data)), np.int64)
    twice = stack._replace(blocks=np.tile(path, 2))  # So that no path has to wrap round.
    _follow_paths(twice, queries, starts, length, passed, counts, np.empty(0, np.uint8))
    return passed, counts


@kernel
def _follow_paths(
    stack: Stack,
    queries: Queries,
    starts: np.ndarray,
    length: int,
    passed: np.ndarray,
    counts: np.ndarray,
    no_marks: np.ndarray,
) -> None:
    data, windows, size, strides, centres, barred, path = stack
    for event in range(len(starts)):
        # The images take turns over stretches that grow, so none runs far beyond another's match.
        done = 0
        first_match = length  # Its step, once there is one.
        while done < length and first_match == length:
            end = min(4 * done + 1, length)
            for image in range(len(data)):
                stretch = path[starts[event] + done : starts[event] + min(end, first_match + 1)]
                part = Stack(data, windows, size, strides, centres, barred, stretch)  # numba has no _replace.
                count, step = scan_image(part, image, queries, event, ANY_MATCH, no_marks)
                if count:
                    if done + step < first_match:
                        first_match = done + step
                        for earlier in range(image):
                            counts[event, earlier] = 0
                    counts[event, image] = count
            done = end
        passed[event] = first_match
