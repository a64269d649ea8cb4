import pytest
from bokeh.document import Document


def settle(explorer):
    explorer._background.wait()
    if hasattr(explorer, "_opinions"):
        explorer._opinions.background.wait()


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
    assert not caplog.get_records("call") + caplog.records
