"""Widgets rest on Python's values, Back and Forward turn the pages, and a lost project is named."""

import re
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

from tests.browser.harness import free_port, serving
from tests.browser.sensitivity_steps import choose
from tests.browser.simulation_steps import slider
from tests.browser.test_jupyterlab import lab, run_cell  # noqa: F401  (`lab` is a fixture)
from tests.browser.test_returning import LOST, go_to, lasting_page

pytestmark = pytest.mark.slow

WIDGETS_APP = """
import mpsengine as mps
from mpsviz.compat.material import pmui
from mpsviz.widgets.details import Details
from mpsviz.widgets.frame import lone_frame
from mpsviz.widgets.panes import button, column, menu, text_pane
from mpsviz.widgets.parameters import QuietMenu, StopsSlider, widget_for

method, report = mps.DirectSampling.as_published(), text_pane()
names = "threshold", "rotation", "window", "search", "radii"
widgets = [widget_for(method, name, print) for name in names]
stops = StopsSlider(method, "bunch")
stops.stop_at([1, 4, 9, 16])
tabs = Details({title: column() for title in ("First", "Second", "Third")})
tabs.choose("First")

def tell(*_):
    values = {name: getattr(method, name) for name in (*names, "bunch")} | {"tab": tabs.headers.opened}
    report.object = "".join(f"{name}={value};" for name, value in values.items())

def set_all():
    method.param.update(threshold=0.5, rotation=(-90, 90), window="square", search="ranked")
    method.param.update(radii=9, bunch=16)
    tabs.choose("Third")

method.param.watch(tell, [*names, "bunch"])
tabs.headers.param.watch(tell, "opened")

wavering = pmui.IntSlider(label="Wavering", start=0, end=9, value=0)
def waver(event):
    if event.old == 0:
        wavering.value = 7
        wavering.value = event.new
        report.object = f"wavered={wavering.value};"
wavering.param.watch(waver, "value")

plain, quiet = menu("Plain", {"Sand": 0, "Clay": 1}, value=1), QuietMenu(menu("Quiet"), print)
quiet.show({"Sand": 0, "Clay": 1}, 1)
def retitle(titles):
    plain.options = titles
    quiet.show(titles, 1)

controls = column(
    button("Set all", set_all),
    button("Rename", lambda: retitle({"Oak": 0, "Elm": 1})),
    button("Swap", lambda: retitle({"Clay": 0, "Sand": 1})),
    button("Other stops", lambda: stops.stop_at([0, 1, 25])),
)
lone_frame(controls, column(report, tabs, plain, quiet.widget, stops.widget, wavering, *widgets)).servable()
"""

# The workbench, with a button that gives it data of the visitor's own.
BENCH_APP = """
import numpy as np
import mpsengine as mps
from mpsviz.app.navigation import visitors_link
from mpsviz.app.workbench import Workbench
from mpsviz.widgets.panes import button

bench = Workbench(mps.Workspace(), link=visitors_link())
image = mps.Grid(np.indices((30, 40)).sum(axis=0) // 4 % 2, name="Stripes")
bring = button("Bring data", lambda: bench.project.change_data(samples=image.sample(40), images=(image,)))
bench.page.header = [*bench.page.header, bring]
bench.page.servable()
"""
OWN_RESULT = "Stripes holds 100% of the data's patterns"
GONE = "Your project could not be brought back"

# While `held` is a list, whatever the browser sends waits in it.
GATE_SCRIPT = """() => {
    const send = WebSocket.prototype.send;
    WebSocket.prototype.send = function (message) {
        if (window.held) held.push(() => send.call(this, message));
        else send.call(this, message);
    };
    window.held = [];
}"""
OPEN_GATE = "() => { const waiting = held; held = null; waiting.forEach(send => send()) }"


@contextmanager
def slow_line(page):
    """What the user does meanwhile reaches Python only afterwards, so Python's answers to it come late."""
    page.evaluate(GATE_SCRIPT)
    yield
    page.evaluate(OPEN_GATE)


