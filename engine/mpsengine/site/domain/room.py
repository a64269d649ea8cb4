"""Refuses a simulation that would not fit in memory, before anything is allocated for it."""

from collections.abc import Sequence

from mpsengine.core.wording import counted
from mpsengine.data.ensembles.rows import NO_CODE
from mpsengine.data.grid import Grid
from mpsengine.data.space.geometry import Geometry, size_text
from mpsengine.runtime.memory import check_memory
from mpsengine.runtime.threads import thread_count

# These are estimates, in bytes for each node: one part for the run, and one for each of its variables.
WORKING_BYTES = 48  # On the grid. Each thread needs them, and so does what the threads share.
WORKING_BYTES_A_VARIABLE = 12
IMAGE_BYTES = 40  # On the image, for its layouts for the search.
IMAGE_BYTES_A_VARIABLE = 16
TRACE_BYTES = 8  # In a realization, for a node's source and its step.


def check_room(
    geometry: Geometry, images: Sequence[Grid], kept: int = 1, keeps_sources: bool = False
) -> None:
    """Refuse a run whose results, working arrays and images would not fit in memory together.

    `images` has one for each variable, and `kept` is the number of realizations that will be held at once.
    """
    # A result holds a category in a byte, and any other value as a float.
    result_bytes = sum(1 if 0 < len(image.categories) < NO_CODE else 8 for image in images)
    if keeps_sources:
        result_bytes += TRACE_BYTES
    threads = min(thread_count(), kept)
    working_bytes = (WORKING_BYTES + WORKING_BYTES_A_VARIABLE * len(images)) * (threads + 1)
    image_bytes = IMAGE_BYTES + IMAGE_BYTES_A_VARIABLE * len(images)
    check_memory(
        geometry.nodes * (kept * result_bytes + working_bytes) + images[0].geometry.nodes * image_bytes,
        f"{counted(kept, 'realization')} of {size_text(geometry.size)} nodes",
        "Ask for fewer realizations or a smaller grid.",
    )
