"""Runs: a plan's jobs, sent to a device and kept in a folder."""

import math
import time
import warnings
from collections.abc import Callable
from dataclasses import fields, replace
from functools import cached_property, partial
from typing import Any

from qcwalk.devices.backends.base import UNFINISHED, UnreadableJobError, UntrackedJobError
from qcwalk.devices.jobs import DeviceOptions, Payload, Work, merged_counts, mitigated_readings
from qcwalk.devices.prediction import noisy_circuits
from qcwalk.devices.stored_calibration import restored_target
from qcwalk.devices.tasks import Counts
from qcwalk.devices.transpilation import used_qubits
from qcwalk.devices.workload import Workload, mitigation_obstacle
from qcwalk.engines.circuit import NoisyCircuit
from qcwalk.noise.plain import Noise
from qcwalk.noise.sources import NoiseSource
from qcwalk.providers.backend import noise_source
from qcwalk.results.result import Result, damage_reported, plain, restored
from qcwalk.runs.budget import caution, committed_seconds, on_ibm, require_budget, time_limits
from qcwalk.runs.connection import Connection
from qcwalk.runs.deadline import GRACE_SECONDS, Deadline
from qcwalk.runs.folder import LOCK_SECONDS, RunFolder, holds_run
from qcwalk.runs.plans import Plan
from qcwalk.runs.status import RunStatus as RunStatus
from qcwalk.runs.status import is_open, recorded_status
from qcwalk.runs.stored_experiments import stored_experiment
from qcwalk.runs.survey import Survey
from qcwalk.scoring.result import Score
from qcwalk.scoring.score import scored
from qcwalk.studies.experiment import with_prediction, with_simulator
from qcwalk.support.checks import positive_number
from qcwalk.support.errors import DeviceError, InputError, OutageError
from qcwalk.support.files import PathLike
from qcwalk.support.progress import announce, track

POLL_SECONDS = 20.0
_OUTAGES_TOLERATED = 30
_ADDED_GATES = (
    "The prediction, like the simulator free_fermion, leaves out the one-qubit gates that twirling "
    "and decoupling add."
)


