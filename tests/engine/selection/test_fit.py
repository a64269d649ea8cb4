"""Fitting an image to the samples, and simulating from the fit."""

import numpy as np
import pytest
from scipy import ndimage

import mpsengine as mps
from mpsengine.fitting import likelihood, prediction, transforms
from mpsengine.fitting.transforms import warped
from tests.naive import fitting as naive

SITE = mps.Geometry((90, 90))


def field(seed, shape=(1, 150, 150), lengths=(0, 2.5, 10)):
    """Its bodies run along x."""
    values = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), lengths, mode="wrap")
    return (values - values.mean()) / values.std()


def rock(seed, share=0.3, name="", **sizes):
    values = field(seed, **sizes)
    return mps.Grid(values > np.quantile(values, 1 - share), name=name)


def turned_site(clockwise, **sizes):
    values = ndimage.rotate(rock(1, **sizes).values, clockwise, axes=(2, 1), order=0, reshape=False)
    return mps.Grid(values[:, 30:120, 30:120])


def run(image, samples, geometry=SITE, realizations=8, **settings):
    method = mps.recommend(image, geometry, samples)
    method.param.update(realizations=realizations, **settings)
    return method.run(image, geometry, samples)


def error_of(ensemble, truth):
    return ((ensemble.values.mean(axis=0) - truth.values) ** 2).mean()


IMAGE = rock(0, name="long")
ACROSS = turned_site(90)
ACROSS_SAMPLES = ACROSS.sample(250)


@pytest.mark.parametrize("seed", range(4))
def test_the_likelihood_is_that_of_kriging_from_the_nearest_earlier_samples(seed):
    random = np.random.default_rng(seed)
    places = np.column_stack(np.divmod(random.choice(900, 40, replace=False), 30))
    groups = random.integers(2, size=40)
    residuals = random.normal(size=(40, 2))
    y, x = np.indices((61, 61)) - 30
    table = np.pad(np.exp(-np.hypot(x / 4, y / 2))[1:-1, 1:-1], 1).astype(np.float32)
    matrices = np.eye(2) + random.uniform(-0.3, 0.3, (70, 2, 2))
    near = likelihood.neighbourhoods_of(places, groups)
    densities = likelihood.log_densities(near, residuals, table, matrices)
    for row, (members, count) in enumerate(zip(near.members, near.counts, strict=True)):
        members = members[: count + 1]
        sample = members[-1]
        earlier = [
            other for other in range(40) if other not in near.scored[row:] and groups[other] == groups[sample]
        ]
        gaps = np.hypot(*(places[members[:-1]] - places[sample]).T)
        np.testing.assert_allclose(gaps, naive.nearest_gaps(places, sample, earlier, likelihood.NEIGHBOURS))
        for number in 0, 69:
            expected = naive.log_density(places[members], residuals[members], table, matrices[number])
            assert densities[row, number] == pytest.approx(expected, abs=2e-3)


