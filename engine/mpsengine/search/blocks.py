"""Cuts the box of an event's placements into blocks, and visits them in a scattered order."""

import numpy as np

from mpsengine.runtime.kernels import divide, inlined
from mpsengine.search.distance import WORDS
from mpsengine.search.events import Triple
from mpsengine.search.random_draws import random_below
from mpsengine.search.search_image import SearchImage
from mpsengine.search.vectors import lanes
from mpsengine.search.vectors.lanes import WIDTH, WIDTH_BYTES

GOLDEN = 0.6180339887498949  # Its multiples spread evenly, and never fall in step with a periodic image.


@inlined
def blocks_a_layer(image: SearchImage, size: Triple) -> int:
    return (size[1] * image.strides[1] + WIDTH - 1) // WIDTH


@inlined
def open_block(
    image: SearchImage, corner: Triple, size: Triple, block: int, barred: np.ndarray
) -> tuple[int, int]:
    """Bar the lanes of a block that are outside the box. Returns its first byte and its length."""
    layer, within = 0, block
    if size[2] > 1:
        layer, within = divide(block, blocks_a_layer(image, size))
    row_bytes, skipped = image.strides[1] >> 3, within * WIDTH_BYTES
    byte = ((image.first + (corner[2] + layer) * image.strides[2]) >> 3) + corner[1] * row_bytes + skipped
    length = min(size[1] * row_bytes - skipped, WIDTH_BYTES)
    _, phase = divide(skipped, row_bytes)
    west, not_east = image.west_of[corner[0]], image.west_of[corner[0] + size[0]]
    beside = lanes.either(lanes.load(west, phase), lanes.inverse(lanes.load(not_east, phase)))
    closed = lanes.either(lanes.load(image.barred, byte), lanes.load(image.ending, WIDTH_BYTES - length))
    closed = lanes.either(closed, beside)
    lanes.store(barred, closed)
    return byte, length


@inlined
def narrow(image: SearchImage, length: int, share: float, state: np.ndarray, barred: np.ndarray) -> None:
    """Keep a random stretch of a block open, wrapping round its end."""
    start = random_below(state, 0, length)
    end = start + int(share * length) + 1
    before = lanes.inverse(lanes.load(image.ending, WIDTH_BYTES - start))
    if end <= length:
        closed = lanes.either(before, lanes.load(image.ending, WIDTH_BYTES - end))
    else:
        wrapped = lanes.inverse(lanes.load(image.ending, WIDTH_BYTES - (end - length)))
        closed = lanes.inverse(lanes.either(wrapped, lanes.inverse(before)))
    closed = lanes.either(closed, lanes.load(barred, 0))
    lanes.store(barred, closed)


@inlined
def comb(image: SearchImage, byte: int, share: float, phase: float, barred: np.ndarray) -> None:
    """Keep an evenly spread share of the rows open.

    If the best placement is then passed over, a near neighbour of it is seen. Skipping whole blocks
    instead would often miss both, which wears the contrast out of continuous images.
    """
    rows_a_place = 1 / max(image.strides[1], 64)
    for word in range(WORDS):
        turn = int((8 * byte + 64 * word + 32) * rows_a_place) * GOLDEN + phase
        barred[word] |= np.uint64(0) if turn - int(turn) < share else ~np.uint64(0)


@inlined
def cycle_of(blocks: int) -> int:
    """The power of two within which `next_block` counts."""
    cycle = 1
    while cycle < blocks:
        cycle *= 2
    return cycle


@inlined
def next_block(block: int, blocks: int, cycle: int) -> int:
    """An odd stride meets every residue of a power of two once; those past the end are skipped."""
    stride = int(GOLDEN * cycle) | 1
    block = (block + stride) & (cycle - 1)
    while block >= blocks:
        block = (block + stride) & (cycle - 1)
    return block
