"""No job is paid for twice, past its cap, or on an instance that nobody chose."""

import io
import json
import ssl
import sys
from pathlib import Path

import pytest
from qiskit_ibm_runtime import QiskitRuntimeService
from qiskit_ibm_runtime.api.client import RuntimeClient
from urllib3.connection import HTTPConnection

import qcwalk as qw
from qcwalk.devices.backends.ibm import IBMDevice
from tests.ibm_service import CRN, DEVICES, PAID_CRN
from tests.runs.commands import SEND, SUBMIT, assert_plain, assert_right

pytestmark = pytest.mark.filterwarnings("ignore::ResourceWarning")
RESUME = "submit resume run --yes"


def field(ibm, name):
    return [job.get(name) for job in ibm.jobs.values()]


def test_a_tls_error_on_the_reply_sends_nothing_twice(ibm, cli, monkeypatch):
    errors = []

    def getresponse(self, original=HTTPConnection.getresponse):
        reply = original(self)
        if errors:
            raise errors.pop()
        return reply

    monkeypatch.setattr(HTTPConnection, "getresponse", getresponse)
    ibm.after_accepting = [lambda: errors.append(ssl.SSLError("bad record mac"))]
    assert (cli(SEND).status, len(ibm.jobs)) == (0, 2)


def test_a_reply_dropped_behind_a_proxy_sends_nothing_twice(ibm, cli, monkeypatch):
    monkeypatch.setenv("http_proxy", f"http://127.0.0.1:{ibm.server_port}")  # It is its own proxy.
    monkeypatch.setenv("no_proxy", "")
    ibm.after_accepting = ["drop"]
    assert (cli(SEND).status, len(ibm.jobs)) == (0, 2)


def test_nothing_is_sent_if_the_clients_session_has_moved(ibm, cli, monkeypatch):
    def moved(self, params, original=RuntimeClient.__init__):
        original(self, params)
        self._session = type(self._session)(self._session.base_url)

    monkeypatch.setattr(RuntimeClient, "__init__", moved)
    assert_plain(cli(SEND), "sends nothing")
    assert not ibm.jobs


@pytest.mark.parametrize("command", ["collect run", "collect run --cancel", RESUME])
def test_a_twin_that_is_listed_late_is_named_and_cancelled(ibm, cli, clock, command):
    ibm.first_status, ibm.lag, ibm.after_accepting = "Queued", 100, ["drop"]
    assert (cli(SEND).status, len(ibm.jobs)) == (0, 3)
    clock.sleep(100)
    ran = cli(command)
    assert "twin job1 ended as cancelled" in ran.out + ran.err
    others = "Cancelled" if "cancel" in command else "Queued"
    assert field(ibm, "status") == ["Cancelled", others, others]


def test_a_twin_that_ran_is_reported_and_kept_after_the_run_is_complete(ibm, cli, clock):
    ibm.lag, ibm.after_accepting = 100, ["drop"]
    cli(SEND)
    first, _ = assert_right(cli)
    ibm.faults[CRN] = [503] * 99
    offline = cli("collect run")
    assert (offline.status, "could not be ruled out" in offline.err) == (0, True)
    ibm.faults.clear()
    clock.sleep(100)
    later, _ = assert_right(cli)
    assert later["measured"] == first["measured"]
    assert "twin job1 ran too" in later["notes"][-1]
    (kept,) = Path("run/results").glob("0000-*.json")
    assert json.loads(kept.read_text())["job_id"] == "job1"


def test_the_settling_time_counts_from_the_end_of_a_slow_upload(ibm, cli, clock, monkeypatch):
    def interrupted(self, work, original=IBMDevice.start):
        clock.sleep(600)
        original(self, work)
        raise KeyboardInterrupt

    ibm.lag = 15
    with monkeypatch.context() as patch:
        patch.setattr(IBMDevice, "start", interrupted)
        assert cli(SEND).status != 0
    assert (cli(RESUME).status, len(ibm.jobs)) == (0, 2)


