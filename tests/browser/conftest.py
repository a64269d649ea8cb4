import os
import re

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.browser.harness import find_chromium, serving, watched_page

expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")  # Playwright keeps an event loop running, which other tests must not see.
def browser():
    if (chromium := find_chromium()) is None:
        reason = "no Chromium on PATH; install it, or set MPSVIZ_CHROMIUM"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    with sync_playwright() as tools:
        # Without a graphics card, Chromium would spend most of its time imitating one.
        yield tools.chromium.launch(executable_path=chromium, args=["--disable-gpu"])


@pytest.fixture
def page(browser):
    """A page that must end with no console error and no outside request."""
    page, problems = watched_page(browser)
    yield page
    seen = list(problems)
    page.close()
    assert seen == []


CLOSED_TAB = {"tornado.websocket.WebSocketClosedError", "tornado.iostream.StreamClosedError"}
# Bokeh logs this if it reads a message from a tab that has since closed.
LATE_MESSAGE = r"assert self._session is not None[\s^]+AssertionError"


@pytest.fixture(scope="module")
def workbench(browser):
    with serving("panel", "serve", "dashboards/workbench.py", "--address", "127.0.0.1") as (address, output):
        yield f"{address}/workbench"
        # Panel logs a WebSocketClosedError when a tab closes during an update.
        logged = re.sub(LATE_MESSAGE, "", output())
        assert set(re.findall(r"^[\w.]+Error\b", logged, re.MULTILINE)) <= CLOSED_TAB, output()
