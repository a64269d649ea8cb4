"""Each use of a library's private name has its effect, and does no harm once the name is gone."""

import subprocess
import sys
import threading
from types import SimpleNamespace

import holoviews as hv
import panel as pn
import panel_material_ui as pmui
import param
import pytest
from bokeh.core.property.descriptors import PropertyDescriptor
from bokeh.document import Document
from bokeh.models import Column, Div
from panel.io.state import set_curdoc
from panel.models.esm import DataEvent

import mpsengine as mps
from mpsviz.compat import bokeh_speed, panel_speed, resting, sessions
from mpsviz.compat.components import BrowserWidget
from mpsviz.plots.drawing import DRAWING
from mpsviz.widgets.panes import menu
from mpsviz.widgets.parameters import widget_for


def test_a_plot_is_rendered_only_under_the_drawing_lock():
    held = []

    def hook(plot, element):
        other = threading.Thread(
            target=lambda: held.append(not DRAWING.acquire(blocking=False) or DRAWING.release())
        )
        other.start(), other.join()

    panel_speed.PlotPane(hv.Curve([1, 2]).opts(hooks=[hook], backend="bokeh")).get_root(Document())
    assert held and all(held)


def test_a_text_pane_sends_its_text_alone(monkeypatch):
    pane = panel_speed.TextPane("a")
    model = pane.get_root(Document())
    monkeypatch.setattr(pn.pane.HTML, "_update", lambda *_: pytest.fail("Everything was sent."))
    calls, own = [], panel_speed.TextPane._update
    monkeypatch.setattr(panel_speed.TextPane, "_update", lambda *given: calls.append(own(*given)))
    pane.object = "<b>"
    assert calls and model.text == pn.pane.HTML("<b>").get_root(Document()).text


def test_a_text_pane_falls_back_to_panels_update(monkeypatch):
    updated = []
    monkeypatch.setattr(pn.pane.HTML, "_update", lambda _, ref, model: updated.append(model))
    panel_speed.TextPane("a")._update("", model := object())
    assert updated == [model]


@pytest.mark.parametrize(("busy", "wait"), [(True, pn.widgets.FloatSlider._debounce), (False, 0)])
def test_an_idle_page_does_not_wait_to_gather_changes(busy, wait, monkeypatch):
    slider, waits, document = pmui.FloatSlider(), [], Document()
    panel_speed.gather_changes([pn.Column(slider), plain := SimpleNamespace()], busy)
    monkeypatch.setattr(Document, "session_context", True)
    monkeypatch.setattr(Document, "add_timeout_callback", lambda _, callback, wait: waits.append(wait))
    slider._server_change(document, "", None, "value", 0, 0.5)
    assert waits == [wait] and not vars(plain)


def test_bokeh_walks_a_page_again_only_if_its_models_have_changed():
    document, walks = Document(), []
    document.add_root(root := Column(Div()))
    walk = document.models.recompute
    type(document.models).recompute, original = (
        lambda _: (walks.append(1), walk()),
        type(document.models).recompute,
    )
    try:
        bokeh_speed.recount_only_on_change(document)
        for text in "abc":
            with document.models.freeze():
                root.children[0].text = text
        assert len(walks) == 1
        with document.models.freeze():
            root.children.append(added := Div())
        assert len(walks) == 2 and document.get_model_by_id(added.id) is added
    finally:
        type(document.models).recompute = original


def test_bokeh_is_left_alone_if_it_has_changed_inside(monkeypatch):
    bokeh_speed.recount_only_on_change(SimpleNamespace(models=(models := SimpleNamespace())))
    monkeypatch.delattr(PropertyDescriptor, "_get_default")
    before = dict(vars(PropertyDescriptor))
    bokeh_speed.remember_defaults()
    assert not vars(models) and dict(vars(PropertyDescriptor)) == before


def test_a_browser_widget_gives_panel_its_code_and_exchanges_messages(monkeypatch):
    class Echo(BrowserWidget):
        code, sheet = "export function render() {}", "p { color: red }"

        def receive(self, data):
            self.send({"echo": data})

    widget, sent = Echo(), []
    model = widget.get_root(Document())
    monkeypatch.setattr(Echo, "_send_event", lambda _, kind, **given: sent.append(given["data"]))
    widget._process_event(DataEvent(model, data="hello"))
    assert sent == [{"echo": "hello"}] and Echo.code in getattr(model.esm, "source", model.esm)
    assert any(
        Echo.sheet in getattr(each, "css", each) for each in model.stylesheets if not hasattr(each, "url")
    )