class Run:
    """A run's folder, opened. A run that is collected needs no device and no account.

    Args:
        path: The folder that `submit` made.
        backend: The backend again, if it was a Python object that qcwalk cannot open by name.

    Attributes:
        path: The folder.
        plan: The `Plan` that was submitted.

    Raises:
        InputError: If the folder holds no run, or is damaged.

    Example:
        >>> experiment = qw.dynamics_experiment(qw.Centipede(3).chain(0.7), 1.0, samples=1)
        >>> _ = qw.submit(qw.plan_run(experiment, shots=100, seed=1), "my-run")
        >>> qw.Run("my-run").plan.shots
        100
    """

    def __init__(self, path: PathLike, *, backend: Any = None) -> None:
        self._folder = RunFolder(path)
        self.path = self._folder.path
        with damage_reported(self.path / "run.json"):
            self.plan: Plan = restored(Plan, self._folder.manifest["plan"])
            self._experiment = stored_experiment(self.plan.study, self.plan.inputs, self.plan.short)
            self.plan.summary()
        self._on_ibm = on_ibm(self.plan)
        self._connection = Connection(self._folder, self.plan, backend)

    def __repr__(self) -> str:
        return f"Run({str(self.path)!r})"

    @cached_property
    def _workload(self) -> Workload:
        options = DeviceOptions(*(self.plan.inputs[each.name] for each in fields(DeviceOptions)))
        circuits, readouts = self._folder.circuits(), self._experiment._readouts()
        obstacle = self._experiment._obstacle or mitigation_obstacle(options.mitigation)
        return Workload(circuits, readouts, list(self.plan.jobs), options, self.plan.seed, obstacle)

    @cached_property
    def _noise(self) -> NoiseSource | None:
        """The noise that the folder describes, if it describes any and is not a walk's."""
        with damage_reported(self.path / "run.json"):
            noise = self.plan.inputs["noise"] and Noise(**self.plan.inputs["noise"])
            target = restored_target(self.plan.calibration)
        if self._experiment._obstacle or (not noise and target is None):
            return None
        return noise_source(noise, target)

    def _noise_reader(self) -> Callable[[], NoiseSource | None] | None:
        """What gives the folder's noise, or else reads that of the user's own simulator."""
        if self._noise:
            return lambda: self._noise
        if self._experiment._obstacle or not (device := self._connection.own_simulator()):
            return None
        return partial(device.noise, self._workload.circuits, self._workload.options)

    def _noisy_circuits(self) -> list[NoisyCircuit] | None:
        """Each stored circuit under the run's noise. None with no model, or no matchgates."""
        if (model := self._noise_reader()) is None:
            return None
        circuits = self._workload.circuits
        try:
            return list(noisy_circuits(circuits, noise)) if (noise := model()) else None
        except InputError:
            return None

    def _work(self, number: int) -> Work:
        return self._workload.work(number)

    def _recorded(self) -> RunStatus:
        return recorded_status(self._folder, self.plan)

    def _look(self, deadline: Deadline, cancel: bool = False) -> tuple[RunStatus, Survey | None]:
        """Ask the device, unless the run is complete and no attempt of it is open."""
        status, survey = self._recorded(), None
        attempts = (one for n in range(len(self.plan.jobs)) for one in self._folder.attempts(n))
        if status.complete and not (self._on_ibm and (cancel or any(map(is_open, attempts)))):
            return status, None
        try:
            with self._folder.locked(min(LOCK_SECONDS, max(deadline.left, GRACE_SECONDS))):
                device = self._connection.watcher(deadline)
                survey = Survey(self._folder, device, self._work, deadline, cancel)
            status, troubles = self._recorded(), list[InputError](survey.troubles)
        except InputError as error:
            if not status.complete:
                raise
            troubles = [error]
        if status.complete and troubles:  # The result must not depend on the network.
            note = f"Warning: twins of this run's jobs could not be ruled out. {troubles[0]}"
            return replace(status, notes=(*status.notes, note)), None
        return status, survey

    def _reported(self, status: RunStatus, survey: Survey | None) -> RunStatus:
        """Raise what is wrong with the service. One job's odd answer is only its `reason`."""
        for trouble in survey.troubles if survey else []:
            own = isinstance(trouble, UnreadableJobError | UntrackedJobError)
            if not own or (survey and trouble is survey.blind):
                raise trouble
        return status

    def status(self) -> RunStatus:
        """Ask the device about the unfinished jobs, and store every result that has come.

        Returns:
            Where each job stands.

        Raises:
            DeviceError: If the device cannot be reached.

        Example:
            >>> experiment = qw.dynamics_experiment(qw.Centipede(3).chain(0.7), 1.0, samples=1)
            >>> run = qw.submit(qw.plan_run(experiment, shots=100, seed=1), "my-run")
            >>> run.status().statuses
            ('done',)
        """
        return self._reported(*self._look(Deadline()))

    def cancel(self) -> RunStatus:
        """Cancel the jobs that have not ended. Finished ones are stored and kept.

        Returns:
            Where each job stands afterwards. `resume` sends the cancelled ones again.

        Raises:
            DeviceError: If the device cannot be reached.

        Example:
            >>> experiment = qw.dynamics_experiment(qw.Centipede(3).chain(0.7), 1.0, samples=1)
            >>> run = qw.submit(qw.plan_run(experiment, shots=100, seed=1), "my-run")
            >>> run.cancel().statuses  # Aer has finished already.
            ('done',)
        """
        return self._reported(*self._look(Deadline(), cancel=True))

    def resume(self, *, max_seconds: float | None = None) -> RunStatus:
        """Send the jobs that never arrived, failed, were cancelled or are lost.

        Args:
            max_seconds: A cap on the device time of the whole run, past attempts included. By
                default the last cap that was given holds.

        Returns:
            Where each job stands afterwards.

        Raises:
            LimitError: If the cap leaves too little time for those jobs.
            DeviceError: If the device cannot be reached.

        Example:
            >>> experiment = qw.dynamics_experiment(qw.Centipede(3).chain(0.7), 1.0, samples=1)
            >>> run = qw.submit(qw.plan_run(experiment, shots=100, seed=1), "my-run")
            >>> run.resume().missing
            []
        """
        require_budget(self.plan, max_seconds)
        status, warning = self._prepare(max_seconds)
        if warning:
            warnings.warn(warning, stacklevel=2)
        return self._send(status.missing, max_seconds) if not status.complete else status

    def _budget(self, max_seconds: float | None) -> float | None:
        return self._folder.terms().get("max_seconds") if max_seconds is None else max_seconds

    def _limits(self, numbers: list[int], max_seconds: float | None) -> dict[int, int | None]:
        if not self._on_ibm:
            return dict.fromkeys(numbers)
        return time_limits(self._folder, self.plan, numbers, self._budget(max_seconds))

    def _prepare(self, max_seconds: float | None) -> tuple[RunStatus, str | None]:
        """The jobs' status and a caution on the cap, if the cap allows sending what is missing."""
        status, survey = self._look(Deadline())
        if not (survey and status.missing) or survey.blind:
            return self._reported(status, survey), None
        budget = self._budget(max_seconds)
        if budget is not None:
            with self._folder.locked():
                for job in survey.jobs:
                    job.attempts = self._folder.attempts(job.number)
                    job.read_bills()
        self._limits(status.missing, max_seconds)
        committed = committed_seconds(self._folder, self.plan)
        return status, caution(self.plan, status.missing, budget, committed)

    def _send(self, numbers: list[int], max_seconds: float | None) -> RunStatus:
        """Send those of these jobs that are still missing."""
        terms: dict[str, Any] = {} if max_seconds is None else {"max_seconds": float(max_seconds)}
        if not numbers and self._on_ibm:
            with self._folder.locked():
                self._folder.record_terms(**terms)
            return self._recorded()
        device = self._connection.sender()
        if numbers:
            device.validate(self._workload.circuits)
            for number in numbers:
                device.check_work(self._work(number))
            device.require_room(len(used_qubits(self._workload.circuits)), self._workload.obstacle)
        with self._folder.locked():
            if self._on_ibm:
                pinned = {} if self.plan.instance else {"instance": device.instance}
                self._folder.record_terms(**terms, **pinned)
            survey = Survey(
                self._folder, self._connection.watcher(Deadline()), self._work, Deadline()
            )
            if survey.blind:
                raise survey.blind
            for job in survey.jobs:
                job.finish()
            # A job that gave no answer may be alive.
            missing = set(numbers).intersection(self._recorded().missing)
            jobs = [job for job in survey.jobs if job.number in missing and not job.trouble]
            limits = self._limits([job.number for job in jobs], max_seconds)
            for job in track(jobs, "Sending jobs"):
                job.device = device
                job.send(limits[job.number])
        return self._reported(self._recorded(), survey)

    def wait(self, timeout: float | None = None) -> RunStatus:
        """Ask the device every 20 seconds, through short outages, until no job is unfinished.

        Args:
            timeout: The most seconds to wait. By default there is no limit.

        Returns:
            Where each job stands. Check its `complete`, since a job may have failed or the time may
            have run out.

        Raises:
            DeviceError: If the device stays out of reach.

        Example:
            >>> experiment = qw.dynamics_experiment(qw.Centipede(3).chain(0.7), 1.0, samples=1)
            >>> run = qw.submit(qw.plan_run(experiment, shots=100, seed=1), "my-run")
            >>> run.wait(timeout=60).complete
            True
        """
        deadline = Deadline(math.inf if timeout is None else positive_number("timeout", timeout))
        outages, said = 0, None
        while True:
            try:
                status, survey = self._look(deadline)
            except OutageError:
                outages += 1
                if outages > _OUTAGES_TOLERATED or not deadline.left:
                    raise
            else:
                if survey is None:
                    return status
                awaited = any(
                    status.statuses[job.number] in (*UNFINISHED, "sending") and not job.trouble
                    for job in survey.jobs
                )
                outages = 0 if awaited else outages + 1
                passing = any(isinstance(each, OutageError) for each in survey.troubles)
                if not deadline.left or not (awaited or passing) or outages > _OUTAGES_TOLERATED:
                    return self._reported(status, survey)
            if said != (said := "No answer from the service." if outages else status.summary()[0]):
                announce(f"{said} Waiting")
            time.sleep(min(POLL_SECONDS, deadline.left))

    def _payloads(self) -> list[Payload]:
        if not self._recorded().complete:
            status = self.status() if self._on_ibm else self._send([], None)
            if not status.complete:
                raise DeviceError(f"The run is not complete. {status.summary()[0]}")
        return [self._folder.payload(number) or {} for number in range(len(self.plan.jobs))]

    def counts(self) -> list[Counts]:
        """The raw counts of each circuit, added up over its jobs.

        Returns:
            One dictionary for each circuit, in order. In Qiskit's keys, qubit 0 is the last
            character.

        Raises:
            DeviceError: If the run is not complete.

        Example:
            >>> experiment = qw.dynamics_experiment(qw.Centipede(3).chain(0.7), 1.0, samples=1)
            >>> run = qw.submit(qw.plan_run(experiment, shots=100, seed=1), "my-run")
            >>> [sum(counts.values()) for counts in run.counts()]
            [100]
        """
        return merged_counts(list(self.plan.jobs), self._payloads())

    def score(self) -> Score:
        """How the run did against the noise model in its folder, as `qcwalk.score` says it.

        Returns:
            The `Score` of all its circuits together.

        Raises:
            InputError: For a walk, and for a run that has no noise model.
            DeviceError: If the run is not complete.

        Example:
            >>> experiment = qw.dynamics_experiment(qw.Centipede(3).chain(0.7), 1.0, samples=1)
            >>> plan = qw.plan_run(experiment, shots=4000, seed=1, noise=0.05)
            >>> round(qw.submit(plan, "noisy-run").score().noise_scale)
            1
        """
        if (circuits := self._noisy_circuits()) is None:
            reason = self._experiment._obstacle or "It holds no noise model for its circuits."
            raise InputError(f"The run {str(self.path)!r} has no score. {reason}")
        result = scored(
            self._workload.circuits, circuits, self.counts(), self.plan._result_inputs()
        )
        added = self.plan.inputs["twirling"] or self.plan.inputs["dynamical_decoupling"]
        return replace(result, seed=self.plan.seed, notes=result.notes + (_ADDED_GATES,) * added)

    def result(self) -> Result:
        """Analyse the counts, and set them beside the exact answer.

        Returns:
            The experiment's kind of result, such as a `DynamicsResult`. It holds the raw values,
            and any mitigated ones are in its `mitigated`.

        Raises:
            DeviceError: If the run is not complete. `wait` waits for it.

        Example:
            >>> experiment = qw.dynamics_experiment(qw.Centipede(3).chain(0.7), 1.0, samples=1)
            >>> run = qw.submit(qw.plan_run(experiment, shots=100, seed=1), "my-run")
            >>> result = run.result()
            >>> result.exact.round(3), result.deviation < 0.2
            (array([[0.504, 0.8  ]]), True)
        """
        plan, experiment, payloads = self.plan, self._experiment, self._payloads()
        noisy = plan.device != "aer" or bool(plan.inputs["noise"])
        raw = experiment.analyse(merged_counts(list(plan.jobs), payloads), noisy=noisy)
        if plan.cut:
            raw = experiment._with_truncation(raw, plan.cut.clean_settings())
        if experiment._predicts and (model := self._noise_reader()):
            raw = with_prediction(experiment, raw, self._workload.circuits, model, payloads)
            if plan.inputs["twirling"] or plan.inputs["dynamical_decoupling"]:
                raw = replace(raw, notes=(*raw.notes, _ADDED_GATES))
        readings = mitigated_readings(list(plan.jobs), payloads, experiment._readouts())
        mitigated = None
        if readings:
            inputs = plan._result_inputs(mitigated=True)
            mitigated = replace(experiment._result(readings, noisy), inputs=inputs, seed=plan.seed)
        kind = plan.inputs["mitigation"]
        notes = (f"These are the raw values; those with {kind} mitigation are under mitigated.",)
        remarks = raw.notes + notes * bool(readings) + tuple(map(str, self._recorded().twins))
        raw = replace(
            raw, inputs=plan._result_inputs(), seed=plan.seed, mitigated=mitigated, notes=remarks
        )
        return with_simulator(raw, payloads)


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
    if not holds_run(path):
        plan._device.require_room(len(plan.qubits), plan._obstacle)
        RunFolder.create(path, plain(plan), plan._circuits)
    run = same_run(path, plan.inputs)
    run._connection.offer(plan._device)
    return run


