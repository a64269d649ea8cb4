"""Images laid out for the vector search.

An image is padded and flattened, so a lag is one offset at every placement. Padding and uninformed
nodes mismatch every value. The padding to the right of a row also serves the left of the next.

Categories become bit planes: for each sample value, 1 where the image differs. Each plane is kept
eight times, shifted by 0 to 7 bits, so any lag is one load at a byte offset.

Continuous values become levels: the number of window edges at or below the value, where a sample's
window is the values that agree with it. Comparing levels is exact, and they are 16 bits wide.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mpsengine.runtime.kernels import kernel
from mpsengine.runtime.threads import run_chunks
from mpsengine.search.events import Triple
from mpsengine.search.vectors.lanes import WIDTH, WIDTH_BYTES

EPSILON_SHARE_OF_RANGE = 0.05  # By default, continuous values agree if they are closer than this.
FEWEST_BYTES_FOR_THREADS = 2**21  # Of planes. With fewer, the work is over before a second thread would wake.


class Stack(NamedTuple):
    """Images with the same size and the same informed nodes. A *place* indexes the padded layout."""

    data: np.ndarray  # (images, length): uint8 bit planes, or uint16 or uint32 levels
    windows: np.ndarray  # (values, 2): lowest level and span; for planes, first byte and bytes a copy
    size: Triple
    strides: Triple
    centres: np.ndarray  # the place of each informed node, in node order
    barred: np.ndarray  # one bit a place, 1 where the centre may not go
    blocks: np.ndarray  # the first byte of each run of WIDTH places; together they cover the centres


class PaddedLayout(NamedTuple):
    """Where an image lies in its flat, padded array."""

    first: int  # the place of its first node
    row: int  # This and the next are strides.
    layer: int
    length: int  # of the array

    def padded(self, image: np.ndarray, fill: float, dtype: type) -> np.ndarray:
        """Put a [z, y, x] array in its flat one, with `fill` all round."""
        nz, ny, nx = image.shape
        flat: np.ndarray = np.full(self.length, fill, dtype)
        flat[self.first : self.first + nz * self.layer].reshape(nz, -1, self.row)[:, :ny, :nx] = image
        return flat


def group_alike(images: Sequence[np.ndarray]) -> list[list[int]]:
    """Group the numbers of the images that can share a stack."""
    groups: dict[tuple[tuple[int, ...], bytes], list[int]] = {}
    for number, image in enumerate(images):
        holes = np.packbits(np.isnan(image)).tobytes()
        groups.setdefault((image.shape, holes), []).append(number)
    return list(groups.values())


def lay_out(shape: tuple[int, ...], radii: Triple) -> PaddedLayout:
    """Choose the padding for images of this [z, y, x] shape, and events that reach `radii`."""
    nz, ny, nx = shape
    # A lag of the image's size is off the image at every placement, so longer ones are cut to that.
    pad_x, pad_y, pad_z = (min(radius, count) for radius, count in zip(radii, (nx, ny, nz), strict=True))
    row = nx + pad_x
    layer = row * (ny + pad_y)
    margin = pad_z * layer + pad_y * row + pad_x
    first = round_up(margin, WIDTH)
    return PaddedLayout(first, row, layer, length=round_up(first + nz * layer + margin + WIDTH + 8, WIDTH))


def write_planes(layout: PaddedLayout, image: np.ndarray, values: np.ndarray, data: np.ndarray) -> None:
    """Fill `data`, which has `layout.length` bytes a value, with the shifted bit planes."""
    for value, copies in zip(values, data.reshape(len(values), 8, -1), strict=True):
        plane = np.packbits(layout.padded(image != value, True, bool), bitorder="little")
        _write_shifted_copies(plane, copies)


def stack_images(
    images: Sequence[np.ndarray], radii: Triple, values: np.ndarray, epsilon: float | None
) -> Stack:
    """Lay out images for events that reach `radii` and hold `values`; `epsilon` is None for categories."""
    nz, ny, nx = images[0].shape
    layout = lay_out(images[0].shape, radii)
    informed = layout.padded(~np.isnan(images[0]), False, bool)
    barred = np.packbits(~informed, bitorder="little")
    if epsilon is None:
        data, windows = _planes_and_windows(layout, images, values)
    else:
        data, windows = _levels_and_windows(layout, images, values, epsilon)
    return Stack(
        data=data,
        windows=windows,
        size=(nx, ny, nz),
        strides=(1, layout.row, layout.layer),
        centres=np.flatnonzero(informed),
        barred=barred,
        blocks=_covering_blocks(barred),
    )


def with_centres_at(stack: Stack, wanted: np.ndarray, image: np.ndarray) -> Stack:
    """Give the stack of one image, with the centre of an event kept to its `wanted` nodes."""
    centres = stack.centres[wanted[~np.isnan(image)]]
    is_open = np.zeros(8 * len(stack.barred), bool)
    is_open[centres] = True
    barred = np.packbits(~is_open, bitorder="little")
    return stack._replace(centres=centres, barred=barred, blocks=_covering_blocks(barred))


def round_up(count: int, step: int) -> int:
    return -(-count // step) * step


def _planes_and_windows(
    layout: PaddedLayout, images: Sequence[np.ndarray], values: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    copy_bytes = layout.length // 8
    windows = np.array([(8 * copy_bytes * number, copy_bytes) for number in range(len(values))])
    data = np.empty((len(images), len(values) * layout.length), np.uint8)

    def write_image(number: int) -> None:
        write_planes(layout, images[number], values, data[number])

    if data.nbytes < FEWEST_BYTES_FOR_THREADS:
        for number in range(len(images)):
            write_image(number)
    else:
        run_chunks(write_image, range(len(images)))
    return data, windows


def _levels_and_windows(
    layout: PaddedLayout, images: Sequence[np.ndarray], values: np.ndarray, epsilon: float
) -> tuple[np.ndarray, np.ndarray]:
    # A window holds its low edge, and not its high one.
    low = np.nextafter(_window_edge(values, epsilon, -1), np.inf)
    high = _window_edge(values, epsilon, +1)
    edges = np.unique([low, high])
    lowest, beyond = edges.searchsorted([low, high], side="right")
    windows = np.stack([lowest, beyond - lowest], axis=1)
    level_type = np.uint16 if edges.size < 2**16 else np.uint32
    data = np.empty((len(images), layout.length), level_type)

    def write_image(number: int) -> None:
        # NaN sorts last, into the level that is in no window.
        levels = edges.searchsorted(images[number], side="right")
        data[number] = layout.padded(levels, edges.size, level_type)

    run_chunks(write_image, range(len(images)))
    return data, windows


def _window_edge(values: np.ndarray, epsilon: float, direction: int) -> np.ndarray:
    """Find by bisection the nearest float on one side of each value that fails |x - value| < epsilon.

    `value + epsilon` can be a rounding error off, which decides ties such as 0.3 - 0.2 against 0.1.
    """
    agrees = values
    differs = values + direction * (2 * epsilon + 4 * np.abs(np.spacing(values)))
    while True:
        middle = agrees + (differs - agrees) / 2
        if ((middle == agrees) | (middle == differs)).all():
            return differs
        close = np.abs(middle - values) < epsilon
        agrees = np.where(close, middle, agrees)
        differs = np.where(close, differs, middle)


def _covering_blocks(barred: np.ndarray) -> np.ndarray:
    """Give the first bytes of blocks that together hold every open place."""
    blocks = np.empty(len(barred) // WIDTH_BYTES, np.int64)
    count = _cover(barred, blocks)
    return blocks[:count]


@kernel
def _cover(barred: np.ndarray, blocks: np.ndarray) -> int:
    """Start a block at each open byte not yet covered, which skips padding and masked stretches."""
    count = byte = 0
    while byte < len(barred):
        if barred[byte] == 255:
            byte += 1
        else:
            blocks[count] = byte
            count += 1
            byte += WIDTH_BYTES
    return count


@kernel
def _write_shifted_copies(plane: np.ndarray, copies: np.ndarray) -> None:
    for shift in range(8):
        for byte in range(len(plane) - 1):
            copies[shift, byte] = (plane[byte] | plane[byte + 1] << 8) >> shift
        copies[shift, -1] = 255
