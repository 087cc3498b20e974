"""Runs: a plan's jobs, sent to a device and kept in a folder."""

import math
import time
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

from qcwalk.execution.devices.base import UNFINISHED, Device
from qcwalk.execution.devices.ibm import IBMDevice
from qcwalk.execution.devices.ibm_account import open_service
from qcwalk.execution.devices.opening import open_device
from qcwalk.execution.jobs import DeviceOptions, Payload, merged_counts, mitigated_readings
from qcwalk.execution.noise import Noise
from qcwalk.execution.settings import Settings, names_real_device
from qcwalk.execution.tasks import Counts
from qcwalk.execution.transpilation import used_qubits
from qcwalk.execution.workload import Workload
from qcwalk.runs.folder import RunFolder, holds_run
from qcwalk.runs.plans import Plan
from qcwalk.runs.stored_experiments import stored_experiment
from qcwalk.runs.submission import Submission, recorded_state
from qcwalk.studies.results import Result, Row, damage_reported, plain, restored
from qcwalk.support.checks import positive_number
from qcwalk.support.errors import DeviceError, InputError, LimitError, OutageError
from qcwalk.support.files import PathLike
from qcwalk.support.progress import announce, track

POLL_SECONDS = 20.0
_OUTAGES_TOLERATED = 30


@dataclass(frozen=True, kw_only=True, eq=False)
class RunStatus(Result):
    """For each job of a run: its status, its id, and the service's reason if it failed."""

    kind = "run status"
    statuses: tuple[str, ...]
    job_ids: tuple[str | None, ...]
    reasons: tuple[str, ...]

    @property
    def complete(self) -> bool:
        """Whether every job's result is stored."""
        return set(self.statuses) == {"done"}

    @property
    def missing(self) -> list[int]:
        """The jobs that must be sent, for the first time or again."""
        return [n for n, status in enumerate(self.statuses) if status not in ("done", *UNFINISHED)]

    def _rows(self) -> Iterator[Row]:
        for number, row in enumerate(zip(self.statuses, self.job_ids, self.reasons, strict=True)):
            yield {
                "quantity": "jobs",
                "job": number,
                "status": row[0],
                "id": row[1],
                "reason": row[2] or None,
            }

    def summary(self) -> list[str]:
        tally = ", ".join(f"{count} {status}" for status, count in Counter(self.statuses).items())
        advice = " Submit the run again to send only what is missing." if self.missing else ""
        return [f"Jobs: {tally}.{advice}"]


def time_limits(plan: Plan, max_seconds: float | None) -> list[int | None]:
    """Each job's share of a cap on device time. The service stops a job that goes over it."""
    if max_seconds is None:
        return [None] * len(plan.jobs)
    needs = [math.ceil(job.seconds) for job in plan.jobs]
    if sum(needs) > positive_number("max_seconds", max_seconds):
        raise LimitError(
            f"The run needs about {sum(needs)} s of device time, and the cap is {max_seconds:g} s. "
            "Use fewer shots or samples, or raise the cap."
        )
    return [int(max_seconds * need / sum(needs)) for need in needs]


