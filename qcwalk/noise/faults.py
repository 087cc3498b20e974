"""The faults of a two-qubit gate that counts can reveal, as matrices."""

import numpy as np
from qiskit.circuit.library import get_standard_gate_name_mapping
from scipy.linalg import schur

from qcwalk.programs.program import Operation
from qcwalk.support.arrays import Complexes

_ROTATIONS = ("rxx", "ryy", "rzz", "rzx", "xx_plus_yy", "xx_minus_yy", "cp", "crx", "cry", "crz")
_STEP = 1e-4
# A device turns about Z by changing its frame, which takes no time and adds no error.
_VIRTUAL = {"rz", "p", "u1", "z", "s", "sdg", "t", "tdg", "id"}


def takes_a_pulse(operation: Operation) -> bool:
    """Whether this is a one-qubit gate that a device must drive."""
    return (
        operation.kind == "gate" and len(operation.matrix) == 2 and operation.name not in _VIRTUAL
    )


def angle_generator(gate: Operation) -> Complexes:
    """G such that exp(−iθG/2) after the gate adds θ to its own angle. For ``cz`` that is ``cp``.

    A gate with no angle of its own is a half turn, as ``cz`` is ``cp(π)``. The qubits are in
    the gate's own order.
    """
    if gate.name in _ROTATIONS and gate.params:
        standard = get_standard_gate_name_mapping()[gate.name].base_class
        angle, *rest = gate.params
        before, after = (standard(angle + step, *rest).to_matrix() for step in (-_STEP, _STEP))
        generator = 1j * (after - before) @ gate.matrix.conj().T / _STEP
        return (generator + generator.conj().T) / 2
    diagonal, vectors = schur(gate.matrix, output="complex")
    phases = np.angle(diagonal.diagonal() * np.exp(-1j * _STEP)) + _STEP  # −1 has the phase +π.
    return (vectors * (-2 * phases / np.pi)) @ vectors.conj().T
