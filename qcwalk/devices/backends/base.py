"""What every kind of backend offers."""

import secrets
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

from qiskit import QuantumCircuit

from qcwalk.devices.jobs import DeviceOptions, Payload, Work
from qcwalk.devices.stored_calibration import stored_calibration, stored_model
from qcwalk.devices.transpilation import device_circuits, estimated_fidelity, validate
from qcwalk.noise.calibration import Calibration
from qcwalk.noise.model import ErrorModel
from qcwalk.support.errors import DeviceError, InputError, OutageError

UNFINISHED = ("queued", "running")


class UnreadableJobError(OutageError):
    """The answer about one job made no sense. It says nothing of the other jobs."""


class UndeliveredError(UnreadableJobError):
    """A job has finished, and the service has no result for it."""


class UntrackedJobError(DeviceError):
    """A job was sent by another process, and its backend has no way to look it up."""


class State(NamedTuple):
    """A job's `status`: not sent, sending, queued, running, done, failed, cancelled or lost.

    `limit` is the device time that it was allowed, in seconds. It is `capped` if it ran out.
    """

    status: str
    reason: str = ""
    limit: int | None = None
    capped: bool = False


class Device(ABC):
    """A backend that takes jobs."""

    name: str
    backend: Any = None
    target: Any = None
    billed = False
    """Whether a job may cost the user something."""
    keeps_jobs = False
    """Whether another process can find a job again, so that nobody needs to wait for it."""
    has_runtime = False
    plain_noise = False
    """Whether its noise is a `Noise`, which acts on gates as they are written."""
    repetition_delay = 0.0
    most_circuits: int | None = None
    instance: str | None = None
    """The CRN of the IBM instance that pays for the jobs."""
    pricing_plan: str | None = None
    """That instance's plan, in words."""
    line: list[int] | None = None
    """The qubits for circuits on a line. By default the best for each set of circuits."""

    def prepare(
        self, circuits: list[QuantumCircuit], options: DeviceOptions
    ) -> list[QuantumCircuit]:
        """Logical circuits in the form that the device takes."""
        if options != DeviceOptions() and not self.has_runtime:
            raise InputError(
                "Fractional gates, twirling, dynamical decoupling and mitigation are options of "
                f"IBM's devices, real or fake; {self.name} is neither."
            )
        if self.target is None:
            return circuits
        if options.fractional_gates and "rzz" not in self.target:
            raise InputError(
                f"{self.name} has no fractional gates here. Leave them out, or try fake_fractional."
            )
        fractional = self.has_runtime and "rzz" in self.target
        prepared = device_circuits(circuits, self.name, self.target, fractional, self.line)
        self.validate(prepared)
        return prepared

    def validate(self, circuits: list[QuantumCircuit]) -> None:
        """Refuse circuits that the device cannot run as they are."""
        if self.target is not None:
            validate(circuits, self.name, self.target)

    def check_work(self, work: Work) -> None:  # noqa: B027
        """Refuse a job that could not be built. All are checked before the first is sent."""

    def require_room(self, width: int, obstacle: str | None = None) -> None:  # noqa: B027
        """Refuse a number of qubits that this machine would have to simulate and cannot.

        `obstacle` is a sentence on why the free-fermion simulator cannot do the work.
        """

    def calibration(self) -> Calibration:
        """What the device says of its errors. It needs a `target`."""
        return Calibration.of(self.target if self.backend is None else self.backend)

    def noise(self, circuits: list[QuantumCircuit], options: DeviceOptions) -> ErrorModel | None:
        """The noise that its prepared `circuits` are expected to meet, if any is known."""
        if self.target is None or all(estimated_fidelity(c, self.target) == 1 for c in circuits):
            return None
        return stored_model(stored_calibration(self.calibration(), circuits, options.twirling))

    @abstractmethod
    def start(self, work: Work) -> str:
        """Send one job, and return its id."""

    @abstractmethod
    def state(self, job_id: str) -> State:
        """Where a job stands."""

    @abstractmethod
    def payload(self, job_id: str, work: Work) -> Payload:
        """A job's numbers, waiting for them if need be."""

    def find(self, tag: str) -> dict[str, list[str]]:
        """All the tags of each job that has this one, by id, oldest first."""
        return {}

    def used_seconds(self, job_id: str) -> float | None:
        """The device time billed for a job that has ended, if the service can tell."""
        return None

    def instance_of(self, job_id: str) -> str | None:
        """The instance on which a job was found."""
        return None

    def cancel(self, job_id: str) -> None:  # noqa: B027
        """Cancel a job, unless it has ended."""


class LocalDevice(Device):
    """A simulator, whose jobs are done as soon as they start."""

    def __init__(self) -> None:
        self._finished: dict[str, Payload] = {}

    @abstractmethod
    def simulate(self, work: Work) -> Payload:
        """A job's numbers."""

    def start(self, work: Work) -> str:
        job_id = f"local-{secrets.token_hex(6)}"
        self._finished[job_id] = self.simulate(work)
        return job_id

    def state(self, job_id: str) -> State:
        return State("done" if job_id in self._finished else "lost")

    def payload(self, job_id: str, work: Work) -> Payload:
        return self._finished.pop(job_id)
