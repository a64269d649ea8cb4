"""A reliability's verdict follows its evidence, and the blind test judges volumes."""

from dataclasses import replace

import numpy as np
import pytest

import mpsengine as mps
from mpsengine.validation.prediction.hiding import HiddenRock
from mpsengine.validation.prediction.reliability import RockForecast, reliability_of
from mpsengine.validation.prediction.volume_coverage import VolumeCoverage, VolumeTrial, volume_trials
from tests.engine.simulation.test_simulators import rock
from tests.engine.validation.test_trust import forecast

pytestmark = pytest.mark.filterwarnings("ignore::mpsengine.InputWarning")

PASS = "about as sure as it should be"


def reliability(observed, overconfidence=1.0, gap_reach=0.03, overconfidence_reach=0.1):
    """The surest forecasts state 93%."""
    gap = 0.93 - observed
    return mps.Reliability(
        skill=0.2,
        skill_interval=(0.1, 0.3),
        overconfidence=overconfidence,
        overconfidence_interval=tuple(overconfidence + overconfidence_reach * np.array([-1, 1])),
        stated=np.array([0.5, 0.93]),
        observed=np.array([0.5, observed]),
        counts=np.array([200, 50]),
        categorical=True,
        places=250,
        gap_interval=(gap - gap_reach, gap + gap_reach),
        realizations=20,
    )


def coverage(hits, draws, rocks=1, realizations=20):
    trials = [
        VolumeTrial(draw, code, 0.2, 0.3, 0.4, truth=0.3 if draw < hits else 0.5)
        for draw in range(draws)
        for code in range(rocks)
    ]
    return VolumeCoverage(tuple(trials), realizations)


@pytest.mark.parametrize(
    ("evidence", "finding"),
    [
        ({"observed": 0.91}, PASS),
        ({"observed": 0.70}, "surest forecasts fail too often"),
        ({"observed": 0.70, "gap_reach": 0.25}, "too small to tell"),
        ({"observed": 0.91, "gap_reach": 0.2}, "too small to tell"),
        ({"observed": 0.91, "gap_reach": np.nan}, "too small to tell"),
        ({"observed": 0.91, "overconfidence_reach": 0.6}, "too small to tell"),
        ({"observed": 0.84}, "too close to tell"),
        ({"observed": 0.70, "overconfidence": 0.7}, "measures disagree"),
        ({"observed": 0.70, "overconfidence": 1.5}, "is overconfident"),
        ({"observed": 0.96, "overconfidence": 0.7}, "less sure than it could be"),
    ],
)
def test_the_finding_follows_both_measures_and_their_intervals(evidence, finding):
    assert finding in reliability(**evidence).verdict


def test_sure_forecasts_that_fail_are_told_though_the_errors_match_the_variance():
    # Most places are an honest toss of a coin. A twentieth are given 95%, and come true 70% of the time.
    random = np.random.default_rng(0)
    is_sure = np.arange(4000) % 20 == 0
    guesses = 1.0 * (random.random((100, 4000)) < np.where(is_sure, 0.95, 0.5))
    truth = 1.0 * (random.random(4000) < np.where(is_sure, 0.7, 0.5))
    found = reliability_of([RockForecast(guesses, truth, truth, np.arange(4000) // 100)], True)
    assert found.overconfidence == pytest.approx(1, abs=0.1)
    assert found.gap_interval[0] < 0.25 < found.gap_interval[1]
    assert "surest forecasts fail too often" in found.verdict


@pytest.mark.parametrize("categorical", [True, False])
def test_a_small_test_of_an_honest_ensemble_is_no_pass(categorical):
    small = forecast(categorical, 1, count=30, places=15)._replace(groups=np.arange(15))
    assert "too small to tell" in reliability_of([small], categorical).verdict


@pytest.mark.parametrize(("spread", "held"), [(1, 0.8), (0.3, 0.31)])
def test_twenty_honest_realizations_hold_the_mean_eight_times_in_ten(spread, held):
    random = np.random.default_rng(0)
    trials = [
        volume_trials(spread * random.normal(size=(20, 4)), random.normal(size=4), False, draw)[0]
        for draw in range(1500)
    ]
    assert VolumeCoverage(tuple(trials), 20).held == pytest.approx(held, abs=0.03)


def test_each_rock_is_a_trial_but_two_make_one_and_unknown_rock_is_left_out():
    simulated = np.array([[0.0, 1, 1, 1, 7]] * 9)
    (of_two,) = volume_trials(simulated, np.array([1, 1, 0, 1, np.nan]), True, 0)
    assert (of_two.category, of_two.p50, of_two.truth, of_two.held) == (1, 0.75, 0.75, True)
    of_three = volume_trials(simulated, np.array([0, 1, 1, 2, np.nan]), True, 0)
    assert [trial.held for trial in of_three] == [True, False, False]


@pytest.mark.parametrize(
    ("volumes", "finding"),
    [
        (coverage(16, 20), "about as wide as they should be"),
        (coverage(5, 20), "miss the truth too often"),
        (coverage(30, 30), "wider than they need be"),
        (coverage(8, 10), "too few to judge"),
        (coverage(0, 3), "too few to judge"),
        (coverage(4, 5, rocks=6), "too few to judge"),
        (coverage(5, 20, realizations=5), "fewer than 9 realizations"),
    ],
)
def test_volumes_are_judged_only_on_enough_trials_and_a_pass_needs_them(volumes, finding):
    verdict = replace(reliability(0.91), volumes=volumes).verdict
    assert finding in verdict and "80% is expected" in verdict
    assert (PASS in verdict) == ("about as wide" in finding)


@pytest.mark.parametrize("categorical", [True, False])
def test_the_blind_test_takes_its_volumes_from_the_same_realizations(categorical, monkeypatch):
    ensembles = []
    values_of = HiddenRock.values_of

    def recorded_values(hidden, realizations):
        ensembles.append(values_of(hidden, realizations))
        return ensembles[-1]

    monkeypatch.setattr(HiddenRock, "values_of", recorded_values)
    image = rock((1, 30, 48), categorical)
    simulator = mps.IndicatorSimulation() if categorical else mps.GaussianSimulation()
    found = mps.BlindTest(draws=2, realizations=9, density=0.05).run(image, simulator)
    assert [len(ensemble) for ensemble in ensembles] == [9, 9]

    table = found.volumes.to_pandas()
    for trial in table.itertuples():
        simulated, truth = ensembles[trial.draw], image.values[..., 32:]
        if categorical:
            simulated, truth = simulated == trial.category, truth == trial.category
        means = simulated.mean(axis=(1, 2, 3))  # Of nine, P10 and P90 are the least and the greatest.
        assert (trial.p10, trial.p90, trial.truth) == pytest.approx((means.min(), means.max(), truth.mean()))
    row = found.to_pandas().iloc[0]
    assert (row.volumes_held, row.volumes_expected, row.volume_trials) == (table.held.mean(), 0.8, len(table))
    assert "too few to judge volumes" in found.verdict
    assert f"in {table.held.sum()} of {len(table)} trials" in found._repr_html_()
