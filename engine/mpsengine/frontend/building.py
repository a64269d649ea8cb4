"""Generators of training images, and the examples."""

from mpsengine.images.catalogue import GENERATORS
from mpsengine.images.declarations import Slider
from mpsengine.images.examples import EXAMPLES, OPENING_EXAMPLE
from mpsengine.images.from_holes import starting_generator, with_rock_names
from mpsengine.images.generator import Generator, renamed_image
from mpsengine.images.stand_ins import DRILLING

__all__ = [
    "DRILLING",
    "EXAMPLES",
    "GENERATORS",
    "OPENING_EXAMPLE",
    "Generator",
    "Slider",
    "renamed_image",
    "starting_generator",
    "with_rock_names",
]