def test_the_places_of_an_image_are_weighed_by_their_mismatches():
    random = np.random.default_rng(0)
    image = random.choice(np.array([0, 1, 2, prediction.UNKNOWN], np.uint8), 200)
    starts, offsets = np.array([30, 90]), random.integers(-25, 25, 6)
    classes, factors = random.integers(3, size=6).astype(np.uint8), random.random((2, 6), np.float32)
    weights = np.empty((2, 40), np.float32)
    prediction.weigh_places(image, starts, offsets, classes, *factors, weights)
    expected = [
        [naive.place_weight(image, start + x, offsets, classes, *factors) for x in range(40)]
        for start in starts
    ]
    np.testing.assert_allclose(weights, expected, rtol=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_each_node_of_a_warped_image_shows_the_node_that_its_place_maps_to(seed):
    random = np.random.default_rng(seed)
    image = mps.Grid(random.integers(3, size=(1, 20, 26)))
    matrix = 0.6 * np.eye(2) + random.uniform(-0.2, 0.2, (2, 2))
    (new,), sources = warped((image,), matrix, 1.0)
    has_source = sources >= 0
    np.testing.assert_array_equal(np.isnan(new.values.ravel()), ~has_source)
    np.testing.assert_array_equal(new.values.ravel()[has_source], image.values.flat[sources[has_source]])
    places = new.geometry.cells_of(np.flatnonzero(has_source))[:, :2]
    shifts = image.geometry.cells_of(sources[has_source])[:, :2] - places @ matrix.T
    assert np.ptp(shifts, axis=0).max() < 2  # Each is one of the four nodes around its place.


@pytest.mark.parametrize("clockwise", [-30, 60])
def test_it_finds_the_turn_and_says_so(clockwise):
    samples = turned_site(clockwise).sample(300)
    fit = mps.fit(samples, IMAGE, SITE)
    assert fit.turn[0] == pytest.approx(clockwise, abs=15)
    low, high = fit.intervals["turn"][0]
    assert low <= fit.turn[0] <= high < low + 30
    way = "further clockwise" if clockwise > 0 else "further anticlockwise"
    assert way in fit.suggestions[0] and way in mps.recommend(IMAGE, SITE, samples).reason


def test_it_finds_how_the_direction_changes_over_the_site():
    west, east = turned_site(-20).values[..., :45], turned_site(60).values[..., 45:]
    fit = mps.fit(mps.Grid(np.concatenate([west, east], axis=2)).sample(700), IMAGE, SITE)
    turns = fit.orientations[0].values
    assert np.median(turns[..., :30]) == pytest.approx(-20, abs=20)
    assert np.median(turns[..., 60:]) == pytest.approx(60, abs=20)
    low, high = fit.intervals["turn"][0]
    assert low < fit.turn[0] < high and high - low > 50


@pytest.mark.parametrize("seed", range(4))
def test_the_nodes_around_a_place_vote_for_its_value(seed):
    random = np.random.default_rng(seed)
    values = random.integers(3, size=(1, 6, 7)).astype(float)
    x, y = random.uniform(0, 6, (9, 9)), random.uniform(0, 5, (9, 9))
    sources = np.empty((1, 9, 9), np.int32)
    transforms.choose_sources(values, x, y, np.zeros(1, np.int64), sources)
    votes = np.array(
        [ndimage.map_coordinates(1.0 * (values[0] == code), [y, x], order=1) for code in range(3)]
    )
    of_winner = np.take_along_axis(votes, values.flat[sources].astype(int), axis=0)
    np.testing.assert_allclose(of_winner[0], votes.max(axis=0), atol=2e-3)


def test_it_finds_the_size_and_keeps_a_right_image():
    samples = turned_site(0).sample(400)
    halved = mps.fit(samples, rock(0, lengths=(0, 1.25, 5)), SITE)
    assert 1.5 < halved.along[0] < 2.8 and 1.5 < halved.across[0] < 2.8
    right = mps.fit(samples, IMAGE, SITE)
    assert (right.turn[0], right.along[0], right.across[0]) == (0, 1, 1)


def test_it_finds_the_thickness_from_wells():
    truth = rock(1, shape=(60, 40, 40), lengths=(3, 3, 3))
    is_drilled = np.broadcast_to(np.random.default_rng(0).random((40, 40)) < 0.02, truth.values.shape)
    wells = mps.Samples(np.argwhere(is_drilled)[:, ::-1] + 0.5, truth.values[is_drilled])
    fit = mps.fit(wells, rock(0, shape=(40, 40, 40), lengths=(1.5, 3, 3)), truth.geometry)
    assert 1.5 < fit.up[0] < 2.7


def test_the_evidence_narrows_as_the_samples_grow():
    few, many = (mps.fit(ACROSS.sample(count), IMAGE, SITE).evidence().to_numpy() for count in (25, 500))
    assert few.sum() == pytest.approx(1) and many.max() > 3 * few.max()


def test_an_image_with_the_wrong_proportions_does_not_make_the_samples_seem_surer():
    speckled = rock(0, 0.85, lengths=(0, 1, 1))
    samples = rock(1, lengths=(0, 9, 9)).sample(60)
    fit = mps.fit(samples, speckled, mps.Geometry((150, 150)))
    with_image, without = np.ptp(fit.proportions_interval[:, 1], axis=-1)
    assert with_image > 0.95 * without


@pytest.mark.filterwarnings("ignore:.*outside the mask")
def test_the_proportions_are_those_within_the_mask():
    values = np.concatenate([rock(1, 0.15).values[:, :45, :90], rock(2, 0.7).values[:, :45, :90]], axis=1)
    mask = np.indices(values.shape)[1] >= 45
    fit = mps.fit(mps.Grid(values).sample(500), IMAGE, SITE, mask)
    assert fit.proportions[0, 1] == pytest.approx(values[mask].mean(), abs=0.08)


@pytest.mark.slow
@pytest.mark.parametrize("kind", [mps.DirectSampling, mps.Quilting, mps.Snesim])
def test_a_fitted_image_predicts_better_than_one_that_lies_across_the_rock(kind):
    fitted, as_given = (
        kind(fit=fit, realizations=6).run(IMAGE, SITE, ACROSS_SAMPLES) for fit in ("all", "none")
    )
    assert error_of(fitted, ACROSS) < 0.85 * error_of(as_given, ACROSS)
    assert np.ptp(fitted.report["turn"]) > 0 and "turn" not in as_given.report
    nodes = fitted.migration.nodes
    assert all(np.array_equal(values.flat[nodes], ACROSS.values.flat[nodes]) for values in fitted.values)


def test_what_is_stated_is_not_fitted():
    made = run(
        IMAGE, ACROSS_SAMPLES, realizations=3, rotation=(0, 10), proportions=[0.5, 0.5], servosystem=0.9
    )
    assert not np.any(made.report.get("turn", 0))
    assert made.values.mean(axis=(1, 2, 3)) == pytest.approx(0.5, abs=0.05)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The holes are too far")  # Forty samples show no range.
@pytest.mark.parametrize("image", [rock(0, 0.65), None], ids=["too rich", "no image"])
def test_the_range_of_a_volume_holds_the_truth_and_narrows_with_more_samples(image):
    truth = turned_site(0)
    few, many = (
        np.quantile(run(image, truth.sample(count), realizations=16).values.mean(axis=(1, 2, 3)), [0.1, 0.9])
        for count in (40, 400)
    )
    assert few[0] < truth.values.mean() < few[1] and np.ptp(many) < 0.7 * np.ptp(few)
    assert many.mean() == pytest.approx(truth.values.mean(), abs=0.04)


def test_a_continuous_image_takes_the_histogram_of_the_samples():
    truth = mps.Grid(200 + 30 * field(1)[:, :90, :90])
    made = run(mps.Grid(field(0)), truth.sample(250))
    assert made.values.mean() == pytest.approx(truth.values.mean(), abs=5)
    assert made.values.std() == pytest.approx(truth.values.std(), rel=0.15)
    assert error_of(made, truth) < 0.4 * truth.values.var()
    np.testing.assert_array_equal(made.values[0].flat[made.migration.nodes], made.migration.values)


LINE = np.column_stack([np.arange(40) + 0.5, np.arange(40) + 0.5])


@pytest.mark.filterwarnings("ignore::mpsengine.InputWarning")
@pytest.mark.parametrize(
    ("samples", "why"),
    [
        (ACROSS.sample(6), "under 10 samples"),
        (mps.Samples(ACROSS_SAMPLES.coordinates, np.ones(250)), "of one rock"),
        (mps.Samples(LINE, np.arange(40) // 5 % 2), "on one line"),
    ],
)
def test_samples_that_can_say_nothing_leave_the_image_as_given(samples, why):
    fit = mps.fit(samples, IMAGE, SITE)
    assert why in fit.verdict and why in mps.recommend(IMAGE, SITE, samples).reason
    assert not fit.decisive and fit.turn[0] == 0
    np.testing.assert_array_equal(fit.fitted[0].values, IMAGE.values)


RIVALS = [rock(2, name="specks", lengths=(0, 0.5, 0.5)), IMAGE]


def test_scenarios_go_by_the_samples_unless_weights_are_stated():
    assert run(mps.Scenarios(RIVALS), ACROSS_SAMPLES).scenarios == ("long",) * 8
    drawn = run(mps.Scenarios(RIVALS, [3, 1]), ACROSS_SAMPLES).scenarios
    assert 5 <= drawn.count("specks") <= 7


def test_an_answer_is_split_by_scenario_and_a_store_keeps_the_draws(tmp_path):
    images = mps.Scenarios([rock(0, 0.15, "lean"), rock(0, 0.6, "rich")])
    made = mps.Quilting(realizations=8).run(images, SITE, store=tmp_path / "a.zarr")
    assert mps.read_ensemble(tmp_path / "a.zarr").scenarios == made.scenarios
    split = mps.distribution(made.values.mean(axis=(1, 2, 3))).split(made.scenarios)
    assert split.share > 0.9 and split.parts["lean"].p90 < split.parts["rich"].p10


@pytest.mark.parametrize("weights", [[1], [1, -1], [0, 0], [1, np.nan], "ab"])
def test_bad_weights_are_refused(weights):
    with pytest.raises(mps.InputError, match="weights"):
        mps.Scenarios(RIVALS, weights)


def test_a_ranking_that_a_turn_misleads_is_not_sure_and_that_of_the_fitted_images_is_right():
    images = [IMAGE, rock(2, name="round", lengths=(0, 3, 3))]
    samples = ACROSS.sample(500)
    as_given = mps.Selection().run(samples, images, SITE)
    assert as_given.best.name == "round" and not as_given.decisive
    assert mps.Selection(fit="shape").run(samples, images, SITE).best.name == "long"


def test_a_store_that_began_with_the_image_as_given_goes_on_so(tmp_path):
    mps.Quilting(fit="none").run(IMAGE, SITE, ACROSS_SAMPLES, store=tmp_path / "a.zarr")
    more = mps.Quilting(realizations=2).run(IMAGE, SITE, ACROSS_SAMPLES, store=tmp_path / "a.zarr")
    assert more.settings["fit"] == "none" and "turn" not in more.report


def test_fitted_realizations_are_judged_against_the_fitted_image():
    made = run(IMAGE, ACROSS_SAMPLES, realizations=2)
    validation = mps.Validation(spacing=4)
    against_fitted, against_given = (validation.run(made, image).quality.mean() for image in (None, IMAGE))
    assert against_fitted > 0.9 > against_given

    richer = run(mps.Grid(field(0)), mps.Grid(200 + 30 * field(1)[:, :90, :90]).sample(250), realizations=2)
    assert np.nanmean(validation.run(richer).image.values) == pytest.approx(richer.values.mean(), abs=8)
