"""Every question to a GaussianState, against dense vectors."""

import math
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import Operator, Pauli, SparsePauliOp, Statevector
from qiskit.synthesis import SuzukiTrotter

import qcwalk as qw
from qcwalk import GaussianState
from qcwalk.gaussian.strings import nested_pfaffians
from tests import frames, oracles
from tests.chains import AWKWARD, any_chains, twisted_chain
from tests.circuits import random_matchgates
from tests.frames import ising, vector

SEEDS = st.integers(0, 10_000)
KINDS = st.sampled_from(["plain", "clifford", "any"])
TIMES = st.sampled_from([0.0, 0.4, -1.3, 60.0])


def close(actual, expected):
    assert_allclose(actual, expected, rtol=0, atol=1e-9)


def check_every_question(state, dense, seed=0):
    length, rng = state.num_qubits, np.random.default_rng(seed)
    bits, weights = np.arange(len(dense))[:, None] >> np.arange(length) & 1, np.abs(dense) ** 2
    close(state.occupations(), weights @ bits)
    close(state.correlations(), (bits.T * weights) @ bits)
    labels = ["".join(rng.choice(list("IIXYZ"), length)) for _ in range(3)]
    singles = [(letter, [j], rng.normal()) for j in range(length) for letter in "XYZ"]
    operator = SparsePauliOp(labels, rng.normal(size=3) + 1j)
    for each in (operator, SparsePauliOp.from_sparse_list(singles, length)):
        close(state.expectation(each), Statevector(dense).expectation_value(each))
    for k in range(length + 1):
        values = np.linalg.svd(dense.reshape(-1, 2**k), compute_uv=False) ** 2
        close(state.entropy(k), -sum(p * math.log2(p) for p in values if p > 0))
    with warnings.catch_warnings():
        for label in ("0" * length, oracles.lopsided(length), frames.random_label(length, seed)):
            expected = abs(np.vdot(vector(label), dense)) ** 2
            warnings.simplefilter("ignore" if expected < 1e-7 else "error")
            close(state.probability(label), expected)
    assert oracles.chi_square_chance(state.sample(4000, seed), weights) > 1e-5
    close(state.covariance @ state.covariance.T, np.eye(2 * length + 2))


@given(st.integers(1, 8), SEEDS, KINDS, TIMES)
def test_any_product_state_under_any_chain_in_any_frame(length, seed, kind, time):
    frame, label = frames.random_frame(length, seed, kind), frames.random_label(length, seed)
    matrix, operator = frames.seen_through(frame, twisted_chain(length, seed))
    chain, unitary = qw.Chain.from_operator(operator), oracles.evolution(matrix, time)
    close(chain.operator().to_matrix(), matrix)
    dense = unitary @ vector(label)
    check_every_question(GaussianState.product(label).evolve(chain, time), dense, seed)
    close(qw.occupations(chain, [time], label)[0], oracles.occupations_of(dense))
    final = frames.random_label(length, seed + 1)
    close(qw.amplitude(chain, time, label, final), np.vdot(vector(final), dense))
    close(qw.amplitude(chain, time, label), np.vdot(vector(label), dense))


@settings(max_examples=60)
@given(any_chains() | st.sampled_from(AWKWARD), SEEDS, KINDS)
def test_chains_with_open_axes_and_degenerate_modes(plain, seed, kind):
    """Two chains and a circuit in turn: each may leave axes open that the next one fixes."""
    length = plain.num_qubits
    frame, label = frames.random_frame(length, seed, kind), frames.random_label(length, seed)
    state, dense = GaussianState.product(label), vector(label)
    for chain in (qw.Chain(length, xx=0.7), plain):
        matrix, operator = frames.seen_through(frame, chain)
        state = state.evolve(qw.Chain.from_operator(operator), 0.8)
        dense = oracles.evolution(matrix, 0.8) @ dense
    circuit = frames.circuit_between(frame, random_matchgates(length, seed % 9, seed), frame)
    matrix, operator = frames.seen_through(frame, twisted_chain(length, seed))
    state = state.evolve(circuit).evolve(qw.Chain.from_operator(operator), -0.5)
    check_every_question(state, oracles.evolution(matrix, -0.5) @ Operator(circuit).data @ dense)


