"""Users' own matchgate circuits as an experiment."""

import hashlib
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from qiskit import QuantumCircuit

from qcwalk.devices.backends.base import Device
from qcwalk.devices.jobs import DeviceOptions
from qcwalk.devices.merging import MergePairs
from qcwalk.devices.settings import Settings
from qcwalk.devices.tasks import Reading, Readout, Task
from qcwalk.engines.simulation import Simulation
from qcwalk.formats.circuit_files import given_circuit
from qcwalk.formats.circuits.basis import translated
from qcwalk.formats.counts import Counts
from qcwalk.programs.gate_counts import NATIVE_GATES
from qcwalk.programs.reader import read_program
from qcwalk.programs.text import circuit_of_text, program_text
from qcwalk.results.result import Result, Row
from qcwalk.studies.experiment import Experiment, stacked, take_readings, with_warning
from qcwalk.support.arrays import Reals
from qcwalk.support.errors import InputError
from qcwalk.support.files import PathLike
from qcwalk.support.progress import track

_BASIS = ["u", "rx", "ry", "rz", "x", "y", "z", "h", "s", "sdg", "sx", "id", "cz", "cx", "ecr"]
_PAIR_ROTATIONS = ["rxx", "ryy", "rzz", "rzx"]
_NEGLIGIBLE = 1e-6


@dataclass(frozen=True, kw_only=True, eq=False)
class CircuitResult(Result):
    """The occupations of the measured `bits`, in arrays with a row for each circuit.

    `ideal` has no noise and no shots. `predicted` is the mean under the noise model, if there is
    one. `counts` has a dictionary for each circuit, whose keys hold those bits, the lowest last.
    """

    kind = "circuits"
    bits: tuple[int, ...]
    measured: Reals
    stderr: Reals
    ideal: Reals
    predicted: Reals | None = None
    predicted_stderr: Reals | None = None
    counts: tuple[dict[str, int], ...] = ()

    def _rows(self) -> Iterator[Row]:
        names = ("measured", "stderr", "ideal", "predicted", "predicted_stderr")
        arrays = {name: each for name in names if (each := getattr(self, name)) is not None}
        for place in np.ndindex(self.measured.shape):
            labels = {"quantity": "occupation", "circuit": place[0], "bit": self.bits[place[1]]}
            yield labels | {name: float(values[place]) for name, values in arrays.items()}

    def summary(self) -> list[str]:
        others = {"its ideal value": self.ideal, "its prediction": self.predicted}
        return [
            f"Largest distance of an occupation from {name}: {abs(self.measured - each).max():.2e}."
            for name, each in others.items()
            if each is not None
        ] + list(self.notes)


def _as_stored(circuit: QuantumCircuit) -> tuple[dict[int, int], int, str]:
    """The qubit of each measured bit, the width and the gates, on the qubits in use alone."""
    read = Simulation.of(circuit)
    program, idle = read.program, read.program.of_kind("barrier", "delay")
    used = {q for each in program.instructions if each.operation not in idle for q in each.qubits}
    along = sorted((read.fermions.places[bit], wire) for bit, wire in read.wires.items())
    order = [wire for _, wire in along] if circuit.layout else []
    order += program.layout.start if program.layout else []
    index = {wire: n for n, wire in enumerate(dict.fromkeys([*order, *sorted(used)]))}
    qubits = {bit: index[wire] for bit, wire in read.wires.items()}
    return qubits, len(index), program_text(program, index)


def _in_plain_gates(text: str, width: int) -> str:
    """Rotations of one pair are merged, since the passes that come later would pay for each."""
    circuit, kept = circuit_of_text(text, width), [*_BASIS, "delay"]
    plain = translated(circuit, kept + _PAIR_ROTATIONS)
    if {each.name for each in circuit.data if len(each.qubits) == 2} - {*NATIVE_GATES, "barrier"}:
        plain = translated(MergePairs()(plain), kept)
    return program_text(read_program(plain), {qubit: qubit for qubit in range(width)})


