from itertools import combinations, combinations_with_replacement, product

import numpy as np
import pytest
from scipy.spatial import KDTree

import qcwalk as qw
from qcwalk import Cluster
from qcwalk.walks.plane.speeds import outline
from tests.torus import Torus

PAIR = Cluster(2, diameter=2)
SPECIAL = [*product((0, np.pi / 2, -np.pi / 2, np.pi), repeat=2), (0.7, 0.7), (np.pi, 0.3)]


def pair_velocity(qx, qy):
    """Of the band ω = √(a² + 2b²), with (a, b) = 2 cos(q/2)."""
    return -np.array([np.sin(qx), 2 * np.sin(qy)]) / np.sqrt(6 + 2 * np.cos(qx) + 4 * np.cos(qy))


def test_reference_levels():
    def levels(*arguments):
        return qw.bands(Cluster(*arguments), [(0.7, 0.3)]).energies[0]

    high, low = 3.3691290167, 3.3121053316
    assert levels(2, 2) == pytest.approx([-high, -low, 0, 0, low, high], abs=1e-10)
    high, low = 5.7847478208, 1.9335147824
    assert levels(2, 2, 2, "boson") == pytest.approx([-high, -low, 0, 0, 0, low, high], abs=1e-10)
    assert (len(levels(3, 2)), levels(3, 2)[0]) == pytest.approx((10, -2.3583396498), abs=1e-10)
    assert (len(levels(3, 3)), levels(3, 3)[0]) == pytest.approx((46, -4.1252171247), abs=1e-10)


@pytest.mark.parametrize(
    ("side", "walkers", "diameter", "statistics"),
    [
        (4, 1, 0, "fermion"),
        (6, 2, 2, "fermion"),
        (8, 2, 3, "fermion"),
        (6, 2, 2, "boson"),
        (7, 3, 2, "fermion"),
        (4, 4, 1, "boson"),
    ],
)
def test_the_bands_are_the_spectrum_of_a_torus(side, walkers, diameter, statistics):
    torus = Torus(side, walkers, diameter, statistics == "boson")
    momenta = 2 * np.pi / side * np.array(list(np.ndindex(side, side)))
    found = qw.bands(Cluster(walkers, diameter, statistics=statistics), momenta).energies
    assert np.sort(found, axis=None) == pytest.approx(np.linalg.eigvalsh(torus.hamiltonian))


@pytest.mark.parametrize(("walkers", "diameter"), [(1, 3), (2, 1), (2, 4), (3, 3), (4, 2), (5, 2)])
@pytest.mark.parametrize("statistics", ["fermion", "boson"])
def test_configurations_are_counted_and_listed_in_full(walkers, diameter, statistics):
    bosons = statistics == "boson"
    square = product(range(-diameter, diameter + 1), repeat=2)
    later = [site for site in square if site > (0, 0) or (bosons and site == (0, 0))]
    later = [(x, y) for x, y in later if abs(x) + abs(y) <= diameter]
    expected = [
        ((0, 0), *others)
        for others in (combinations_with_replacement if bosons else combinations)(
            later, walkers - 1
        )
        if all(abs(a - c) + abs(b - d) <= diameter for (a, b), (c, d) in combinations(others, 2))
    ]
    cluster = Cluster(walkers, diameter, statistics=statistics)
    assert (cluster._size, cluster._configurations()) == (len(expected), expected)


@pytest.mark.parametrize(
    "cluster", [Cluster(1, 0), PAIR, Cluster(3, 2), Cluster(4, 2), Cluster(3, 2, 2, "boson")]
)
def test_velocities_are_the_slopes_that_leave_any_momentum(cluster):
    momenta, step = np.array([(0.7, 0.3), (-2, 9), *SPECIAL]), 1e-7
    found = qw.bands(cluster, momenta)
    for direction in ((1, 0), (0, 1), (0.6, -0.8)):
        moved = qw.bands(cluster, momenta + step * np.array(direction)).energies
        predicted = np.sort(found.energies + step * found.velocities @ direction)
        is_vector = ~found.conical if all(direction) else slice(None)
        assert np.abs(predicted - moved)[is_vector].max() < 1e-5 * step


def test_crossing_bands_keep_their_vectors_and_a_cone_is_marked():
    found = qw.bands(PAIR, [(0.7, 0.7), (np.pi, np.pi)])
    vector = pair_velocity(0.7, 0.7)
    assert found.velocities[0, -2:] == pytest.approx(np.array([vector[::-1], vector]))
    assert found.conical.tolist() == [[False] * 6, [True] * 6]
    assert np.sort(found.velocities[1, :, 1]) == pytest.approx([-(2**0.5), -1, 0, 0, 1, 2**0.5])
    assert "no gradient" in " ".join(found.summary())


def test_maximal_speeds():
    assert qw.max_velocity(Cluster(1, 5)) == pytest.approx(8**0.5)
    assert qw.max_velocity(Cluster(1, 5), direction=(-3, 4)) == pytest.approx(2 * 7 / 5)
    assert qw.max_velocity(PAIR, direction=(0, -1)) == pytest.approx(2**0.5, abs=1e-9)
    assert qw.max_velocity(PAIR, direction=(1, 1)) == pytest.approx(1.5**0.5, abs=1e-9)
    assert qw.max_velocity(Cluster(2, 1)) == qw.max_velocity(Cluster(4, 2)) == 0


def test_no_band_beats_the_maximal_speed_and_the_fronts_reach_it():
    cluster, direction = Cluster(3, 2), np.array([0.8, -0.6])
    speed = qw.max_velocity(cluster, direction=direction)
    momenta = np.random.default_rng(1).uniform(-np.pi, np.pi, (1500, 2))
    for velocities in (qw.bands(cluster, momenta).velocities, qw.fronts(cluster), outline(cluster)):
        assert speed - 3e-3 < (velocities @ direction).max() < speed + 1e-6


