"""Soft data are the chance of a rock at a place, for every simulator that takes them."""

import numpy as np
import pytest

import mpsengine as mps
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
