"""Jobs that stay in another provider's queue."""

import pytest
from qiskit.providers import BackendV2, JobStatus, Options
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer import AerSimulator

import qcwalk as qw


class QueuedJob:
    def __init__(self, name, result):
        self.name, self._result, self.state = name, result, JobStatus.QUEUED

    def job_id(self):
        return self.name

    def status(self):
        return self.state

    def cancel(self):
        self.state = JobStatus.CANCELLED

    def result(self):
        if self.state != JobStatus.DONE:
            raise KeyboardInterrupt  # Whoever waits here is given up on by the user.
        return self._result


class Forgetful(BackendV2):
    target, max_circuits = GenericBackendV2(2, seed=1).target, None

    def __init__(self):
        super().__init__(name="elsewhere")
        self.jobs = []

    @classmethod
    def _default_options(cls):
        return Options()

    def run(self, circuits, shots):
        result = AerSimulator().run(circuits, shots=shots).result()
        self.jobs.append(QueuedJob(str(len(self.jobs)), result))
        return self.jobs[-1]


class Remembering(Forgetful):
    def retrieve_job(self, job_id):
        return self.jobs[int(job_id)]


def interrupted(backend, path):
    plan = qw.plan_run(qw.dynamics_experiment(qw.Centipede(3).chain(0.7), 1, samples=1), backend)
    with pytest.warns(UserWarning, match="not told of the cap"), pytest.raises(KeyboardInterrupt):
        qw.submit(plan, path, max_seconds=60)
    return qw.Run(path, backend=backend)


def test_neither_a_timeout_nor_cancelling_waits_for_the_result(tmp_path, clock):
    run = interrupted(backend := Remembering(), tmp_path)
    assert run.wait(100).statuses == ("queued",)
    assert run.cancel().statuses == ("cancelled",)
    assert backend.jobs[0].state == JobStatus.CANCELLED


def test_a_job_that_finishes_later_is_collected(tmp_path):
    run = interrupted(backend := Remembering(), tmp_path)
    backend.jobs[0].state = JobStatus.DONE
    assert run.counts() == [backend.jobs[0].result().get_counts()]


def test_a_job_that_cannot_be_looked_up_is_not_sent_again_unasked(tmp_path):
    run = interrupted(backend := Forgetful(), tmp_path)
    assert "cannot look up 0" in run.resume().reasons[0]
    assert (run.wait().statuses, len(backend.jobs)) == (("queued",), 1)
    assert run.cancel().missing == [0]
