"""The gates of one term's exponential."""

import math
from typing import Any

from qiskit.circuit import Gate
from qiskit.circuit.library import (
    CXGate,
    RGate,
    RXGate,
    RXXGate,
    RYYGate,
    RZGate,
    XXPlusYYGate,
)

from qcwalk.models.chain import Chain
from qcwalk.support.checks import is_symbolic
from qcwalk.trotter.blocks import Term
from qcwalk.trotter.formula import coefficients, principal_bond

PlacedGate = tuple[Gate, tuple[int, ...]]


def bond_gates(xx: float, yy: float, duration: Any, qubit: int) -> list[PlacedGate]:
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
            *bond_gates(values[0], values[1], duration, qubit),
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
