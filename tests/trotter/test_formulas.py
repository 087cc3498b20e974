"""Published formulas and users' own, against dense matrices."""

import math
import pickle
import warnings
from fractions import Fraction
from itertools import accumulate

import numpy as np
import pytest
from qiskit.quantum_info import Operator

import qcwalk as qw
from qcwalk.trotter.published import SOURCES, candidates, weights_of
from tests import oracles

CENTIPEDE = qw.Centipede(4).chain(0.7)
THREE_LAYERS = qw.Chain(3, xx=[1, 0.6], yy=0.3, xy=0.2, z=[0.5, -0.8, 0.3], head=(0.4, 0.7))
PUBLISHED = candidates("all")
# Ruth's formula of order 3, from the durations of its two layers. It is not symmetric.
RUTH = list(accumulate([7 / 24, 2 / 3, 3 / 4, -2 / 3, -1 / 24], lambda w, each: each - w))
ROUNDED = np.round(weights_of("blanes-moan", 4), 4).tolist()


def dense(parts, weights, time, steps):
    modes, change = [np.linalg.eigh(part) for part in parts], 0 * parts[0]
    for index, weight in enumerate(weights):
        for energies, states in modes[:: -1 if index % 2 else 1]:
            # Leaving out the 1 keeps the digits that order 8 needs.
            turn = states * np.expm1(-1j * energies * weight * time / steps) @ states.conj().T
            change = change + turn + turn @ change
    return np.linalg.matrix_power(np.eye(len(change)) + change, steps)


def dense_error(parts, weights, time, steps):
    miss = dense(parts, weights, time, steps) - oracles.evolution(sum(parts), time)
    return np.linalg.norm(miss, 2)


def generic_layers(count):
    real, imaginary = np.random.default_rng(count).normal(size=(2, count, 6, 6))
    return [(each + each.conj().T) / 8 for each in real + 1j * imaginary]


