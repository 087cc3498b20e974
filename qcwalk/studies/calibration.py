"""The calibration circuits of a user's circuit as an experiment."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

from qiskit import QuantumCircuit
from qiskit.circuit.library import get_standard_gate_name_mapping

from qcwalk.devices.aer import runnable
from qcwalk.devices.backends.base import Device
from qcwalk.devices.backends.device_part import narrowed
from qcwalk.devices.jobs import DeviceOptions
from qcwalk.devices.line import best_line
from qcwalk.devices.settings import Settings
from qcwalk.devices.tasks import Reading, Readout, Task
from qcwalk.formats.circuit_files import given_circuit
from qcwalk.learning.design import calibration_circuits, circuit_count, coupler_gates
from qcwalk.learning.learn import learn_noise
from qcwalk.learning.result import LearnedNoise
from qcwalk.noise.calibration import error_rate
from qcwalk.programs.reader import read_program
from qcwalk.programs.text import circuit_of_text, program_text
from qcwalk.studies.experiment import Experiment
from qcwalk.support.errors import DeviceError, InputError
from qcwalk.support.files import PathLike

_OWN_GATES = ("cz", "ecr", "cx", "iswap", "rzz", "rxx", "rzx")
_FRACTIONAL_ANGLE = 0.5


def _text(circuit: QuantumCircuit) -> str:
    return program_text(read_program(circuit), {q: q for q in range(circuit.num_qubits)})


def _works(target: Any, name: str, pair: tuple[int, ...]) -> bool:
    return bool(target.instruction_supported(name, pair)) and error_rate(target, name, pair) < 1


def _own_gate(device: Device, pair: tuple[int, ...], fractional: bool) -> tuple[Any, Any]:
    """The device's gate on a coupler, and its qubits in the order that it takes them."""
    for name in ("rzz",) * fractional + _OWN_GATES:
        for qubits in (pair, pair[::-1]):
            if _works(device.target, name, qubits):
                gate = get_standard_gate_name_mapping()[name]
                return gate.base_class(*[_FRACTIONAL_ANGLE] * len(gate.params)), qubits
    raise DeviceError(
        f"{device.name} has no known two-qubit gate on the qubits {list(pair)}. Transpile the "
        "circuit for the device first."
    )


