"""The quick ways to a large quotient, against Schur forms, Pfaffians and closed forms."""

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.stats import special_ortho_group

import qcwalk as qw
from qcwalk.exact import distances
from qcwalk.gaussian import planes, powers
from qcwalk.gaussian.planes import Planes, planes_of, short_angles
from qcwalk.gaussian.powers import Repeated
from tests.frames import ising


@pytest.mark.parametrize("largest", [0, 1e-200, 1e-13, 0.05, 0.52, 0.53, np.pi / 2])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("degenerate", [False, True])
def test_known_angles_come_back_with_their_digits_and_orientation(largest, sign, degenerate):
    sizes = np.repeat([0, 0.5, 0.5, 1], 10) if degenerate else np.linspace(0.1, 1, 40)
    sizes = largest * sizes
    angles = np.append(sign * sizes[0], sizes[1:])
    change = Planes(special_ortho_group.rvs(80, random_state=1), angles).displacement()
    found = planes_of(change)
    assert np.abs(found.displacement() - change).max() <= 1e-14 * largest
    assert np.abs(found.vectors.T @ found.vectors - np.eye(80)).max() < 1e-13
    if largest > np.pi / 6:
        assert short_angles(change) is None
    else:
        assert np.abs(short_angles(change) - angles).max() <= 1e-14 * largest


@pytest.mark.parametrize("count", [1, 2, 37])
def test_a_banded_power_is_the_exponential(count):
    upper = np.diag(np.random.default_rng(0).normal(size=199), 1) / 10
    step = expm(upper - upper.T) - np.eye(200)
    step = np.triu(np.tril(step, 14), -14)
    expected = expm(count * (upper - upper.T)) - np.eye(200)
    assert np.abs(Repeated(step, count).displacement() - expected).max() < 1e-13


def test_a_whole_turn_is_not_taken_for_none():
    """The rotations are equal, and the unitaries are opposite."""
    step = Planes(np.eye(4), np.array([np.pi / 100, 0]))
    repeated, still = Repeated(step.displacement(), 100), Planes(np.eye(4), np.zeros(2))
    assert distances.Quotient(still, repeated).spectral().value == pytest.approx(2)
    assert distances.Quotient(step.power(100), repeated).spectral().value < 1e-13


@pytest.mark.parametrize(
    "chain",
    [qw.Centipede(66).chain(0.7), qw.Centipede(65).chain(0), qw.Chain.from_operator(ising(64))],
)
@pytest.mark.parametrize(
    ("time", "steps", "order", "measure"),
    [
        (3, 41, 1, "spectral"),
        (-5, 20, 2, "frobenius"),
        (1, 300, 4, "spectral"),
        (2, 3, 4, "spectral"),
        (60, 4001, 2, "spectral"),
    ],
)
@pytest.mark.filterwarnings("ignore:The error (has saturated|is below)")
def test_errors_are_those_of_schur_forms_and_pfaffians(
    monkeypatch, chain, time, steps, order, measure
):
    quick = qw.trotter_error(chain, time, steps, order, measure=measure)
    monkeypatch.setattr(planes, "_SCHUR_UP_TO", np.inf)
    monkeypatch.setattr(powers, "_SQUARED_FROM", np.inf)
    monkeypatch.setattr(Repeated, "stays_near", lambda *_: False)
    slow = qw.trotter_error(chain, time, steps, order, measure=measure)
    turn = abs(time) * qw.quasiparticle_energies(chain)[-1]
    assert abs(quick - slow) < distances.resolution(chain.num_modes, turn)


def test_a_small_error_needs_no_planes_and_no_pfaffian(monkeypatch):
    for module in (distances, powers):
        monkeypatch.delattr(module, "planes_of")
    chain = qw.Centipede(80).chain(0.7)
    coarse, fine = (qw.trotter_error(chain, 2, steps, 4) for steps in (101, 202))
    assert coarse / fine == pytest.approx(16, rel=1e-2)
