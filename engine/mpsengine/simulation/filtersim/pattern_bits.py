"""Patterns of categories as bits, from which a few counts show that one is too far from an event.

A pattern has one bit for each template node and category, numbered as the rows of a prototype are.
"""

import math
from typing import NamedTuple

import numpy as np

from mpsengine.runtime.kernels import inlined, kernel
from mpsengine.search.vectors.lanes import count_set

MOST_BYTES = 64e6  # For one multigrid. Beyond that, the patterns are only read from the image.
MOST_PARTS = 4  # Samples, frozen nodes, other pasted nodes, and the pull on the proportions.
MOST_NODES = 2**13  # Of an event, so that the mismatches of all its parts fit in one 64-bit number.
SHORTFALL = 0.999  # It keeps the bound under the distance, however that was rounded.


class EventBits(NamedTuple):
    """An event's nodes as bits, in parts whose nodes have equal weight."""

    words: np.ndarray  # (parts, words)
    weights: np.ndarray  # (parts,): of one node
    sizes: np.ndarray  # (parts,): in nodes


def pattern_bits(levels: np.ndarray, categories: int, centres: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Give the bits of the patterns at some centres, as (patterns, words).

    With no `categories`, or too many patterns, there are no words.
    """
    words = math.ceil(len(offsets) * categories / 64)
    if 8 * words * len(centres) > MOST_BYTES:
        words = 0
    bits = np.zeros((len(centres), words), np.uint64)
    if bits.size:
        _set_bits(levels, categories, centres, offsets, bits)
    return bits


def new_event_bits(bits: np.ndarray) -> EventBits:
    """Make room for an event that is to be compared with these patterns."""
    return EventBits(
        words=np.zeros((MOST_PARTS, bits.shape[1]), np.uint64),
        weights=np.zeros(MOST_PARTS),
        sizes=np.zeros(MOST_PARTS, np.int64),
    )


@kernel
def _set_bits(
    levels: np.ndarray, categories: int, centres: np.ndarray, offsets: np.ndarray, bits: np.ndarray
) -> None:
    for pattern, centre in enumerate(centres):
        for template_node in range(len(offsets)):
            category = int(levels[np.uint64(centre + offsets[template_node])])
            row = np.uint64(template_node * categories + category)
            # This is bit `row % 64` of word `row // 64`.
            bits[pattern, row >> np.uint64(6)] |= np.uint64(1) << (row & np.uint64(63))


@kernel
def mark_event(rows: np.ndarray, weights: np.ndarray, event_bits: EventBits) -> int:
    """Write an event as bits. Give the number of its parts, or 0 if it cannot be put in this form."""
    if not event_bits.words.shape[1] or len(rows) >= MOST_NODES:
        return 0
    event_bits.words[:] = 0
    event_bits.sizes[:] = 0
    part = -1
    for term, row in enumerate(rows):
        word = row // 64
        bit = np.uint64(1) << np.uint64(row % 64)
        # A part ends at another weight, or at a row that it already holds.
        if part < 0 or weights[term] != event_bits.weights[part] or event_bits.words[part, word] & bit:
            if part + 1 == MOST_PARTS:
                return 0
            part += 1
            event_bits.weights[part] = weights[term]
        event_bits.words[part, word] |= bit
        event_bits.sizes[part] += 1
    return part + 1


@inlined
def count_mismatches(bits: np.ndarray, pattern: int, event_bits: EventBits, parts: int) -> tuple[float, int]:
    """Give a bound under a pattern's distance from the event, and its mismatches by part as one number."""
    distance = 0.0
    packed_mismatches = 0
    for part in range(parts):
        mismatches = event_bits.sizes[part]
        for word in range(bits.shape[1]):
            mismatches -= count_set(bits[np.uint64(pattern), word] & event_bits.words[part, word])
        distance += mismatches * event_bits.weights[part]
        packed_mismatches = packed_mismatches * MOST_NODES + mismatches
    return distance * SHORTFALL, packed_mismatches
