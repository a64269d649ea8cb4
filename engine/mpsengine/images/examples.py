"""The built-in examples: a river, a reservoir, the two cases of Pérez (2013, section 4.1), and deposits."""

from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.core.provenance import Origin, record_origin
from mpsengine.data.grid import Grid
from mpsengine.data.samples import Samples
from mpsengine.data.space.geometry import Geometry
from mpsengine.images.fluvial import reservoir, river
from mpsengine.images.stand_ins import STAND_INS, stand_in

SAMPLE_COUNT = 1091  # Of the two cases.
CASE_1_IMAGES = ("Ellipses", "Channels", "Bars")
SECTION_IMAGES = ("Thin sheets", "Lenses", "Thick pods")
WELL_SPACING = 12  # In nodes.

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
    case = _build_example(name)
    origin = Origin("mps.example({})", (name,), name="example")
    record_origin(case.samples, Origin("{}.samples", (origin,)))
    for number, image in enumerate(case.images):
        record_origin(image, Origin("{}.images[{}]", (origin, number)))
    return case


def _build_example(name: str) -> Example:
    if name in STAND_INS:
        holes, images = stand_in(name)
        return Example(holes, images, images[0].geometry)
    if name == "river":
        return Example(*river())
    if name == "reservoir":
        return Example(*reservoir())
    if name == "wells":
        return _wells_through_section()
    return _case_of_perez(name)


def _case_of_perez(name: str) -> Example:
    if name == "lookalikes":
        images = [_stored_image(f"Lookalike {seed}", f"Channels {seed}") for seed in (1, 2, 3, 4)]
        truth = _stored_image("Lookalike 5")
    else:
        images = [_stored_image(f"{title} 1", title) for title in CASE_1_IMAGES]
        truth = _stored_image(f"{name.capitalize()} 2")
    return Example(truth.sample(SAMPLE_COUNT), tuple(images), truth.geometry)


def _wells_through_section() -> Example:
    truth = _stored_image("Lenses 2")
    section = truth.geometry
    columns = np.indices(section.shape)[2]
    nodes = np.flatnonzero(columns % WELL_SPACING == WELL_SPACING // 2)
    samples = Samples(section.coordinates_of(nodes), truth.values.ravel()[nodes], labels=truth.labels)
    images = tuple(_stored_image(f"{title} 1", title) for title in SECTION_IMAGES)
    return Example(samples, images, section)


def _stored_image(key: str, name: str = "") -> Grid:
    """Read an image that is shipped with the package.

    They are stored, so that a script which names an example gets the same one from every release.
    docs/images.md has the shapes that they were made with.
    """
    with files("mpsengine.images").joinpath("examples.npz").open("rb") as stream, np.load(stream) as stored:
        return Grid(stored[key].astype(float), name=name, labels={0: "shale", 1: "sand"})
