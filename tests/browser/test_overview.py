"""The frame of the app, the Overview, what maps can do, and the 3-D view."""

import re

import numpy as np
import pytest
from PIL import Image, ImageColor
from playwright.sync_api import expect

import mpsengine as mps
from mpsengine.core.display.colors import MUTED
from tests.browser.data_steps import drop, open_data, run_until
from tests.browser.overview_steps import FITS, move_the_five_sliders, rocks_when
from tests.browser.simulation_steps import example_inputs, example_method, expect_pixels, slider
from tests.browser.steps import expect_column, open_tab, point_at_map


def go_to(page, title):
    page.get_by_role("button", name=title, exact=True).click()


def test_the_overview_fits_follows_its_sliders_and_leads_to_the_full_pages(page, workbench):
    page.set_viewport_size({"width": 1366, "height": 768})
    page.goto(workbench)
    page.wait_for_function("figure('scores')")
    go_to(page, "Pin")
    ranking, ensemble = move_the_five_sliders(page)
    assert page.evaluate(FITS)
    expect_column(page, "relative", 3, "right", mps.Selection().run(*mps.example("river")).relative)
    expect_pixels(page, "overview_pinned", example_method().run(*example_inputs()).values[0])
    slider(page, "Tolerance").press("ArrowRight")
    expect(page.get_by_role("note").filter(has_text="No change.")).to_contain_text("one more at 0.12")
    go_to(page, "Undo")
    expect(slider(page, "Tolerance")).to_have_value("0.07")

    drawn = page.evaluate("figure('relative').id")
    go_to(page, "Open the full page: Simulate")
    expect_pixels(page, "realization", ensemble.values[0])
    go_to(page, "Overview")
    expect(page).to_have_url(re.compile("page=Overview.*bunch=9"))
    assert page.evaluate("figure('relative').id") == drawn, "It was built anew."
    expect_column(page, "relative", 0, "right", ranking.relative)
    go_to(page, "Reset")
    expect(slider(page, "Spacing")).to_have_value("4")
    expect(page.get_by_role("button", name="Simulate", exact=True)).to_have_class("stale")


def window_of(name):
    return f"[figure({name!r}).x_range, figure({name!r}).y_range].map(own => (own.start + own.end) / 2)"


@pytest.mark.slow
def test_maps_tell_their_values_zoom_together_and_save_for_a_paper(page, workbench):
    page.goto(f"{workbench}?page=Simulate&leader=2&theme=dark")
    values = example_method().run(*example_inputs()).values[0, 0]
    expect_pixels(page, "realization", values)
    run_until(page, "10 realizations took")
    row, column = np.argwhere(values[:-2, :-2] * values[2:, 2:] * values[1:-1, 1:-1])[900] + 1
    point_at_map(page, "realization", column + 0.5, row + 0.5)
    expect(page.locator(".bk-tooltip-content").first).to_contain_text(
        re.compile(r"x:.*\d.*y:.*\d.*value:\s*sand", re.S)
    )

    with page.expect_download() as saving:
        go_to(page, "Save picture")
    pixels = np.array(Image.open(saving.value.path()).convert("RGBA"))
    assert pixels.shape[1] > 1600 and (pixels[..., 3] == 255).all() and (pixels[2, 2] == 255).all()
    sand, shale = ((pixels[..., :3] == ImageColor.getrgb(MUTED[at])).all(axis=2) for at in (1, 0))
    assert sand.sum() / (sand | shale).sum() == pytest.approx(values.mean(), abs=0.02)
    assert sand[-70:].any() and (pixels[:, :150, :3].max(axis=2) < 60).any(), "It lacks its key or its axis."

    point_at_map(page, "realization", 20, 80)
    page.keyboard.down("Control")
    page.mouse.wheel(0, -400)
    page.keyboard.up("Control")
    page.wait_for_function(f"{window_of('summary')}[0] < 45")
    zoomed = page.evaluate(window_of("realization"))
    assert page.evaluate(window_of("summary")) == pytest.approx(zoomed)
    assert page.evaluate(window_of("image")) == pytest.approx([100, 100])
    go_to(page, "New seed")
    open_tab(page, "Sources")
    page.wait_for_function(f"figure('source') && {window_of('source')}[0] < 45")
    assert page.evaluate(window_of("realization")) == pytest.approx(zoomed)


@pytest.mark.slow
def test_on_a_phone_a_lessons_controls_and_picture_show_together(page, workbench):
    page.set_viewport_size({"width": 390, "height": 760})
    page.goto(f"{workbench}?page=Learn")
    page.wait_for_function("figure('realization')")
    expect(page.locator(".bk-Figure").first).to_be_in_viewport(ratio=0.95)
    expect(page.get_by_text("Seed: 0")).to_be_in_viewport()


