"""A map as the only image of a volume: its layers are tied by the thicknesses in the logs."""

import numpy as np
import pytest
from scipy import ndimage

import mpsengine as mps

pytestmark = pytest.mark.filterwarnings("ignore:The image's middle", "ignore:The realizations")
SITE = mps.Geometry((40, 40, 14))
IMAGE_SHAPE = (1, 90, 90)


def field(seed, shape, thickness=0.0):
    noise = np.random.default_rng(seed).normal(size=shape)
    smooth = ndimage.gaussian_filter(noise, (thickness, 1.5, 2.5), mode="wrap")
    return smooth / smooth.std()


MAP = mps.Grid(field(0, IMAGE_SHAPE) > 0.3)


def logs_of(thickness, wells=12):
    truth = mps.Grid(field(1, SITE.shape, thickness) > 0.3)
    return truth, truth.wells(wells)


def contacts(values):
    return np.mean(np.diff(values, axis=-3) != 0)


@pytest.mark.parametrize("thickness", [0.7, 2.0])
@pytest.mark.parametrize("kind", [mps.DirectSampling, mps.Quilting, mps.Snesim, mps.IndicatorSimulation])
def test_beds_are_about_as_thick_as_in_the_logs(kind, thickness):
    truth, logs = logs_of(thickness)
    made = kind(realizations=2).run(MAP, SITE, logs)
    assert contacts(made.values) == pytest.approx(contacts(truth.values), abs=0.05)  # Untied, it is 0.47.
    assert (made.values.reshape(2, -1)[:, made.migration.nodes] == made.migration.values).all()


def test_every_node_but_the_samples_has_a_source_with_its_rock_and_a_mask_and_bounds_are_heeded():
    _, logs = logs_of(1.5)
    z, y, x = np.indices(SITE.shape)
    mask = (z > 1) & (z < 12 - x // 10)
    is_sampled = np.isin(np.arange(SITE.nodes), mps.DirectSampling().run(MAP, SITE, logs).migration.nodes)
    is_free = mask & ~is_sampled.reshape(SITE.shape)
    barred = is_free & (z > 5) & (y < 10)
    bounds = mps.Bounds(allowed={1: ~barred})
    with pytest.warns(mps.InputWarning, match="outside the mask"):
        made = mps.DirectSampling().run(MAP, SITE, logs, mask, constraints=[bounds])
    values = made.values[0]
    assert (np.isnan(values) == ~mask).all() and not values[barred].any()
    assert ((made.source[0] >= 0) == is_free).all() and ((made.step[0] >= 0) == is_free).all()
    np.testing.assert_array_equal(MAP.values.flat[made.source[0][is_free]], values[is_free])


@pytest.mark.parametrize("stated", [False, True])
def test_the_layers_follow_a_vertical_trend_that_is_stated_or_logged(stated):
    truth = mps.Grid(field(1, SITE.shape, 1) > np.linspace(-0.6, 1.2, 14)[:, None, None])
    shares = truth.values.mean(axis=(1, 2))
    method = mps.DirectSampling(proportions=np.column_stack([1 - shares, shares]) if stated else None)
    made = method.run(MAP, SITE, truth.wells(30)).values[0].mean(axis=(1, 2))
    assert np.abs(made - shares).mean() < 0.7 * np.abs(shares - shares.mean()).mean()


def test_continuous_values_are_tied_too():
    truth = mps.Grid(field(1, SITE.shape, 1.5))
    made = mps.DirectSampling().run(mps.Grid(field(0, IMAGE_SHAPE)), SITE, truth.wells(12)).values[0]
    assert np.corrcoef(made[1:].ravel(), made[:-1].ravel())[0, 1] > 0.45


def test_with_no_logs_or_under_a_block_mean_it_says_why_the_layers_are_not_tied():
    _, logs = logs_of(1.5)
    with pytest.warns(
        mps.InputWarning, match="independent. Samples that lie above each other would tie them"
    ):
        assert contacts(mps.DirectSampling().run(MAP, SITE).values) > 0.4
    block = mps.BlockMean(np.indices(SITE.shape)[2] < 20, 0.4, category=1)
    with pytest.warns(mps.InputWarning, match="cannot be tied under block means"):
        mps.DirectSampling().run(MAP, SITE, logs, constraints=[block])
