"""The numbers that describe a device, and the channels that they stand for.

After each two-qubit gate come an extra angle, a phase on each qubit, each qubit's decay and
dephasing, and depolarising. A one-qubit gate that takes a pulse is followed by depolarising.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import PTM, Choi

from qcwalk.engines.transfers import CROSSED, side_by_side, transfer_of
from qcwalk.noise.channels import depolarising
from qcwalk.noise.faults import angle_generator, takes_a_pulse
from qcwalk.noise.model import ErrorModel, by_operation
from qcwalk.programs.channel import Channel
from qcwalk.programs.program import Operation, Program
from qcwalk.programs.two_qubits import SWAP
from qcwalk.scoring.response import Place
from qcwalk.support.arrays import Complexes, Integers, Reals

# How far each kind is expected to lie from its first guess, before any counts.
SPREADS = {
    "depolarising": 0.03,
    "angle": 0.1,
    "phase": 0.1,
    "decay": 0.03,
    "dephasing": 0.02,
    "pulse": 0.002,
    "0 read as 1": 0.05,
    "1 read as 0": 0.05,
}
COHERENT = ("angle", "phase")
_OF_A_QUBIT = ("pulse", "0 read as 1", "1 read as 0")
_OF_A_COUPLER, _NEWTON_STEPS = 8, 3
_NO_GATES = ("delay", "measure", "reset")
_STEP, _MOST_ERROR = 1e-7, 0.9
_SPINS = np.array([[1, -1, 1, -1], [1, 1, -1, -1]])


class Gate(NamedTuple):
    """A kind of two-qubit gate, by its `name` and its `qubits` in their written order."""

    name: str
    qubits: tuple[int, ...]

    @property
    def coupler(self) -> tuple[int, ...]:
        return tuple(sorted(self.qubits))


def _fading(decay: float, dephasing: float) -> Reals:
    across = np.sqrt(1 - decay) * (1 - dephasing)
    transfer = np.diag([1, across, across, 1 - decay])
    transfer[3, 0] = decay
    return transfer


def gate_error(values: Reals, generator: tuple[Reals, Complexes]) -> Reals:
    """The transfer matrix for a coupler's values, with its lower qubit first.

    `generator` has the eigenvalues and eigenvectors of what an extra angle turns by.
    """
    loss, angle, *own = values.tolist()
    rates, vectors = generator
    turn = (vectors * np.exp(-0.5j * angle * rates)) @ vectors.conj().T
    turn = np.exp(-0.5j * (own[:2] @ _SPINS))[:, None] * turn
    transfer = side_by_side(_fading(own[2], own[4]), _fading(own[3], own[5])) @ transfer_of(turn)
    transfer[1:] *= 1 - loss
    return transfer


def _with_slopes(values: Reals, generator: tuple[Reals, Complexes]) -> Reals:
    steps = np.vstack([np.zeros(len(values)), _STEP * np.eye(len(values))])
    transfers = np.array([gate_error(values + step, generator) for step in steps])
    transfers[1:] = (transfers[1:] - transfers[0]) / _STEP
    return transfers


class Parameters:
    """Those of the couplers and qubits that some programs use. Number k is for places[k]."""

    def __init__(self, programs: Sequence[Program]) -> None:
        self._generators: dict[Gate, tuple[Reals, Complexes]] = {}
        self._remainders: dict[tuple[int, ...], Reals] = {}
        self.pulses, wires = set[str](), set[int]()
        for program in programs:
            for index, qubits in {each[:2] for each in program.instructions}:
                operation = program.operations[index]
                if operation.kind in ("gate", "measure"):
                    wires.update(qubits)
                if operation.kind == "gate" and len(qubits) == 2:
                    self._add_gate(operation, qubits)
                elif takes_a_pulse(operation):
                    self.pulses.add(operation.name)
        self.gates, self.wires = sorted(self._generators), sorted(wires)
        self.couplers = sorted({gate.coupler for gate in self.gates})
        self.places = [place for pair in self.couplers for place in self._places_of(pair)]
        self.places += [Place(kind, (wire,)) for wire in self.wires for kind in _OF_A_QUBIT]
        self.index = {place: number for number, place in enumerate(self.places)}
        self.spreads = np.array([SPREADS[each.kind] for each in self.places])
        self.is_coherent = np.array([each.kind in COHERENT for each in self.places])
        self.bounds = np.where(
            self.is_coherent, [[-np.pi], [np.pi]], np.array([[0], [_MOST_ERROR]])
        )

    def _add_gate(self, operation: Operation, qubits: tuple[int, ...]) -> None:
        if (gate := Gate(operation.name, qubits)) not in self._generators:
            generator = angle_generator(operation)
            ascending = generator if qubits[0] < qubits[1] else SWAP @ generator @ SWAP
            self._generators[gate] = np.linalg.eigh(ascending)

    @staticmethod
    def _places_of(pair: tuple[int, ...]) -> Iterator[Place]:
        yield from (Place("depolarising", pair), Place("angle", pair))
        for kind in ("phase", "decay", "dephasing"):
            yield from (Place(kind, pair), Place(kind, pair[::-1]))

    def of_coupler(self, pair: tuple[int, ...]) -> Integers:
        """The numbers of an ascending pair's values."""
        return self.index[Place("depolarising", pair)] + np.arange(_OF_A_COUPLER)

    def of_qubit(self, wire: int) -> Integers:
        """The numbers of a qubit's pulse error, and of its two readout errors."""
        return self.index[Place("pulse", (wire,))] + np.arange(len(_OF_A_QUBIT))

    def error_with_slopes(self, gate: Gate, values: Reals) -> Reals:
        """A gate's error with the lower qubit first, and then its slope in each coupler's value."""
        found = _with_slopes(values[self.of_coupler(gate.coupler)], self._generators[gate])
        found[0] += self._remainders.get(gate.coupler, 0.0)
        return found

    def error(self, gate: Gate, values: Reals) -> Reals:
        """A gate's error, with its qubits in their written order."""
        transfer = _physical(self.error_with_slopes(gate, values)[0])
        return transfer if gate.qubits == gate.coupler else transfer[CROSSED][:, CROSSED]

    def model(self, values: Reals) -> ErrorModel:
        """The noise model that the values stand for."""

        def error_of(operation: Operation, qubits: tuple[int, ...]) -> Channel | None:
            if operation.kind == "gate" and len(qubits) == 2:
                return Channel(self.error(Gate(operation.name, qubits), values), operation.name)
            if takes_a_pulse(operation):
                return depolarising(values[self.of_qubit(qubits[0])[0]], 1, operation.name)
            return None

        def readout(wire: int) -> tuple[float, float]:
            _, up, down = values[self.of_qubit(wire)]
            return up, down

        return ErrorModel((by_operation(error_of),), readout)

    def adopt(self, model: ErrorModel, programs: Sequence[Program]) -> Reals:
        """The values that come closest to a model's errors in these programs, for one gate.

        What they cannot express of a coupler's error stays in it from now on, unchanged.
        """
        changes, values = _mean_changes(model, programs), np.zeros(len(self.places))
        read = {each.qubits[0] for program in programs for each in program.measurements().values()}
        for wire in read:
            values[self.of_qubit(wire)[1:]] = model.readout(wire) if model.readout else 0
        for wire in (wire for wire in self.wires if (wire,) in changes):
            values[self.of_qubit(wire)[0]] = -changes[wire,].diagonal()[1:].mean()
        for pair, gate in {e.coupler: e for e in self.gates if e.coupler in changes}.items():
            wanted = changes[pair] + np.eye(16)
            for _ in range(_NEWTON_STEPS):
                now, *slopes = self.error_with_slopes(gate, values).reshape(-1, 256)
                step = np.linalg.lstsq(np.transpose(slopes), wanted.ravel() - now)[0]
                values[self.of_coupler(pair)] += step
                values = np.clip(values, *self.bounds)
            self._remainders[pair] = wanted - self.error_with_slopes(gate, values)[0]
        return values


