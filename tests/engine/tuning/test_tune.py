"""Tuning adopts a simulator only if that wins again on new rock."""

from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest

import mpsengine as mps
from mpsengine.core.method import Snapshot
from mpsengine.simulation.analogues.freedom import freedom_of
from mpsengine.site.site import Site
from mpsengine.sweeps.tuning import search
from mpsengine.sweeps.tuning.trials import TOO_SLOW, Trial, TrialGround, TrialResult, run_trial
from mpsengine.validation.prediction.hiding import hidden_parts

SAMPLES, (_, IMAGE, _), GRID = mps.example("river")


@pytest.fixture
def scripted(monkeypatch):
    """Makes each trial take a second of a pretended clock, and have the loss that a function gives."""
    clock, trials = [0.0], []
    monkeypatch.setattr(search, "time", SimpleNamespace(perf_counter=lambda: clock[0]))

    def script(loss_of):
        def pretend(_, trial, progress=None):
            trials.append(trial)
            clock[0] += min(trial.allowance, 1)
            measures = {
                "loss": loss_of(trial),
                "looks": loss_of(trial),
                "skill": 0.5,
                "overconfidence": 1,
                "obvious_copy": 0,
                "copying": 0,
                "seconds": 1,
            }
            return TrialResult(measures, 1, 0) if trial.allowance >= 1 else TrialResult({}, 1, 0, TOO_SLOW)

        monkeypatch.setattr(search, "run_trial", pretend)
        return trials

    return script


def test_a_true_gain_is_found_within_the_budget_and_checked_on_other_rock_and_seeds(scripted):
    trials = scripted(
        lambda trial: 1 - 0.5 * (trial.method.settings.get("pool", 0) > 2) + trial.seed % 3 / 100
    )
    found = mps.tune(IMAGE, GRID, SAMPLES, seconds=200)
    assert (
        found.improves and found.best.pool > 2 and found.best.reason == found.verdict and len(trials) <= 200
    )
    searched, checked = ({trial.seed for trial in trials if trial.rock == rock} for rock in (0, 1))
    assert len(checked) > 5 and not searched & checked and set(found.check.seed) == checked
    assert "looks more like the rock" in found.verdict and found.to_pandas().loss[0] < 0.6
    assert mps.sensitivity(found.table, "loss").effects.index.tolist() == ["simulator"]


@pytest.mark.parametrize("seed", range(5))
def test_a_winner_by_luck_or_on_its_own_rock_alone_is_not_taken(scripted, seed):
    usual, random = Snapshot.of(mps.recommend(IMAGE, GRID, SAMPLES)).key, np.random.default_rng(seed)
    scripted(
        lambda trial: random.normal(1, 0.05) + (trial.method.key != usual) * (0.05 if trial.rock else -0.3)
    )
    found = mps.tune(IMAGE, GRID, SAMPLES, seconds=200, seed=seed)
    assert (
        not found.improves
        and Snapshot.of(found.best).key == usual
        and "recommended simulator stays" in found.verdict
    )


def test_the_table_is_not_led_by_a_simulator_that_had_kind_holes(scripted):
    scripted(lambda trial: 1 + 0.5 * (trial.seed > 0) + 0.01 * (trial.method.kind is not mps.Quilting))
    table = mps.tune(IMAGE, GRID, SAMPLES, seconds=200).to_pandas()
    assert table.simulator[0].startswith("Quilting") and table.trials[0] > 4 and table.trials.min() == 1
    assert np.ptp(table.loss) == pytest.approx(0.01)


def test_a_short_budget_is_refused_or_warned_of(scripted):
    scripted(lambda _: 1)
    with pytest.raises(
        mps.InputError, match=r"0\.5 s is too short for one trial, which takes about 1.* pass seconds=20"
    ):
        mps.tune(IMAGE, seconds=0.5)
    with pytest.warns(mps.InputWarning, match="time for only"):
        assert not mps.tune(IMAGE, seconds=4).improves


