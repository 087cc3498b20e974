import math
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

import qcwalk as qw
from qcwalk.trotter.measure import TROTTER_MEASURES

CHAIN = qw.Centipede(5).chain(0.7)


def scaled(scale):
    couplings = {"xx": 0.9, "yy": -0.4, "z": [0.3, 0.5, -1], "head": (1, 0.2), "tail": (0.6, 0.1)}
    return qw.Chain(3, **{name: scale * np.array(each) for name, each in couplings.items()})


def in_own_units(scale):
    chain, time = scaled(scale), 1.5 / scale
    errors = [
        qw.trotter_error(chain, time, measure=each) / (scale if each == "quasi-energy" else 1)
        for each in TROTTER_MEASURES
    ]
    return [
        *errors,
        *(qw.trotter_bound(chain, time, 20, order) for order in (1, 2)),
        *(qw.trotter_bound(chain, time, 20, order, kind="one-norm") for order in (1, 2, 4, 10)),
        qw.trotter_steps(chain, time),
        *qw.energy_levels(chain) / scale,
        *qw.scan_trotter_error(chain, time, [8, 16], 2, measure="quasi-energy").slopes,
    ]


def test_nothing_depends_on_the_unit_of_energy():
    expected = in_own_units(1.0)
    for scale in (1e40, 1e-40, 5e49, 2e-50):
        assert_allclose(in_own_units(scale), expected, rtol=1e-8, equal_nan=False)


def test_bounds_at_the_ends_of_the_range():
    assert qw.trotter_bound(CHAIN, 1e50, 1, 8, kind="one-norm") == math.inf
    # ‖[aX, bZ]‖ / 2 = ab.
    assert qw.trotter_bound(qw.Chain(1, head=(1e50, 0), z=1e-300), 1e50, 1, 1) == pytest.approx(
        1e-150, rel=1e-12, abs=0
    )


@pytest.mark.parametrize("measure", TROTTER_MEASURES[:-1])
@pytest.mark.parametrize("time", [1e40, -1e50])
def test_a_long_time_is_named_as_the_cause(measure, time):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        qw.trotter_error(CHAIN, time, measure=measure)
        scan = qw.scan_trotter_error(CHAIN, time, 20, 2, measure=measure)
    assert {str(each.message).split(". ")[-1] for each in caught} == {"Use a shorter time."}
    assert scan.flags == (("long time",),)


def test_step_counts_and_extrapolation_name_a_long_time():
    with (
        pytest.warns(qw.AccuracyWarning, match="shorter time"),
        pytest.raises(qw.InputError, match=r"too long.*Use a shorter time\.$"),
    ):
        qw.trotter_steps(CHAIN, 1e40)
    with pytest.warns(qw.AccuracyWarning, match="shorter time"):
        qw.extrapolated_occupations(CHAIN, 1e40)