def submit(plan: Plan, path: PathLike, *, max_seconds: float | None = None) -> Run:
    """Store a plan in a folder, and send its jobs. On a real device this spends time.

    It is safe to call again with the same inputs: only what is missing is sent.

    Args:
        plan: Straight from `plan_run`. One that was loaded from a file has no circuits.
        path: The run's folder. `Run` opens it again later.
        max_seconds: A cap on the device time of the whole run. It is stored with the run.

    Returns:
        The run. On a real device its jobs may still be queued.

    Raises:
        InputError: If the folder holds a run with other inputs.
        LimitError: If the estimated device time is above the cap.
        DeviceError: If the device cannot be reached.

    Example:
        >>> experiment = qw.dynamics_experiment(qw.Centipede(3).chain(0.7), 1.0, samples=1)
        >>> qw.submit(qw.plan_run(experiment, shots=100, seed=1), "my-run").status().complete
        True
    """
    if isinstance(plan, Plan):
        require_budget(plan, max_seconds)
    run = create_run(plan, path)
    if (own := run._connection.instance) not in (None, plan.instance):
        warnings.warn(
            f"The run in {str(path)!r} stays on the instance {own}, though this plan shows "
            f"{plan.instance}. To use that one, choose a new folder.",
            stacklevel=2,
        )
    run.resume(max_seconds=max_seconds)
    return run
