"""A model's values at points and along a line; the likeliest rock; and samples by hole, place or rock."""

import numpy as np
import pytest

import mpsengine as mps

GEOMETRY = mps.Geometry((5, 4, 3), origin=(105, 205, 11), spacing=(10, 10, 2), azimuth=30)
MODEL = mps.Grid(np.arange(60.0).reshape(3, 4, 5), GEOMETRY)
SAMPLES = mps.Samples(
    [[0, 0, 1], [5, 0, 2], [9, 1, 3]], [0, 1, 1], holes=["A", "A", "B"], labels={0: "shale", 1: "Sand"}
)


def test_values_are_read_in_their_cells_on_a_turned_grid():
    points = np.vstack([GEOMETRY.coordinates_of(np.array([0, 27, 59])) + 0.9, [0, 0, 0]])
    np.testing.assert_array_equal(mps.values_at(MODEL, points), [0, 27, 59, np.nan])
    with pytest.raises(mps.InputError, match="no z"):
        mps.values_at(MODEL, points[:, :2])


def test_a_section_follows_a_bent_line_and_takes_the_samples_near_it():
    corners = GEOMETRY.coordinates_of(np.array([0, 4, 19]))[
        :, :2
    ]  # Along the first row, then the last column.
    samples = mps.Samples(GEOMETRY.coordinates_of(np.array([22, 54, 15])), [1, 2, 3])
    section = mps.section_along(MODEL, corners, samples, within=1)
    assert list(dict.fromkeys(section.grid.values[0, 1])) == [20, 21, 22, 23, 24, 29, 34, 39]
    np.testing.assert_allclose(section.samples.coordinates[:, :2], [[20, 13], [60, 15]])
    np.testing.assert_array_equal(mps.values_at(section.grid, section.samples), [22, 54])


@pytest.mark.parametrize(
    ("line", "message"),
    [([(0, 0), (9, 9)], "misses the model"), ([(110, 210)] * 2, "no length"), ([1, 2, 3], r"the \(x, y\)")],
)
def test_a_bad_line_is_refused(line, message):
    with pytest.raises(mps.InputError, match=message):
        mps.section_along(MODEL, line)


@pytest.mark.parametrize(
    ("stated", "rows"),
    [
        ({"holes": "A"}, [0, 1]),
        ({"rocks": ["sand"], "z": (0, 2)}, [1]),
        ({"x": (5, 9), "rocks": 0}, []),
        ({}, [0, 1, 2]),
    ],
)
def test_samples_are_selected(stated, rows):
    chosen = SAMPLES.select(**stated)
    np.testing.assert_array_equal(chosen.coordinates, SAMPLES.coordinates[rows])
    assert chosen.labels == SAMPLES.labels and chosen.holes.tolist() == SAMPLES.holes[rows].tolist()


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        ({"holes": ["A", "C"]}, "no hole named C"),
        ({"rocks": "silt"}, "names no category"),
        ({"y": (2, 1)}, "lowest"),
    ],
)
def test_a_bad_selection_is_refused(stated, message):
    with pytest.raises(mps.InputError, match=message):
        SAMPLES.select(**stated)


def test_the_most_likely_rock_is_the_commonest_and_keeps_to_the_mask():
    image = mps.Grid(np.random.default_rng(0).choice([2, 5, 9], (30, 30)))
    mask = np.indices((30, 30))[0] > 3
    made = mps.IndicatorSimulation(realizations=5).run(image, mask=mask)
    counts = np.array([(made.values == code).sum(axis=0) for code in (2, 5, 9)])
    np.testing.assert_array_equal(
        made.most_likely().values, np.where(mask, image.categories[counts.argmax(axis=0)], np.nan)
    )
