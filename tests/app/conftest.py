import io

import pytest
from bokeh.document import Document


def settle(explorer):
    explorer._background.wait()
    if hasattr(explorer, "_opinions"):
        explorer._opinions.background.wait()


def downloaded(explorer, title, ending=".csv"):
    (offer,) = (each for each in explorer._offers() if each.title.startswith(title))
    offer.write(stream := io.BytesIO(), ending)
    return stream.getvalue()


@pytest.fixture
def shown(caplog):
    """Renders explorers once they have settled, and fails the test if their background work did."""
    opened = []

    def shown(explorer):
        opened.append(explorer)
        settle(explorer)
        document = Document()
        document.add_root(explorer.__panel__().get_root(document))
        return explorer

    yield shown
    for explorer in opened:
        settle(explorer)
    records = caplog.get_records("call") + caplog.records
    assert not [record for record in records if not record.name.startswith("distributed")]
