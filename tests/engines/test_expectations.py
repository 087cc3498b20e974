"""Means of Pauli strings and projectors, beside Qiskit's density matrices."""

from itertools import product

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix, SparseObservable, SparsePauliOp, Statevector
from qiskit_aer.noise import amplitude_damping_error, depolarizing_error

from qcwalk.engines.estimate import Effort
from qcwalk.engines.expectations import expectations
from qcwalk.programs.reader import read_program


def free_circuit(length, ising, inside=None, seed=0):
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(length)
    for qubit in range(length):
        circuit.u(*rng.uniform(-3, 3, 3), qubit)
    for low in [*range(length - 1)] * 2:
        (circuit.rzz if ising else circuit.rxx)(rng.normal(), low, low + 1)
        if inside:
            circuit.append(inside, [low, low + 1])
        (circuit.rx if ising else circuit.rz)(rng.normal(), low)
    return circuit


def dense(state, letters, wires):
    term = SparseObservable.from_sparse_list([(letters, wires, 1)], state.num_qubits)
    return state.expectation_value(SparsePauliOp.from_sparse_observable(term)).real


@pytest.mark.parametrize("ising", [False, True])
@pytest.mark.parametrize("kind", ["pure", "late decay", "depolarised", "routed", "not free"])
def test_every_string_is_that_of_the_density_matrix(kind, ising):
    inside = depolarizing_error(0.1, 2).to_instruction() if kind == "depolarised" else None
    circuit = QuantumCircuit(5).compose(free_circuit(4, ising, inside), [3, 0, 4, 1])
    if kind == "late decay":
        circuit.append(amplitude_damping_error(0.2).to_instruction(), [0])
    if kind == "routed":
        circuit.swap(0, 2)
    if kind == "not free":
        circuit.cx(0, 1)
    circuit.u(0.3, 0.4, 0.5, 4)
    terms = [("".join(each), (0, 4, 1)) for each in product("IXYZ", repeat=3)]
    terms += [("Z", (2,)), ("XZ", (2, 3)), ("0+", (3, 0)), ("rY1", (4, 1, 0)), ("l-", (0, 2))]
    found = expectations(read_program(circuit), None, [{each: 2.0} for each in terms])
    state = DensityMatrix(circuit)
    assert found.values == pytest.approx([2 * dense(state, *each) for each in terms], abs=1e-11)
    assert found.stderr.max() < 1e-11
    assert ("covariance" in found.engines) == (kind != "not free")
    if kind in ("pure", "routed"):
        assert found.engines == ("covariance",)


@pytest.mark.parametrize("letters", ["0+1-rl0011", "0+1-rX0011", "010010011"])
def test_long_projectors(letters):
    circuit, wires = free_circuit(10, True), tuple(range(len(letters)))
    found = expectations(read_program(circuit), None, [{(letters, wires): -3.0}])
    assert found.values == pytest.approx(-3 * dense(Statevector(circuit), letters, wires))


def test_only_final_measurements_are_left_out():
    circuit = QuantumCircuit(2, 2)
    circuit.h([0, 1])
    circuit.measure([0, 1], [0, 1])
    circuit.z(1)
    found = expectations(read_program(circuit), None, [{("X", (q,)): 1.0} for q in (0, 1)])
    assert found.values == pytest.approx([1, 0])


def test_branches_are_followed_by_trajectories():
    circuit = QuantumCircuit(2, 1)
    circuit.ry(1.0, 0)
    circuit.h(1)
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.s(1)
    sums = [{("X", (1,)): 1.0, ("ZY", (0, 1)): 2.0}, {("X", (0,)): 1.0}]
    found = expectations(read_program(circuit), None, sums, Effort(0.01))
    assert found.engines[-1] == "trajectories"
    assert found.stderr.max() < 0.012
    assert (abs(found.values - [1 - 3 * np.sin(0.5) ** 2, 0]) < 4 * found.stderr).all()
