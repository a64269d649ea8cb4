import io
from urllib.parse import parse_qsl

import pytest
from bokeh.document import Document

import mpsengine as mps
from mpsviz.app.workbench import Workbench
from mpsviz.widgets.details import Details


def bench_of(
    samples=None, images=None, geometry=None, selection=None, realizations=(), workspace=None, link=None
):
    data = workspace or mps.Workspace(samples, tuple(images or ()), geometry, tuple(realizations))
    return Workbench(data, selection, link=link)


def settle(explorer):
    explorer.wait()


def visit(bench, title):
    """Press a page's tab, and wait for its work."""
    with bench.project.lock:  # With no event loop, a page that is still at work draws on its own thread.
        bench.tabs.value = title
    page = bench.pages.on_show
    if page is not None:
        page.wait()
    return page


def link_of(bench):
    return dict(parse_qsl(bench.navigation.address.query))


def reloaded(bench):
    """The workbench that a reload of the browser gives."""
    for page in bench.pages.built.values():
        page.close()
    again = Workbench(mps.Workspace(), link=link_of(bench), restored=bench.pages.saved())
    visit(again, bench.tabs.value)
    return again


def downloaded(explorer, title, ending=".csv"):
    (offer,) = (each for each in explorer.downloads() if each.title.startswith(title))
    offer.write(stream := io.BytesIO(), ending)
    return stream.getvalue()


@pytest.fixture
def settled(caplog):
    """Waits for explorers, and fails the test if their background work did."""
    opened = []

    def settled(explorer):
        opened.append(explorer)
        settle(explorer)
        return explorer

    yield settled
    for explorer in opened:
        settle(explorer)
    records = caplog.get_records("call") + caplog.records
    assert not [record for record in records if not record.name.startswith("distributed")]


@pytest.fixture
def shown(settled):
    """Also renders them, with each tab, which takes seconds. It is for tests of new plots."""

    def shown(explorer):
        document = Document()
        document.add_root(settled(explorer).__panel__().get_root(document))
        for details in explorer.results.select(Details):
            for title in [*details.headers.titles, details.headers.opened]:
                details.headers.opened = title
        return explorer

    return shown
