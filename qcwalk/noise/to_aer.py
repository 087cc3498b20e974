"""A noisy program as a circuit that Aer runs, with each error in its place."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Measure, Reset
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import PTM, Kraus, pauli_basis
from qiskit_aer.noise import PauliError, QuantumError, ReadoutError

from qcwalk.programs.channel import Channel
from qcwalk.programs.program import Program

_COMMUTES = np.array([[1, 1, 1, 1], [1, 1, -1, -1], [1, -1, 1, -1], [1, -1, -1, 1]])


def aer_error(channel: Channel) -> Any:
    """A channel in Aer's form."""
    transfer = np.linalg.matrix_power(channel.transfer, channel.repeats)
    if not channel.is_pauli:
        return QuantumError(Kraus(PTM(transfer)))
    width = 1 + (len(transfer) > 4)
    signs = _COMMUTES if width == 1 else np.kron(_COMMUTES, _COMMUTES)
    chances = np.maximum(signs @ transfer.diagonal(), 0)
    return PauliError(pauli_basis(width), chances / chances.sum())


def with_readout(model: Any, chances: Mapping[int, tuple[float, float]]) -> Any:
    """Add to Aer's `model` each qubit's chances to read 0 as 1, and 1 as 0."""
    for qubit, (up, down) in chances.items():
        if up or down:
            model.add_readout_error(ReadoutError([[1 - up, up], [down, 1 - down]]), [qubit])
    return model


def _as_channel(up: float, down: float) -> Any:
    """A readout error as a channel on the qubit, which also measures it."""
    transfer = np.diag([1, 0, 0, 1 - up - down])
    transfer[3, 0] = down - up
    return aer_error(Channel(transfer))


def aer_form(program: Program, measures: bool = True) -> QuantumCircuit:
    """Aer takes readout errors only from a model: see `with_readout`.

    Without `measures`, each measurement is replaced by its readout error, as a channel.
    """
    circuit = QuantumCircuit(program.num_qubits, program.num_bits if measures else 0)
    wires, bits = circuit.qubits, circuit.clbits

    @cache
    def on_qubits(index: int) -> Any:
        operation = program.operations[index]
        if operation.kind == "gate":
            return UnitaryGate(operation.matrix, check_input=False)
        if operation.channel is not None:
            return aer_error(operation.channel).to_instruction()
        if operation.kind == "measure" and not measures and any(operation.params):
            return _as_channel(*operation.params).to_instruction()
        return Reset() if operation.kind == "reset" else None

    for each in program.instructions:
        qubits, operation = [wires[q] for q in each.qubits], program.operations[each.operation]
        if measures and operation.kind == "measure":
            circuit._append(CircuitInstruction(Measure(), qubits, [bits[each.bit]]))
        elif (instruction := on_qubits(each.operation)) is not None:
            circuit._append(CircuitInstruction(instruction, qubits))
    return circuit
