"""Floquet drives against dense matrices."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import Operator, Pauli, Statevector, random_unitary

import qcwalk as qw

CYCLES = [3, 0, -2, 1, 101]


def kicked(length, kick=2.6, bond=1.1):
    cycle = QuantumCircuit(length, global_phase=0.3)
    cycle.rx(kick, range(length))
    for low in [*range(0, length - 1, 2), *range(1, length - 1, 2)]:
        cycle.rzz(bond, low, low + 1)
    return cycle


def irregular(length, rotated):
    """With Paulis that flip axes, and fields on both ends."""
    rng, cycle = np.random.default_rng(length), QuantumCircuit(length, global_phase=1.1)
    turns = [random_unitary(2, seed=q) for q in range(length * rotated)]
    for qubit, turn in enumerate(turns):
        cycle.unitary(turn, qubit)
    for low in range(length - 1):
        cycle.rxx(rng.normal(), low, low + 1)
        cycle.rz(rng.normal(), low)
        cycle.ryy(rng.normal(), low, low + 1)
    cycle.x(length // 2)
    cycle.ry(0.4, 0)
    cycle.rx(0.9, length - 1)
    for qubit, turn in enumerate(turns):
        cycle.unitary(turn.adjoint(), qubit)
    return cycle


def power(cycle, count):
    return np.linalg.matrix_power(Operator(cycle).data, count)


def vector(label):
    return Statevector.from_label(label[::-1]).data


@pytest.mark.parametrize("rotated", [False, True])
@pytest.mark.parametrize("length", range(1, 9))
def test_states_and_amplitudes_match_dense_powers(length, rotated):
    cycle, first, last = irregular(length, rotated), "1+0r10-0"[:length], "0110l+01"[:length]
    drive = qw.Floquet(cycle)
    states = [Statevector(power(cycle, n) @ vector(first)) for n in CYCLES]
    ones = [[each.probabilities([q])[1] for q in range(length)] for each in states]
    assert_allclose(qw.occupations(drive, CYCLES, first), ones, atol=1e-11)
    evolved = qw.GaussianState.product(first).evolve(drive, 5).evolve(drive, -2)
    assert_allclose(evolved.occupations(), ones[0], atol=1e-11)
    edge = [each.expectation_value(Pauli("Y"), [0]) for each in states]
    assert_allclose(qw.expectation(drive, CYCLES, "Y0", first), edge, atol=1e-11)
    amplitudes = np.array([np.vdot(vector(last), each.data) for each in states])
    assert_allclose(qw.amplitude(drive, CYCLES, first, last), amplitudes, atol=1e-11)
    assert_allclose(qw.probability(drive, CYCLES, first, last), abs(amplitudes) ** 2, atol=1e-11)
    if length < 6:
        assert_allclose(Operator(qw.compressed_circuit(drive, -2)), power(cycle, -2), atol=1e-11)
        assert_allclose(Statevector(qw.state_circuit(drive, 3, first)), states[0], atol=1e-11)


@pytest.mark.parametrize("length", [1, 2, 3, 5])
def test_quasi_energies_give_the_eigenphases(length):
    cycle = irregular(length, True)
    angles, levels = qw.Floquet(cycle).quasi_energies(), np.linalg.eigvals(power(cycle, 1))
    signs = np.array([*product([1, -1], repeat=length + 1)])
    sectors = (np.exp(0.5j * signs[signs.prod(axis=1) == s] @ angles) for s in (1, -1))
    misses = [
        abs(levels[:, None] - each * levels[0] / one).min(axis=1).max()
        for each in sectors
        for one in each
    ]
    assert min(misses) < 1e-10


@pytest.mark.parametrize("length", [20, 21])
@pytest.mark.parametrize(
    ("kick", "bond", "zeros", "pis"),
    [(1.5, 0.3, 1, 0), (0.3, 1.5, 2, 0), (2.9, 1.5, 1, 1), (1.5, 2.9, 2, 1)],
)
def test_edge_modes_of_the_four_phases_however_the_cycle_is_written(length, kick, bond, zeros, pis):
    cycle = kicked(length, kick, bond)
    angles = qw.Floquet(cycle).quasi_energies()
    assert ((angles < 1e-6).sum(), (angles > np.pi - 1e-6).sum()) == (zeros, pis)
    native = transpile(cycle, basis_gates=["cz", "sx", "rz"], optimization_level=1)
    assert_allclose(qw.Floquet(native).quasi_energies(), angles, atol=1e-10)


def test_a_placed_cycle_and_its_file_keep_the_logical_qubits_and_the_phase(tmp_path):
    cycle, line = irregular(4, False), [[q, q + 1] for q in range(5)]
    for layout in ([4, 3, 2, 1], [0, 2, 3, 5]):
        placed = transpile(
            cycle,
            basis_gates=["cz", "sx", "rz"],
            coupling_map=line,
            initial_layout=layout,
            optimization_level=1,
            seed_transpiler=1,
        )
        qw.save_circuit(placed, tmp_path / "cycle.qpy")
        drive = qw.Floquet(tmp_path / "cycle.qpy")
        assert_allclose(Operator(drive.cycle), power(cycle, 1), atol=1e-10)
        assert_allclose(qw.amplitude(drive, 3), power(cycle, 3)[0, 0], atol=1e-10)


def test_an_open_axis_is_the_one_that_comes_back_or_that_the_state_has():
    cycle = kicked(4, 0.0)
    entangling = kicked(4, 0.8)
    entangling.rz(0.7, range(4))
    state = qw.GaussianState.from_circuit(entangling)
    dense = Statevector(power(cycle, 3) @ Statevector(entangling).data)
    expected = dense.expectation_value(Pauli("IIXI")).real
    assert_allclose(qw.expectation(qw.Floquet(cycle), 3, "X1", state), expected, atol=1e-12)
    cycle.h(range(4))
    assert_allclose(qw.amplitude(qw.Floquet(cycle), 5), power(cycle, 5)[0, 0], atol=1e-12)


def test_what_has_no_meaning_is_refused():
    drive, tilted = qw.Floquet(kicked(4)), kicked(4)
    tilted.rz(0.3, 2)
    with pytest.raises(qw.InputError, match="qubit 2 does not end"):
        qw.Floquet(tilted)
    with pytest.raises(qw.InputError, match="whole number of cycles"):
        qw.occupations(drive, [1, 1.5])
    with pytest.raises(qw.InputError, match="no Trotter formula"):
        qw.trotter_error(drive, 2, 4)
    with pytest.warns(qw.AccuracyWarning, match="double precision"):
        qw.occupations(drive, 10**12)
