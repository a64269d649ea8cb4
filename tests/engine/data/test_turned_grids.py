"""A grid that is turned about the vertical, and that carries its reference system."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
import rasterio
import xarray as xr

import mpsengine as mps
from mpsengine.core.errors import collected_warnings
from mpsengine.data.migration import covering_geometry, migrate
from mpsengine.data.placement import place

STORED = Path(__file__).parents[2] / "stored"
TURNED = mps.Geometry((12, 9, 2), (1000, 2000, 5), (10, 20, 2), azimuth=30, crs=32633)
quiet = pytest.mark.filterwarnings("ignore::mpsengine.InputWarning")


def numbered(geometry=TURNED):
    return mps.Grid(np.arange(geometry.nodes).reshape(geometry.shape), geometry)


def naive_value_at(grid, point):
    """The value of the cell whose own square holds the point, found by trying each."""
    angle = np.radians(grid.geometry.azimuth)
    axes = np.array([[np.cos(angle), -np.sin(angle), 0], [np.sin(angle), np.cos(angle), 0], [0, 0, 1]])
    for *centre, value in grid.to_pandas().to_numpy():
        if (np.abs(axes @ (point - centre)) < np.divide(grid.geometry.spacing, 2)).all():
            return value
    return np.nan


def test_the_azimuth_is_that_of_y_clockwise_from_north():
    places = numbered().to_pandas().to_numpy()[[1, 12], :2]
    np.testing.assert_allclose(places, [[1008.660254, 1995], [1010, 2017.320508]])
    assert mps.Geometry((2, 2), azimuth=-330) == mps.Geometry((2, 2), azimuth=30) != mps.Geometry((2, 2))


def test_the_reference_system_is_text_that_takes_no_part_in_comparisons():
    systems = 32633, "epsg:32633", rasterio.CRS.from_epsg(32633)
    assert {mps.Geometry((2, 2), crs=each).crs for each in systems} == {"EPSG:32633"}
    assert mps.Geometry((2, 2), crs=32633) == mps.Geometry((2, 2))
    assert repr(mps.Geometry((2, 2))).endswith("spacing=(1.0, 1.0, 1.0))")
    assert vars(eval(f"mps.{TURNED!r}")) == vars(pickle.loads(pickle.dumps(TURNED))) == vars(TURNED)
    for options in (
        {"crs": "utm.prj"},
        {"crs": 1.5},
        {"azimuth": "north"},
        {"azimuth": np.nan},
        {"spacing": (1e308, 1)},
    ):
        with pytest.raises(mps.InputError, match=f"{next(iter(options))} is"):
            mps.Geometry((2, 2), **options)


@pytest.mark.parametrize("seed", range(4))
def test_samples_and_masks_find_their_cells(seed):
    random = np.random.default_rng(seed)
    grid = numbered(mps.Geometry((6, 5, 2), (100, 200, 5), (10, 14, 2), random.uniform(0, 360)))
    other = mps.Geometry((9, 8, 3), (95, 190, 4.2), (6, 5, 1.5), random.uniform(0, 360) * (seed % 2))
    points = numbered(other).to_pandas().to_numpy()[:, :3]
    expected = np.array([naive_value_at(grid, point) for point in points])
    with collected_warnings():
        np.testing.assert_array_equal(place(grid, other, "The mask", "Fine.").ravel(), expected)
    migration = migrate(mps.Samples(points, np.nan_to_num(expected, nan=-1)), grid.geometry)
    assert (migration.nodes == migration.values).all() and migration.outside == np.isnan(expected).sum()


def test_edits_keep_the_ground_and_the_system():
    grid = numbered()
    part, finer = mps.crop_grid(grid, (3, 7), (2, 5)), mps.resample_grid(grid, (5, 10))
    for made in part, finer:
        table = made.to_pandas().to_numpy()[::17]
        assert [naive_value_at(grid, row[:3]) for row in table] == table[:, 3].tolist()
        assert made.geometry.crs == "EPSG:32633"
    covering = covering_geometry(part.sample(part.geometry.nodes), TURNED)
    assert (covering.size, covering.azimuth, covering.crs) == (part.geometry.size, 30, "EPSG:32633")
    np.testing.assert_allclose(covering.origin, part.geometry.origin)


def test_xarray_keeps_the_turn_through_slices_and_sums():
    array = numbered().to_xarray()
    assert vars(mps.Grid.from_xarray(array).geometry) == vars(TURNED)
    part = mps.Grid.from_xarray(array.isel(x=slice(3, 7), y=slice(4, 1, -1)) + 0)
    np.testing.assert_allclose(part.to_pandas(), mps.crop_grid(numbered(), (3, 7), (2, 5)).to_pandas())


@quiet
def test_turning_the_whole_project_changes_no_realization():
    image, made = mps.elementary_image("lines"), []
    for azimuth in 0, 30:
        geometry = mps.Geometry((20, 16), (1000, 2000), azimuth=azimuth, crs=32633)
        truth = mps.Grid(image.values[:, :16, :20], geometry)
        mask = mps.crop_grid(mps.Grid(np.ones((16, 20)), geometry), x=(2, 18))
        angles = mps.Samples(truth.sample(2).coordinates, [0, 40])
        ensemble = mps.DirectSampling().run(image, geometry, truth.sample(30), mask, orientations=angles)
        weights = mps.Declustering(kind="polygonal").run(truth.sample(30), geometry).weights
        made.append(np.append(ensemble.values, weights))
        assert vars(ensemble.etype().geometry) == vars(geometry)
    np.testing.assert_allclose(*made, atol=1e-9)


def test_another_turn_is_undone_and_another_system_is_refused():
    image = mps.Grid(np.eye(9), mps.Geometry((9, 9), (500, 500), crs=32633))
    with pytest.warns(mps.InputWarning, match="turned by -30° on the grid"):
        mps.DirectSampling().run(image, mps.Geometry((5, 5), azimuth=30))
    with pytest.raises(mps.InputError, match="mask is in EPSG:32633 and the grid in EPSG:32634"):
        mps.DirectSampling().run(image, mps.Geometry((9, 9), (500, 500), crs=32634), mask=image)


def test_a_workspace_keeps_both(tmp_path):
    plain = mps.Geometry(TURNED.size, TURNED.origin, TURNED.spacing, 30)
    mps.Workspace(images=[numbered(plain)], geometry=TURNED).save(tmp_path / "a")
    for path in tmp_path / "a", STORED / "workspace-2-turned.mpsviz":
        opened = mps.read_workspace(path)
        assert (vars(opened.geometry), vars(opened.images[0].geometry)) == (vars(TURNED), vars(plain))


def test_a_dataset_of_format_2_opens():
    data = xr.Dataset.from_dict(json.loads((STORED / "ensemble-2.json").read_text()))
    ensemble = mps.Ensemble.from_xarray(data)
    assert vars(ensemble.geometry) == vars(mps.Geometry((3, 2), (1000, 2000), (10, 20), 30, 32633))
    assert (ensemble.values == data.value).all() and ensemble.migration.nodes.tolist() == [1]
    assert ensemble.to_xarray().attrs["mpsviz_format"] == data.attrs["mpsviz_format"] == 2
