"""Leaving out holes and blocks, reliability, the blind test and the baselines."""

import numpy as np
import pytest

import mpsengine as mps
from benchmarks.realism_measures import blind_test
from mpsengine.validation.patterns.baselines import proportion_note, standing_text
from mpsengine.validation.prediction.reliability import RockForecast, reliability_of
from tests.engine.simulation.test_simulators import rock

pytestmark = pytest.mark.filterwarnings("ignore::mpsengine.InputWarning")


def forecast(categorical, sharpening, count=10, places=20_000):
    """At a sharpening of 1, the truth is drawn just as the realizations are."""
    random = np.random.default_rng(0)
    middle, noise = random.normal(size=places), random.normal(size=(count + 1, places))
    guesses, truth = middle + noise[1:] / sharpening, middle + noise[0]
    if categorical:
        guesses, truth = 1.0 * (guesses > 0), 1.0 * (truth > 0)
    return RockForecast(guesses, truth, truth, np.arange(places) // 100)


@pytest.mark.parametrize("categorical", [True, False])
def test_an_honest_ensemble_lies_on_the_diagonal_however_small_and_others_are_told(categorical):
    honest, sure, shy = (reliability_of([forecast(categorical, each)], categorical) for each in (1, 2, 0.3))
    assert honest.overconfidence == pytest.approx(1, abs=0.03)
    # Ten realizations bend the plot of categories too far for a pass.
    assert ("realizations are too few to tell" if categorical else "about as sure") in honest.verdict
    assert honest.skill == pytest.approx(1 / 3 if categorical else 0.5, abs=0.02)
    assert honest.skill_interval[0] < honest.skill < honest.skill_interval[1]
    many = reliability_of([forecast(categorical, 1, count=100)], categorical)
    np.testing.assert_allclose(many.observed, many.stated, atol=0.025)
    assert "about as sure as it should be" in many.verdict
    assert sure.is_overconfident and sure.verdict.startswith("The ensemble is overconfident")
    assert sure.observed[-1] < sure.stated[-1] - 0.08 and shy.overconfidence < 0.87
    assert categorical or "less sure than it could be" in shy.verdict
    assert "too few" in reliability_of([forecast(categorical, 1, count=1)], categorical).verdict


def test_the_plot_counts_each_forecast_in_its_class():
    guesses = np.array([[1, 1, 0], [1, 0, 0], [1, 0, 0], [1, 1, 0]], float)
    found = reliability_of(
        [RockForecast(guesses, np.array([1.0, 1, 1]), np.array([0.0, 1]), np.arange(3))], True
    )
    assert (found.stated.tolist(), found.observed.tolist(), found.counts.tolist()) == (
        [0, 0.5, 1],
        [0.5] * 3,
        [2] * 3,
    )


@pytest.mark.parametrize("categorical", [True, False])
@pytest.mark.slow
def test_whole_holes_are_left_out_together_which_is_harder(categorical):
    image = rock((17, 30, 34), categorical)
    wells, method = (
        image.wells(15),
        (mps.IndicatorSimulation if categorical else mps.GaussianSimulation)(realizations=12),
    )
    found = {
        way: mps.CrossValidation(leave_out=way, margin=0).run(wells, image, image.geometry, method)
        for way in ("samples", "holes")
    }
    holes, columns = found["holes"], found["holes"].migration.nodes % (30 * 34)
    assert (
        all(len(set(holes.folds[columns == each])) == 1 for each in columns)
        and np.bincount(holes.folds).tolist() == [51] * 5
    )
    assert holes.skill[0] < found["samples"].skill[0] - 0.3 and holes.verdict == holes.reliability[0].verdict
    unnamed = mps.Samples(wells.coordinates, wells.values)
    again = mps.CrossValidation(leave_out="holes", margin=0).run(unnamed, None, image.geometry, method)
    assert all(len(set(again.folds[columns == each])) == 1 for each in columns)


def test_a_slanted_hole_goes_by_its_name_and_a_block_by_its_square():
    image, depths = rock((17, 30, 34)), np.arange(12)
    places = [[2 + 4 * hole + depth / 2, 10 + depth, depth] for hole in range(6) for depth in depths]
    slanted = mps.Samples(np.add(places, 0.5), np.tile([2, 5], 36), holes=np.repeat(list("ABCDEF"), 12))
    method = mps.IndicatorSimulation(realizations=2)
    scores = mps.CrossValidation(leave_out="holes", folds=6, margin=0).run(
        slanted, image, image.geometry, method
    )
    z, _, x = np.unravel_index(scores.migration.nodes, image.geometry.shape)
    assert len(set(zip(np.rint((x - 2 - z / 2) / 4), scores.folds, strict=True))) == 6
    scores = mps.CrossValidation(leave_out="blocks", block=10, margin=0).run(
        image.sample(900), image, None, method
    )
    _, y, x = np.unravel_index(scores.migration.nodes, image.geometry.shape)
    assert len(set(zip(x // 10, y // 10, scores.folds, strict=True))) == 12 and len(set(scores.folds)) == 5


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"leave_out": "holes"}, "lie in 3 holes, too few for 5 folds. Lower folds"),
        ({"leave_out": "blocks", "block": 99}, "lie in 1 block, too few for 5 folds. Lower block"),
    ],
)
def test_too_few_holes_for_the_folds_are_refused(settings, message):
    with pytest.raises(mps.InputError, match=message):
        mps.CrossValidation(**settings).run(rock((17, 30, 34)).wells(3), rock((17, 30, 34)))


