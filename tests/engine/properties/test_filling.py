"""Properties within the rock."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mpsengine as mps
from mpsengine.fitting.variogram_models import as_variogram_models
from mpsengine.properties.sequential import SequentialField
from mpsengine.runtime.threads import finish, using_threads
from tests.naive.properties import kriged

GEOMETRY = mps.Geometry((40, 30, 12), spacing=(10, 10, 2))
LABELS = {0: "waste", 1: "ore"}
pytestmark = pytest.mark.filterwarnings("ignore:The holes are too far apart")


def field(seed, geometry=GEOMETRY):
    cells = mps.Geometry(geometry.size)
    return mps.GaussianImage(length=14, width=14, thickness=6, seed=seed).run(cells).values


@pytest.fixture(scope="module")
def deposit():
    """The true rock, and two true grades that are tied one way in the ore and the other in the waste."""
    rock = mps.Grid(field(0) > 0.2, GEOMETRY, "rock", True, LABELS)
    first, second = field(1), field(2)
    nickel = np.where(rock.values, np.exp(0.3 + 0.4 * first), 0.2 + 0.03 * first)
    iron = 20 + 5 * (np.where(rock.values, 0.8, -0.8) * first + 0.6 * second)
    return rock, mps.Grid(nickel, GEOMETRY, "Ni_pct"), mps.Grid(iron, GEOMETRY, "Fe_pct")


def drilled(grid, count=60):
    wells = grid.wells(count)
    return mps.Samples(wells.coordinates, wells.values, grid.name, wells.holes, grid.labels)


@pytest.mark.parametrize("size", [(9, 7, 5), (21, 17, 1), (19, 1, 11)])
def test_a_sequential_field_has_the_mean_and_the_covariance_of_plain_kriging(size):
    random = np.random.default_rng(sum(size))
    geometry = mps.Geometry(size, spacing=(2, 3, 1))
    (model,) = as_variogram_models("0.1 nugget + 0.9 exponential(24, 12, 5, azimuth=30)")
    nodes = np.flatnonzero(random.random(geometry.nodes) < 0.8)
    sampled = np.sort(random.choice(len(nodes), 12, replace=False))
    data = random.normal(size=12)
    metric = model[1].scaled_axes() * geometry.spacing
    sequential = finish(SequentialField(geometry, nodes, sampled).prepare(model, metric))
    draws = np.array([sequential.simulate(random, data) for _ in range(20_000)])
    mean, covariance = kriged(model, geometry.coordinates_of(nodes), sampled, data)
    assert np.abs(draws.mean(axis=0) - mean).max() < 0.1
    assert np.abs(np.cov(draws.T) - covariance).max() < 0.07


def test_each_rock_keeps_its_own_histogram_its_samples_and_its_ties(deposit):
    rock, *truths = deposit
    samples = [drilled(truth) for truth in truths]
    made = mps.Properties(realizations=6).run(rock, samples)
    for ensemble, truth, points in zip(made, truths, samples, strict=True):
        assert ensemble[0].name == f"Realization 1: {truth.name}" and not ensemble.auxiliary
        np.testing.assert_array_equal(mps.values_at(ensemble, points), np.tile(points.values, (6, 1)))
        for code in 0, 1:
            true_values, values = truth.values[rock.values == code], ensemble.values[:, rock.values == code]
            assert values.mean() == pytest.approx(true_values.mean(), abs=0.15 * true_values.std())
            assert values.std() == pytest.approx(true_values.std(), rel=0.2)
    for code in 0, 1:
        true_tie, tie = (
            stats.spearmanr(*(part.values[..., rock.values == code].ravel() for part in parts)).statistic
            for parts in (truths, made)
        )
        assert abs(true_tie) > 0.6 and tie == pytest.approx(true_tie, abs=0.1)


def test_a_tie_is_kept_where_most_values_are_at_a_detection_limit():
    one_rock = mps.Grid(np.zeros(GEOMETRY.shape), GEOMETRY)
    first, second = (
        np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]], GEOMETRY.shape).T
    )
    samples = [drilled(mps.Grid(values.T, GEOMETRY, "grade", False)) for values in (first, second.clip(0.7))]
    made = mps.Properties().run(one_rock, samples)
    sampled, modelled = (
        stats.spearmanr(*(part.values.ravel() for part in parts)).statistic for parts in (samples, made)
    )
    assert modelled == pytest.approx(sampled, abs=0.04)


def test_the_range_holds_the_hidden_truth_eight_times_in_ten(deposit):
    rock, truth, _ = deposit
    values = mps.Properties(realizations=39).run(rock, drilled(truth)).values
    low, high = np.quantile(values, [0.1, 0.9], axis=0, method="weibull")
    assert 0.72 < np.mean(((low <= truth.values) & (truth.values <= high))[low < high]) < 0.88


def test_a_cluster_of_holes_in_rich_ground_does_not_raise_the_rest():
    random = np.random.default_rng(0)
    spread, cluster = random.uniform(0, 100, (60, 2)), np.indices((12, 12)).reshape(2, -1).T + 10.5
    grades = np.append(random.normal(1, 0.2, 60), random.normal(3, 0.2, 144))
    samples = mps.Samples(np.vstack([spread, cluster]), grades)
    made = mps.Properties(realizations=8, variogram="exponential(3)").run(np.zeros((100, 100)), samples)
    assert grades.mean() > 2.3 and made.values.mean() < 1.25


def test_few_holes_leave_the_mean_in_more_doubt_than_many(deposit):
    _, _, truth = deposit
    method = mps.Properties(realizations=30, variogram="exponential(30, 30, 8)")
    one_rock = mps.Grid(np.zeros(GEOMETRY.shape), GEOMETRY)
    few, many = (
        method.run(one_rock, drilled(truth, count)).values.mean(axis=(1, 2, 3)).std() for count in (4, 200)
    )
    assert few > 0.15 * truth.values.std() > 3 * many


def test_a_top_cut_lowers_the_samples_and_all_around_them(deposit):
    rock, nickel, iron = deposit
    made = mps.Properties(top_cut=(1.5, 99)).run(rock, [drilled(nickel), drilled(iron)])
    assert [ensemble.values.max() for ensemble in made] == [1.5, drilled(iron).values.max()]
    with pytest.raises(mps.InputError, match="top_cut lists 1 for 2 properties"):
        mps.Properties(top_cut=1.5).run(rock, [drilled(nickel), drilled(iron)])


def test_a_rock_with_too_few_samples_borrows_says_so_and_still_heeds_its_own(deposit):
    rock, nickel, _ = deposit
    samples = drilled(nickel)
    in_ore = mps.values_at(rock, samples) == 1
    few = samples.take(~in_ore | (np.cumsum(in_ore) % 25 == 0))
    with pytest.warns(mps.InputWarning, match=r"Ni_pct in ore \(1\d\).*borrowed"):
        made = mps.Properties(realizations=8).run(rock, few)
    assert made.values[:, rock.values == 1].mean() > 2 * made.values[:, rock.values == 0].mean()
    assert any("borrowed" in warning for warning in made.warnings)


def test_logged_rocks_count_in_any_form_and_overrule_the_model(deposit):
    rock, nickel, _ = deposit
    samples, logs = drilled(nickel), drilled(rock)
    shifted = mps.Grid(np.roll(rock.values, 3, axis=2), GEOMETRY, labels=LABELS)
    names = np.where(logs.values, "ORE", "Waste")
    recoded = mps.Samples(logs.coordinates + 0.3, 7 - logs.values, labels={7: "waste", 6: "ore"})
    carrying = mps.Samples(samples.coordinates, samples.values, samples.name, samples.holes, rocks=names)
    expected = mps.Properties().run(shifted, samples, logs).values
    for arguments in (samples, logs.values), (samples, names), (samples, recoded), (carrying,):
        np.testing.assert_array_equal(mps.Properties().run(shifted, *arguments).values, expected)
    in_waste = shifted.values == 0
    assert (
        expected[0][in_waste].mean() < 0.7 * mps.Properties().run(shifted, samples).values[0][in_waste].mean()
    )


def test_carried_rocks_whose_codes_the_model_uses_in_another_sense_are_passed_over(deposit):
    rock, nickel, _ = deposit
    samples = drilled(nickel)
    swapped = (1 - drilled(rock).values).astype(int)
    carrying = mps.Samples(samples.coordinates, samples.values, samples.name, samples.holes, rocks=swapped)
    np.testing.assert_array_equal(
        *(mps.Properties().run(rock, given).values for given in (samples, carrying))
    )


def test_a_property_follows_the_layering():
    geometry = mps.Geometry((40, 10, 30))
    base = np.tile(2 + np.arange(40) * 0.4, (10, 1))
    layering = mps.Layering(mps.Grid(base), mps.Grid(base + 10), count=10)
    beds = np.sin(2.0 * np.arange(10))[:, None, None] + np.random.default_rng(0).normal(0, 0.05, (10, 10, 40))
    truth = layering.restore(mps.Grid(beds, layering.flat_geometry(geometry)), geometry)
    rock = mps.Grid(truth.values * 0, geometry)
    errors = [
        np.nanstd(
            mps.Properties(realizations=4).run(rock, drilled(truth, 12), **inputs).values - truth.values
        )
        for inputs in ({"layering": layering}, {})
    ]
    assert errors[0] < 0.5 * errors[1]
    with pytest.raises(mps.InputError, match="beyond the layers"):
        mps.Properties().run(np.zeros(geometry.shape), drilled(truth, 12), layering=layering)


def test_stated_values_ranges_and_distributions_are_met():
    rock = mps.Grid(np.indices((90, 90))[1] // 30, labels={0: "clay", 1: "sand", 2: "gravel"})
    stated = {"Clay": 1e-8, "sand": (1e-5, 1e-3), 2: stats.uniform(2, 4)}
    values = mps.Properties(realizations=20, variogram="exponential(5)").run(rock, stated, name="K").values
    assert (values[:, rock.values == 0] == 1e-8).all()
    np.testing.assert_allclose(
        np.log10(np.quantile(values[:, rock.values == 1], [0.1, 0.5, 0.9])), [-5, -4, -3], atol=0.06
    )
    np.testing.assert_allclose(np.quantile(values[:, rock.values == 2], [0, 0.25, 1]), [2, 3, 6], atol=0.06)
    first, second = (mps.Properties().run(rock, stated, name=name).values for name in ("K", "porosity"))
    assert abs(np.corrcoef(first[:, rock.values == 2], second[:, rock.values == 2])[0, 1]) < 0.5


def test_each_realization_fills_its_own_rock_whatever_the_threads_the_workers_or_the_store(deposit, tmp_path):
    truth, nickel, iron = deposit
    mask = np.indices(GEOMETRY.shape)[2] > 3
    with pytest.warns(mps.InputWarning, match="outside the mask"):
        rock = mps.Bodies(realizations=3).run(None, GEOMETRY, drilled(truth), mask)
    samples = [drilled(nickel), drilled(iron)]
    made = mps.Properties().run(rock, samples)
    np.testing.assert_array_equal(np.isnan(made[1].values), np.isnan(rock.values))
    assert made[0].values[rock.values == 0].max() < 0.35 < made[0].values[rock.values == 1].min()
    with using_threads(1), ThreadPoolExecutor(2) as executor:
        elsewhere = mps.Properties().run(pickle.loads(pickle.dumps(rock)), samples, executor=executor)
    mps.Properties(realizations=2).run(rock, samples, store=tmp_path / "grades")
    stored = mps.Properties().run(rock, samples, store=tmp_path / "grades")
    for others in elsewhere, stored:
        for ensemble, other in zip(made, others, strict=True):
            np.testing.assert_array_equal(other.values, ensemble.values)
    assert mps.read_ensemble(tmp_path / "grades").auxiliary[0].image.name == "Fe_pct"
    with pytest.raises(mps.InputError, match="another run"):
        mps.Properties(realizations=3).run(rock[0], samples, store=tmp_path / "grades")
    mps.Workspace(ensemble=made[0]).save(tmp_path / "grades.mpsviz")
    np.testing.assert_array_equal(
        mps.read_workspace(tmp_path / "grades.mpsviz").ensemble.values, made[0].values
    )
    np.testing.assert_array_equal(mps.Ensemble.from_xarray(made[0].to_xarray()).values, made[0].values)


def test_bad_input_says_what_to_change(deposit):
    rock, nickel, _ = deposit
    samples = drilled(nickel)
    elsewhere = mps.Samples(samples.coordinates + 1e4, samples.values, "Ni_pct")
    for arguments, message in [
        ((rock, elsewhere), "Ni_pct cannot be placed.*Correct the grid's origin"),
        ((rock, samples.take(slice(5))), "only 5 of the model's cells"),
        ((nickel, samples), "Simulate the rock first"),
        ((rock, drilled(rock)), "names of rocks"),
        ((rock, samples, [0, 1]), "rocks has shape"),
        ((rock, samples, ["granite"] * len(samples)), r"none of the model's rocks \(waste, ore\)"),
        ((rock, {"ore": 1}), "No value is stated for waste"),
        ((rock, {"ore": (2, 1), "waste": 0}), r"The value for ore is \(2, 1\)"),
        ((rock, []), "There are 0 properties"),
    ]:
        with pytest.raises(mps.InputError, match=message):
            mps.Properties().run(*arguments)


def holes_with_gaps():
    collars = pd.DataFrame({"hole": ["A", "B"], "x": [0, 9], "y": 0, "z": 10})
    geology = pd.DataFrame({"hole": "A", "from": [0, 4], "to": [4, 8], "rock": ["till", "gabbro"]})
    assays = pd.DataFrame(
        {"hole": ["A", "A", "B"], "from": [2, 4, 6], "to": [4, 6, 8], "Cu": [0.2, 1.0, 0.6]}
    )
    with pytest.warns(mps.InputWarning):
        return mps.read_drillholes(collars, None, [geology, assays])


def test_composites_carry_their_rock_through_every_step(tmp_path):
    composites = holes_with_gaps().composites("Cu", 4, "rock", unassayed=0)
    expected = ["till", "gabbro", "", ""]
    mps.Workspace(composites).save(tmp_path / "holes.mpsviz")
    assert composites.rocks.tolist() == composites.to_pandas().rock.tolist() == expected
    assert mps.read_workspace(tmp_path / "holes.mpsviz").samples.rocks.tolist() == expected
    assert (
        mps.join_samples([composites.select(holes="A"), composites]).rocks.tolist() == expected[:2] + expected
    )


def test_core_that_was_never_assayed_is_reported_or_takes_the_stated_grade():
    holes = holes_with_gaps()
    np.testing.assert_allclose(holes.composites("Cu", 4, "rock", unassayed=0).values, [0.1, 0.5, 0, 0.3])
    with pytest.warns(mps.InputWarning, match="62% of the drilled length has no Cu.*unassayed=0"):
        np.testing.assert_allclose(holes.composites("Cu", 4, "rock").values, [0.2, 1.0, 0.6])
    with pytest.raises(mps.InputError, match="Give a number"):
        holes.composites("Cu", unassayed="none")