def test_one_walker_has_a_square_of_fronts():
    points = qw.fronts(Cluster(1, 0))
    assert np.abs(points).max(axis=1) == pytest.approx(2, abs=1e-6)
    assert np.diff(np.unique(points[:, 0])).max() < 0.1
    assert qw.fronts(Cluster(2, 1)).tolist() == [[0, 0]]


def test_the_fronts_of_a_pair_are_its_folds_its_rim_and_its_flat_bands():
    # With (a, b) = cos q, the band folds where 2ab² + (1 + 6a + a²) b + 2a = 0.
    cosines = []
    for c in np.cos(np.linspace(0, np.pi, 1500)[:-1]):
        cosines += [(c, b) for b in np.roots([2 * c, 1 + 6 * c + c**2, 2 * c])]
        cosines += [(a, c) for a in np.roots([c, 2 + 6 * c + 2 * c**2, c])]
    real = [np.real(each) for each in cosines if np.isreal(each).all() and max(np.abs(each)) <= 1]
    folds = np.abs(pair_velocity(*np.arccos(real).T)).T
    angles = np.linspace(0, np.pi / 2, 1500)
    rim = np.column_stack([np.cos(angles), 2**0.5 * np.sin(angles)])
    expected, found = np.vstack([folds, rim, [0, 0]]), np.abs(qw.fronts(PAIR))
    assert KDTree(np.vstack([expected, expected[:, ::-1]])).query(found)[0].max() < 2e-3
    assert KDTree(found).query(expected)[0].max() < 0.04


@pytest.mark.parametrize(
    ("walkers", "diameter", "statistics"), [(2, 2, "fermion"), (3, 4, "fermion"), (3, 2, "boson")]
)
def test_on_a_line_it_is_a_centipede(walkers, diameter, statistics):
    def numbers(model):
        found = qw.bands(model, [0.3, np.pi / 2])
        packet = {(0, "0" * (walkers - 1)): 1, (2, "1".ljust(walkers - 1, "0")): 1j}
        walk = qw.profile(model, 2, packet, coordinate="centre")
        speeds = qw.max_velocity(model), *qw.fronts(model)
        return np.hstack([*found.energies, *found.velocities, speeds, walk.mean, walk.variance])

    centipede = qw.Centipede(walkers, None, diameter, statistics)
    assert numbers(Cluster(walkers, diameter, 1, statistics)) == pytest.approx(
        numbers(centipede), abs=1e-9
    )


def test_the_rest_of_the_line():
    assert qw.fronts(Cluster(1, 0, dimension=1)) == pytest.approx([2])
    assert qw.profile(Cluster(1, 0, dimension=1), 3).variance == pytest.approx(18)
    found = qw.velocity_distribution(Cluster(1, 0, dimension=1), bins=5)
    arcsine = np.diff(np.arcsin(np.clip(found.edges / 2, -1, 1))) / np.pi
    assert found.probabilities == pytest.approx(arcsine, abs=1e-4)
    assert qw.diffusion_constant(Cluster(2, 2, dimension=1)) == pytest.approx(1 / 4)
    with pytest.raises(qw.InputError, match="add up to 1 at most"):
        qw.profile(Cluster(3, 3, dimension=1), 1, "11")
    with pytest.raises(qw.LimitError, match=r"Cluster.*smaller diameter"):
        qw.bands(Cluster(10, 10**9, dimension=1), 0)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: Cluster(6, 2), "holds 5"),
        (lambda: Cluster(4, 2, dimension=1), "holds 3"),
        (lambda: Cluster(2, 2, dimension=3), "1 or 2"),
        (lambda: qw.bands(PAIR, 0.7), "pairs"),
        (lambda: qw.bands(PAIR, [0.1, 0.2, 0.3]), "pairs"),
        (lambda: qw.bands(PAIR, [(0, np.nan)]), "finite"),
        (lambda: qw.fronts(PAIR, lowest=2), "lowest"),
        (lambda: qw.max_velocity(PAIR, direction=(0, 0)), "not zero"),
        (lambda: qw.max_velocity(qw.Walker(), direction=(1, 0)), "in the plane"),
        (lambda: qw.velocity_distribution(PAIR), "on a line"),
        (lambda: qw.diffusion_constant(PAIR), "on a line"),
        (lambda: qw.walk_circuit(PAIR, 1), "Cluster has no circuits"),
        (lambda: qw.compare_profile(Cluster(2, 2, 1), 1), "Cluster has no circuits"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(qw.InputError, match=words):
        call()


@pytest.mark.parametrize(
    "call",
    [
        lambda: qw.bands(Cluster(40, 10**30), [(0, 0)]),
        lambda: qw.bands(Cluster(2, 44), np.zeros((1000, 2))),
        lambda: qw.fronts(Cluster(2, 8)),
        lambda: qw.max_velocity(Cluster(2, 23)),
        lambda: qw.profile(Cluster(6, 6), 1),
        lambda: qw.profile(Cluster(2, 44), 1),
        lambda: qw.profile(PAIR, 1e9),
        lambda: qw.profile(PAIR, [700] * 10_000),
        lambda: qw.profile(PAIR, 0, {((x, 0), "0,0 1,0"): 1 for x in (0, 10**8)}),
    ],
)
def test_limits_come_before_any_state_is_listed(call, monkeypatch):
    monkeypatch.delattr(Cluster, "_configurations")
    with pytest.raises(qw.LimitError):
        call()
