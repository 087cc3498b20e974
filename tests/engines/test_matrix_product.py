from itertools import combinations

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp, random_unitary
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, amplitude_damping_error, depolarizing_error
from scipy.linalg import expm

import qcwalk as qw
from benchmarks.operator_cases import error_ratios, ising, xxz_quench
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


def brickwork(length, layers, step=0.1, anisotropy=0.5, decay=0.0):
    """XXZ from 1010…, after which every qubit decays."""
    coupling = SparsePauliOp(["XX", "YY", "ZZ"], [1, 1, anisotropy]).to_matrix()
    gate = transfer_of(expm(-1j * step * coupling))
    flip = np.kron(np.eye(4), np.diag(SIGNS[1]))
    steps = [PairStep(low, flip) for low in range(0, length - 1, 2)]
    for layer in range(layers):
        steps += [PairStep(low, gate) for low in range(layer % 2, length - 1, 2)]
    return line(length, steps, np.array([damping(decay)] * length))


def test_the_square_of_a_long_sum_follows_the_binomial_law():
    square = {("ZZ", pair): 2.0 for pair in combinations(range(100), 2)} | {("", ()): 100.0}
    values, errors = operator_means(brickwork(100, 6, decay=0.1), [square], 1e-6)
    # ΣZ is twice the number of the 50 particles that decay.
    assert values[0] == pytest.approx(4 * (5**2 + 50 * 0.1 * 0.9), abs=1e-6)
    assert errors[0] <= 1e-6


def test_a_long_string_is_not_lost_beside_a_short_one():
    circuit = brickwork(200, 4, decay=0.3)
    vacuum = line(200, circuit.steps[100:], circuit.closing)
    observable = {("Z" * 200, tuple(range(200))): 1.0, ("Z", (7,)): 1.0}
    assert operator_means(vacuum, [observable], 1e-6)[0] == pytest.approx([2], abs=1e-6)


def test_a_mixture_with_many_terms_on_far_sites():
    rng = np.random.default_rng(0)
    signs = SIGNS[rng.integers(4, size=(200, 4))]
    mixture = MixtureStep((0, 2, 3, 5), signs, rng.dirichlet([500] + [1] * 199))
    steps = brickwork(6, 3, step=0.3).steps
    circuit = line(6, [mixture, *steps, mixture, *steps, mixture])
    observables = [{("Z", (site,)): 1.0} for site in range(6)]
    exact = list(map(DensityMatrix(circuit).mean, observables))
    assert operator_means(circuit, observables, 1e-10)[0] == pytest.approx(exact, abs=1e-10)


def test_an_observable_that_noise_wipes_out_is_zero():
    wipe = PairStep(0, np.diag([1.0] + [0] * 15))
    circuit = line(4, [*brickwork(4, 3).steps, wipe])
    values, errors = operator_means(circuit, [{("Z", (0,)): 1.0}], 1e-8)
    assert values[0] == 0
    assert errors[0] < 1e-12


@pytest.mark.parametrize("limit", [{"work": 0}, {"work": 0.01}, {"max_bond": 1}, {"max_bond": 6}])
def test_a_limit_leaves_an_error_that_covers_the_truth(limit):
    circuit = brickwork(8, 16, step=0.2)
    observables = [{("Z", (site,)): 1.0} for site in range(8)]
    values, errors = operator_means(circuit, observables, 1e-9, **limit)
    misses = abs(values - list(map(DensityMatrix(circuit).mean, observables)))
    assert misses.max() > 1e-6
    assert (misses <= errors).all()


def test_threads_change_no_digit():
    observables = [{("Z", (site,)): 1.0} for site in range(12)]
    one, three = (
        operator_means(brickwork(12, 14), observables, 1e-7, work=0.1, threads=count)
        for count in (1, 3)
    )
    assert np.array_equal(one, three)


@pytest.mark.parametrize("circuit", [xxz_quench(6), ising(7, 6, tilt=0.4)], ids=["xxz", "ising"])
def test_occupations_under_decay_are_those_of_aer(circuit):
    model, decay = NoiseModel(), amplitude_damping_error(0.02)
    error = decay.tensor(amplitude_damping_error(0.005)).compose(depolarizing_error(0.01, 2))
    model.add_all_qubit_quantum_error(error, "rzz")
    saving = circuit.copy()
    saving.save_density_matrix()
    aer = AerSimulator(method="density_matrix", noise_model=model)
    state = aer.run(saving).result().data()["density_matrix"]
    exact = [state.probabilities([qubit])[1] for qubit in range(circuit.num_qubits)]
    found = qw.FreeFermionSimulator(model).occupations(circuit, tolerance=1e-8, max_bond=64)
    assert found == pytest.approx(exact, abs=1e-8)


def test_the_estimated_error_holds_and_is_not_far_too_large():
    ratios = error_ratios(20, (8, 16))
    assert np.mean(ratios <= 1) >= 0.95
    assert np.median(ratios) > 0.02
