import numpy as np
import pytest
from qiskit.quantum_info import random_unitary

from qcwalk.engines.density import DensityMatrix
from qcwalk.engines.matrix_product.means import operator_means
from qcwalk.engines.transfers import MixtureStep, PairStep, TransferCircuit, transfer_of

SIGNS = np.array([[1.0, 1, 1, 1], [1, 1, -1, -1], [1, -1, 1, -1], [1, -1, -1, 1]])


def damping(chance):
    transfer = np.diag([1, np.sqrt(1 - chance), np.sqrt(1 - chance), 1 - chance])
    transfer[3, 0] = chance
    return transfer


def line(length, steps, closing=None):
    closing = np.array([np.eye(4)] * length) if closing is None else closing
    return TransferCircuit(steps, closing, {site: site for site in range(length)}, [0, length])


def random_circuit(length, rng):
    def noisy(size):
        noise = np.kron(damping(0.1), damping(rng.choice([0, 0.2, 1], p=[0.5, 0.4, 0.1])))
        return noise[:: 16 // size**2, :: 16 // size**2] @ transfer_of(
            random_unitary(size, rng).data
        )

    steps = []
    for _ in range(5 * (length - 1)):
        steps.append(PairStep(int(rng.integers(length - 1)), noisy(4)))
        if length > 2 and rng.random() < 0.2:
            sites = tuple(sorted(rng.choice(length, 3, replace=False).tolist()))
            signs = SIGNS[rng.integers(4, size=(3, 3))]
            steps.append(MixtureStep(sites, signs, rng.dirichlet([8, 1, 1])))
    return line(length, steps, np.array([noisy(2) for _ in range(length)]))


def random_sum(length, terms, rng):
    words = ["".join(rng.choice(list("IXYZ"), length)) for _ in range(terms)]
    return {(word, tuple(range(length))): rng.normal() for word in words}


@pytest.mark.parametrize("length", [1, 2, 3, 6, 7])
@pytest.mark.parametrize("tolerance", [1e-4, 1e-10])
def test_any_steps_and_sums_match_the_density_matrix(length, tolerance):
    rng = np.random.default_rng(length)
    circuit = random_circuit(length, rng)
    observables = [{("Z", (site,)): 1.0} for site in range(length)]
    observables += [random_sum(length, terms, rng) for terms in (1, 5, 300)]
    observables += [{}, {("", ()): 2.0}, {("X", (0,)): 0.0}]
    values, errors = operator_means(circuit, observables, tolerance)
    exact = list(map(DensityMatrix(circuit).mean, observables))
    assert values == pytest.approx(exact, abs=tolerance)
    assert errors.max() <= tolerance
