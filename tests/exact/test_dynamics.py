import itertools
import tracemalloc
import warnings
from contextlib import contextmanager

import numpy as np
import pytest
from hypothesis import given, strategies
from numpy.testing import assert_allclose
from qiskit.circuit import Parameter
from qiskit.quantum_info import SparsePauliOp
from scipy.linalg import expm

import qcwalk as qw
from qcwalk.exact.majorana import coupling_matrix
from qcwalk.exact.modes import normal_modes
from tests import oracles
from tests.chains import AWKWARD, any_chains, centipedes, name_of, random_chain

TIMES = [2.0, 0.0, -1.3, 1000.0]
CHAIN = qw.Centipede(5).chain(0.7)


def close(actual, expected, tolerance=1e-10):
    assert_allclose(actual, expected, rtol=0, atol=tolerance)


@contextmanager
def warning_only_if_tiny(amplitudes):
    with warnings.catch_warnings():
        if (np.abs(amplitudes) < 1e-4).any():
            warnings.filterwarnings("ignore", "The (amplitude|probability) at", qw.AccuracyWarning)
        yield


def test_reference_values():
    expected = [0.7767239241, 0.5314593792, 0.6346393755, 0.5386121409]
    close(qw.occupations(CHAIN, [2], initial="1000"), [expected])
    close(qw.amplitude(CHAIN, 2, initial="1000"), 0.0188353679 - 0.1233561841j)
    close(qw.amplitude(CHAIN, 2, initial="1000", final="0010"), 0.1533115514 + 0.1516589558j)


@pytest.mark.parametrize(
    "chain",
    [*centipedes(*range(2, 11)), *AWKWARD, *(random_chain(n, 5 + n) for n in range(1, 10))],
    ids=name_of,
)
def test_dynamics_equal_dense_ones(chain):
    length = chain.num_qubits
    initial = oracles.lopsided(length)
    energies, vectors = np.linalg.eigh(oracles.hamiltonian(chain))
    start = vectors[oracles.index_of(initial)].conj()
    states = (np.exp(-1j * np.outer(TIMES, energies)) * start) @ vectors.T
    bits = np.arange(2**length)[:, None] >> np.arange(length) & 1
    means = abs(states) ** 2 @ bits
    pairs = np.einsum("ts,si,sj->tij", abs(states) ** 2, bits, bits)
    close(qw.occupations(chain, TIMES, initial), means)
    close(qw.correlations(chain, TIMES, initial), pairs)
    connected = pairs - means[:, :, None] * means[:, None, :]
    close(qw.correlations(chain, TIMES, initial, connected=True), connected)
    for index in np.random.default_rng(length).permutation(2**length)[:8]:
        final = oracles.gaps_of(index, length)
        with warning_only_if_tiny(states[np.nonzero(TIMES), index]):
            close(qw.amplitude(chain, TIMES, initial, final), states[:, index])
            close(qw.probability(chain, TIMES, initial, final), abs(states[:, index]) ** 2)


@given(any_chains(), strategies.floats(-20, 20), strategies.data())
def test_amplitudes_on_any_chain(chain, time, data):
    gaps = strategies.text("01", min_size=chain.num_qubits, max_size=chain.num_qubits)
    initial, final = data.draw(gaps), data.draw(gaps)
    expected = oracles.evolved(chain, time, initial)[oracles.index_of(final)]
    with warning_only_if_tiny(expected):
        close(qw.amplitude(chain, time, initial, final), expected)


@pytest.mark.parametrize("length", [1, 2, 3, 4])
def test_the_expectation_of_every_pauli_string(length):
    chain, initial = random_chain(length, 3), oracles.lopsided(length)
    state = oracles.evolved(chain, 1.7, initial)
    for letters in map("".join, itertools.product("IXYZ", repeat=length)):
        expected = state.conj() @ oracles.pauli(length, letters, 0) @ state
        close(qw.expectation(chain, 1.7, SparsePauliOp(letters[::-1]), initial), expected.real)


def test_expectations_are_real_only_for_hermitian_operators():
    lowering = SparsePauliOp(["IIIX", "IIIY"], [0.5, 0.5j])
    state = oracles.evolved(CHAIN, 2, "1000")
    close(qw.expectation(CHAIN, 2, lowering, "1000"), state.conj() @ lowering.to_matrix() @ state)
    assert qw.expectation(CHAIN, [1, 2], CHAIN.operator()).dtype == float


def test_nothing_drifts_at_long_times():
    chain = random_chain(30, 2)
    energy = qw.expectation(chain, [0, 1e3, 1e7], chain.operator(), oracles.lopsided(30))
    close(energy, energy[0])
    time = 1e5  # Two walkers at q = 0 flip at the frequency 2.
    close(qw.amplitude(qw.Centipede(2).chain(0), time), np.cos(2 * time))
    with pytest.warns(qw.AccuracyWarning, match="double precision"):
        qw.occupations(CHAIN, 1e15)


@pytest.mark.parametrize(
    "chain", [*centipedes(64, 65), qw.Chain(60, xx=1, z=0.3), random_chain(60, 0)], ids=name_of
)
def test_large_rotations_equal_the_matrix_exponential(chain):
    close(normal_modes(chain).power(7.0).rotation(), expm(-14 * coupling_matrix(chain)))


@pytest.mark.slow
def test_a_thousand_walkers_fit_in_a_gigabyte_and_keep_their_light_cone():
    tracemalloc.start()
    values = qw.occupations(qw.Centipede(1000).chain(0.7), [0.5])[0]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5e8
    short = oracles.occupations_of(oracles.evolved(qw.Centipede(11).chain(0.7), 0.5, "0" * 10))
    close(values[[0, 1, -2, -1]], short[[0, 1, -2, -1]], 1e-9)
    close(values[20:-20], 0)


def test_shapes_follow_the_times():
    assert qw.occupations(CHAIN, 1).shape == (4,)
    assert qw.occupations(CHAIN, []).shape == (0, 4)
    assert qw.correlations(CHAIN, range(3)).shape == (3, 4, 4)
    assert type(qw.amplitude(CHAIN, np.float32(1))) is complex
    close(qw.occupations(CHAIN, (0,), initial=[1, 0, 0, 0]), [[1, 0, 0, 0]])


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        (([1.0], "100"), "string of 4 digits"),
        (([1.0], "10a0"), "from 0/1"),
        (([1.0], 1000), "string of 4 digits"),
        (([np.nan],), "time must be a finite"),
        (([[1, 2]],), "flat list"),
        (("soon",), "time must be a finite"),
        ((Parameter("t"),), "only trotter_circuit"),
    ],
)
def test_bad_arguments_are_explained(arguments, text):
    with pytest.raises(ValueError, match=text):
        qw.occupations(CHAIN, *arguments)


def test_a_chain_past_memory_is_refused():
    with pytest.raises(qw.LimitError, match="memory"):
        qw.occupations(qw.Centipede(500_000).chain(0.7), [1])