class Run:
    """A run's folder, opened. A run that is collected needs no device and no account.

    It has the folder's `path`, and the `plan` that was submitted.
    Pass `backend` for a run whose backend was a Python object that qcwalk cannot open by name.
    """

    def __init__(self, path: PathLike, *, backend: Any = None) -> None:
        self._folder, self._backend = RunFolder(path), backend
        self.path = self._folder.path
        with damage_reported(self.path / "run.json"):
            self.plan: Plan = restored(Plan, self._folder.manifest["plan"])
            self._experiment = stored_experiment(self.plan.study, self.plan.inputs)
            self.plan.summary()
        self._device: Device | None = None

    def __repr__(self) -> str:
        return f"Run({str(self.path)!r})"

    @cached_property
    def _workload(self) -> Workload:
        options = DeviceOptions(*(self.plan.inputs[each.name] for each in fields(DeviceOptions)))
        circuits, readouts = self._folder.circuits(), self._experiment._readouts()
        return Workload(circuits, readouts, list(self.plan.jobs), options, self.plan.seed)

    def _open(self, to_send: bool = False) -> Device:
        inputs, name = self.plan.inputs, self.plan.device
        if known := self._device:
            only_watches = known.keeps_jobs and known.target is None
            if not (to_send and only_watches):
                return known
        if self._backend is None and names_real_device(name) and not to_send:
            # The device is not looked up, for it may be retired by now.
            self._device = IBMDevice(open_service(inputs["account"]), name)
            return self._device
        if self._backend is None and not (name == "aer" or name.startswith(("fake_", "ibm_"))):
            raise InputError(
                f"This run is on {name}. In Python, open it with Run(path, backend=...)."
            )
        noise = inputs["noise"] and Noise(**inputs["noise"])
        settings = Settings(self._backend or name, inputs["shots"], self.plan.seed, noise)
        device = open_device(settings, 1, inputs["fractional_gates"], inputs["account"])
        if device.name != name:
            raise InputError(f"This run is on {name}, and the backend given is {device.name}.")
        self._device = device
        return device

    def _recorded(self) -> RunStatus:
        found = [recorded_state(self._folder, number) for number in range(len(self.plan.jobs))]
        return RunStatus(
            inputs=self.plan.inputs,
            statuses=tuple(state.status for state, _ in found),
            job_ids=tuple(job_id for _, job_id in found),
            reasons=tuple(state.reason for state, _ in found),
        )

    def _submissions(self, to_send: bool = False) -> list[Submission]:
        return [
            Submission(self._folder, self._open(to_send), number, self._workload.work(number))
            for number, status in enumerate(self._recorded().statuses)
            if status != "done"
        ]

    def _visit(self, action: Callable[[Submission], object]) -> RunStatus:
        if not self._recorded().complete:
            with self._folder.locked():
                for submission in track(self._submissions(), "Jobs"):
                    action(submission)
        return self._recorded()

    def status(self) -> RunStatus:
        """Ask the device about the unfinished jobs, and store every result that has come."""
        return self._visit(Submission.refresh)

    def cancel(self) -> RunStatus:
        """Cancel the jobs that have not ended. Finished ones are stored and kept."""
        return self._visit(Submission.cancel)

    def resume(self, *, max_seconds: float | None = None) -> RunStatus:
        """Send the jobs that never arrived, failed or were cancelled, within `max_seconds`."""
        limits = time_limits(self.plan, max_seconds)
        return self._send(limits, self.status().missing)

    def _send(self, limits: list[int | None], numbers: list[int]) -> RunStatus:
        if numbers:
            device = self._open(to_send=True)
            device.validate(self._workload.circuits)
            for number in numbers:
                device.check_work(self._workload.work(number))
            device.require_room(len(used_qubits(self._workload.circuits)))
            with self._folder.locked():
                for job in track(self._submissions(to_send=True), "Sending jobs"):
                    if job.number in numbers and job.refresh() not in ("done", *UNFINISHED):
                        job.send(limits[job.number])
        return self._recorded()

    def wait(self, timeout: float | None = None) -> RunStatus:
        """Poll through short outages until no job is unfinished, or for `timeout` seconds."""
        end = time.monotonic() + (
            math.inf if timeout is None else positive_number("timeout", timeout)
        )
        outages, said = 0, None
        while True:
            try:
                status, outages = self.status(), 0
            except OutageError:
                status, outages = self._recorded(), outages + 1
                if outages > _OUTAGES_TOLERATED or time.monotonic() >= end:
                    raise
            if not outages and (
                time.monotonic() >= end or not set(status.statuses) & set(UNFINISHED)
            ):
                return status
            if said != (said := "No answer from the service." if outages else status.summary()[0]):
                announce(f"{said} Waiting")
            time.sleep(max(0.0, min(POLL_SECONDS, end - time.monotonic())))

    def _payloads(self) -> list[Payload]:
        if not (status := self.status()).complete:
            raise DeviceError(f"The run is not complete. {status.summary()[0]}")
        return [self._folder.payload(number) or {} for number in range(len(self.plan.jobs))]

    def counts(self) -> list[Counts]:
        """The raw counts of each circuit, with Qiskit's keys: qubit 0 is the last character."""
        return merged_counts(list(self.plan.jobs), self._payloads())

    def result(self) -> Result:
        """Measured beside exact, with the mitigated result in its `mitigated` if there is one."""
        plan, experiment, payloads = self.plan, self._experiment, self._payloads()
        noisy = plan.device != "aer" or bool(plan.inputs["noise"])
        record: dict[str, Any] = {
            "inputs": plan.inputs | {"backend": plan.device},
            "seed": plan.seed,
        }
        raw = experiment.analyse(merged_counts(list(plan.jobs), payloads), noisy=noisy)
        if plan.cut:
            raw = experiment._with_truncation(raw, plan.cut.clean_settings())
        readings = mitigated_readings(list(plan.jobs), payloads, experiment._readouts())
        mitigated = replace(experiment._result(readings, noisy), **record) if readings else None
        kind = plan.inputs["mitigation"]
        notes = (f"These are the raw values; those with {kind} mitigation are under mitigated.",)
        return replace(raw, **record, mitigated=mitigated, notes=raw.notes + notes * bool(readings))


def same_run(path: PathLike, inputs: dict[str, Any], seed: int | None = None) -> Run:
    """The run in a folder, if it was made from these inputs."""
    run = Run(path)
    stored = run.plan.inputs | {"seed": seed if run.plan.billed or seed is None else run.plan.seed}
    for name, value in plain(inputs | {"seed": seed}).items():
        # The signs follow from the levels, up to that of a zero mode.
        if stored.get(name) != value and name != "signs":
            raise InputError(
                f"{str(path)!r} holds another run: its {name} is {stored.get(name)}, not {value}. "
                "Choose a new folder."
            )
    return run


def create_run(plan: Plan, path: PathLike) -> Run:
    """The folder of a plan, with nothing sent yet."""
    if not isinstance(plan, Plan) or plan._device is None:
        raise InputError(
            "plan must come straight from plan_run. To go on with a run, use Run(path).resume()."
        )
    if holds_run(path):
        run = same_run(path, plan.inputs)
    else:
        plan._device.require_room(len(plan.qubits))
        RunFolder.create(path, plain(plan), plan._circuits)
        run = Run(path)
    if run.plan.device == plan.device:
        run._device = plan._device
    return run


def submit(plan: Plan, path: PathLike, *, max_seconds: float | None = None) -> Run:
    """Store a plan in the folder `path`, and send its jobs. On a real device this spends time.

    It is safe to call again with the same inputs: only what is missing is sent. `max_seconds` caps
    the device time.
    """
    if isinstance(plan, Plan):
        time_limits(plan, max_seconds)
    run = create_run(plan, path)
    run.resume(max_seconds=max_seconds)
    return run
