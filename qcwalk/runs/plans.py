"""What a run will cost, before anything is sent."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from importlib.metadata import version
from typing import Any

from qiskit import QuantumCircuit

from qcwalk.devices.backends.base import Device
from qcwalk.devices.backends.free_fermion import require_no_obstacle
from qcwalk.devices.backends.opening import open_device
from qcwalk.devices.jobs import DeviceOptions, Job, shots_taken
from qcwalk.devices.options import FREE_FERMION
from qcwalk.devices.prediction import caveats, surviving_signal
from qcwalk.devices.settings import DEFAULT_SHOTS, Settings
from qcwalk.devices.stored_calibration import stored_calibration
from qcwalk.devices.transpilation import (
    estimated_fidelity,
    require_qubits,
    two_qubit_count,
    uncalibrated_operations,
    used_qubits,
)
from qcwalk.devices.truncation import Cut, cut_of
from qcwalk.devices.workload import check_jobs, mitigation_obstacle, prepare_workload
from qcwalk.noise.calibration import calibration_summary
from qcwalk.noise.device_noise import DeviceNoise
from qcwalk.noise.plain import AnyNoise, joined_noise
from qcwalk.programs.gate_counts import cz_count
from qcwalk.results.result import Result, Row, library_versions
from qcwalk.studies.experiment import Experiment
from qcwalk.studies.short.record import ShortCircuits, circuit_labels
from qcwalk.support.errors import InputError, LimitError
from qcwalk.support.numbers import counted
from qcwalk.synthesis.recipe import describe

_FIDELITY_OF_NOISE = 0.1
_SIGNAL_OF_NOISE = 0.5
_MOST_LISTED = 4
_DEEP_CZ = 100
_TAKE_SHORT = ("dynamics", "eigenstates", "spectroscopy")


@dataclass(frozen=True, kw_only=True, eq=False)
class Plan(Result):
    """What a run will cost, as `plan_run` returns it. Read it, and then pass it to `submit`.

    Attributes:
        study: The kind of experiment, such as "dynamics".
        device: The name of the backend.
        billed: Whether submitting it spends time on a real device.
        qubits: The device's qubits that are used.
        num_circuits: How many circuits there are.
        cz_count: The most two-qubit gates in a circuit, on the device.
        logical_cz_count: The most CZ gates in a circuit, before transpiling.
        depth: The largest depth of a circuit.
        fidelity: The chance that no gate and no readout of the worst circuit fails, by the
            calibration. Idling is left out. It is NaN for the backend "aer".
        seconds: The estimated device time of all the jobs.
        jobs: Each job's `circuits`, `shots` and `seconds`, and whether it is `mitigated`.
        calibration: The errors and coherence times of the qubits and couplers in use, if known.
        cut: Where the backend cuts a matrix product state. It is None for other backends.
        instance: On IBM's real devices, the instance that pays for the jobs.
        pricing_plan: That instance's plan.
        shots: What each circuit takes. Twirling rounds it up from ``inputs["shots"]``, which is
            what was asked for.
        mitigated_shots: The same for the mitigated jobs, or 0 if there are none.
        signal: The share of the measured means that the noise is predicted to leave, in the largest
            circuits. It is None for a walk, with no noise model, and where the ideal means are all
            zero.
        short: With the synthesis "short", the `cz_count` and the true `error` of each circuit.
            Otherwise None.

    Example:
        >>> experiment = qw.dynamics_experiment(qw.Centipede(3).chain(0.7), 1.0, samples=1)
        >>> plan = qw.plan_run(experiment, shots=100)
        >>> plan.device, plan.billed, plan.qubits, plan.cz_count
        ('aer', False, (0, 1), 4)
    """

    kind = "plan"
    study: str
    device: str
    billed: bool
    qubits: tuple[int, ...]
    num_circuits: int
    cz_count: int
    logical_cz_count: int
    depth: int
    fidelity: float
    seconds: float
    jobs: tuple[Job, ...]
    calibration: dict[str, Any]
    cut: Cut | None = None
    instance: str | None = None
    pricing_plan: str | None = None
    shots: int = 0
    mitigated_shots: int = 0
    signal: float | None = None
    short: ShortCircuits | None = None
    _circuits: list[QuantumCircuit] = field(default_factory=list, repr=False)
    _device: Device | None = field(default=None, repr=False)
    _obstacle: str | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        # Worked out from the jobs, because a stored plan may hold only what was asked for.
        first = [job for job in self.jobs if 0 in job.circuits]
        for name, mitigated in (("shots", False), ("mitigated_shots", True)):
            vars(self)[name] = sum(self._taken(job) for job in first if job.mitigated == mitigated)

    def _taken(self, job: Job) -> int:
        return shots_taken(job.shots, job.mitigated or self.inputs["twirling"])

    def _result_inputs(self, mitigated: bool = False) -> dict[str, Any]:
        """The inputs of the run's result: the device that was used, and the shots it took."""
        shots = self.mitigated_shots if mitigated else self.shots
        return self.inputs | {"backend": self.device, "shots": shots}

    def _rows(self) -> Iterator[Row]:
        for number, job in enumerate(self.jobs):
            yield {
                "quantity": "jobs",
                "job": number,
                "gives": "mitigated values" if job.mitigated else "counts",
                "circuits": len(job.circuits),
                "shots": self._taken(job),
                "seconds": math.ceil(job.seconds) if self.calibration else None,
            }
        if self.short:
            yield from self.short.rows(circuit_labels(self.inputs))

    def summary(self) -> list[str]:
        lines = [
            f"Plan for {self.study} on {self.device}: "
            f"{counted(self.num_circuits, 'circuit')} of {counted(self.shots, 'shot')}.",
            "Circuits: your own." if self.study == "circuits" else describe(self.inputs),
            *(self.short.summary() if self.short else ()),
            f"Qubits ({len(self.qubits)}): {' '.join(map(str, self.qubits))}.",
            f"Largest circuit: {self.cz_count:,} CZ on the device ({self.logical_cz_count:,} "
            f"before transpiling), depth {self.depth:,}.",
        ]
        chosen = {name: self.inputs[name] for name in asdict(DeviceOptions()) if self.inputs[name]}
        if chosen:
            words = (name if value is True else f"{value} {name}" for name, value in chosen.items())
            lines.append(f"With {', '.join(words).replace('_', ' ')}.")
        if self.shots != (asked := self.inputs["shots"]):
            lines.append(f"Twirling rounds the shots up from {asked:,} to {self.shots:,}.")
        if self.mitigated_shots not in (0, self.shots):
            lines.append(f"Mitigated jobs take {self.mitigated_shots:,} shots for each circuit.")
        if self.calibration:
            lines.append(
                f"Estimated device time: {sum(math.ceil(job.seconds) for job in self.jobs):,} s."
            )
            lines.append(
                f"Estimated fidelity of the worst circuit: {self.fidelity:.2g}. "
                "That is the share of its shots with no fault anywhere."
            )
        if self.signal is not None:
            lines.append(f"Predicted to survive the noise: {self.signal:.0%} of the signal.")
        if self.instance:
            lines.append(f"Instance: {self.instance} (plan: {self.pricing_plan or 'unknown'}).")
        return [*lines, *self.notes, *self._advice()]

    def _advice(self) -> Iterator[str]:
        """No note, since a program may take any note of a plan as a reason not to submit."""
        cz, faint = (
            self.logical_cz_count,
            self.signal is not None and self.signal < _SIGNAL_OF_NOISE,
        )
        if (cz >= _DEEP_CZ or (cz and faint)) and self.study in _TAKE_SHORT and not self.short:
            yield (
                "These circuits are deep. The synthesis short may need far fewer CZ: it picks the "
                "depth with the least predicted error, or keeps to an infidelity."
            )


