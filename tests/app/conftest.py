import pytest


@pytest.fixture
def in_process(monkeypatch):
    """Boosting trains without a process of its own, which would load all its libraries again."""
    monkeypatch.setattr("pricing_app.worker.run_in_worker", lambda task, request, progress: task(request, progress))
