"""Real projects, from their files to a model, with no Python."""

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import mpsengine as mps
from tests.browser.data_steps import download, drop, open_data, run_until, type_into
from tests.browser.sensitivity_steps import choose
from tests.browser.simulation_steps import example_inputs, example_method, expect_pixels
from tests.browser.steps import click_map, open_tab

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::mpsengine.InputWarning")]


def test_roussillon_from_its_files_to_realizations_in_the_mask_that_follow_the_trend(
    page, workbench, roussillon
):
    open_data(page, workbench)
    drop(page, roussillon / "trueTI.gslib", roussillon / "roussillon_observations_600.gslib")
    expect(page.get_by_text("Ready: 1 training image and 600 samples")).to_be_visible()
    for name, role in ("mask", "Mask"), ("trend", "Auxiliary variable, over the grid"):
        drop(page, roussillon / f"{name}.gslib")
        expect(page.get_by_role("heading", name=name)).to_be_visible()
        choose(page, "Use as", role)
    expect(page.get_by_text("as the auxiliary variable over the image")).to_be_visible()
    page.get_by_role("button", name="Simulate").click()
    run_until(page, "10 realizations took")
    made = np.array([grid.values for grid in mps.read_grids(download(page, "All 10 realizations as GSLIB"))])

    inside = (mask := mps.read_grid(roussillon / "mask.gslib")).values != 0
    assert made.shape == (10, 1, 504, 407) and (~np.isnan(made) == inside).all()
    samples = mps.read_samples(roussillon / "roussillon_observations_600.gslib")
    x, y = samples.coordinates[:, :2].astype(int).T
    assert (made[:, 0, y, x] == samples.values)[:, inside[0, y, x]].all()
    image, along = mps.read_grids(roussillon / "trueTI.gslib")
    trend = mps.read_grid(roussillon / "trend.gslib")
    seaward, landward = inside & (trend.values > 0.6), inside & (trend.values < 0.2)
    assert not (made[:, seaward] == 0).any() and np.mean(made[:, landward] == 0) > 0.3  # 0 is the fan.

    # So many samples would place the fan alone. Only the trend says which part of the image is copied.
    def gaps(**inputs):
        first = mps.recommend(image, None, samples, mask, **inputs).run(image, None, samples, mask, **inputs)
        copied = first.source[0] >= 0
        return first.values[0], np.abs(along.values.flat[first.source[0][copied]] - trend.values[copied])

    (steered, near), (_, far) = gaps(auxiliary=[(along, trend)]), gaps()
    np.testing.assert_array_equal(made[0], steered)
    assert np.nanmean(near > 0.35) < 0.01 and np.nanmean(far > 0.35) > 0.1


def test_from_three_tables_to_a_block_model_under_the_topography_with_its_rock_names(page, workbench, data):
    tables = [data / "drillholes" / f"{name}.csv" for name in ("collar", "survey", "litho")]
    open_data(page, workbench)
    drop(page, *tables)
    expect(page.get_by_text("Loaded 40,529 samples")).to_be_visible()
    type_into(page, "Composite length", "10")
    choose(page, "Topography", "From the collars")
    page.get_by_text("Grid and declustering").click()
    type_into(page, "Grid spacing", "25, 25, 10")
    expect(page.get_by_text("of 4216 samples are outside the mask")).to_be_visible()
    page.get_by_role("button", name="Simulate").click()
    run_until(page, "10 realizations took")
    path = download(page, "This realization as Block model")

    holes, blocks = mps.read_drillholes(*tables), pd.read_csv(path)
    names = next(blocks[column] for column in blocks if blocks[column].dtype.kind == "O")
    assert set(names.dropna()) == set(holes.composites(length=10).labels.values())
    made = mps.read_grid(path)
    under = mps.below(holes, made.geometry).values == 1
    assert made.geometry.spacing == (25, 25, 10) and 0.5 < under.mean() < 1
    np.testing.assert_array_equal(~np.isnan(made.values), under)


def test_a_realization_follows_what_is_drawn_on_it(page, workbench):
    page.goto(f"{workbench}?page=Simulate&leader=2")
    method, inputs = example_method(), example_inputs()
    expect_pixels(page, "realization", plain := method.run(*inputs).values[0])
    open_tab(page, "Draw on it")
    choose(page, "Draw", "Join two points")
    expect(page.get_by_text("Click the first of two points")).to_be_visible()
    click_map(page, "realization", 20.5, 30.5)
    expect(page.get_by_text("Now click the second point")).to_be_visible()
    page.wait_for_timeout(500)  # Any sooner, and Bokeh takes the second click for a double one.
    click_map(page, "realization", 90.5, 80.5)
    expect(page.get_by_text("connections made")).to_be_attached()
    choose(page, "Draw", "Paint a proportion")
    expect(page.get_by_text("should have this share")).to_be_visible()
    click_map(page, "realization", 30.5, 75.5, delay=500)  # A slow click counts.
    expect(page.get_by_text("local proportions off by")).to_be_attached()
    page.get_by_role("button", name="Clear the drawing").click()
    expect_pixels(page, "realization", plain)
