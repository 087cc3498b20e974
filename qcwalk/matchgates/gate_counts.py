"""What a circuit costs, and its translation to plain gates."""

from collections.abc import Sequence
from typing import Any

from qiskit import QuantumCircuit, transpile
from qiskit.circuit import CircuitInstruction
from qiskit.circuit.library import RXXGate, RYYGate

from qcwalk.support.errors import InputError

_CZ_COST = {"cz": 1, "cx": 1, "ecr": 1, "rxx": 2, "ryy": 2, "xx_plus_yy": 2}


def any_circuit(circuit: object) -> QuantumCircuit:
    """`circuit`, if it is one."""
    if not isinstance(circuit, QuantumCircuit):
        raise InputError(f"circuit must be a QuantumCircuit; got {type(circuit).__name__}.")
    return circuit


def translated(circuit: QuantumCircuit, basis: Sequence[str]) -> QuantumCircuit:
    """The same unitary in `basis`, unoptimised: Qiskit's optimiser drops small rotations."""
    return transpile(circuit, basis_gates=list(basis), optimization_level=0)


def cz_count(circuit: QuantumCircuit) -> int:
    """The CZ gates that a circuit takes where every qubit pair that it uses is coupled."""
    costs = [
        _CZ_COST.get(each.name)
        for each in any_circuit(circuit).data
        if len(each.qubits) > 1 and each.name != "barrier"
    ]
    if None in costs:
        return translated(circuit, ["cz", "u"]).count_ops().get("cz", 0)
    return sum(filter(None, costs))


def cz_depth(circuit: QuantumCircuit) -> int:
    """The number of CZ layers."""
    return translated(circuit, ["cz", "u"]).depth(lambda each: each.name == "cz")


def with_split_bonds(circuit: QuantumCircuit) -> QuantumCircuit:
    """The circuit with rxx and ryy for each of qcwalk's xx_plus_yy, whose second angle is 0."""
    native = circuit.copy_empty_like()
    halves: dict[tuple[Any, ...], list[CircuitInstruction]] = {}
    for each in circuit.data:
        if each.name != "xx_plus_yy":
            native._append(each)
            continue
        if (key := (each.params[0], *each.qubits)) not in halves:
            gates = (RXXGate(key[0] / 2), RYYGate(key[0] / 2))
            halves[key] = [CircuitInstruction(gate, each.qubits) for gate in gates]
        for half in halves[key]:
            native._append(half)
    return native
