"""Rock that is known everywhere, and holes through it."""

import numpy as np
from scipy import ndimage

import mpsengine as mps

GRID = mps.Geometry((30, 26, 20), origin=(1005, 2005, 101), spacing=(10, 10, 2))
# The codes are in no order, and the clay pinches out.
LABELS = {0: "clay", 1: "bedrock", 2: "dyke", 3: "soil", 4: "ore"}
ORDER = (3, 0, 4, 1)


def smooth(seed, shape, lengths):
    field = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), lengths, mode="wrap")
    return field / field.std()


def profile(seed=0):
    """Give a weathering profile under a hill, with NaN in the air."""
    z, y, x = np.indices(GRID.shape)
    ground = 16.5 + 1.2 * smooth(seed, GRID.shape[1:], 6)
    thicknesses = [mean + 1.5 * smooth(seed + mean, GRID.shape[1:], 3) for mean in (3, 1, 5)]
    bases = ground - np.cumsum(np.maximum(thicknesses, 0), axis=0)
    rock = np.array(ORDER, float)[(z <= bases[:, None]).sum(axis=0)]
    rock[np.abs(x - 20 + 0.3 * y - 0.8 * (z - 10)) < 2] = 2
    return mps.Grid(np.where(z > ground, np.nan, rock), GRID, categorical=True, labels=LABELS)


def drilled(truth, count, seed=0, lean=0.0, deepest=0):
    """Give named holes, from the ground down to a layer."""
    nz, ny, nx = truth.geometry.shape
    columns = np.random.default_rng(seed).choice(nx * ny, count, replace=False)
    holes, z = np.repeat(np.arange(count), nz - deepest), np.tile(np.arange(deepest, nz), count)
    y, x = np.divmod(columns[holes], nx)
    x = np.clip(x + np.rint(lean * (nz - z)).astype(int), 0, nx - 1)
    nodes, rows = np.unique(np.ravel_multi_index((z, y, x), (nz, ny, nx)), return_index=True)
    is_rock = ~np.isnan(truth.values.flat[nodes])
    nodes, names = nodes[is_rock], [f"DH{hole}" for hole in holes[rows][is_rock]]
    return mps.Samples(
        truth.geometry.coordinates_of(nodes), truth.values.flat[nodes], holes=names, labels=truth.labels
    )


def skill_of(made, truth):
    """Give the skill that an endless ensemble would have, and its overconfidence."""
    is_rock = ~np.isnan(truth.values)
    true = truth.values[is_rock] == truth.categories[:, None]
    simulated = made.values[:, None, is_rock] == truth.categories[:, None]
    spread = simulated.var(axis=0, ddof=1).mean()
    error = ((simulated.mean(axis=0) - true) ** 2).mean() - spread / len(made)
    return 1 - error / true.var(axis=1).mean(), error / spread
