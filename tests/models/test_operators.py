"""Operators as people have them, in Python and in files."""

import json
from types import SimpleNamespace

import numpy as np
import pytest
from qiskit.quantum_info import Operator, Pauli, SparseObservable, SparsePauliOp

import qcwalk as qw
from qcwalk.models.pauli_terms import summed_terms
from tests import oracles

CHAIN = qw.Chain(3, xx=[0.5, 0], yy=[0, -0.25], z=[0, 0, 2], head=(0, 1.5), constant=-3)
TERMS = [("XX", [0, 1], 0.5), ("YY", [2, 1], -0.25), ("Z", [2], 2), ("Y", [0], 1.5), ("", [], -3)]
SUM = SparsePauliOp.from_sparse_list(TERMS, 3)
OBSERVABLE = SparseObservable.from_sparse_list(TERMS, 3)
OPENFERMION = "-3.0 [] +\n0.5 [X0 X1] +\n(1.5+0j) [Y0] +\n-0.25 [Y1 Y2] +\n2 [Z2]"
OPENFERMION_TERMS = {tuple(zip(qubits, word, strict=True)): value for word, qubits, value in TERMS}
OBJECTS = [SUM, OBSERVABLE, SUM.to_list(), SUM.to_sparse_list(), dict(SUM.to_list()), TERMS]
TEXTS = [
    *map(repr, OBJECTS),
    json.dumps(TERMS),
    f"```json\n// mine\n{json.dumps(TERMS)}\n```",
    OPENFERMION,
    f"# mine\nQubitOperator:\n{OPENFERMION}\n",
    "0.5 [X1 X0] - 0.25 [Y1 Y2] + [Z2] + [Z2] + 1.5 [Y0] - 3 []",
    "0.5 X0 X1 - 0.25 Y1 Y2 + 2 Z2 + 1.5 Y0 - 3",
    "# mine\r\n-3\r\n0.5*X0*X1\r\n\r\n−.25 y1 y2\r\nZ2\r\nZ_2\r\n15e-1 Y0\r\n",
    "0.5 X0 X1 +\n-0.25 Y1 Y2 + 2 Z2 -\n3 + 1.5 Y0",
    "  " + repr([(label, np.complex128(value)) for label, value in SUM.to_list()]),
]


@pytest.mark.parametrize("operator", [*OBJECTS, SimpleNamespace(terms=OPENFERMION_TERMS)])
def test_every_kind_of_object_gives_the_chain(operator):
    assert qw.Chain.from_operator(operator) == CHAIN


@pytest.mark.parametrize("text", TEXTS)
def test_every_kind_of_text_gives_the_chain(text, tmp_path):
    (tmp_path / "h.txt").write_text(text)
    assert qw.read_hamiltonian(tmp_path / "h.txt") == CHAIN


def test_a_pauli_keeps_its_sign_and_a_zero_term_sets_the_width():
    for pauli in (Pauli("-IZ"), "Pauli('-IZ')", "-1 [Z0] + 0 [Z1]"):
        assert qw.Chain.from_operator(pauli) == qw.Chain(2, z=[-1, 0])


def test_projectors_are_expanded_in_their_own_bases():
    kets = {"0": [1, 0], "1": [0, 1], "+": [1, 1], "-": [1, -1], "r": [1, 1j], "l": [1, -1j]}
    state = oracles.evolution(oracles.hamiltonian(CHAIN), 0.8)[:, 1]
    for symbol, ket in kets.items():
        projector = np.outer(ket, np.conj(ket)) / np.vdot(ket, ket)
        matrix = np.kron(np.kron(np.diag([1, -1]), np.diag([0, 1])), projector)
        found = qw.expectation(CHAIN, 0.8, SparseObservable(f"Z1{symbol}"), initial="100")
        assert found == pytest.approx(np.vdot(state, matrix @ state).real, abs=1e-13)
    number = SparseObservable.from_sparse_list([("1", [1], 3)], 2)
    for form in (number, repr(number), number.to_sparse_list()):
        assert qw.Chain.from_operator(form) == qw.Chain(2, z=[0, -1.5], constant=1.5)


@pytest.mark.parametrize("scale", [1e-30, 1, 1e30])
def test_residue_is_judged_beside_the_operator(scale):
    residue = SparsePauliOp(["IZZ", "IXX", "XIY", "III"], [1e-17, 1e-17j, 1e-16j, 1e-17j])
    clean = qw.Chain.from_operator(SUM * scale)
    assert qw.Chain.from_operator((SUM + residue) * scale) == clean
    with pytest.raises(qw.InputError, match="Z0 Z1"):
        qw.Chain.from_operator((SUM + SparsePauliOp("IZZ", 1e-12)) * scale)


