"""Inverses, powers and controls of a list of instructions, gate by gate so that none is rounded."""

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Gate, Qubit
from qiskit.circuit.library import GlobalPhaseGate, PhaseGate, UnitaryGate, XGate
from qiskit.quantum_info import Operator

from qcwalk.formats.circuits.limits import MAX_CONTROLS, MAX_MATRIX_QUBITS, require_unrolled
from qcwalk.support.errors import InputError, warn_accuracy
from qcwalk.support.limits import require_at_most

Steps: TypeAlias = list[CircuitInstruction]


def step(operation: Any, *qubits: Qubit) -> CircuitInstruction:
    return CircuitInstruction(operation, qubits)


def filled(circuit: QuantumCircuit, steps: Steps) -> QuantumCircuit:
    """`circuit`, with the steps added and their phase gates moved to its global phase."""
    for each in steps:
        if each.name == "global_phase" and each.is_standard_gate():
            circuit.global_phase += each.params[0]
        else:
            circuit._append(each)
    return circuit


def _gates(steps: Steps) -> Steps:
    gates = [each for each in steps if each.name != "barrier"]
    for each in gates:
        if not isinstance(each.operation, Gate):
            raise InputError(f"{each.name} has no inverse, power or control. Use a gate.")
    return gates


def inverted(steps: Steps) -> Steps:
    return [each.replace(operation=each.operation.inverse()) for each in reversed(_gates(steps))]


def powered(steps: Steps, exponent: float) -> Steps:
    """A fractional power is the principal one: it scales eigenvalues' phases in (-π, π]."""
    if exponent == int(exponent):
        require_unrolled(abs(exponent) * max(1, len(steps)))
        return (inverted(steps) if exponent < 0 else steps) * abs(int(exponent))
    gates = _gates(steps)
    named: Steps = []
    if len(gates) == 1 and gates[0].is_standard_gate() and gates[0].qubits:
        named = [gates[0].replace(operation=gates[0].operation.power(exponent))]
    qubits = list(dict.fromkeys(qubit for each in gates for qubit in each.qubits))
    if (named or not qubits) and any(each.is_parameterized() for each in gates):
        warn_accuracy(
            "A fractional power of a gate with an unbound angle scales that angle. That is "
            "OpenQASM's power only while the gate's eigenvalues have phases in (-π, π]."
        )
        return named or [step(GlobalPhaseGate(g.params[0] * exponent)) for g in gates]
    if not qubits:
        phase = math.pi - (math.pi - sum(each.params[0] for each in gates)) % math.tau
        return [step(GlobalPhaseGate(phase * exponent))]
    require_at_most(
        len(qubits), MAX_MATRIX_QUBITS, "qubits under a fractional power", "Use a whole power."
    )
    matrix = Operator(filled(QuantumCircuit(qubits), gates)).power(exponent)
    if named and abs(Operator(named[0].operation).data - matrix.data).max() < 1e-13:
        return named
    return [step(UnitaryGate(matrix), *qubits)]


def controlled(steps: Steps, controls: Sequence[Qubit], state: int) -> Steps:
    """The steps, acting only where bit k of `state` is the value of control k."""
    count = len(controls)
    require_at_most(count, MAX_CONTROLS, "controls on one gate", "Use fewer.")
    flips = [step(XGate(), qubit) for k, qubit in enumerate(controls) if not state >> k & 1]
    inner = []
    for each in _gates(steps):
        if each.qubits:
            gate = each.operation.control(count, annotated=False)
        else:  # Under a control, a global phase is a gate on the controls.
            gate = PhaseGate(each.params[0])
            gate = gate.control(count - 1, annotated=False) if count > 1 else gate
        inner.append(step(gate, *controls, *each.qubits))
    return [*flips, *inner, *flips]
