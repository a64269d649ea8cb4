"""The two examples that are made for simulation: a river on a map, and a channelled reservoir in 3-D."""

import numpy as np

from mpsengine.data.grid import Grid
from mpsengine.data.samples import Samples
from mpsengine.data.space.geometry import Geometry, coordinates_of
from mpsengine.images.objects import Objects

MAP, MAP_IMAGE, MAP_SAMPLES = Geometry((100, 100, 1)), Geometry((200, 200, 1)), 400
BLOCK, BLOCK_IMAGE, WELLS = Geometry((80, 60, 24)), Geometry((120, 90, 40)), 12
IMAGE_SEED, TRUTH_SEED = 39, 52  # With these, the few channels happen to spread evenly.
LABELS = {0.0: "shale", 1.0: "sand"}
RESERVOIR_LABELS = {0.0: "shale", 1.0: "channel sand", 2.0: "lobe sand"}


def river() -> tuple[Samples, tuple[Grid, ...], Geometry]:
    """Samples of a second realization of the middle image."""
    models = {
        "Ellipses": Objects(shape="ellipsoid", length=(20, 30), width=(6, 8), azimuth=(50, 70)),
        "Channels": Objects(
            width=6, amplitude=(5, 8), wavelength=(55, 80), azimuth=(-8, 8), proportions=0.28, seed=IMAGE_SEED
        ),
        "Bars": Objects(shape="cuboid", length=(30, 50), width=5, azimuth=90),
    }
    images = [Grid(model.run(MAP_IMAGE).values, name=name, labels=LABELS) for name, model in models.items()]
    models["Channels"].seed = TRUTH_SEED
    truth = Grid(models["Channels"].run(MAP).values, labels=LABELS)
    return truth.sample(MAP_SAMPLES), tuple(images), MAP


def reservoir() -> tuple[Samples, tuple[Grid, ...], Geometry]:
    """Vertical wells through a second realization of the first image."""
    images = (
        _channels_and_lobes("Thick channels", BLOCK_IMAGE, thickness=4, seed=0),
        _channels_and_lobes("Thin channels", BLOCK_IMAGE, thickness=2, seed=0),
    )
    truth = _channels_and_lobes("", BLOCK, thickness=4, seed=1)
    nx, ny, nz = BLOCK.size
    collars = np.random.default_rng(0).choice(nx * ny, WELLS, replace=False)
    nodes = (collars[:, None] + nx * ny * np.arange(nz)[::-1]).ravel()
    holes = np.repeat(np.arange(1, WELLS + 1), nz)
    wells = Samples(coordinates_of(BLOCK, nodes), truth.values.flat[nodes], "facies", holes, RESERVOIR_LABELS)
    return wells, images, BLOCK


def _channels_and_lobes(name: str, geometry: Geometry, thickness: float, seed: int) -> Grid:
    shared = {"thickness": thickness, "azimuth": (80, 100), "seed": seed}
    channels = Objects(width=6, amplitude=(3, 6), wavelength=(40, 60), proportions=0.25, **shared)
    lobes = Objects(shape="ellipsoid", length=(16, 24), width=(9, 13), proportions=0.08, **shared)
    values = lobes.run(geometry, background=channels.run(geometry)).values
    return Grid(values, geometry, name, labels=RESERVOIR_LABELS)