@dataclass(frozen=True)
class CircuitExperiment(Experiment[CircuitResult]):
    """Circuit n is the text `gates[n]`, and its qubits `read[n]` give the user's `bits`.

    Every qubit is measured, whether or not the user's circuit measured it. `gates` are ones that
    any backend takes, and a `Noise` acts on those that the user has `written`.
    """

    study = "circuits"
    _predicts = True
    width: int
    bits: list[int]
    read: list[list[int]]
    gates: list[str]
    written: list[str] | None = field(default=None, compare=False)

    @property
    def num_qubits(self) -> int:
        return self.width

    def inputs(self) -> dict[str, Any]:
        stored = {"width": self.width, "bits": self.bits, "read": self.read, "gates": self.gates}
        # First, so that a folder of other circuits is refused by this and not by all their gates.
        digest = hashlib.sha256(json.dumps(stored).encode()).hexdigest()[:16]
        return {"circuit_checksum": digest, "circuits": stored}

    def _for_device(self, device: Device, options: DeviceOptions) -> Self:
        return replace(self, gates=self.written) if self.written and device.plain_noise else self

    def _readouts(self) -> list[Readout]:
        return [Readout("Z" * self.width, [[((q,), 1.0)] for q in each]) for each in self.read]

    def _tasks(self, chained: bool) -> list[Task]:
        circuits = (circuit_of_text(each, self.width) for each in self.gates)
        return [*map(Task, circuits, self._readouts())]

    @cached_property
    def _ideal(self) -> Reals:
        read = (Simulation.of(task.circuit) for task in self._tasks(chained=False))
        pairs = zip(read, self.read, strict=True)
        return np.array([circuit.occupations().values[qubits] for circuit, qubits in pairs])

    def _result(self, readings: list[Reading], noisy: bool) -> CircuitResult:
        spins, pairs = stacked(readings), zip(readings, self.read, strict=True)
        counts = (Counts(each.counts).marginal(qubits) for each, qubits in pairs if each.counts)
        return CircuitResult(
            inputs=self.inputs(),
            bits=tuple(self.bits),
            measured=(1 - spins.values) / 2,
            stderr=spins.stderr / 2,
            ideal=self._ideal,
            counts=tuple(map(dict, counts)),
        )

    def _with_prediction(self, result: CircuitResult, means: list[Reading]) -> CircuitResult:
        spins = stacked(means)
        return replace(result, predicted=(1 - spins.values) / 2, predicted_stderr=spins.stderr / 2)

    def _with_truncation(self, result: CircuitResult, clean: Settings | None) -> CircuitResult:
        plain = replace(self, gates=[_in_plain_gates(each, self.width) for each in self.gates])
        cut = self._result(take_readings(plain, clean), False) if clean else result
        return with_warning(result, abs(cut.measured - cut.ideal).max() > _NEGLIGIBLE)


def circuit_experiment(
    circuits: QuantumCircuit | PathLike | Sequence[QuantumCircuit | PathLike],
) -> Experiment[CircuitResult]:
    """Your own matchgate circuits as an experiment, for `plan_run`.

    Args:
        circuits: One circuit or its file, or a list of them that measure the same classical bits.
            One that measures nothing has qubit j read into bit j. `plan_run` chooses the device's
            qubits, even for a circuit that has been transpiled.

    Returns:
        The experiment. Its result has the `measured`, `ideal` and `predicted` occupations, of shape
        (circuits, measured bits), and the `counts`. Its `circuits` read every qubit in order, and
        `analyse` takes their counts. For counts of your circuit as you wrote it, use `score`.

    Raises:
        InputError: For a gate that is no matchgate, a reset or a measurement in mid-circuit.

    Example:
        >>> from qiskit import QuantumCircuit
        >>> circuit = QuantumCircuit(3)
        >>> _ = circuit.x(0), circuit.iswap(0, 1)
        >>> qw.circuit_experiment(circuit).analyse({"010": 9}).ideal.round(3)
        array([[0., 1., 0.]])
    """
    listed = circuits if isinstance(circuits, list | tuple) and circuits else [circuits]
    described = [_as_stored(given_circuit(each)) for each in track(listed, "Reading circuits")]
    reads, widths, written = zip(*described, strict=True)
    for number, each in enumerate(reads):
        if each.keys() != reads[0].keys():
            raise InputError(
                f"Circuit {number} measures other classical bits than circuit 0. Give it an "
                "experiment of its own."
            )
    gates, qubits = map(_in_plain_gates, written, widths), [[*one.values()] for one in reads]
    return CircuitExperiment(max(widths), [*reads[0]], qubits, [*gates], [*written])
