"""Zones, sections and trends in simulation, and rotations and trends in the choice of an image."""

import numpy as np
import pytest
from scipy import ndimage

import mpsengine as mps
from benchmarks.measuring import patterns_found
from mpsengine.core.errors import collected_warnings
from mpsengine.selection.study import event_at, matches_of, prepare_study
from mpsengine.site.site import Site
from tests.engine.site.test_constraints import eastward, field, image_of
from tests.naive.constraints import under

pytestmark = pytest.mark.filterwarnings("ignore:The image's middle")


def bands(shape, axis, codes=(0, 1)):
    return mps.Grid(np.take(codes, np.indices(shape)[axis] // 4 % 2))


@pytest.mark.parametrize("shape", [(1, 40, 90), (12, 20, 60)])
@pytest.mark.parametrize("kind", [None, mps.DirectSampling, mps.Snesim, mps.Quilting])
def test_each_zone_has_its_own_images_rock(kind, shape):
    size = (min(shape[0], 2) * 10 - 9, 40, 50) if shape[0] == 1 else (20, 30, 30)
    zones = mps.Zones([bands(size, 1), bands((size[0], 36, 44), 2, (0, 2))], eastward(shape) > 0.5)
    made = (kind() if kind else mps.recommend(zones)).run(zones).values[0]
    west, east = made[..., : shape[2] // 5], made[..., -shape[2] // 5 :]
    assert set(np.unique(west)) == {0, 1} and set(np.unique(east)) == {0, 2}
    assert np.mean(np.diff(west, axis=2) != 0) < 0.1 and np.mean(np.diff(east, axis=1) != 0) < 0.1


def test_bodies_carry_on_over_a_zones_border_and_chances_blend():
    first, second = (mps.Grid(field((1, 100, 100), seed) > 0.3) for seed in (1, 2))
    chance = (3 * eastward((1, 80, 90)) - 1).clip(0, 1)
    for given in eastward((1, 80, 90)) > 0.5, [1 - chance, chance]:
        method = mps.recommend(zones := mps.Zones([first, second], given))
        method.realizations = 4
        changes = np.mean(np.diff((made := method.run(zones)).values) != 0, axis=(0, 1, 2))
        assert changes[42:47].max() < 1.5 * changes.mean()
    from_second = made.source % made.image.geometry.size[0] > 100
    assert from_second[..., :25].mean() == 0 and from_second[..., 65:].mean() == 1
    assert 0.3 < from_second[..., 40:50].mean() < 0.7


def test_zones_from_files_are_placed_by_coordinates_and_may_count_from_one():
    images, cells = (
        [bands((1, 30, 30), 1), bands((1, 30, 30), 1, (0, 2))],
        mps.Geometry((2, 1), (110, 210), (20, 20)),
    )
    geometry = mps.Geometry((40, 20), (100.5, 200.5))
    with pytest.warns(mps.InputWarning, match="zones 1, 2 were given the 2 images"):
        made = (
            mps.Snesim()
            .run(images[0], geometry, zones=mps.Grid([[1, 2]], cells), zone_images=images[1:])
            .values
        )
    assert made[..., :20].max() == 1 and not (made[..., 20:] == 1).any()


@pytest.mark.parametrize("planes", [("xz", "yz"), ("xy", "yz"), ("xz", "yz", "xy")])
def test_slices_of_a_volume_look_like_their_sections(planes):
    solid = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(150, 150, 150)), (1.5, 3, 5)) > 0.01
    flat = {"xy": solid[9], "xz": solid[:, 9], "yz": solid[:, :, 9]}
    sections, geometry = mps.Sections(**{plane: flat[plane] for plane in planes}), mps.Geometry((26, 22, 18))
    samples = mps.Grid(solid[30:48, 30:52, 30:56]).wells(2)
    made = mps.recommend(sections, geometry, samples).run(sections, geometry, samples)
    assert (made.values.ravel()[made.migration.nodes] == made.migration.values).all()
    for plane in planes:
        slices = np.moveaxis(made.values[0], {"xy": 0, "xz": 1, "yz": 2}[plane], 0)
        assert patterns_found(slices, flat[plane][None]) > 0.8


def test_sections_take_continuous_values_constraints_and_a_mask():
    section, geometry = image_of("map", False), mps.Geometry((16, 14, 12))
    ceiling, mask = 95 + 30 * eastward(geometry.shape), mps.below(9, geometry)
    given = {
        "geometry": geometry,
        "mask": mask,
        "constraints": [mps.Bounds(high=ceiling)],
        "section_yz": section,
    }
    made = mps.recommend(section, **given).run(section, **given).values[0]
    assert np.isnan(made[9:]).all() and (made[:9] <= ceiling[:9]).all()
    assert all(np.diff(made[:9], axis=axis).std() < 1.7 * np.diff(section.values).std() for axis in range(3))


def trended():
    """Sand grows from a tenth in the south to nine tenths in the north."""
    height = np.indices((1, 120, 100))[1] / 119
    return mps.Grid(field(height.shape) < 2.6 * (height - 0.5), name="a: facies"), mps.Grid(
        height, name="a: trend"
    )


def test_a_trend_is_followed_and_one_that_says_nothing_costs_nothing():
    (image, height), geometry = trended(), mps.Geometry((80, 60))
    inputs = {"auxiliary": [(height, eastward(geometry.shape))]}
    made = mps.recommend(image, geometry, **inputs).run(image, geometry, **inputs)
    assert made.values[..., :20].mean() < 0.3 and made.values[..., -20:].mean() > 0.7
    assert np.abs(height.values.ravel()[made.source] - eastward(geometry.shape)).mean() < 0.05
    np.testing.assert_array_equal(made.auxiliary[0].values[0], eastward(geometry.shape))
    flat = [(np.ones(image.values.shape), np.ones(geometry.shape))]
    idle = mps.DirectSampling.as_published(variable_thresholds=(0.05, 0.05)).run(
        image, geometry, auxiliary=flat
    )
    alone = mps.DirectSampling.as_published(variable_thresholds=0.05).run(image, geometry)
    np.testing.assert_array_equal(idle.values, alone.values)


def test_a_trend_is_held_loosely_if_it_is_rough_or_the_samples_disagree():
    (image, height), geometry = trended(), mps.Geometry((100, 120))
    sharp = mps.Grid(height.values > 0.5)

    def threshold(image, over_image, samples=None):
        return mps.recommend(image, geometry, samples, auxiliary=[(over_image, height)]).variable_thresholds[
            1
        ]

    assert threshold(sharp, height, sharp.sample(300)) == 0.05
    assert threshold(sharp, height, mps.Grid(height.values > 0.3).sample(300)) >= 0.2
    assert threshold(image, np.random.default_rng(0).random(height.values.shape)) > 0.9


def test_two_simulated_variables_each_keep_their_own_threshold():
    rock, grade = image_of("map"), mps.Grid(field((1, 110, 110), 5))
    strict, loose = (
        mps.DirectSampling.as_published(variable_thresholds=each).run([rock, grade], mps.Geometry((40, 40)))
        for each in ((0, 1), (1, 0))
    )
    assert np.mean(np.diff(strict.values) != 0) < 0.6 * np.mean(np.diff(loose.values) != 0)
    assert np.diff(loose.auxiliary[0].values).std() < 0.6 * np.diff(strict.auxiliary[0].values).std()


def turned_bands():
    y, x = np.indices((60, 60))
    images = [mps.Grid(y // 5 % 2, name="bands"), mps.Grid(field((1, 60, 60)) > 0, name="blobs")]
    return mps.Grid(np.floor((x + y) / 2**0.5 / 5) % 2).sample(300), images


@pytest.mark.parametrize("scan", ["exhaustive", "direct"])
def test_turned_rock_finds_its_image_once_a_rotation_is_allowed(scan):
    samples, images = turned_bands()
    plain = mps.Selection(scan=scan).run(samples, images)
    assert plain.best.name == "blobs" and plain.verdict.endswith("assuming one orientation and no trend.")
    for rotation, inputs in (
        (45, {}),
        ((-90, 90), {}),
        (0, {"orientations": np.full((60, 60), 45)}),
        (15, {"orientations": mps.Samples([[9, 9]], [30])}),
    ):
        ranking = mps.Selection(rotation=rotation, scan=scan).run(
            samples, images, mps.Geometry((60, 60)), **inputs
        )
        assert ranking.best.name == "bands" and ranking.assumes == "no trend"
    table = mps.sweep(mps.Selection(scan=scan), {"rotation": [0, 45], "tolerance": [0, 0.1]}, samples, images)
    assert table[table.best].image.tolist() == ["blobs", "blobs", "bands", "bands"]


def test_a_turned_event_matches_where_the_turned_lags_do():
    samples, images = turned_bands()
    study = prepare_study(Site(samples), images, (9, 9, 0), None, (0, 20))
    event, expected = event_at(study, 1830, 5), False
    lags, values = event.lags[0], study.values[event.values[0]]
    for angle in np.radians([0, 10, 20]):
        turned = np.rint(
            lags @ [[np.cos(angle), np.sin(angle), 0], [-np.sin(angle), np.cos(angle), 0], [0, 0, 1]]
        )
        expected |= (under(images[1].values, turned.astype(int)) == values[:, None, None, None]).all(axis=0)
    assert expected.any()
    np.testing.assert_array_equal(matches_of(study, 1830, event, 0, 1), expected)


@pytest.mark.parametrize("scan", ["exhaustive", "direct"])
def test_a_trend_tells_apart_images_that_hold_the_same_patterns(scan):
    image, height = trended()
    images, samples = [mps.Grid(image.values[:, ::-1], name="upside down"), image], image.sample(500, 1)
    method, trend = mps.Selection(scan=scan, max_events=2000), [([height, height], height)]
    assert abs(method.run(samples, images, image.geometry).relative[1] - 0.5) < 0.2
    ranking = method.run(samples, images, image.geometry, auxiliary=trend)
    assert ranking.relative[1] > 0.75 and ranking.assumes == "one orientation"


def test_cross_validation_takes_each_images_own_trend_and_says_what_it_assumes():
    image, height = trended()
    simulator, samples = (
        mps.DirectSampling.as_published(neighbors=2, realizations=10, variable_thresholds=(0.1, 0.05)),
        image.sample(60),
    )
    trend = [([height, mps.Grid(1 - height.values)], height)]
    scores = mps.CrossValidation(margin=0).run(
        samples, [image, image], image.geometry, simulator, auxiliary=trend
    )
    assert scores.score[0] > scores.score[1] + 0.15 and "The scores assume one orientation." in repr(scores)
    with collected_warnings() as said:
        joined = [mps.Connected([[1, 110], [90, 115]], 1)]
        mps.CrossValidation(folds=2).run(
            samples, image, image.geometry, mps.Snesim(template=8), constraints=joined
        )
    assert any("connections and block means were left out" in each for each in said)


@pytest.mark.parametrize("depth", [1, 12])
def test_a_coarse_map_of_zones_is_filled_with_the_images_cells(depth):
    lines = mps.Grid(np.indices((depth, 30, 30))[1] // 3 % 2)
    zones = mps.Grid(np.indices((3, 4))[1] // 2, mps.Geometry((4, 3), (1005, 2005), (10, 10)))
    made = mps.Snesim().run(mps.Zones([lines, mps.reorder_axes(lines, "yxz")], zones))
    assert made.geometry == mps.Geometry((40, 30, depth), (1000.5, 2000.5, 0.5))
