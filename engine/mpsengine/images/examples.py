"""The built-in examples: a river, a reservoir, the two cases of Pérez (2013, section 4.1), and deposits."""

from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.core.provenance import Origin, record_origin
from mpsengine.data.grid import Grid
from mpsengine.data.samples import Samples
from mpsengine.data.space.geometry import Geometry, coordinates_of
from mpsengine.images.fluvial import reservoir, river
from mpsengine.images.stand_ins import STAND_INS, stand_in

SAMPLE_COUNT = 1091
CASE_1 = ("Ellipses", "Channels", "Bars")
BEDS = ("Thin sheets", "Lenses", "Thick pods")
WELL_SPACING = 12

OPENING_EXAMPLE = "river"
EXAMPLES = {
    "river": "River channels",
    "reservoir": "3-D: reservoir with wells",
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
    """Give a built-in case of synthetic samples and candidate training images.

    Parameters
    ----------
    name
        "river" is a map, and "reservoir" a 3-D model with wells. Their images are several times as wide as
        their shapes, which makes them the ones to simulate from.
        "ellipses", "channels" and "bars" share three different images, and sample a second realization
        of the one named. "lookalikes" has four realizations of one model, and samples a fifth.
        "wells" has three vertical sections, and drills a second realization of the middle one.
        "kimberlite", "porphyry" and "aquifer" are 3-D, and drill a second realization of the first image.

    Returns
    -------
    Example
        A named tuple of `samples`, `images` and `geometry`, which are the arguments of `Selection.run`.

    Examples
    --------
    >>> samples, images, geometry = mps.example("channels")
    >>> len(samples), [image.name for image in images]
    (1091, ['Ellipses', 'Channels', 'Bars'])
    """
    if name not in EXAMPLES:
        raise InputError(f"There is no example {name!r}. Choose from {', '.join(map(repr, EXAMPLES))}.")
    if name in STAND_INS:
        holes, images = stand_in(name)
        made = Example(holes, images, images[0].geometry)
    elif name in ("river", "reservoir"):
        made = Example(*(river() if name == "river" else reservoir()))
    else:
        made = _wells() if name == "wells" else _case(name)
    origin = Origin("mps.example({})", (name,), name="example")
    record_origin(made.samples, Origin("{}.samples", (origin,)))
    for number, image in enumerate(made.images):
        record_origin(image, Origin("{}.images[{}]", (origin, number)))
    return made


def _case(name: str) -> Example:
    if name == "lookalikes":
        images = [_image(f"Lookalike {seed}", f"Channels {seed}") for seed in (1, 2, 3, 4)]
        truth = _image("Lookalike 5")
    else:
        images = [_image(f"{title} 1", title) for title in CASE_1]
        truth = _image(f"{name.capitalize()} 2")
    return Example(truth.sample(SAMPLE_COUNT), tuple(images), truth.geometry)


def _wells() -> Example:
    truth = _image("Lenses 2")
    section = truth.geometry
    nodes = np.flatnonzero(np.indices(section.shape)[2] % WELL_SPACING == WELL_SPACING // 2)
    samples = Samples(coordinates_of(section, nodes), truth.values.ravel()[nodes], labels=truth.labels)
    return Example(samples, tuple(_image(f"{name} 1", name) for name in BEDS), section)


def _image(key: str, name: str = "") -> Grid:
    """These are stored, so that a script which names an example gets the same one from every release.

    docs/images.md has the shapes that they were made with.
    """
    with files("mpsengine.images").joinpath("examples.npz").open("rb") as stream, np.load(stream) as stored:
        return Grid(stored[key].astype(float), name=name, labels={0: "shale", 1: "sand"})