def serving_apps(folder, **options):
    (folder / "widgets.py").write_text(WIDGETS_APP)
    (folder / "bench.py").write_text(BENCH_APP)
    apps = folder / "widgets.py", folder / "bench.py"
    return serving("panel", "serve", *apps, "--address", "127.0.0.1", **options)


@pytest.fixture(scope="module")
def apps(browser, tmp_path_factory):
    with serving_apps(tmp_path_factory.mktemp("apps")) as (address, _):
        yield address


def hold_key(control, key, repeats):
    control.focus()
    for _ in range(repeats):
        control.page.keyboard.down(key)
    control.page.keyboard.up(key)


def menu(page, label):
    return page.get_by_role("combobox", name=re.compile(f"^{label}"))


def test_every_kind_of_widget_rests_on_pythons_value_after_both_have_set_it_at_once(page, apps):
    page.goto(f"{apps}/widgets")
    radii = page.get_by_role("textbox", name="Search radii")
    radii.wait_for()
    with slow_line(page):
        go_to(page, "Set all")
        hold_key(slider(page, "Threshold"), "ArrowLeft", 2)
        hold_key(slider(page, "Rotation", thumb=1), "ArrowRight", 2)
        hold_key(slider(page, "Bunch size"), "ArrowRight", 1)
        choose(page, "Search", "first-match")
        radii.fill("4, 4, 0")
        radii.press("Enter")
        page.get_by_role("tab", name="Second").click()
    expect(page.get_by_text(re.compile(r"threshold=0\.03.*;rotation=\(0.0, 10.0\);"))).to_be_visible()
    expect(page.get_by_text("search=first-match;radii=(4, 4, 0);bunch=4;tab=Second;")).to_be_visible()
    expect(page.get_by_role("button", name="square")).to_have_attribute("aria-pressed", "true")  # Untouched.
    expect(slider(page, "Threshold")).to_have_value("0.03")
    expect(slider(page, "Rotation", thumb=1)).to_have_value("10")
    expect(page.get_by_text("Bunch size: 4")).to_be_attached()
    expect(menu(page, "Search")).to_have_text("first-match")
    expect(radii).to_have_value("4, 4, 0")
    expect(page.get_by_role("tab", name="Second")).to_have_attribute("aria-selected", "true")


def test_a_widget_that_python_moves_and_moves_back_rests_where_python_left_it(page, apps):
    page.goto(f"{apps}/widgets")
    slider(page, "Wavering").press("ArrowRight")
    expect(page.get_by_text("wavered=1;")).to_be_visible()
    expect(slider(page, "Wavering")).to_have_value("1")


def hold_a_key_just_after_reset(page):
    """Python sets the tolerance to 0, and then hears that the user has moved it from 0.06 to 0.1."""
    tolerance = slider(page, "Tolerance")
    hold_key(tolerance, "ArrowRight", 6)
    expect(page.get_by_role("button", name="Undo")).to_be_enabled()
    page.wait_for_timeout(1000)
    page.evaluate(NOTE_ZERO)
    with slow_line(page):
        go_to(page, "Reset")
        page.wait_for_timeout(200)  # A notebook would send both as one batch.
        hold_key(tolerance, "ArrowRight", 4)
    page.wait_for_function("window.wasZero")
    expect(tolerance).to_have_value("0.1")


NOTE_ZERO = """() => Bokeh.documents.at(-1).on_change(({model, attr, value}) => {
    window.wasZero ||= model?.label === "Tolerance" && attr === "value" && value === 0;
})"""


def test_a_held_key_leaves_the_slider_on_the_value_that_the_result_uses(page, apps):
    page.goto(f"{apps}/bench?page=Select")
    page.wait_for_function("figure('relative')")
    hold_a_key_just_after_reset(page)
    expect(page).to_have_url(re.compile(r"tolerance=0\.(1|0999)"))


