"""Tables, notebook displays and xarray."""

import base64
import dataclasses
import io
import json
import re
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from PIL import Image, ImageColor

import mpsengine as mps
from mpsengine.core.display.colors import MUTED

NAME = "<script>alert(1)</script>"
GEOMETRY = mps.Geometry((4, 3, 2), (500_000.1, -20, 3), (0.1, 25, 2))
STORED = Path(__file__).parents[2] / "stored"


def counting_grid():
    values = np.arange(24.0).reshape(2, 3, 4) % 5
    values[1, 2, 0] = np.nan
    return mps.Grid(values, GEOMETRY, NAME, labels={1: NAME})


def expect_same_grid(one, other):
    np.testing.assert_array_equal(one.values, other.values)
    for name in "geometry", "name", "categorical", "labels":
        assert getattr(one, name) == getattr(other, name)


def test_tables_hold_coordinates_and_values():
    grid = counting_grid()
    assert grid.to_pandas().iloc[17, :4].tolist() == pytest.approx([500_000.2, 5, 5, grid.values[1, 1, 1]])
    samples = mps.Samples([[1, 2], [3, 4]], [7, 8], name="x", holes=["a", "b"])
    assert samples.to_pandas().to_numpy().tolist() == [[1, 2, 7, "a"], [3, 4, 8, "b"]]


def test_a_grids_picture_has_north_up_and_clear_holes():
    html = mps.Grid([[0, 1], [2, np.nan]])._repr_html_()
    pixels = np.array(Image.open(io.BytesIO(base64.b64decode(re.search('base64,([^"]+)', html)[1]))))
    assert pixels[1].tolist() == [[*ImageColor.getrgb(color), 255] for color in MUTED[:2]]
    assert pixels[0, 1, 3] == 0


def test_every_display_keeps_names_as_text_and_has_a_table(small):
    samples, images, geometry = small
    samples = mps.Samples(samples.coordinates[:, :2], samples.values, NAME)
    images[0] = mps.Grid(images[0].values, name=NAME, labels={1: NAME})
    simulator = mps.DirectSampling(realizations=10, neighbors=4)
    for subject, rows in [
        (counting_grid(), 24),
        (samples, 300),
        (simulator.run(images[0], geometry, samples), 1200),
        (mps.Selection().run(samples, images), 3),
        (mps.Selection().curve(samples, images, orders=[2, 5]), 6),
        (mps.Validation().run(images, images[0]), 3),
        (mps.Resemblance().run(images[0], images), 3),
        (mps.CrossValidation(margin=0).run(samples, images, geometry, simulator), 3),
    ]:
        assert "<script" not in subject._repr_html_() and "&lt;script" in subject._repr_html_()
        assert len(subject.to_pandas()) == rows


@pytest.mark.parametrize(
    "subject",
    [
        mps.Grid([[np.nan]]),
        mps.Grid([[1.5, 1.5]], categorical=False),
        mps.Grid(np.arange(40).reshape(40, 1, 1), categorical=True),
        mps.Samples([[1, 2]], [3]),
        mps.Samples([[1, 2, 3], [1, 2, 9]], [np.nan, np.nan]),
        mps.Samples([[1, 2, 3], [1, 2, 9]], [0.5, 2]),
    ],
)
def test_odd_data_display(subject):
    assert subject._repr_html_().endswith("</div>")


def test_a_grid_survives_xarray_in_any_order_and_through_netcdf(tmp_path):
    grid = counting_grid()
    array = grid.to_xarray()
    assert array.sel(y=5, z=5).isel(x=1) == grid.values[1, 1, 1]
    array.rename("facies").to_netcdf(tmp_path / "grid.nc")
    turned = array.transpose("x", "z", "y").isel(y=slice(None, None, -1))
    for each in array, turned, xr.load_dataarray(tmp_path / "grid.nc"):
        expect_same_grid(mps.Grid.from_xarray(each), grid)
    part = mps.Grid.from_xarray(array.isel(z=1, x=slice(1, None, 2)))
    assert part.geometry.size == (2, 3, 1)
    assert part.geometry.origin + part.geometry.spacing == pytest.approx((500_000.2, -20, 5, 0.2, 25, 2))
    np.testing.assert_array_equal(mps.Grid(turned).values, grid.values)


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.eye(3), "Pass an xarray DataArray"),
        (xr.DataArray(np.eye(3)), "Rename or select"),
        (xr.DataArray(np.eye(3), {"y": [0, 1, 5], "x": [0, 1, 2]}), "'y' are not evenly spaced"),
        (xr.Dataset({"facies": (("y", "x"), np.eye(3))}), "Pick one of 'facies'"),
    ],
)
def test_bad_arrays_are_refused(array, message):
    with pytest.raises(mps.InputError, match=message):
        mps.Grid.from_xarray(array)


def expect_same_ensemble(one, other):
    for name in (field.name for field in dataclasses.fields(one)):
        own, wanted = getattr(one, name), getattr(other, name)
        if name == "image":
            expect_same_grid(own, wanted)
        elif name == "auxiliary":
            for pair in zip(own, wanted, strict=True):
                expect_same_ensemble(*pair)
        elif name == "migration":
            assert str(own) == str(wanted)
            assert sorted(zip(own.nodes, own.values, strict=True)) == sorted(
                zip(wanted.nodes, wanted.values, strict=True)
            )
        else:
            np.testing.assert_equal(own, wanted)


def test_an_ensemble_survives_xarray_whole(small, tmp_path):
    samples, images, geometry = small
    method = mps.DirectSampling(realizations=3, neighbors=6, rotation=np.full((30, 40), 10.0))
    ensemble = method.run(images[:2], geometry, [samples, None])
    data = ensemble.to_xarray()
    data.to_netcdf(tmp_path / "ensemble.nc")
    for each in data, xr.load_dataset(tmp_path / "ensemble.nc"):
        expect_same_ensemble(mps.Ensemble.from_xarray(each), ensemble)
    bare = mps.Ensemble.from_xarray(data.value.isel(realization=[0, 2]), images[0])
    np.testing.assert_array_equal(bare.values, ensemble.values[::2])
    assert mps.Validation().run(bare).quality.tolist() == mps.Validation().run(ensemble).quality[::2].tolist()


def test_a_dataset_of_format_1_opens():
    data = xr.Dataset.from_dict(json.loads((STORED / "ensemble-1.json").read_text()))
    ensemble = mps.Ensemble.from_xarray(data)
    assert ensemble.geometry == mps.Geometry((3, 2, 1), (10, 20, 0.5), (2, 2, 1))
    assert (ensemble.values == data.value).all() and (ensemble.source == data.source).all()
    assert (ensemble.image.name, ensemble.image.labels[1], ensemble.settings["bunch"]) == ("rows", "sand", 1)
    assert (ensemble.migration.nodes.tolist(), ensemble.migration.values.tolist()) == ([1], [1])
