import json
import pickle

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose
from qiskit.circuit import Parameter
from qiskit.quantum_info import SparsePauliOp

import qcwalk as qw
from tests import oracles
from tests.chains import VARIED, any_chains, name_of


@pytest.mark.parametrize("walkers", range(2, 7))
@pytest.mark.parametrize("momentum", oracles.MOMENTA)
def test_the_centipede_is_what_hopping_walkers_give(walkers, momentum):
    matrix = qw.Centipede(walkers).chain(momentum).operator().to_matrix()
    assert_allclose(matrix, oracles.hopping_hamiltonian(walkers, momentum), atol=1e-14)


@pytest.mark.parametrize("chain", VARIED, ids=name_of)
def test_the_plus_plus_sector_of_the_long_hamiltonian_is_the_chain(chain):
    plus = np.full((2, 1), 0.5**0.5)
    sector = np.kron(np.kron(plus, np.eye(2**chain.num_qubits)), plus)
    acted = chain.long_operator().to_matrix() @ sector
    assert_allclose(acted, sector @ oracles.hamiltonian(chain), atol=1e-13)


@given(any_chains())
def test_a_chain_survives_the_trip_through_its_operator(chain):
    assert_allclose(chain.operator().to_matrix(), oracles.hamiltonian(chain), atol=1e-13)
    again = qw.Chain.from_operator(chain.operator())
    assert_allclose(oracles.hamiltonian(again), oracles.hamiltonian(chain), atol=1e-13)
    assert again == chain or chain.num_qubits == 1


def test_from_operator_takes_what_real_operators_hold():
    terms = [("IIZ", 1e-12), ("XXI", 0.25), ("ZZI", 0), ("III", 2), ("XXI", 0.5), ("YII", -1)]
    cancelling = [("XIX", 0.1), ("XIX", 0.2), ("XIX", -0.3), ("IYY", 1j), ("IYY", -1j)]
    chain = qw.Chain.from_operator(SparsePauliOp.from_list(terms + cancelling))
    assert chain == qw.Chain(3, xx=[0, 0.75], z=[1e-12, 0, 0], tail=(0, -1), constant=2)


def test_one_qubit_gives_its_field_to_the_head():
    shared = qw.Centipede(2).chain(0.0)
    assert (shared.head, shared.tail) == ((1, 0), (1, 0))
    assert qw.Chain.from_operator(shared.operator()) == qw.Chain(1, head=(2, 0))


@pytest.mark.parametrize(
    ("label", "value", "text"),
    [
        ("IZZ", 1, "Z0 Z1 .'IZZ'.* outside"),
        ("XIX", 1, "X0 X2"),
        ("IXI", 1e-11, "X1"),
        ("IZY", 1, "Y0 Z1"),
        ("IXX", 1j, "complex"),
        ("IXX", np.nan, "finite"),
    ],
)
def test_a_term_outside_the_family_is_named(label, value, text):
    with pytest.raises(ValueError, match=text):
        qw.Chain.from_operator(SparsePauliOp([label, "IZI", "XXI"], [value, 1, 1]))


@pytest.mark.parametrize(
    ("call", "text"),
    [
        (lambda: qw.Centipede(1), "2 or more; got 1"),
        (lambda: qw.Centipede(2.5), "whole number"),
        (lambda: qw.Centipede("five"), "whole number"),
        (lambda: qw.Centipede(3).chain(np.nan), "momentum must be a finite"),
        (lambda: qw.Centipede(3).chain(1j), "momentum must be a finite"),
        (lambda: qw.Centipede(10**9).chain(0), "limit is 1,000,000"),
        (lambda: qw.Chain(3, xx=[1, 2, 3]), "2 of them"),
        (lambda: qw.Chain(3, z=[1, np.inf, 3]), "z must be a finite"),
        (lambda: qw.Chain(3, head=1), "pair"),
        (lambda: qw.Chain.from_operator("XQ"), "SparsePauliOp"),
        (lambda: qw.Centipede(3).chain(Parameter("q")).operator(), "unbound parameter q"),
        (lambda: qw.energy_levels(qw.Centipede(3)), r"Centipede\(N\).chain\(q\)"),
    ],
)
def test_bad_models_get_clear_errors(call, text):
    with pytest.raises(ValueError, match=text):
        call()


def test_models_are_plain_values():
    chain = qw.Centipede(np.int64(4)).chain(np.float32(0.5))
    assert {chain, pickle.loads(pickle.dumps(chain))} == {qw.Centipede(4).chain(0.5)}
    with pytest.raises(AttributeError):
        chain.constant = 1


def test_gap_strings_and_labels_run_opposite_ways():
    assert qw.gaps_to_label("1100") == "0011"
    assert qw.label_to_gaps("0001") == "1000"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize(
    "content",
    [
        [["XX", 0.5], ["IZ", -1]],
        [["XX", "(0.5+0j)"], ["IZ", [-1, 0]]],
        [["xx", "1/2"], ["IZ", {"real": -1, "imag": 0}]],
        {"XX": 0.5, "IZ": -1},
    ],
)
def test_hamiltonian_files_are_read_as_people_save_them(tmp_path, content, encoding):
    path = tmp_path / "my chain.json"
    path.write_bytes(json.dumps(content, indent=1).replace("\n", "\r\n").encode(encoding))
    assert qw.read_hamiltonian(path) == qw.Chain(2, xx=0.5, z=[-1, 0])


@pytest.mark.parametrize(
    ("content", "text"),
    [
        (b"[]", "pairs"),
        (b"", "not valid JSON"),
        (b'[["XX", 1], ["Z", 1]]', "one letter for each qubit"),
        (b'[["XA", 1]]', "I, X, Y and Z"),
        (b'[["XX", null]]', "coefficient of 'XX'"),
        (b'[["XX", NaN]]', "finite"),
        (b'[["XX", "0,5"]]', "0,5"),
        (b'{"XX": 1, "XX": 2}', "twice"),
        (b'[["XX", 1\xe9]]', "Save it as UTF-8"),
    ],
)
def test_a_bad_hamiltonian_file_is_explained(tmp_path, content, text):
    (tmp_path / "h.json").write_bytes(content)
    with pytest.raises(ValueError, match=text):
        qw.read_hamiltonian(tmp_path / "h.json")


def test_an_ising_chain_of_zz_and_x_is_read_through_hadamards():
    terms = [("ZZI", 1), ("IZZ", 0.8), ("IYY", 0.3), ("IXI", 0.5), ("IIY", 0.2), ("ZII", -0.4)]
    operator = SparsePauliOp.from_list(terms)
    assert qw.Chain.from_operator(operator).operator().equiv(operator)
    turn = np.kron(np.kron(*[[[1, 1], [1, -1]]] * 2), [[1, 1], [1, -1]]) / 8**0.5
    turned = oracles.hamiltonian(qw.Chain.from_operator(operator, hadamard=True))
    assert np.abs(turn @ turned @ turn - operator.to_matrix()).max() < 1e-14
