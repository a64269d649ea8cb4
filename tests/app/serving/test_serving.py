"""Turns, the shared cache, limits, links and reports."""

import gc
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from operator import attrgetter, itemgetter
from urllib.parse import parse_qsl

import numpy as np
import panel as pn
import panel_material_ui as pmui
import pytest
from bokeh.core.property.descriptors import PropertyDescriptor
from bokeh.document import Document
from bokeh.models import ColumnDataSource, LinearAxis, Plot, Scatter, Text

import mpsengine as mps
import mpsviz
from mpsviz.app.jobs.background import Cancelled, Job
from mpsviz.app.jobs.locks import state_lock
from mpsviz.cli.main import main
from mpsviz.compat import bokeh_speed as defaults
from mpsviz.serving import room, turns
from mpsviz.serving.cache import Cache
from mpsviz.serving.turns import Ticket, Turns
from mpsviz.serving.visitors import Visitor
from tests.app.conftest import bench_of, settle


def order_served(holder, waiting):
    """Everyone queues behind the holder, who then leaves."""
    line, order = Turns(places=1), []
    line.take(holder, lambda: None)

    def wait(name, queued):
        line.take(waiting[name], queued.set)
        order.append(name)
        line.leave(waiting[name])

    with ThreadPoolExecutor(len(waiting)) as pool:
        for name in waiting:
            pool.submit(wait, name, queued := threading.Event())
            assert queued.wait(30)
        line.leave(holder)
    return order


def test_a_fresh_job_goes_first_and_then_the_visitor_served_longest_ago(monkeypatch):
    monkeypatch.setattr(turns, "LAPSE_SECONDS", 1000)
    greedy, modest = Visitor(), Visitor()
    waiting = {
        "greedy": Ticket(greedy, served=9),
        "greedy again": Ticket(greedy, has_answered=True),
        "modest": Ticket(modest, served=9),
        "fresh": Ticket(Visitor()),
    }
    assert order_served(Ticket(greedy), waiting) == ["fresh", "modest", "greedy", "greedy again"]


def test_a_job_that_never_gives_way_holds_up_nobody(monkeypatch):
    monkeypatch.setattr(turns, "LAPSE_SECONDS", 0.01)
    line, second = Turns(places=1), Ticket(Visitor())
    line.take(Ticket(Visitor()), lambda: None)
    line.take(second, lambda: None)
    assert second.called.is_set()


def test_equal_requests_are_computed_once_and_a_cancelled_one_is_taken_over():
    cache, begun, waited = Cache(1e6), threading.Event(), threading.Event()
    image = mps.Grid(np.eye(3))

    def cancelled():
        begun.set()
        waited.wait(30)
        raise Cancelled

    with ThreadPoolExecutor(1) as pool:
        first = pool.submit(cache.result, (image, {"a": 1}), cancelled, "ann", None)
        begun.wait(30)
        assert cache.result((image, {"a": 1}), lambda: "second", "bob", waited.set) == "second"
    assert isinstance(first.exception(), Cancelled)
    assert cache.result((image, {"a": 1}), lambda: "third", "cat", None) == "second"
    assert cache.result((mps.Grid(np.eye(3)), {"a": 1}), lambda: "a copy", "cat", None) == "second"
    for scope in "an upload", "another's upload":  # Each private project has an object of its own.
        assert cache.result((object(), image, {"a": 1}), partial(str, scope), "cat", None) == scope
    assert cache.result((image, {"a": 2}), lambda: "other", "cat", None) == "other"


def test_the_cache_is_bounded_and_empties_as_visitors_leave():
    cache = Cache(100_000)
    for number in range(10):
        for visitor in "ann", "bob":
            cache.result(number, partial(np.zeros, 3000), visitor, None)
    cache.result("huge", partial(np.zeros, 10**6), "ann", None)
    assert (cache.computed, cache.reused) == (11, 10) and 70_000 < cache.size <= 100_000
    cache.forget("ann")
    assert cache.size
    cache.forget("bob")
    assert cache.size == 0


