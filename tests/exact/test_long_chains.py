"""The compiled routes that only long chains take, and the numbers in the docstrings."""

import doctest

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pfapack.pfaffian import pfaffian
from scipy.linalg import expm
from scipy.spatial.transform import Rotation

import qcwalk as qw
from qcwalk.exact import state
from qcwalk.exact.majorana import coupling_bands, coupling_matrix, energy_bound
from qcwalk.exact.short_times import within_light_cone
from qcwalk.gaussian import light_cone
from qcwalk.gaussian.light_cone import evolved_diagonals
from qcwalk.gaussian.nested import banded_pfaffians, eliminated_pfaffians
from qcwalk.gaussian.state import BandedState, FramedState
from tests import oracles
from tests.chains import twisted_chain
from tests.frames import ising


def close(actual, expected):
    assert_allclose(actual, expected, rtol=0, atol=1e-12)


@pytest.mark.parametrize("filled", [0, 0.1, 0.2, 0.4, 1])
@pytest.mark.parametrize("seed", range(4))
def test_the_elimination_needs_no_leading_pivot(seed, filled):
    rng = np.random.default_rng(seed)
    half = np.triu(rng.normal(size=(16, 16)) * (rng.random((16, 16)) < filled), 1) / 2
    matrix = half - half.T
    rows = [[*range(2 * j + 1), 2 * j + last] for j in range(7) for last in (1, 2)]
    expected = [pfaffian(matrix[np.ix_(each, each)]) for each in rows]
    close(eliminated_pfaffians(matrix).ravel(), expected)


@pytest.mark.parametrize(
    "chain",
    [twisted_chain(length, length) for length in (1, 2, 7, 30)]
    + [qw.Chain(9, yy=1), qw.Chain(8, xx=1, z=0.7), qw.Chain(5, xy=-2)],
    ids=range(7),
)
def test_a_light_cone_gives_what_the_matrix_exponential_gives(chain):
    start = qw.GaussianState.product("+r0l-1...", chain.num_qubits).covariance
    width, times = np.ptp(np.argwhere(start), axis=1).max(), np.array([-1.1, 0, 0, 1e-9, 0.3, 9])
    found = evolved_diagonals(start, width, coupling_bands(chain), 4 * energy_bound(chain), times)
    for time, diagonals in zip(times, found, strict=True):
        rotation = expm(-2 * time * coupling_matrix(chain))
        close(BandedState(FramedState(start), diagonals).covariance, rotation @ start @ rotation.T)


@pytest.mark.parametrize(
    "times",
    [np.linspace(-3, 8, 90), [-60, 45], [2.404825557695773 / 8], [-1e-300, 5e-324], [4, 8, 12]],
    ids=["many", "far apart", "a zero of J_0", "tiny", "at the ends of legs"],
)
@pytest.mark.parametrize("entries", [1, 2**19])
def test_times_share_a_series_however_they_lie(times, entries, monkeypatch):
    monkeypatch.setattr(light_cone, "_ENTRIES_AT_ONCE", entries)
    chain = qw.Chain(12, xx=1, z=1)
    start = qw.GaussianState.product("+r-...", 12).covariance
    found = evolved_diagonals(start, 2, coupling_bands(chain), 8.0, np.array(times, float))
    for time, diagonals in zip(times, found, strict=True):
        rotation = expm(-2 * time * coupling_matrix(chain))
        close(BandedState(FramedState(start), diagonals).covariance, rotation @ start @ rotation.T)


@pytest.mark.parametrize("width", [1, 2, 5, 11, 24])
@pytest.mark.parametrize("decay", [1, 0.1])
@pytest.mark.parametrize("size", [31, 32])
def test_the_elimination_of_a_band_with_holes_and_tails(size, decay, width):
    rng = np.random.default_rng(width)
    diagonals = rng.uniform(-1, 1, (width + 1, size)) * (rng.random((width + 1, size)) < 0.8)
    diagonals[1:] *= decay ** np.arange(width)[:, None]
    half = sum(np.diag(diagonals[d, :-d], d) for d in range(1, width + 1))
    rows = [[*range(2 * j + 1), 2 * j + last] for j in range(15) for last in (1, 2)]
    expected = [pfaffian((half - half.T)[np.ix_(each, each)]) for each in rows]
    assert_allclose(banded_pfaffians(diagonals).ravel(), expected, rtol=1e-11, atol=1e-14)


@pytest.mark.parametrize("label", ["0...", "1+0r..."])
def test_short_times_in_any_order_agree_with_the_normal_modes(label):
    chain, times = qw.Chain.from_operator(ising(100)), np.array([0.5, -0.2, 0, 0.5, 0.1])
    assert within_light_cone(*state.chain_and_start(chain, label), times) is not None
    states = [qw.GaussianState.product(label, 100).evolve(chain, time) for time in times]
    close(qw.occupations(chain, times, label), [each.occupations() for each in states])
    close(qw.correlations(chain, 0.5, label), states[0].correlations())
    assert qw.expectation(chain, -0.2, "1 [Z3 Y4]", label) == pytest.approx(
        states[1].expectation("1 [Z3 Y4]"), abs=1e-12
    )
    assert qw.occupations(chain, [], label).shape == (0, 100)


@pytest.mark.parametrize("time", [0.7, -40])
def test_occupations_of_a_long_tilted_chain_are_those_of_its_separate_pieces(time):
    """Zero bonds cut 60 qubits into copies of a chain that a dense vector can hold."""
    frame, bonds = Rotation.from_rotvec([0.4, -0.9, 0.3]).as_matrix(), [1, -0.6, 0.8, 0] * 15
    piece, chain = (
        qw.Chain(n, xx=bonds[: n - 1], xy=np.multiply(0.3, bonds[: n - 1]), z=0.7, frame=frame)
        for n in (4, 60)
    )
    dense = oracles.evolution(piece.operator().to_matrix(), time)[:, 0]
    close(qw.occupations(chain, time), np.tile(oracles.occupations_of(dense), 15))


def test_the_examples_of_a_state_give_the_numbers_that_they_show():
    failed, attempted = doctest.testmod(state, extraglobs={"qw": qw})
    assert attempted
    assert not failed
