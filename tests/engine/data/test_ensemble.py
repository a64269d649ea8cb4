from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import entropy, iqr

import mpsengine as mps


def simulated(image):
    mask = np.arange(30).reshape(5, 6) > 0
    return mps.DirectSampling(realizations=9, threshold=0.5).run(image, mps.Geometry((6, 5)), mask=mask)


def test_maps_of_categories():
    ensemble = simulated(mps.Grid(np.random.default_rng(0).choice([2, 5, 9], (20, 20)), labels={5: "sand"}))
    maps = ensemble.etype(), ensemble.probability(5), ensemble.interquartile_range(), ensemble.entropy()
    assert all(np.isnan(grid.values[0, 0, 0]) and not grid.categorical for grid in maps)
    for node in range(1, 30):
        drawn = ensemble.values.reshape(9, 30)[:, node].tolist()
        expected = (
            sum(drawn) / 9,
            drawn.count(5) / 9,
            iqr(drawn),
            entropy([*map(drawn.count, (2, 5, 9))], base=2),
        )
        assert [grid.values.flat[node] for grid in maps] == pytest.approx(expected)
    assert maps[1].name == ensemble.probability("sand").name == "Probability of sand"
    with pytest.raises(mps.InputError, match="Choose from 2, 5, 9"):
        ensemble.probability(3)


def test_the_entropy_of_a_continuous_variable_counts_deciles():
    ensemble = simulated(np.random.default_rng(0).permutation(400).reshape(20, 20))
    assert ensemble.entropy().values[0, 2, 3] == pytest.approx(
        entropy(np.bincount(ensemble.values[:, 0, 2, 3].astype(int) // 40), base=2)
    )
    with pytest.raises(mps.InputError, match="no categories"):
        ensemble.probability(1)


def test_realizations_are_grids_like_the_image():
    ensemble = simulated(mps.Grid(np.eye(9), labels={1: "vein"}))
    assert [grid.name for grid in ensemble][-1] == ensemble[-1].name == "Realization 9"
    np.testing.assert_array_equal(ensemble[3].values, ensemble.values[3])
    assert ensemble[0].labels == {1: "vein"} and not ensemble.values.flags.writeable
    with pytest.raises(IndexError):
        ensemble[9]


def test_copying_counts_neighbours_that_moved_together():
    source = np.array([[[[0, 1, 50], [9, -1, 59]]], [[[0, 1, 2], [9, 10, 11]]]])
    assert replace(simulated(np.eye(9)), source=source).copying.tolist() == [0.75, 1]