@given(st.integers(1, 8), SEEDS, st.sampled_from([0, 3, 12, 60]), st.booleans())
def test_any_circuit_with_any_gates_first_and_last(length, seed, count, transpiled):
    entry, exit = frames.random_frame(length, seed), frames.random_frame(length, seed + 1)
    circuit = frames.circuit_between(entry, random_matchgates(length, count, seed), exit)
    other = frames.circuit_between(exit, random_matchgates(length, 5, seed + 1), exit)
    dense, second = Statevector(circuit).data, Statevector(other).data
    if transpiled:
        circuit = transpile(circuit, basis_gates=["cz", "rz", "sx"], optimization_level=1)
    state = GaussianState.from_circuit(circuit.measure_all(inplace=False))
    check_every_question(state, dense, seed)
    expected = abs(np.vdot(dense, second)) ** 2
    close(state.fidelity(GaussianState.from_circuit(other)), expected)
    close(GaussianState.from_circuit(other).fidelity(state, log=True), math.log(expected))


@pytest.mark.parametrize("length", [1, 2, 5])
def test_bloch_vectors_and_the_covariance_of_a_product(length):
    turns = frames.random_frame(length, 3)
    dense = Statevector(frames.whole(turns)[:, 0].copy())
    bloch = [[dense.expectation_value(Pauli(p), [j]).real for p in "XYZ"] for j in range(length)]
    state = GaussianState.product(np.round(bloch, 12))
    check_every_question(state, dense.data)
    close(state.frame, [np.eye(3)] * length)
    close(state.covariance[0, 1:3], bloch[0][:2])


@pytest.mark.parametrize("kind", ["plain", "any"])
def test_a_quench_from_another_chains_ground_state(kind):
    frame = frames.random_frame(5, 1, kind)
    (first, before), (second, later) = (
        frames.seen_through(frame, twisted_chain(5, seed)) for seed in (1, 2)
    )
    ground = np.linalg.eigh(first)[1][:, 0].copy()
    state, chain = (
        GaussianState.eigenstate(qw.Chain.from_operator(before)),
        qw.Chain.from_operator(later),
    )
    check_every_question(state, ground)
    dense = oracles.evolution(second, 1.5) @ ground
    close(qw.occupations(chain, 1.5, state), oracles.occupations_of(dense))
    close(qw.amplitude(chain, 1.5, state), np.vdot(ground, dense))
    close(
        qw.probability(chain, 1.5, "0+...", state),
        abs(np.vdot(ground, oracles.evolution(second, 1.5) @ vector("0+0+0"))) ** 2,
    )
    assert (
        oracles.phase_free_gap(Statevector(qw.state_circuit(chain, 1.5, state)).data, dense) < 1e-9
    )
    for synthesis in ("trotter", "compressed-trotter", "compressed", "state"):
        result = qw.compare_dynamics(chain, 1.5, initial=state, samples=2, synthesis=synthesis)
        close(result.exact[-1], oracles.occupations_of(dense))
        close(result.measured, result.ideal)
    with pytest.raises(qw.InputError, match="no phase"):
        qw.amplitude(chain, 1, state, "00000")


def test_an_unentangled_ground_state_fits_any_frame():
    up = GaussianState.eigenstate(qw.Chain(4, z=-1))
    chain = qw.Chain.from_operator(ising(4))
    close(up.evolve(chain, 1).occupations(), qw.occupations(chain, 1, "0000"))
    close(qw.occupations(chain, 1, up), qw.occupations(chain, 1, "0000"))


def test_operands_that_share_no_frame_are_refused_by_qubit():
    one, other = qw.Chain.from_operator(ising(4)), qw.Centipede(5).chain(0.7)
    state = GaussianState.product("0000").evolve(one, 1)
    for call in (
        lambda: state.evolve(other, 1),
        lambda: state.evolve(qw.trotter_circuit(other, 1)),
        lambda: state.fidelity(GaussianState.product("0100").evolve(other, 1)),
        lambda: qw.occupations(other, 1, state),
    ):
        with pytest.raises(qw.InputError, match="no axis of qubit 1 fits both"):
            call()


def test_the_covariance_is_in_the_plain_frame_wherever_that_fits():
    chain, turned = qw.Centipede(5).chain(0.7), GaussianState.product("0+1r")
    circuit = QuantumCircuit(4)
    circuit.initialize("r1+0")
    circuit.compose(qw.compressed_circuit(chain, 2), inplace=True)
    read = GaussianState.from_circuit(circuit)
    close(read.covariance, turned.evolve(chain, 2).covariance)
    close(read.frame, [np.eye(3)] * 4)
    axes = turned.evolve(qw.Chain.from_operator(ising(4)), 1).frame[:, :, 2]
    close(np.abs(axes), [[0, 0, 1], [1, 0, 0], [1, 0, 0], [0, 0, 1]])


