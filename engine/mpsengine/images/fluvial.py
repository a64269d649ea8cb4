"""The two examples that are made for simulation: a river on a map, and a channelled reservoir in 3-D."""

import numpy as np

from mpsengine.data.grid import Grid
from mpsengine.data.samples import Samples
from mpsengine.data.space.geometry import Geometry
from mpsengine.images.objects import Objects

RIVER_GRID = Geometry((100, 100, 1))
RIVER_IMAGE_GRID = Geometry((200, 200, 1))
RIVER_SAMPLES = 400
RIVER_LABELS = {0.0: "shale", 1.0: "sand"}
# With these seeds, the river's few channels happen to spread evenly.
IMAGE_SEED = 39
TRUTH_SEED = 52

RESERVOIR_GRID = Geometry((80, 60, 24))
RESERVOIR_IMAGE_GRID = Geometry((120, 90, 40))
RESERVOIR_WELLS = 12
RESERVOIR_LABELS = {0.0: "shale", 1.0: "channel sand", 2.0: "lobe sand"}


def river() -> tuple[Samples, tuple[Grid, ...], Geometry]:
    """Make three maps, and sample a second realization of the middle one."""
    models = {
        "Ellipses": Objects(shape="ellipsoid", length=(20, 30), width=(6, 8), azimuth=(50, 70)),
        "Channels": Objects(
            width=6, amplitude=(5, 8), wavelength=(55, 80), azimuth=(-8, 8), proportions=0.28, seed=IMAGE_SEED
        ),
        "Bars": Objects(shape="cuboid", length=(30, 50), width=5, azimuth=90),
    }
    images = tuple(
        Grid(model.run(RIVER_IMAGE_GRID).values, name=name, labels=RIVER_LABELS)
        for name, model in models.items()
    )
    models["Channels"].seed = TRUTH_SEED
    truth = Grid(models["Channels"].run(RIVER_GRID).values, labels=RIVER_LABELS)
    return truth.sample(RIVER_SAMPLES), images, RIVER_GRID


def reservoir() -> tuple[Samples, tuple[Grid, ...], Geometry]:
    """Make two volumes, and drill vertical wells through a second realization of the first."""
    images = (
        _channels_and_lobes("Thick channels", RESERVOIR_IMAGE_GRID, thickness=4, seed=0),
        _channels_and_lobes("Thin channels", RESERVOIR_IMAGE_GRID, thickness=2, seed=0),
    )
    truth = _channels_and_lobes("", RESERVOIR_GRID, thickness=4, seed=1)
    nx, ny, nz = RESERVOIR_GRID.size
    columns = np.random.default_rng(0).choice(nx * ny, RESERVOIR_WELLS, replace=False)
    layers_from_top = np.arange(nz)[::-1]
    nodes = (columns[:, None] + nx * ny * layers_from_top).ravel()
    holes = np.repeat(np.arange(1, RESERVOIR_WELLS + 1), nz)
    places = RESERVOIR_GRID.coordinates_of(nodes)
    wells = Samples(places, truth.values.flat[nodes], "facies", holes, RESERVOIR_LABELS)
    return wells, images, RESERVOIR_GRID


def _channels_and_lobes(name: str, geometry: Geometry, thickness: float, seed: int) -> Grid:
    shared = {"thickness": thickness, "azimuth": (80, 100), "seed": seed}
    channels = Objects(width=6, amplitude=(3, 6), wavelength=(40, 60), proportions=0.25, **shared)
    lobes = Objects(shape="ellipsoid", length=(16, 24), width=(9, 13), proportions=0.08, **shared)
    values = lobes.run(geometry, background=channels.run(geometry)).values
    return Grid(values, geometry, name, labels=RESERVOIR_LABELS)