def test_a_held_key_in_a_notebook(lab):  # noqa: F811
    page, problems = lab
    run_cell(page, 0, "import mpsviz; explorer = mpsviz.SelectionExplorer(); explorer")
    page.wait_for_function("figure('relative')")
    hold_a_key_just_after_reset(page)
    run_cell(page, 1, "print(f'Python has {explorer.method.tolerance:.2f}'); explorer.close()")
    expect(page.get_by_text("Python has 0.10")).to_be_attached()
    assert problems == []


def test_a_menu_shows_the_present_title_of_its_value(page, apps):
    page.goto(f"{apps}/widgets")
    for action, title in ("Swap", "Sand"), ("Rename", "Elm"):
        go_to(page, action)
        expect(menu(page, "Plain")).to_have_text(title)
        expect(menu(page, "Quiet")).to_have_text(title)
    go_to(page, "Other stops")
    expect(slider(page, "Bunch size")).to_have_value("1")  # Its place among the stops.
    expect(page.get_by_text("Bunch size: 1")).to_be_attached()


def test_a_setting_that_may_be_left_to_the_inputs_has_a_menu_with_automatic(page, apps):
    page.goto(f"{apps}/widgets")
    expect(menu(page, "Search")).to_have_text("automatic")
    for title, value in ("ranked", "ranked"), ("automatic", None):
        choose(page, "Search", title)
        expect(page.get_by_text(f"search={value};")).to_be_visible()
        expect(page.get_by_role("listbox")).to_have_count(0)
        expect(menu(page, "Search")).to_have_text(title)


def expect_page(page, title):
    expect(page.get_by_role("button", name=title, exact=True)).to_have_attribute("aria-current", "page")
    expect(page).to_have_url(re.compile(f"page={title}&data=own"))


def test_back_and_forward_go_between_pages_and_keep_the_project_and_its_settings(page, apps):
    page.on("dialog", lambda dialog: dialog.accept())
    page.goto(f"{apps}/bench?page=Select")
    go_to(page, "Bring data")
    expect(page.get_by_text(OWN_RESULT)).to_be_visible()
    steps = page.evaluate("history.length")
    hold_key(slider(page, "Tolerance"), "ArrowRight", 2)
    expect(page).to_have_url(re.compile("tolerance=0.02"))
    assert page.evaluate("history.length") == steps
    go_to(page, "Simulate")
    expect_page(page, "Simulate")
    go_to(page, "New seed")
    expect(page).to_have_url(re.compile("seed=1"))
    assert page.evaluate("history.length") == steps + 1

    page.go_back()
    expect_page(page, "Select")
    expect(page).to_have_url(re.compile("simulate.seed=1"))
    hold_key(slider(page, "Tolerance"), "ArrowRight", 1)
    expect(page).to_have_url(re.compile("tolerance=0.03"))
    page.go_forward()
    expect_page(page, "Simulate")
    expect(page).to_have_url(re.compile("select.tolerance=0.03"))

    page.reload()
    expect_page(page, "Simulate")
    expect(page.get_by_role("button", name="New seed")).to_be_visible()
    page.go_back()  # The history outlasts the reload.
    expect_page(page, "Select")
    page.reload()
    expect(page.get_by_text(OWN_RESULT)).to_be_visible()
    expect(slider(page, "Tolerance")).to_have_value("0.03")

    page.wait_for_function("[...Bokeh.documents[0].all_models].some(model => model.is_ready)")
    page.evaluate(GATE_SCRIPT)  # This reload comes before the server has heard of the step.
    page.go_forward()
    expect(page.get_by_role("button", name="Simulate", exact=True)).to_have_attribute("aria-current", "page")
    expect(page).to_have_url(re.compile("page=Select"))
    page.reload()
    expect_page(page, "Select")
    expect(page.get_by_text(OWN_RESULT)).to_be_visible()
    expect(page).to_have_url(re.compile("tolerance=0.03.*simulate.seed=1"))
    assert page.evaluate("history.length") == steps + 1