def test_the_cap_is_a_budget_for_the_whole_run(ibm, cli):
    assert "little headroom" in cli(f"{SEND} --max-seconds 6 --dry-run").err
    cli(f"{SEND} --max-seconds 20")
    ibm.jobs["job1"]["used"] = 4
    ibm.jobs["job2"] |= {"status": "Failed", "used": 7}
    assert cli(RESUME).status == 0
    assert field(ibm, "cost") == [10, 10, 9]
    ibm.jobs["job3"] |= {"status": "Failed", "used": 8}
    assert_plain(cli(RESUME), "taken up 19 s of its cap of 20 s")
    assert len(ibm.jobs) == 3


def test_a_job_that_ran_out_of_time_is_sent_again_only_with_more(ibm, cli):
    ibm.first_status = "Queued"
    cli(f"{SEND} --max-seconds 20")
    ibm.jobs["job1"] |= {"status": "Capped", "used": 10}
    assert "only with a larger cap" in cli("collect run").out
    for command in (RESUME, f"{SEND} --max-seconds 21"):
        assert_plain(cli(command), "Raise --max-seconds to 43 s")
    assert cli(f"{RESUME} --max-seconds 43").status == 0
    assert field(ibm, "cost") == [10, 10, 23]


@pytest.fixture
def two(ibm, monkeypatch):
    """An account with no default instance, whose paid one has the shortest queue."""
    monkeypatch.delenv("QISKIT_IBM_INSTANCE")
    ibm.offers = {CRN: ["ibm_manila"], PAID_CRN: list(DEVICES)}
    return ibm


def test_the_free_instance_comes_first_and_the_paid_one_is_shown(two, cli, monkeypatch):
    plan = cli(f"{SUBMIT} --backend least_busy --dry-run").out
    assert all(words in plan for words in ("on ibm_manila", CRN, "open (free)"))
    monkeypatch.setattr(sys, "stdin", io.StringIO("n\n"))
    plan = cli(f"{SUBMIT} --backend least_busy --instance lab").out
    assert all(words in plan for words in ("on ibm_jakarta", PAID_CRN, "pay-as-you-go"))
    two.faults[CRN] = [503] * 99
    assert_plain(cli(SEND), "unreachable")
    assert not two.jobs


def test_a_run_is_resumed_on_no_other_instance(two, cli, monkeypatch):
    two.first_status = "Failed"
    cli(SEND)
    two.offers[CRN] = []
    assert_plain(cli(RESUME), "no device 'ibm_manila'")
    assert_plain(cli(f"{RESUME} --instance lab"), "This run is on the instance")
    two.offers[CRN] = ["ibm_manila"]
    monkeypatch.setenv("QISKIT_IBM_INSTANCE", PAID_CRN)
    assert cli(SEND).status == 0
    experiment = qw.dynamics_experiment(qw.Centipede(3).chain(0.7), 2, initial="10", samples=2)
    with pytest.warns(UserWarning, match=f"stays on the instance {CRN}"):
        qw.submit(qw.plan_run(experiment, "ibm_manila", shots=2000), "run")
    assert field(two, "instance") == [CRN] * 6


@pytest.mark.parametrize(("default", "chosen"), [(CRN, PAID_CRN), (PAID_CRN, CRN)])
def test_a_backend_object_is_billed_to_its_own_instance(two, tmp_path, default, chosen):
    backend = QiskitRuntimeService(instance=default).backend("ibm_manila", instance=chosen)
    plan = qw.plan_run(qw.dynamics_experiment(qw.Centipede(2).chain(0.7), 1, samples=1), backend)
    qw.submit(plan, tmp_path / "run")
    assert field(two, "instance") == [plan.instance] == [chosen]


@pytest.mark.parametrize(("refusing", "used"), [(CRN, PAID_CRN), (PAID_CRN, CRN)])
def test_an_instance_that_refuses_stops_no_run_on_another(two, cli, refusing, used):
    two.faults[refusing] = [403] * 99
    assert used in cli(SEND).out
    assert_right(cli)
    assert field(two, "instance") == [used] * 2
