from types import SimpleNamespace

import pytest

from qcwalk.sweeps import workers


@pytest.fixture(scope="session")
def lasting_processes():
    processes = workers.Processes(1)
    yield processes
    processes.close()


@pytest.fixture
def warm_workers(lasting_processes, monkeypatch):
    """Real worker processes that outlive a sweep, because starting one takes seconds."""
    lent = SimpleNamespace(run=lasting_processes.run, close=lambda: None)
    monkeypatch.setattr(workers, "Processes", lambda threads: lent)
