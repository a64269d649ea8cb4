"""How often an event occurs in an image, by the category at its centre: the counts of SNESIM's search tree.

The image's distinct patterns are listed once, as one bit plane for each template node and category. An
event's replicates are then the patterns that survive one plane for each of its nodes. Most patterns recur,
so the list is far shorter than the image. It is sorted, so that whole blocks of it die together.

A pattern that occurs 13 times is listed three times, with weights 8, 4 and 1. Each 64-bit word then holds
patterns of one weight and one centre, and counting takes one multiplication a word.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mpsengine.data.space.geometry import Geometry
from mpsengine.runtime.kernels import inlined, kernel
from mpsengine.runtime.memory import check_memory
from mpsengine.search.stack import round_up
from mpsengine.search.vectors.lanes import WIDTH, all_set, count_clear, count_set, either, load, store
from mpsengine.simulation.multigrids import Padding
from mpsengine.site.domain.hard_data import EMPTY

BLOCK_WORDS = WIDTH // 64


class PatternList(NamedTuple):
    planes: np.ndarray  # (template nodes, categories, words): 1 where a pattern lacks that category there
    unused: np.ndarray  # (words,): 1 where no pattern is listed
    weights: np.ndarray  # (words,)
    centres: np.ndarray  # (words,)
    starts: np.ndarray  # (lists + 1,): the first block of each of several lists that were joined


class Survivors(NamedTuple):
    """Scratch space. Each array has two sides, so that a node which leaves too few can be taken back."""

    starts: np.ndarray  # (2, blocks): the first word of each block that is still live
    dead: np.ndarray  # (2, blocks, BLOCK_WORDS)


def list_patterns(numbers: np.ndarray, categories: int, lags: np.ndarray) -> PatternList:
    """From an image of category numbers. A node that is off it, or `EMPTY`, matches no event."""
    padding = Padding(Geometry(numbers.shape[::-1]), np.abs(lags).max(axis=0))
    image = np.minimum(padding.padded(numbers, EMPTY), categories)
    spots, steps = np.flatnonzero(image < categories), padding.steps(np.vstack([[0, 0, 0], lags]))
    bits = categories.bit_length()
    key_words = -(-len(steps) // (64 // bits))
    check_memory(
        len(spots) * (8 * key_words + 64 + len(lags) * categories // 8),
        "The image's patterns",
        "Use a smaller template or image, or fewer multigrids.",
    )
    keys = np.empty((len(spots), key_words), np.uint64)
    counts, examples = np.empty((2, len(spots)), np.int64)
    table = np.full(1 << (2 * len(spots)).bit_length(), -1, np.int32)
    distinct = _tally(image, spots, steps, bits, table, keys, counts, examples)
    order = np.argsort(keys[:distinct, 0])  # The centre is in the top bits, and then the nearest nodes.
    counts, examples = counts[order], examples[order]
    groups = [
        (1 << digit, centre, listed[image[listed] == centre])
        for digit in range(int(counts.max()).bit_length())
        for listed in [examples[counts >> digit & 1 == 1]]
        for centre in range(categories)
    ]
    lengths = [round_up(len(members), 64) // 64 for _, _, members in groups]
    words = round_up(sum(lengths), BLOCK_WORDS)
    listed, (weights, centres) = np.full((words, 64), -1, np.int64), np.zeros((2, words), np.int64)
    for (weight, centre, members), length, end in zip(groups, lengths, np.cumsum(lengths), strict=True):
        listed[end - length : end].flat[: len(members)] = members
        weights[end - length : end], centres[end - length : end] = weight, centre
    planes = np.empty((len(lags), categories, words), np.uint64)
    _write_planes(image, listed, steps[1:], planes, np.empty(categories + 1, np.uint64))
    unused = np.packbits(listed < 0, bitorder="little").view(np.uint64)
    return PatternList(planes, unused, weights, centres, np.array([0, words // BLOCK_WORDS]))


def joined_lists(lists: Sequence[PatternList]) -> PatternList:
    if len(lists) == 1:
        return lists[0]
    planes, unused, weights, centres = (
        np.concatenate(each, axis=-1) for each in list(zip(*lists, strict=True))[:4]
    )
    return PatternList(planes, unused, weights, centres, np.cumsum([0, *(each.starts[1] for each in lists)]))


def new_survivors(patterns: PatternList) -> Survivors:
    blocks = int(np.diff(patterns.starts).max())
    return Survivors(np.empty((2, blocks), np.int64), np.empty((2, blocks, BLOCK_WORDS), np.uint64))


@inlined
def _add_counts(patterns: PatternList, room: Survivors, side: int, live: int, counts: np.ndarray) -> int:
    """Fill `counts` by centre, and return their sum."""
    counts[:], total = 0, 0
    for block in range(live):
        for at in range(BLOCK_WORDS):
            word = np.uint64(room.starts[side, block] + at)
            found = count_set(~room.dead[side, block, at]) * patterns.weights[word]
            counts[np.uint64(patterns.centres[word])] += found
            total += found
    return total


@kernel
def count_replicates(
    patterns: PatternList, which: int, event: np.ndarray, fewest: int, room: Survivors, counts: np.ndarray
) -> int:
    """Fill `counts` for the longest start of the event that has `fewest` replicates, and return its length.

    The event lists the planes of its nodes, nearest first: template node × categories + category.
    `which` numbers the list to count in.
    """
    first, words = patterns.starts[which], len(patterns.unused)
    side, live, kept = 0, patterns.starts[which + 1] - first, 0
    for block in range(live):
        room.starts[0, block] = (first + block) * BLOCK_WORDS
        store(room.dead[0, block], load(patterns.unused, room.starts[0, block]))
    while kept < len(event):
        plane, left, at_least = event[kept] * words, 0, 0
        starts, before = room.starts[side], room.dead[side]
        next_starts, after = room.starts[1 - side], room.dead[1 - side]
        for block in range(live):
            start = starts[np.uint64(block)]
            dead = either(load(before, block * BLOCK_WORDS), load(patterns.planes, plane + start))
            # Writing a dead block too, to be overwritten, is quicker than a branch that cannot be foreseen.
            store(after[np.uint64(left)], dead)
            next_starts[np.uint64(left)] = start
            left += not all_set(dead)
        for block in range(left):  # Any one block usually proves that there are enough.
            at_least += count_clear(load(after, (left - 1 - block) * BLOCK_WORDS))
            if at_least >= fewest:
                break
        if at_least < fewest and _add_counts(patterns, room, 1 - side, left, counts) < fewest:
            break
        side, live, kept = 1 - side, left, kept + 1
    _add_counts(patterns, room, side, live, counts)
    return kept


@kernel
def _tally(
    image: np.ndarray,
    spots: np.ndarray,
    steps: np.ndarray,
    bits: int,
    table: np.ndarray,
    keys: np.ndarray,
    counts: np.ndarray,
    examples: np.ndarray,
) -> int:
    """Note each distinct pattern's key, count and one spot, with a hash table. Returns how many there are."""
    distinct, nodes_a_word = 0, 64 // bits
    for spot in spots:
        mixed = np.uint64(0)
        for word in range(keys.shape[1]):
            key = np.uint64(0)
            for step in steps[word * nodes_a_word : (word + 1) * nodes_a_word]:
                key = key << np.uint64(bits) | np.uint64(image[np.uint64(spot + step)])
            keys[distinct, word] = key
            mixed = (mixed ^ key ^ key >> np.uint64(29)) * np.uint64(0x9E3779B97F4A7C15)
        slot = np.int64(mixed >> np.uint64(33)) & (len(table) - 1)
        while table[slot] >= 0 and not _same_row(keys, table[slot], distinct):
            slot = (slot + 1) & (len(table) - 1)
        if table[slot] < 0:
            table[slot], counts[distinct], examples[distinct] = distinct, 0, spot
            distinct += 1
        counts[table[slot]] += 1
    return distinct


@inlined
def _same_row(keys: np.ndarray, first: int, second: int) -> bool:
    differ = np.uint64(0)
    for word in range(keys.shape[1]):
        differ |= keys[first, word] ^ keys[second, word]
    return bool(differ == 0)


@kernel
def _write_planes(
    image: np.ndarray, listed: np.ndarray, steps: np.ndarray, planes: np.ndarray, holds: np.ndarray
) -> None:
    for word in range(len(listed)):
        for node in range(len(steps)):
            holds[:] = 0
            for bit in range(64):
                if listed[word, bit] >= 0:
                    found = image[np.uint64(listed[word, bit] + steps[node])]
                    holds[found] |= np.uint64(1) << np.uint64(bit)
            for category in range(planes.shape[1]):
                planes[node, category, word] = ~holds[category]
