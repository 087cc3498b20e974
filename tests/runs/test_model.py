"""Seeded sequences of commands and faults, checked against what the service really holds."""

import json
import random
from collections import Counter
from contextlib import suppress
from pathlib import Path

import pytest

import qcwalk as qw
from qcwalk.runs import folder
from qcwalk.runs.submission import SETTLE_SECONDS

pytestmark = pytest.mark.filterwarnings("ignore::ResourceWarning")
LIVE = ("Queued", "Running")
LAGS = (0, SETTLE_SECONDS - 1, 500)


class World:
    """A user, a service that misbehaves, and what the user has been told."""

    def __init__(self, ibm, clock, monkeypatch, plan, path, seed):
        self.ibm, self.clock, self.plan, self.path = ibm, clock, plan, path
        self.random, self.writes_left, self.stored = random.Random(seed), None, {}
        ibm.jobs, ibm.first_status, ibm.jobs_a_minute = {}, "Queued", 5
        ibm.lag = LAGS[seed % 3]
        monkeypatch.setattr(folder, "write_atomically", self.write)

    def write(self, path, content):
        """An interruption comes just before or just after a write, and so anywhere that counts."""
        self.countdown()
        Path(path).write_bytes(content if isinstance(content, bytes) else content.encode())
        self.countdown()

    def countdown(self):
        if self.writes_left is not None:
            self.writes_left -= 1
            if self.writes_left < 0:
                raise KeyboardInterrupt

    def with_status(self, *statuses):
        return [job for job in self.ibm.jobs.values() if job["status"] in statuses]

    def disturb(self):
        pick, ibm = self.random.choice, self.ibm
        for job in self.with_status(*LIVE):
            job["status"] = pick([job["status"], job["status"], "Running", "Completed", "Failed"])
        self.clock.sleep(pick([0, 0, 5, 600]))
        ibm.after_accepting = [pick([None, "drop", 502, "html"]) for _ in range(2)]
        job = f"/jobs/{pick([*ibm.jobs, 'none'])}"
        request = pick(["POST /jobs", "GET /jobs", f"GET {job}", f"GET {job}/results"])
        ibm.faults = {request: [pick([503, "drop", "html", 204])] * pick([0, 1, 9])}
        self.writes_left = pick([None, self.random.randrange(12)])

    def calm(self):
        self.ibm.faults, self.ibm.after_accepting, self.writes_left = {}, [], None

    def command(self, name):
        if name == "submit" or not (self.path / "run.json").exists():
            return qw.submit(self.plan, self.path)
        run = qw.Run(self.path, backend=self.plan._device.backend)
        return getattr(run, name)()

    def check_results_stay(self):
        now = {path.name: path.read_text() for path in self.path.glob("results/*.json")}
        assert self.stored.items() <= now.items(), "a stored result changed"
        self.stored = now

    def check_no_needless_twin(self):
        if self.ibm.lag < SETTLE_SECONDS:
            copies = Counter(job["tags"][1] for job in self.with_status(*LIVE, "Completed"))
            assert max(copies.values(), default=0) <= 1, "a job was sent twice"

    def check_all_is_told(self, status):
        """Of every job that the service lists, after a look without faults."""
        listed = {job["id"] for job in self.ibm.jobs.values() if job["listed"] <= self.clock.now}
        told = {*status.job_ids, *(twin.job_id for twin in status.twins)}
        paid = {job["id"] for job in self.with_status(*LIVE, "Completed")}
        assert paid & listed <= told, "a job is live or ran, and the user was not told"
        live = Counter(job["tags"][1] for job in self.with_status(*LIVE) if job["id"] in listed)
        assert max(live.values(), default=0) <= 1, "a twin was left running"
        kept = {
            json.loads(path.read_text()).get("job_id") or status.job_ids[int(path.stem)]
            for path in self.path.glob("results/*.json")
        }
        assert {job["id"] for job in self.with_status("Completed")} & listed <= kept, "result lost"

    def play(self, steps):
        for _ in range(steps):
            self.disturb()
            with suppress(KeyboardInterrupt, qw.DeviceError):
                self.command(self.random.choice(["submit", "resume", "resume", "status", "cancel"]))
            self.check_results_stay()
            self.check_no_needless_twin()
            if (self.path / "run.json").exists() and self.random.random() < 0.3:
                self.calm()
                self.check_all_is_told(self.command("status"))
        self.calm()
        self.command("submit")
        self.clock.sleep(600)
        if self.random.random() < 0.5:
            self.check_all_is_told(self.command("cancel"))
            assert not self.with_status(*LIVE), "a job outlived cancel"
            self.command("resume")
        for job in self.with_status(*LIVE):
            job["status"] = "Completed"
        self.check_all_is_told(status := self.command("status"))
        self.check_results_stay()
        self.check_no_needless_twin()
        assert status.complete


@pytest.mark.slow
def test_every_job_is_told_of_and_no_result_is_lost(ibm, clock, monkeypatch, tmp_path):
    experiment = qw.dynamics_experiment(qw.Centipede(2).chain(0.7), 1, samples=2)
    plan, twins = qw.plan_run(experiment, "ibm_manila", shots=10), 0
    for seed in range(18):
        print(f"seed {seed}")
        world = World(ibm, clock, monkeypatch, plan, tmp_path / str(seed), seed)
        world.play(steps=6)
        twins += len(world.command("status").twins)
    assert twins > 0
