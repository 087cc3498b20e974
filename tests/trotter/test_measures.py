import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

import qcwalk as qw
from tests import frames, oracles
from tests.chains import random_chain

pytestmark = pytest.mark.filterwarnings("ignore:The error is below")


def some_sum(length):
    terms = [("X", [0], 0.7), ("Z", [length - 1], -1.3), ("", [], 5.0)]
    terms += [("YZ", [0, length - 1], 0.4)] * (length > 1)
    return SparsePauliOp.from_sparse_list(terms, length)


def dense_error(chain, time, steps, order, operator, start):
    exact = oracles.evolution(oracles.hamiltonian(chain), time) @ start
    found = oracles.product_formula(chain, time, steps, order) @ start
    return abs(np.vdot(found, operator @ found) - np.vdot(exact, operator @ exact))


@pytest.mark.parametrize("length", range(1, 9))
def test_an_observables_error_equals_the_dense_one(length):
    chain, operator = random_chain(length, length), some_sum(length)
    label = ("+" + oracles.lopsided(length))[:length]
    for time, steps, order in [(2, 7, 1), (-3, 2, 2), (0, 1, 2)][: 1 if length > 6 else 3]:
        expected = dense_error(
            chain, time, steps, order, operator.to_matrix(), frames.vector(label)
        )
        found = qw.trotter_error(chain, time, steps, order, observable=operator, initial=label)
        assert found == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize(
    "function", [qw.trotter_error, qw.trotter_steps, qw.cheapest_trotter, qw.rank_formulas]
)
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"observable": "Z0", "measure": "diamond"}, "measure of its own"),
        ({"observable": "Z0", "gap": 1}, "measure of its own"),
        ({"observable": []}, "empty"),
        ({"observable": "Z7"}, "qubit 7"),
        ({"observable": [("ZI", 1j)]}, "Hermitian"),
        ({"initial": "01"}, "no effect"),
    ],
)
def test_a_measure_that_makes_no_sense_is_refused(function, options, message):
    with pytest.raises(qw.InputError, match=message):
        function(qw.Centipede(3).chain(0.7), 1.0, **options)


def dense_errors(chain, time, order, counts, operator, start):
    """The error of an observable at each count."""
    parts = oracles.layers(chain, "brickwork")
    exact = oracles.evolution(oracles.hamiltonian(chain), time) @ start
    steps = (
        np.linalg.matrix_power(oracles.formula_step(parts, time / n, order), n) for n in counts
    )
    means = np.array([np.vdot(step @ start, operator @ step @ start) for step in steps])
    return abs(means - np.vdot(exact, operator @ exact))


@pytest.mark.parametrize(("length", "order"), [(1, 1), (2, 2), (3, 1), (4, 2)])
def test_a_count_is_one_past_the_last_that_fails_with_dense_matrices(length, order):
    chain, operator, label = random_chain(length, 3), some_sum(length), "+100"[:length]
    counts = range(1, 200)
    errors = dense_errors(chain, -4, order, counts, operator.to_matrix(), frames.vector(label))
    # Just under each peak, and between the peaks.
    peaks = [errors[n] for n in range(1, 40) if errors[n - 1] < errors[n] > errors[n + 1]]
    for tolerance in 0.999 * np.array([*peaks, *errors[[3, 11, 30]]]):
        if tolerance > errors[100:].max():
            steps = qw.trotter_steps(
                chain, -4, tolerance, order, observable=operator, initial=label
            )
            assert steps == np.flatnonzero(errors > tolerance)[-1] + 2


@pytest.mark.parametrize(
    "options",
    [
        {"measure": "phase-free"},
        {"measure": "diamond"},
        {"measure": "quasi-energy"},
        {"measure": "infidelity", "initial": "1+0"},
        {"measure": "occupation", "initial": "100"},
        {"measure": "occupation", "gap": 2},
        {"observable": ["Z0 Z1", "100 X2"], "initial": "r10"},
    ],
    ids=str,
)
def test_every_measure_has_a_count_and_a_cheapest_formula(options):
    chain = qw.Centipede(4).chain(0.7)
    cost = qw.cheapest_trotter(chain, 3, 0.01, orders=[1, 2, 4], **options)
    ranking = qw.rank_formulas(chain, 3, 0.01, formula="suzuki", orders=[1, 2, 4], **options)
    assert (ranking.steps[0], ranking.cz_count[0]) == (cost.steps, cost.cz_count)
    steps = qw.trotter_steps(chain, 3, 0.01, **options)
    errors = [qw.trotter_error(chain, 3, n, **options) for n in range(steps - 1, steps + 20)]
    assert errors[0] > 0.01 >= max(errors[1:])


def test_a_count_that_is_right_by_luck_is_passed_over():
    chain, options = qw.Centipede(4).chain(0.7), {"observable": "Z0"}
    errors = np.array([qw.trotter_error(chain, 20, n, 1, **options) for n in range(1, 150)])
    steps = qw.trotter_steps(chain, 20, 0.08, 1, **options)
    assert errors[: steps - 2].min() < 0.08
    assert errors[steps - 2] > 0.08 >= errors[steps - 1 :].max()


@pytest.mark.parametrize("length", [2, 3, 5])
def test_a_rotated_frame_changes_neither_error_nor_count(length):
    plain, frame = frames.ising(length, bond="XX", letter="Z"), frames.random_frame(length, 1)
    plain = plain if isinstance(plain, qw.Chain) else qw.Chain.from_operator(plain)
    turn, operator = frames.whole(frame), some_sum(length)
    chain = qw.Chain.from_operator(frames.seen_through(frame, plain)[1])
    ground = qw.GaussianState.eigenstate(chain)
    start = np.linalg.eigh(oracles.hamiltonian(plain))[1][:, 0]
    seen = turn.conj().T @ operator.to_matrix() @ turn
    errors = dense_errors(plain, 2, 2, range(1, 60), seen, start)
    options = {"observable": operator, "initial": ground}
    assert qw.trotter_error(chain, 2, 5, **options) == pytest.approx(errors[4], abs=1e-9)
    assert qw.trotter_steps(chain, 2, 3e-3, **options) == np.flatnonzero(errors > 3e-3)[-1] + 2


def test_a_count_on_a_ramp():
    ramp = qw.Ramp([0, 2], [qw.Chain(3, z=1.0), qw.Chain(3, xx=1.0)])
    steps = qw.trotter_steps(ramp, 2, 0.01, observable="Z1")
    errors = [qw.trotter_error(ramp, 2, n, observable="Z1") for n in range(steps - 1, steps + 9)]
    assert errors[0] > 0.01 >= max(errors[1:])


def test_what_the_formula_conserves_takes_one_step_or_warns(monkeypatch):
    chain = qw.Chain(3, xx=1.0, yy=0.4, z=0.3)
    assert qw.trotter_steps(chain, 3, 1e-6, observable="ZZZ") == 1
    monkeypatch.setattr("qcwalk.trotter.lasting._MOST_TRIALS", 30)
    with pytest.warns(qw.AccuracyWarning, match="fewer may do"):
        assert qw.trotter_steps(chain, 300, 1e-6, observable="ZZZ") > 1


def test_the_tolerance_is_in_the_observables_own_units():
    chain = qw.Centipede(4).chain(0.7)
    counts = {
        qw.trotter_steps(chain, 3, 1e-3 * size, observable=[("Z", [0], size), ("", [], 1e9)])
        for size in (1e-12, 1, 1e12)
    }
    assert len(counts) == 1 < counts.pop()
