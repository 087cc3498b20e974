import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import qcwalk as qw
from qcwalk.exact import distances
from qcwalk.trotter.error import FormulaError
from qcwalk.trotter.formula import LayeredFormula
from tests import oracles
from tests.chains import VARIED, any_chains, name_of, random_chain

rounding_is_fine = pytest.mark.filterwarnings("ignore:The error is below")
orders, splittings = st.sampled_from([1, 2, 4]), st.sampled_from(["brickwork", "staircase"])


def centipede(walkers):
    return qw.Centipede(walkers).chain(0.7)


@pytest.mark.parametrize(
    ("chain", "steps", "order", "splitting", "expected"),
    [
        (centipede(4), 20, 1, "brickwork", 0.1179518451),
        (centipede(7), 10, 2, "brickwork", 0.0705036264),
        (centipede(7), 3, 4, "brickwork", 0.0302716293),
        (centipede(7), 10, 2, "staircase", 0.1068394039),
        (qw.Chain(5, xx=1, yy=0.3, z=0.5), 10, 2, "brickwork", 0.0778773390),
    ],
    ids=name_of,
)
def test_reference_errors(chain, steps, order, splitting, expected):
    error = qw.trotter_error(chain, 3, steps, order, splitting=splitting)
    assert error == pytest.approx(expected, abs=1e-10)


@rounding_is_fine
@pytest.mark.parametrize("chain", VARIED, ids=name_of)
@pytest.mark.parametrize("splitting", ["brickwork", "staircase"])
def test_every_measure_equals_the_dense_one_however_coarse_the_step(chain, splitting):
    initial = oracles.lopsided(chain.num_qubits)
    cases = [(3, 20, 1), (-3, 1, 1), (0, 2, 2), (np.pi, 1, 2), (40, 3, 2), (9, 2, 4), (5, 3, 6)]
    for time, steps, order in cases:
        exact = oracles.evolution(oracles.hamiltonian(chain), time)
        formula = oracles.product_formula(chain, time, steps, order, splitting)
        true, found = (each[:, oracles.index_of(initial)] for each in (exact, formula))
        shifts = abs(oracles.occupations_of(true) - oracles.occupations_of(found))
        arc = oracles.shortest_arc(exact, formula)
        for options, expected in [
            ({}, np.linalg.norm(formula - exact, 2)),
            ({"measure": "phase-free"}, 2 * np.sin(arc / 4)),
            ({"measure": "diamond"}, 2 * np.sin(min(arc, np.pi) / 2)),
            ({"measure": "infidelity", "initial": initial}, 1 - abs(np.vdot(true, found)) ** 2),
            ({"measure": "occupation", "initial": initial}, shifts.max()),
            ({"measure": "occupation", "initial": initial, "gap": 1}, shifts[0]),
        ]:
            error = qw.trotter_error(chain, time, steps, order, splitting=splitting, **options)
            assert error == pytest.approx(expected, abs=1e-9), (time, steps, order, options)


@pytest.mark.parametrize("chain", [centipede(9), centipede(10), random_chain(9, 0)], ids=name_of)
@pytest.mark.slow
def test_the_spectral_error_up_to_ten_walkers(chain):
    for time, steps, order in [(2, 30, 2), (6, 5, 1), (11, 1, 2)]:
        expected = oracles.trotter_error(chain, time, steps, order)
        assert qw.trotter_error(chain, time, steps, order) == pytest.approx(expected, abs=1e-9)


@rounding_is_fine
@given(any_chains(), st.floats(-30, 30), st.integers(1, 40), orders, splittings)
def test_the_error_is_right_and_no_bound_is_below_it(chain, time, steps, order, splitting):
    true = oracles.trotter_error(chain, time, steps, order, splitting)
    arguments = (chain, time, steps, order)
    assert qw.trotter_error(*arguments, splitting=splitting) == pytest.approx(true, abs=1e-9)
    for kind in ["one-norm", "commutator"][: 1 + (order <= 2)]:
        assert qw.trotter_bound(*arguments, splitting=splitting, kind=kind) >= true - 1e-11


