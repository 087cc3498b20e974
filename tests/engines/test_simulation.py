"""Which engine gives a mean, and that the choice never shows in its value."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix, Statevector

import qcwalk as qw
from qcwalk.engines.simulation import Simulation


def xxz(length, anisotropy, steps=4):
    circuit = QuantumCircuit(length)
    circuit.x([0, 1, 3])
    for low in [*range(0, length - 1, 2), *range(1, length - 1, 2)] * steps:
        circuit.rxx(0.5, low, low + 1)
        circuit.ryy(0.5, low, low + 1)
        circuit.rzz(anisotropy, low, low + 1)
    return circuit


def ones(state):
    return np.array([state.probabilities([qubit])[1] for qubit in range(state.num_qubits)])


@pytest.mark.parametrize(
    ("length", "anisotropy", "engine"),
    [
        (6, 0, "covariance"),
        (6, 2e-4, "density_matrix"),
        (6, 0.5, "density_matrix"),
        (11, 2e-4, "matrix_product"),
    ],
)
def test_a_gate_that_is_nearly_free_is_not_rounded(length, anisotropy, engine):
    circuit = xxz(length, anisotropy)
    means = Simulation.of(circuit).occupations()
    assert means.engines == (engine,)
    assert (abs(means.values - ones(Statevector(circuit))) <= means.stderr + 1e-12).all()
    assert means.stderr.max() <= 1e-5


def test_a_mean_that_has_not_settled_is_warned_of_with_its_error():
    circuit = xxz(11, 0.5)
    with pytest.warns(qw.AccuracyWarning, match="did not settle") as caught:
        found = qw.FreeFermionSimulator().occupations(circuit, max_bond=6)
    stated = float(str(caught[0].message).split()[-1].rstrip("."))
    assert 1e-5 < abs(found - ones(Statevector(circuit))).max() < stated


def test_a_ring_and_a_branch_have_means():
    circuit = xxz(5, 0.3, 1)
    circuit.rxx(0.7, 4, 0)
    circuit.cry(1.1, 3, 1)
    found = qw.FreeFermionSimulator().occupations(circuit)
    assert found == pytest.approx(ones(Statevector(circuit)), abs=1e-12)


def test_a_bit_from_mid_circuit_has_the_mean_of_its_own_time():
    before, after = xxz(4, 0.3, 1), xxz(4, 0.2, 2)
    circuit = QuantumCircuit(4, 5).compose(before)
    circuit.measure(2, 4)
    circuit.reset(2)
    circuit.compose(after, inplace=True)
    circuit.measure(range(4), range(4))
    middle = DensityMatrix(before)
    wanted = [*ones(middle.reset([2]).evolve(after)), ones(middle)[2]]
    assert qw.FreeFermionSimulator().occupations(circuit) == pytest.approx(wanted, abs=1e-12)


@pytest.mark.parametrize("length", [5, 11])
def test_the_chance_of_one_string_needs_no_free_gates(length):
    circuit, digits = xxz(length, 0.4, 1), "1101".ljust(length, "0")
    wanted = Statevector(circuit).probabilities_dict()[digits[::-1]]
    found = Simulation.of(circuit).string_chance(digits)
    assert wanted > 0.01
    assert found.values[0] == pytest.approx(wanted, abs=1e-5)


@pytest.mark.parametrize("options", [{"tolerance": 0}, {"tolerance": "x"}, {"max_bond": 0}])
def test_a_bad_accuracy_is_refused(options):
    with pytest.raises(qw.InputError, match=next(iter(options))):
        qw.FreeFermionSimulator().occupations(xxz(4, 0), **options)
