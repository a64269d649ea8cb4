"""A sweep's rows against single runs."""

import dataclasses
import threading

import numpy as np
import pandas as pd
import param
import pytest

import mpsengine as mps
from mpsengine.core.method import settings_of
from mpsengine.measures.shares import proportion_error
from mpsengine.selection import selection
from mpsengine.selection import shared_scans as together
from mpsengine.sweeps.notation import parse_values, values_text
from mpsengine.sweeps.table import csv_text


@pytest.fixture
def noisy():
    """Irregular images of two sizes, and samples so sparse that the events differ in order."""
    random = np.random.default_rng(5)
    images = [
        mps.Grid(random.random(shape) < share, name=f"share {share}")
        for shape, share in [((30, 40), 0.3), ((30, 40), 0.5), ((25, 33), 0.7)]
    ]
    return images[0].sample(150), images, images[0].geometry


def expect_single_runs(table, method, names, *inputs):
    for values, rows in table.groupby([*names, "seed"], sort=False, dropna=False):
        swept = {name: None if value != value else value for name, value in zip(names, values, strict=False)}
        alone = type(method)(**settings_of(method) | swept | {"seed": values[-1]}).run(*inputs).to_pandas()
        shared = alone.columns.drop("verbatim_copy", errors="ignore")
        pd.testing.assert_frame_equal(rows[shared].reset_index(drop=True), alone[shared], check_exact=True)


@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize(
    ("settings", "values"),
    [
        ({}, {"tolerance": [0.3, 0, 0.1, 1], "orders": [(1, 4), (5, 9), (8, 30), 3]}),
        ({"max_events": 200}, {"orders": [(2, 9), (9, 9), (9, 12)], "tolerance": [0, 0.2]}),
        ({"scan": "direct"}, {"fraction": [0.1, 1], "orders": [(2, 5), (6, 12)]}),
        ({}, {"scan": ["direct", "exhaustive"], "radii": [4, (6, 3)], "max_events": [None, 50]}),
    ],
)
def test_selection_rows_equal_single_runs(noisy, settings, values, timed):
    method = mps.Selection(radii=5, seed=3, **settings)
    table = mps.sweep(method, values, *noisy, repeats=2, timed=timed)
    assert len(table) == 3 * 2 * np.prod([len(each) for each in values.values()])
    assert list(table.columns[: len(values) + 3]) == [*values, "seed", "image", "relative"]
    assert set(table.seed) == {3, 4} and (table.seconds > 0).all()
    expect_single_runs(table, method, list(values), *noisy)


def test_continuous_rows_equal_single_runs_when_memory_splits_the_scan(monkeypatch):
    monkeypatch.setattr(together, "MOST_COUNTS", 2500)
    images = [mps.Grid(each) for each in np.random.default_rng(1).random((2, 20, 20))]
    inputs, method = (images[0].sample(80), images), mps.Selection(radii=4, orders=(2, 6))
    values = {"epsilon": [0.1, 0.3], "tolerance": [0, 0.2, 0.4, 0.5]}
    expect_single_runs(mps.sweep(method, values, *inputs), method, list(values), *inputs)


def test_events_and_planes_are_made_once(noisy, monkeypatch):
    calls, prepare = [], selection.prepare_study
    values = {"tolerance": [0, 0.1, 0.2], "orders": [5, 8]}
    mps.sweep(mps.Selection(), values, *noisy)  # A run that compiles is made again.
    monkeypatch.setattr(selection, "prepare_study", lambda *inputs: calls.append(1) or prepare(*inputs))
    mps.sweep(mps.Selection(), values, *noisy)
    assert len(calls) == 1


def test_validation_rows_equal_single_runs(noisy):
    _, (image, other, _), _ = noisy
    method, values = mps.Validation(orders=(4, 12)), {"spacing": [1, 3], "fraction": [0.2, 1]}
    table = mps.sweep(method, values, iter([image, other]), image=image, repeats=2)
    expect_single_runs(table, method, list(values), [image, other], image)


def test_a_simulator_is_scored_for_each_realization(small):
    samples, images, geometry = small
    check = mps.Validation(spacing=2, orders=8)
    values = {"bunch": [1, 9], "sample_count": [0, 40]}
    method = mps.DirectSampling(realizations=2, threshold=0.3)
    table = mps.sweep(method, values, images[2], geometry, samples, repeats=2, validation=check)
    assert len(table) == 16
    for (bunch, count, seed), rows in table.groupby([*values, "seed"]):
        simulator = mps.DirectSampling(realizations=2, threshold=0.3, bunch=bunch, seed=seed)
        ensemble = simulator.run(images[2], geometry, samples.subset(count, seed) if count else None)
        checked, maps = check.run(ensemble), ensemble.values[:, 0]
        assert rows.quality.tolist() == checked.quality.tolist()
        assert rows.completeness.tolist() == checked.completeness.tolist()
        np.testing.assert_allclose(
            rows.proportion_error, abs(maps.mean((1, 2)) - np.nanmean(checked.image.values))
        )
        changes = [abs(np.diff(maps, axis=axis)).mean((1, 2)) for axis in (1, 2)]
        np.testing.assert_allclose(rows.noise, np.mean(changes, axis=0) / 2, rtol=0.02)


def test_proportion_error_by_hand():
    image = mps.Grid([[0, 0, 1, 2]])
    assert proportion_error(np.array([0, 1, 1, 1, np.nan]), image) == 0.5
    assert proportion_error(np.array([0.5, 3.5]), mps.Grid([[1.5, 2.5, 3.6, 4.5]], categorical=False)) == 0.5


