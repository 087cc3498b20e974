"""One-qubit gates around a circuit: a chain's frame, and the preparation of a product state."""

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import UGate

from qcwalk.gaussian.frames import IDENTITY, turns_to
from qcwalk.support.arrays import Complexes, Reals
from qcwalk.synthesis.mesh_gates import u_angles

_GATES_OF_LETTER = {"0": (), "1": ("x",), "+": ("h",), "-": ("x", "h")}
_GATES_OF_LETTER |= {"r": ("h", "s"), "l": ("h", "sdg")}


def turning_layer(unitaries: Complexes) -> QuantumCircuit:
    """One gate on each qubit that needs one, up to a phase."""
    layer = QuantumCircuit(len(unitaries))
    for qubit, angles in enumerate(u_angles(unitaries)):
        if np.abs(unitaries[qubit] - IDENTITY).max() > 1e-15:
            layer.append(UGate(*angles), [qubit])
    return layer


def seen_through(circuit: QuantumCircuit, frame: Complexes | None) -> QuantumCircuit:
    """F · circuit · F†, with the frame F on the circuit's last qubits."""
    if frame is None:
        return circuit
    layer, qubits = turning_layer(frame), circuit.qubits[-len(frame) :]
    return circuit.compose(layer.inverse(), qubits, front=True).compose(layer, qubits)


def label_circuit(label: str) -> QuantumCircuit:
    """A product string from |0…0⟩, first qubit first, phase included."""
    circuit = QuantumCircuit(len(label))
    for qubit, letter in enumerate(label):
        for name in _GATES_OF_LETTER[letter]:
            getattr(circuit, name)(qubit)
    return circuit


def bloch_circuit(bloch: Reals) -> QuantumCircuit:
    """The product state with these Bloch vectors, from |0…0⟩."""
    return turning_layer(turns_to(bloch))
