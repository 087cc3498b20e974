"""An experiment, and the one pipeline to its result, whether it ran now or was collected."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Generic, NamedTuple, Self, TypeVar

import numpy as np
from qiskit import QuantumCircuit

from qcwalk.devices.backends.base import Device
from qcwalk.devices.jobs import DeviceOptions, Payload, twirling_notes
from qcwalk.devices.options import FREE_FERMION
from qcwalk.devices.settings import Settings
from qcwalk.devices.snapshots import snapshot_readings
from qcwalk.devices.tasks import Reading, Readout, Task, read_counts, with_portable_bonds
from qcwalk.devices.truncation import Truncation, cut_of
from qcwalk.devices.workload import immediate_device, merged_counts, prepare_workload, sample
from qcwalk.results.result import Result
from qcwalk.studies.forecast import Forecast
from qcwalk.studies.short.record import ShortCircuits
from qcwalk.support.checks import listed
from qcwalk.support.errors import InputError, warn_accuracy
from qcwalk.support.numbers import counted
from qcwalk.support.remedies import Remedy, advice

Outcome = TypeVar("Outcome", bound=Result, covariant=True)
AnyResult = TypeVar("AnyResult", bound=Result)


class Experiment(ABC, Generic[Outcome]):
    """Circuits to run, and the analysis of what they give.

    Make one with `dynamics_experiment`, `spectrum_experiment`, `profile_experiment`,
    `circuit_experiment` or `calibration_experiment`. Pass it to `plan_run`, or run its `circuits`
    elsewhere and `analyse` the counts.

    Example:
        >>> qw.dynamics_experiment(qw.Centipede(3).chain(0.7), 1.0)
        <Experiment: dynamics, on 2 qubits>
    """

    study: ClassVar[str]
    # Why the free-fermion simulator cannot run these circuits, in a sentence.
    _obstacle: ClassVar[str | None] = None
    _predicts: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        # A dataclass writes a repr of all its fields, unless the class itself has one.
        if "__repr__" not in vars(cls):
            type.__setattr__(cls, "__repr__", Experiment.__repr__)

    def __repr__(self) -> str:
        return f"<Experiment: {self.study}, on {counted(self.num_qubits, 'qubit')}>"

    def circuits(self) -> list[QuantumCircuit]:
        """The logical circuits, to run on a backend of your own.

        Returns:
            Circuits from |0…0⟩ with their measurements, in gates that Aer runs as they are. They
            are in the order that `analyse` expects.

        Example:
            >>> experiment = qw.dynamics_experiment(qw.Centipede(3).chain(0.7), 1.0, samples=1)
            >>> [circuit.num_qubits for circuit in experiment.circuits()]
            [2]
        """
        tasks = self._tasks(chained=False)
        return [with_portable_bonds(task.with_measurements()) for task in tasks]

    def analyse(self, counts: Sequence[Mapping[str, int]], *, noisy: bool = True) -> Outcome:
        """The result, from counts that were taken elsewhere.

        Args:
            counts: One dictionary for each of the `circuits`, in order. In Qiskit's keys, qubit 0
                is the last character.
            noisy: False says that the counts hold shot noise alone.

        Returns:
            The study's result, such as a `DynamicsResult`, with "external" as its backend.

        Raises:
            InputError: If the counts are for another number of circuits, or of bits.

        Example:
            >>> experiment = qw.dynamics_experiment(qw.Centipede(3).chain(0.7), 1.0, samples=1)
            >>> experiment.analyse([{"00": 25, "01": 75}]).measured
            array([[0.75, 0.  ]])
        """
        readouts, counts = (
            self._readouts(),
            [counts] if isinstance(counts, Mapping) else listed("counts", counts),
        )
        if len(counts) != len(readouts):
            raise InputError(f"There are {len(readouts)} circuits, and counts for {len(counts)}.")
        result = self._result([*map(read_counts, readouts, counts)], noisy)
        return replace(result, inputs=result.inputs | {"backend": "external"})

    @property
    @abstractmethod
    def num_qubits(self) -> int:
        """The width of its circuits."""

    @abstractmethod
    def inputs(self) -> dict[str, Any]:
        """What defines the experiment, with every choice made.

        Returns:
            Plain JSON values, which go into the `inputs` of its result.

        Example:
            >>> experiment = qw.dynamics_experiment(qw.Centipede(3).chain(0.7), 1.0, samples=1)
            >>> experiment.inputs()["chain"]
            {'walkers': 3, 'momentum': 0.7}
        """

    @abstractmethod
    def _readouts(self) -> list[Readout]:
        """What is read from each circuit."""

    @abstractmethod
    def _tasks(self, chained: bool) -> list[Task]:
        """The circuits with their readouts. If `chained`, they may resume one another."""

    @abstractmethod
    def _result(self, readings: list[Reading], noisy: bool) -> Outcome:
        """The analysis. Whatever it labels measured must not depend on the exact answer."""

    @abstractmethod
    def _with_truncation(self, result: Any, clean: Settings | None) -> Outcome:
        """`result`, with the change that a matrix product state's cut made to it.

        `ideal` is known exactly, so a run with the `clean` settings differs from it by the
        truncation alone. They are None if `result` came from such a run.
        """

    def _with_prediction(self, result: Any, means: list[Reading]) -> Outcome:
        """`result`, with what the `means` under a noise model give. It needs `_predicts`."""
        raise NotImplementedError

    def _means_in_one_pass(self, device: Device) -> list[Reading] | None:
        """The simulator's readings without shots, if they need not be found circuit by circuit."""
        return None

    def _for_device(self, device: Device, options: DeviceOptions) -> Self:
        """The experiment with the circuits that suit a device, if it leaves them open."""
        return self

    @property
    def _remarks(self) -> tuple[str, ...]:
        """What a plan should say of the choices that `_for_device` made."""
        return ()

    @property
    def _short(self) -> ShortCircuits | None:
        """What is known of its circuits, if they are short ones."""
        return None