# Keeps from the server the news that the page has loaded, until `loaded()` is called.
STILL_LOADING = """
const send = WebSocket.prototype.send;
let parts = [];
WebSocket.prototype.send = function (part) {
    if (parts.push(part) < 3) return; // A message is a header, metadata and content.
    const message = parts, pass = () => message.forEach(text => send.call(this, text));
    parts = [];
    if (part.includes("document_ready")) window.loaded = pass;
    else pass();
};
"""


def test_a_page_that_is_chosen_while_the_app_loads_arrives_whole(page, apps):
    page.add_init_script(STILL_LOADING)
    page.goto(f"{apps}/bench?page=Select&leader=2")
    page.wait_for_function("'loaded' in window", timeout=30_000)
    go_to(page, "Simulate")
    page.wait_for_timeout(1500)
    page.evaluate("loaded()")
    expect(page.get_by_role("button", name="New seed")).to_be_visible()
    expect(page).to_have_url(re.compile("page=Simulate"))


def test_back_to_a_page_that_is_no_longer_offered_does_not_trap_the_user(page, apps):
    page.goto(f"{apps}/bench?page=Select")
    expect(page).to_have_url(re.compile("example=river"))
    page.evaluate("history.replaceState({page: 'Gone'}, ''); history.pushState({page: 'Select'}, '')")
    steps = page.evaluate("history.length")
    page.go_back()
    page.wait_for_function("history.state.page === 'Select'")
    expect(page.get_by_role("button", name="Select", exact=True)).to_have_attribute("aria-current", "page")
    assert page.evaluate("history.length") == steps


def but_for_restarts(problems):
    """A page may draw as its server stops. A new `panel serve` has no fonts until a visitor has come."""
    return [problem for problem in problems if not re.search(r"not connected so|404.*\.woff2?$", problem)]


def test_a_page_promises_only_what_the_server_keeps_and_says_when_a_project_is_gone(browser, tmp_path):
    port = free_port()
    own, own_problems = lasting_page(browser)
    example, example_problems = lasting_page(browser)
    saving = {"MPSVIZ_PROJECTS": str(tmp_path / "projects")}

    with serving_apps(tmp_path, port=port) as (address, _):
        own.goto(f"{address}/bench?page=Select")
        go_to(own, "Bring data")
        expect(own.get_by_text(OWN_RESULT)).to_be_visible()
        expect(own).to_have_url(re.compile("data=own"))
        example.goto(f"{address}/bench?page=Select&tolerance=0.2")
        expect(example).to_have_url(re.compile("leader="))
    expect(own.get_by_role("alertdialog")).to_contain_text("is not saved, so it comes back only if")
    expect(example.get_by_role("alertdialog")).to_contain_text("with the settings in its address")

    with serving_apps(tmp_path, port=port, env=saving):
        expect(own.get_by_role("alert")).to_have_text(re.compile(f"^{GONE}.*shows an example in its place"))
        expect(example.get_by_text(LOST)).to_be_hidden()
        expect(slider(example, "Tolerance")).to_have_value("0.2")
        assert not example.get_by_role("alert").count()
        assert but_for_restarts(example_problems()) == []
        example.close()

        go_to(own, "Bring data")
        expect(own.get_by_text(OWN_RESULT)).to_be_visible()
        expect(own.get_by_text(GONE)).to_have_count(0)
        expect(own.get_by_text("as it was last saved")).to_be_attached()
    expect(own.get_by_role("alertdialog")).to_contain_text("will go on with your project")

    with serving_apps(tmp_path, port=port, env=saving):
        expect(own.get_by_text(LOST)).to_be_hidden()
        expect(own.get_by_text(OWN_RESULT)).to_be_visible()
        assert not own.get_by_text(GONE).count()
        assert but_for_restarts(own_problems()) == []
        own.close()
