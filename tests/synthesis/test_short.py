"""The promise of a short circuit, against dense vectors."""

import numpy as np
import pytest
from qiskit import transpile
from qiskit.quantum_info import Operator, Statevector

import qcwalk as qw
from qcwalk.synthesis.compressed import state_aim
from qcwalk.synthesis.fitting import search
from qcwalk.synthesis.fitting.descent import WorkBudget, descend
from qcwalk.synthesis.short.shortest import by_depth, problem_of
from tests import frames, oracles
from tests.chains import twisted_chain
from tests.circuits import random_matchgates

TIMES = [0.0, 0.3, -0.8, 0.02, 40.0]
KINDS = ["plain", "clifford", "any"]


def cz(circuit):
    basis = ["cz", "rz", "sx", "x"]
    return transpile(circuit, basis_gates=basis, optimization_level=1).count_ops().get("cz", 0)


def case(seed):
    length = 1 + seed % 7
    frame = frames.random_frame(length, seed, KINDS[seed % 3])
    matrix, operator = frames.seen_through(frame, twisted_chain(length, seed))
    return qw.Chain.from_operator(operator), matrix, TIMES[seed % 5]


def check_state(circuit, wanted, allowed, phase=True):
    overlap = np.vdot(wanted, Statevector(circuit).data)
    assert circuit.metadata["error"] == pytest.approx(1 - abs(overlap) ** 2, abs=1e-10)
    assert circuit.metadata["error"] <= allowed
    if phase and circuit.metadata["method"] != "trotter":
        assert abs(np.angle(overlap)) < 1e-7


def check_unitary(circuit, wanted, allowed):
    error = np.linalg.norm(Operator(circuit).data - wanted, 2)
    assert circuit.metadata["error"] == pytest.approx(error, abs=1e-9)
    assert circuit.metadata["error"] <= allowed


@pytest.mark.parametrize("seed", range(15))
def test_a_state_keeps_its_infidelity_and_its_phase(seed):
    chain, matrix, time = case(seed)
    label, allowed = frames.random_label(chain.num_qubits, seed), [0.3, 1e-2, 1e-7, 1e-3][seed % 4]
    circuit = qw.state_circuit(chain, time, label, infidelity=allowed)
    check_state(circuit, oracles.evolution(matrix, time) @ frames.vector(label), allowed)
    assert cz(circuit) <= qw.cz_count(qw.state_circuit(chain, time, label))
    assert time or not cz(circuit)


@pytest.mark.parametrize("seed", range(15))
def test_a_unitary_keeps_its_tolerance_phase_included(seed):
    chain, matrix, time = case(seed)
    allowed = [0.5, 1e-2, 1e-6, 1e-3][seed % 4]
    circuit = qw.compressed_circuit(chain, time, tolerance=allowed)
    check_unitary(circuit, oracles.evolution(matrix, time), allowed)
    assert cz(circuit) <= qw.cz_count(qw.compressed_circuit(chain, time))
    assert cz(circuit) <= qw.cheapest_trotter(chain, time, allowed).cz_count


@pytest.mark.parametrize("momentum", [0, np.pi / 2, -np.pi / 2, np.pi])
def test_degenerate_momenta(momentum):
    chain = qw.Centipede(8).chain(momentum)
    circuit = qw.state_circuit(chain, 1.0, "1101000", infidelity=0.01)
    check_state(circuit, oracles.evolved(chain, 1.0, "1101000"), 0.01)
    assert cz(circuit) < qw.cz_count(qw.state_circuit(chain, 1.0, "1101000"))


def test_an_eigenstate_and_a_quench_from_it():
    chain, later = qw.Chain(8, xx=1.0, z=2.5, head=(0.3, 0.1)), qw.Chain(8, xx=1.0, z=1.0)
    energies, vectors = np.linalg.eigh(oracles.hamiltonian(chain))
    ground = qw.GaussianState.eigenstate(chain)
    circuit = qw.eigenstate_circuit(chain, [-1] * 9, infidelity=1e-3)
    assert energies[1] - energies[0] > 0.1
    check_state(circuit, vectors[:, 0], 1e-3, phase=False)
    assert cz(circuit) < qw.cz_count(qw.eigenstate_circuit(chain, [-1] * 9)) / 2
    wanted = oracles.evolution(oracles.hamiltonian(later), 0.2) @ vectors[:, 0]
    check_state(qw.state_circuit(later, 0.2, ground, infidelity=1e-3), wanted, 1e-3, phase=False)


