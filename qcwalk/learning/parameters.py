"""The numbers that describe a device, and the channels that they stand for.

After each two-qubit gate come an extra angle, a phase on each qubit, each qubit's decay and
dephasing, and depolarising. A one-qubit gate that takes a pulse is followed by depolarising.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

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
_OF_A_COUPLER = 8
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
        return _with_slopes(values[self.of_coupler(gate.coupler)], self._generators[gate])

    def error(self, gate: Gate, values: Reals) -> Reals:
        """A gate's error, with its qubits in their written order."""
        transfer = gate_error(values[self.of_coupler(gate.coupler)], self._generators[gate])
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

    def nearest_to(self, model: ErrorModel, programs: Sequence[Program]) -> Reals:
        """The values that come closest to a model's errors in these programs, for one gate."""
        changes = defaultdict[tuple[int, ...], Reals](lambda: np.zeros(1))
        gates, values = defaultdict[tuple[int, ...], int](int), np.zeros(len(self.places))
        for program in programs:
            noisy, own = model.apply(program), len(program.operations)
            for (index, qubits), times in Counter(e[:2] for e in noisy.instructions).items():
                operation, span = noisy.operations[index], tuple(sorted(qubits))
                if operation.kind == "measure":
                    values[self.of_qubit(qubits[0])[1:]] = operation.params
                elif takes_a_pulse(operation) or (operation.kind == "gate" and len(qubits) == 2):
                    gates[span] += times
                elif (channel := operation.channel) and index >= own and _is_of_gates(channel):
                    change = channel.transfer - np.eye(len(channel.transfer))
                    change = change if qubits == span else change[CROSSED][:, CROSSED]
                    changes[span] = changes[span] + times * channel.repeats * change
        some_gate = {gate.coupler: gate for gate in self.gates}
        for span in changes.keys() & gates.keys():
            change = changes[span] / gates[span]
            if len(span) == 1:
                values[self.of_qubit(span[0])[0]] = -change.diagonal()[1:].mean()
                continue
            for _ in range(3):  # Newton's steps.
                now, *slopes = self.error_with_slopes(some_gate[span], values).reshape(-1, 256)
                left = (change + np.eye(16)).ravel() - now
                own_values = self.of_coupler(span)
                values[own_values] += np.linalg.lstsq(np.transpose(slopes), left)[0]
                values = np.clip(values, *self.bounds)
        return values


def _is_of_gates(channel: Channel) -> bool:
    return channel.source not in ("delay", "measure", "reset")
