import io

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
    explorer._background.wait()
    if hasattr(explorer, "_opinions"):
        explorer._opinions.background.wait()


def downloaded(explorer, title, ending=".csv"):
    (offer,) = (each for each in explorer._offers() if each.title.startswith(title))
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
        for details in explorer._results.select(Details):
            for title in [*details.headers.titles, details.headers.opened]:
                details.headers.opened = title
        return explorer

    return shown
