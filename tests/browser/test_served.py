import io
import re

import numpy as np
import pandas as pd
import pytest
from PIL import Image, ImageColor
from playwright.sync_api import expect
from scipy import ndimage
from scipy.spatial import KDTree

import mpsengine as mps
from benchmarks.realism_measures import share_in_image
from mpsengine.core.display.colors import MUTED
from mpsviz.cases.veins import BRIDGING
from mpsviz.lessons.catalogue import LESSONS
from mpsviz.plots.style import IMAGE_COLORS
from mpsviz.widgets.status import STALE
from tests.browser.data_steps import download, drop, open_data, run_until, type_into
from tests.browser.harness import serving, watched_page
from tests.browser.lesson_steps import work_through
from tests.browser.sensitivity_steps import choose, copied_script, sweep_and_apply
from tests.browser.simulation_steps import (
    example_inputs,
    example_method,
    expect_ensemble,
    expect_pixels,
    move_each_simulation_slider,
    slider,
)
from tests.browser.steps import (
    click_map,
    click_the_sample_map,
    expect_column,
    move_each_slider,
    open_tab,
)
from tests.browser.validation_steps import AXES_IN_PLACE, move_validation_sliders, pick_realizations


@pytest.mark.slow
def test_select_is_painted_follows_its_sliders_and_travels_by_link_and_report(
    page, browser, workbench, tmp_path
):
    page.set_viewport_size({"width": 1280, "height": 1000})
    page.goto(f"{workbench}?page=Select")
    samples, images, geometry = mps.example("river")
    method = move_each_slider(page, samples, images, geometry)
    ranking = method.run(samples.subset(len(samples) - 25), images, geometry)
    expect_painted(page, *IMAGE_COLORS[:3], *MUTED[:2])
    click_the_sample_map(page, 40.5, 60.5)
    open_tab(page, "Other measures")
    expect(page.get_by_role("note").filter(has_text="and cross-validation")).to_be_attached()
    expect(page.get_by_role("table", name="Second opinions").get_by_role("row")).to_have_count(4)
    page.get_by_text("More settings").click()
    type_into(page, "Search radii", "-3")
    expect(page.get_by_role("alert")).to_contain_text("“Search radii” cannot be -3")

    other, problems = watched_page(browser)  # In a context of its own.
    other.goto(f"{page.url}&max_events=-1&<b>=1")
    expect_column(other, "relative", 0, "right", ranking.relative)
    expect(other.get_by_role("alert")).to_contain_text(["max_events cannot be -1", "'<b>' was not used"])
    slider(other, "Tolerance").press("End")
    expect_column(other, "absolute", 0, "right", [1] * 3)
    expect_column(page, "absolute", 0, "right", ranking.absolute)

    (report := tmp_path / "report.html").write_bytes(download(page, "A report of this page").read_bytes())
    other.goto("about:blank")
    other.set_content(report.read_text(encoding="utf-8"))
    expect_column(other, "relative", 0, "right", ranking.relative)
    expect(other.get_by_text("tolerance = 0.1")).to_be_attached()
    expect_painted(other, *IMAGE_COLORS[:3])
    assert problems == []
    other.close()


def expect_painted(page, *colors):
    def painted():
        pixels = np.array(Image.open(io.BytesIO(page.screenshot())).convert("RGB"))[100:, 100:]
        return all((pixels == ImageColor.getrgb(color)).all(axis=2).sum() > 1000 for color in colors)

    assert any(painted() or page.wait_for_timeout(1000) for _ in range(20))


@pytest.mark.slow
def test_serve_on_files_behind_a_password_keeps_names_as_text(page, small, tmp_path):
    samples, images, _ = small
    name = "<img src=x onerror=alert(1)> $$a$$"
    mps.write_samples(tmp_path / "wells.csv", samples)
    mps.write_grid(tmp_path / "set.gslib", [mps.Grid(images[0].values, name=name), images[1]])
    files = "--samples", tmp_path / "wells.csv", "--images", tmp_path / "set.gslib"
    guarded = "--basic-auth", "granite", "--prefix", "class", "--warm-up", "first-page"
    with serving("mpsviz", "serve", *files, "--tolerance", 0.2, *guarded) as (address, output):
        page.goto(address := f"{address}/class")
        page.get_by_placeholder("Username").fill("student")
        page.get_by_placeholder("Password").fill("granite")
        page.keyboard.press("Enter")
        expect(page.get_by_text("Tolerance: 0.2")).to_be_attached()
        expect_column(
            page, "relative", 0, "right", mps.Selection(tolerance=0.2).run(samples, images[:2]).relative
        )
        expect(page.get_by_role("status")).to_contain_text(f"The data favour set: {name}")
        page.wait_for_function("figure('times')")
        assert page.locator("img[src=x]").count() == 0
        assert output() == f"mpsviz is at {address} (Ctrl-C stops it)\n"
        page.close()


