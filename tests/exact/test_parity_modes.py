import numpy as np
import pytest
from numpy.testing import assert_allclose
from qiskit.quantum_info import Statevector

import qcwalk as qw
from qcwalk.exact.eigenstates import eigenstate_covariance, moving_modes
from tests import oracles
from tests.chains import name_of


def ground_state(chain):
    return eigenstate_covariance(moving_modes(chain), [-1] * chain.num_modes)


def test_the_ordered_ising_ground_state_is_even():
    state = Statevector(qw.eigenstate_circuit(qw.Chain(10, xx=1, z=0.05), [-1] * 11)).data
    parities = [(-1) ** index.bit_count() for index in range(1024)]
    assert abs(state) ** 2 @ parities == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("length", [2, 11, 100, 101])
@pytest.mark.parametrize("bond", ["xx", "yy"])
@pytest.mark.parametrize("field", [0.05, -0.05, 1e-30])
def test_an_ising_ground_state_has_the_parity_that_its_fields_favour(length, bond, field):
    # By Perron and Frobenius, no level crosses it as the bonds are turned on.
    rng = np.random.default_rng(length)
    for z, bonds in [
        (np.full(length, field), -1),
        (field * rng.normal(size=length), rng.normal(size=length - 1)),
    ]:
        state = ground_state(qw.Chain(length, z=z, **{bond: bonds}))
        assert state[0, -1] == pytest.approx(np.prod(-np.sign(z)), abs=1e-12)


@pytest.mark.parametrize("length", [7, 100, 101])
@pytest.mark.parametrize("field", [0.11, -0.37, 0.8, 1.2])
def test_the_parity_of_an_xy_chain_turns_at_each_known_crossing(length, field):
    crossings = 2 * np.sqrt(0.3) * np.cos(np.pi * np.arange(1, length + 1) / (length + 1))
    state = ground_state(qw.Chain(length, xx=1, yy=0.3, z=field))
    assert state[0, -1] == pytest.approx(np.prod(np.sign(crossings - field)), abs=1e-12)


@pytest.mark.parametrize(
    "chain",
    [
        qw.Chain(6, xx=1, z=1e-3),
        qw.Chain(5, xx=-1, yy=0.01, z=-1e-3),
        qw.Chain(5, xx=1, yy=1),
        qw.Chain(4, yy=1),
        qw.Chain(4, xx=1, z=[0.1, 0, 0.2, 0]),
        qw.Chain(2),
    ],
    ids=name_of,
)
def test_eigenstates_have_a_parity_and_ignore_the_sign_of_the_zero_mode(chain):
    matrix, energies = oracles.hamiltonian(chain), qw.quasiparticle_energies(chain)
    parity = oracles.pauli(chain.num_qubits, "Z" * chain.num_qubits, 0)
    for signs in np.random.default_rng(0).choice([-1, 1], (4, chain.num_qubits)).tolist():
        state, twin = (Statevector(qw.eigenstate_circuit(chain, [s, *signs])).data for s in (1, -1))
        assert oracles.phase_free_gap(state, twin) < 1e-12
        assert_allclose(matrix @ state, signs @ energies[1:] * state, atol=1e-11)
        assert abs(state.conj() @ parity @ state) == pytest.approx(1, abs=1e-12)


def test_each_piece_of_a_cut_chain_has_its_own_ground_state():
    whole = ground_state(qw.Chain(71, xx=[1] * 39 + [0] + [1] * 30, z=0.05))
    left, right = (ground_state(qw.Chain(n, xx=1, z=0.05))[1:-1, 1:-1] for n in (40, 31))
    assert_allclose(whole[1:81, 1:81], left, atol=1e-12)
    assert_allclose(whole[81:-1, 81:-1], right, atol=1e-12)


@pytest.mark.parametrize(("link", "pair"), [(1e-60, (1, 40)), (1e-14, (40, 41))])
def test_two_modes_below_rounding_are_told_apart(link, pair):
    # Each half has a mode of 1e-26 between its ends, which the link either leaves or breaks.
    state = ground_state(qw.Chain(40, xx=[1] * 19 + [link] + [1] * 19, z=0.05))
    assert abs(state[pair]) > 0.99


def test_modes_that_cannot_be_told_apart_are_reported():
    bonds = np.array([1] * 19 + [1e-30] + [1] * 19)
    with pytest.warns(qw.AccuracyWarning, match="2 modes too near zero"):
        state = ground_state(qw.Chain(40, xx=bonds, yy=1e-4 * bonds, z=0.05))
    assert state[0, -1] == pytest.approx(1)


@pytest.mark.parametrize("field", [1e-15, -1e-15])
def test_end_fields_below_rounding_still_choose_the_ordered_state(field):
    chain = qw.Chain(40, xx=-1, z=0.05, head=(field, 0), tail=(field, 0))
    assert ground_state(chain)[0, 1] * np.sign(field) < -0.99
