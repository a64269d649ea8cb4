"""What a user does on the Simulate page, wherever it is shown."""

import numpy as np
from playwright.sync_api import expect

import mpsengine as mps
from tests.browser.steps import open_tab, plotted_when


def example_inputs():
    samples, images, geometry = mps.example("river")
    return images[1], geometry, samples


def example_method():
    method = mps.recommend(*example_inputs())
    method.realizations = 10
    return method


def expect_pixels(page, name, expected, layer=0):
    expected = expected.ravel().astype(np.float32)
    plotted = plotted_when(page, f"layers({name!r})?.[{layer}].image[0]", expected.tolist())
    np.testing.assert_array_equal(np.array(plotted, np.float32), expected, name)


def expect_ensemble(page, ensemble):
    expect_pixels(page, "realization", ensemble.values[0])
    expect_pixels(page, "summary", ensemble.probability(1).values)


def slider(page, label, thumb=0):
    return (
        page.locator(".MuiFormControl-root:visible", has_text=label).locator("input[type=range]").nth(thumb)
    )


def move_each_simulation_slider(page):
    """Returns the method that the page ends on."""
    method, inputs = example_method(), example_inputs()
    expect_ensemble(page, method.run(*inputs))
    for label, thumb, keys, change in [
        ("Bunch size", 0, ["ArrowLeft"], {"bunch": 9}),
        ("Fraction f", 0, ["End"], {"fraction": 1}),
        ("Threshold", 0, ["ArrowRight"] * 4, {"threshold": 0.04}),
        ("Neighbours", 0, ["ArrowLeft"] * 3, {"neighbors": 21}),
        ("Rotation", 1, ["ArrowRight"] * 2, {"rotation": (0, 10)}),
        ("Affinity:", 1, ["ArrowRight"] * 2, {"affinity": (1, 1.2)}),
    ]:
        for key in keys:
            slider(page, label, thumb).press(key)
        method.param.update(**change)
        expect_ensemble(page, method.run(*inputs))
    for label, change in ("unilateral", {"path": "unilateral"}), ("New seed", {"seed": 1}):
        page.get_by_role("button", name=label).click()
        method.param.update(**change)
        expect_ensemble(page, ensemble := method.run(*inputs))
    slider(page, "Realization:").press("End")
    expect_pixels(page, "realization", ensemble.values[-1])
    expect(page.get_by_role("status").filter(has_text="Realization 10 of 10")).to_be_attached()
    slider(page, "Realization:").press("Home")
    open_tab(page, "Bunch size")
    page.wait_for_function("column('speedup_by_bunch', 2, 'order').join() === '1,4,9,25,49,81,121'")
    open_tab(page, "All realizations")
    return method


def press_until(page, label, key, text):
    """A slider that is still unfolding, or being drawn, takes no key."""
    for _ in range(30):
        slider(page, label).press(key)
        page.wait_for_timeout(500)
        if page.get_by_text(text, exact=True).count():
            return
    raise AssertionError(f"{text!r} never appeared")