@pytest.mark.slow
def test_simulate_follows_its_replay_an_arrow_its_sliders_and_another_method(page, workbench):
    page.goto(f"{workbench}?page=Simulate&leader=2")
    expect_ensemble(page, ensemble := example_method().run(*example_inputs()))
    page.get_by_role("button", name="Replay").click()
    page.wait_for_function("layers('realization')[0].image[0].some(Number.isNaN)")
    expect_pixels(page, "realization", ensemble.values[0])

    open_tab(page, "Draw on it")
    page.get_by_role("button", name="Place arrows").click()
    expect(page.get_by_text("where an arrow starts")).to_be_visible()
    click_map(page, "realization", 50, 50)
    expect(page.get_by_text("where it points")).to_be_visible()
    page.wait_for_timeout(500)  # Any sooner, and Bokeh takes the second click for a double one.
    click_map(page, "realization", 90, 50)
    page.wait_for_function(
        "before => layers('realization')[0].image[0].join() !== before",
        arg=",".join(f"{value:g}" for value in ensemble.values[0].ravel()),
    )
    page.get_by_role("button", name="Clear arrows").click()
    open_tab(page, "All realizations")
    expect_ensemble(page, ensemble)
    method = move_each_simulation_slider(page)
    choose(page, "Method", "SNESIM")
    expect_ensemble(page, mps.Snesim(realizations=10, seed=method.seed).run(*example_inputs()))
    expect(page).to_have_url(re.compile("method=snesim"))


@pytest.mark.slow
def test_each_validate_slider_gives_the_engines_numbers(page, workbench):
    page.goto(f"{workbench}?page=Validate&leader=2")
    steps = [
        ("Spacing", 0, ["ArrowRight"] * 6, {"spacing": 10}),
        ("Event order range", 1, ["ArrowLeft"] * 3, {"orders": (15, 27)}),
        ("Tolerance", 0, ["ArrowRight"] * 5, {"tolerance": 0.05}),
        ("Fraction f", 0, ["Home"], {"fraction": 0.01}),
    ]
    pick_realizations(page, move_validation_sliders(page, steps))


@pytest.mark.slow
def test_a_sweep_fills_in_and_a_click_reaches_select(page, workbench):
    page.goto(f"{workbench}?page=Sensitivity&example=channels&leader=2")
    table = sweep_and_apply(page)
    assert copied_script(page)["result"].relative.equals(table.relative)
    choose(page, "Method", "Recommended direct sampling")
    run_until(page, "All 15 runs are done")
    page.wait_for_function("figure('contact_sheet')")
    assert all(page.evaluate(AXES_IN_PLACE, name) for name in ("sweep_curves", "sweep_tradeoffs"))
    page.get_by_role("button", name="Select", exact=True).click()
    expect_column(
        page, "relative", 0, "right", mps.Selection(tolerance=0.1, orders=10).run(*mps.example()).relative
    )