@given(any_chains(), st.floats(0.01, 0.3), orders, splittings)
def test_no_bound_is_below_the_error_of_one_short_step_where_they_are_tight(
    chain, time, order, splitting
):
    true = oracles.trotter_error(chain, time, 1, order, splitting)
    for kind in ["one-norm", "commutator"][: 1 + (order <= 2)]:
        assert (
            qw.trotter_bound(chain, time, 1, order, splitting=splitting, kind=kind) >= true - 1e-13
        )


@pytest.mark.parametrize("chain", VARIED, ids=name_of)
@pytest.mark.parametrize("splitting", ["brickwork", "staircase"])
def test_the_commutator_bounds_equal_dense_commutators(chain, splitting):
    layers, first, second = oracles.layers(chain, splitting), 0, 0
    for index, layer in enumerate(layers[:-1]):
        later = sum(layers[index + 1 :])
        inner = later @ layer - layer @ later
        first += np.linalg.norm(inner, 2) / 2
        second += np.linalg.norm(later @ inner - inner @ later, 2) / 12
        second += np.linalg.norm(layer @ inner - inner @ layer, 2) / 24
    found = [qw.trotter_bound(chain, -2, 5, order, splitting=splitting) for order in (1, 2)]
    assert_allclose(found, [first * 4 / 5, second * 8 / 25], atol=1e-12)


def test_quasi_energies_give_the_eigenphases_of_the_step():
    chain = centipede(4)
    energies = qw.quasi_energies(chain, 3, 10)
    top = np.angle(np.linalg.eigvals(oracles.product_formula(chain, 0.3, 1))).max() / 0.3
    assert energies.sum() == pytest.approx(top, abs=1e-12)
    shift = abs(energies - qw.quasiparticle_energies(chain)).max()
    assert qw.trotter_error(chain, 3, 10, measure="quasi-energy") == pytest.approx(shift)
    with pytest.warns(qw.AccuracyWarning, match="folds"):
        qw.quasi_energies(chain, 3, 1)


def test_a_billion_steps_keep_their_digits():
    coarse, fine = (qw.trotter_error(centipede(9), 3, steps, 1) for steps in (10**6, 10**9))
    assert 1000 * fine == pytest.approx(coarse, rel=1e-4)
    tiny, small = (
        qw.trotter_error(centipede(9), 3, n, measure="infidelity") for n in (10**5, 10**3)
    )
    assert 1e8 * tiny == pytest.approx(small, rel=1e-3)


@pytest.mark.parametrize("chain", [centipede(2), centipede(9), random_chain(30, 1)], ids=name_of)
@pytest.mark.parametrize("time", [0.01, 3, 1000])
@pytest.mark.parametrize("order", [4, 6])
def test_the_stated_resolution_covers_the_rounding(chain, time, order):
    with pytest.warns(qw.AccuracyWarning, match="double precision"):
        rounding = qw.trotter_error(chain, time, 10**12, order)
    assert rounding < FormulaError(LayeredFormula(chain, order), time).floor() < 1e-9


@pytest.mark.parametrize("measure", ["spectral", "phase-free", "diamond"])
def test_saturation_at_large_n_is_reported(measure):
    with pytest.warns(qw.AccuracyWarning, match="saturated"):
        assert qw.trotter_error(centipede(101), 100, 200, measure=measure) > 1.99
    assert 0.5 < qw.trotter_error(centipede(101), 100, 2000, measure=measure) < 2


@pytest.mark.parametrize("measure", ["spectral", "phase-free"])
@pytest.mark.parametrize("steps", [2, 7, 12])
def test_a_saturated_value_is_a_lower_bound(monkeypatch, measure, steps):
    true = qw.trotter_error(centipede(12), 30, steps, measure=measure)
    monkeypatch.setattr(distances, "EXACT_SPECTRAL_MODES", 4)
    monkeypatch.setattr(distances, "EXACT_ARC_MODES", 4)
    with pytest.warns(qw.AccuracyWarning, match="saturated"):
        assert 1.9 < qw.trotter_error(centipede(12), 30, steps, measure=measure) <= true + 1e-12


