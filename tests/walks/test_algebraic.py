import json
import math
import sys
from fractions import Fraction

import flint
import numpy as np
import pytest

import qcwalk as qw
from qcwalk.studies.walks import paper
from tests import oracles


def value_at(coefficients, point):
    total, point = 0, Fraction(point)
    for each in coefficients:
        total = total * point + each
    return total


@pytest.mark.parametrize(
    ("walkers", "expected"),
    [
        (2, [1, -1]),
        (3, [5, -4]),
        (4, [2, 0, -1]),
        ("4", [2, 0, -1]),
        (5, [117, -52, -16]),
        (6, [229, 0, -78, -8, 1]),
        (7, [79_937, -49_192, -3_664, 2_624]),
        (np.int64(8), [1_411_344, 0, -684_288, 0, 71_064, 0, -1_152, 0, 1]),
    ],
)
def test_the_known_polynomials(walkers, expected):
    assert qw.velocity_polynomial(walkers) == expected


@pytest.mark.parametrize(
    "walkers", [*range(2, 18), *(pytest.param(n, marks=pytest.mark.slow) for n in range(18, 22))]
)
def test_it_is_primitive_irreducible_of_the_papers_degree_and_vanishes_at_the_speed(walkers):
    found, half = qw.velocity_polynomial(walkers), walkers // 2
    assert {type(each) for each in found} == {int}
    assert found[0] > 0
    assert math.gcd(*found) == 1
    assert len(found) - 1 == (math.comb(half, half // 2) if walkers % 2 else 2 ** (half - 1))
    assert [power for _, power in flint.fmpz_poly(found[::-1]).factor()[1]] == [1]
    # The paper's sum over the roots of P_N, enclosed to 150 digits.
    chebyshev = flint.fmpz_poly.chebyshev_u
    p = chebyshev(walkers) - 3 * chebyshev(walkers - 2)
    with flint.ctx.workprec(600):
        speed = sum(4 / abs(p.derivative()(root)) for root, _ in p.complex_roots())
        middle = Fraction(speed.str(150, radius=False))
    step = Fraction(1, 10**140)
    assert value_at(found, middle - step) < 0 < value_at(found, middle + step)


@pytest.mark.parametrize("walkers", range(2, 9))
def test_its_largest_root_is_the_steepest_band_of_hopping_walkers(walkers):
    # The parity of the levels allows the steepest one at only one of q = 0 and π.
    momentum, step = walkers * np.pi / 2, 1e-6
    near, far = (
        np.linalg.eigvalsh(oracles.hopping_hamiltonian(walkers, momentum + k * step))
        for k in (1, 2)
    )
    largest = np.roots(qw.velocity_polynomial(walkers)).real.max()
    assert largest == pytest.approx(np.abs(far - near).max() / step, abs=1e-5)


@pytest.mark.parametrize("walkers", [1, 0, -3, 2.5, "four", "2.5", None, True, 22, 10**30])
def test_a_bad_number_of_walkers_is_refused(walkers):
    with pytest.raises(qw.InputError, match="walkers"):
        qw.velocity_polynomial(walkers)


def test_the_command_prints_and_stores_every_digit(cli):
    assert "\n229 V^4 - 78 V^2 - 8 V + 1\n" in cli("bands -N 6 --polynomial").out
    assert "\nV - 1\n" in cli("bands -N 2 --polynomial").out
    expected = qw.velocity_polynomial(16)
    assert str(expected[0]) in cli("bands -N 16 --polynomial --out p.json").out
    assert [int(each) for each in qw.load_result("p.json").coefficients] == expected
    assert json.loads(cli("bands -N 3 --polynomial --json").out)["coefficients"] == ["5", "-4"]


@pytest.mark.parametrize(
    ("flags", "text"),
    [("-N 22", "21 at most"), ("--max-distance 3", "standard centipede"), ("--scan 5", "--scan")],
)
def test_the_command_refuses_what_has_no_polynomial(cli, flags, text):
    assert text in cli(f"bands --polynomial {flags}").err


def test_the_paper_checks_the_degrees_or_says_that_it_skipped_them(monkeypatch):
    for slow in ("_centipede_checks", "_earlier_checks", "plane_numbers"):
        monkeypatch.setattr(paper, slow, list)
    result = paper.check_paper()
    assert {f"V^({n}), algebraic degree" for n in range(2, 16)} < {c.name for c in result.checks}
    assert not result.mismatches
    monkeypatch.setitem(sys.modules, "flint", None)
    result = paper.check_paper()
    assert not any("degree" in check.name for check in result.checks)
    assert "Skipped: the algebraic degree of V^(N). This needs qcwalk[algebra]" in result.notes[-1]
    with pytest.raises(qw.InputError, match="pip install python-flint"):
        qw.velocity_polynomial(4)
