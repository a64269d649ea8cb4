"""How 3-D quilts of continuous values lose their seams, and pass through their wells."""

import numpy as np
import pytest
from scipy import ndimage

import mpsengine as mps
from mpsengine.simulation.quilting.blending import spread_steps

pytestmark = pytest.mark.filterwarnings("ignore:The image's middle")
SITE = mps.Geometry((44, 40, 12))


def field(seed, shape):
    smooth = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), (1.2, 2, 3), mode="wrap")
    return smooth / smooth.std()


IMAGE = mps.Grid(field(0, (24, 64, 64)))
TRUTH = mps.Grid(field(1, SITE.shape))


def steps_of(values):
    return np.abs(np.diff(values, axis=-1))


@pytest.mark.parametrize("seed", range(3))
def test_spread_steps_solves_its_least_squares(seed):
    random = np.random.default_rng(seed)
    shape, reaches = (3, 4, 5), random.uniform(0.5, 3, 3)
    nodes = np.eye(60).reshape(*shape, 60)
    gains = [random.normal(size=np.diff(nodes, axis=axis).shape[:3]) for axis in range(3)]
    rows = [reaches[axis] * np.diff(nodes, axis=axis).reshape(-1, 60) for axis in range(3)]
    wanted = [reaches[axis] * gains[axis].ravel() for axis in range(3)]
    expected = np.linalg.lstsq(np.vstack([*rows, np.eye(60)]), np.concatenate([*wanted, np.zeros(60)]))[0]
    np.testing.assert_allclose(spread_steps(gains, reaches).ravel(), expected, atol=1e-4)


def test_no_seam_shows_and_the_spread_is_kept():
    made = mps.Quilting(realizations=3).run(IMAGE, SITE)
    copied = IMAGE.values.flat[made.source]
    steep = np.quantile(steps_of(IMAGE.values), 0.999)
    assert np.mean(steps_of(made.values) > steep) < 0.003 < np.mean(steps_of(copied) > steep)
    assert made.values.std() == pytest.approx(copied.std(), rel=0.03)


@pytest.mark.parametrize(("wells", "least_skill"), [(10, 0.05), (80, 0.6)])
def test_no_well_shows_and_the_rock_between_them_is_predicted(wells, least_skill):
    made = mps.Quilting(realizations=4, fit="none").run(IMAGE, SITE, TRUTH.wells(wells))
    is_sampled = np.isin(np.arange(SITE.nodes), made.migration.nodes).reshape(SITE.shape)
    assert np.allclose(made.values[:, is_sampled], TRUTH.values[is_sampled])
    beside_wells = is_sampled[..., 1:] | is_sampled[..., :-1]
    assert steps_of(made.values)[:, beside_wells].mean() < 1.2 * steps_of(TRUTH.values).mean()
    spread = made.values.var(axis=0, ddof=1).mean()
    error = ((made.values.mean(axis=0) - TRUTH.values) ** 2).mean() - spread / 4
    assert 1 - error > least_skill and error / spread < 1.3


@pytest.mark.filterwarnings("ignore:.*outside the mask")
def test_a_mask_bounds_and_an_images_holes_are_heeded():
    image = IMAGE.values.copy()
    image[:, 30:35] = np.nan
    mask = np.indices(SITE.shape)[1] < 30
    samples = mps.Grid(np.minimum(TRUTH.values, 1)).wells(8)
    values = mps.Quilting().run(image, SITE, samples, mask, constraints=[mps.Bounds(high=1.0)]).values[0]
    assert (np.isnan(values) == ~mask).all() and np.nanmax(values) <= 1
