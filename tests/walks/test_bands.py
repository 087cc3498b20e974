import numpy as np
import pytest
from scipy.integrate import quad

import qcwalk as qw
from qcwalk import BoundPair, Centipede, Walker
from qcwalk.walks import mode_bands
from tests import lattice, oracles

MODELS = {
    **{f"N{n}": (Centipede(n), n, (1, 2), np.inf) for n in range(2, 8)},
    "within 3": (Centipede(4, max_distance=3), 4, (1, 2, 3), np.inf),
    "pair within 5": (Centipede(2, max_distance=5), 2, range(1, 6), np.inf),
    "bosons": (Centipede(3, statistics="boson"), 3, (0, 1, 2), np.inf),
    "short": (Centipede(5, max_length=6), 5, (1, 2), 6),
    "only short": (Centipede(4, None, 6), 4, range(1, 7), 6),
}
every_model = pytest.mark.parametrize("case", MODELS.values(), ids=MODELS)


def levels(case, momentum):
    return np.linalg.eigvalsh(lattice.at_momentum(case[1], case[2], momentum, case[3]))


@every_model
def test_bands_are_the_levels_and_pass_smoothly_through_crossings(case):
    centres, step = np.array([*oracles.MOMENTA, 7.5]), 1e-4
    found = qw.bands(case[0], np.concatenate([centres, centres - step, centres + step]))
    here, before, after = np.split(found.energies, 3)
    assert np.sort(here) == pytest.approx(np.array([levels(case, q) for q in centres]), abs=1e-10)
    assert found.velocities[:7] == pytest.approx((after - before) / (2 * step), abs=1e-5)


@every_model
@pytest.mark.slow
def test_a_coarse_grid_follows_the_same_bands_as_a_fine_one(case):
    momenta = np.linspace(-np.pi, np.pi, 401)
    fine, coarse = qw.bands(case[0], momenta), qw.bands(case[0], momenta[::200])
    assert coarse.energies == pytest.approx(fine.energies[::200], abs=1e-9)
    rise = (fine.velocities[1:] + fine.velocities[:-1]) / 2 * (momenta[1] - momenta[0])
    assert np.diff(fine.energies, axis=0) == pytest.approx(rise, abs=5e-4)
    assert qw.max_velocity(case[0]) == pytest.approx(qw.fronts(case[0])[-1], abs=1e-10)


@pytest.mark.parametrize("name", ["N5", "N6", "within 3", "bosons"])
@pytest.mark.slow
def test_fronts_hold_every_turning_point_of_the_velocities(name):
    model = MODELS[name][0]
    velocities = qw.bands(model, np.linspace(-0.1, np.pi + 0.1, 3001)).velocities
    changes = np.diff(velocities, axis=0)
    turning = np.abs(velocities[1:-1][changes[1:] * changes[:-1] < -1e-24])
    distances = np.abs(turning[:, None] - (found := qw.fronts(model)))
    assert distances.min(axis=1).max() < 1e-4
    assert distances.min(axis=0)[found > 0].max() < 1e-4


@pytest.mark.parametrize(
    ("model", "speeds"),
    [
        (Centipede(2), [1]),
        (Centipede(3), [0, np.sqrt(5 - 17 ** (1 / 3)) / 3, 0.8]),
        (Centipede(4), [0, 10**-0.5, 0.54335977, 2**-0.5]),
        (Centipede(2, max_distance=4), 2 * np.cos(np.pi * np.array([2, 1]) / 5)),
        (Centipede(2, max_distance=5), [0, 1, 3**0.5]),
        (Centipede(3, max_distance=1), [0]),
        (Walker(), [2]),
        (Walker(0.25), [0, 1.5 * 3**0.5]),
    ],
)
def test_known_fronts(model, speeds):
    assert qw.fronts(model) == pytest.approx(speeds, abs=1e-8)


def test_four_walkers_have_a_front_at_rest_without_a_flat_band():
    """The band ω = √2 is quartic at q = 0, so a central peak falls only as t^(−1/2)."""
    near, far = (levels(MODELS["N4"], q)[-2] - np.sqrt(2) for q in (0.02, 0.04))
    assert far / near == pytest.approx(16, rel=0.01)
    early, late = (qw.profile(Centipede(4), time) for time in (400, 6400))
    peaks = [each.probabilities[np.abs(each.positions) < 20].max() for each in (early, late)]
    assert np.log(peaks[1] / peaks[0]) / np.log(16) == pytest.approx(-0.5, abs=0.08)


def test_the_maximal_velocity_at_any_size(monkeypatch):
    speeds = [qw.max_velocity(Centipede(n)) for n in (8, 12, 20)]
    assert speeds == pytest.approx([0.5883872725, 0.5724448973, 0.5703755198], abs=1e-10)
    limit = (
        4
        / np.pi
        * quad(lambda p: np.sin(p) ** 2 / np.sqrt(1 + 3 * np.sin(p) ** 2), 0, np.pi / 2)[0]
    )
    huge = [qw.max_velocity(Centipede(n)) for n in (200, 201, 10_000, 10**12)]
    assert [*huge, qw.limiting_velocity()] == pytest.approx([limit] * 5, abs=1e-13)
    by_matrix = qw.max_velocity(Centipede(50))
    monkeypatch.setattr(mode_bands, "_WITH_EVANESCENT_ROOTS", 0)
    assert qw.max_velocity(Centipede(50)) == pytest.approx(by_matrix, abs=1e-11)


