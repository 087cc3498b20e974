"""Operands whose axes a weak term sets: exact if a frame fits both, and never silently off."""

import warnings

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector
from scipy.linalg import expm
from scipy.spatial.transform import Rotation

import qcwalk as qw

SIZES = [1e-12, 1e-11, 1e-9, 1e-7, 1e-5, 5e-4, 1e-1]
BONDS = [("XX", [q, q + 1], 1 + q / 5) for q in range(3)]
FIELDS = [("Z", [q], 0.5) for q in range(4)]
START = Statevector.from_label("0r+1"[::-1])
TURNS = Rotation.random(4, 5).as_matrix()


def operator(terms, tilted=False):
    total = 0
    for letters, qubits, value in terms:
        product = SparsePauliOp("IIII", value)
        for letter, q in zip(letters, qubits, strict=True):
            axis = (TURNS[q] if tilted else np.eye(3))[:, "XYZ".index(letter)]
            parts = [(each, [q], share) for each, share in zip("XYZ", axis, strict=True)]
            product = product @ SparsePauliOp.from_sparse_list(parts, 4)
        total = product + total
    return total.simplify(atol=0, rtol=0)


def both_ways(*operators):
    state, vector = qw.GaussianState.product("0r+1"), START
    for each in operators:
        state = state.evolve(qw.Chain.from_operator(each), 1.3)
        vector = vector.evolve(expm(-1.3j * each.to_matrix()))
    return state, vector


def error(state, vector):
    labels = ["IIZI", "IYII", "IXYI", "ZZXI", "IIXY", "YIIZ"]
    exact = [vector.expectation_value(SparsePauliOp(each)).real for each in labels]
    return np.abs(state.expectation(labels) - exact).max()


@pytest.mark.parametrize("tilted", [False, True])
@pytest.mark.parametrize("size", SIZES)
def test_a_common_frame_is_exact(size, tilted):
    bare = operator(BONDS, tilted)
    leaning = operator([*BONDS, *FIELDS, ("Y", [1], size)], tilted)
    faint = operator([*BONDS, ("Z", [1], size / 2), ("Y", [1], size)], tilted)
    strong = operator([*BONDS, ("Z", [1], 0.5), ("Y", [1], 1.0)], tilted)
    weak_bond = operator([*BONDS, ("YY", [1, 2], size)], tilted)
    plain = operator(BONDS + FIELDS, tilted)
    for pair in ((leaning, bare), (faint, strong), (weak_bond, plain)):
        for order in (pair, pair[::-1]):
            assert error(*both_ways(*order)) < 2e-11
        (one, first), (other, second) = map(both_ways, pair)
        assert one.fidelity(other) == pytest.approx(abs(first.inner(second)) ** 2, abs=2e-11)
        exact = abs(first.inner(second.evolve(expm(-2j * bare.to_matrix())))) ** 2
        found = qw.probability(qw.Chain.from_operator(bare), 2, initial=other, final=one)
        assert found == pytest.approx(exact, abs=2e-11)


@pytest.mark.parametrize("size", SIZES)
def test_a_ramp_and_a_chain_share_a_frame(size):
    bare, leaning = operator(BONDS), operator([*BONDS, *FIELDS, ("Y", [1], size)])
    state, vector = both_ways(leaning)
    state = state.evolve(qw.Ramp([0, 1], [bare, 3 * bare]), 1)
    assert error(state, vector.evolve(expm(-2j * bare.to_matrix()))) < 2e-11
    assert qw.Ramp([0, 1], [bare, leaning]).at(1).operator().equiv(leaning, atol=1e-13)


@pytest.mark.parametrize("size", SIZES)
def test_a_circuit_with_a_weak_gate_is_exact(size):
    circuit, bare = QuantumCircuit(4), operator(BONDS)
    for _ in range(2):
        for _, qubits, value in BONDS:
            circuit.rxx(value * 0.2, *qubits)
        circuit.rv(0, size / 10, 0.05, 1)
    exact = np.linalg.norm(Operator(circuit).data - expm(-0.2j * bare.to_matrix()), 2)
    found = qw.circuit_error(circuit, qw.Chain.from_operator(bare), 0.2)
    assert found == pytest.approx(exact, abs=2e-11)
    state, vector = both_ways(bare)
    exact = (
        1 - abs(vector.evolve(circuit).inner(vector.evolve(expm(-0.2j * bare.to_matrix())))) ** 2
    )
    chain = qw.Chain.from_operator(bare)
    found = qw.circuit_error(circuit, chain, 0.2, measure="infidelity", initial=state)
    assert found == pytest.approx(exact, abs=2e-11)
    state = state.evolve(circuit).evolve(qw.Chain.from_operator(bare), 1)
    assert error(state, vector.evolve(circuit).evolve(expm(-1j * bare.to_matrix()))) < 2e-11


@pytest.mark.parametrize("size", SIZES)
def test_a_frame_that_nearly_fits_is_never_silently_off(size):
    plain, sideways = BONDS + FIELDS, [*BONDS, ("Y", [1], 0.5)]
    for pair in (
        (plain, [*plain, ("Y", [1], size)]),
        (sideways, [*BONDS, ("YY", [1, 2], size)]),
        (sideways, [*BONDS, ("Z", [1], size)]),
        ([(*term[:2], size) for term in BONDS], [("ZZ", [0, 1], 1), ("YY", [1, 2], 1)]),
    ):
        for order in (pair, pair[::-1]):
            with warnings.catch_warnings(record=True) as warned:
                warnings.simplefilter("always")
                try:
                    off = error(*both_ways(*map(operator, order)))
                except qw.InputError:
                    assert size > 1e-8 or pair[0][0][2] == size  # That whole chain is weak.
                    continue
            assert off < 20 * size + 1e-11
            assert warned or off < 5e-10