def finished(result: AnyResult, settings: Settings) -> AnyResult:
    """`result`, with a record of how its circuits ran."""
    return replace(result, inputs=result.inputs | settings.inputs(), seed=settings.seed)


def require_room(settings: Settings, num_qubits: int, obstacle: str | None = None) -> None:
    """Refuse a study that is too wide for its backend, before its circuits are chosen."""
    immediate_device(settings, num_qubits, obstacle)


class Measurements(NamedTuple):
    """The `readings` of an experiment's circuits. Exact ones come from no job's `payloads`."""

    readings: list[Reading]
    payloads: Sequence[Payload] = ()
    forecast: Forecast | None = None


def _measure(experiment: Experiment[Result], settings: Settings, device: Device) -> Measurements:
    free, options = settings.simulator == FREE_FERMION, DeviceOptions()
    if settings.shots is None and not free:
        tasks = experiment._tasks(chained=not settings.noise)
        return Measurements(snapshot_readings(tasks, settings))
    if settings.shots is None and (means := experiment._means_in_one_pass(device)):
        return Measurements(means)
    tasks = experiment._tasks(chained=False)
    workload = prepare_workload(tasks, device, settings, options, experiment._obstacle)
    forecast = Forecast.on(device, workload)
    if settings.shots is None:
        return Measurements(forecast.means())
    payloads = sample(workload, device)
    readings = map(read_counts, workload.readouts, merged_counts(workload.jobs, payloads))
    return Measurements([*readings], payloads, forecast)


def take_readings(experiment: Experiment[Result], settings: Settings) -> list[Reading]:
    """Run an experiment's circuits."""
    device = immediate_device(settings, experiment.num_qubits, experiment._obstacle)
    return _measure(experiment, settings, device).readings


def analysed(
    experiment: Experiment[AnyResult],
    data: Measurements,
    inputs: dict[str, Any],
    *,
    seed: int | None,
    noisy: bool,
    cut: Truncation | None,
    predict: bool = True,
) -> AnyResult:
    """The result of measurements, with its truncation, its prediction and the run's `inputs`."""
    result, jobs = experiment._result(data.readings, noisy), len(data.payloads)
    if cut:
        result = experiment._with_truncation(result, cut.clean_settings() if jobs else None)
    free_jobs, notes = sum("simulator" in each for each in data.payloads), list[str]()
    means = data.readings if noisy and not jobs else []  # With no shots they are the means already.
    if predict and experiment._predicts:
        if data.forecast:
            try:
                means, remarks = data.forecast.prediction()
            except InputError as error:
                notes.append("There is no prediction. " + str(error))
            else:
                notes += [*remarks, *data.forecast.omissions * bool(means)]
        if means:
            result = experiment._with_prediction(result, means)
    if free_jobs and inputs["backend"] not in ("aer", FREE_FERMION):
        counts = "these counts" if free_jobs == jobs else f"{free_jobs} of the {jobs} jobs"
        notes.append(f"The simulator {FREE_FERMION} drew {counts}.")
        inputs = inputs | {"simulator": FREE_FERMION}
    notes += twirling_notes(data.payloads)
    return replace(result, inputs=result.inputs | inputs, seed=seed, notes=(*result.notes, *notes))


def perform(experiment: Experiment[Outcome], settings: Settings, predict: bool = True) -> Outcome:
    """Run an experiment now, and analyse it."""
    device = immediate_device(settings, experiment.num_qubits, experiment._obstacle)
    experiment = experiment._for_device(device, DeviceOptions())
    data, inputs, cut = _measure(experiment, settings, device), settings.inputs(), cut_of(settings)
    return analysed(
        experiment, data, inputs, seed=settings.seed, noisy=settings.noisy, cut=cut, predict=predict
    )


def with_warning(result: AnyResult, matters: bool) -> AnyResult:
    """`result`, with a note and a warning if its truncation `matters`."""
    if not matters:
        return result
    remedy = advice(": raise {}", Remedy("max_bond_dimension"))
    note = "Truncation of the matrix product state changed these numbers" + remedy + "."
    warn_accuracy(note)
    return replace(result, notes=(*result.notes, note))


def stacked(readings: list[Reading]) -> Reading:
    """Readings of one length, as the rows of one."""
    return Reading(
        np.array([each.values for each in readings]), np.array([each.stderr for each in readings])
    )