@pytest.mark.slow
def test_compare_and_build(page, workbench):
    page.goto(f'{workbench}?page=Compare&leader=2&methods=[["snesim",{{}}],["indicator",{{}}]]')
    methods = [mps.Snesim(), mps.IndicatorSimulation()]
    open_tab(page, "Charts")
    expect_column(
        page,
        "compared_quality",
        0,
        "top",
        mps.compare_simulators(methods, *example_inputs()).table.quality,
    )
    slider(page, "Multigrids").press("Home")
    expect_pixels(page, "compared_1", mps.Snesim(multigrids=1).run(*example_inputs()).values[0])

    page.get_by_role("button", name="Build", exact=True).click()
    choose(page, "Generator", "Veins")
    slider(page, "Vein proportion").press("ArrowRight")
    stages = mps.Veins(**BRIDGING | {"proportion": 0.21}).stages(example_inputs()[0].geometry)
    expect_pixels(page, "built", stages["image"].values)
    expect_pixels(page, "stage_3", stages["flow"].values)
    expect(page.get_by_role("status").filter(has_text="of the samples' patterns")).to_be_attached()
    page.get_by_role("button", name="Add to the candidates").click()
    expect(page.get_by_role("button", name="Added")).to_be_disabled()
    page.get_by_role("button", name="Select", exact=True).click()
    page.wait_for_function("column('relative', 1, 'text').some(text => text.startsWith('Veins, pro'))")


@pytest.mark.slow
def test_every_control_of_every_lesson(page, workbench):
    page.goto(f"{workbench}?page=Learn&theme=dark")
    for name, kind in LESSONS.items():
        work_through(page, kind())
        expect(page).to_have_url(re.compile(f"topic={name}.*theme=dark"))
        page.get_by_role("button", name="Next").click()
    expect(page.get_by_role("cell", name="No image is preferred")).to_be_attached()


def long_channels(values):
    """The share of the channel facies in bodies that run over half the grid's length within one layer."""
    in_layer = np.pad(np.ones((1, 3, 3)), ((1, 1), (0, 0), (0, 0)))
    bodies = ndimage.label(values == 3, in_layer)[0]
    lengths = np.array([0, *(box[2].stop - box[2].start for box in ndimage.find_objects(bodies))])
    return np.mean(lengths[bodies[bodies > 0]] > values.shape[2] / 2)


@pytest.mark.filterwarnings("ignore::mpsengine.InputWarning")
@pytest.mark.slow
def test_from_the_west_coast_africa_files_to_ten_realizations_with_no_setting_touched(page, workbench, data):
    wells, archive = sorted(data.glob("images/WellData_*")), data / "images/wca_tis.zip"
    samples, images = mps.join_samples(list(map(mps.read_samples, wells))), mps.read_grids(archive)
    open_data(page, workbench)
    drop(page, *wells, archive)
    expect(page.get_by_text("Ready: 3 training images, 3,739 samples and 2 properties")).to_be_visible()
    page.get_by_role("button", name="Select", exact=True).click()
    expect(page.get_by_role("status").filter(has_text="TI1")).to_be_attached()
    page.wait_for_function("column('gallery', 4, 'text')[0]?.includes('TI1')")

    page.get_by_role("button", name="Simulate").click()
    expect(page.get_by_text("quilting copies them whole")).to_be_attached()
    run_until(page, "10 realizations took")
    made = np.array([grid.values for grid in mps.read_grids(download(page, "All 10 realizations as GSLIB"))])
    image = images[0]
    assert made.shape == (10, *image.values.shape)
    geometry = mps.Selection(max_events=10).run(samples, image).migration.geometry
    fit = mps.fit(samples, image, geometry)
    assert fit.proportions[0, 0] > np.mean(image.values == 0) + 0.1  # The wells hold more shale.
    for code, fitted_share in enumerate(fit.proportions[0]):
        assert np.mean(made == code) == pytest.approx(fitted_share, abs=0.01)
        assert fitted_share == pytest.approx(np.mean(samples.values == code), abs=0.02)
        assert np.mean(made == code, axis=(1, 2, 3)).min() > 0.6 * fitted_share
    for values in made:
        assert long_channels(values) > 0.5
    assert share_in_image(made[:2], fit.fitted[0].values, (3, 3, 3)) > 0.55

    inputs = image, geometry, samples
    expected = mps.recommend(*inputs).run(*inputs)[0]
    expect_pixels(page, "realization", expected.values[58])
    for kind in "GSLIB", "VTK":
        grid = mps.read_grid(download(page, f"This realization as {kind}"))
        np.testing.assert_array_equal(grid.values, expected.values)
        assert grid.geometry == expected.geometry


