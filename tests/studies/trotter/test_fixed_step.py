"""The error against time at a fixed step."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector
from scipy.linalg import expm

import qcwalk as qw
from qcwalk.trotter.measure import TROTTER_MEASURES

ISING = SparsePauliOp(["ZZI", "IZZ", "XII", "IXI", "IIX"], [-1, -0.8, -0.7, -0.4, -0.6])
CHAIN = qw.Centipede(4).chain(0.7)


@pytest.mark.parametrize("step", [0.1, 1.7])
@pytest.mark.parametrize(
    "chain", [qw.Chain.from_operator(ISING), CHAIN, qw.Centipede(2).chain(np.pi / 2)]
)
def test_norms_and_observables_match_dense_matrices(chain, step):
    counts, width = np.array([0, 1, 2, 7, -3, 301]), chain.num_qubits
    hamiltonian, label = chain.operator().to_matrix(), "1+0"[:width]
    operator = SparsePauliOp.from_sparse_list([("X", [0], 1), ("Z", [width - 1], 0.5)], width)
    norms, means = [], []
    for count in counts:
        one = Operator(qw.trotter_circuit(chain, np.copysign(step, count), 1, 1)).data
        pair = np.linalg.matrix_power(one, abs(count)), expm(-1j * count * step * hamiltonian)
        states = [Statevector.from_label(label[::-1]).evolve(each) for each in pair]
        norms.append(np.linalg.norm(pair[0] - pair[1], 2))
        means.append(abs(np.subtract(*(each.expectation_value(operator) for each in states))))
    asked = {"chain": chain, "time": counts * step, "order": 1, "step": step}
    assert_allclose(qw.scan_trotter_error(**asked).error[0], norms, atol=1e-10)
    seen = qw.scan_trotter_error(**asked, observable=operator, initial=label)
    assert_allclose(seen.error[0], means, atol=1e-10)


@pytest.mark.parametrize("measure", TROTTER_MEASURES)
def test_one_time_gives_the_curve_up_to_it(measure):
    scan = qw.scan_trotter_error(CHAIN, -1.2, order=2, step=0.3, measure=measure)
    assert scan.values.tolist() == [-0.3, -0.6, -0.9, -1.2]
    each = [qw.trotter_error(CHAIN, -0.3 * n, n, 2, measure=measure) for n in (1, 2, 3, 4)]
    assert_allclose(scan.error[0], each, rtol=1e-8)


def test_the_summary_gives_the_largest_early_and_late_errors():
    scan = qw.scan_trotter_error(CHAIN, 100, order=2, step=0.1, measure="occupation")
    early, late = scan.error[0].reshape(2, 100).max(axis=1)
    assert f"{early:.2e} up to |t| = 50, and {late:.2e} from there to 100" in scan.summary()[1]
    assert np.isnan(scan.slopes[0])


def test_noise_and_several_chains_take_the_step_too():
    noisy = qw.scan_trotter_error(CHAIN, [0, 1, 2], order=2, step=0.5, noise=0.01)
    alone = qw.scan_trotter_error(CHAIN, 2, 4, 2, noise=0.01)
    assert noisy.total_error[0, 2] == pytest.approx(alone.total_error[0, 0])
    chains = [CHAIN, qw.Centipede(5).chain(0.7)]
    sizes = qw.scan_trotter_error(chains, 2, order=2, step=0.5)
    assert_allclose(sizes.error[0], [qw.trotter_error(each, 2, 4) for each in chains])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"step": 0.3}, "0.9 and 1.2"),
        ({"step": 5}, "0 and 5"),
        ({"step": 0.5, "steps": 2}, "Give steps"),
        ({"step": 0}, "step must"),
        ({"step": 1e-320}, "steps"),
    ],
)
def test_a_step_that_does_not_fit_is_refused(options, words):
    with pytest.raises(qw.InputError, match=words):
        qw.scan_trotter_error(CHAIN, 1, **options)
