"""A stored run's dealings with its device: sending, watching and cancelling jobs."""

import math
import time
from dataclasses import replace
from functools import cached_property
from typing import Any

from qcwalk.devices.backends.base import UNFINISHED, UnreadableJobError, UntrackedJobError
from qcwalk.devices.jobs import Payload
from qcwalk.devices.transpilation import used_qubits
from qcwalk.devices.workload import Workload
from qcwalk.results.result import damage_reported, plain, restored
from qcwalk.runs.budget import cap_warning, committed_seconds, on_ibm, time_limits
from qcwalk.runs.connection import Connection
from qcwalk.runs.deadline import GRACE_SECONDS, Deadline
from qcwalk.runs.folder import LOCK_SECONDS, RunFolder, holds_run
from qcwalk.runs.foreign import doubts
from qcwalk.runs.plans import Plan
from qcwalk.runs.spec import RunSpec
from qcwalk.runs.status import RunStatus, is_open, recorded_status
from qcwalk.runs.survey import Survey
from qcwalk.support.checks import positive_number
from qcwalk.support.errors import DeviceError, InputError, OutageError
from qcwalk.support.files import PathLike
from qcwalk.support.progress import announce, track

POLL_SECONDS = 20.0
_OUTAGES_TOLERATED = 30


class Dispatcher:
    """The jobs of the run in a folder. The device is opened only when it must be asked."""

    def __init__(self, path: PathLike, backend: Any = None) -> None:
        self.folder = RunFolder(path)
        self.path = self.folder.path
        with damage_reported(self.path / "run.json"):
            self.plan: Plan = restored(Plan, self.folder.manifest["plan"])
            self.spec = self.plan._spec
            self.experiment = self.spec.experiment
            self.plan.summary()
        self.on_ibm = on_ibm(self.plan)
        self.doubts: tuple[str, ...] = ()  # On the origin of the last `payloads`.
        self.connection = Connection(self.folder, self.plan, backend)

    @classmethod
    def create(cls, plan: Plan, path: PathLike) -> "Dispatcher":
        """Store a plan, unless the folder holds it already. Nothing is sent."""
        if not isinstance(plan, Plan) or plan._device is None:
            raise InputError(
                "plan must come straight from plan_run. To go on with a run, use "
                "Run(path).resume()."
            )
        if not holds_run(path):
            plan._device.require_room(len(plan.qubits), plan._obstacle)
            RunFolder.create(path, plain(plan), plan._circuits)
        run = cls(path)
        run.require_same(plan._spec)
        run.connection.reuse(plan._device)
        return run

    def require_same(self, spec: RunSpec, seed: int | None = None) -> None:
        """Refuse inputs, or a simulator's seed, that are not this run's."""
        difference = self.spec.difference(spec)
        if not (difference or self.plan.billed or seed in (None, self.plan.seed)):
            difference = f"its seed is {self.plan.seed}, not {seed}"
        if difference:
            raise InputError(
                f"{str(self.path)!r} holds another run: {difference}. Choose a new folder."
            )

    @cached_property
    def workload(self) -> Workload:
        circuits, readouts = self.folder.circuits(), self.experiment._readouts()
        options = self.spec.options
        obstacle = self.experiment._obstacle or options.obstacle
        return Workload(circuits, readouts, list(self.plan.jobs), options, self.plan.seed, obstacle)

    def recorded(self) -> RunStatus:
        """The jobs as the folder last knew them."""
        return recorded_status(self.folder, self.plan)

    def _survey(self, deadline: Deadline, cancel: bool = False) -> Survey:
        device = self.connection.watcher(deadline)
        return Survey(self.folder, device, lambda n: self.workload.work(n), deadline, cancel)

    def _refreshed(
        self, deadline: Deadline, cancel: bool = False
    ) -> tuple[RunStatus, Survey | None]:
        """Ask the device, unless the run is complete and no attempt of it is open."""
        status, survey = self.recorded(), None
        attempts = (one for n in range(len(self.plan.jobs)) for one in self.folder.attempts(n))
        if status.complete and not (self.on_ibm and (cancel or any(map(is_open, attempts)))):
            return status, None
        try:
            with self.folder.locked(min(LOCK_SECONDS, max(deadline.left, GRACE_SECONDS))):
                survey = self._survey(deadline, cancel)
            status, errors = self.recorded(), list[InputError](survey.errors)
        except InputError as error:
            if not status.complete:
                raise
            errors = [error]
        if status.complete and errors:  # The result must not depend on the network.
            note = f"Warning: twins of this run's jobs could not be ruled out. {errors[0]}"
            return replace(status, notes=(*status.notes, note)), None
        return status, survey

    def _unless_failed(self, status: RunStatus, survey: Survey | None) -> RunStatus:
        """The status, unless the service as a whole failed. One job's error is its `reason`."""
        for error in survey.errors if survey else []:
            one_job = isinstance(error, UnreadableJobError | UntrackedJobError)
            if not one_job or (survey and error is survey.listing_error):
                raise error
        return status

    def status(self, cancel: bool = False) -> RunStatus:
        """Ask the device, store what has come, and perhaps `cancel` the rest."""
        return self._unless_failed(*self._refreshed(Deadline(), cancel))

    def _cap(self, max_seconds: float | None) -> float | None:
        return self.folder.terms().get("max_seconds") if max_seconds is None else max_seconds

    def _time_limits(self, numbers: list[int], cap: float | None) -> dict[int, int | None]:
        if not self.on_ibm:
            return dict.fromkeys(numbers)
        return time_limits(self.folder, self.plan, numbers, self._cap(cap))

    def prepare(self, max_seconds: float | None) -> tuple[RunStatus, str | None]:
        """The jobs' status and a warning on the cap, if the cap allows sending what is missing."""
        status, survey = self._refreshed(Deadline())
        if not (survey and status.missing) or survey.listing_error:
            return self._unless_failed(status, survey), None
        if (budget := self._cap(max_seconds)) is not None:
            with self.folder.locked():
                for job in survey.jobs:
                    job.attempts = self.folder.attempts(job.number)
                    job.read_bills()
        self._time_limits(status.missing, budget)  # For its refusal.
        committed = committed_seconds(self.folder, self.plan)
        return status, cap_warning(self.plan, status.missing, budget, committed)

    def send(self, numbers: list[int], max_seconds: float | None) -> RunStatus:
        """Send those of these jobs that are still missing."""
        terms: dict[str, Any] = {} if max_seconds is None else {"max_seconds": float(max_seconds)}
        if not numbers and self.on_ibm:
            with self.folder.locked():
                self.folder.record_terms(**terms)
            return self.recorded()
        device = self.connection.sender()
        if numbers:
            device.validate(self.workload.circuits)
            for number in numbers:
                device.check_work(self.workload.work(number))
            device.require_room(len(used_qubits(self.workload.circuits)), self.workload.obstacle)
        with self.folder.locked():
            if self.on_ibm:
                pinned = {} if self.plan.instance else {"instance": device.instance}
                self.folder.record_terms(**terms, **pinned)
            survey = self._survey(Deadline())
            if survey.listing_error:
                raise survey.listing_error
            for job in survey.jobs:
                job.finish()
            # A job that gave no answer may be alive.
            missing = set(numbers).intersection(self.recorded().missing)
            jobs = [job for job in survey.jobs if job.number in missing and not job.error]
            limits = self._time_limits([job.number for job in jobs], max_seconds)
            for job in track(jobs, "Sending jobs"):
                job.device = device
                job.send(limits[job.number])
        return self._unless_failed(self.recorded(), survey)

    def wait(self, timeout: float | None) -> RunStatus:
        """Poll the device, through short outages, until no job is unfinished."""
        deadline = Deadline(math.inf if timeout is None else positive_number("timeout", timeout))
        outages, said = 0, None
        while True:
            try:
                status, survey = self._refreshed(deadline)
            except OutageError:
                outages += 1
                if outages > _OUTAGES_TOLERATED or not deadline.left:
                    raise
            else:
                if survey is None:
                    return status
                awaited = any(
                    status.statuses[job.number] in (*UNFINISHED, "sending") and not job.error
                    for job in survey.jobs
                )
                outages = 0 if awaited else outages + 1
                temporary = any(isinstance(each, OutageError) for each in survey.errors)
                if not deadline.left or not (awaited or temporary) or outages > _OUTAGES_TOLERATED:
                    return self._unless_failed(status, survey)
            if said != (said := "No answer from the service." if outages else status.summary()[0]):
                announce(f"{said} Waiting")
            time.sleep(min(POLL_SECONDS, deadline.left))

    def payloads(self) -> list[Payload]:
        """What each job gave. A simulator's unfinished jobs are waited for."""
        if not self.recorded().complete:
            status = self.status() if self.on_ibm else self.send([], None)
            if not status.complete:
                raise DeviceError(f"The run is not complete. {status.summary()[0]}")
        payloads = [self.folder.payload(number) or {} for number in range(len(self.plan.jobs))]
        self.doubts = tuple(doubts(self.folder, self.plan, self.experiment._readouts(), payloads))
        return payloads
