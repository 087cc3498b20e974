"""From an experiment to its plan."""

import math
from collections.abc import Iterator
from importlib.metadata import version
from typing import Any

from qcwalk.devices.backends.base import Device
from qcwalk.devices.backends.free_fermion import require_no_obstacle
from qcwalk.devices.backends.opening import open_device
from qcwalk.devices.jobs import DeviceOptions
from qcwalk.devices.options import FREE_FERMION
from qcwalk.devices.settings import DEFAULT_SHOTS, Settings
from qcwalk.devices.transpilation import (
    estimated_fidelity,
    require_qubits,
    two_qubit_count,
    uncalibrated_operations,
    used_qubits,
)
from qcwalk.devices.truncation import cut_of
from qcwalk.devices.workload import Workload, check_jobs, prepare_workload
from qcwalk.noise.conversion import error_model
from qcwalk.noise.plain import AnyNoise, has_table, joined_noise
from qcwalk.programs.gate_counts import cz_count
from qcwalk.programs.reader import read_program
from qcwalk.results.result import Result, library_versions
from qcwalk.runs.plans import FAINT_SIGNAL, Plan
from qcwalk.runs.spec import RunSpec
from qcwalk.studies.experiment import Experiment
from qcwalk.studies.forecast import Forecast
from qcwalk.support.errors import InputError, LimitError
from qcwalk.support.remedies import FEWER_WALKERS, advice, fewer

_LOW_FIDELITY = 0.1
_MOST_LISTED = 4


def _noise_warnings(signal: float | None, walk_fidelity: float) -> Iterator[str]:
    """A walk has no predicted signal, but one error can spoil its whole shot."""
    remedy = "the result will be mostly noise." + advice(" Use {}.", FEWER_WALKERS, fewer("steps"))
    if signal is not None and signal < FAINT_SIGNAL:
        yield "Warning: with so little of the signal left, " + remedy
    elif walk_fidelity < _LOW_FIDELITY:
        yield "Warning: at this fidelity " + remedy


def _device_warnings(workload: Workload, device: Device) -> Iterator[str]:
    if device.target is None:
        return
    try:
        device.require_room(len(used_qubits(workload.circuits)), workload.obstacle)
    except LimitError as error:
        yield "Warning: this run can be planned, but not simulated. " + str(error)
    if unknown := uncalibrated_operations(workload.circuits, device.target):
        more = f" and {len(unknown) - _MOST_LISTED} more" * (len(unknown) > _MOST_LISTED)
        yield (
            f"Warning: there is no calibration for {', '.join(unknown[:_MOST_LISTED])}{more}. "
            "The fidelity counts each as the worst of its kind that works."
        )


def _kept_model(settings: Settings, workload: Workload) -> dict[str, Any]:
    """An Aer model that was given as the noise, unless its passes, which are not stored, act."""
    if (model := settings.noise_model) is None:
        return {}
    for extra in model._custom_noise_passes:
        in_use = {type(each.operation) for circuit in workload.circuits for each in circuit.data}
        if not extra._ops or any(issubclass(kind, extra._ops) for kind in in_use):
            return {}
    return {"noise_model": settings.stored_model}