def test_only_simulators_that_take_the_inputs_are_tried(scripted):
    trials = scripted(lambda _: 1)
    mps.tune(IMAGE, GRID, seconds=100, orientations=np.full(GRID.shape, 20.0))
    assert {trial.method.kind for trial in trials} == {mps.DirectSampling, mps.Snesim}
    with pytest.raises(mps.InputError, match="no trend, zones or sections"):
        mps.tune(mps.Zones([IMAGE, IMAGE], np.eye(20)))


def test_no_candidate_takes_from_the_fit_what_that_has_found(scripted):
    trials = scripted(lambda trial: 1 - (trial.method.kind is mps.IndicatorSimulation))
    mps.tune(mps.Scenarios([mps.elementary_image("lines"), IMAGE]), GRID, SAMPLES, seconds=300)
    domain = Site.of(SAMPLES, GRID).place(IMAGE)
    assert len({repr(trial.method.build()) for trial in trials}) > 20
    for trial in trials:
        freedom = freedom_of(trial.method, domain)
        assert freedom.turn and freedom.stretch and freedom.proportions


def test_the_verdict_says_when_the_image_is_worse_than_none(scripted):
    scripted(lambda _: 1)
    noise = mps.Grid(np.random.default_rng(0).random((90, 90)) < 0.3)
    assert "worse than kriging" in mps.tune(noise, GRID, SAMPLES, seconds=100).verdict
    assert "kriging" not in mps.tune(IMAGE, GRID, SAMPLES, seconds=100).verdict


def test_the_loss_prefers_good_rock_and_sees_each_fault():
    ground = TrialGround(hidden_parts(IMAGE, 2), 0.015)
    assert not np.shares_memory(ground.rocks[0].image.values, ground.rocks[0].truth.values)
    np.testing.assert_array_equal(
        np.hstack([each.truth.values for each in ground.rocks]), IMAGE.values[..., 134:]
    )
    methods = (
        mps.recommend(IMAGE),
        mps.IndicatorSimulation(),
        mps.DirectSampling.as_published(neighbors=60, threshold=0.01),
    )
    good, plain, sharp = (run_trial(ground, Trial(Snapshot.of(each), 0, 0, 1e9)).measures for each in methods)
    assert good["loss"] < min(plain["loss"], sharp["loss"]) and plain["looks"] > good["looks"] + 0.5
    assert sharp["overconfidence"] > 1.2 * plain["overconfidence"]
    copier = run_trial(
        TrialGround(ground.rocks, 0), Trial(Snapshot.of(mps.Quilting(patch=90, shortlist=1)), 0, 0, 1e9)
    )
    assert copier.measures["obvious_copy"] > 0.3 > good["obvious_copy"]
    assert (
        run_trial(ground, Trial(Snapshot.of(mps.DirectSampling.as_published()), 0, 0, 0)).problem == TOO_SLOW
    )


def test_a_trial_has_the_copying_of_an_ensemble():
    ground = TrialGround(hidden_parts(IMAGE, 2), 0.015)
    rock, method = ground.rocks[0], mps.Quilting(realizations=3)
    ensemble = method.run(rock.image, rock.truth.geometry, rock.drilled(0.015, np.random.default_rng([0, 0])))
    measures = run_trial(ground, Trial(Snapshot.of(method), 0, 0, 1e9)).measures
    assert measures["copying"] == pytest.approx(ensemble.copying.mean())


def test_an_image_that_repeats_itself_is_not_taken_to_be_copied():
    ground = TrialGround(hidden_parts(mps.elementary_image("lines", mps.Geometry((120, 120))), 2), 0)
    measures = run_trial(ground, Trial(Snapshot.of(mps.Quilting()), 0, 0, 1e9)).measures
    assert measures["obvious_copy"] == 0 and measures["looks"] < 0.05


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mpsengine.InputWarning")
@pytest.mark.parametrize("workers", ["none", "threads", "dask"])
def test_a_real_search_gives_a_simulator_that_runs(client, workers):
    with ThreadPoolExecutor(2) as threads:
        found = mps.tune(
            IMAGE, GRID, SAMPLES, 10, executor={"none": None, "threads": threads, "dask": client}[workers]
        )
    assert found.table.simulator[0] == "recommended" and 0.3 < found.table.skill[0] < 1
    assert found.best.run(IMAGE, GRID, SAMPLES).migration.migrated == len(SAMPLES)