def test_a_decomposed_matrix_is_a_chain_again():
    turn = np.linalg.qr(np.random.default_rng(1).normal(size=(8, 8)))[0]
    matrix = turn.T @ (turn @ oracles.hamiltonian(CHAIN) @ turn.T) @ turn
    operator = SparsePauliOp.from_operator(Operator(matrix), atol=0, rtol=0)
    assert len(operator) > 30
    found = oracles.hamiltonian(qw.Chain.from_operator(operator))
    assert np.abs(found - oracles.hamiltonian(CHAIN)).max() < 1e-14


def test_nothing_real_passes_for_residue():
    with pytest.raises(qw.InputError, match="Z0 Z1"):
        qw.Chain.from_operator([("II", 1e20), ("XX", 1), ("YY", 1), ("ZZ", 1)])
    assert qw.Chain.from_operator([("XX", 1), ("IZ", 1e-30)]).z == (1e-30, 0)
    assert summed_terms([("XX", 1), ("ZZ", 1e-30j)])["ZZ", (0, 1)] == 1e-30j


@pytest.mark.parametrize("hadamard", [False, True])
@pytest.mark.parametrize(("bond", "field"), ["ZX", "XZ"])
@pytest.mark.parametrize("length", [3, 6])
def test_a_ring_blames_its_closing_bond(hadamard, bond, field, length):
    terms = [(field, [j], 0.5) for j in range(length)]
    terms += [(2 * bond, [j, (j + 1) % length], 1) for j in range(length)]
    with pytest.raises(qw.InputError, match=f"term {bond}0 {bond}{length - 1} .*ring"):
        qw.Chain.from_operator(terms, hadamard=hadamard)


def test_text_that_may_have_lost_something_warns():
    with pytest.warns(qw.AccuracyWarning, match="8 decimals"):
        assert qw.Chain.from_operator(repr(SparsePauliOp("XX", 1 / 3))).xx == (0.33333333,)
    with pytest.warns(qw.AccuracyWarning, match="cut short"):
        assert qw.Chain.from_operator("0.5 [X0 X1] +") == qw.Chain(2, xx=0.5)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1 [Z0] +\n0,5 [X0 X1]", r"Line 2.*write `0.5 \[X0 X1\]`"),
        ("1 [Z0] +\n−0.5 [X0 X1]", r"Line 2.*write `-0.5 \[X0 X1\]`"),
        ("1 [Z0] +\n0.5 [X0 X", "Line 2.*not a whole term"),
        ("[X0] [X1]", "side by side"),
        ("1 [X0 Y0]", "qubit of its own"),
        ("1.0 [0^ 1]", "jordan_wigner"),
        ("[[“XX”, 1]]", r'write `\[\["XX", 1\]\]`'),
        ('[["XX", 0,5]]', "write 0.5"),
        ("{'XX': 1, 'XX': 2}", "twice"),
        ("[('XX', open('f', 'w'))]", "printed operator"),
        (repr(SparsePauliOp(["X"] * 1001)), "to_list"),
        (repr(OBSERVABLE)[:-12], "Copy all"),
        ("1e308 [Z0 Z1] + 1e308 [Z0 Z1]", "overflows"),
        ("[X999999999]", "limit is 1,000,000"),
        (str([("0" * 40, list(range(40)), 1)]), "projectors in one term"),
        ("[" * 100_000, "nested"),
        ("(" * 100_000, "nested"),
        ("-" * 100_000 + "1", "nested"),
        ('[["XX", ' + "9" * 5000 + "]]", "digits"),
        ("[('XX', " + "9" * 5000 + ")]", "digits"),
        ("[('XX', 0x" + "f" * 5000 + ")]", "digits"),
    ],
    ids=lambda text: ascii(text[:20]),
)
def test_bad_text_is_explained(text, words):
    with pytest.raises(qw.InputError, match=words):
        qw.Chain.from_operator(text)


def test_every_distant_term_is_named_and_only_a_ring_is_called_one():
    ring = [(bond, [j, (j + 1) % 4], 1) for j in range(4) for bond in ("XX", "YY")]
    with pytest.raises(qw.InputError, match=r"terms X0 X3 .*, Y0 Y3 .*They close a ring"):
        qw.Chain.from_operator(ring)
    with pytest.raises(qw.InputError, match=r"X0 X3 .*Z0 Z2 .*two neighbours. Remove them"):
        qw.Chain.from_operator([*ring, ("ZZ", [0, 2], 1)])


@pytest.mark.parametrize(
    "text", ["Z0 Z1 -1\nX0 -0.7", "Z0 Z1 0.5", "0,5 X0 X1", "X0 X1 +", "X0 X0"]
)
def test_a_typed_sum_that_could_be_misread_is_refused(text):
    with pytest.raises(qw.InputError):
        qw.Chain.from_operator(text)


def test_a_chain_in_other_axes_is_pointed_to_from_operator():
    with pytest.raises(TypeError, match=r"Chain has no argument 'zz'.*Chain\.from_operator"):
        qw.Chain(4, zz=1, x=0.5)
