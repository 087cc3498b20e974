"""Trotter circuits."""

import math
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Gate
from qiskit.circuit.library import (
    CXGate,
    RGate,
    RXGate,
    RXXGate,
    RYYGate,
    RZGate,
    XXPlusYYGate,
)

from qcwalk.exact.rounding import constant_phase
from qcwalk.models.chain import Chain
from qcwalk.support.checks import is_symbolic, real_number, whole_number
from qcwalk.support.limits import require_at_most, require_memory
from qcwalk.synthesis.framing import seen_through
from qcwalk.trotter.formula import LayeredFormula, Term, coefficients, principal_bond

MAX_EXPONENTIALS = 5_000_000
_BYTES_PER_EXPONENTIAL = 1000
_FEWER_STEPS = "Use fewer steps; the exact Trotter error needs no circuit."

PlacedGate = tuple[Gate, tuple[int, ...]]


def _bond_gates(xx: float, yy: float, duration: Any, qubit: int) -> list[PlacedGate]:
    """exp(−i duration (xx XX + yy YY)), in a form that costs 2 CZ even while unbound."""
    pair = (qubit, qubit + 1)
    if xx == yy:
        return [(XXPlusYYGate(4 * xx * duration), pair)]
    if not (xx and yy):
        return [(RXXGate(2 * xx * duration) if xx else RYYGate(2 * yy * duration), pair)]
    # The CX pair turns X ⊗ 1 into XX and 1 ⊗ Z into ZZ; the outer turns take ZZ to YY.
    return [
        *((RXGate(math.pi / 2), (each,)) for each in pair),
        (CXGate(), pair),
        (RXGate(2 * xx * duration), (qubit,)),
        (RZGate(2 * yy * duration), (qubit + 1,)),
        (CXGate(), pair),
        *((RXGate(-math.pi / 2), (each,)) for each in pair),
    ]


def term_gates(chain: Chain, term: Term, duration: Any, ancilla: bool = False) -> list[PlacedGate]:
    """The gates of one term's exponential."""
    values, qubit = coefficients(chain, term), term.qubit + ancilla
    if term.kind == "bond":
        turns = zip(principal_bond(chain, term.qubit)[2:], (qubit, qubit + 1), strict=True)
        turned = [(angle, (each,)) for angle, each in turns if angle]
        return [
            *((RZGate(-angle), place) for angle, place in turned),
            *_bond_gates(values[0], values[1], duration, qubit),
            *((RZGate(angle), place) for angle, place in turned),
        ]
    if term.kind == "z":
        return [(RZGate(2 * values[0] * duration), (qubit,))]
    if term.kind == "head" and is_symbolic(chain.momentum):
        angle, direction = 2 * duration, chain.momentum
    else:
        angle, direction = 2 * math.hypot(*values) * duration, math.atan2(values[1], values[0])
    if term.kind == "head" and ancilla:
        return [(RZGate(-direction), (1,)), (RXXGate(angle), (0, 1)), (RZGate(direction), (1,))]
    return [(RGate(angle, direction), (qubit,))]


def require_circuit_room(exponentials: int, remedy: str = _FEWER_STEPS) -> None:
    """Refuse to build circuits with more terms than fit."""
    require_at_most(exponentials, MAX_EXPONENTIALS, "exponentials in circuits", remedy)
    require_memory(_BYTES_PER_EXPONENTIAL * exponentials, "The circuits", remedy)


def formula_circuit(
    formula: LayeredFormula, duration: Any, steps: int, ancilla: bool = False
) -> QuantumCircuit:
    """`steps` steps of length `duration`.

    With `ancilla`, an extra qubit 0 comes before the chain, and its X multiplies the head field.
    """
    require_circuit_room(formula.exponentials(steps))
    chain = formula.chain
    circuit = QuantumCircuit(chain.num_qubits + ancilla, name="trotter")
    if chain.constant:
        time = duration * steps
        symbolic = is_symbolic(time)
        circuit.global_phase = -chain.constant * time if symbolic else constant_phase(chain, time)
    qubits = circuit.qubits
    built: dict[tuple[int, float], list[CircuitInstruction]] = {}
    for layer, fraction in formula.schedule(steps):
        if (layer, fraction) not in built:
            built[layer, fraction] = [
                CircuitInstruction(gate, [qubits[index] for index in indices])
                for term in formula.layers[layer]
                for gate, indices in term_gates(chain, term, fraction * duration, ancilla)
            ]
        for instruction in built[layer, fraction]:
            circuit._append(instruction)  # Qiskit's documented fast path for checked input.
    return seen_through(circuit, chain._unitaries)


def trotter_circuit(
    chain: Chain, time: Any, steps: int = 20, order: int = 2, *, splitting: str = "brickwork"
) -> QuantumCircuit:
    """The product formula for exp(−iHt) on L qubits, global phase included.

    `order` is 1 or any even number, and `splitting` is "brickwork" or "staircase". `time` and
    the chain's momentum may be Qiskit `Parameter`s. Each bond exponential costs 2 CZ.
    """
    formula, steps = LayeredFormula(chain, order, splitting), whole_number("steps", steps)
    time = time if is_symbolic(time) else real_number("time", time)
    return formula_circuit(formula, time / steps, steps)
