from collections import Counter

import numpy as np
import pytest
from scipy.special import jv

import qcwalk as qw
from qcwalk import BoundPair, Centipede, Walker
from qcwalk.walks import profiles
from tests import lattice

CASES = [
    (Centipede(2), (0, 2), (1, 2), {}),
    (Centipede(3), (0, 2, 3), (1, 2), {}),
    (Centipede(4), (0, 2, 4, 5), (1, 2), {}),
    (Centipede(7), (0, 2, 4, 5, 7, 8, 9), (1, 2), {}),
    (Centipede(3, max_distance=4), (0, 3, 4), (1, 2, 3, 4), {}),
    (Centipede(4, statistics="boson"), (0, 0, 0, 2), (0, 1, 2), {}),
    (Centipede(4, 3, max_length=6), (0, 3, 4, 6), (1, 2, 3), {"longest": 6}),
    (Centipede(3, None, 3, "boson"), (0, 0, 1), range(4), {"longest": 3}),
    (BoundPair(0.1, 1.5), (0, 12), range(1, 45), {}),
    (BoundPair(0.1, 1.5, "boson"), (0, 0), range(45), {}),
]


def marginal(amplitudes, coordinate, positions):
    totals = Counter()
    for sites, amplitude in amplitudes.items():
        totals[round(sites[0] if coordinate == "leftmost" else np.mean(sites), 6)] += (
            abs(amplitude) ** 2
        )
    return [totals[round(place, 6)] for place in positions]


@pytest.mark.parametrize("time", [0, 3.3, -2.1])
@pytest.mark.parametrize(("model", "start", "distances", "bounds"), CASES, ids=str)
def test_the_profile_is_that_of_walkers_on_a_lattice(model, start, distances, bounds, time):
    states = lattice.configurations(len(start), 32, distances, **bounds)
    strength = 0.1 * isinstance(model, BoundPair)
    truth = lattice.evolved(
        states, start, time, potential=lambda x: strength * (x[1] - x[0]) ** 1.5
    )
    initial = np.diff(start) - min(distances)
    for coordinate in ("centre", "leftmost"):
        found = qw.profile(model, time, initial, coordinate=coordinate)
        expected = marginal(truth, coordinate, found.positions)
        assert found.probabilities == pytest.approx(expected, abs=1e-10)
        assert sum(expected) == pytest.approx(1, abs=1e-10)
    for text, column in zip(found.gaps, found.amplitudes.T, strict=True):
        gaps = text.split(",")[:-1] if "," in text else text
        body = np.cumsum([0, *(int(gap) + min(distances) for gap in gaps)])
        expected = [truth.get(tuple((site + body).tolist()), 0) for site in found.positions]
        assert np.abs(column - expected).max() < 1e-10


@pytest.mark.parametrize("coordinate", ["leftmost", "centre"])
@pytest.mark.parametrize("start", [(0, 2), (0, 2, 3), (0, 2, 4, 5)])
def test_the_polynomial_route_agrees_with_the_lattice(start, coordinate):
    walk = profiles.checked_walk(Centipede(len(start)), np.diff(start) - 1, coordinate)
    stack = profiles.exact_modes(len(start), profiles.ring_momenta(28)).power(-2.5)
    found = np.fft.fftshift(
        profiles.ring_probabilities(stack, walk.initial, walk.stride, walk.weights)
    )
    truth = lattice.evolved(lattice.configurations(len(start), 20, (1, 2)), start, -2.5)
    assert found == pytest.approx(
        marginal(truth, coordinate, walk.positions(len(found))), abs=1e-10
    )


def test_a_long_centipede_starts_like_a_short_one():
    """The far end is out of reach in this time."""
    long, short = (qw.profile(Centipede(n), 0.6, "1".ljust(n - 1, "0")) for n in (40, 12))
    assert long.amplitudes is None
    pair = [each.probabilities[np.abs(each.positions) <= 6] for each in (long, short)]
    assert pair[0] == pytest.approx(pair[1], abs=1e-10)
    assert pair[0].max() < 0.8


def test_reference_values():
    early = qw.profile(Centipede(3), 2, initial="00")
    chosen = early.probabilities[(early.positions >= -2) & (early.positions <= 1)]
    assert chosen == pytest.approx(
        [0.1142395166, 0.4953936946, 0.2650814229, 0.1142395166], abs=1e-10
    )
    late = qw.profile(Centipede(3), [200, 2])
    at_origin = np.abs(late.amplitudes[0, late.positions == 0][0, :2]) ** 2
    assert at_origin == pytest.approx([0.2391923303, 0.0000223562], abs=1e-10)


@pytest.mark.parametrize("time", [1.5, -40, 900])
def test_one_walker_has_bessel_amplitudes(time):
    found = qw.profile(Walker(), time)
    expected = (-1j) ** (found.positions % 4) * jv(found.positions, 2 * time)
    assert np.abs(found.amplitudes[:, 0] - expected).max() < 1e-10


def test_a_ring_that_starts_too_small_is_widened(monkeypatch):
    monkeypatch.setattr(profiles, "_light_cone", lambda *_: 4)
    found = qw.profile(Walker(), 30)
    assert found.probabilities == pytest.approx(jv(found.positions, 60) ** 2, abs=1e-12)
