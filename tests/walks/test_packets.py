import json

import numpy as np
import pytest

import qcwalk as qw
from qcwalk import BoundPair, Centipede, Walker
from qcwalk.walks import profiles
from tests import lattice
from tests.walks.test_profiles import marginal

AMPLITUDES = (0.5, -0.3 + 0.9j, 0.7j, -0.4)
CASES = [
    (Walker(), [(-4,), (-3,), (0,), (5,)], (1,)),
    (Centipede(2), [(-3, -1), (-3, -2), (-2, 0), (1, 2)], (1, 2)),
    (Centipede(3), [(-3, -1, 0), (-2, -1, 1), (-2, 0, 1), (2, 3, 4)], (1, 2)),
    (Centipede(4), [(0, 2, 4, 5), (1, 2, 3, 5), (1, 3, 4, 6), (-1, 0, 2, 3)], (1, 2)),
    (Centipede(3, max_distance=3), [(0, 3, 4), (1, 2, 3), (1, 3, 6), (-5, -4, -1)], (1, 2, 3)),
    (Centipede(3, statistics="boson"), [(0, 0, 0), (0, 0, 2), (1, 2, 2), (-2, 0, 1)], (0, 1, 2)),
    (BoundPair(0.4, 1.5), [(0, 12), (1, 2), (1, 4), (-2, 0)], range(1, 32)),
    (BoundPair(0.4, 1.5, "boson"), [(0, 0), (1, 2), (-1, 3), (-2, 0)], range(32)),
]


def packet_of(starts, least=1, offset=0):
    keys = [(x[0] + offset, tuple(np.diff(x) - least)) if x[1:] else x[0] + offset for x in starts]
    return dict(zip(keys, AMPLITUDES, strict=True))


def on_lattice(starts, distances, time, strength=0):
    states = lattice.configurations(len(starts[0]), 28, distances)
    start = dict(zip(starts, AMPLITUDES / np.linalg.norm(AMPLITUDES), strict=True))
    return lattice.evolved(
        states, start, time, potential=lambda x: strength * (x[-1] - x[0]) ** 1.5
    )


@pytest.mark.parametrize(("model", "starts", "distances"), CASES, ids=[str(c[0]) for c in CASES])
def test_a_packet_moves_as_on_a_lattice(model, starts, distances):
    truth = on_lattice(starts, distances, -2.3, getattr(model, "strength", 0))
    packet, weights = packet_of(starts, min(distances)), np.abs(list(truth.values())) ** 2
    for coordinate, place in (("centre", np.mean), ("leftmost", min)):
        found = qw.profile(model, [0, -2.3], packet, coordinate=coordinate)
        expected = marginal(truth, coordinate, found.positions)
        assert found.probabilities[1] == pytest.approx(expected, abs=1e-10)
        places = np.array([place(sites) for sites in truth])
        first = np.average([place(x) for x in starts], weights=np.abs(AMPLITUDES) ** 2)
        assert found.mean == pytest.approx([first, weights @ places], abs=1e-9)
        assert found.variance[1] == pytest.approx(weights @ (places - found.mean[1]) ** 2)
    body, gaps = np.subtract(starts[1], starts[1][0]), np.diff(starts[1]) - min(distances)
    alone = qw.profile(model, -2.3, packet, final=gaps)
    waves = np.array([truth.get(tuple((n + body).tolist()), 0) for n in alone.positions])
    column = alone.gaps.index(alone.inputs["final"])
    assert alone.amplitudes[:, column] == pytest.approx(waves, abs=1e-10)
    assert alone.mean == pytest.approx(np.average(alone.positions, weights=np.abs(waves) ** 2))


@pytest.mark.parametrize(
    ("case", "coordinate"), [(1, "centre"), (2, "leftmost"), (2, "centre"), (3, "leftmost")]
)
def test_pfaffians_carry_the_interference_between_gap_strings(case, coordinate):
    model, starts, distances = CASES[case]
    walk = profiles.checked_walk(model, packet_of(starts), coordinate)
    stack = profiles.exact_modes(model.walkers, profiles.ring_momenta(22)).power(1.1)
    found = profiles.ring_probabilities(stack, walk.initial, walk.stride, walk.weights)
    expected = marginal(on_lattice(starts, distances, 1.1), coordinate, walk.positions(len(found)))
    assert np.fft.fftshift(found) == pytest.approx(expected, abs=1e-10)


def test_a_long_centipede_starts_from_a_packet_like_a_short_one():
    """The far end is out of reach in this time."""
    long, short = (
        qw.profile(Centipede(n), 0.4, {(0, "1".ljust(n - 1, "0")): 1, (1, "0" * (n - 1)): 1j})
        for n in (20, 9)
    )
    assert long.amplitudes is None
    assert (long.mean, long.variance) == pytest.approx((short.mean, short.variance), abs=1e-10)
    assert abs(long.mean - 0.5) > 0.1


