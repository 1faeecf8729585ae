import pytest

from gridloop.runtime.logs import configure_logging


@pytest.fixture(autouse=True)
def _own_environment(monkeypatch):
    monkeypatch.delenv("GRIDLOOP_TOKEN", raising=False)
    configure_logging()