def run_inputs(
    experiment: Experiment[Result], settings: Settings, options: DeviceOptions, account: str | None
) -> dict[str, Any]:
    """All that defines a run, apart from its seed."""
    return experiment.inputs() | settings.inputs() | asdict(options) | {"account": account}


def _noise_warnings(signal: float | None, walk_fidelity: float) -> Iterator[str]:
    """A walk has no prediction, but one fault can spoil its whole shot."""
    remedy = "the result will be mostly noise. Use fewer walkers or steps."
    if signal is not None and signal < _SIGNAL_OF_NOISE:
        yield f"Warning: with so little of the signal left, {remedy}"
    elif walk_fidelity < _FIDELITY_OF_NOISE:
        yield f"Warning: at this fidelity {remedy}"


def _warnings(
    circuits: list[QuantumCircuit], device: Device, obstacle: str | None
) -> Iterator[str]:
    if device.target is None:
        return
    try:
        device.require_room(len(used_qubits(circuits)), obstacle)
    except LimitError as error:
        yield f"Warning: this run can be planned, but not simulated. {error}"
    if unknown := uncalibrated_operations(circuits, device.target):
        more = f" and {len(unknown) - _MOST_LISTED} more" * (len(unknown) > _MOST_LISTED)
        yield (
            f"Warning: there is no calibration for {', '.join(unknown[:_MOST_LISTED])}{more}. "
            "The fidelity counts each as the worst of its kind that works."
        )


