"""Files to and from a page."""

import time
from contextlib import suppress
from pathlib import Path

from playwright.sync_api import TimeoutError as PlaywrightTimeout
from playwright.sync_api import expect


def open_data(page, workbench):
    page.context.clear_cookies()  # Or the same address would bring the last project back.
    page.goto(f"{workbench}?page=Data")
    expect(page.get_by_text("There are no files yet")).to_be_attached()


def drop(page, *paths):
    page.locator("label:has-text('Drop files here') input").set_input_files(paths)


def type_into(page, label, text):
    (box := page.get_by_role("textbox", name=label).first).fill(text)
    box.press("Enter")


def download(page, name):
    page.get_by_role("button", name="Download…").click()
    with page.expect_download() as arriving:
        page.get_by_role("button", name=name).click()
    page.get_by_role("dialog").get_by_role("button", name="Close", exact=True).click()
    return Path(arriving.value.path())


def run_until(page, text):
    """On a slow machine the page forecasts a long run, and waits to be told to go on."""
    deadline = time.monotonic() + 240
    while not page.get_by_text(text).count():
        assert time.monotonic() < deadline, f"{text!r} never appeared"
        with suppress(PlaywrightTimeout):
            page.get_by_role("button", name="Run", exact=True).click(timeout=1000)
        page.wait_for_timeout(500)
