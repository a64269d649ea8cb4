"""Patterns of categories as bits, from which a few counts show that one is too far from an event.

A pattern has one bit for each template node and category, numbered as the rows of a prototype are.
"""

from typing import NamedTuple

import numpy as np

from mpsengine.runtime.kernels import inlined, kernel
from mpsengine.search.vectors.lanes import count_set

MOST_BYTES = 64e6  # For one multigrid. Beyond that, the patterns are only read from the image.
MOST_PARTS = 4  # Samples, frozen nodes, other pasted nodes, and the pull on the proportions.
MOST_NODES = 2**13
SHORTFALL = 0.999  # It keeps the bound under the distance, however that was rounded.


class EventBits(NamedTuple):
    """An event's nodes, in parts of equal weight."""

    words: np.ndarray  # (parts, words)
    weights: np.ndarray
    sizes: np.ndarray


def pattern_bits(levels: np.ndarray, categories: int, centres: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """(patterns, words). With no `categories`, or too many patterns, there are no words."""
    words = -(-len(steps) * categories // 64)
    bits = np.zeros((len(centres), words * (8 * words * len(centres) <= MOST_BYTES)), np.uint64)
    if bits.size:
        _set_bits(levels, categories, centres, steps, bits)
    return bits


def new_event_bits(bits: np.ndarray) -> EventBits:
    words = np.zeros((MOST_PARTS, bits.shape[1]), np.uint64)
    return EventBits(words, np.zeros(MOST_PARTS), np.zeros(MOST_PARTS, np.int64))


@kernel
def _set_bits(
    levels: np.ndarray, categories: int, centres: np.ndarray, steps: np.ndarray, bits: np.ndarray
) -> None:
    for pattern, centre in enumerate(centres):
        for node in range(len(steps)):
            row = np.uint64(node * categories + int(levels[np.uint64(centre + steps[node])]))
            bits[pattern, row >> np.uint64(6)] |= np.uint64(1) << (row & np.uint64(63))


@kernel
def mark_event(rows: np.ndarray, weights: np.ndarray, marked: EventBits) -> int:
    """Give the number of parts, or 0 if the event cannot be put in this form."""
    if not marked.words.shape[1] or len(rows) >= MOST_NODES:
        return 0
    marked.words[:], marked.sizes[:], part = 0, 0, -1
    for node, row in enumerate(rows):
        word, bit = row // 64, np.uint64(1) << np.uint64(row % 64)
        if part < 0 or weights[node] != marked.weights[part] or marked.words[part, word] & bit:
            if part + 1 == MOST_PARTS:
                return 0
            part += 1
            marked.weights[part] = weights[node]
        marked.words[part, word] |= bit
        marked.sizes[part] += 1
    return part + 1


@inlined
def tally(bits: np.ndarray, pattern: int, marked: EventBits, parts: int) -> tuple[float, int]:
    """Give a bound under a pattern's distance from the event, and its mismatches by part as one number."""
    total, counts = 0.0, 0
    for part in range(parts):
        mismatches = marked.sizes[part]
        for word in range(bits.shape[1]):
            mismatches -= count_set(bits[np.uint64(pattern), word] & marked.words[part, word])
        total += mismatches * marked.weights[part]
        counts = counts * MOST_NODES + mismatches
    return total * SHORTFALL, counts
