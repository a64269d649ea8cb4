"""How often an event occurs in an image, by the category at its centre: the counts of SNESIM's search tree.

The image's distinct patterns are listed once, as one bit plane for each template node and category. An
event's replicates are then the patterns that survive one plane for each of its nodes. Most patterns recur,
so the list is far shorter than the image. It is sorted, so that whole blocks of it die together.

A pattern that occurs 13 times is listed three times, with weights 8, 4 and 1. Each 64-bit word then holds
patterns of one weight and one centre, and counting takes one multiplication a word.
"""

import math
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

BLOCK_WORDS = WIDTH // 64  # A *block* is as many words as one vector holds.


class PatternList(NamedTuple):
    """The distinct patterns of one or more images, at one bit each in every word."""

    planes: np.ndarray  # (template nodes, categories, words): 1 where a pattern lacks that category there
    unused: np.ndarray  # (words,): 1 where no pattern is listed
    weights: np.ndarray  # (words,): the occurrences that each of its patterns stands for
    centres: np.ndarray  # (words,): the category in the middle of its patterns
    starts: np.ndarray  # (lists + 1,): the first block of each of several lists that were joined


class Survivors(NamedTuple):
    """Room for the blocks that still hold a replicate.

    Each array has two sides, so that a node which leaves too few can be taken back.
    """

    starts: np.ndarray  # (2, blocks): the first word of each block that is still live
    dead: np.ndarray  # (2, blocks, BLOCK_WORDS): 1 where a pattern is ruled out


class PatternTally(NamedTuple):
    """Room to count an image's distinct patterns. All but `table` have a row for each."""

    table: np.ndarray  # a hash table of their rows, with -1 in a free slot; its length is a power of two
    keys: np.ndarray  # (rows, words): the categories of a pattern's nodes, packed
    counts: np.ndarray
    examples: np.ndarray  # one spot where each occurs


