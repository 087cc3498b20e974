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


@pytest.mark.parametrize("function", [qw.trotter_error])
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
