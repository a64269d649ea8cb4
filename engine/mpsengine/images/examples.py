"""The built-in examples: case studies 1 and 2 of Pérez (2013, section 4.1) made anew, wells and deposits."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from mpsengine.data.geometry import Geometry, coordinates_of
from mpsengine.data.grid import Grid
from mpsengine.data.samples import Samples
from mpsengine.errors import InputError
from mpsengine.images.objects import Objects
from mpsengine.images.stand_ins import STAND_INS, stand_in
from mpsengine.origins import Origin, noted

GEOMETRY = Geometry((100, 100, 1))
SAMPLE_COUNT = 1091

# The ellipsoid and sinusoid rows of the thesis's table 2 look swapped; these are the sensible way round.
CASE_1: dict[str, dict[str, Any]] = {
    "Ellipses": {"shape": "ellipsoid", "length": 30, "width": 6, "azimuth": (45, 75)},
    "Channels": {"shape": "sinusoid", "amplitude": 15, "wavelength": 50, "width": 5, "azimuth": (-10, 10)},
    "Bars": {"shape": "cuboid", "width": 3},
}
CASE_2: dict[str, Any] = {
    "amplitude": 10,
    "wavelength": 25,
    "width": 2,
    "azimuth": (-20, 20),
    "proportions": 0.27,
}
SECTION = Geometry((240, 1, 100))
BEDS = {"Thin sheets": (60, 3), "Lenses": (30, 7), "Thick pods": (20, 14)}  # Length and thickness.
WELL_SPACING = 12

EXAMPLES = {
    "ellipses": "Case 1: sampled ellipses",
    "channels": "Case 1: sampled channels",
    "bars": "Case 1: sampled bars",
    "lookalikes": "Case 2: four lookalikes",
    "wells": "Wells through a section",
    "kimberlite": "3-D: kimberlite pipe",
    "porphyry": "3-D: porphyry deposit",
    "aquifer": "3-D: aquifer",
}


class Example(NamedTuple):
    """The arguments of `Selection.run`, in order."""

    samples: Samples
    images: tuple[Grid, ...]
    geometry: Geometry


@cache
def example(name: str = "channels") -> Example:
    """Synthetic samples and candidate images.

    "ellipses", "channels" and "bars" share three different images, and sample a second realization
    of the one named. "lookalikes" has four realizations of one model, and samples a fifth.
    "wells" has three vertical sections, and drills a second realization of the middle one.
    "kimberlite", "porphyry" and "aquifer" are 3-D, and drill a second realization of the first image.
    """
    if name not in EXAMPLES:
        raise InputError(f"There is no example {name!r}. Choose from {', '.join(map(repr, EXAMPLES))}.")
    if name in STAND_INS:
        holes, images = stand_in(name)
        made = Example(holes, images, images[0].geometry)
    else:
        made = _wells() if name == "wells" else _case(name)
    origin = Origin("mps.example({})", (name,), name="example")
    noted(made.samples, Origin("{}.samples", (origin,)))
    for number, image in enumerate(made.images):
        noted(image, Origin("{}.images[{}]", (origin, number)))
    return made


def _case(name: str) -> Example:
    if name == "lookalikes":
        images = [_image(f"Channels {seed}", CASE_2, seed) for seed in (1, 2, 3, 4)]
        truth = _image("", CASE_2, 5)
    else:
        images = [_image(title, settings, 1) for title, settings in CASE_1.items()]
        truth = _image("", CASE_1[name.capitalize()], 2)
    return Example(truth.sample(SAMPLE_COUNT), tuple(images), GEOMETRY)


def _wells() -> Example:
    def section(name: str, seed: int) -> Grid:
        length, thickness = BEDS[name]
        settings = {"shape": "ellipsoid", "length": length, "width": length, "thickness": thickness}
        return _image(name, settings, seed, SECTION)

    truth = section("Lenses", 2)
    nodes = np.flatnonzero(np.indices(SECTION.shape)[2] % WELL_SPACING == WELL_SPACING // 2)
    samples = Samples(coordinates_of(SECTION, nodes), truth.values.ravel()[nodes], labels=truth.labels)
    return Example(samples, tuple(section(name, 1) for name in BEDS), SECTION)


def _image(name: str, settings: dict[str, Any], seed: int, geometry: Geometry = GEOMETRY) -> Grid:
    values = Objects(**settings, seed=seed).run(geometry).values
    return Grid(values, geometry, name, labels={0: "shale", 1: "sand"})