def test_bound_pairs():
    speeds = [qw.max_velocity(BoundPair(0.01, 2, each)) for each in ("fermion", "boson")]
    assert speeds == pytest.approx([1.73131157, 1.88711798], abs=1e-8)
    constant = (2 - qw.max_velocity(BoundPair(1e-6, 2))) / 1e-6**0.4
    assert constant == pytest.approx(5 * (3 / 8) ** 0.8 * 2**-0.4, rel=2e-3)
    frozen = qw.bands(BoundPair(0.3, 1.5), np.pi, lowest=20).energies[0]
    assert frozen == pytest.approx(0.3 * np.arange(1, 21) ** 1.5)


def test_a_steep_potential_is_a_hard_wall():
    steep = qw.bands(BoundPair(2.5**-20, 20), 0.7, lowest=1).energies[0, 0]
    matrix = np.diag((np.arange(1, 6) / 2.5) ** 20) + 2 * np.cos(0.35) * np.eye(5, k=-1)
    assert steep == pytest.approx(np.linalg.eigvalsh(matrix)[0], abs=1e-8)


@pytest.mark.parametrize(
    ("model", "initial"),
    [
        (Centipede(2), "1"),
        (Centipede(3), "00"),
        (Centipede(6), "11010"),
        (Centipede(3, statistics="boson"), "20"),
        (Walker(0.5), None),
        (BoundPair(0.5, 2), "1"),
    ],
    ids=str,
)
@pytest.mark.slow
def test_the_velocity_distribution_is_what_a_long_walk_tends_to(model, initial):
    limit, walk = (
        qw.velocity_distribution(model, initial, bins=21),
        qw.profile(model, 1500, initial),
    )
    binned = np.histogram(walk.positions / 1500, limit.edges, weights=walk.probabilities)[0]
    assert limit.probabilities.sum() == pytest.approx(1)
    assert np.cumsum(binned) == pytest.approx(np.cumsum(limit.probabilities), abs=0.012)


def test_the_flat_band_of_three_walkers_keeps_half_at_rest():
    # Its eigenvector lies on 00 and 11 with equal weights.
    assert qw.velocity_distribution(Centipede(3), "00").at_rest == pytest.approx(0.5)
    assert qw.velocity_distribution(Centipede(4)).at_rest == 0


def test_classical_diffusion():
    for walkers in (2, 3, 6, 11):
        assert qw.diffusion_constant(Centipede(walkers)) == pytest.approx(1 / (4 * (walkers - 1)))
    rates = np.diag(lattice.at_momentum(4, (1, 2, 3), 0, 7).sum(axis=0))
    top = np.linalg.eigvalsh(lattice.at_momentum(4, (1, 2, 3), 1e-3, 7) - rates)[-1]
    assert qw.diffusion_constant(Centipede(4, 3, 7)) == pytest.approx(-top / 1e-6, rel=1e-5)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: Centipede(3, max_distance=3).chain(0), "no free-fermion form"),
        (lambda: Centipede(3, statistics="boson").chain(0), "no free-fermion form"),
        (lambda: Centipede(3, max_length=3).chain(0), "no free-fermion form"),
        (lambda: Centipede(4, max_length=2), "3 or more"),
        (lambda: Centipede(4, max_distance=None), "max_distance must be"),
        (lambda: BoundPair(0, 2), "above zero"),
        (lambda: qw.fronts(Centipede(50)), "limit is 14"),
        (lambda: qw.bands(Centipede(80), 0), "memory"),
        (lambda: qw.bands(Centipede(40, 3), 0), "over 256 gap strings"),
        (lambda: qw.profile(Centipede(1000, 10**9), 1), "over 2,048 gap strings"),
        (lambda: qw.bands(Centipede(3), []), "number of momenta"),
        (lambda: qw.bands(Centipede(3).chain(0), 0), "model must be"),
        (lambda: qw.profile(Centipede(3), 1, "02"), "no gap above 1"),
        (lambda: qw.profile(Centipede(4, 3, 5), 1, "210"), "add up to 2"),
        (lambda: qw.profile(Centipede(3), 1, "0"), "2 digits"),
        (lambda: qw.profile(Centipede(3), 1e30), "momenta"),
        (lambda: qw.profile(Centipede(50), 1e4), "overlaps"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(qw.InputError, match=words):
        call()


@pytest.mark.parametrize("name", ["N4", "N5", "bosons"])
def test_bands_at_a_huge_momentum(name):
    found = qw.bands(MODELS[name][0], [1e15, 1e15 + 1]).energies[1]
    assert np.sort(found) == pytest.approx(levels(MODELS[name], 1e15 + 1), abs=1e-9)


def test_a_slow_pair_is_not_at_rest():
    assert qw.velocity_distribution(BoundPair(5, 1), [7]).at_rest == 0
