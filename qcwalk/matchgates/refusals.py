"""How far from free a circuit may be, and which gates to name when it is further."""

import numpy as np

from qcwalk.gaussian.frames import adjoint, tilts
from qcwalk.programs.program import Program, named
from qcwalk.programs.two_qubits import on_pair, rotations_of
from qcwalk.support.arrays import EPSILON, Complexes
from qcwalk.support.errors import InputError, warn_accuracy

# Radians in one block. Qiskit's optimiser rounds a block by up to a third of this.
LARGEST_LEAK = 5e-4
# Beyond this, the sum of what was dropped says nothing about the circuit.
LARGEST_DROP = 0.5
FAMILY = (
    "The family is matchgates on neighbours (rxx, ryy, xx_plus_yy, …), rz and Pauli gates "
    "anywhere, and any one-qubit gate on the two end qubits, all seen through one fixed rotation "
    "on each qubit."
)
_MOST_NAMED = 4


def _is_outside(matrix: Complexes, sites: tuple[int, ...], frame: Complexes) -> bool:
    if len(sites) == 1:
        turn = frame[sites[0]]
        inside = 0 < sites[0] < len(frame) - 1
        return inside and bool(tilts((adjoint(turn) @ matrix @ turn)[None])[0] > LARGEST_LEAK / 4)
    turn = on_pair(*frame[list(sites)])
    corners = rotations_of((adjoint(turn) @ matrix @ turn)[None])[0, [0, 5], [0, 5]]
    return bool(np.abs(corners).min() < 1 - LARGEST_LEAK**2 / 32)


def culprits(
    program: Program, members: list[int], frame: Complexes, qubits: list[int]
) -> list[str]:
    """Those of some gates that are outside the family in `frame`, or else the last of them."""
    found: dict[str, tuple[int, ...]] = {}
    gates = [program.instructions[member][:3] for member in members]
    for operation, sites, name in dict.fromkeys(gates):
        if name not in found and _is_outside(program.operations[operation].matrix, sites, frame):
            found[name] = sites
    found = found or {name: sites for _, sites, name in gates[-1:]}
    return [
        named(name, tuple(qubits[site] for site in sites))
        for name, sites in list(found.items())[:_MOST_NAMED]
    ]


def outside_family(names: list[str]) -> InputError:
    if len(names) == 1:
        return InputError(f"The gate {names[0]} is outside the family. {FAMILY}")
    return InputError(f"The gates {'; '.join(names)} do not merge into matchgates. {FAMILY}")


def report_dropped(dropped: float, gates: int, consequence: str, beside: float = 1.0) -> None:
    """Warn of what was dropped, unless it is only rounding, or nothing `beside` the result."""
    if dropped > 16 * EPSILON * gates + min(1e-10, max(1e-12, 1e-3 * beside)):
        warn_accuracy(
            "The circuit is not exactly made of matchgates, as happens with rounded angles or an "
            f"optimising transpiler. What was dropped adds up to {dropped:.2g} at most, in the "
            f"spectral norm, so {consequence}."
        )