@pytest.mark.filterwarnings("ignore::mpsengine.InputWarning")
@pytest.mark.slow
def test_from_three_tables_to_composites_on_a_map(page, workbench, data):
    tables = [data / "drillholes" / f"{name}.csv" for name in ("collar", "survey", "litho")]
    composites = mps.read_drillholes(*tables).composites(length=10)
    open_data(page, workbench)
    drop(page, *tables)
    expect(page.get_by_text("Loaded 40,529 samples")).to_be_visible()
    type_into(page, "Composite length", "10")
    page.wait_for_function("count => column('preview', 0, 'x').length === count", arg=len(composites))
    assert sorted(page.evaluate("column('preview', 0, 'x')")) == sorted(composites.coordinates[:, 0])
    assert page.evaluate(AXES_IN_PLACE, "preview")
    assert (
        mps.read_samples(download(page, "All the samples as CSV")).to_pandas().equals(composites.to_pandas())
    )


@pytest.mark.slow
def test_a_workspace_goes_out_and_comes_back_with_names_as_text(page, workbench, small, tmp_path):
    samples, images, _ = small
    name = "<img src=x onerror=alert(1)>"
    mps.write_samples(
        tmp_path / "wells.csv", mps.Samples(samples.coordinates, samples.values, name, labels={1: name})
    )
    mps.write_grid(tmp_path / f"{name}.tif", images)
    open_data(page, workbench)
    drop(page, tmp_path / "wells.csv", tmp_path / f"{name}.tif")
    expect(page.get_by_text("Ready: 3 training images and 300 samples")).to_be_visible()
    expect(page.get_by_role("heading", name=name)).to_be_visible()
    page.get_by_role("button", name="Select", exact=True).click()
    slider(page, "Tolerance").press("End")
    expect_column(page, "absolute", 0, "right", [1] * 3)
    page.get_by_role("button", name="Data", exact=True).click()
    with page.expect_download() as saving:
        page.get_by_role("button", name="Save the workspace").click()
    assert page.locator("img[src=x]").count() == 0
    saving.value.save_as(tmp_path / "saved")

    page.goto(f"{workbench}?page=Learn")  # The same address would bring the project back by itself.
    open_data(page, workbench)
    drop(page, tmp_path / "saved")
    expect(page.get_by_text("Ready: 3 training images and 300 samples")).to_be_visible()
    page.get_by_role("button", name="Select", exact=True).click()
    expect(slider(page, "Tolerance")).to_have_value("1")
    open_tab(page, "By event order")
    expect_column(page, "valid_by_order", 2, "valid_by_order", [1200])