@pytest.mark.parametrize(
    ("walkers", "time", "order", "steps"),
    [(21, 20, 2, 2398), (21, 20, 4, 93), (101, 100, 2, 59540)],
)
def test_reference_step_counts(walkers, time, order, steps):
    assert qw.trotter_steps(centipede(walkers), time, 1e-3, order) == steps


@pytest.mark.parametrize(
    ("chain", "time", "tolerance", "order"),
    [
        (centipede(2), 60, 0.3, 2),
        (centipede(2), 25, 0.5, 1),
        (qw.Centipede(2).chain(np.pi / 2), 80, 0.2, 2),
        (centipede(3), -30, 0.8, 2),
        (centipede(4), 12, 1.6, 4),
        (centipede(5), 2, 0.05, 1),
        (qw.Centipede(2).chain(0), 9, 1e-6, 2),
        (centipede(3), 0, 1e-6, 2),
    ],
    ids=name_of,
)
def test_the_step_count_is_the_first_that_meets_the_tolerance(chain, time, tolerance, order):
    steps = qw.trotter_steps(chain, time, tolerance, order)
    errors = [oracles.trotter_error(chain, time, n, order) for n in range(1, steps + 1)]
    assert errors[-1] <= tolerance < min(errors[:-1], default=2)


def test_a_lucky_coarse_count_is_found():
    steps = qw.trotter_steps(centipede(2), 60, 0.3)
    assert oracles.trotter_error(centipede(2), 60, steps + 1) > 0.3


def test_the_cheapest_order():
    best = qw.cheapest_trotter(centipede(21), 20, 1e-3, orders=(2, 4))
    assert (best.order, best.steps) == (4, 93)
    assert best.cz_count == qw.cz_count(qw.trotter_circuit(centipede(21), 20, 93, 4)) == 17688
    assert qw.cheapest_trotter(centipede(21), 0.01, 1e-2).order == 1


@pytest.mark.parametrize(
    ("order", "counts", "gain"), [(1, (1, 2), 2), (1, (1, 2, 3), 3), (2, (1, 2), 4), (4, (2, 3), 6)]
)
def test_extrapolation_raises_the_order(order, counts, gain):
    chain = random_chain(3, 5)
    exact = oracles.occupations_of(oracles.evolved(chain, 1, "100"))
    scale = 64 if order == 1 else 8
    coarse, fine = (
        abs(
            qw.extrapolated_occupations(chain, 1, n * np.array(counts), order, initial="100")
            - exact
        ).max()
        for n in (scale, 2 * scale)
    )
    assert np.log2(coarse / fine) == pytest.approx(gain, abs=0.2)


@pytest.mark.parametrize(
    ("call", "text"),
    [
        (lambda c: qw.trotter_error(c, 1, measure="spectrl"), "Did you mean 'spectral'"),
        (lambda c: qw.trotter_error(c, 1, initial="100"), "no effect"),
        (lambda c: qw.trotter_error(c, 1, measure="occupation", gap=4), "from 1 to 3"),
        (lambda c: qw.trotter_bound(c, 1, order=4), "one-norm"),
        (lambda c: qw.trotter_steps(c, 1, 0), "above zero"),
        (lambda c: qw.trotter_steps(c, 1, 1e-16), "lost in rounding"),
        (lambda c: qw.cheapest_trotter(c, 1, orders=[]), "at least one"),
        (lambda c: qw.extrapolated_occupations(c, 1, (10, 10)), "different counts"),
        (lambda c: qw.extrapolated_occupations(c, 1, 10), "two or more"),
    ],
)
def test_bad_requests_are_explained(call, text):
    with pytest.raises(ValueError, match=text):
        call(centipede(4))
