"""Chains and circuits seen through one rotation on each qubit, with their dense forms."""

from functools import reduce

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import SparsePauliOp, Statevector, random_clifford, random_unitary

from tests import oracles


def random_frame(length, seed, kind="any"):
    if kind == "plain":
        return [np.eye(2)] * length
    draw = random_clifford if kind == "clifford" else lambda _, seed: random_unitary(2, seed)
    return [draw(1, seed=100 * seed + qubit).to_matrix() for qubit in range(length)]


def whole(frame):
    return reduce(np.kron, frame[::-1])


def seen_through(frame, chain):
    """The dense Hamiltonian, and the same as a Pauli sum."""
    matrix = whole(frame) @ oracles.hamiltonian(chain) @ whole(frame).conj().T
    return matrix, SparsePauliOp.from_operator(matrix, atol=1e-13, rtol=0)


def circuit_between(entry, circuit, exit):
    framed = QuantumCircuit(circuit.num_qubits)
    for qubit, turn in enumerate(entry):
        framed.append(UnitaryGate(turn.conj().T), [qubit])
    framed.compose(circuit, inplace=True)
    for qubit, turn in enumerate(exit):
        framed.append(UnitaryGate(turn), [qubit])
    return framed


def vector(label):
    return Statevector.from_label(label[::-1]).data


def random_label(length, seed):
    return "".join(np.random.default_rng(seed).choice(list("01+-rl"), length))


def ising(length, field=0.7, bond="ZZ", letter="X"):
    terms = [(bond, [j, j + 1], -1.0) for j in range(length - 1)]
    terms += [(letter, [j], -field) for j in range(length) if field]
    return SparsePauliOp.from_sparse_list(terms, length)
