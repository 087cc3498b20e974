"""The one path from a study's circuits, through any backend, to its result."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np
from qiskit import QuantumCircuit

from qcwalk.execution.settings import Settings
from qcwalk.execution.snapshots import snapshot_readings
from qcwalk.execution.tasks import Counts, Reading, Readout, Task, read_counts, with_portable_bonds
from qcwalk.execution.truncation import cut_of
from qcwalk.execution.workload import immediate_device, sample
from qcwalk.studies.results import Result
from qcwalk.support.checks import listed
from qcwalk.support.errors import InputError, warn_accuracy

Outcome = TypeVar("Outcome", bound=Result, covariant=True)
AnyResult = TypeVar("AnyResult", bound=Result)


class Experiment(ABC, Generic[Outcome]):
    """Circuits to run, and the analysis of what they give.

    Pass one to `plan_run`, or run its `circuits()` elsewhere and `analyse` the counts.
    """

    study: ClassVar[str]

    def circuits(self) -> list[QuantumCircuit]:
        """The logical circuits, with their measurements, in gates that Aer runs as they are."""
        tasks = self._tasks(chained=False)
        return [with_portable_bonds(task.with_measurements()) for task in tasks]

    def analyse(self, counts: Sequence[Counts], *, noisy: bool = True) -> Outcome:
        """The result from one dictionary of counts for each circuit, in order, with Qiskit's keys.

        `noisy=False` says that the counts hold shot noise alone.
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
        """What defines the experiment, as plain JSON values."""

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


def finished(result: AnyResult, settings: Settings) -> AnyResult:
    """`result`, with a record of how its circuits ran."""
    return replace(result, inputs=result.inputs | settings.inputs(), seed=settings.seed)


def require_room(settings: Settings, num_qubits: int) -> None:
    """Refuse a study that is too wide for its backend, before its circuits are chosen."""
    immediate_device(settings, num_qubits)


def take_readings(experiment: Experiment[Result], settings: Settings) -> list[Reading]:
    """Run an experiment's circuits."""
    device = immediate_device(settings, experiment.num_qubits)
    if settings.shots is None:
        return snapshot_readings(experiment._tasks(chained=not settings.noise), settings)
    counts = sample(experiment._tasks(chained=False), device, settings)
    return [*map(read_counts, experiment._readouts(), counts)]


def perform(experiment: Experiment[Outcome], settings: Settings) -> Outcome:
    """Run an experiment and analyse it."""
    result = experiment._result(take_readings(experiment, settings), settings.noisy)
    if cut := cut_of(settings):
        clean = cut.clean_settings() if settings.shots else None
        result = experiment._with_truncation(result, clean)
    return finished(result, settings)


def with_warning(result: AnyResult, matters: bool) -> AnyResult:
    """`result`, with a note and a warning if its truncation `matters`."""
    if not matters:
        return result
    note = "Truncation of the matrix product state changed these numbers: raise max_bond_dimension."
    warn_accuracy(note)
    return replace(result, notes=(*result.notes, note))


def stacked(readings: list[Reading]) -> Reading:
    """Readings of one length, as the rows of one."""
    return Reading(
        np.array([each.values for each in readings]), np.array([each.stderr for each in readings])
    )
