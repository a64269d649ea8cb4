"""Sums of weighted mismatches over a block of placements, as one vector of bits a binary digit.

A weight is split into its powers of two, so each term falls in one *column* of a long addition. A column
is added two terms at a time, and its carries join the next. A term then costs about five operations for
1,024 placements, however many digits the sum has.
"""

from typing import NamedTuple

import numpy as np

from mpsengine.runtime.kernels import inlined
from mpsengine.search.distance import GROUP, WORDS, Terms
from mpsengine.search.search_image import SearchImage
from mpsengine.search.vectors import lanes

COLUMNS = 24  # Weights and their sums stay under 2 to this power, which float32 holds exactly.


class Tally(NamedTuple):
    offsets: np.ndarray  # of the terms in the bit planes, heaviest column first
    ends: np.ndarray  # (COLUMNS + 1,): [c] counts the terms in column c and above
    digits: np.ndarray  # This and the next are uint64 words, `WORDS` to a vector.
    carries: np.ndarray


def new_tally(terms: int) -> Tally:
    """Room for this many terms, once their weights are split."""
    return Tally(
        np.zeros(terms + GROUP, np.int64),
        np.zeros(COLUMNS + 1, np.int64),
        np.zeros(COLUMNS * WORDS, np.uint64),
        np.zeros((terms + 2 * COLUMNS) * WORDS, np.uint64),
    )


@inlined
def sort_into_columns(image: SearchImage, terms: Terms, count: int, tally: Tally) -> None:
    """The weights must be whole."""
    used = filled = 0
    for term in range(count):
        used |= int(terms.weights[term])
    for column in range(COLUMNS - 1, -1, -1):
        if used >> column & 1:
            for term in range(count):
                tally.offsets[np.uint64(filled)] = terms.offsets[term]
                filled += int(terms.weights[term]) >> column & 1
        tally.ends[column] = filled


@inlined
def digits_of(number: int) -> int:
    digits = 0
    while number >> digits:
        digits += 1
    return digits


@inlined
def _add_column(data: np.ndarray, tally: Tally, column: int, byte: int, start: int, carried: int) -> int:
    """Add a column's terms and the carries into it to the bit `start`. Returns how many carries leave it."""
    digit, carries, made = lanes.filled(start), tally.carries, 0
    for pair in range(carried >> 1):
        first, second = lanes.load(carries, 2 * pair * WORDS), lanes.load(carries, (2 * pair + 1) * WORDS)
        digit, carry = lanes.add_three(digit, first, second)
        lanes.store_at(carries, made * WORDS, carry)
        made += 1
    term, end = tally.ends[column + 1], tally.ends[column]
    if carried & 1 or (end - term) & 1:
        first = lanes.load(carries, (carried - 1) * WORDS) if carried & 1 else lanes.clear()
        second = (
            lanes.load(data, tally.offsets[np.uint64(term)] + byte) if (end - term) & 1 else lanes.clear()
        )
        digit, carry = lanes.add_three(digit, first, second)
        lanes.store_at(carries, made * WORDS, carry)
        made, term = made + 1, term + ((end - term) & 1)
    while term < end:
        first = lanes.load(data, tally.offsets[np.uint64(term)] + byte)
        second = lanes.load(data, tally.offsets[np.uint64(term + 1)] + byte)
        digit, carry = lanes.add_three(digit, first, second)
        lanes.store_at(carries, made * WORDS, carry)
        made, term = made + 1, term + 2
    lanes.store_at(tally.digits, column * WORDS, digit)
    return made


@inlined
def tally_block(
    data: np.ndarray, tally: Tally, byte: int, allowed: int, digits: int, barred: np.ndarray
) -> bool:
    """Bar the placements whose sum is over `allowed`, which has `digits` digits. True if any is left.

    The sums start at the complement of `allowed`, so that one over it carries out of the last column.
    """
    dead = lanes.load(barred, 0)
    for term in range(tally.ends[digits]):  # These weigh more than is allowed, each by itself.
        dead = lanes.either(dead, lanes.load(data, tally.offsets[np.uint64(term)] + byte))
        if term % GROUP == GROUP - 1 and lanes.all_set(dead):
            return False
    carried = 0
    for column in range(digits):
        carried = _add_column(data, tally, column, byte, ~allowed >> column, carried)
    for carry in range(carried):
        dead = lanes.either(dead, lanes.load(tally.carries, carry * WORDS))
    lanes.store(barred, dead)
    return not lanes.all_set(dead)


@inlined
def take_lowest(tally: Tally, allowed: int, digits: int, barred: np.ndarray, marks: np.ndarray) -> int:
    """The least sum among the open placements, which get marked and barred. -1 if none is open."""
    before = lanes.load(barred, 0)
    if lanes.all_set(before):
        return -1
    dead, spare = before, 0
    for column in range(digits - 1, -1, -1):
        fewer = lanes.either(dead, lanes.load(tally.digits, column * WORDS))
        if not lanes.all_set(fewer):
            dead, spare = fewer, spare | 1 << column
    lanes.store(marks, lanes.inverse(dead))
    lanes.store(barred, lanes.either(before, lanes.inverse(dead)))
    return allowed - spare