def list_patterns(numbers: np.ndarray, categories: int, lags: np.ndarray) -> PatternList:
    """List the patterns in an image of category numbers. A node off it, or `EMPTY`, matches no event."""
    padding = Padding(Geometry(numbers.shape[::-1]), np.abs(lags).max(axis=0))
    image = np.minimum(padding.padded(numbers, EMPTY), categories)  # No value is now one more category.
    offsets = padding.offsets(lags)
    examples, counts = _distinct_patterns(image, categories, offsets)
    listed, weights, centres = _deal_into_words(examples, counts, image[examples], categories)
    words = len(listed)
    planes = np.empty((len(lags), categories, words), np.uint64)
    _write_planes(image, listed, offsets, planes, np.empty(categories + 1, np.uint64))
    unused = np.packbits(listed < 0, bitorder="little").view(np.uint64)
    return PatternList(planes, unused, weights, centres, starts=np.array([0, words // BLOCK_WORDS]))


def joined_lists(lists: Sequence[PatternList]) -> PatternList:
    """Put single lists end to end, so that a kernel can choose among them by number."""
    if len(lists) == 1:
        return lists[0]
    block_counts = [patterns.starts[1] for patterns in lists]
    return PatternList(
        planes=np.concatenate([patterns.planes for patterns in lists], axis=-1),
        unused=np.concatenate([patterns.unused for patterns in lists]),
        weights=np.concatenate([patterns.weights for patterns in lists]),
        centres=np.concatenate([patterns.centres for patterns in lists]),
        starts=np.cumsum([0, *block_counts]),
    )


def new_survivors(patterns: PatternList) -> Survivors:
    blocks = int(np.diff(patterns.starts).max())
    return Survivors(np.empty((2, blocks), np.int64), np.empty((2, blocks, BLOCK_WORDS), np.uint64))


def _distinct_patterns(
    image: np.ndarray, categories: int, offsets: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Give one spot where each distinct pattern occurs, and how often it does. Like ones come together."""
    spots = np.flatnonzero(image < categories)
    with_centre = np.append(0, offsets)
    bits_a_node = categories.bit_length()
    key_words = math.ceil(len(with_centre) / (64 // bits_a_node))
    check_memory(
        len(spots) * (8 * key_words + 64 + len(offsets) * categories // 8),
        "The image's patterns",
        "Use a smaller template or image, or fewer multigrids.",
    )
    tally = PatternTally(
        table=np.full(1 << (2 * len(spots)).bit_length(), -1, np.int32),
        keys=np.empty((len(spots), key_words), np.uint64),
        counts=np.empty(len(spots), np.int64),
        examples=np.empty(len(spots), np.int64),
    )
    distinct = _tally_patterns(image, spots, with_centre, bits_a_node, tally)
    order = np.argsort(tally.keys[:distinct, 0])  # The centre is in the top bits, and then the nearest nodes.
    return tally.examples[order], tally.counts[order]


def _deal_into_words(
    examples: np.ndarray, counts: np.ndarray, centres: np.ndarray, categories: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Deal patterns into words of one weight and one centre, once for each binary digit of their counts.

    Give (words, 64) with their spots, or -1 where there is none; and each word's weight, and its centre.
    """
    groups: dict[tuple[int, int], np.ndarray] = {}
    for digit in range(int(counts.max()).bit_length()):
        with_digit = np.flatnonzero(counts >> digit & 1)
        for centre in range(categories):
            groups[1 << digit, centre] = examples[with_digit[centres[with_digit] == centre]]
    words = round_up(sum(math.ceil(len(spots) / 64) for spots in groups.values()), BLOCK_WORDS)
    listed = np.full((words, 64), -1, np.int64)
    word_weights = np.zeros(words, np.int64)
    word_centres = np.zeros(words, np.int64)
    start = 0
    for (weight, centre), spots in groups.items():
        end = start + math.ceil(len(spots) / 64)
        listed[start:end].flat[: len(spots)] = spots
        word_weights[start:end] = weight
        word_centres[start:end] = centre
        start = end
    return listed, word_weights, word_centres


@inlined
def _count_survivors(
    patterns: PatternList, survivors: Survivors, side: int, live: int, counts: np.ndarray
) -> int:
    """Fill `counts` by centre from the `live` blocks of one side, and return their sum."""
    counts[:] = 0
    total = 0
    for block in range(live):
        for word_in_block in range(BLOCK_WORDS):
            word = np.uint64(survivors.starts[side, block] + word_in_block)
            replicates = count_set(~survivors.dead[side, block, word_in_block]) * patterns.weights[word]
            counts[np.uint64(patterns.centres[word])] += replicates
            total += replicates
    return total


@kernel
def count_replicates(
    patterns: PatternList,
    variant: int,
    event: np.ndarray,
    fewest: int,
    survivors: Survivors,
    counts: np.ndarray,
) -> int:
    """Fill `counts` for the longest start of the event that has `fewest` replicates, and return its length.

    The event lists the planes of its nodes, nearest first: template node × categories + category.
    `variant` numbers the list to count in.
    """
    words = len(patterns.unused)
    first_block = patterns.starts[variant]
    live = patterns.starts[variant + 1] - first_block
    for block in range(live):
        survivors.starts[0, block] = (first_block + block) * BLOCK_WORDS
        store(survivors.dead[0, block], load(patterns.unused, survivors.starts[0, block]))
    side = 0
    kept = 0
    while kept < len(event):
        plane = event[kept] * words
        starts, next_starts = survivors.starts[side], survivors.starts[1 - side]
        before, after = survivors.dead[side], survivors.dead[1 - side]
        still_live = 0
        for block in range(live):
            start = starts[np.uint64(block)]
            dead = either(load(before, block * BLOCK_WORDS), load(patterns.planes, plane + start))
            # Writing a dead block too, to be overwritten, is quicker than a branch that cannot be foreseen.
            store(after[np.uint64(still_live)], dead)
            next_starts[np.uint64(still_live)] = start
            still_live += not all_set(dead)
        at_least = 0
        for block in range(still_live):  # Any one block usually proves that there are enough.
            at_least += count_clear(load(after, (still_live - 1 - block) * BLOCK_WORDS))
            if at_least >= fewest:
                break
        if at_least < fewest and _count_survivors(patterns, survivors, 1 - side, still_live, counts) < fewest:
            break
        side = 1 - side
        live = still_live
        kept += 1
    _count_survivors(patterns, survivors, side, live, counts)
    return kept


@kernel
def _tally_patterns(
    image: np.ndarray, spots: np.ndarray, offsets: np.ndarray, bits_a_node: int, tally: PatternTally
) -> int:
    """Fill the first rows of the tally with the distinct patterns at some spots, and return their number."""
    table, keys = tally.table, tally.keys
    nodes_a_word = 64 // bits_a_node
    distinct = 0
    for spot in spots:
        # The key goes in the first free row, where it stays only if it is new.
        hashed = np.uint64(0)
        for word in range(keys.shape[1]):
            key = np.uint64(0)
            for offset in offsets[word * nodes_a_word : (word + 1) * nodes_a_word]:
                key = key << np.uint64(bits_a_node) | np.uint64(image[np.uint64(spot + offset)])
            keys[distinct, word] = key
            hashed = (hashed ^ key ^ key >> np.uint64(29)) * np.uint64(0x9E3779B97F4A7C15)
        slot = np.int64(hashed >> np.uint64(33)) & (len(table) - 1)  # A product's high bits are best mixed.
        while table[slot] >= 0 and not _same_row(keys, table[slot], distinct):
            slot = (slot + 1) & (len(table) - 1)
        if table[slot] < 0:
            table[slot] = distinct
            tally.counts[distinct] = 0
            tally.examples[distinct] = spot
            distinct += 1
        tally.counts[table[slot]] += 1
    return distinct


@inlined
def _same_row(keys: np.ndarray, first: int, second: int) -> bool:
    differ = np.uint64(0)
    for word in range(keys.shape[1]):
        differ |= keys[first, word] ^ keys[second, word]
    return bool(differ == 0)


@kernel
def _write_planes(
    image: np.ndarray, listed: np.ndarray, offsets: np.ndarray, planes: np.ndarray, holds: np.ndarray
) -> None:
    """Fill the planes from the patterns at the `listed` spots. `holds` is room for one word a category."""
    for word in range(len(listed)):
        for template_node in range(len(offsets)):
            holds[:] = 0
            for bit in range(64):
                if listed[word, bit] >= 0:
                    held = image[np.uint64(listed[word, bit] + offsets[template_node])]
                    holds[held] |= np.uint64(1) << np.uint64(bit)
            for category in range(planes.shape[1]):
                planes[template_node, category, word] = ~holds[category]
