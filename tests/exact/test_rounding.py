import cmath
import itertools
import math
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

import qcwalk as qw
from qcwalk.exact.dynamics import rough_return_probability
from qcwalk.exact.rounding import constant_phase
from qcwalk.exact.selection_rules import is_forbidden
from tests import oracles
from tests.chains import AWKWARD, name_of

ISING = qw.Chain(100, xx=1)


@pytest.mark.parametrize(("function", "power"), [(qw.probability, 198), (qw.amplitude, 99)])
def test_a_tiny_overlap_is_right_or_comes_with_a_warning(function, power):
    warned = {}
    for time in (0.3, 0.7, 0.8, 0.85, 0.88, 0.9, 0.95, 1, 1.5):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            value = function(ISING, time)
        warned[time] = bool(caught)
        assert caught or value == pytest.approx(math.cos(time) ** power, rel=1e-6, abs=0)
    assert [warned[time] for time in (0.7, 0.8, 1, 1.5)] == [False, False, True, True]


def test_a_tiny_overlap_that_is_well_conditioned_needs_no_warning():
    chain = qw.Chain(100, xx=1, z=0.2)
    assert math.log10(qw.probability(chain, 0.5)) == pytest.approx(-11.0239, abs=1e-4)
    with pytest.warns(qw.AccuracyWarning, match="time 1.2 is lost.*1 other time") as caught:
        qw.probability(chain, [0.5, 1.2, 1.3])
    assert len(caught) == 1
    assert rough_return_probability(chain, 1.2) < 1e-15


def test_underflow_is_reported_with_the_true_size():
    dimers, time = qw.Chain(120, xx=[1, 0] * 59 + [1]), math.acos(1e-3)
    with pytest.warns(qw.AccuracyWarning, match=r"underflows.* 10\^-360.0000"):
        assert qw.probability(dimers, time) == 0
    assert qw.amplitude(dimers, time) == pytest.approx(1e-180, rel=1e-9, abs=0)


@pytest.mark.parametrize("function", [qw.probability, qw.amplitude])
def test_true_zeros_are_exact_and_quiet(function):
    assert function(qw.Centipede(5).chain(0.7), 0, "1000", "0010") == 0
    assert function(qw.Chain(30, xx=1, z=0.3), 2, None, "1" + "0" * 29) == 0
    assert not function(qw.Chain(4, xx=1, yy=1, z=0.3), [1, 2], "1000", "1110").any()


@pytest.mark.parametrize(
    "chain",
    [*AWKWARD, qw.Chain(4, xx=1, yy=[1, -1, 1], z=0.3), qw.Chain(3, xx=[0, 1], tail=(1, 0))],
    ids=name_of,
)
def test_no_possible_transition_is_forbidden(chain):
    length, unitary = chain.num_qubits, oracles.evolution(oracles.hamiltonian(chain), 1.3)
    for pair in itertools.product(range(2**length), repeat=2):
        forbidden = is_forbidden(
            (chain,), *(1 - 2 * (each >> np.arange(length) & 1) for each in pair)
        )
        assert not forbidden or abs(unitary[pair]) < 1e-13


def test_a_large_constant_is_reported_where_it_matters():
    chain = qw.Chain(2, xx=1, constant=1e17)
    with pytest.warns(qw.AccuracyWarning, match="global phase"):
        assert qw.amplitude(chain, 1) == pytest.approx(math.cos(1) * cmath.rect(1, -1e17))
    with pytest.warns(qw.AccuracyWarning, match="each level"):
        qw.energy_levels(chain)
    with pytest.warns(qw.AccuracyWarning, match="global phase"):
        assert abs(constant_phase(chain, 1e50)) <= math.pi
    assert qw.probability(chain, 1) == pytest.approx(math.cos(1) ** 2)
    assert_allclose(qw.energy_levels(qw.Chain(1, z=1, constant=1e6)), [1e6 - 1, 1e6 + 1])


def test_a_phase_keeps_the_digits_that_a_product_rounds_away():
    phase = constant_phase(qw.Chain(1, constant=2.0**30 + 1), 1 + 2.0**-30)
    expected = cmath.rect(1, -(2.0**30) - 2) * cmath.rect(1, -(2.0**-30))
    assert cmath.rect(1, phase) == pytest.approx(expected, abs=1e-14)
