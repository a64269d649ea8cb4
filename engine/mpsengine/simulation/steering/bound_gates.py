"""Bounds as gates of the search, for the simulators that copy from the image."""

import numpy as np

from mpsengine.search.gates import Gate, class_gate, range_gates
from mpsengine.search.search_image import SearchImage
from mpsengine.site.domain.domain import Domain
from mpsengine.site.domain.hard_data import EMPTY, category_numbers


def bound_gates(domain: Domain, search_image: SearchImage) -> list[Gate]:
    """Make the gates that shut to each node the places whose values would break its bounds."""
    demands = domain.demands
    image = domain.variables[0].image
    if demands.allowed is not None:
        numbers = category_numbers(image, image.values).astype(np.int16)
        return [class_gate(search_image, np.where(numbers == EMPTY, -1, numbers), demands.allowed)]
    if demands.low is None or demands.high is None:
        return []
    return range_gates(search_image, image.values, demands.low, demands.high)
