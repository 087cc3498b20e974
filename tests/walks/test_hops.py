from dataclasses import replace

import numpy as np
import pytest

import qcwalk as qw
from qcwalk import Walker
from tests import lattice

WEAK_AND_FAR = (1, *[0] * 38, 1e-3)
HOPS = [
    (1, 0.1, 0.4),
    (0, *[0] * 10, 1),
    (-0.3, 0, 0, 2, 0),
    WEAK_AND_FAR,
    1 / np.arange(1, 20) ** 2,
]


@pytest.mark.parametrize("hops", [*HOPS, (0, 0)])
def test_the_profile_is_that_of_hopping_on_a_line(hops):
    start, sites = {-2: 0.6, 1: 0.8j}, np.arange(-900, 901)
    truth = lattice.one_walker(hops, sites, start, -3.7)
    found = qw.profile(Walker(hops=hops), -3.7, start)
    assert found.amplitudes[:, 0] == pytest.approx(truth[found.positions + 900], abs=1e-12)
    assert np.abs(np.delete(truth, found.positions + 900)).max() < 1e-12


@pytest.mark.parametrize("hops", HOPS)
def test_bands_fronts_and_speeds_are_those_of_a_fine_grid(hops):
    walker, momenta = Walker(hops=hops), np.linspace(-0.001, np.pi + 0.001, 100_001)
    energies = sum(2 * hop * np.cos(d * momenta) for d, hop in enumerate(hops, start=1) if hop)
    velocities = np.gradient(energies, momenta)[1:-1]
    found = qw.bands(walker, momenta[1:-1:5000])
    assert found.energies[:, 0] == pytest.approx(energies[1:-1:5000], abs=1e-12)
    assert found.velocities[:, 0] == pytest.approx(velocities[::5000], abs=1e-5)
    turns = np.abs(velocities[1:-1][np.diff(np.sign(np.diff(velocities))) != 0])
    distances = np.abs(turns[:, None] - qw.fronts(walker))
    assert max(distances.min(axis=0).max(), distances.min(axis=1).max()) < 1e-5
    assert qw.max_velocity(walker) == pytest.approx(turns.max(), abs=1e-5)
    limit = qw.velocity_distribution(walker, bins=20)
    shares = np.histogram(np.r_[velocities, -velocities], limit.edges)[0] / 2 / len(velocities)
    assert limit.probabilities == pytest.approx(shares, abs=1e-3)


def with_curvature(roots):
    """The walker whose d²ω/dq² has these roots in cos q, and one more that makes its mean 0."""
    chebyshev = np.polynomial.chebyshev
    given = chebyshev.chebfromroots(roots)
    series = chebyshev.chebfromroots([*roots, last := given[1] / 2 / given[0]])
    distances = np.arange(1, len(series))
    hops = series[1:] / distances**2
    momenta = np.arccos([each for each in {*roots, last} if abs(each) <= 1])
    return Walker(hops=hops), np.sort(
        np.abs(2 * np.sin(np.outer(momenta, distances)) @ (distances * hops))
    )


@pytest.mark.parametrize(
    "roots", [[0.3] * 2, [0.3] * 3, [0.3] * 4, [0.3, 0.303], [1, 1, 0.2], [-0.5, -0.5, 0.6, 0.6]]
)
def test_fronts_that_touch_or_nearly_do(roots):
    walker, speeds = with_curvature(roots)
    assert qw.fronts(walker) == pytest.approx(speeds, abs=1e-10)


@pytest.mark.parametrize(
    ("hops", "speeds"),
    [((0,), [0]), ((0, 0, 1), [6]), ((1, 1e-300), [2]), ((1e-30, 0), [2e-30]), (2, [4])],
)
def test_zero_and_tiny_hops(hops, speeds):
    assert qw.fronts(Walker(hops=hops)) == pytest.approx(speeds, rel=1e-12, abs=0)
    assert qw.velocity_distribution(Walker(hops=hops)).at_rest == (speeds == [0])


def test_the_next_hop_keeps_its_meaning_and_its_stored_form():
    assert repr(Walker(0.4)) == "Walker(next_hop=0.4)"
    assert {Walker(0.4), replace(Walker(), next_hop=0.4)} == {Walker(hops=[1, 0.4, 0])}
    assert Walker(0.4) != Walker(hops=[0.4])
    assert qw.bands(Walker(0.4), 0).inputs["model"] == {"name": "walker", "next_hop": 0.4}


def test_hops_as_text_are_read_as_the_flag_reads_them():
    assert qw.Walker(hops="12").hops == (12,)
    assert qw.Walker(hops="1,0.5").hops == (1, 0.5)


@pytest.mark.parametrize("hops", [(), (1, 1j), (1, np.inf), "1 2", [1] * 1001, (1, -2000)])
def test_bad_hops_are_refused(hops):
    with pytest.raises(qw.InputError, match="hop"):
        Walker(hops=hops)


def test_hops_and_a_next_hop_exclude_each_other():
    with pytest.raises(qw.InputError, match="one or the other"):
        Walker(0.4, hops=(1, 0.1))