@pytest.mark.parametrize("seed", range(3))
def test_a_users_circuit_is_compressed_within_a_tolerance(seed):
    chain = twisted_chain(6, seed)
    circuit = qw.trotter_circuit(chain, 0.1, 12)
    circuit.x(2)
    circuit.h(4)
    shorter = qw.compress(circuit, tolerance=1e-2)
    check_unitary(shorter, Operator(circuit).data, 1e-2)
    assert cz(shorter) < qw.cz_count(qw.compress(circuit))
    tangled = random_matchgates(4, 3, seed)
    kept = qw.compress(tangled, tolerance=1e-3)
    check_unitary(kept, Operator(tangled).data, 1e-3)
    assert qw.cz_count(kept) <= qw.cz_count(tangled)


@pytest.mark.slow
def test_closed_gaps_change_only_near_the_ends_and_the_result_repeats():
    chain = qw.Centipede(101).chain(0.7)
    first, second = (qw.state_circuit(chain, 2, infidelity=0.01, exact_phase=False) for _ in "12")
    assert first == second
    assert cz(first) <= 36
    exact = qw.GaussianState.product("0" * 100).evolve(chain, 2)
    assert 1 - qw.GaussianState.from_circuit(first).fidelity(exact) <= 0.01


def test_with_no_work_to_spend_a_trotter_or_the_exact_circuit_comes_back(monkeypatch):
    monkeypatch.setattr(search, "_WORK", 0)
    chain = qw.Centipede(9).chain(0.7)
    for time, method in ((0.05, "trotter"), (30.0, "exact")):
        circuit = qw.state_circuit(chain, time, "10100110", infidelity=1e-9)
        assert circuit.metadata["method"] == method
        check_state(circuit, oracles.evolved(chain, time, "10100110"), 1e-9)


def test_a_fit_that_misreports_its_error_is_caught(monkeypatch):
    monkeypatch.setattr(search.Goal, "error", lambda self, residual: 0.0)
    chain = qw.Centipede(7).chain(0.7)
    circuit = qw.state_circuit(chain, 3.0, "110100", infidelity=1e-6)
    check_state(circuit, oracles.evolved(chain, 3.0, "110100"), 1e-6)


def test_a_tolerance_below_rounding_warns():
    with pytest.warns(qw.AccuracyWarning, match="cannot keep to 1e-20"):
        circuit = qw.compressed_circuit(qw.Centipede(4).chain(0.7), 1.0, tolerance=1e-20)
    assert circuit.metadata["method"] == "exact"


@pytest.mark.parametrize("value", [0, -0.1, 1, 2.5, float("nan"), "small"])
def test_an_infidelity_that_asks_for_nothing_or_too_much_is_refused(value):
    with pytest.raises(qw.InputError, match="infidelity"):
        qw.state_circuit(qw.Centipede(4).chain(0.7), 1.0, infidelity=value)


@pytest.mark.parametrize(("length", "ends"), [(2, {}), (5, {}), (6, {}), (6, {"tail": (1, 0.5)})])
def test_a_chain_without_end_fields_takes_a_smaller_exact_circuit(length, ends):
    chain = qw.Chain(length, xx=1.0, yy=0.3, xy=0.2, z=np.linspace(0, 1, length), **ends)
    circuit = qw.compressed_circuit(chain, 9.0)
    wanted = oracles.evolution(oracles.hamiltonian(chain), 9.0)
    np.testing.assert_allclose(Operator(circuit).data, wanted, atol=1e-10)
    assert cz(circuit) <= length * (length - 1 + bool(ends))


@pytest.mark.parametrize(
    "initial", ["1010011", qw.GaussianState.eigenstate(qw.Chain(7, xx=1, z=2))]
)
def test_deeper_fits_come_nearer(initial):
    ladder = list(by_depth(state_aim(qw.Centipede(8).chain(0.7), 1.0, initial, False)))
    assert ladder[0].error > 0.05 > 1e-4 > ladder[-1].error
    assert qw.cz_count(ladder[0].circuit) < qw.cz_count(ladder[-1].circuit)


@pytest.mark.slow
def test_a_long_uniform_line_leaves_the_saddle_of_its_seed_at_once():
    problem = problem_of(state_aim(qw.Centipede(201).chain(0.7), 2, "10..."))
    assert descend(next(problem.seeds(8, 0.01)), WorkBudget(np.inf), 7, 0.01).error <= 0.01
