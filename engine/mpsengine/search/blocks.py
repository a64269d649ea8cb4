"""Cuts the box of an event's placements into blocks, and visits them in a scattered order.

The box is given by its first `corner` and its `size`. A block takes whole rows of the image, from one layer
of the box. `barred` holds a block's lanes as uint64 words.
"""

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
    """Bar the lanes of a block that are outside the box, or uninformed.

    Returns its first byte, and its length in bytes.
    """
    layer = 0
    block_in_layer = block
    if size[2] > 1:
        layer, block_in_layer = divide(block, blocks_a_layer(image, size))
    row_bytes = image.strides[1] >> 3
    skipped = block_in_layer * WIDTH_BYTES
    byte = ((image.first + (corner[2] + layer) * image.strides[2]) >> 3) + corner[1] * row_bytes + skipped
    length = min(size[1] * row_bytes - skipped, WIDTH_BYTES)
    _, byte_in_row = divide(skipped, row_bytes)
    west = image.west_of[corner[0]]
    not_east = image.west_of[corner[0] + size[0]]
    beside = lanes.either(lanes.load(west, byte_in_row), lanes.inverse(lanes.load(not_east, byte_in_row)))
    closed = lanes.either(lanes.load(image.barred, byte), lanes.load(image.ending, WIDTH_BYTES - length))
    closed = lanes.either(closed, beside)
    lanes.store(barred, closed)
    return byte, length


@inlined
def keep_stretch(
    image: SearchImage, length: int, share: float, state: np.ndarray, barred: np.ndarray
) -> None:
    """Keep a random stretch of a block open, wrapping round its end."""
    start = random_below(state, 0, length)
    end = start + int(share * length) + 1
    before_start = lanes.inverse(lanes.load(image.ending, WIDTH_BYTES - start))
    if end <= length:
        closed = lanes.either(before_start, lanes.load(image.ending, WIDTH_BYTES - end))
    else:
        wrapped = lanes.inverse(lanes.load(image.ending, WIDTH_BYTES - (end - length)))
        closed = lanes.inverse(lanes.either(wrapped, lanes.inverse(before_start)))
    closed = lanes.either(closed, lanes.load(barred, 0))
    lanes.store(barred, closed)


@inlined
def keep_spread_rows(image: SearchImage, byte: int, share: float, phase: float, barred: np.ndarray) -> None:
    """Keep an evenly spread share of the rows open. `phase`, from 0 to 1, chooses which.

    If the best placement is then passed over, a near neighbour of it is seen. Skipping whole blocks
    instead would often miss both, which wears the contrast out of continuous images.
    """
    rows_a_place = 1 / max(image.strides[1], 64)
    for word in range(WORDS):
        row = int((8 * byte + 64 * word + 32) * rows_a_place)  # That of the word's middle.
        turn = row * GOLDEN + phase
        barred[word] |= np.uint64(0) if turn - int(turn) < share else ~np.uint64(0)


@inlined
def cycle_of(blocks: int) -> int:
    """Give the power of two within which `next_block` counts."""
    cycle = 1
    while cycle < blocks:
        cycle *= 2
    return cycle


@inlined
def next_block(block: int, blocks: int, cycle: int) -> int:
    """Step to a block far from this one, in an order that visits each once.

    An odd stride meets every residue of a power of two once; those past the end are skipped.
    """
    stride = int(GOLDEN * cycle) | 1
    block = (block + stride) & (cycle - 1)
    while block >= blocks:
        block = (block + stride) & (cycle - 1)
    return block
