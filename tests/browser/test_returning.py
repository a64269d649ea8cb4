"""A project outlasts a reload, a lost connection and the server's death, and stays with its browser."""

import re
import socket
import threading
import time
from contextlib import contextmanager, suppress

import numpy as np
import psutil
import pytest
from playwright.sync_api import expect

import mpsengine as mps
from tests.browser.data_steps import download, drop, open_data
from tests.browser.harness import free_port, serving, watched_page
from tests.browser.sensitivity_steps import choose
from tests.browser.simulation_steps import expect_pixels, slider

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::mpsengine.InputWarning")]
GRID = mps.Geometry((40, 30), (1000.5, 2000.5))
IMAGE = mps.Grid(np.indices((30, 40)).sum(axis=0) // 4 % 2, GRID)
SAMPLES = IMAGE.sample(40)
LOST = "The connection to the server is lost"


def go_to(page, title):
    page.get_by_role("button", name=title, exact=True).click()


def upload_and_simulate(page, address, tmp_path):
    """Returns the realizations, which only a page that has kept its settings would make."""
    mps.write_grid(tmp_path / "secret.tif", IMAGE), mps.write_samples(tmp_path / "wells.csv", SAMPLES)
    (tmp_path / "notes.txt").write_text("Not data at all.")
    open_data(page, address)
    drop(page, tmp_path / "notes.txt", tmp_path / "secret.tif", tmp_path / "wells.csv")
    expect(page.get_by_text("Ready: 1 training image and 40 samples")).to_be_visible()
    go_to(page, "Simulate")
    choose(page, "Method", "SNESIM")
    slider(page, "Multigrids").press("ArrowLeft")
    go_to(page, "New seed")
    method = mps.Snesim(multigrids=3, seed=1, realizations=10)
    made = method.run(IMAGE, mps.Selection(max_events=1).run(SAMPLES, IMAGE).migration.geometry, SAMPLES)
    expect_pixels(page, "realization", made.values[0])
    expect(page.get_by_text("From 10 of 10 realizations")).to_be_attached()
    expect(page).to_have_url(re.compile("seed=1"))
    return made


def expect_project(page, made):
    expect_pixels(page, "realization", made.values[0])
    expect(slider(page, "Multigrids")).to_have_value("3")
    expect(page.get_by_text("From 10 of 10 realizations")).to_be_attached()
    np.testing.assert_array_equal(np.load(download(page, "All 10 realizations as NumPy")), made.values)
    go_to(page, "Data")
    expect(page.get_by_text("Ready: 1 training image and 40 samples")).to_be_visible()
    expect(page.get_by_role("table", name="Files").locator("tbody td:first-child")).to_have_text(
        ["notes.txt", "secret.tif", "wells.csv"]
    )
    go_to(page, "Simulate")
    expect(page).to_have_url(re.compile("page=Simulate"))


def test_a_reload_brings_the_project_back_and_another_browser_gets_none_of_it(
    page, browser, workbench, tmp_path
):
    made, asked = upload_and_simulate(page, workbench, tmp_path), []
    page.on("dialog", lambda dialog: (asked.append(dialog.type), dialog.accept()))
    page.reload()
    expect_project(page, made)
    assert asked == ["beforeunload"]

    other, problems = watched_page(browser)
    other.goto(page.url)
    expect(other.get_by_role("alert")).to_contain_text("its sender's own files")
    other.wait_for_function("layers('realization')?.[0].image[0].length === 100 * 100")
    go_to(other, "Data")
    expect(other.get_by_text("There are no files yet")).to_be_visible()
    assert not other.get_by_text("You left a project").count() and not problems
    other.close()

    page.goto(f"{workbench}?page=Simulate&example=bars")  # A link opens as it says, with an offer.
    expect(page.get_by_text("with 1 training image, 40 samples and 10 realizations")).to_be_visible()
    page.wait_for_function("figure('realization')")
    go_to(page, "Open it")
    expect_project(page, made)
    go_to(page, "Data")
    with page.expect_download():
        go_to(page, "Save the workspace")
    page.wait_for_timeout(1000)
    asked.clear(), page.reload()
    assert not asked


class Cable:
    """Passes a port on to another on loopback, except while it is cut."""

    def __init__(self):
        self.listener, self.sockets, self.is_cut = socket.create_server(("127.0.0.1", 0)), [], False
        self.port = self.listener.getsockname()[1]

    def lead_to(self, port):
        def carry(source, target):
            with suppress(OSError):
                while data := source.recv(65536):
                    target.sendall(data)
                target.shutdown(socket.SHUT_WR)

        def accept():
            with suppress(OSError):
                while near := self.listener.accept()[0]:
                    if self.is_cut:
                        near.close()
                        continue
                    self.sockets += (ends := [near, socket.create_connection(("127.0.0.1", port))])
                    for pair in ends, ends[::-1]:
                        threading.Thread(target=carry, args=pair, daemon=True).start()

        threading.Thread(target=accept, daemon=True).start()

    @contextmanager
    def cut(self):
        self.is_cut = True
        while self.sockets:
            with self.sockets.pop() as each, suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
        yield
        self.is_cut = False


def lasting_page(browser):
    """A page that will fail to reach its server, and say so on the console."""
    page, problems = watched_page(browser)
    return page, lambda: [
        each for each in problems if not re.search("net::ERR|WebSocket|[Ll]ost websocket", each)
    ]


def test_a_lost_connection_is_named_and_mended_and_a_run_goes_on_meanwhile(browser, tmp_path):
    # The run lasts until this file is there, however fast the machine is.
    gate, ended, cable = tmp_path / "gate", tmp_path / "ended", Cable()
    (app := tmp_path / "gated.py").write_text(f"""
import pathlib, time, mpsviz
from mpsengine.simulation import runner
if not hasattr(runner, "plain"):
    runner.plain = runner.Simulation.ensembles
    def gated(self, executor, progress):
        is_gated = self.method.settings["seed"] == 2
        for ensemble in runner.plain(self, executor, progress):
            while is_gated and len(ensemble) == 10 and not pathlib.Path({str(gate)!r}).exists():
                time.sleep(0.05), progress(1, 1)
            yield ensemble
        if is_gated:
            pathlib.Path({str(ended)!r}).open("a").write("once")
    runner.Simulation.ensembles = gated
mpsviz.workbench_page().servable()
""")
    flags = "--address", "127.0.0.1", "--allow-websocket-origin", f"localhost:{cable.port}"
    brief = "--check-unused-sessions", 1000
    with serving("panel", "serve", app, *flags, *brief) as (address, _), cable.listener:
        cable.lead_to(int(address.rpartition(":")[2]))
        page, problems = lasting_page(browser)
        made = upload_and_simulate(page, f"http://localhost:{cable.port}/gated", tmp_path)
        go_to(page, "New seed")
        expect(page).to_have_url(re.compile("seed=2"))
        with cable.cut():
            expect(page.get_by_text(LOST)).to_be_visible()
            page.wait_for_timeout(20_000)  # Bokeh would end the session after 15 s.
            gate.touch()
            deadline = time.monotonic() + 60
            while not ended.exists():
                assert time.monotonic() < deadline, "The run did not go on."
                page.wait_for_timeout(200)
            page.wait_for_timeout(5000)  # Now the session has no work, and ends.
        expect(page.get_by_text(LOST)).to_be_hidden()
        made = mps.Snesim(**made.settings | {"seed": 2}).run(IMAGE, made.geometry, SAMPLES)
        page.wait_for_function("window.figure && figure('realization')")
        expect_project(page, made)
        assert ended.read_text() == "once" and not problems()
        page.close()


def test_a_local_project_outlasts_a_killed_server_and_a_damaged_one_is_set_aside(browser, tmp_path):
    folder, port, (page, problems) = tmp_path / "projects", free_port(), lasting_page(browser)

    @contextmanager
    def server():
        with serving("mpsviz", "serve", env={"MPSVIZ_PROJECTS": str(folder)}, port=port) as (address, _):
            (process,) = (each for each in psutil.Process().children() if str(port) in each.cmdline())
            yield address, process

    def wait_for(condition):
        deadline = time.monotonic() + 90
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.002)

    def is_saved():
        saved = [mps.read_workspace(each) for each in folder.glob("[!.]*")]
        return (
            saved and saved[0].pages["Simulate"].get("is_current") and saved[0].ensemble.settings["seed"] == 1
        )

    with server() as (address, process):
        made = upload_and_simulate(page, address, tmp_path)
        wait_for(is_saved)
        process.kill()
        expect(page.get_by_text(LOST)).to_be_visible()
    with server() as (address, process):
        expect(page.get_by_text(LOST)).to_be_hidden()
        page.wait_for_function("window.figure && figure('realization')")
        expect_project(page, made)
        go_to(page, "Data")
        (tmp_path / "noise.bin").write_bytes(np.random.default_rng(0).bytes(40_000_000))
        drop(page, tmp_path / "noise.bin")
        page.wait_for_timeout(200)
        partial = threading.Thread(
            target=wait_for,
            args=[lambda: any(size_of(each) > 5e6 for each in folder.glob(".*-*")) and not process.kill()],
        )
        partial.start()
        expect(page.get_by_text(LOST)).to_be_visible(timeout=120_000)
        partial.join()
        page.goto("about:blank")
    assert list(folder.glob(".*-*")) and is_saved()
    with server() as (address, _):
        page.goto(address)
        go_to(page, "Open it")
        go_to(page, "Simulate")
        expect_project(page, made)
        page.goto("about:blank")
    (saved,) = folder.glob("[!.]*")
    saved.write_bytes(damaged := saved.read_bytes()[:-300])
    with server() as (address, _):
        page.goto(address)
        go_to(page, "Open it")
        expect(page.get_by_role("alert")).to_contain_text(f"It is set aside as damaged-{saved.name}")
        page.wait_for_function("figure('scores')")
        assert (folder / f"damaged-{saved.name}").read_bytes() == damaged and not problems()
        page.close()


def size_of(path):
    with suppress(OSError):
        return path.stat().st_size
    return 0