def rendered(widget):
    """The model that holds a widget's parameters, in a document."""
    (document := Document()).add_root(root := widget.get_root(document))
    return root.data


def test_a_resting_widget_is_given_pythons_value_and_no_watcher_hears_of_it():
    widget, heard = menu("Rock", {"Sand": 0, "Clay": 1}, value=1), []
    model = rendered(widget)
    with param.discard_events(widget):
        widget.value = 0
    widget.param.watch(heard.append, "value", onlychanged=False)
    question = {"model_id": model.id, "attribute": "value", "changes": 3}
    with set_curdoc(model.document):
        assert resting.resting_answer(question) == question | {"value": "Sand"}
        assert resting.resting_answer(question | {"model_id": "gone"}) is None
        assert resting.resting_answer(question | {"attribute": "unheard of"}) is None
    assert model.value == "Sand" and not heard


@pytest.mark.parametrize(
    ("options", "title"), [({"Oak": 0, "Elm": 1}, "Elm"), ({"Clay": 0, "Sand": 1}, "Sand")]
)
def test_a_menu_sends_the_new_title_of_its_value(options, title):
    widget, heard = menu("Rock", {"Sand": 0, "Clay": 1}, value=1), []
    model = rendered(widget)
    widget.param.watch(heard.append, "value")
    widget.options = options
    assert (model.value, widget.value, heard) == (title, 1, [])


@pytest.mark.parametrize("make", [mps.DirectSampling, mps.DirectSampling.as_published])
@pytest.mark.parametrize("name", ["search", "rim", "distance"])
def test_a_selector_that_may_be_none_has_a_menu_with_automatic(make, name):
    method = make()
    model = rendered(widget_for(method, name, pytest.fail))
    options = list(method.param[name].objects)
    assert model.options == ["automatic", *options] and model.value == (getattr(method, name) or "automatic")
    for title, value in (options[1], options[1]), ("automatic", None):
        model.value = title
        assert getattr(method, name) == value and not model.disabled
    setattr(method, name, options[0])
    assert model.value == options[0]


def test_the_names_that_a_notebook_needs_are_there():
    """What each is for is tried in JupyterLab, by the browser tests."""
    view = pn.Column()
    for owner, names in [
        (view, "_hooks _on_msg _comms _models"),
        (pn.state, "_stylesheets _views"),
        (hv.extension, "_loaded"),
        (pn.extension, "_loaded"),
    ]:
        assert not [name for name in names.split() if not hasattr(owner, name)]


def test_a_session_can_be_kept_and_without_bokehs_names_nothing_fails():
    from bokeh.server.session import ServerSession

    session = ServerSession("id", Document(), io_loop=object())
    document = SimpleNamespace(session_context=SimpleNamespace(session=session))
    sessions.keep_session(document, True)
    session.subscribe("connection")
    assert session.expiration_blocked and sessions.is_connected(document)
    sessions.keep_session(document, False)
    assert not session.expiration_blocked
    sessions.keep_session(bare := Document(), True)
    assert not sessions.is_connected(bare)


ISOLATION = """
import holoviews as hv, panel as pn
hv.extension("matplotlib")

def settings():
    return repr([
        pn.config.design, pn.config.inline, pn.config.theme, pn.Param.mapping, pn.Param.input_widgets,
        pn.pane.HoloViews.default_widgets, pn.viewable.Viewable._preprocessing_hooks,
        pn.state._notification_type, hv.Store.current_backend, pn.Column().design,
        type(pn.widgets.IntSlider.from_param(pn.Column().param.width)),
    ])

before = settings()
import mpsengine as mps, mpsviz
samples, images, geometry = mps.example()
sweep = mps.sweep(mps.Selection(max_events=50), {"tolerance": [0, 0.1]}, samples, images)
curve = mps.Selection().curve(samples, images)
for each in images[0], samples, sweep, mps.statistics.variogram(images[0]), curve:
    hv.render(mpsviz.plot(each), backend="bokeh")
page = mpsviz.ValidationExplorer(images[0], images[1])
page.result, page.wait()
page.tabs.headers.opened = "Statistics"
assert list(page.__panel__().get_root().select({"name": "band_shares"})) and page.report()
assert settings() == before
"""


@pytest.mark.slow
def test_the_users_own_settings_of_panel_and_holoviews_stay():
    subprocess.run([sys.executable, "-c", ISOLATION], check=True)
