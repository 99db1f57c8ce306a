import pytest

from fuzzc.audit import neighbours
from tests.evidence.seeds import LONG


@pytest.fixture
def short_search(monkeypatch):
    """For tests that any neighbour will serve. This is enough for one of each kind."""
    if not LONG:
        monkeypatch.setattr(neighbours, "_MOST_TRIES", 8)
