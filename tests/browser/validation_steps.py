"""What a user does on the Validate page, wherever it is shown."""

import numpy as np
from playwright.sync_api import expect

import mpsengine as mps
from tests.browser.simulation_steps import example_inputs, example_method, expect_pixels, slider
from tests.browser.steps import click_map, expect_column, open_tab

# A garbled figure draws its axes at the top left corner.
AXES_IN_PLACE = """name => {
    const view = Bokeh.index.find_one(figure(name));
    return view?.axis_views.every(axis => axis.bbox.width > 0 && axis.bbox.height > 0);
}"""


def expect_validation(page, result):
    for measure in ("quality", "completeness"):
        expect_column(page, "scatter", 1, measure, getattr(result, measure))
    expect(page.get_by_role("status").filter(has_text=result.verdict)).to_be_attached()


def move_validation_sliders(page, steps):
    """Each step is a slider's label, its thumb, keys, and the change to expect. Returns the last result."""
    method, ensemble = mps.Validation(), example_method().run(*example_inputs())
    expect_validation(page, method.run(ensemble))
    for label, thumb, keys, change in steps:
        for key in keys:
            slider(page, label, thumb).press(key)
        method.param.update(**change)
        expect_validation(page, result := method.run(ensemble))
    return result


def pick_realizations(page, result):
    table = page.get_by_role("table", name="Realizations")
    open_tab(page, "Cumulants")
    page.wait_for_function("figure('cumulants_samples')")
    assert all(page.evaluate(AXES_IN_PLACE, name) for name in ("scatter", "checked"))
    open_tab(page, "Realizations")
    best, worst = int(result.quality.argmax()), int(result.quality.argmin())
    click_map(page, "scatter", result.completeness[best], result.quality[best])
    expect_pixels(page, "checked", result.realizations[best].values)
    expect_pixels(page, "checked", np.where(result.found[best] == 0, 0, np.nan), layer=1)
    table.get_by_role("button", name="Quality").click()
    expect(table.locator("tbody td:first-child")).to_have_text(
        [result.names[at] for at in result.quality.argsort(stable=True)]
    )
    table.locator("tbody tr").first.click()
    expect_pixels(page, "checked", result.realizations[worst].values)
    open_tab(page, "Statistics")
    curve = mps.statistics.variogram(result.realizations[worst], "x")["variogram"]
    expect_column(page, "band_along", 2, "band_along", curve.iloc[:-1])
    page.wait_for_function(AXES_IN_PLACE, arg="band_shares")
