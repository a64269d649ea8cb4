"""Rotations, affinities, orientation fields and elementary images."""

import numpy as np
import pytest
from scipy.ndimage import label

import mpsengine as mps
from mpsengine.measures.structure import first_lag_variogram, main_azimuth
from tests.naive.orientation import azimuth

LINES, LAYERS = mps.elementary_image("lines"), mps.elementary_image("layers")


def simulate(image, size, spacing=(1, 1, 1), **settings):
    method = mps.DirectSampling.as_published(threshold=0, neighbors=25, **settings)
    return method.run(image.values, mps.Geometry(size, spacing=spacing)).values[0]


def test_the_azimuth_of_drawn_stripes():
    north, east = np.indices((80, 80))
    for values, spacing, expected in [
        (east - north, (1, 1), 45),
        (east + north, (1, np.sqrt(3)), 150),
        (north, (1, 1), 90),
    ]:
        assert azimuth(np.sin(values / 3), spacing) == pytest.approx(expected, abs=0.5)
        assert main_azimuth(np.sin(values / 3)[None], spacing) == expected


def test_the_main_azimuth_is_a_meanders_course_and_not_its_limbs():
    ellipses, *northward = *mps.example().images, *mps.example("lookalikes").images
    assert main_azimuth(ellipses.values, (1, 1)) == pytest.approx(60, abs=15)
    for image in northward:
        assert abs(main_azimuth(image.values, (1, 1)) - 90) >= 70, image.name


@pytest.mark.parametrize("settings", [{}, {"bunch": 9, "path": "unilateral"}])
def test_north_south_lines_turned_by_45_run_north_east(settings):
    values = simulate(mps.Grid(LINES.values[0].T), (90, 80), rotation=45, **settings)[0]
    assert azimuth(values) == pytest.approx(45, abs=3)
    assert (values[1:, 1:] != values[:-1, :-1]).mean() < (values[1:, :-1] != values[:-1, 1:]).mean() / 3


def test_angles_are_true_ones_on_stretched_cells_and_in_sections():
    assert azimuth(simulate(LINES, (90, 80), (2, 1), rotation=20), (2, 1)) == pytest.approx(110, abs=3)
    for size in (90, 1, 80), (1, 90, 80):
        section = mps.elementary_image("lines", mps.Geometry(size))
        assert azimuth(simulate(section, size, rotation=20)) == pytest.approx(110, abs=3)


def test_dip_raises_the_north_and_roll_sinks_the_east():
    assert azimuth(simulate(LAYERS, (4, 50, 40), dip=30)[:, :, 2]) == pytest.approx(60, abs=4)
    assert azimuth(simulate(LAYERS, (50, 4, 40), roll=30)[:, 2]) == pytest.approx(120, abs=4)


def test_affinity_widens_structures():
    for settings, changes in ({"affinity": 2}, 0.1), ({"affinity_x": 2}, 0.2), ({"affinity_y": 0.5}, 0.4):
        assert np.abs(np.diff(simulate(LINES, (40, 200), **settings), axis=1)).mean() == pytest.approx(
            changes, rel=0.2
        )


def test_free_rotation_gives_mazes_and_cracks_and_not_noise():
    maze = simulate(LINES, (150, 150), rotation=(-180, 180))
    assert 0.04 < first_lag_variogram(maze, True) < 0.09  # Noise of these proportions gives 0.21.
    tiles = [azimuth(maze[0, y : y + 25, x : x + 25]) for y in range(0, 150, 25) for x in range(0, 150, 25)]
    assert len({angle // 45 for angle in tiles}) >= 3
    cracks = simulate(mps.elementary_image("checkerboard"), (150, 150), rotation=(-180, 180))[0]
    assert np.bincount(label(cracks == 1)[0].ravel())[1:].max() > 0.95 * cracks.sum()
    assert label(cracks == 0)[1] > 120


def test_a_field_bends_lines_into_a_fold():
    measured = mps.Samples([(20, 40), (100, 40)], [-40, 40])
    values = simulate(
        LINES, (120, 80), rotation=mps.orientation_field(measured, mps.Geometry((120, 80)), 45)
    )[0]
    assert azimuth(values[25:55, 5:35]) == pytest.approx(50, abs=8)
    assert azimuth(values[25:55, 85:115]) == pytest.approx(130, abs=8)


def test_the_orientation_field_is_equations_4_and_5():
    geometry = mps.Geometry((7, 5, 3), (5e5, 7e6, -3), (10, 20, 1))
    points = np.array([(5e5, 7e6, -3), (500033, 7000041, 0), (500061, 7000077, -9)])
    angles = np.array([175, -175, 100])
    low, high = mps.orientation_field(mps.Samples(points, angles), geometry, tolerance=60)
    assert (low[0, 0, 0], high[0, 0, 0]) == pytest.approx((175, 175))
    for cell in list(np.ndindex(geometry.shape))[1:]:
        gaps = np.linalg.norm(points - geometry.origin - np.multiply(cell[::-1], geometry.spacing), axis=1)
        middle = np.angle(np.sum(np.exp(1j * np.radians(angles)) / gaps**2), deg=True)
        half = gaps.min() / 100 * 60
        assert (low[cell], high[cell]) == pytest.approx((middle - half, middle + half), abs=1e-3)


def test_elementary_images():
    assert LINES.values.mean() == LAYERS.values.mean() == pytest.approx(0.3)
    assert [np.ptp(LAYERS.values, axis=axis).any() for axis in range(3)] == [True, False, False]
    assert (
        label(mps.elementary_image("checkerboard", mps.Geometry((20, 30)), width=2, gap=8).values[0] == 0)[1]
        == 12
    )
    for arguments, message in [(("dots",), "Choose from"), (("layers", mps.Geometry((9, 9))), "too thin")]:
        with pytest.raises(mps.InputError, match=message):
            mps.elementary_image(*arguments)