def _mean_changes(model: ErrorModel, programs: Sequence[Program]) -> dict[tuple[int, ...], Reals]:
    """By ascending pair or by qubit: the errors' transfer matrices less 1, for each gate."""
    changes = defaultdict[tuple[int, ...], Reals](lambda: np.zeros(1))
    gates = defaultdict[tuple[int, ...], int](int)
    for program in programs:
        noisy, own = model.apply(program), len(program.operations)
        pairs = {
            each.entry: tuple(sorted(each.qubits))
            for each in program.instructions
            if len(each.qubits) == 2 and program.operations[each.operation].name == each.origin
        }
        # A one-qubit error inside a two-qubit gate belongs to that gate.
        kinds = Counter((*each[:2], pairs.get(each.entry)) for each in noisy.instructions)
        for (index, qubits, pair), times in kinds.items():
            operation, span = noisy.operations[index], tuple(sorted(qubits))
            if takes_a_pulse(operation) or (operation.kind == "gate" and len(qubits) == 2):
                gates[span] += times
            elif (
                (channel := operation.channel) and index >= own and channel.source not in _NO_GATES
            ):
                whole = np.linalg.matrix_power(channel.transfer, channel.repeats)
                change = whole - np.eye(len(whole))
                if qubits != span:
                    change = change[CROSSED][:, CROSSED]
                elif len(span) == 1 and pair and span[0] in pair:
                    span, sides = pair, [change, np.eye(4)]
                    change = side_by_side(*sides[:: 1 if qubits[0] == pair[0] else -1])
                changes[span] = changes[span] + times * change
    return {span: changes[span] / gates[span] for span in changes.keys() & gates.keys()}


def _physical(transfer: Reals) -> Reals:
    """With just enough more depolarising to be a channel, which a remainder can spoil."""
    lack = max(-float(np.linalg.eigvalsh(Choi(PTM(transfer)).data)[0]), 0.0)
    return depolarising(lack / (lack + 0.25), 2).transfer @ transfer