def test_a_simulator_among_the_inputs_is_reached(small):
    simulator, method = mps.DirectSampling(realizations=10, neighbors=6), mps.CrossValidation(margin=0)
    table = mps.sweep(method, {"simulator.neighbors": [1, 4]}, *small, simulator=simulator)
    simulator.neighbors = 4
    assert table.score.tolist()[3:] == method.run(*small, simulator).score.tolist()
    assert table.score.tolist()[:3] != table.score.tolist()[3:]


def test_a_method_that_makes_grids_is_described():
    geometry = mps.Geometry((60, 60, 1))
    table = mps.sweep(mps.Objects(), {"proportions": [0.1, 0.4]}, geometry)
    assert table.proportion_1.tolist() == [
        mps.Objects(proportions=share).run(geometry).values.mean() for share in (0.1, 0.4)
    ]


@dataclasses.dataclass
class Record:
    power: float


class Power(param.Parameterized):
    exponent = param.Integer(default=1, bounds=(0, 9))

    def run(self, base, wrap=float):
        return wrap(base**self.exponent)


@pytest.mark.parametrize("wrap", [Record, lambda x: {"power": x}, lambda x: pd.DataFrame({"power": [x]})])
def test_a_users_own_method_needs_no_extra_code(wrap):
    assert mps.sweep(Power(), {"exponent": np.arange(4)}, 2, wrap).power.tolist() == [1, 2, 4, 8]


def test_a_result_with_no_numbers_is_named_by_its_class():
    with pytest.raises(mps.InputError, match="A Record has no numbers"):
        mps.sweep(Power(), {"exponent": [1]}, 2, lambda _: Record(None))


def test_a_subclass_with_its_own_run_gets_it(small):
    class Reversed(mps.Selection):
        def run(self, samples, images, geometry=None):
            return super().run(samples, images[::-1], geometry)

    assert mps.sweep(Reversed(), {"tolerance": [0, 0.1]}, *small).image[0] == "checks"


def test_a_refused_run_keeps_its_row_and_is_reported(noisy):
    _, (image, other, _), _ = noisy
    with pytest.warns(mps.InputWarning, match="1 of 2 runs were refused"):
        table = mps.sweep(mps.Validation(), {"spacing": [2, 5000]}, other, image)
    assert table.problem.notna().tolist() == table.quality.isna().tolist() == [False, True]
    with pytest.raises(mps.InputError, match="no samples"):
        mps.sweep(mps.Validation(), {"sample_count": [5]}, other, image)
    with pytest.raises(mps.InputError, match="no image"):
        mps.sweep(mps.Validation(), {"spacing": [1, 2]}, other)


def test_a_parameter_is_swept_under_the_setting_that_it_acts_on(small):
    with pytest.warns(mps.InputWarning, match="fraction acts only if scan is 'direct', so that is what"):
        table = mps.sweep(mps.Selection(tolerance=0.4), {"fraction": [0.01, 1]}, *small)
    stated = mps.sweep(mps.Selection(tolerance=0.4, scan="direct"), {"fraction": [0.01, 1]}, *small)
    assert table.relative.tolist() == stated.relative.tolist() and table.relative.nunique() > 2


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ({"tolerence": [0]}, {}, "Did you mean 'tolerance'"),
        ({"tolerance": 0.1}, {}, "Give a list"),
        ({"tolerance": []}, {}, "no values"),
        ({"tolerance": [0, 0.0]}, {}, "repeat"),
        ({"tolerance": [0, 2]}, {}, "at most 1"),
        ({"sample_count": [301]}, {}, "from 1 to 300"),
        ({"seed": [1, 2]}, {"repeats": 2}, "Keep one"),
        ({}, {"repeats": 0}, "from 1 up"),
        ({}, {"repeats": 10**7}, "over the limit"),
        ({}, {"executor": "localhost:8786"}, "Dask Client"),
        ({}, {"repeat": 2}, "runs on samples, images, geometry"),
        ([0.1], {}, "are a list"),
    ],
)
def test_bad_arguments_are_named(small, values, options, message):
    with pytest.raises(mps.InputError, match=message):
        mps.sweep(mps.Selection(), values, *small, **options)


def test_progress_ends_whole_and_an_exception_stops_the_threads(small):
    seen = []
    mps.sweep(mps.Selection(), {"radii": [5, 6, 7]}, *small, progress=lambda *at: seen.append(at))
    assert seen[-1][0] == seen[-1][1]
    with pytest.raises(ZeroDivisionError):
        mps.sweep(mps.Selection(), {"radii": range(5, 5000)}, *small, progress=lambda *_: 1 / 0)
    for thread in threading.enumerate():
        if thread.name.startswith("mpsengine-sweep"):
            thread.join(20)
            assert not thread.is_alive()


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0 to 0.3 by 0.1", [0, 0.1, 0.2, 0.3]),
        ("1 to 3, 9 25", [1, 2, 3, 9, 25]),
        ("5:15; 5 : 30", [(5, 15), (5, 30)]),
        ("auto, 1e-3, direct, −2", [None, 0.001, "direct", -2]),
    ],
)
def test_typed_values(text, values):
    assert parse_values("x", text) == values == parse_values("x", values_text(values))


@pytest.mark.parametrize("text", ["0 to 0.3", "3 to 1", "0 to 1 by 0", "0 to inf", "0,05", "1 to 9 in 2"])
def test_badly_typed_values(text):
    with pytest.raises(mps.InputError, match="The values of x"):
        parse_values("x", text)


def test_names_in_a_csv_are_never_formulas():
    table = pd.DataFrame({"image": ["=1+1", "plain"], "score": [-0.5, 1]})
    assert csv_text(table) == "image,score\n'=1+1,-0.5\nplain,1\n"
