"""The real Runtime client, against the loopback service."""

import io
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import qcwalk as qw
from tests.ibm_service import TOKEN
from tests.runs.commands import SEND, SUBMIT, assert_plain, assert_right

GUARDED = (
    "import socket, tests.loopback_only as guard; guard.block_other_hosts(socket);"
    "import qcwalk.devices.jobs as jobs; jobs.MAX_CIRCUITS = 1;"
    "from qcwalk.__main__ import main; main()"
)
pytestmark = pytest.mark.filterwarnings("ignore::ResourceWarning")


def test_the_whole_cycle_with_a_queue_and_then_offline(ibm, cli):
    ibm.first_status = "Queued"
    sent = cli(SEND)
    assert sent.status == 0, sent.err
    assert "Estimated device time" in sent.out
    assert "2 queued" in cli("collect run").out
    assert "2 queued" in cli("collect run --timeout 0.05").out
    assert "2 queued" in cli(SEND).out
    ibm.set_all("Completed")
    assert cli("collect run --wait").status == 0
    asked = len(ibm.requests)
    assert_right(cli)
    assert cli(SEND).status == 0
    assert (len(ibm.requests), len(ibm.jobs)) == (asked, 2)
    stored = [path.read_bytes() for path in Path("run").rglob("*") if path.is_file()]
    assert not any(TOKEN.encode() in data for data in stored)


@pytest.mark.parametrize(("answer", "sent"), [("", 0), ("n\n", 0), ("y\n", 2)])
def test_a_real_device_needs_consent(ibm, cli, monkeypatch, answer, sent):
    monkeypatch.setattr(sys, "stdin", io.StringIO(answer))
    cli(f"{SUBMIT} --backend ibm_manila")
    assert (len(ibm.jobs), Path("run").exists()) == (sent, bool(sent))


def test_a_dry_run_on_the_least_busy_device_sends_nothing(ibm, cli):
    assert "on ibm_jakarta" in cli(f"{SUBMIT} --backend least_busy --dry-run --yes").out
    assert not ibm.jobs


def test_the_cap_on_device_time_refuses_or_goes_with_the_jobs(ibm, cli):
    assert_plain(cli(f"{SEND} --max-seconds 3"), "the cap is 3 s")
    assert not ibm.jobs
    cli(f"{SEND} --max-seconds 21")
    assert [job["cost"] for job in ibm.jobs.values()] == [10, 10]


@pytest.mark.parametrize("fate", ["drop", "html", "empty", 204, 502])
def test_a_lost_reply_does_not_pay_twice(ibm, cli, fate):
    ibm.after_accepting = [fate]
    assert cli(SEND).status == 0
    assert len(ibm.jobs) == 2
    assert_right(cli)


@pytest.mark.parametrize("status", [429, 503])
@pytest.mark.slow
def test_a_busy_service_is_tried_again_and_an_outage_loses_nothing(ibm, cli, status):
    ibm.faults["POST /jobs"] = [status] * 99
    assert_plain(cli(SEND), "unreachable or too busy")
    ibm.faults["POST /jobs"] = [status]
    assert cli(SEND).status == 0
    ibm.faults["GET /jobs/job2/results"] = [status] * 50
    assert_plain(cli("collect run"), "unreachable or too busy")
    assert Path("run/results/0000.json").exists()
    assert cli("collect run --wait").status == 0
    assert len(ibm.jobs) == 2
    assert_right(cli)


@pytest.mark.parametrize("ending", ["Failed", "Cancelled"])
def test_only_the_job_that_ended_badly_is_sent_again(ibm, cli, ending):
    cli(SEND)
    ibm.jobs["job2"]["status"] = ending
    report = cli("collect run")
    assert (report.status, f"1 done, 1 {ending.lower()}" in report.out) == (1, True)
    assert ("The fridge is warm." in report.out) == (ending == "Failed")
    assert cli("submit resume run --yes").status == 0
    assert [job["tags"][1][-1] for job in ibm.jobs.values()] == ["0", "1", "1"]
    assert_right(cli)


def test_cancelling_keeps_what_has_finished(ibm, cli):
    cli(SEND)
    ibm.jobs["job2"]["status"] = "Queued"
    assert "1 done, 1 cancelled" in cli("collect run --cancel").out
    assert ibm.jobs["job2"]["status"] == "Cancelled"


def test_a_job_whose_record_is_gone_is_found_on_a_later_page(ibm, cli):
    ibm.first_status = "Failed"
    for _ in range(3):
        cli(SEND)
    ibm.first_status = "Completed"
    cli(SEND)
    for record in Path("run/jobs").iterdir():
        record.unlink()
    assert_right(cli)
    assert len(ibm.jobs) == 8


@pytest.mark.slow
def test_a_kill_between_submitting_and_recording_loses_no_job(ibm, cli):
    ibm.after_accepting = [None, lambda: child.kill()]
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
    child = subprocess.Popen([sys.executable, "-c", GUARDED, *SEND.split()], env=environment)
    assert child.wait(120) < 0
    assert json.loads(Path("run/jobs/0001.json").read_text())["attempts"][0]["job_id"] is None
    assert cli(SEND).status == 0
    assert len(ibm.jobs) == 2
    assert_right(cli)


def test_account_and_device_trouble_is_said_plainly(ibm, cli, monkeypatch):
    assert_plain(cli(f"{SUBMIT} --backend ibm_manilla"), "Did you mean 'ibm_manila'")
    assert_plain(cli("submit dynamics -N 7 --backend ibm_manila --dry-run"), "need 6 qubits")
    assert_plain(cli("submit dynamics -N 9 --backend least_busy --dry-run"), "with 8 qubits")
    assert_plain(cli("dynamics --backend ibm_manila"), "qcwalk submit")
    assert_plain(cli(f"{SEND} --account other"), "No IBM Quantum account")
    for status, words in ((401, "refused the account's token"), (400, "refused the request")):
        ibm.faults["POST /jobs"] = [status]
        assert_plain(cli(SEND), words)
    for path in ("GET /backends", "POST /identity/token"):
        ibm.faults = {path: [503] * 99}
        assert_plain(cli("submit dynamics --backend ibm_manila --dry-run"), "unreachable")
    ibm.faults = {}
    monkeypatch.setenv("QISKIT_IBM_TOKEN", "another")
    assert_plain(cli(SEND), "refused the account's token")
    monkeypatch.delenv("QISKIT_IBM_TOKEN")
    assert_plain(cli(SEND), "No IBM Quantum account")
    assert not ibm.jobs


def test_mitigated_values_come_back_beside_the_raw_ones(ibm, cli):
    sent = cli(f"{SEND} --mitigation zne --twirling --dynamical-decoupling")
    assert sent.status == 0, sent.err
    result, expected = assert_right(cli)
    mitigated, stderr = (np.array(result["mitigated"][name]) for name in ("measured", "stderr"))
    assert (np.abs(mitigated - expected) < 5 * stderr).all()
    assert (stderr > 0.8 * np.array(result["stderr"])).all()
    assert "mitigated" in cli("collect run").out


def test_fractional_gates_pass_the_runtimes_checks(ibm, cli):
    sent = cli(f"{SUBMIT} --backend ibm_frac --fractional-gates --steps 20 --yes")
    assert sent.status == 0, sent.err
    assert "rzz" in qw.Run("run")._jobs.folder.circuits()[0].count_ops()
    assert_right(cli)
