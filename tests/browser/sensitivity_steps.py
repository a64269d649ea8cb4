"""What a user does on the Sensitivity page, wherever it is shown."""

import re

import numpy as np
import pandas as pd
from playwright.sync_api import expect

import mpsengine as mps
from tests.browser.data_steps import run_until
from tests.browser.steps import click_map, expect_column


def choose(page, label, option):
    page.get_by_role("combobox", name=re.compile(f"^{label}")).click()
    page.locator("ul li, ul [data-value]").filter(has_text=re.compile(f"^{option}$")).first.click()


def sweep_and_apply(page):
    """Types a range, checks the map and the CSV, and clicks tolerance 0.1 at order 10. Returns the table."""
    page.wait_for_function("figure('sweep_winners')")
    page.get_by_role("textbox", name="Values").first.fill("0 to 0.2 by 0.1")
    page.keyboard.press("Enter")
    values = {"tolerance": [0, 0.1, 0.2], "orders": [2, 5, 10, 15, 20, 30]}
    table = mps.sweep(mps.Selection(), values, *mps.example(), repeats=3)
    run_until(page, "All 54 runs are done")
    shares = table[table.image == "Channels"].groupby(list(values)).relative.mean()
    expect_column(page, "sweep_heat", 1, "text", [f"{share:.3f}" for share in shares])
    with page.expect_download() as download:
        page.get_by_role("button", name="Download the table").click()
    np.testing.assert_allclose(pd.read_csv(download.value.path()).relative, table.relative)
    click_map(page, "sweep_heat", 1, 2)
    expect(page.get_by_text("now has tolerance 0.1, orders 10")).to_be_attached()
    return table


def copied_script(page):
    """Runs what is on the clipboard, and returns its variables."""
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.get_by_role("button", name="Copy as Python").click()
    expect(page.get_by_role("dialog")).to_contain_text("Copied to the clipboard")
    exec(page.evaluate("navigator.clipboard.readText()"), names := {})
    page.get_by_role("dialog").get_by_role("button", name="Close", exact=True).click()
    return names
