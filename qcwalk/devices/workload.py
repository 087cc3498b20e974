"""A study's circuits, ready for one device and split into jobs."""

import inspect
import secrets
import sys
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from qiskit import QuantumCircuit
from tqdm import tqdm

from qcwalk.devices.backends.base import Device
from qcwalk.devices.backends.opening import open_device
from qcwalk.devices.backends.primitives import check_job
from qcwalk.devices.jobs import DeviceOptions, Job, Payload, Work, split_jobs
from qcwalk.devices.settings import Settings, independent_seeds, names_real_device
from qcwalk.devices.tasks import Reading, Readout, Task, read_estimates
from qcwalk.devices.transpilation import duration, require_qubits, used_qubits
from qcwalk.formats.counts import Counts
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
    obstacle: str | None = None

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
        return Work(
            job, circuits, readouts, self._seeds[number], self.options, obstacle=self.obstacle
        )


def _twirled_size(circuit: QuantumCircuit) -> int:
    """Twirling gives every qubit a general rotation, of five gates, in each layer of CZ."""
    layers = 1 + circuit.depth(lambda each: len(each.qubits) == 2)
    return max(len(circuit), 5 * layers * len(used_qubits([circuit])))


def prepare_workload(
    tasks: list[Task],
    device: Device,
    settings: Settings,
    options: DeviceOptions,
    obstacle: str | None = None,
) -> Workload:
    """Transpile, validate and split. With no shots there are no jobs."""
    circuits = device.prepare([task.with_measurements() for task in tasks], options)
    jobs = split_jobs(
        [len(each) for each in circuits],
        [0.0 if device.target is None else duration(each, device.target) for each in circuits],
        settings.shots or 0,
        options,
        device.repetition_delay,
        device.most_circuits,
        [*map(_twirled_size, circuits)] if options.twirling else None,
    )
    readouts = [task.readout for task in tasks]
    return Workload(circuits, readouts, jobs, options, settings.seed, obstacle)


def check_jobs(workload: Workload, device: Device) -> None:
    """Have the Runtime client build every job, so that none fails after others are paid for."""
    rewritten = workload.options.given().keys() - {"fractional_gates"}
    if device.has_runtime and (device.billed or rewritten):
        distinct = {(job.circuits, job.mitigated): n for n, job in enumerate(workload.jobs)}
        for number in track(list(distinct.values()), "Checking jobs"):
            check_job(device.target, workload.work(number))


def immediate_device(settings: Settings, num_qubits: int, obstacle: str | None = None) -> Device:
    """The device for a study that waits for its counts and stores nothing, if it has room."""
    if names_real_device(settings.backend):
        raise InputError(
            f"{settings.backend} is a real device, with a queue and a cost. Use 'qcwalk submit', "
            "or plan_run and submit in Python, which show the cost first and keep the jobs."
        )
    device = open_device(settings, num_qubits)
    require_qubits(device.name, device.target, num_qubits)
    device.require_room(num_qubits, obstacle)
    return device


def _warn_of_no_plan(device: Device) -> None:
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__", "").startswith("qcwalk."):
        level, frame = level + 1, frame.f_back
    warnings.warn(
        f"This call spends time on {device.name} with no plan and no cap, and stores nothing if "
        "it is interrupted. Use plan_run and submit, which show the cost first and keep the jobs.",
        stacklevel=level,
    )


def _start_billed(works: list[Work], device: Device) -> list[str]:
    """Send jobs that no folder records, and say how to find them, whether or not bars are shown."""
    if device.keeps_jobs:
        _warn_of_no_plan(device)
        tag = f"qcwalk-{secrets.token_hex(8)}"
        works = [work._replace(tags=(tag, f"{tag}-{n}")) for n, work in enumerate(works)]
        # Said first, since a job can arrive and its id be lost on the way back.
        tqdm.write(f"The jobs on {device.name} have the tag {tag}.", file=sys.stderr)
    started = []
    for number, work in enumerate(works, 1):
        started.append(device.start(work))
        tqdm.write(
            f"Job {number} of {len(works)} on {device.name} has the id {started[-1]}.",
            file=sys.stderr,
        )
    return started


def sample(workload: Workload, device: Device) -> list[Payload]:
    """Run the jobs now, and wait for their counts."""
    device.require_room(len(used_qubits(workload.circuits)), workload.obstacle)
    works = [workload.work(number) for number in range(len(workload.jobs))]
    if device.billed:
        check_jobs(workload, device)
        started = _start_billed(works, device)
    else:
        started = [device.start(work) for work in track(works, "Jobs")]
    return [*map(device.payload, started, works)]


def merged_counts(jobs: Sequence[Job], payloads: list[Payload]) -> list[Counts]:
    """The counts of each circuit, over all of its jobs."""
    totals: dict[int, Counter[str]] = {}
    for job, payload in zip(jobs, payloads, strict=True):
        if not job.mitigated:
            for index, counts in zip(job.circuits, payload["counts"], strict=True):
                totals.setdefault(index, Counter()).update(counts)
    return [Counts(totals[index]) for index in sorted(totals)]


def mitigated_readings(
    jobs: Sequence[Job], payloads: list[Payload], readouts: list[Readout]
) -> list[Reading]:
    """The mitigated reading of each circuit, or none."""
    parts: dict[int, list[Any]] = {}
    for job, payload in zip(jobs, payloads, strict=True):
        if job.mitigated:
            for index, *pair in zip(
                job.circuits, payload["values"], payload["stderr"], strict=True
            ):
                parts.setdefault(index, []).append((*pair, job.shots))
    return [read_estimates(readouts[index], parts[index]) for index in sorted(parts)]
