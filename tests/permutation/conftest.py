import pytest

from gpualign.backends.selection import Engine


@pytest.fixture(autouse=True)
def auto_stays_on_the_host(monkeypatch):
    """A large test would move to the emulated GPU and take hours, and how large that is depends on the processor."""
    monkeypatch.setattr(Engine, "_move_to_gpu", lambda engine: None)