def open_corners(page, workbench, tmp_path):
    """Shale, with other rocks at the top south-west, top south-east, top north-west and bottom."""
    values = np.zeros((12, 20, 30))
    values[-3:, :5, :5], values[-3:, :5, -5:], values[-3:, -5:, :5], values[:3, :5, :5] = 1, 2, 3, 4
    mps.write_grid(tmp_path / "corners.vtk", mps.Grid(values))
    open_data(page, workbench)
    drop(page, tmp_path / "corners.vtk")
    expect(page.get_by_text("Ready: 1 training image")).to_be_visible()
    go_to(page, "Simulate")
    run_until(page, "10 realizations took")


@pytest.mark.slow
def test_the_3d_view_is_the_right_way_round_and_follows_its_controls(page, workbench, tmp_path):
    open_corners(page, workbench, tmp_path)
    assert not page.evaluate("'vtk' in window")
    go_to(page, "3-D")
    image, realization = (
        page.get_by_role("img", name=f"3-D view of the {each}") for each in ("image", "realization")
    )
    at = rocks_when(page, image, lambda found: set(found) == {1, 2, 3, 4})
    # The camera stands 25° east of south and 35° up. The blocks are 25, 15 and 9 cells apart.
    turn, tilt = np.radians([25, 35])
    east = 25 * np.array([np.cos(turn), -np.sin(turn) * np.sin(tilt)])
    north, up = 15 * np.array([np.sin(turn), np.cos(turn) * np.sin(tilt)]), 9 * np.array([0, np.cos(tilt)])
    scale = (at[2] - at[1])[0] / east[0]
    assert scale > 5
    np.testing.assert_allclose(
        np.array([at[2] - at[1], at[3] - at[1], at[1] - at[4]]) / scale, [east, north, up], atol=0.6
    )

    slider(page, "Exaggeration").press("ArrowRight")
    rocks_when(page, image, lambda at: (at[1] - at[4])[1] / (at[2] - at[1])[0] > 1.8 * up[1] / east[0])
    for _ in range(36):  # The image turns with the realization, until it is seen from the north.
        realization.press("ArrowLeft")
    rocks_when(page, image, lambda at: at[2][0] < at[1][0] and at[3][1] < at[1][1])
    realization.dblclick()
    page.get_by_role("checkbox", name="2").last.uncheck()
    rocks_when(page, image, lambda found: set(found) == {1, 3, 4})
    go_to(page, "Cut away")
    rocks_when(page, image, lambda found: set(found) == {0, 1, 3, 4})
    slider(page, "Level z").press("End")
    rocks_when(page, image, lambda found: set(found) == {0, 1, 2, 3, 4})
    slider(page, "Level z").press("Home")
    go_to(page, "Fences")
    rocks_when(page, image, lambda found: set(found) == {0, 4})
    image.hover()
    with page.expect_download() as saving:
        go_to(page, "Save picture")
    assert Image.open(saving.value.path()).width == 2240


@pytest.mark.slow
def test_without_webgl_the_page_says_so_and_keeps_the_slices(page, workbench, tmp_path):
    page.add_init_script("""{
        const original = HTMLCanvasElement.prototype.getContext;
        HTMLCanvasElement.prototype.getContext = function (kind, ...rest) {
            return kind.startsWith("webgl") ? null : original.call(this, kind, ...rest);
        };
    }""")
    open_corners(page, workbench, tmp_path)
    go_to(page, "3-D")
    expect(page.get_by_text("This browser has no WebGL")).to_be_visible()
    page.wait_for_function("figure('realization_north_south')")
    assert not page.evaluate("'vtk' in window")


# Python sets a widget twice, and the widget, which lags, then writes the first value back.
LATE_ECHO = """() => {
    window.spacing = [...Bokeh.documents[0].all_models].find(each => each.label === "Spacing");
    for (const value of [2, 3]) spacing.setv({value}, {sync: false});
    spacing.setv({value: 2});
    return spacing.value;
}"""


@pytest.mark.slow
def test_a_widgets_late_echo_is_not_taken_for_the_users_choice(page, workbench):
    page.goto(workbench)
    page.wait_for_function("figure('scores')")
    assert page.evaluate(LATE_ECHO) == 3
    expect(slider(page, "Spacing")).to_have_value("3")
    slider(page, "Spacing").press("ArrowLeft")
    expect(page).to_have_url(re.compile("spacing=2"))