@pytest.mark.slow
def test_from_a_turned_block_model_back_to_a_gis(page, workbench, tmp_path):
    geometry = mps.Geometry((40, 30), (451005, 6802005), (10, 10), azimuth=30)
    mps.write_grid(tmp_path / "pit.csv", mps.Grid(np.indices((30, 40))[0] // 3 % 2, geometry), blocks=True)
    open_data(page, workbench)
    drop(page, tmp_path / "pit.csv")
    page.wait_for_function("figure('preview')?.below[0].axis_label === 'grid x (toward 120°)'")
    type_into(page, "Reference system", "EPSG:28351")
    expect(page.get_by_role("cell", name="EPSG:28351")).to_be_visible()
    page.get_by_role("button", name="Simulate").click()
    run_until(page, "10 realizations took")
    made = mps.read_grid(download(page, "This realization as TIFF"))
    assert made.geometry == geometry and made.geometry.crs == "EPSG:28351"


@pytest.mark.slow
def test_a_mask_from_data_leaves_the_realizations_stale_until_run(page, workbench, tmp_path):
    geometry = mps.Geometry((40, 30), (1000.5, 2000.5))
    rows, columns = np.indices((30, 40))
    image, mask = mps.Grid(rows // 3 % 2, geometry), mps.Grid(columns < 25, geometry)
    mps.write_grid(tmp_path / "rows.tif", image), mps.write_grid(tmp_path / "outline.tif", mask)
    open_data(page, workbench)
    drop(page, tmp_path / "rows.tif")
    expect(page.get_by_text("Ready: 1 training image.")).to_be_visible()
    page.get_by_role("button", name="Simulate").click()
    run_until(page, "10 realizations took")

    page.get_by_role("button", name="Data", exact=True).click()
    drop(page, tmp_path / "outline.tif")
    expect(page.get_by_text("Ready: 2 training images")).to_be_visible()
    choose(page, "Use as", "Mask")
    expect(page.get_by_text("Ready: 1 training image and the mask")).to_be_visible()
    page.get_by_role("button", name="Simulate").click()
    expect(page.get_by_text(STALE)).to_be_visible()
    expect_pixels(page, "realization", mps.recommend(image).run(image).values[0, 0])
    page.get_by_role("button", name="Run", exact=True).click()
    expect(page.get_by_text(STALE)).to_have_count(0)
    run_until(page, "10 realizations took")
    made = mps.read_grid(download(page, "This realization as GSLIB"))
    np.testing.assert_array_equal(
        made.values, mps.recommend(image, mask=mask).run(image, mask=mask).values[0]
    )


@pytest.mark.slow
def test_from_the_laterite_tables_to_a_block_model_under_the_topography(page, workbench, laterite):
    open_data(page, workbench)
    drop(page, laterite / "collar.csv", laterite / "geology.csv")
    choose(page, "Topography", "From the collars")
    page.get_by_role("navigation").get_by_role("button", name="Simulate").click()
    expect(page.get_by_text("From the top, the units are TZ")).to_be_attached()
    run_until(page, "realizations took")
    open_tab(page, "The model")
    expect(page.get_by_text("Do the rocks touch as in the logs?")).to_be_attached()
    expect(page.get_by_text(re.compile("and [0-6]% in the model"))).to_be_attached()
    open_tab(page, "Section")
    expect(page.get_by_text("Dots are the samples within two cells of the line")).to_be_attached()

    blocks = pd.read_csv(download(page, "This realization as CSV")).dropna()
    tops = blocks.groupby(["x", "y"], as_index=False).z.max()
    collars = pd.read_csv(laterite / "collar.csv").iloc[:, 1:4].to_numpy()
    _, nearest = KDTree(tops[["x", "y"]]).query(collars[:, :2])
    layer = np.diff(np.unique(blocks.z)).min()
    assert np.ptp(tops.z) > 2 * layer
    assert np.quantile(np.abs(tops.z.to_numpy()[nearest] - collars[:, 2]), 0.95) < 1.5 * layer
    assert {"SA", "UM", "FZ"} <= set(blocks.iloc[:, -1])


@pytest.mark.slow
def test_from_the_laterite_tables_to_grade_and_tonnage_and_a_block_model_with_nickel(
    page, workbench, laterite
):
    open_data(page, workbench)
    drop(page, *(laterite / f"{name}.csv" for name in ("collar", "geology", "assay")))
    expect(page.get_by_text("4 properties")).to_be_attached()
    choose(page, "Topography", "From the collars")
    expect(page.get_by_text("and the topography")).to_be_attached()
    page.get_by_role("navigation").get_by_role("button", name="Properties").click()
    run_until(page, "Realization 1: Ni_pct")
    type_into(page, "Density", "1.6")
    expect(page.get_by_text("tonnes of metal").first).to_be_attached()
    type_into(page, "Cut-off", "0.8")
    expect(page.get_by_text("At or above 0.8, the middle case has")).to_be_attached()

    curves = pd.read_csv(download(page, "Grade and tonnage as CSV")).query("rock == 'all'")
    page.wait_for_function("column('tonnes_curve', 1, 'up')?.length > 5")
    np.testing.assert_allclose(
        page.evaluate("Array.from(column('tonnes_curve', 1, 'up'))"), curves.tonnes_p50[:-1]
    )
    blocks = pd.read_csv(download(page, "This realization, with its rock as Block model")).dropna()
    ore = blocks[blocks.Ni_pct >= 0.8]
    tonnes = 1.6 * (ore.XINC * ore.YINC * ore.ZINC).sum()
    assert tonnes == pytest.approx(curves.query("cutoff == 0.8").tonnes_p50.item(), rel=0.15)
    assays = pd.read_csv(laterite / "assay.csv").merge(pd.read_csv(laterite / "geology.csv"))
    for rock in "SA", "FZ":
        logged = assays.Ni_pct[rock == assays.LITHO]
        assert blocks.Ni_pct[blocks["rock label"] == rock].mean() == pytest.approx(
            logged.mean(), abs=0.3 * logged.std()
        )
    page.reload()
    expect(page.get_by_text("At or above 0.8, the middle case has")).to_be_attached()
