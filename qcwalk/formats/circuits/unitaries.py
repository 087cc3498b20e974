"""Gates for a matrix. Qiskit's own synthesis rounds angles below about 1e-4 to nothing."""

import cmath
import math
from collections.abc import Sequence

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Qubit
from qiskit.circuit.library import CXGate, GlobalPhaseGate, RXGate, RYGate, RZGate, U3Gate
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator
from qiskit.synthesis import TwoQubitWeylDecomposition
from scipy.linalg import cossin, schur

from qcwalk.formats.circuits.limits import MAX_MATRIX_QUBITS
from qcwalk.formats.circuits.modifiers import Steps, filled, step
from qcwalk.support.arrays import Complexes, Reals
from qcwalk.support.limits import require_at_most

_ROUNDING = 2e-14


def _one_qubit(matrix: Complexes, qubit: Qubit) -> Steps:
    phase = cmath.phase(np.linalg.det(matrix)) / 2
    lower, diagonal = matrix[1] * cmath.exp(-1j * phase)
    mean, half_gap = cmath.phase(diagonal), cmath.phase(lower)
    gate = U3Gate(2 * math.atan2(abs(lower), abs(diagonal)), mean + half_gap, mean - half_gap)
    return [step(gate, qubit), step(GlobalPhaseGate(phase - mean))]


def _fewest_cx(matrix: Complexes, low: Qubit, high: Qubit) -> Steps | None:
    """The Weyl decomposition, if it comes out right to rounding."""
    try:
        weyl = TwoQubitWeylDecomposition(matrix, fidelity=None)
    except QiskitError:
        return None
    down, up, quarter = step(CXGate(), low, high), step(CXGate(), high, low), math.pi / 2
    if abs(weyl.c) < 1e-15:
        turns = [step(RXGate(-2 * weyl.a), low), step(RZGate(-2 * weyl.b), high)]
        middle = [
            *(step(RXGate(quarter), qubit) for qubit in (low, high)),
            *(down, *turns, down),
            *(step(RXGate(-quarter), qubit) for qubit in (low, high)),
        ]
    else:
        middle = [
            *(step(RZGate(-quarter), high), up, step(RZGate(quarter - 2 * weyl.c), low)),
            *(step(RYGate(2 * weyl.a - quarter), high), down),
            *(step(RYGate(quarter - 2 * weyl.b), high), up, step(RZGate(quarter), low)),
        ]
    steps = _one_qubit(weyl.K2r, low) + _one_qubit(weyl.K2l, high) + middle
    steps += _one_qubit(weyl.K1r, low) + _one_qubit(weyl.K1l, high)
    built = Operator(filled(QuantumCircuit([low, high]), steps)).data
    phase = cmath.phase(np.vdot(built, matrix))
    if np.abs(built * cmath.exp(1j * phase) - matrix).max() > _ROUNDING:
        return None
    return [*steps, step(GlobalPhaseGate(phase))]


def _multiplexed(rotation: type, angles: Reals, qubits: Sequence[Qubit]) -> Steps:
    """Turn the last qubit by angles[k] where the others spell k."""
    if len(qubits) == 1:
        return [step(rotation(float(angles[0])), qubits[0])]
    first, second = np.split(angles, 2)
    rest, flip = [*qubits[:-2], qubits[-1]], step(CXGate(), *qubits[-2:])
    mean = _multiplexed(rotation, (first + second) / 2, rest)
    return [*mean, flip, *_multiplexed(rotation, (first - second) / 2, rest), flip]


def _either(first: Complexes, second: Complexes, qubits: Sequence[Qubit]) -> Steps:
    """`first` where the last qubit is 0, and `second` where it is 1."""
    triangle, after = schur(first @ second.conj().T, output="complex")
    phases = np.angle(np.diag(triangle))
    before = np.exp(0.5j * phases)[:, None] * (after.conj().T @ second)
    turn = _multiplexed(RZGate, -phases, qubits)
    return unitary_steps(before, qubits[:-1]) + turn + unitary_steps(after, qubits[:-1])


def unitary_steps(matrix: Complexes, qubits: Sequence[Qubit]) -> Steps:
    """Standard gates whose product is `matrix`, phase included."""
    require_at_most(len(qubits), MAX_MATRIX_QUBITS, "qubits in a matrix gate", "Save it as QPY.")
    if len(qubits) == 1:
        return _one_qubit(matrix, qubits[0])
    if len(qubits) == 2 and (steps := _fewest_cx(matrix, *qubits)):
        return steps
    half = len(matrix) // 2  # The quantum Shannon decomposition has no special cases.
    after, angles, before = cossin(matrix, p=half, q=half, separate=True)
    turn = _multiplexed(RYGate, 2 * angles, qubits)
    return _either(before[0], before[1], qubits) + turn + _either(after[0], after[1], qubits)