@pytest.mark.parametrize("coordinate", ["leftmost", "centre"])
@pytest.mark.parametrize("offset", [-(10**8), 777])
def test_a_far_packet_is_a_near_one_moved(offset, coordinate):
    model, starts, _ = CASES[2]
    near, far = (
        qw.profile(model, 3, packet_of(starts, offset=each), coordinate=coordinate)
        for each in (0, offset)
    )
    assert far.positions - offset == pytest.approx(near.positions, abs=1e-7)
    assert far.probabilities == pytest.approx(near.probabilities, abs=1e-14)
    assert (far.mean - offset, far.variance) == pytest.approx((near.mean, near.variance), abs=1e-6)


def test_the_ring_holds_parts_that_are_far_apart():
    found = qw.profile(Walker(), 5, {-3000: 0.6, 1001: 0.8j})
    assert found.mean == pytest.approx(-3000 * 0.36 + 1001 * 0.64)
    assert found.variance == pytest.approx(0.36 * 0.64 * 4001**2 + 2 * 5**2, rel=1e-12)


def test_a_chosen_start_loses_a_front():
    found = qw.profile(Walker(), 300, {0: 1, 1: 1j})
    assert (found.mean, found.variance) == pytest.approx((0.5 - 300, 0.25 + 300**2))
    left, right = (found.probabilities[way * found.positions > 580].max() for way in (-1, 1))
    assert right < 0.01 * left
    limit = qw.velocity_distribution(Walker(), {0: 1, 1: 1j})
    speeds = np.clip(limit.edges / 2, -1, 1)
    exact = np.diff(np.arcsin(speeds) + np.sqrt(1 - speeds**2)) / np.pi
    assert limit.probabilities == pytest.approx(exact, abs=1e-4)


@pytest.mark.parametrize("packet", [{(0, "10"): 1, (1, "10"): 1j}, {(0, "10"): 1, (1, "00"): 1j}])
def test_a_packets_limiting_velocities_are_those_of_a_late_profile(packet):
    limit, late = (
        qw.velocity_distribution(Centipede(3), packet, bins=5),
        qw.profile(Centipede(3), 600, packet),
    )
    shares = np.histogram(
        late.positions / 600, limit.edges * [2, 1, 1, 1, 1, 2], weights=late.probabilities
    )[0]
    assert limit.probabilities == pytest.approx(shares, abs=0.01)
    assert np.abs(shares - shares[::-1]).max() > 0.03


@pytest.mark.parametrize("scale", [1, 3, 1e-200, 1e40])
def test_a_packet_is_normalised_and_says_so(scale):
    found = qw.profile(
        Walker(), 0, {0: 0.6 * scale, np.int64(1): np.complex128(0.8j * scale), 9: 0}
    )
    assert found.mean == pytest.approx(0.64)
    assert ("divided by their norm" in " ".join(found.summary())) == (scale != 1)


def test_a_key_may_leave_out_the_site_or_the_gaps():
    short = qw.profile(Centipede(3), 1, {"01": 1, 2: 1j})
    assert short.inputs == qw.profile(Centipede(3), 1, {(0, "01"): 1, (2, (0, 0)): 1j}).inputs


def test_a_gap_string_that_never_occurs_has_no_mean():
    found = qw.profile(Centipede(3), [0, 1], final="11")
    assert np.isnan(found.mean).tolist() == [True, False]
    assert json.loads(found.to_json())["variance"][0] is None


@pytest.mark.parametrize(
    ("model", "initial", "words"),
    [
        (Walker(), {}, "not zero"),
        (Walker(), {0: 0}, "not zero"),
        (Walker(), {0.5: 1}, "whole number"),
        (Walker(), {0: np.nan}, "finite"),
        (Walker(), {0: "1"}, "must be a number"),
        (Walker(), {10**12: 1}, "nearer to 0"),
        (Walker(), {-(10**8): 1, 10**8: 1}, "narrower packet"),
        (Walker(), {(0, "1"): 1}, "left out"),
        (Centipede(3), {(0, "02"): 1}, "no gap above 1"),
        (Centipede(3), {(0, 1, 1): 1}, r"\(site, gaps\)"),
        (Centipede(3), {(0, "01"): 1, (0, (0, 1)): 1}, "twice"),
        (Centipede(60), {(0, f"{k:059b}"): 1 for k in range(200)}, "overlaps"),
    ],
)
def test_a_bad_packet_is_refused(model, initial, words):
    with pytest.raises(qw.InputError, match=words):
        qw.profile(model, 1, initial)
