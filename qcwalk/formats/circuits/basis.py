"""A circuit checked for its type, and translated to a set of gates."""

from collections.abc import Sequence

from qiskit import QuantumCircuit, transpile

from qcwalk.support.errors import InputError


def any_circuit(circuit: object) -> QuantumCircuit:
    """`circuit`, if it is one."""
    if not isinstance(circuit, QuantumCircuit):
        raise InputError(f"circuit must be a QuantumCircuit; got {type(circuit).__name__}.")
    return circuit


def translated(circuit: QuantumCircuit, basis: Sequence[str]) -> QuantumCircuit:
    """The same unitary in `basis`, unoptimised: Qiskit's optimiser drops small rotations."""
    return transpile(circuit, basis_gates=list(basis), optimization_level=0)