@dataclass(frozen=True)
class CalibrationExperiment(Experiment[LearnedNoise]):
    """`count` circuits that repeat the `gates`, a text, and read the wires of the `line`.

    The wires are a device's own qubits if `is_physical`. `per_bond` is the mean number of gates on
    a coupler in the user's circuit. `placed` is the experiment on the qubits of a chosen device.
    """

    study = "calibration"
    width: int
    line: list[int]
    gates: str
    count: int
    is_physical: bool
    per_bond: float
    placed: "CalibrationExperiment | None" = field(default=None, compare=False)

    @property
    def num_qubits(self) -> int:
        return len(self.line)

    def inputs(self) -> dict[str, Any]:
        names = ("width", "line", "gates", "count", "is_physical", "per_bond")
        stored = {name: getattr(self, name) for name in names}
        # First, so that a folder of another circuit is refused by this and not by all its gates.
        digest = hashlib.sha256(json.dumps(stored).encode()).hexdigest()[:16]
        return {"circuit_checksum": digest, "calibrated": stored}

    @cached_property
    def _couplers(self) -> list[tuple[str, tuple[int, ...]]]:
        circuit = circuit_of_text(self.gates, self.width)
        return [(e.name, tuple(circuit.find_bit(q).index for q in e.qubits)) for e in circuit.data]

    @cached_property
    def _designed(self) -> list[QuantumCircuit]:
        return calibration_circuits(circuit_of_text(self.gates, self.width), self.line)

    def circuits(self) -> list[QuantumCircuit]:
        return [runnable(each.with_measurements()) for each in self._tasks(chained=False)]

    def analyse(self, counts: Sequence[Mapping[str, int]], *, noisy: bool = True) -> LearnedNoise:
        return learn_noise(self.circuits(), counts)

    def _readouts(self) -> list[Readout]:
        return [Readout("Z" * len(self.line), [])] * self.count

    def _tasks(self, chained: bool) -> list[Task]:
        pairs = zip((self.placed or self)._designed, self._readouts(), strict=True)
        if not self.placed:
            return [Task(*pair, wires=self.line) for pair in pairs]
        line = self.placed.line
        return [Task(narrowed(circuit, tuple(line)), readout) for circuit, readout in pairs]

    def _result(self, readings: list[Reading], noisy: bool) -> LearnedNoise:
        return self.analyse([each.counts or {} for each in readings])

    def _with_truncation(self, result: LearnedNoise, clean: Settings | None) -> LearnedNoise:
        return result

    def _is_for(self, target: Any) -> bool:
        """Whether the wires are a device's. A file may hold a transpiled circuit and no layout."""
        return self.is_physical or (
            self.width == target.num_qubits
            and all(target.instruction_supported(*each) for each in self._couplers)
        )

    def _on_best_line(self, device: Device, fractional: bool) -> Self:
        site, target = {wire: place for place, wire in enumerate(self.line)}, device.target
        spans = sorted({tuple(sorted(site[q] for q in pair)) for _, pair in self._couplers})
        line = list(range(len(site)))
        if target.build_coupling_map() is not None:
            if any(second - first > 1 for first, second in spans):
                raise InputError(
                    "The circuit's two-qubit gates are not on a line, so its couplers depend on "
                    f"the routing. Transpile it for {device.name} first."
                )
            line = best_line(target, len(site), self.per_bond)
        gates = QuantumCircuit(max(line) + 1)
        for span in spans:
            gates.append(*_own_gate(device, tuple(line[each] for each in span), fractional))
        return replace(self, width=gates.num_qubits, line=line, gates=_text(gates))

    def _for_device(self, device: Device, options: DeviceOptions) -> Self:
        if hiding := [name for name in options.given() if name != "fractional_gates"]:
            raise InputError(
                f"A calibration learns the device's bare faults, which "
                f"{hiding[0].replace('_', ' ')} would hide or change. Leave it out."
            )
        if device.target is None:
            return self
        placed = self
        if not self._is_for(device.target):
            placed = self._on_best_line(device, options.fractional_gates)
        for name, pair in placed._couplers:
            if not _works(device.target, name, pair):
                raise DeviceError(
                    f"{device.name} has no working {name} on the qubits {list(pair)}, which the "
                    "circuit uses. Transpile it for this device, or give it as it was before."
                )
        device.line = placed.line
        return replace(self, placed=placed)

    @property
    def _remarks(self) -> tuple[str, ...]:
        if self.placed is None or self.placed == self:
            return ()
        names = " and ".join(sorted({name for name, _ in self.placed._couplers}))
        return (
            f"The circuit was not transpiled for this device, so this calibrates the device's own "
            f"{names} on the best line for it. To fix the qubits, give the transpiled circuit.",
        )


def calibration_experiment(circuit: QuantumCircuit | PathLike) -> Experiment[LearnedNoise]:
    """Short circuits that tell apart the faults of the couplers and qubits that a circuit uses.

    They repeat each coupler's own two-qubit gate on a pair of qubits, many pairs side by side. A
    line of any length takes 50 circuits. Twirling, decoupling and mitigation are refused, for they
    would hide or change the faults.

    Args:
        circuit: The circuit that you mean to run, or its file. If it has been transpiled,
            `plan_run` keeps its qubits and couplers. Otherwise a device has its own two-qubit gate
            calibrated, on its best line.

    Returns:
        The experiment, whose result is a `LearnedNoise`. Its `circuits` are on the wires of
        `circuit`. A gate that Aer lacks is there a unitary, with the gate's name as its label.

    Raises:
        InputError: If the circuit has no two-qubit gate, or joins a qubit to too many others.

    Example:
        >>> circuit = qw.trotter_circuit(qw.Centipede(4).chain(0.7), 1.0, 2)
        >>> qw.calibration_experiment(circuit)
        <Experiment: calibration, on 3 qubits>
    """
    program = read_program(given_circuit(circuit))
    gates, line = coupler_gates(program)
    unitary = program.of_kind("gate")
    total = sum(len(e.qubits) == 2 and e.operation in unitary for e in program.instructions)
    return CalibrationExperiment(
        program.num_qubits,
        line,
        _text(gates),
        circuit_count(gates, line),
        bool(program.layout or program.is_physical),
        total / (len(line) - 1),
    )
