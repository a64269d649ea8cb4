"""Reloads, restarts, links and second servers neither lose a project nor show it to a stranger."""

import re
import time

import pytest
from bokeh.util.token import get_session_id, get_token_payload
from playwright.sync_api import expect

import mpsengine as mps
from tests.browser.data_steps import drop, open_data
from tests.browser.harness import free_port, serving, watched_page
from tests.browser.simulation_steps import slider
from tests.browser.test_returning import IMAGE, LOST, SAMPLES, go_to, lasting_page

pytestmark = pytest.mark.slow
READY, EMPTY = "Ready: 1 training image and 40 samples", "There are no files yet"


def upload(page, tmp_path):
    mps.write_grid(tmp_path / "secret.tif", IMAGE), mps.write_samples(tmp_path / "wells.csv", SAMPLES)
    drop(page, tmp_path / "secret.tif", tmp_path / "wells.csv")
    expect(page.get_by_text(READY)).to_be_visible()


def local_server(folder, port=None):
    return serving("mpsviz", "serve", env={"MPSVIZ_PROJECTS": str(folder)}, port=port)


def saved_project(page, folder):
    deadline = time.monotonic() + 60
    while not any(len(mps.read_workspace(each).samples or ()) for each in folder.glob("*.mpsviz")):
        assert time.monotonic() < deadline
        page.wait_for_timeout(100)
    (file,) = folder.glob("*.mpsviz")
    return file


def test_a_project_outlasts_reloads_with_no_change_between(page, workbench, tmp_path):
    page.on("dialog", lambda dialog: dialog.accept())
    open_data(page, workbench)
    upload(page, tmp_path)
    for waits in True, True, False, True:
        page.reload()
        if waits:
            expect(page.get_by_text(READY)).to_be_visible()
    go_to(page, "Select")
    expect(page).to_have_url(re.compile("page=Select&data=own"))
    for _ in range(2):
        page.reload()
        expect(page.get_by_text("secret holds 100% of the data's patterns")).to_be_visible()
    go_to(page, "Data")
    expect(page.get_by_text(READY)).to_be_visible()


def test_a_project_outlasts_a_reload_that_began_just_before_its_address_changed(page, workbench, tmp_path):
    page.on("dialog", lambda dialog: dialog.accept())
    open_data(page, workbench)
    upload(page, tmp_path)
    go_to(page, "Select")
    expect(page).to_have_url(re.compile("page=Select&data=own&leader=1"))
    address_at_reload = page.url
    slider(page, "Tolerance").press("End")
    expect(page).to_have_url(re.compile("tolerance=1"))
    page.goto(address_at_reload)
    expect(page.get_by_text("secret holds 100% of the data's patterns")).to_be_visible(timeout=20_000)
    expect(slider(page, "Tolerance")).to_have_value("1")


def test_a_project_outlasts_a_reload_and_a_restart_and_is_deleted_only_when_confirmed(browser, tmp_path):
    folder, port, (page, problems) = tmp_path / "projects", free_port(), lasting_page(browser)
    with local_server(folder, port) as (address, _):
        open_data(page, address)
        upload(page, tmp_path)
        saved_project(page, folder)
        page.reload()
        expect(page.get_by_text(READY)).to_be_visible()
        page.wait_for_timeout(2000)
    expect(page.get_by_text(LOST)).to_be_visible()
    with local_server(folder, port) as (address, _):
        expect(page.get_by_text(LOST)).to_be_hidden()
        expect(page.get_by_text(READY)).to_be_visible()
        file = saved_project(page, folder)

        page.goto(f"{address}?page=Learn")
        go_to(page, "Discard it")
        go_to(page, "Keep it")
        go_to(page, "Discard it")
        expect(page.get_by_text("This cannot be undone")).to_be_visible()
        assert file.exists()
        go_to(page, "Delete it")
        expect(page.get_by_text("This cannot be undone")).to_be_hidden()
        assert not file.exists() and not problems()
        page.close()


def test_a_second_server_is_refused_a_project_that_the_first_has_open(browser, tmp_path):
    folder, context = tmp_path / "projects", browser.new_context()
    first, second = context.new_page(), context.new_page()
    with local_server(folder) as (address, _), local_server(folder) as (other_address, _):
        open_data(first, address)
        upload(first, tmp_path)
        file = saved_project(first, folder)
        second.goto(f"{other_address}?page=Data")
        expect(second.get_by_text("open in another mpsviz server")).to_be_visible()
        go_to(second, "Discard it")
        go_to(second, "Delete it")
        drop(second, tmp_path / "secret.tif")
        expect(second.get_by_text("Ready: 1 training image")).to_be_visible()
        second.wait_for_timeout(3000)
        assert len(mps.read_workspace(file).samples) == 40
        context.close()


def token_of(page):
    return re.search(r'"token": ?"([^"]+)"', page.content())[1]


@pytest.mark.parametrize("command", [("mpsviz", "serve"), ("panel", "serve", "dashboards/workbench.py")])
def test_a_link_that_names_a_session_shares_nothing(command, page, browser, tmp_path):
    with serving(*command, "--address", "127.0.0.1") as (address, _):
        address += "/workbench" if "panel" in command else "/"
        page.goto(f"{address}?page=Data&bokeh-session-id=shared")  # The server's very first request.
        expect(page.get_by_text(EMPTY)).to_be_visible()
        upload(page, tmp_path)
        page.on("dialog", lambda dialog: dialog.accept())
        page.reload()
        expect(page.get_by_text(READY)).to_be_visible()
        (secret,) = (each["value"] for each in page.context.cookies() if each["name"] == "mpsviz_browser")
        token = token_of(page)
        names = "bokeh-session-id=shared", f"bokeh-session-id={get_session_id(token)}", f"bokeh-token={token}"
        for name in names:
            other, problems = watched_page(browser)
            other.goto(f"{address}?page=Data&{name}")
            expect(other.get_by_text(EMPTY)).to_be_visible()
            assert secret not in f"{other.context.cookies()} {get_token_payload(token_of(other))}"
            assert not problems
            other.close()
        page.goto("about:blank")
