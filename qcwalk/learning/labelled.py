"""Gates that Aer lacks run as labelled unitaries, and are learned under their own names."""

from dataclasses import replace

import numpy as np
from qiskit.circuit.library import get_standard_gate_name_mapping

from qcwalk.programs.program import Operation, Program

# The entry of each hopping gate's matrix that is −i sin(θ/2) exp(iβ).
_HOPS = {"xx_plus_yy": (2, 1), "xx_minus_yy": (3, 0)}


def _angles(operation: Operation) -> tuple[float, ...]:
    """Those of a hopping gate, with β within a quarter turn of 0."""
    if operation.label not in _HOPS:
        return ()
    row, column = _HOPS[operation.label]
    hop = 1j * operation.matrix[row, column]
    sign = -1 if hop.real < 0 else 1
    half = np.arctan2(sign * abs(hop), operation.matrix[row, row].real)
    return float(2 * half), float(np.angle(sign * hop))


def with_own_names(program: Program) -> Program:
    """Undo `devices.aer.runnable`, so that what is learned applies to the user's circuit."""
    standard = get_standard_gate_name_mapping()
    operations = [
        each._replace(name=each.label, params=_angles(each))
        if each.name == "unitary" and each.label and each.label in standard
        else each
        for each in program.operations
    ]
    return replace(program, operations=operations)
