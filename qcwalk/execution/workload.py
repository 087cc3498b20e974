"""A study's circuits, ready for one device and split into jobs."""

from dataclasses import dataclass
from functools import cached_property

from qiskit import QuantumCircuit

from qcwalk.execution.devices.base import Device
from qcwalk.execution.devices.opening import open_device
from qcwalk.execution.jobs import DeviceOptions, Job, Work, merged_counts, split_jobs
from qcwalk.execution.settings import Settings, independent_seeds, names_real_device
from qcwalk.execution.tasks import Counts, Readout, Task
from qcwalk.execution.transpilation import duration, require_qubits, used_qubits
from qcwalk.support.errors import InputError
from qcwalk.support.progress import track


@dataclass(frozen=True)
class Workload:
    """Circuits in a device's own form, what is read from each, and the jobs that run them."""

    circuits: list[QuantumCircuit]
    readouts: list[Readout]
    jobs: list[Job]
    options: DeviceOptions
    seed: int | None

    @cached_property
    def _seeds(self) -> list[list[int]]:
        seeds = iter(independent_seeds(self.seed, sum(len(job.circuits) for job in self.jobs)))
        return [[next(seeds) for _ in job.circuits] for job in self.jobs]

    def work(self, number: int) -> Work:
        """One of the jobs."""
        job = self.jobs[number]
        circuits, readouts = (
            [each[i] for i in job.circuits] for each in (self.circuits, self.readouts)
        )
        return Work(job, circuits, readouts, self._seeds[number], self.options)


def prepare_workload(
    tasks: list[Task], device: Device, settings: Settings, options: DeviceOptions
) -> Workload:
    """Transpile, validate and split."""
    circuits = device.prepare([task.with_measurements() for task in tasks], options)
    jobs = split_jobs(
        [len(each) for each in circuits],
        [0.0 if device.target is None else duration(each, device.target) for each in circuits],
        settings.shots or 0,
        options,
        device.repetition_delay,
        device.most_circuits,
    )
    return Workload(circuits, [task.readout for task in tasks], jobs, options, settings.seed)


def immediate_device(settings: Settings, num_qubits: int) -> Device:
    """The device for a study that waits for its counts and stores nothing, if it has room."""
    if names_real_device(settings.backend):
        raise InputError(
            f"{settings.backend} is a real device, with a queue and a cost. Use 'qcwalk submit', "
            "or plan_run and submit in Python, which show the cost first and keep the jobs."
        )
    device = open_device(settings, num_qubits)
    require_qubits(device.name, device.target, num_qubits)
    device.require_room(num_qubits)
    return device


def sample(tasks: list[Task], device: Device, settings: Settings) -> list[Counts]:
    """Run the tasks now, and wait for their counts."""
    workload = prepare_workload(tasks, device, settings, DeviceOptions())
    device.require_room(len(used_qubits(workload.circuits)))
    works = [workload.work(number) for number in range(len(workload.jobs))]
    started = [device.start(work) for work in track(works, "Jobs")]
    return merged_counts(workload.jobs, [*map(device.payload, started, works)])
