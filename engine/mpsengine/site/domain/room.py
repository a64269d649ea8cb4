"""Refuses a simulation that would not fit in memory, before anything is allocated for it."""

from collections.abc import Sequence

from mpsengine.core.wording import counted
from mpsengine.data.ensembles.rows import NO_CODE
from mpsengine.data.grid import Grid
from mpsengine.data.space.geometry import Geometry, size_text
from mpsengine.runtime.memory import check_memory
from mpsengine.runtime.threads import thread_count

WORKING_BYTES_A_NODE = 48  # For each thread, and once more for what they share.
TRACE_BYTES_A_NODE = 8  # A node's source and its step.


def check_room(
    geometry: Geometry, images: Sequence[Grid], kept: int = 1, keeps_sources: bool = False
) -> None:
    """`kept` is the number of realizations that will be held at once."""
    result_bytes = sum(1 if 0 < len(image.categories) < NO_CODE else 8 for image in images)
    if keeps_sources:
        result_bytes += TRACE_BYTES_A_NODE
    working_bytes = (WORKING_BYTES_A_NODE + 12 * len(images)) * (min(thread_count(), kept) + 1)
    image_bytes = images[0].geometry.nodes * (40 + 16 * len(images))
    check_memory(
        geometry.nodes * (kept * result_bytes + working_bytes) + image_bytes,
        f"{counted(kept, 'realization')} of {size_text(geometry.size)} nodes",
        "Ask for fewer realizations or a smaller grid.",
    )
