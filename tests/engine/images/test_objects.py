import numpy as np
import pytest
from scipy import ndimage

import mpsengine as mps
from mpsengine.images.shapes import Body

MAP, BLOCK = mps.Geometry((150, 110)), mps.Geometry((60, 50, 20))


@pytest.mark.parametrize("geometry", [MAP, BLOCK], ids=["2-D", "3-D"])
@pytest.mark.parametrize("shape", ["ellipsoid", "sinusoid", "cuboid"])
def test_each_category_reaches_its_proportion(shape, geometry):
    method = mps.Objects(shape=shape, proportions=(0.25, 0.1), width=(3, 6), azimuth=(20, 50))
    image = method.run(geometry)
    assert (image.geometry, image.categories.tolist()) == (geometry, [0, 1, 2])
    assert [np.mean(image.values == code) for code in (1, 2)] == pytest.approx([0.25, 0.1], abs=0.01)


def test_the_seed_fixes_the_image():
    first, same, other = (mps.Objects(seed=seed).run(MAP).values for seed in (1, 1, 2))
    assert (first == same).all() and (first != other).any()


@pytest.mark.parametrize(
    ("angles", "lag"),
    [
        ({"azimuth": 0}, (0, 1, 0)),
        ({"azimuth": 90}, (1, 0, 0)),
        ({"azimuth": 45}, (1, 1, 0)),
        ({"azimuth": 90, "dip": -45}, (1, 0, -1)),
    ],
)
def test_angles_follow_gslib(angles, lag):
    values = mps.Objects(shape="cuboid", **angles).run(BLOCK).values
    shifted = np.roll(values, lag[::-1], axis=(0, 1, 2))
    assert (values == shifted)[1:-1, 1:-1, 1:-1].all()


@pytest.mark.parametrize(("shape", "share_of_box"), [("cuboid", 1), ("ellipsoid", np.pi / 6)])
def test_sizes_are_full_extents(shape, share_of_box):
    body = Body(
        shape, length=30, width=12, thickness=8, azimuth=33, dip=17, amplitude=0, wavelength=1, phase=0
    )
    inside = body.holds(*np.ogrid[-20:21, -20:21, -20:21], flat=False)
    assert inside.sum() == pytest.approx(30 * 12 * 8 * share_of_box, rel=0.02)


def test_a_steep_thin_channel_stays_connected_and_swings_by_its_amplitude():
    body = Body(
        "sinusoid", length=1e9, width=2, thickness=1, azimuth=0, dip=0, amplitude=10, wavelength=25, phase=0
    )
    y, x = np.ogrid[0:100, -20:21]
    inside = body.holds(x, y, np.zeros((1, 1)), flat=True)
    assert ndimage.label(inside)[1] == 1
    assert np.abs(x[0, inside.any(axis=0)]).max() in (10, 11)


def test_a_second_shape_fills_only_the_background():
    channels = mps.Objects().run(MAP)
    both = mps.Objects(shape="ellipsoid", proportions=0.1).run(MAP, background=channels).values
    np.testing.assert_array_equal(both == 1, channels.values == 1)
    assert np.mean(both == 2) == pytest.approx(0.1, abs=0.01)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"proportions": (0.6, 0.5)}, "sum to less than 1"),
        ({"width": 1e5, "shape": "cuboid"}, "Size the objects"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(mps.InputError, match=message):
        mps.Objects(**settings).run(MAP)


@pytest.mark.parametrize("name", ["ellipses", "channels", "bars"])
def test_case_1_finds_the_model_that_was_sampled(name):
    ranking = mps.Selection().run(*mps.example(name))
    assert ranking.best.name == name.capitalize() and ranking.decisive


def test_case_2_cannot_tell_realizations_of_one_model_apart():
    ranking = mps.Selection().run(*mps.example("lookalikes"))
    assert ranking.relative == pytest.approx(0.25, abs=0.1)
    assert not ranking.decisive


@pytest.mark.slow
def test_channels_are_as_common_at_the_edges_as_in_the_middle():
    """Turning away the objects that overshoot would give about 0.36 and 0.27."""
    columns = [
        mps.Objects(seed=seed).run(mps.Geometry((100, 50))).values.mean(axis=(0, 1)) for seed in range(300)
    ]
    shares = np.mean(columns, axis=0)
    assert [np.r_[shares[:6], shares[-6:]].mean(), shares[25:75].mean()] == pytest.approx(
        [0.3, 0.3], abs=0.025
    )


@pytest.mark.parametrize(("name", "best"), [("river", "Channels"), ("reservoir", "Thick channels")])
def test_the_examples_for_simulation_find_the_model_that_was_sampled(name, best):
    ranking = mps.Selection(max_events=3000).run(*mps.example(name))
    assert ranking.best.name == best and ranking.decisive
