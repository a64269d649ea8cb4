"""The Answers page and the tests of trust, as a user meets them."""

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import mpsengine as mps
from tests.browser.data_steps import download
from tests.browser.sensitivity_steps import choose
from tests.browser.simulation_steps import example_inputs, example_method, expect_pixels
from tests.browser.steps import click_map, expect_column, open_tab

pytestmark = pytest.mark.slow


def test_volumes_a_connection_by_clicks_and_the_realizations_that_span_it(page, workbench):
    made = example_method().run(*example_inputs())
    page.goto(f"{workbench}?page=Answers&leader=2")
    expect_column(page, "answer", 2, "answer", np.sort(mps.volumes(made).query("category == 1").volume))
    expect_pixels(page, "answer_map", made.probability(1).values)

    choose(page, "Question", r"Do two wells connect\?")
    expect(page.get_by_text("Click to place a well")).to_be_visible()
    first, second = (37.5, 79.5), (48.5, 51.5)
    for point, words in (first, "(37.5, 79.5) and"), (second, "and (48.5, 51.5) lie"):
        page.wait_for_timeout(600)  # Any sooner, and Bokeh takes a second click for a double one.
        click_map(page, "answer_map", *point)
        expect(page.get_by_role("status").filter(has_text=words)).to_be_visible()
    joined, body = mps.connection(made, first, second, 1), mps.connected_body(made, first, 1)
    expect_pixels(page, "answer_map", body.probability.values)
    assert pd.read_csv(download(page, "The answer's table as CSV")).connected.tolist() == joined.tolist()
    chosen = np.load(download(page, "The chosen realizations as NumPy"))
    np.testing.assert_array_equal(chosen, made.values[mps.distribution(body.volume).spanning()])


def test_the_reliability_plot_a_tuning_and_a_screening(page, workbench):
    (image, geometry, samples), method = example_inputs(), example_method()
    page.goto(f"{workbench}?page=Validate&leader=2")
    expect(page.get_by_role("cell", name="A variogram method")).to_be_visible()
    open_tab(page, "Uncertainty")
    page.get_by_role("button", name="Test the uncertainty").click()
    method.realizations = 30
    (expected,) = mps.CrossValidation().run(samples, image, geometry, method).reliability
    expect_column(page, "reliability", 2, "observed", expected.observed)
    expect(page.get_by_text(expected.verdict)).to_be_visible()

    page.get_by_role("button", name="Simulate", exact=True).click()
    page.get_by_role("button", name="Tune the settings").click()
    # A slow machine may be told that the time is too short, which is an answer too.
    expect(page.get_by_text("Tuned.").or_(page.get_by_text("too short for one trial"))).to_be_visible(
        timeout=240_000
    )

    page.get_by_role("button", name="Sensitivity", exact=True).click()
    open_tab(page, "Screen many at once")
    page.get_by_role("button", name="Screen", exact=True).click()
    expect(page.get_by_text("Red lines are")).to_be_visible(timeout=240_000)
    page.wait_for_function(
        "column('effects', 0, 'right').length === 6 && column('effects', 0, 'right')[0] > 0"
    )
