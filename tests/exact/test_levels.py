import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose

import qcwalk as qw
from qcwalk.exact.levels import lowest_signs
from qcwalk.exact.majorana import coupling_matrix
from qcwalk.models.chain import parity_sign
from tests import oracles
from tests.chains import AWKWARD, any_chains, centipedes, name_of, random_chain


def test_reference_values():
    energies = qw.quasiparticle_energies(qw.Centipede(4).chain(0.7))
    assert_allclose(energies, [0.2486907601, 0.6006995145, 1.0673144304, 1.1992301305], atol=1e-10)
    levels = qw.energy_levels(qw.Centipede(3).chain(2))
    assert_allclose(levels, [-2.3869183594, 0, 0.3408364266, 2.0460819328], atol=1e-10)


@pytest.mark.parametrize(
    "chain",
    [*centipedes(*range(2, 11)), *AWKWARD, *(random_chain(n, 9 + n) for n in range(1, 10))],
    ids=name_of,
)
def test_levels_equal_dense_ones(chain):
    dense = np.linalg.eigvalsh(oracles.hamiltonian(chain))
    assert_allclose(qw.energy_levels(chain), dense, rtol=0, atol=1e-10)
    for count in (1, 2, 7, 1000):
        assert_allclose(qw.energy_levels(chain, lowest=count), dense[:count], rtol=0, atol=1e-10)


@given(any_chains())
def test_levels_and_their_signs_on_any_chain(chain):
    dense = np.linalg.eigvalsh(oracles.hamiltonian(chain))
    assert_allclose(qw.energy_levels(chain), dense, rtol=0, atol=1e-10)
    energies = qw.quasiparticle_energies(chain)
    signs = lowest_signs(energies, parity_sign(chain), len(dense))
    assert len(np.unique(signs, axis=0)) == len(dense)
    assert_allclose(chain.constant + signs @ energies, dense, rtol=0, atol=1e-10)


@pytest.mark.parametrize(
    "chain",
    [*centipedes(60, 61), qw.Chain(70, xx=1, z=0.4), qw.Chain(50), random_chain(70, 1)],
    ids=name_of,
)
def test_the_banded_solvers_agree_with_a_full_one(chain):
    full = np.linalg.eigvalsh(1j * coupling_matrix(chain))[chain.num_modes :]
    assert_allclose(qw.quasiparticle_energies(chain), full, rtol=0, atol=1e-12)


@pytest.mark.parametrize(("q", "ground_is_empty"), [(0.7, True), (2.5, False)])
def test_parity_survives_where_the_pfaffian_underflows(q, ground_is_empty):
    chain = qw.Centipede(1500).chain(q)
    energies = qw.quasiparticle_energies(chain)
    expected = -energies.sum() + (0 if ground_is_empty else 2 * energies[0])
    assert qw.energy_levels(chain, lowest=3)[0] == pytest.approx(expected, abs=1e-9)


@pytest.mark.slow
def test_ten_thousand_walkers_take_linear_memory():
    tracemalloc.start()
    energies = qw.quasiparticle_energies(qw.Centipede(10_000).chain(0.7))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2e7
    assert_allclose(energies[-2:], 2 / np.sqrt(3), atol=1e-12)
    assert np.sum(energies**2) == pytest.approx(2 + 9998 / 2, abs=1e-8)


def test_all_levels_of_a_long_chain_are_refused():
    with pytest.raises(qw.LimitError, match="lowest"):
        qw.energy_levels(qw.Centipede(200).chain(0.7))
    with pytest.raises(qw.LimitError, match="memory"):
        qw.energy_levels(qw.Centipede(200).chain(0.7), lowest=10**13)
