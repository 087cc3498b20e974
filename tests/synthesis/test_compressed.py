import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector
from qiskit.transpiler.passes import HLSConfig
from scipy.linalg import expm

import qcwalk as qw
from qcwalk.exact.majorana import coupling_matrix
from qcwalk.matchgates.compiler import read_between
from tests import oracles
from tests.chains import AWKWARD, VARIED, any_chains, centipedes, name_of, random_chain
from tests.circuits import random_matchgates

TIMES = [0.0, 1e-13, 1e-9, 1e-4, -2.5, np.pi, 1000.0]
CHAIN = qw.Centipede(5).chain(0.7)


def close(actual, expected):
    assert_allclose(actual, expected, rtol=0, atol=1e-9)


def pairs(circuit):
    return [
        [circuit.find_bit(q).index for q in each.qubits]
        for each in circuit.data
        if len(each.qubits) > 1
    ]


def most_state_cz(modes):
    return 2 * (modes - 2 + (modes - 1) ** 2 // 4)


def check_evolution(chain, time):
    modes, initial = chain.num_modes, oracles.lopsided(chain.num_qubits)
    exact = oracles.evolution(oracles.hamiltonian(chain), time)
    circuit = qw.compressed_circuit(chain, time)
    close(Operator(circuit).data, exact)
    assert set(circuit.count_ops()) <= {"cz", "rx", "u"}
    assert all(high == low + 1 for low, high in pairs(circuit))
    assert len(pairs(circuit)) <= (modes + 1) * (modes - 2)
    assert circuit.depth(lambda each: each.name == "cz") <= 2 * (modes + 1)
    state = qw.state_circuit(chain, time, initial)
    close(Statevector(state).data, exact[:, oracles.index_of(initial)])
    assert len(pairs(state)) <= most_state_cz(modes)


@pytest.mark.parametrize("chain", [*VARIED, *centipedes(6, 7)], ids=name_of)
def test_unitaries_and_states_are_exact_with_their_phase(chain):
    for time in TIMES:
        check_evolution(chain, time)


@given(any_chains(), st.floats(-50, 50))
def test_on_any_chain(chain, time):
    check_evolution(chain, time)


@pytest.mark.parametrize("walkers", [*range(8, 16), 21, 34])
def test_the_mesh_closes_at_every_size(walkers):
    chain = random_chain(walkers - 1, walkers)
    circuit = qw.compressed_circuit(chain, 300)
    assert qw.circuit_error(circuit, chain, 300) < 1e-9
    assert len(pairs(circuit)) <= (walkers + 1) * (walkers - 2)


def test_gate_counts_at_21_walkers():
    chain = qw.Centipede(21).chain(0.7)
    assert qw.cz_count(qw.compressed_circuit(chain, 20)) == 418
    assert qw.cz_count(qw.state_circuit(chain, 20)) <= 238
    assert qw.cz_count(qw.compressed_circuit(chain, 0)) == 0


@pytest.mark.parametrize("time", [0.3, 77.0])
@pytest.mark.slow
def test_rotation_and_state_at_101_walkers(time):
    chain, initial = qw.Centipede(101).chain(0.7), oracles.lopsided(100)
    rotation = expm(-2 * time * coupling_matrix(chain))
    built = read_between(qw.compressed_circuit(chain, time, exact_phase=False))
    close(built.rotation() * np.sign(np.vdot(built.rotation(), rotation)), rotation)
    state = qw.state_circuit(chain, time, initial, exact_phase=False)
    prepared = read_between(state).rotation()
    zeros, start = (qw.GaussianState.product(each).covariance for each in ("0" * 100, initial))
    close(prepared @ zeros @ prepared.T, rotation @ start @ rotation.T)
    assert qw.cz_count(state) <= most_state_cz(101)


def test_the_sign_at_101_walkers_against_aer():
    from qiskit_aer import AerSimulator

    # The hundred qubits are fifty pairs, so the amplitude is a power of a dense one.
    pair = qw.Chain(2, xx=0.9, yy=0.2, z=[0.7, 0.4])
    chain = qw.Chain(100, xx=[0.9, 0] * 49 + [0.9], yy=[0.2, 0] * 49 + [0.2], z=[0.7, 0.4] * 50)
    circuit = qw.compressed_circuit(chain, 2.5)
    circuit.save_amplitudes([0])
    simulator = AerSimulator(method="matrix_product_state", max_memory_mb=-1)
    found = simulator.run(circuit, shots=1).result().data()["amplitudes"][0]
    expected = oracles.evolved(pair, 2.5, "00")[0] ** 50
    assert abs(expected) > 0.1
    close(found, expected)


@pytest.mark.slow
def test_the_sign_of_the_centipede_at_101_walkers():
    chain = qw.Centipede(101).chain(0.7)
    assert qw.circuit_error(qw.compressed_circuit(chain, 77), chain, 77) < 1e-9


@pytest.mark.parametrize("length", range(1, 7))
@pytest.mark.parametrize("count", [0, 4, 25, 200])
def test_compress_keeps_the_unitary_and_never_adds_gates(length, count):
    circuit = random_matchgates(length, count, count + length)
    shorter = qw.compress(circuit)
    close(Operator(shorter).data, Operator(circuit).data)
    assert len(pairs(shorter)) <= len(pairs(circuit))
    assert qw.cz_count(shorter) <= min(qw.cz_count(circuit), (length + 2) * (length - 1))


@pytest.mark.parametrize("steps", [1, 6, 100])
def test_a_compressed_trotter_circuit_keeps_its_error(steps):
    chain = qw.Centipede(9).chain(0.7)
    circuit = qw.trotter_circuit(chain, 3, steps)
    shorter = qw.compress(circuit)
    assert qw.cz_count(shorter) == min(70, qw.cz_count(circuit))
    assert len(pairs(shorter)) <= len(pairs(circuit))
    close(qw.circuit_error(shorter, chain, 3), oracles.trotter_error(chain, 3, steps))


def test_a_time_dependent_chain():
    circuit, expected = QuantumCircuit(4), np.eye(16)
    for momentum in np.linspace(0, np.pi, 12):
        chain = qw.Centipede(5).chain(momentum)
        circuit.compose(qw.trotter_circuit(chain, 0.4, 2), inplace=True)
        expected = oracles.product_formula(chain, 0.4, 2) @ expected
    assert qw.cz_count(qw.compress(circuit)) == 18
    close(Operator(qw.compress(circuit)).data, expected)


@pytest.mark.parametrize(
    "chain", [*centipedes(2, 3, 4, 5), *AWKWARD, random_chain(4, 0)], ids=name_of
)
def test_the_allowed_signs_give_every_eigenstate(chain):
    matrix, energies, states = oracles.hamiltonian(chain), qw.quasiparticle_energies(chain), []
    for signs in itertools.product([-1, 1], repeat=chain.num_modes):
        try:
            circuit = qw.eigenstate_circuit(chain, signs)
        except ValueError as error:
            assert "parity rule" in str(error)
            continue
        states.append(Statevector(circuit).data)
        close(matrix @ states[-1], (chain.constant + np.dot(signs, energies)) * states[-1])
        assert len(pairs(circuit)) <= most_state_cz(chain.num_modes)
    assert len(states) == len(matrix) * (2 if energies[0] < 1e-12 else 1)
    assert np.linalg.matrix_rank(states, tol=1e-6) == len(matrix)


@pytest.mark.parametrize("walkers", [2, 3, 4, 5])
@pytest.mark.parametrize("momentum", oracles.MOMENTA[:4])
def test_degenerate_eigenstates_are_the_limits_from_larger_q(walkers, momentum):
    at, above = (qw.Centipede(walkers).chain(q) for q in (momentum, momentum + 1e-6))
    for signs in itertools.product([-1, 1], repeat=walkers):
        if np.prod(signs) == np.sign(np.cos(momentum + 1e-6)):
            states = [
                Statevector(qw.eigenstate_circuit(chain, signs)).data for chain in (at, above)
            ]
            assert oracles.phase_free_gap(*states) < 1e-4


def test_bad_requests():
    for call, text in [
        (lambda: qw.eigenstate_circuit(CHAIN, [1, 1, 1]), "5 values"),
        (lambda: qw.eigenstate_circuit(CHAIN, [1, 1, 1, 1, 0]), "5 values"),
        (lambda: qw.eigenstate_circuit(CHAIN, [-1] * 5), "needs \\+1"),
        (lambda: qw.compressed_circuit(CHAIN, Parameter("t")), "only trotter_circuit"),
        (lambda: qw.state_circuit(qw.Centipede(5000).chain(0), 1), "limit is 2,000"),
    ]:
        with pytest.raises(ValueError, match=text):
            call()


def synthesised(gate, **options):
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    return transpile(circuit, basis_gates=["cz", "u"], optimization_level=1, **options)


@pytest.mark.parametrize(
    "chain", [qw.Centipede(2).chain(2), CHAIN, random_chain(3, 1)], ids=name_of
)
@pytest.mark.parametrize("time", [0.0, 2.0, -41.0])
def test_qiskits_evolution_gate_with_controls_and_inverse(chain, time):
    gate = PauliEvolutionGate(chain.operator(), time, synthesis=qw.FreeFermionSynthesis())
    exact = oracles.evolution(oracles.hamiltonian(chain), time)
    close(Operator(synthesised(gate)).data, exact)
    close(Operator(synthesised(gate.inverse())).data, exact.conj().T)
    for controlled, selected in [
        (gate.control(), [0, 1]),
        (gate.control(2, ctrl_state=1), [0, 1, 0, 0]),
        (gate.control(ctrl_state=0).control(), [0, 1, 0, 0]),
    ]:
        expected = np.kron(exact, np.diag(selected)) + np.kron(
            np.eye(len(exact)), np.diag(1 - np.array(selected))
        )
        close(Operator(synthesised(controlled)).data, expected)
        close(Operator(synthesised(controlled.inverse())).data, expected.conj().T)


def test_the_plugin_needs_one_argument():
    config = HLSConfig(PauliEvolution=["free_fermion"])
    terms = CHAIN.operator()
    circuit = synthesised(PauliEvolutionGate([terms[:4], terms[4:]], 20.0), hls_config=config)
    close(Operator(circuit).data, oracles.evolution(oracles.hamiltonian(CHAIN), 20))
    assert circuit.count_ops()["cz"] == 18
    with pytest.warns(qw.AccuracyWarning, match="Z0 Z1"):
        synthesised(
            PauliEvolutionGate(SparsePauliOp(["IZZ", "XXI", "YYI"]), 1.0), hls_config=config
        )


@pytest.mark.parametrize("level", [2, 3])
def test_two_evolution_gates_in_a_row_stay_exact(level):
    circuit = QuantumCircuit(4)
    for _ in range(2):
        circuit.append(
            PauliEvolutionGate(CHAIN.operator(), 3.0, synthesis=qw.FreeFermionSynthesis()), range(4)
        )
    plain = transpile(circuit, basis_gates=["cz", "u"], optimization_level=level)
    close(Operator(plain).data, oracles.evolution(oracles.hamiltonian(CHAIN), 6))
