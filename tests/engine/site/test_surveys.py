"""Soft data are the chance of a rock at a place, for every simulator that takes them."""

import numpy as np
import pytest
from scipy import ndimage

import mpsengine as mps
from mpsengine.core.errors import collected_warnings
from mpsengine.site.site import Site
from tests.engine.selection.test_fit import rock

IMAGE = rock(0, share=0.4, shape=(1, 80, 80), lengths=(0, 2, 3))
GRID = mps.Geometry((40, 40))
ROWS, COLUMNS = np.mgrid[4:40:8, 4:40:8].reshape(2, -1)
PLACES = np.column_stack([COLUMNS, ROWS]) + 0.5
STATED = np.resize([0.1, 0.9, 0.7], len(PLACES))


@pytest.mark.parametrize("kind", [mps.DirectSampling, mps.Quilting, mps.Snesim, mps.IndicatorSimulation])
def test_scattered_points_have_their_rock_as_often_as_they_state_and_sway_their_surroundings(kind):
    chances = kind(realizations=24).run(IMAGE, GRID, soft=mps.Samples(PLACES, STATED)).values.mean(axis=0)[0]
    for stated in 0.1, 0.7, 0.9:
        assert chances[ROWS, COLUMNS][stated == STATED].mean() == pytest.approx(stated, abs=0.1)
    beside = chances[ROWS, COLUMNS + 1]
    assert beside[STATED == 0.9].mean() - beside[STATED == 0.1].mean() > 0.4


@pytest.mark.parametrize("step", [1, 8])
def test_points_and_a_grid_of_the_same_survey_give_the_same_model(step):
    field = np.full((40, 40), np.nan)
    field[4:30:step, 4:30:step] = np.linspace(0.1, 0.8, 26)[::step]
    rows, columns = np.nonzero(~np.isnan(field))
    points = mps.Samples(np.column_stack([columns, rows]) + 0.5, field[rows, columns])
    first, second = (mps.DirectSampling().run(IMAGE, GRID, soft=soft).values for soft in (points, field))
    np.testing.assert_array_equal(first, second)


def test_a_survey_on_a_coarser_lattice_covers_the_ground():
    image, grid = rock(0, share=0.4, lengths=(0, 8, 8)), mps.Geometry((90, 90))
    rows, columns = np.mgrid[1:90:3, 1:90:3].reshape(2, -1)
    stations = mps.Samples(np.column_stack([columns, rows]) + 0.5, 0.2 + columns / 200)
    shares = Site.of(None, grid, soft=stations).place(image).demands.shares
    np.testing.assert_allclose(shares[:, 1].reshape(90, 90), [0.2 + np.arange(90) / 200] * 90, atol=0.006)


def test_a_sample_and_a_bound_overrule_a_point():
    samples = mps.Samples(PLACES[1:2], [0])
    bounds = mps.Bounds(allowed={1: np.indices((40, 40))[0] < 30})
    method = mps.DirectSampling(realizations=4)
    made = method.run(IMAGE, GRID, samples, soft=mps.Samples(PLACES, STATED), constraints=[bounds]).values
    assert not made[:, 0, ROWS[1], COLUMNS[1]].any() and not made[:, 0, 30:].any()


def test_even_chances_at_most_places_mean_unknown():
    unknown = np.random.default_rng(0).uniform(0, 40, (300, 2))
    with_blanks = mps.Samples(np.vstack([PLACES, unknown]), np.append(STATED, np.full(300, 0.5)))
    method = mps.DirectSampling(realizations=2)
    with pytest.warns(mps.InputWarning, match="300 of the 325 soft probabilities are 0.5 for every rock"):
        made = method.run(IMAGE, GRID, soft=with_blanks).values
    np.testing.assert_array_equal(made, method.run(IMAGE, GRID, soft=mps.Samples(PLACES, STATED)).values)

    two_levels = np.where(np.indices((40, 40))[1] < 30, 0.5, 0.1)  # Here it is a real chance.
    assert method.run(IMAGE, GRID, soft=two_levels).values[..., :30].mean() == pytest.approx(0.5, abs=0.07)


def test_a_point_beyond_0_to_1_is_refused_by_its_place():
    with pytest.raises(mps.InputError, match=r"soft probabilities are not from 0 to 1 at \(12\.5, 4\.5\)"):
        mps.Snesim().run(IMAGE, GRID, soft=mps.Samples(PLACES[:3], [0.2, 90, 0.4]))


EVERY_KIND = [
    mps.DirectSampling,
    mps.Quilting,
    mps.Snesim,
    mps.Filtersim,
    mps.IndicatorSimulation,
    mps.TruncatedGaussian,
]


@pytest.mark.filterwarnings("ignore:The image's middle")
@pytest.mark.parametrize("kind", EVERY_KIND)
def test_where_a_survey_covers_the_ground_a_rock_comes_about_as_often_as_it_states(kind):
    stated = np.repeat([0.15, 0.7, 0.4], 20) * np.ones((40, 1))
    chances = kind(realizations=8).run(IMAGE, mps.Geometry((60, 40)), soft=stated).values.mean(axis=(0, 1, 2))
    np.testing.assert_allclose(chances.reshape(3, 20)[:, 3:-3].mean(axis=1), [0.15, 0.7, 0.4], atol=0.1)


