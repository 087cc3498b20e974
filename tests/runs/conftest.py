import time

import pytest
import urllib3
from qiskit_ibm_runtime.accounts import management

from qcwalk.devices import jobs
from qcwalk.devices.backends import ibm_transport
from qcwalk.runs import deadline, dispatch, submission
from tests.ibm_service import Service


class Clock:
    """Stands in for the module `time`. It moves only when something sleeps."""

    def __init__(self):
        self.now = time.time()

    def time(self):
        return self.now

    monotonic = time

    def sleep(self, seconds):
        self.now += seconds


@pytest.fixture
def clock(monkeypatch):
    clock = Clock()
    for module in (deadline, dispatch, submission, ibm_transport):
        monkeypatch.setattr(module, "time", clock)
    monkeypatch.setattr(urllib3.Retry, "sleep", lambda *_: None)
    return clock


@pytest.fixture
def ibm(monkeypatch, tmp_path, clock):
    service = Service(clock.time)
    for name, value in service.environment().items():
        monkeypatch.setenv(name, value)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setattr(management, "_DEFAULT_ACCOUNT_CONFIG_JSON_FILE", str(tmp_path / "accounts"))
    monkeypatch.setattr(jobs, "MAX_CIRCUITS", 1)
    yield service
    service.close()
