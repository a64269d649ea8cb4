from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mpsengine as mps
from mpsengine import statistics
from mpsengine.validation.comparison.compare import named_methods
from mpsengine.validation.comparison.scorecard import COMPARED_SCORES


@pytest.fixture(scope="module")
def card():
    image = mps.Objects(shape="sinusoid", width=6).run(mps.Geometry((160, 160, 1)))
    kinds = mps.DirectSampling, mps.Snesim, mps.Filtersim, mps.IndicatorSimulation
    return mps.compare_simulators([kind(realizations=3) for kind in kinds], image)


def test_indicator_simulation_falls_behind_the_pattern_methods(card):
    patterns, indicator = card.table.iloc[:3], card.table.iloc[3]
    assert (patterns.quality > indicator.quality + 0.1).all()
    assert (patterns.connectivity_error < indicator.connectivity_error / 2).all()
    assert "Indicator simulation" not in card.best["quality"] + card.best["connectivity_error"]


def test_the_scores_are_the_public_statistics(card):
    made, row = card.ensembles[1], card.scores.query("method == 'SNESIM'").iloc[2]
    np.testing.assert_array_equal(made.values, mps.Snesim(realizations=3).run(made.image).values)
    pair = made[2], made.image

    def gap(statistic):
        return np.sqrt(np.mean(np.subtract(*(np.ravel(statistic(grid)) for grid in pair)) ** 2))

    ours, images = (pd.concat(statistics.variogram(grid, axis, 10) for axis in "xy") for grid in pair)
    variogram_gaps = np.abs(ours.variogram.to_numpy() - images.variogram.to_numpy())
    expected = {
        "quality": mps.Validation(max_events=10_000).run(made).quality[2],
        "variogram_error": np.average(variogram_gaps, weights=images.pairs) / made.image.values.var(),
        "connectivity_error": gap(lambda grid: statistics.connectivity(grid, card.direction, 40)),
        "vertical_error": gap(lambda grid: grid.values.mean(axis=2)),
        "cumulant_error": statistics.cumulant_error(
            *(statistics.cumulants(grid, lags=(40, 40)) for grid in pair)
        ),
    }
    assert row[list(expected)].to_dict() == pytest.approx(expected)
    np.testing.assert_allclose(card.curves["vertical"]["SNESIM"], made.values.mean(axis=(0, 1, 3)))


def test_the_verdict_tells_leads_from_ties(card):
    scores = pd.DataFrame({"method": list("AABBCC")} | dict.fromkeys(COMPARED_SCORES, np.nan))
    scores = scores.assign(
        seconds=[1, 1, 9, 9, 9, 9],
        quality=[0.5, 0.52, 0.9, 0.92, 0.89, 0.91],
        cumulant_error=[1, 2, 1, 2, 1, 3],
    )
    assert replace(card, names=tuple("ABC"), scores=scores).verdict == (
        "A did best on speed; B and C on quality; none stands out on cumulants."
    )


def test_names_tell_settings_apart():
    methods = [mps.Snesim(template=20), mps.Snesim(), mps.Filtersim(), mps.Filtersim()]
    assert list(named_methods(methods)) == [
        "SNESIM (template 20)",
        "SNESIM (template 60)",
        "FILTERSIM C",
        "FILTERSIM D",
    ]


def test_a_continuous_block_of_another_size_under_a_mask():
    image = mps.Grid(np.random.default_rng(0).random((8, 14, 14)).cumsum(axis=0))
    methods = {"one": mps.Filtersim(), "two": mps.GaussianSimulation()}
    mask = np.indices((12, 10, 16))[0] < 10
    found = mps.compare_simulators(methods, image, mps.Geometry((16, 10, 12)), mask=mask)
    assert not found.table.isna().any(axis=None) and "lead may be chance" in found._repr_html_()
    assert found.curves["vertical"].isna().sum().tolist() == [0, 2, 2]


@pytest.mark.parametrize(
    ("methods", "options", "message"),
    [
        ([mps.Snesim()], {}, "takes 2 to"),
        ([mps.Snesim, mps.Filtersim], {}, "must list simulators"),
        ([mps.Snesim(), mps.GaussianSimulation()], {}, "needs a continuous image"),
        ([mps.Snesim()] * 2, {"direction": "z"}, "Choose from x, y"),
        ([mps.Snesim()] * 2, {"indicator": 7}, "no category 7"),
    ],
)
def test_bad_input(small, methods, options, message):
    with pytest.raises(mps.InputError, match=message):
        mps.compare_simulators(methods, small[1][0], **options)