def plan_run(
    experiment: Experiment[Result],
    backend: Any = "aer",
    *,
    shots: int = DEFAULT_SHOTS,
    seed: int | None = None,
    noise: AnyNoise = None,
    fractional_gates: bool = False,
    twirling: bool = False,
    dynamical_decoupling: bool = False,
    mitigation: str | None = None,
    account: str | None = None,
    instance: str | None = None,
    simulator: str | None = None,
    readout_error: float | None = None,
) -> Plan:
    """Transpile and validate an experiment for a backend, and estimate its cost. Nothing is sent.

    Args:
        experiment: From `dynamics_experiment`, `spectrum_experiment`, `profile_experiment` or
            `circuit_experiment`.
        backend: "aer", a fake device such as "fake_boston", a real one such as "ibm_boston",
            "least_busy", or any Qiskit `BackendV2`.
        shots: For each circuit. Twirling and mitigation round it up, as the plan shows.
        seed: Of the shots on a simulated backend. By default a fresh one is drawn.
        noise: For the backend "aer": a `Noise`, or a number for its `depolarising`.
        fractional_gates: Use IBM's ``rx`` and ``rzz``. It excludes twirling and mitigation.
        twirling: Randomise the gates and the readout.
        dynamical_decoupling: Put pairs of X gates where a qubit waits.
        mitigation: "readout", or "zne" to extrapolate to zero noise. It adds jobs, so that raw and
            mitigated values both exist.
        account: The name of a saved IBM account.
        instance: The name or CRN of the IBM instance that pays.
        simulator: For the backend "aer", as in `compare_dynamics`. A fake device takes
            "free_fermion", and turns to it by itself where the circuits are too large for Aer.
        readout_error: The probability that a measured bit is flipped. It is added to `noise`.

    Returns:
        The plan, to read and then to pass to `submit`.

    Raises:
        InputError: If the options do not go together, or with the backend.
        DeviceError: If the device cannot be reached, or the circuits do not fit it.

    Example:
        >>> experiment = qw.dynamics_experiment(qw.Centipede(3).chain(0.7), 2.0, samples=4)
        >>> plan = qw.plan_run(experiment, shots=100)
        >>> plan.num_circuits, plan.shots, len(plan.jobs)
        (4, 100, 1)
    """
    if not isinstance(experiment, Experiment):
        raise InputError(
            "experiment must come from dynamics_experiment, spectrum_experiment, "
            f"walk_experiment or circuit_experiment; got {type(experiment).__name__}."
        )
    if not isinstance(account, str | None):
        raise InputError(f"account must be a saved account's name; got {type(account).__name__}.")
    if not isinstance(instance, str | None):
        raise InputError(f"instance must be a name or a CRN; got {type(instance).__name__}.")
    settings = Settings(
        backend,
        DEFAULT_SHOTS if shots is None else shots,
        seed,
        joined_noise(noise, readout_error),
        simulator,
    )
    options = DeviceOptions(
        bool(fractional_gates), bool(twirling), bool(dynamical_decoupling), mitigation
    )
    device = open_device(
        settings, experiment.num_qubits, options.fractional_gates, account, instance=instance
    )
    require_qubits(device.name, device.target, experiment.num_qubits)
    if mitigation and not all(readout.observables for readout in experiment._readouts()):
        raise InputError("Mitigation corrects expectation values, and this study has only counts.")
    obstacle = experiment._obstacle or mitigation_obstacle(options.mitigation)
    if settings.simulator == FREE_FERMION:
        require_no_obstacle(obstacle)
    experiment = experiment._on(device, options)
    tasks = experiment._tasks(chained=False)
    workload = prepare_workload(tasks, device, settings, options, obstacle)
    check_jobs(workload, device)
    circuits, target, qubits = workload.circuits, device.target, used_qubits(workload.circuits)
    logical = max(cz_count(task.circuit) for task in tasks)
    fidelity = (
        math.nan if target is None else min(estimated_fidelity(each, target) for each in circuits)
    )
    model = signal = None
    # Aer runs models that cannot be predicted. The result will say so, and give any caveats.
    with suppress(InputError), caveats():
        if (model := device.noise(circuits, options)) and not experiment._obstacle:
            signal = surviving_signal(circuits, workload.readouts, model)
    calibration = calibration_summary(target, qubits) if fidelity < 1 else {}
    if isinstance(model, DeviceNoise) and model.idling:
        calibration = stored_calibration(target, circuits, options.twirling)
    plan = Plan(
        inputs=run_inputs(experiment, settings, options, account),
        seed=None if device.billed else settings.seed,
        study=experiment.study,
        device=device.name,
        billed=device.billed,
        qubits=tuple(qubits),
        num_circuits=len(circuits),
        cz_count=logical if target is None else max(map(two_qubit_count, circuits)),
        logical_cz_count=logical,
        depth=max(each.depth() for each in circuits),
        fidelity=fidelity,
        seconds=sum(job.seconds for job in workload.jobs),
        jobs=tuple(workload.jobs),
        calibration=calibration,
        signal=signal,
        short=experiment._short,
        notes=(
            *_noise_warnings(signal, fidelity if experiment._obstacle else 1.0),
            *_warnings(circuits, device, obstacle),
        ),
        cut=cut_of(settings),
        instance=device.instance,
        pricing_plan=device.pricing_plan,
        _circuits=circuits,
        _device=device,
        _obstacle=obstacle,
    )
    if device.has_runtime:
        plan = replace(
            plan,
            versions=library_versions() | {"qiskit-ibm-runtime": version("qiskit-ibm-runtime")},
        )
    return plan
