import pytest
from bokeh.document import Document


@pytest.fixture
def shown(caplog):
    """Renders explorers once they have settled, and fails the test if their background work did."""
    opened = []

    def shown(explorer):
        opened.append(explorer)
        explorer._background.wait()
        document = Document()
        document.add_root(explorer.__panel__().get_root(document))
        return explorer

    yield shown
    for explorer in opened:
        explorer._background.wait()
    assert not caplog.get_records("call") + caplog.records