@pytest.mark.slow
def test_the_blind_test_agrees_with_the_benchmarks_own_and_leaves_out_the_site():
    image = mps.example("river")[1][1]
    found = mps.BlindTest(draws=6).run(image, mps.IndicatorSimulation(proportions=(0.1, 0.9)))
    expected = blind_test(
        lambda *_, **own: mps.IndicatorSimulation(**own), image.values[..., :134], image.values[..., 134:]
    )
    assert (found.skill, found.overconfidence) == pytest.approx(
        (expected["skill"], expected["overconfidence"]), abs=0.06
    )
    assert found.warnings == ("The hidden rock is the image's own, so proportions was left out.",)
    with pytest.raises(mps.InputError, match="too few to hide a part"):
        mps.BlindTest().run(rock((1, 20, 20)))


@pytest.mark.slow
def test_on_ohau_the_papers_sharp_settings_are_overconfident_and_indicator_simulation_is_not(data):
    whole = mps.read_grid(data / "images/ohau.SGEMS")
    image, site = mps.Grid(whole.values[:, :300]), mps.Grid(whole.values[:, 320:420, 40:140])
    for method, is_overconfident in (
        (mps.DirectSampling.as_published(neighbors=60, threshold=0.01), True),
        (mps.IndicatorSimulation(), False),
    ):
        method.realizations = 30
        folds = mps.CrossValidation().run(site.sample(300), image, site.geometry, method).reliability[0]
        for found in folds, mps.BlindTest().run(whole, method):
            assert (
                found.is_overconfident == is_overconfident == (found.observed[-1] < found.stated[-1] - 0.07)
            )


def test_real_rock_and_a_variogram_method_bracket_the_scores():
    _, (_, image, _), geometry = mps.example("river")
    method = mps.Validation(max_events=2000)
    good, plain = (
        each.run(image, geometry) for each in (mps.recommend(image), mps.IndicatorSimulation(seed=5))
    )
    table = method.baselines(good)
    halves = method.run(image.values[..., :100], image.values[..., 100:])
    assert (table.quality[0], table.completeness[0]) == (halves.quality[0], halves.completeness[0])
    assert table.quality[1] == pytest.approx(method.run(plain).quality[0], abs=0.1)
    assert "as high as real rock's" in standing_text(method.run(good).quality[0], table)
    assert "no better than a variogram" in standing_text(table.quality[1], table)
    assert "50% of the way" in standing_text(table.quality.mean(), table)


def test_proportions_are_set_against_declustered_samples():
    model = mps.Grid(np.indices((40, 40))[1] < 10, labels={1: "sand"})
    crowded = mps.join_samples([model.sample(300), mps.crop_grid(model, (0, 10)).sample(300)])
    assert crowded.values.mean() > 0.55 and proportion_note([model], crowded) == ""
    other = mps.Grid(np.indices((40, 40))[1] < 20).sample(400)
    assert "25% sand against their 50%" in proportion_note([model], other)
    graded = mps.Grid(np.indices((40, 40))[1], categorical=False)
    assert "mean is 19.5" in proportion_note(
        [graded], mps.Samples(other.coordinates, other.coordinates[:, 0] + 9)
    )
