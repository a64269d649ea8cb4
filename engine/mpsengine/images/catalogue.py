"""The generators that the Build page offers."""

from mpsengine.images.aquifer import Aquifer
from mpsengine.images.elementary import ElementaryImage
from mpsengine.images.from_holes import FromHoles
from mpsengine.images.gaussian import GaussianImage
from mpsengine.images.generator import Generator
from mpsengine.images.kimberlite import Kimberlite
from mpsengine.images.objects import Objects
from mpsengine.images.porphyry import Porphyry
from mpsengine.images.veins import Veins
from mpsengine.images.weathering import Weathering

# Saved workspaces depend on these names.
GENERATORS: dict[str, type[Generator]] = {
    "objects": Objects,
    "veins": Veins,
    "weathering": Weathering,
    "gaussian": GaussianImage,
    "elementary": ElementaryImage,
    "kimberlite": Kimberlite,
    "porphyry": Porphyry,
    "aquifer": Aquifer,
    "holes": FromHoles,
}
