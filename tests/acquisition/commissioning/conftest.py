import pytest

from tests.acquisition.wire.fakes import Wire


@pytest.fixture
def wire(monkeypatch):
    return Wire(monkeypatch)