def test_the_all_up_ising_quench():
    spins = 1 - 2 * qw.occupations(qw.Chain.from_operator(ising(4)), 1, "0...")
    assert spins.mean() == pytest.approx(0.54683, abs=5e-6)
    chain = qw.Chain(100, xx=1, z=0.2)
    assert qw.probability(chain, 0.5, log=True) / math.log(10) == pytest.approx(-11.0239, abs=5e-5)
    with pytest.warns(qw.AccuracyWarning, match="lost in rounding"):
        qw.probability(chain, 1.2, log=True)
    with pytest.warns(qw.AccuracyWarning, match="lost in rounding"):
        GaussianState.product("0" * 100).evolve(chain, 1.2).fidelity("0...", log=True)


def test_a_long_ising_chain_has_the_magnetisation_of_a_short_one_near_its_end():
    long, short = (qw.Chain.from_operator(ising(length)) for length in (100, 8))
    dense = oracles.evolution(ising(8).to_matrix(), 0.3)[:, 0]
    found = qw.occupations(long, 0.3)
    close(found[:2], oracles.occupations_of(dense)[:2])
    close(found, found[::-1])
    close(qw.occupations(short, 0.3), oracles.occupations_of(dense))


def test_logarithms_reach_values_that_underflow():
    state = GaussianState.product("0...", 1200).evolve(qw.Chain(1200, xx=1), 0.78)
    expected = 2 * 1199 * math.log(math.cos(0.78))
    assert state.probability("0...", log=True) == pytest.approx(expected, rel=1e-9)
    plus, zeros = (GaussianState.product(each, 1200) for each in ("+...", "0..."))
    assert plus.fidelity(zeros, log=True) == pytest.approx(-1200 * math.log(2))
    with pytest.warns(qw.AccuracyWarning, match="log=True"):
        assert plus.fidelity(zeros) == 0


@pytest.mark.parametrize("turned", [False, True])
def test_samples_of_a_hundred_qubits_have_the_exact_means_and_correlations(turned):
    chain = qw.Chain.from_operator(ising(100)) if turned else qw.Centipede(101).chain(0.7)
    state = GaussianState.product("1+0011...", 100).evolve(chain, 1.5)
    counts = state.sample(3000, seed=1)
    assert counts == state.sample(3000, seed=1) != state.sample(3000, seed=2)
    bits = np.array([[*map(int, key[::-1])] for key, n in counts.items() for _ in range(n)])
    assert np.abs(bits.T @ bits / 3000 - state.correlations()).max() < 4.5 * 0.5 / 3000**0.5


def test_true_zeros_are_zero_without_a_warning():
    state = GaussianState.product("1100").evolve(qw.Chain(4, xx=1, yy=1, z=0.3), 1)
    assert [state.probability(each) for each in ("1000", "1111", "0000")] == [0, 0, 0]
    assert state.probability("1110", log=True) == -math.inf


@pytest.mark.parametrize("seed", range(6))
def test_nested_strings_need_no_leading_pivot(seed):
    """Sparse matrices have zero leading Pfaffians, with later ones that are not."""
    from pfapack.pfaffian import pfaffian

    rng = np.random.default_rng(seed)
    half = np.triu(rng.normal(size=(14, 14)) * (rng.random((14, 14)) < 0.4), 1)
    matrix = half - half.T
    rows = [[*range(2 * j + 1), 2 * j + last] for j in range(6) for last in (1, 2)]
    close(nested_pfaffians(matrix).ravel(), [pfaffian(matrix[np.ix_(r, r)]) for r in rows])


@pytest.mark.parametrize(("bond", "letter"), [("ZZ", "X"), ("YY", "X"), ("XX", "Y"), ("ZZ", "Y")])
def test_ising_chains_have_the_same_trotter_error_in_any_axes(bond, letter):
    chain = qw.Chain.from_operator(ising(5, 0.7, bond, letter))
    turned = qw.Chain.from_operator(ising(5), hadamard=True)
    assert chain.operator().sort() == ising(5, 0.7, bond, letter).sort()
    assert chain.head == chain.tail == (0, 0)
    close(qw.trotter_error(chain, 2, 5), qw.trotter_error(turned, 2, 5))
    assert qw.cz_count(qw.trotter_circuit(chain, 2, 5)) == qw.cz_count(
        qw.trotter_circuit(turned, 2, 5)
    )


