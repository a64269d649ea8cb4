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
    """One thread's room for the long addition."""

    offsets: np.ndarray  # of the terms in the bit planes, heaviest column first
    ends: np.ndarray  # (COLUMNS + 1,): [c] counts the terms in column c and above
    digits: np.ndarray  # This and the next are uint64 words, `WORDS` to a vector.
    carries: np.ndarray


def new_tally(terms: int) -> Tally:
    """Make room for this many terms, once their weights are split."""
    return Tally(
        offsets=np.zeros(terms + GROUP, np.int64),
        ends=np.zeros(COLUMNS + 1, np.int64),
        digits=np.zeros(COLUMNS * WORDS, np.uint64),
        carries=np.zeros((terms + 2 * COLUMNS) * WORDS, np.uint64),
    )


@inlined
def sort_into_columns(image: SearchImage, terms: Terms, count: int, tally: Tally) -> None:
    """List each term under every column in which its weight has a 1. The weights must be whole."""
    used_columns = listed = 0
    for term in range(count):
        used_columns |= int(terms.weights[term])
    for column in range(COLUMNS - 1, -1, -1):
        if used_columns >> column & 1:
            for term in range(count):
                tally.offsets[np.uint64(listed)] = terms.offsets[term]
                listed += int(terms.weights[term]) >> column & 1  # Keeps the term without a branch.
        tally.ends[column] = listed


@inlined
def digits_of(number: int) -> int:
    """Count a number's binary digits."""
    digits = 0
    while number >> digits:
        digits += 1
    return digits


@inlined
def _add_column(data: np.ndarray, tally: Tally, column: int, byte: int, start: int, carries_in: int) -> int:
    """Add a column's terms and the carries into it to the bit `start`. Returns how many carries leave it.

    Those are written over the ones that came in, which are read twice as fast.
    """
    digit = lanes.filled(start)
    carries = tally.carries
    carries_out = 0
    for pair in range(carries_in >> 1):
        first = lanes.load(carries, 2 * pair * WORDS)
        second = lanes.load(carries, (2 * pair + 1) * WORDS)
        digit, carry = lanes.add_three(digit, first, second)
        lanes.store_at(carries, carries_out * WORDS, carry)
        carries_out += 1
    term = tally.ends[column + 1]
    end = tally.ends[column]
    odd_carry = carries_in & 1
    odd_term = (end - term) & 1
    if odd_carry or odd_term:  # They make up a pair, with each other or with nothing.
        first = lanes.load(carries, (carries_in - 1) * WORDS) if odd_carry else lanes.clear()
        second = lanes.load(data, tally.offsets[np.uint64(term)] + byte) if odd_term else lanes.clear()
        digit, carry = lanes.add_three(digit, first, second)
        lanes.store_at(carries, carries_out * WORDS, carry)
        carries_out += 1
        term += odd_term
    while term < end:
        first = lanes.load(data, tally.offsets[np.uint64(term)] + byte)
        second = lanes.load(data, tally.offsets[np.uint64(term + 1)] + byte)
        digit, carry = lanes.add_three(digit, first, second)
        lanes.store_at(carries, carries_out * WORDS, carry)
        carries_out += 1
        term += 2
    lanes.store_at(tally.digits, column * WORDS, digit)
    return carries_out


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
    carry_count = 0
    for column in range(digits):
        carry_count = _add_column(data, tally, column, byte, ~allowed >> column, carry_count)
    for carry in range(carry_count):
        dead = lanes.either(dead, lanes.load(tally.carries, carry * WORDS))
    lanes.store(barred, dead)
    return not lanes.all_set(dead)


@inlined
def take_lowest(tally: Tally, allowed: int, digits: int, barred: np.ndarray, marks: np.ndarray) -> int:
    """Give the least sum among the open placements, or -1. Those that have it get marked and barred."""
    barred_before = lanes.load(barred, 0)
    if lanes.all_set(barred_before):
        return -1
    dead = barred_before
    spare = 0  # How far the least sum is under `allowed`.
    # From the highest digit down, the lanes with a 1 drop out, unless that would leave none.
    for column in range(digits - 1, -1, -1):
        with_ones_dead = lanes.either(dead, lanes.load(tally.digits, column * WORDS))
        if not lanes.all_set(with_ones_dead):
            dead = with_ones_dead
            spare |= 1 << column
    lanes.store(marks, lanes.inverse(dead))
    lanes.store(barred, lanes.either(barred_before, lanes.inverse(dead)))
    return allowed - spare