@pytest.mark.parametrize(
    ("variable", "flag"),
    [("MPSVIZ_VISITOR_GB", "--visitor-gb"), ("MPSVIZ_VISITOR_MINUTES", "--visitor-minutes")],
)
def test_a_visitors_run_is_capped_and_told_how_the_host_can_raise_it(small, monkeypatch, variable, flag):
    def work(job):
        made.append(mps.DirectSampling().run(small[1][0], progress=lambda *_: job.checkpoint()))

    made = []
    Job(work, None, Visitor(), state_lock()).run()
    monkeypatch.setenv(variable, "1e-8")
    Job(work, None, None, state_lock()).run()  # A notebook has no cap.
    with pytest.raises(mps.InputError, match=flag):
        Job(work, None, Visitor(), state_lock()).run()
    assert len(made) == 2


@pytest.mark.parametrize(
    "flags",
    [
        ["--visitor-gb", "0"],
        ["--cache-mb", "lots"],
        ["--basic-auth", " "],
        ["--basic-auth", "no.json"],
        ["--ssl-keyfile", "no.pem"],
    ],
)
def test_serve_refuses_bad_options(flags, monkeypatch, capsys):
    monkeypatch.setattr("os.environ", {})
    assert main(["serve", *flags]) == 2 and flags[0] in capsys.readouterr().err


def opened(small, query):
    bench = bench_of(*small, None, link=dict(parse_qsl(query)))
    settle(bench.pages.on_show)
    return bench


LINKS = {
    "page=Select&samples=200&orders=[3,8]&scan=direct": "relative",
    "page=Simulate&leader=1&method=indicator&size=[20,25,1]&image=2&samples=0&variogram=1 cubic(9)": "values",
    "page=Simulate&leader=3&arrows=[[5,5,45]]&neighbors=8&realizations=2": "values",
    "page=Validate&leader=2&simulate.method=snesim&simulate.realizations=2&spacing=2": "quality",
    'page=Compare&leader=1&methods=[["snesim",{"template":9}],["truncated",{}]]&along=y': "table.quality",
    'page=Sensitivity&leader=1&method=Selection&vary={"orders":[[2,4],[5,9]]}&select.seed=2': "relative",
    "page=Build&method=gaussian&start=3&length=9": "values",
    "page=Learn&topic=data-events&event=0110": "counts",
}


@pytest.mark.parametrize("query", LINKS)
@pytest.mark.slow
def test_a_link_opens_its_page_and_is_written_back_to_the_same_numbers(small, settled, query):
    first = opened(small, query)
    written = first.navigation.address.query
    assert first.navigation.notices.object == "" and set(dict(parse_qsl(query))) <= set(
        dict(parse_qsl(written))
    )
    second = opened(small, written)
    pages = [settled(each.pages.on_show) for each in (first, second)]
    measure = (itemgetter if "Learn" in query else attrgetter)(LINKS[query])
    np.testing.assert_array_equal(*(measure(page.result) for page in pages))
    assert second.navigation.address.query == written and second.navigation.notices.object == ""
    report = pages[0].report()
    assert "data-root-id" in report and "Settings of" in report and "Made with mpsviz" in report


@pytest.mark.parametrize(
    "query",
    [
        "page=Nowhere",
        "example=wells",
        "tolerance=7",
        "tolerance=NaN",
        "samples=-4",
        "samples=" + "[" * 1500,
        "_title=x",
        "name=x",
        "page=Simulate&leader=9",
        "page=Simulate&leader=1&method=os.system&image=99&size=big",
        "page=Compare&leader=1&methods=5",
        "page=Sensitivity&leader=1&vary=3",
        "page=Learn&topic=[1]&<script>=1",
        "page=Data&seed=1",
    ],
)
def test_a_bad_link_says_what_was_not_used_and_still_opens(small, settled, query, monkeypatch):
    monkeypatch.setattr("mpsviz.pages.select.opinions.Opinions.begin", lambda _: None)  # They take seconds.
    bench = opened(small, query)
    assert (
        "was not used" in bench.navigation.notices.object
        and "<script>" not in bench.navigation.notices.object
    )
    assert settled(bench.pages.on_show).result is not None