@pytest.mark.parametrize("kind", ["clifford", "any"])
@pytest.mark.parametrize("length", [2, 3, 5])
def test_circuits_and_errors_are_in_the_users_basis(kind, length):
    frame = frames.random_frame(length, length, kind)
    matrix, operator = frames.seen_through(frame, twisted_chain(length, 7))
    chain, label = qw.Chain.from_operator(operator), frames.random_label(length, 2)
    exact, stepped = oracles.evolution(matrix, -0.9), qw.trotter_circuit(chain, -0.9, 4)
    close(Operator(qw.compressed_circuit(chain, -0.9)).data, exact)
    close(Statevector(qw.state_circuit(chain, -0.9, label)).data, exact @ vector(label))
    error = np.linalg.norm(Operator(stepped).data - exact, 2)
    close([qw.trotter_error(chain, -0.9, 4), qw.circuit_error(stepped, chain, -0.9)], error)
    found, true = Operator(stepped).data @ vector(label), exact @ vector(label)
    for measure, expected in (
        ("infidelity", 1 - abs(np.vdot(found, true)) ** 2),
        ("occupation", np.abs(oracles.occupations_of(found) - oracles.occupations_of(true)).max()),
    ):
        close(qw.trotter_error(chain, -0.9, 4, measure=measure, initial=label), expected)
        close(qw.circuit_error(stepped, chain, -0.9, measure=measure, initial=label), expected)
    levels = np.linalg.eigvalsh(matrix)
    close(qw.compare_spectrum(chain, method="eigenstate", lowest=3).measured, levels[:3])
    assert qw.compare_spectrum(chain).measured == pytest.approx(levels, abs=0.01)
    auxiliaries = np.kron(np.kron([1, 1], np.eye(2**length)), [1, 1]) / 2
    close(auxiliaries @ chain.long_operator().to_matrix() @ auxiliaries.T, matrix)


@pytest.mark.parametrize("field", [0.7, 0])
def test_a_transpiled_ising_circuit_reads_with_no_flag(field):
    mine = SuzukiTrotter(reps=4).synthesize(PauliEvolutionGate(ising(5), 1))
    placed = transpile(mine, basis_gates=["ecr", "rz", "sx", "x"], seed_transpiler=0)
    chain = qw.Chain.from_operator(ising(5, field))
    exact = oracles.evolution(ising(5, field).to_matrix(), 1)
    close(qw.circuit_error(placed, chain, 1), np.linalg.norm(Operator(mine).data - exact, 2))
    check_every_question(GaussianState.from_circuit(placed), Statevector(mine).data)
    for front, text in ((True, "Qubit 2 does not begin"), (False, "Qubit 2 does not end")):
        turn = QuantumCircuit(5)
        turn.ry(0.4, 2)
        with pytest.raises(qw.InputError, match="Qubit 2 does not" if not field else text):
            qw.circuit_error(mine.compose(turn, front=front), chain, 1)


@pytest.mark.parametrize(
    ("extra", "text"),
    [
        (ising(4, 0.1, "II", "Z"), r"Z1 .*no axis of qubit 1"),
        (ising(4, 0, "XX") + ising(4, 0, "YY"), r"X0 X1 .*no axis of qubit 1"),
        (SparsePauliOp("IXXX"), r"X0 X1 X2 .*one qubit or on two neighbours"),
        (SparsePauliOp("ZIIZ"), r"Z0 Z3 .*closes a ring"),
    ],
)
def test_an_operator_that_is_free_in_no_axes_is_refused(extra, text):
    with pytest.raises(qw.InputError, match=text):
        qw.Chain.from_operator(ising(4) + extra)


def test_bad_states():
    state = GaussianState.product("01")
    for call, text in [
        (lambda: GaussianState.product("01x"), "from 0/1/./-/r/l"),
        (lambda: GaussianState.product(""), "from 0/1"),
        (lambda: GaussianState.product("10..."), "num_qubits"),
        (lambda: GaussianState.product([[0, 0, 0.5]]), "length 0.5"),
        (lambda: GaussianState.product([0, 0, 1]), r"shape \(L, 3\)"),
        (lambda: GaussianState.product("1...", 10**6), "memory"),
        (lambda: state.evolve(qw.Chain(3), 1), "2 qubits and the chain has 3"),
        (lambda: state.evolve(qw.Chain(2)), "time must be"),
        (lambda: state.evolve(QuantumCircuit(2), 1), "takes no time"),
        (lambda: state.entropy(3), "from 0 to"),
        (lambda: state.fidelity(GaussianState.product("0")), "must match"),
        (lambda: qw.Chain(2, frame=np.ones((3, 3))), "rotation matrix"),
    ]:
        with pytest.raises(qw.InputError, match=text):
            call()
