"""Random draws inside kernels."""

import numpy as np

from mpsengine.runtime.kernels import inlined
from mpsengine.search.vectors.lanes import count_set


@inlined
def random_share(states: np.ndarray, stream: int) -> float:
    """Draw evenly from [0, 1). This is SplitMix64, which needs one uint64 of state a stream."""
    states[stream] += np.uint64(0x9E3779B97F4A7C15)
    bits = states[stream]
    bits = (bits ^ bits >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ bits >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return ((bits ^ bits >> np.uint64(31)) >> np.uint64(11)) * 2.0**-53


@inlined
def random_below(states: np.ndarray, stream: int, limit: int) -> int:
    return int(random_share(states, stream) * limit)


@inlined
def nth_set_bit(words: np.ndarray, skip: int) -> int:
    """Find the position of the set bit that has `skip` set bits before it."""
    word = 0
    while skip >= count_set(words[word]):
        skip -= count_set(words[word])
        word += 1
    bits = words[word]
    one = np.uint64(1)
    for _ in range(skip):
        bits &= bits - one  # Clears the lowest set bit.
    return 64 * word + count_set(~bits & (bits - one))  # Counts the zeros under the lowest set bit.
