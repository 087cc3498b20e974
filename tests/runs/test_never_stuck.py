"""One bad job, a silent service or an unusual folder holds nothing else up."""

import logging
import shutil
from pathlib import Path

import pytest

import qcwalk as qw
from qcwalk.runs import deadline
from tests.ibm_service import CRN, DEVICES, PAID_CRN, TOKEN
from tests.runs.commands import SEND, SUBMIT, assert_plain, assert_right

pytestmark = pytest.mark.filterwarnings("ignore::ResourceWarning")
SAMPLES = Path(__file__).parents[1] / "samples"


@pytest.mark.parametrize(
    ("part", "fate"),
    [("", 204), ("", "html"), ("/results", 204), ("/results", 404), ("/results", "html")],
)
@pytest.mark.slow
def test_one_odd_answer_blocks_no_other_job_and_ends_no_wait(ibm, cli, part, fate):
    cli(SEND)
    ibm.faults[f"GET /jobs/job1{part}"] = [fate] * 4
    report = cli("collect run")
    assert (report.status, "1 done" in report.out, "Try again" in report.out) == (0, True, True)
    assert cli("collect run --wait").status == 0
    assert qw.Run("run").status().complete


def test_every_job_is_cancelled_even_if_one_gives_no_answer(ibm, cli):
    ibm.first_status = "Queued"
    cli(SEND)
    ibm.faults["GET /jobs/job1"] = ["html"] * 9
    cli("collect run --cancel")
    assert [job["status"] for job in ibm.jobs.values()] == ["Cancelled"] * 2


def test_a_job_or_a_result_that_has_vanished_is_lost_and_can_be_sent_again(ibm, cli, clock):
    cli(SEND)
    ibm.jobs["job1"]["status"] = "Vanished"
    ibm.faults["GET /jobs/job2/results"] = [404] * 99
    assert qw.Run("run").status().missing == []
    clock.sleep(3601)
    assert qw.Run("run").status().statuses == ("lost", "lost")
    assert cli(SEND).status == 0
    assert_right(cli)


@pytest.mark.parametrize("request_", ["POST /identity/token", "GET /jobs", "GET /jobs/job2"])
def test_a_timeout_holds_when_the_service_stops_answering(ibm, cli, monkeypatch, request_):
    ibm.first_status = "Queued"
    cli(SEND)
    monkeypatch.setattr(deadline, "GRACE_SECONDS", 0.3)
    ibm.faults[request_] = ["hang"]
    ran = cli("collect run --timeout 0.01")
    assert_plain(ran, "did not answer in time")
    assert "job1, job2" in ran.err


def test_a_listing_whose_count_is_ahead_of_its_rows_ends(ibm, cli):
    ibm.lag = 1000
    cli(SEND)
    assert_right(cli)
    assert ibm.requests.count("GET /jobs") == 2


def test_the_sixth_job_in_a_minute_waits(ibm, cli):
    ibm.jobs_a_minute = 5
    assert cli(SEND.replace("samples 2", "samples 6")).status == 0
    times = [job["time"] for job in ibm.jobs.values()]
    assert (len(times), times[5] - times[0]) == (6, pytest.approx(60))


@pytest.mark.parametrize("left", [None, "lost+found", ".0123.partial"])
@pytest.mark.slow
def test_a_run_goes_into_the_folder_that_is_there(cli, left):
    if left:
        Path(left).mkdir()
    before = Path().stat().st_ino
    assert cli("submit dynamics -N 2 --out .").status == 0
    assert (cli("collect .").status, Path.cwd().stat().st_ino) == (0, before)


def test_the_users_own_circuits_are_no_leftover(cli):
    Path("circuits.qpy").write_text("mine")
    assert "is not a run" in cli("submit dynamics -N 2 --out .").err


def test_the_clients_log_never_holds_the_token(ibm, cli, caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("qiskit_ibm_runtime"), "propagate", True)
    cli(f"{SUBMIT} --backend ibm_manila --dry-run")
    logging.getLogger("qiskit_ibm_runtime.ibm_backend").warning("The reply: %s", f"No, {TOKEN}")
    assert "No, ***" in caplog.text
    assert TOKEN not in caplog.text


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_run_with_jobs_in_flight_goes_on_where_it_was(ibm, cli, monkeypatch, version):
    """Both samples were sent to the paid instance, with a cap of 20 s. The free one is default."""
    ibm.offers[PAID_CRN] = list(DEVICES)
    shutil.copytree(SAMPLES / f"run-v{version}" / "ibm-in-flight", "run")
    cli(f"{SEND.replace('out run', 'out alike')} --instance lab --max-seconds 20")
    tag = f"qcwalk-{qw.Run('run')._jobs.folder.manifest['id']}"
    for number, job in enumerate(ibm.jobs.values()):
        job["tags"] = [tag, f"{tag}-{number}"]
    ibm.jobs["job2"]["status"] = "Failed"
    assert "1 done, 1 failed" in cli("collect run").out
    assert PAID_CRN in cli(SEND).out
    assert [job["instance"] for job in ibm.jobs.values()] == [PAID_CRN] * 3
    assert ibm.jobs["job3"].get("cost") == {1: 10, 2: 20}[version]
    ibm.faults[CRN] = [403] * 99
    assert_right(cli)


def test_a_released_run_in_flight_collects_without_sending(ibm, cli):
    ibm.offers[PAID_CRN] = list(DEVICES)
    shutil.copytree(SAMPLES / "run-v2" / "ibm-in-flight", "run")
    cli(f"{SEND.replace('out run', 'out alike')} --instance lab")  # The service's copies.
    assert_right(cli)
    cli(SEND)
    assert list(ibm.jobs) == ["job1", "job2"]
