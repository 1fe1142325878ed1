import pytest

from tallyhand.jobs.read import agenda
from tallyhand.pipeline.files import remote


@pytest.fixture(autouse=True)
def _no_waits(monkeypatch):
    """As many retries, without the seconds between them."""
    monkeypatch.setattr(remote, "RETRY_WAITS", (0,) * len(remote.RETRY_WAITS))
    monkeypatch.setattr(agenda, "WAITS", (0,) * len(agenda.WAITS))
