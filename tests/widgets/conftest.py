import pytest
from page_reader import our_threads

import hetnb as hn
from hetnb.widgets import background


@pytest.fixture
def show(monkeypatch):
    """Open a panel, and close it after the test."""
    monkeypatch.setattr(background, "PAUSE", 0.001)
    opened = []

    def open_one(opener, *args, **kwargs):
        opened.append(opener(*args, **kwargs))
        return opened[-1]

    yield open_one
    for panel in opened:
        panel.close()
    assert not [thread for thread in our_threads() if not thread.collected]


@pytest.fixture(scope="session")
def states():
    return hn.ols("spending ~ income + under18 + urban", hn.datasets.load("education49"))