def test_what_a_link_drew_on_an_example_is_not_put_on_a_hosts_data(small, settled):
    link = {"page": "Simulate", "example": "river", "drawings": '[["sample",3,3,0.5,1]]', "realizations": "1"}
    on_example, on_hosts = (
        settled(bench_of(images=images, link=link | {"leader": "2"}).pages.on_show)
        for images in ([], small[1][:1])
    )
    assert len(on_example.drawings) == 1 and not on_hosts.drawings


def test_a_report_keeps_names_as_text_and_has_the_settings_on_show(small, settled):
    samples, images, geometry = small
    name = "</script><img src=x>"
    page = settled(
        mpsviz.SelectionExplorer(samples, [mps.Grid(images[0].values, name=name), images[1]], geometry)
    )
    page.param.update(samples="nonsense")
    page.method.tolerance = 0.4
    report = page.report()
    assert "<img src=x" not in report and "&lt;img src=x" in report and "tolerance = 0;" in report


@pytest.mark.parametrize("query", LINKS)
@pytest.mark.slow
def test_a_page_is_freed_once_its_visitor_has_gone(small, query, caplog):
    caplog.set_level("INFO", "panel")  # pytest would keep Panel's debug records, and the models in them.
    bench = opened(small, query)
    bench.page.get_root(Document())
    pages = [weakref.ref(each) for each in (bench, bench.pages.on_show)]
    pn.state._views.clear()  # As Panel does for a session that ends.
    del bench
    gc.collect()
    assert [each() for each in pages] == [None, None]


def test_one_visitors_move_does_not_touch_anothers_page(small):
    bench = opened(small, "")
    bench.page.get_root(Document())
    control, heard = pmui.Page(), []
    for page in bench.page, control:
        page.param.watch(lambda event: heard.append(event.obj), "busy")
    pmui.FloatSlider()._process_events({"value": 0.5})  # As a move in any browser does.
    assert set(heard) == {control}


def test_a_closed_tabs_worker_forgets_its_page(small):
    page = mpsviz.SelectionExplorer(*small)
    settle(page)
    workers, kept = [worker.background for worker in (page.worker, *page.side_workers)], weakref.ref(page)
    for worker in workers:
        worker.let_go()
    del page
    gc.collect()
    assert kept() is None


def test_a_room_is_tidied_when_a_third_have_left_and_not_for_one_reload(monkeypatch):
    for name in "remember_defaults", "collect_seldom":  # They would last beyond this test.
        monkeypatch.setattr(room, name, lambda: None)
    monkeypatch.setattr(gc, "freeze", lambda: None)
    monkeypatch.setattr(room, "TIDYING_SECONDS", [0])
    monkeypatch.setattr(room, "give_back_memory", (tidied := threading.Event()).set)
    own, documents = room.Room(), [Document() for _ in range(6)]
    for document in documents:
        own.visitor_of(document)

    def leave(document):
        for callback in document.session_destroyed_callbacks:
            callback(None)

    leave(documents[0])
    assert not tidied.wait(0.5)
    leave(documents[1])
    assert tidied.wait(30)


def test_remembered_defaults_are_bokehs_own(monkeypatch):
    def read():
        themed, sources = LinearAxis(), [ColumnDataSource(), ColumnDataSource()]
        models = [LinearAxis(), themed, Plot(), Text(), Scatter(), *sources]
        themed.apply_theme({"axis_label_text_color": "red"})
        assert sources[0].data is not sources[1].data and sources[0].selected is not sources[1].selected
        values = [{name: getattr(each, name) for name in sorted(each.dataspecs())} for each in models]
        return repr(values), [
            {
                name: value
                for name, value in each.properties_with_values(include_undefined=True).items()
                if isinstance(value, defaults.UNCHANGEABLE)
            }
            for each in models
        ]

    plain = read()
    work_out, asked = PropertyDescriptor._get_default, []

    def counted(descriptor, model):
        asked.append(descriptor.name)
        return work_out(descriptor, model)

    monkeypatch.setattr(PropertyDescriptor, "_get_default", counted)
    defaults.remember_defaults()
    assert read() == read() == plain and plain[1][1]["axis_label_text_color"] == "red"
    asked.clear()
    assert LinearAxis().axis_label_text_color != "red" and "axis_label_text_color" not in asked
