"""Any other Qiskit `BackendV2`."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from qiskit.providers import JobStatus

from qcwalk.devices.backends.base import Device, State, UnreadableJobError, UntrackedJobError
from qcwalk.devices.jobs import Payload, Work
from qcwalk.support.errors import DeviceError

_STATUSES = {
    JobStatus.DONE: "done",
    JobStatus.ERROR: "failed",
    JobStatus.CANCELLED: "cancelled",
    JobStatus.RUNNING: "running",
}


class ProviderDevice(Device):
    """A backend that is reached through its own `run`.

    Qiskit has no standard way to find a job again, so qcwalk waits for each one. It uses the
    backend's `retrieve_job`, where there is one, to pick up after an interruption.
    """

    billed = True

    def __init__(self, backend: Any) -> None:
        self.backend, self.name, self.target = backend, backend.name, backend.target
        self.most_circuits = backend.max_circuits
        self._jobs: dict[str, Any] = {}

    def start(self, work: Work) -> str:
        job = self.backend.run(work.circuits, shots=work.job.shots)
        self._jobs[job.job_id()] = job
        return job.job_id()

    @contextmanager
    def _job(self, job_id: str) -> Iterator[Any]:
        if job_id not in self._jobs and not hasattr(self.backend, "retrieve_job"):
            raise UntrackedJobError(
                f"{self.name} cannot look up {job_id}, which may still run. See to it at the "
                "provider. Run.cancel() then gives it up, so that resume() sends it again."
            )
        try:
            if job_id not in self._jobs:
                self._jobs[job_id] = self.backend.retrieve_job(job_id)
            yield self._jobs[job_id]
        except Exception as error:  # Providers share no class of errors.
            raise UnreadableJobError(f"{self.name} cannot tell of {job_id}: {error}") from error

    def state(self, job_id: str) -> State:
        with self._job(job_id) as job:
            return State("lost" if job is None else _STATUSES.get(job.status(), "queued"))

    def payload(self, job_id: str, work: Work) -> Payload:
        with self._job(job_id) as job:
            result = job.result()
        if not result.success:
            raise DeviceError(f"The job {job_id} failed on {self.name}: {result.status}")
        return {
            "counts": [
                {key: int(count) for key, count in result.get_counts(index).items()}
                for index in range(len(work.circuits))
            ]
        }

    def cancel(self, job_id: str) -> None:
        with self._job(job_id) as job:
            job.cancel()
