"""Extrapolation with the user's powers, and what it says when it does harm."""

import numpy as np
import pytest

import qcwalk as qw
from qcwalk.cli.remedies import reworded, worded_for
from tests.frames import ising

SMALL = qw.Chain.from_operator(ising(4))


def test_an_absent_power_is_reported_and_the_advice_works():
    chain = qw.Chain.from_operator(ising(20))
    exact = qw.occupations(chain, 2)
    with pytest.warns(qw.AccuracyWarning, match=r"3.3e-03, against 1.6e-03 at 20 .*powers=\(2,\)"):
        default = qw.extrapolated_occupations(chain, 2, (20, 10), 1)
    chosen = qw.extrapolated_occupations(chain, 2, (10, 20), 1, powers=(2,))
    assert np.abs(default - exact).max() == pytest.approx(3.3e-3, rel=0.02)
    assert np.abs(chosen - exact).max() == pytest.approx(5.5e-5, rel=0.02)


def test_a_result_has_a_note_and_keeps_its_powers(tmp_path):
    (note,) = qw.compare_extrapolation(SMALL, 2, (10, 20), 1).notes
    with worded_for("trotter", {"extrapolate": True, "powers": None}):
        assert "Try --powers 2," in reworded(note)
    result = qw.compare_extrapolation(SMALL, 2, (10, 20), 1, powers=2)
    assert not result.notes
    assert result.deviation < result.runs[1].deviation / 10
    result.save(tmp_path / "result.json")
    assert qw.load_result(tmp_path / "result.json").inputs["powers"] == [2]


def test_magnified_shot_noise_is_not_blamed_on_the_powers():
    result = qw.compare_extrapolation(SMALL, 1, (19, 20), shots=200, seed=1)
    (note,) = result.notes
    assert "measured error worse" in note
    assert "powers" not in note


@pytest.mark.parametrize("powers", [(2, 3, 4), (2, 4, 6), (6, 2, 3), "2,4,5"])
def test_the_weights_cancel_the_given_powers(powers):
    counts = np.array([4, 3, 8, 6])
    result = qw.compare_extrapolation(SMALL, 0.5, counts, powers=powers)
    terms = (1 / counts) ** np.array([0, *result.inputs["powers"]])[:, None]
    assert terms @ result.weights == pytest.approx([1, 0, 0, 0], abs=1e-14)


def test_a_wrong_choice_is_reported_too():
    with pytest.warns(qw.AccuracyWarning, match=r"powers=\(4,\)"):
        qw.extrapolated_occupations(qw.Centipede(3).chain(0.7), -2, (10, 20), 4, powers=1)


@pytest.mark.parametrize(("time", "steps"), [(0, (1, 2)), (1, (10**6, 10**6 + 1))])
def test_rounding_alone_is_no_setback(time, steps):
    found = qw.extrapolated_occupations(SMALL, time, steps, 4)
    assert found == pytest.approx(qw.occupations(SMALL, time), abs=1e-8)


@pytest.mark.parametrize("powers", [(), (2,), (2, 2), (1, 2, 3), (0, 1), (1.5, 2), (2, 10**9), "x"])
@pytest.mark.parametrize("function", [qw.extrapolated_occupations, qw.compare_extrapolation])
def test_powers_that_do_not_fit_are_refused(function, powers):
    with pytest.raises(qw.InputError, match="powers"):
        function(SMALL, 1, (2, 4, 8), powers=powers)