@pytest.mark.parametrize(("name", "order"), [*PUBLISHED, (qw.ProductFormula(RUTH), 3)], ids=str)
def test_the_slope_is_the_order_on_two_layers_three_and_generic_ones(name, order):
    weights = weights_of(name, order)
    chains = [oracles.layers(each, "brickwork") for each in (CENTIPEDE, THREE_LAYERS)]
    assert [len(each) for each in chains] == [2, 3]
    for parts in (*chains, generic_layers(4)):
        steps = 2
        while dense_error(parts, weights, 3, steps) > 10.0 ** -min(order + 2, 9.5):
            steps += 2 * (1 + steps // 12)
        coarse, fine = (dense_error(parts, weights, 3, n) for n in (steps, 3 * steps // 2))
        assert np.log(coarse / fine) / np.log(1.5) == pytest.approx(order, abs=0.3)
    assert qw.ProductFormula(weights).order == order
    assert qw.ProductFormula(weights).rounding == 0


@pytest.mark.parametrize(
    ("formula", "order"),
    [("blanes-moan", 4), ("morales", 8), (RUTH, 99), ([0, 0.3, 0.7, 0], 2)],
    ids=str,
)
@pytest.mark.parametrize(
    ("chain", "time", "splitting"),
    [(qw.Centipede(2).chain(np.pi / 2), 30, "brickwork"), (THREE_LAYERS, -4, "staircase")],
)
def test_circuits_and_errors_apply_the_weights(formula, order, chain, time, splitting):
    weights = weights_of(formula, order) if isinstance(formula, str) else formula
    parts, options = oracles.layers(chain, splitting), {"splitting": splitting, "formula": formula}
    circuit = qw.trotter_circuit(chain, time, 3, order, **options)
    assert np.abs(Operator(circuit).data - dense(parts, weights, time, 3)).max() < 1e-12
    error = qw.trotter_error(chain, time, 3, order, **options)
    assert error == pytest.approx(dense_error(parts, weights, time, 3), abs=1e-12)
    scan = qw.scan_trotter_error(chain, time, 3, order, **options)
    assert scan.cz_count == ((qw.cz_count(circuit),),)
    assert scan.one_norm_bound[0, 0] > scan.error[0, 0] == error


def test_a_zero_weight_costs_no_gates_on_a_ramp():
    ramp = qw.Ramp([0, 2], [CENTIPEDE, THREE_LAYERS])
    padded, plain = (qw.trotter_circuit(ramp, 2, 2, formula=w) for w in ([*RUTH, 0], RUTH))
    assert padded == plain


def test_published_weights_keep_their_digits_and_gain_full_precision():
    for name, orders in SOURCES.items():
        for order, source in orders.items():
            found = weights_of(name, order)
            assert found[: len(source.half)] == pytest.approx(source.half, abs=1e-12)
            assert math.fsum(found) == 1
            for power in range(3, order, 2):
                terms = [Fraction(each) ** power for each in found]
                assert abs(sum(terms)) < 2e-16 * power * sum(map(abs, terms))


@pytest.mark.parametrize(("name", "order"), [("blanes-moan", 6), ("yoshida", 8), ("morales", 8)])
@pytest.mark.parametrize("digits", [".4f", ".6g", ".10f"])
def test_printed_weights_have_their_order_and_can_be_refined(name, order, digits):
    formula = qw.ProductFormula([format(each, digits) for each in weights_of(name, order)])
    assert (formula.order, formula.refined().order) == (order, order)
    assert formula.refined().rounding == 0 < formula.rounding < 1e-3
    assert sum(formula.weights) == pytest.approx(1, abs=1e-15)
    assert qw.ProductFormula(formula.given) == formula == pickle.loads(pickle.dumps(formula))


def test_a_mistyped_digit_lowers_the_order():
    typed = np.array(weights_of("blanes-moan", 6))
    typed[[0, -1]] += 1e-7
    typed[[1, -2]] -= 1e-7
    assert qw.ProductFormula(typed).order == 2
    for weights, order in [([1], 1), ([0.499, 0.501], 1), ([0, 0.5, 0.5], 2), ("1/2 1/2", 2)]:
        assert qw.ProductFormula(weights).order == order


@pytest.mark.parametrize(
    ("weights", "cause"),
    [
        ([], "at least one"),
        ([0.5, np.nan], "finite"),
        ([0.5, 0.5j], "real"),
        ([[0.5, 0.5]], "real"),
        ([0.5, 0.49], "sum to 0.99"),
        ([0.500001, 0.500009], "sum to 1.00001"),
        ([0, 0], "sum to 0"),
        (ROUNDED[:6], "mirror image"),
        ([1e9, 1 - 1e9], "within"),
        (1.0, "list"),
        ([1 / 4000] * 4000, "at most"),
    ],
)
def test_bad_weights_are_refused(weights, cause):
    with pytest.raises(qw.InputError, match=cause):
        qw.ProductFormula(weights)


@pytest.mark.parametrize(
    ("formula", "cause"),
    [("blanes-moan", "order 4 or 6"), ("yoshda", "mean 'yoshida'"), ("all", "tolerance")],
)
def test_a_formula_that_does_not_exist_is_refused(formula, cause):
    with pytest.raises(qw.InputError, match=cause):
        qw.trotter_error(CENTIPEDE, 1, order=2, formula=formula)


@pytest.mark.parametrize(
    "ask",
    [
        lambda formula, n: qw.trotter_error(CENTIPEDE, 3, n, formula=formula),
        lambda formula, n: qw.trotter_circuit(CENTIPEDE, 3, n, formula=formula),
        lambda formula, n: qw.quasi_energies(CENTIPEDE, 3, n, formula=formula),
        lambda formula, n: qw.dynamics_experiment(CENTIPEDE, 3, steps=n, formula=formula),
        lambda formula, n: qw.trotter_steps(CENTIPEDE, 3, 0.1 / n**4, formula=formula),
        lambda formula, n: qw.cheapest_trotter(CENTIPEDE, 3, 0.1 / n**4, formula=formula),
    ],
)
def test_rounded_weights_warn_only_where_they_matter(ask):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        ask(ROUNDED, 3)
        ask(qw.ProductFormula(ROUNDED).refined(), 100)
    with pytest.warns(qw.AccuracyWarning, match="miss order 4"):
        ask(ROUNDED, 100)


def test_a_bound_that_does_not_apply_says_so():
    assert qw.trotter_bound(CENTIPEDE, 2, formula=[0.5, 0.5]) == qw.trotter_bound(CENTIPEDE, 2)
    for formula in ("omelyan", [0.3, 0.7]):
        with pytest.raises(qw.InputError, match="not to this formula"):
            qw.trotter_bound(CENTIPEDE, 2, formula=formula)
    with pytest.raises(qw.InputError, match="No bound applies"):
        qw.trotter_bound(CENTIPEDE, 2, formula=ROUNDED, kind="one-norm")
    scan = qw.scan_trotter_error(CENTIPEDE, 3, [3, 100], formula=ROUNDED)
    assert np.isnan([scan.commutator_bound, scan.one_norm_bound]).all()
    assert scan.flags == (("", "weights"),)
    assert "No bound applies" in scan.notes[-1]


def test_extrapolation_cancels_every_power_of_an_asymmetric_formula():
    exact = qw.occupations(THREE_LAYERS, 2, initial="100")
    coarse, fine = (
        qw.extrapolated_occupations(THREE_LAYERS, 2, counts, formula=RUTH, initial="100") - exact
        for counts in ([10, 20, 30], [20, 40, 60])
    )
    assert np.log2(np.abs(coarse).max() / np.abs(fine).max()) > 4.8


@pytest.mark.parametrize(
    ("walkers", "time", "order", "steps", "gates"),
    [
        (21, 20, 4, 53, 12_102),
        (21, 20, 6, 28, 10_658),
        pytest.param(101, 100, 6, 223, 441_638, marks=pytest.mark.slow),
    ],
)
def test_reference_costs(walkers, time, order, steps, gates):
    chain = qw.Centipede(walkers).chain(0.7)
    cost = qw.cheapest_trotter(chain, time, orders=[order], formula="blanes-moan")
    assert cost[:3] == (order, steps, gates)
    assert pickle.loads(pickle.dumps(cost)).formula == "blanes-moan"
