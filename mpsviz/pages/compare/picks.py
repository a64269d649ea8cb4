"""Compare's image, grid and number of samples. They start as Simulate's, and never change those."""

from mpsviz.app.model.ground import GRID, IMAGE, SIMULATED_COUNT, GridChoice, ImageChoice, Picks
from mpsviz.app.project.choices import SampleCount

_IMAGE = ImageChoice("Compare", IMAGE.in_use)
COMPARED = Picks(
    GridChoice(_IMAGE, GRID), _IMAGE, SampleCount("Compare", "The comparison", 0, SIMULATED_COUNT)
)
