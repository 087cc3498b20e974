"""A noisy program as a circuit that Aer runs, with each error in its place."""

from collections import deque
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Measure, Reset
from qiskit.circuit.classical import expr
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import PTM, Kraus, PauliList, pauli_basis
from qiskit_aer.noise import PauliError, QuantumError, ReadoutError

from qcwalk.gaussian.kraus import pauli_chances
from qcwalk.programs.channel import Channel, PauliMixture
from qcwalk.programs.classical import AND, LESS, OR, SAME, XOR, Formula
from qcwalk.programs.program import Instruction, Program
from qcwalk.support.errors import InputError

_CONNECTIVES = {
    AND: expr.logic_and,
    OR: expr.logic_or,
    XOR: expr.bit_xor,
    SAME: lambda first, second: expr.logic_not(expr.bit_xor(first, second)),
    LESS: lambda first, second: expr.logic_and(expr.logic_not(first), second),
}


def aer_error(channel: Channel) -> Any:
    """A channel in Aer's form."""
    transfer = np.linalg.matrix_power(channel.transfer, channel.repeats)
    if not channel.is_pauli:
        return QuantumError(Kraus(PTM(transfer)))
    width = 1 + (len(transfer) > 4)
    chances = np.maximum(pauli_chances(transfer.diagonal()), 0)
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


def _mixture_error(mixture: PauliMixture) -> Any:
    letters = np.vstack([np.zeros_like(mixture.letters[:1]), mixture.letters])
    strings = PauliList.from_symplectic(letters >= 2, (letters == 1) | (letters == 2))
    return PauliError(strings, [max(1 - mixture.chances.sum(), 0), *mixture.chances])


def _expression(formula: Formula, bits: list[Any]) -> Any:
    values = [expr.lift(value) for value in (False, True, *bits)]
    for table, first, second in formula.steps:
        values.append(_CONNECTIVES[table](values[first], values[second]))
    return values[-1]


def _write_branches(
    whole: QuantumCircuit, program: Program, write: Callable[[QuantumCircuit, Instruction], None]
) -> None:
    """Write the program with its stores, and with an `if_test` for each test."""
    branches = program.branches()

    def written(circuit: QuantumCircuit, pending: deque[Instruction]) -> QuantumCircuit:
        while pending:
            if (each := pending.popleft()).qubits:
                write(circuit, each)
                continue
            formula, *flags = program.operations[each.operation].params
            value = _expression(formula, [circuit.clbits[bit] for bit in each.reads])
            if not flags:
                circuit.store(circuit.clbits[each.bit], value)
                continue
            taken, otherwise, after = (deque[Instruction]() for _ in range(3))
            while pending:
                within = branches[pending[0].condition]
                part = (
                    taken if flags[0] in within else otherwise if flags[0] + 1 in within else after
                )
                if part is after and not pending[0].qubits:
                    break
                part.append(pending.popleft())
            # Aer can mix up the wires of a nested branch, unless each has them all, in order.
            bodies = (written(whole.copy_empty_like(), part) for part in (taken, otherwise))
            circuit.if_else(value, *bodies, circuit.qubits, circuit.clbits)
            written(circuit, after)
        return circuit

    written(whole, deque(program.instructions))


def aer_form(program: Program, measures: bool = True) -> QuantumCircuit:
    """Aer takes readout errors only from a model: see `with_readout`.

    Without `measures`, each measurement is replaced by its readout error, as a channel.
    """
    if program.has_conditions and not measures:
        raise InputError(
            "A circuit that tests or stores bits has no single final state. Take shots."
        )
    circuit = QuantumCircuit(program.num_qubits, program.num_bits if measures else 0)
    wires, bits = circuit.qubits, circuit.clbits

    @cache
    def on_qubits(index: int) -> Any:
        operation = program.operations[index]
        if operation.kind == "gate":
            return UnitaryGate(operation.matrix, check_input=False)
        if operation.channel is not None:
            return aer_error(operation.channel).to_instruction()
        if operation.mixture is not None:
            return _mixture_error(operation.mixture).to_instruction()
        if operation.kind == "measure" and not measures and any(operation.params):
            return _as_channel(*operation.params).to_instruction()
        return Reset() if operation.kind == "reset" else None

    def write(target: QuantumCircuit, each: Instruction) -> None:
        qubits, operation = [wires[q] for q in each.qubits], program.operations[each.operation]
        if measures and operation.kind == "measure":
            target._append(CircuitInstruction(Measure(), qubits, [bits[each.bit]]))
        elif (instruction := on_qubits(each.operation)) is not None:
            target._append(CircuitInstruction(instruction, qubits))

    _write_branches(circuit, program, write)
    return circuit