@pytest.mark.filterwarnings("ignore::mpsengine.InputWarning")
@pytest.mark.parametrize("kind", EVERY_KIND)
def test_a_survey_of_one_part_changes_little_far_outside_it(kind):
    truth = rock(1, share=0.2, shape=(1, 50, 90), lengths=(0, 2, 3))  # Half as sandy as the image.
    samples = truth.sample(150)
    sandy_west = np.where(np.indices((50, 90))[1] < 30, 0.7, np.nan)
    method = kind(realizations=12, fit="all")
    far = [
        method.run(IMAGE, truth.geometry, samples, soft=soft).values[..., 45:] for soft in (None, sandy_west)
    ]
    assert far[1].mean() == pytest.approx(far[0].mean(), abs=0.035)


def test_a_survey_that_rules_out_a_sample_is_reported_by_place():
    survey = np.full((40, 40), 0.4)
    survey[4, 12] = 0
    for soft in survey, mps.Samples(PLACES[:3], [0.3, 0, 0.9]):
        with pytest.warns(mps.InputWarning, match=r"rule out the rock that was sampled at \(12\.5, 4\.5\)"):
            made = mps.DirectSampling().run(IMAGE, GRID, mps.Samples(PLACES[1:2], [1]), soft=soft)
        assert made.values[0, 0, 4, 12] == 1


def test_a_survey_for_the_wrong_rock_is_reported_and_one_that_tells_nothing_is_not():
    chances = ndimage.gaussian_filter(TRUTH.values, (0, 2, 2)).clip(0.05, 0.95)
    samples = TRUTH.sample(80)
    (warning,) = Site.of(samples, GRID, soft=1 - chances).place(IMAGE).warnings
    assert "run against the samples, most of all at (" in warning
    for seed in range(20):
        noise = np.random.default_rng(seed).uniform(0.05, 0.95, (40, 40))
        assert not Site.of(samples, GRID, soft=noise).place(IMAGE).warnings


TRUTH = rock(1, share=0.4, shape=(1, 40, 40), lengths=(0, 2, 3))
NOISE = np.random.default_rng(0).normal(size=(1, 40, 40))
IMPEDANCE = 5000 - 800 * (ndimage.gaussian_filter(TRUTH.values, (0, 1.5, 1.5)) + 0.15 * NOISE)


def test_a_calibration_finds_the_true_chances_whatever_the_unit():
    random = np.random.default_rng(0)
    true_chances = random.random((1, 80, 80))
    samples = mps.Grid(random.random((1, 80, 80)) < true_chances).sample(3000)
    for unit in true_chances, np.exp(-9 * true_chances):
        calibration = mps.calibrate(samples, mps.Grid(unit))
        assert calibration.is_informative and calibration.skill == pytest.approx(1 / 3, abs=0.04)
        assert np.abs(calibration.chances_at(unit)[1] - true_chances).mean() < 0.03


def test_an_attribute_improves_the_model_and_is_previewed_as_chances():
    samples = TRUTH.sample(60)
    method = mps.DirectSampling(realizations=12)
    errors = [
        ((method.run(IMAGE, GRID, samples, attribute=given).values.mean(axis=0) - TRUTH.values) ** 2).mean()
        for given in (IMPEDANCE, None)
    ]
    assert errors[0] < 0.85 * errors[1]
    preview = Site.of(samples, GRID, attribute=IMPEDANCE).previews(IMAGE)["attribute"]
    np.testing.assert_allclose(
        preview.values, mps.calibrate(samples, IMPEDANCE).chances_at(IMPEDANCE)[1], atol=1e-5
    )


@pytest.mark.parametrize("attribute", [NOISE, np.full((1, 40, 40), 2.5)])
def test_an_attribute_that_tells_nothing_is_left_out(attribute):
    samples = TRUTH.sample(60)
    with pytest.warns(mps.InputWarning, match="no better than the samples' proportions do. It is left out"):
        made = mps.DirectSampling().run(IMAGE, GRID, samples, attribute=attribute).values
    np.testing.assert_array_equal(made, mps.DirectSampling().run(IMAGE, GRID, samples).values)


def test_holes_that_repeat_themselves_do_not_make_noise_seem_to_tell():
    believed = 0
    for seed in range(40):
        random = np.random.default_rng(seed)
        rocks, attribute = (np.tile(random.random((1, 20, 20)), (15, 1, 1)) for _ in range(2))
        believed += mps.calibrate(mps.Grid(rocks < 0.4).wells(12), mps.Grid(attribute)).is_informative
    assert believed <= 3


@pytest.mark.parametrize(
    ("image", "samples", "message"),
    [
        (IMAGE, None, "calibrated against samples"),
        (IMAGE, mps.Samples(PLACES[:2], [0, 1]), "under 3 holes"),
        (mps.Grid(NOISE), mps.Grid(NOISE).sample(30), "against categories"),
    ],
)
def test_an_attribute_that_cannot_be_calibrated_is_refused(image, samples, message):
    with pytest.raises(mps.InputError, match=message):
        mps.DirectSampling().run(image, GRID, samples, attribute=IMPEDANCE)


def test_cross_validation_scores_better_with_an_attribute():
    samples = TRUTH.sample(60)
    folds = mps.CrossValidation(folds=3)
    method = mps.DirectSampling(realizations=10)
    with collected_warnings():
        aided, plain = (
            folds.run(samples, [IMAGE], GRID, method, attribute=given) for given in (IMPEDANCE, None)
        )
    assert aided.score[0] > plain.score[0]