def _costed(
    spec: RunSpec,
    experiment: Experiment[Result],
    settings: Settings,
    device: Device,
    workload: Workload,
    logical_cz: int,
) -> Plan:
    """The plan of a prepared workload: its size, its device time, and what noise will leave."""
    circuits, target, forecast = workload.circuits, device.target, Forecast.on(device, workload)
    fidelity = math.nan if target is None else min(estimated_fidelity(c, target) for c in circuits)
    has_means = any(each.observables or each.watched for each in workload.readouts)
    signal = forecast.signal() if has_means and not experiment._obstacle else None
    runtime = {"qiskit-ibm-runtime": version("qiskit-ibm-runtime")} if device.has_runtime else {}
    return Plan(
        inputs=spec.inputs,
        seed=None if device.billed else settings.seed,
        versions=library_versions() | runtime,
        study=spec.study,
        device=device.name,
        billed=device.billed,
        qubits=tuple(used_qubits(circuits)),
        num_circuits=len(circuits),
        cz_count=logical_cz if target is None else max(map(two_qubit_count, circuits)),
        logical_cz_count=logical_cz,
        depth=max(each.depth() for each in circuits),
        fidelity=fidelity,
        seconds=sum(job.seconds for job in workload.jobs),
        jobs=tuple(workload.jobs),
        calibration=forecast.calibration(device, has_errors=fidelity < 1)
        | _kept_model(settings, workload),
        signal=signal,
        short=experiment._short,
        notes=(
            *experiment._remarks,
            *_noise_warnings(signal, fidelity if experiment._obstacle else 1.0),
            *_device_warnings(workload, device),
        ),
        cut=cut_of(settings),
        instance=device.instance,
        pricing_plan=device.pricing_plan,
        _circuits=circuits,
        _device=device,
        _obstacle=workload.obstacle,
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

    A qubit or a coupler works if the device does not mark it faulty and its errors are below 0.5.
    One with no calibration is used only if the circuits fit nowhere else. The plan then names it,
    and the fidelity counts it as the worst of its kind that works. Mitigated jobs use the plan's
    qubits only.

    Transpiling changes a circuit by rounding alone, at most about 1e-12 for each gate. Qiskit's
    optimisation levels 2 and 3 drop rotations near 1e-5, so their passes are not used.

    A circuit with too many shots for one job is run in several, and its counts are added. A job
    holds at most:

    - 10 million executions, circuits times shots, which is the service's limit.
    - 5,400 s by the estimate, since the service stops a job after 3 hours.
    - 100 MB, at 20 bytes a gate or 500 with twirling, since the largest upload is reported to be
      300 MB. A job that is larger once built is refused.
    - 300 circuits and 5 million gates, so that a failure costs little.

    Twirling and mitigation round the shots up to a multiple of 64, or of 32 above 2,048. The error
    bar of "zne" is the Runtime's, but never less than a straight line carries through from the
    shots. Where the Runtime's fit fails, as it can near zero, that line gives the value, and its
    whole correction is added to the error bar. A mitigated value is NaN if it or its error bar is
    not finite, if the error bar exceeds the observable's largest size, or if the value exceeds that
    size by a tenth and three error bars.

    In the search for an IBM instance, one that denies access is passed over. One that is down stops
    the plan, for the next may cost more.

    Args:
        experiment: From `dynamics_experiment`, `spectrum_experiment`, `profile_experiment`,
            `circuit_experiment` or `calibration_experiment`.
        backend: "aer", a fake device such as "fake_boston", a real one such as "ibm_boston",
            "least_busy", or any Qiskit `BackendV2`.
        shots: For each circuit. Twirling and mitigation round it up, as the plan shows.
        seed: Of the shots on a simulated backend. By default a fresh one is drawn.
        noise: For the backend "aer": a `Noise`, a number for its `depolarising`, an Aer
            `NoiseModel` or a `LearnedNoise`, whose line of qubits the circuits are put on.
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
            "walk_experiment, circuit_experiment or calibration_experiment; got "
            f"{type(experiment).__name__}."
        )
    if not isinstance(account, str | None):
        raise InputError(f"account must be a saved account's name; got {type(account).__name__}.")
    if not isinstance(instance, str | None):
        raise InputError(f"instance must be a name or a CRN; got {type(instance).__name__}.")
    shots = DEFAULT_SHOTS if shots is None else shots
    settings = Settings(backend, shots, seed, joined_noise(noise, readout_error), simulator)
    options = DeviceOptions(fractional_gates, twirling, dynamical_decoupling, mitigation)
    width, obstacle = experiment.num_qubits, experiment._obstacle or options.obstacle
    device = open_device(settings, width, options.fractional_gates, account, instance=instance)
    require_qubits(device.name, device.target, width)
    if mitigation and not all(readout.observables for readout in experiment._readouts()):
        raise InputError("Mitigation corrects expectation values, and this study has only counts.")
    if settings.simulator == FREE_FERMION:
        require_no_obstacle(obstacle)
    experiment = experiment._for_device(device, options)
    tasks = experiment._tasks(chained=False)
    workload = prepare_workload(tasks, device, settings, options, obstacle)
    check_jobs(workload, device)
    if settings.noise and has_table(settings.noise):
        for circuit in workload.circuits:  # This refuses a coupler or qubit that the table lacks.
            error_model(settings.noise).apply(read_program(circuit))
    spec = RunSpec.of(experiment, settings, options, account)
    logical_cz = max(cz_count(task.circuit) for task in tasks)
    return _costed(spec, experiment, settings, device, workload, logical_cz)
