"""What a user does on the Overview, wherever it is shown."""

import io

import numpy as np
from PIL import Image, ImageColor
from playwright.sync_api import expect

import mpsengine as mps
from mpsengine.core.display.colors import MUTED
from mpsengine.core.method import settings_of
from tests.browser.simulation_steps import example_inputs, example_method, expect_pixels, slider
from tests.browser.steps import expect_column

FITS = """() => [...Bokeh.index.all_views()]
    .filter(view => view.model.class_name === "Sheet" && !view.el.ariaHidden)
    .map(view => view.container.firstChild).every(box => box.scrollHeight <= box.clientHeight + 1)"""


def move_the_five_sliders(page):
    selection, simulator, validation = mps.Selection(), example_method(), mps.Validation()
    simulator.realizations = 1
    for label, thumb, keys, method, change in [
        ("Tolerance", 0, [], selection, {}),
        ("Tolerance", 0, ["ArrowRight"] * 7, selection, {"tolerance": 0.07}),
        ("Event order range", 1, ["ArrowRight"] * 3, selection, {"orders": (5, 18)}),
        ("Fraction f", 0, ["Home"], selection, {"fraction": 0.01}),
        ("Spacing", 0, ["ArrowRight"] * 2, validation, {"spacing": 6}),
        ("Bunch size", 0, ["ArrowLeft"], simulator, {"bunch": 9}),
    ]:
        for key in keys:
            slider(page, label, thumb).press(key)
        method.param.update(**change)
        ranking, ensemble = selection.run(*mps.example("river")), simulator.run(*example_inputs())
        direct = mps.Selection(**settings_of(selection) | {"scan": "direct"}).run(*mps.example("river"))
        checked = validation.run(ensemble)
        for measure in "relative", "absolute":
            expect_column(page, measure, 0, "right", getattr(ranking, measure))
        expect_column(page, "relative", 2, "relative", direct.relative)
        expect_pixels(page, "overview_realization", ensemble.values[0])
        expect_column(page, "scores", 0, "right", [checked.quality[0], checked.completeness[0]])
    page.wait_for_function(r"/f = 0.01 .*bunch of 9  \d+ ms/.test(column('times', 1, 'text').join())")
    expect(page.locator(".card > .marked")).to_have_count(3)
    return ranking, ensemble


def places_of_rocks(canvas):
    """For each rock on show, the middle of its pixels, as (right, up). Shading keeps a colour's hue."""
    pixels = np.array(Image.open(io.BytesIO(canvas.screenshot())).convert("RGB")).astype(float) + 1e-9
    hues, places = pixels / np.linalg.norm(pixels, axis=2, keepdims=True), {}
    for code, color in enumerate(map(ImageColor.getrgb, MUTED[:5])):
        if (
            len(found := np.argwhere(np.linalg.norm(hues - color / np.linalg.norm(color), axis=2) < 0.008))
            > 300
        ):
            places[code] = found.mean(axis=0)[::-1] * [1, -1]
    return places


def rocks_when(page, canvas, condition):
    for _ in range(60):
        if condition(places := places_of_rocks(canvas)):
            return places
        page.wait_for_timeout(500)
    raise AssertionError(f"The view has {places}.")
