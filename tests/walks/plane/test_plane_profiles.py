import csv
import io
from pathlib import Path

import numpy as np
import pytest
from scipy.special import jv

import qcwalk as qw
from qcwalk import Cluster
from tests.torus import Torus

PAIR = Cluster(2, diameter=2)


@pytest.mark.parametrize(
    ("side", "cluster", "bodies"),
    [
        (6, PAIR, [((0, 0), (1, -1)), ((0, 2), (0, 0))]),
        (6, Cluster(2, 2, 2, "boson"), [((0, 0), (0, 0)), ((1, 1), (0, 0))]),
        (7, Cluster(3, 2), [((0, 0), (1, 0), (1, 1)), ((1, -1), (0, 0), (2, 0))]),
        (4, Cluster(3, 1, 2, "boson"), [((0, 0), (0, 0), (1, 0)), ((0, 1), (0, 0), (0, 1))]),
    ],
)
def test_amplitudes_wrap_onto_those_of_a_torus(side, cluster, bodies):
    packet = {((0, 0), bodies[0]): 0.6, ((-2, 1), bodies[1]): 0.8j}
    torus = Torus(side, cluster.walkers, cluster.diameter, cluster.statistics == "boson")
    start = torus.vector((np.add(site, body), value) for (site, body), value in packet.items())
    walk = qw.profile(cluster, [0, -1.3, 4], packet)
    wrapped = np.zeros((3, side, side, len(walk.configurations)), complex)
    np.add.at(wrapped, (slice(None), walk.x[:, None] % side, walk.y % side), walk.amplitudes)
    for time, amplitudes in zip(walk.times, wrapped, strict=True):
        terms = [(walk.configurations[k] + at, a) for (*at, k), a in np.ndenumerate(amplitudes)]
        assert np.abs(torus.vector(terms) - torus.evolved(start, time)).max() < 1e-12
    assert walk.probabilities[-1].max() < 0.5
    assert (
        np.abs(walk.amplitudes[:, [0, -1]]).max() < 1e-13 > np.abs(walk.amplitudes[:, :, 0]).max()
    )


def test_one_walker_is_two_lines_and_a_packet_drifts():
    walk = qw.profile(Cluster(1, 0), 60, [(7, -(10**9))])
    expected = np.outer(jv(walk.x - 7, 120), jv(walk.y + 10**9, 120)) ** 2
    assert np.abs(walk.probabilities - expected).max() < 1e-14
    assert (*walk.mean, *walk.variance) == pytest.approx((7, -(10**9), 7200, 7200), rel=1e-12)
    packet = qw.profile(Cluster(1, 0), [0, 3], {(0, 0): 1, (0, 1): 1j})
    assert packet.mean == pytest.approx(np.array([[0, 0.5], [0, 0.5 - 3]]), abs=1e-12)
    assert "divided by their norm, 1.414" in packet.notes[0]


def test_the_centre_and_one_final_configuration():
    cluster, start = Cluster(3, 2), "0,0 1,-1 2,0"
    walk, centre = (qw.profile(cluster, 2, start, coordinate=c) for c in ("leftmost", "centre"))
    squares, expected = np.abs(walk.amplitudes) ** 2, np.zeros_like(centre.probabilities)
    for k, (dx, dy) in enumerate(walk.configurations.mean(axis=1)):
        across = np.searchsorted(centre.x, walk.x + dx - 1e-9)
        expected[np.ix_(across, np.searchsorted(centre.y, walk.y + dy - 1e-9))] += squares[..., k]
    assert np.abs(centre.probabilities - expected).max() < 1e-14
    assert centre.mean[0] == pytest.approx(1)  # By the start's mirror symmetry.
    one = qw.profile(cluster, 2, start, final=walk.configurations[3][::-1] + 5)
    assert np.abs(one.probabilities - squares[..., 3]).max() < 1e-14 < one.probabilities.max()


def test_default_starts_and_the_ways_to_write_one(tmp_path):
    starts = [qw.profile(c, 0).inputs["initial"] for c in (PAIR, Cluster(2, 2, 2, "boson"))]
    assert starts == ["(0,0) (1,0)", "(0,0) (0,0)"]
    walk = qw.profile(PAIR, 1, {(0, 0): 0.6, ((1, 0), ((0, 1), (0, 0))): -0.8j})
    (file := tmp_path / "start.txt").write_text("0,0:0.6  # closed\n1,0:0,0 0,1:0.8i\n")
    for same in (walk.inputs["initial"], "0,0:3; (0,0):(1,0),(1,1):4i", file):
        assert np.abs(qw.profile(PAIR, 1, same).amplitudes - walk.amplitudes).max() < 1e-14


@pytest.mark.parametrize(
    ("initial", "words"),
    [
        ("0", "2 in all"),
        ([(0, 0), (0.5, 1)], "2 in all"),
        ([(0, 0), (0, 0)], "two fermions on one site"),
        ([(0, 0), (2, -1)], "3 apart"),
        ({0: 1}, "Each key"),
        ({(0, 0): 0}, "not zero"),
        ({(0, 0): np.nan}, "finite"),
        ("0:1", "X,Y:AMPLITUDE"),
        ("0,0:0,0 1,0:1; 0,0:1,0 0,0:1", "not zero"),
    ],
)
def test_bad_starts(initial, words):
    with pytest.raises(qw.InputError, match=words):
        qw.profile(PAIR, 1, initial)


@pytest.mark.slow
def test_the_commands_store_and_draw(cli):
    ran = cli("profile --model cluster -t 2 --samples 2 --out p.json --initial", "0,0 1,1")
    stored, walk = qw.load_result("p.json"), qw.profile(PAIR, [1, 2], [(0, 0), (1, 1)])
    assert (ran.status, f"mean ({walk.mean[-1, 0]:.6f}, " in ran.out) == (0, True)
    assert np.array_equal(stored.amplitudes, walk.amplitudes)
    assert np.array_equal(stored.variance, walk.variance)
    rows = [row for row in csv.DictReader(io.StringIO(stored.to_csv())) if row["probability"]]
    assert sum(float(row["probability"]) for row in rows) == pytest.approx(2)
    assert qw.plot(stored).get_title() == "2 fermions, diameter 2, t = 2"

    assert "3.369129" in cli("bands --model cluster -N 2 --diameter 2 -q 0.7,0.3").out
    assert "1.22474487" in cli("bands --model cluster --max-velocity --direction 1,1").out
    assert cli("bands --model cluster -N 1 --scan 4 --out b.json --plot b.png").status == 0
    stored = qw.load_result("b.json")
    assert stored.energies[:, 0] == pytest.approx([4, 0, -4, 4])
    assert (np.abs(stored.fronts).max(), Path("b.png").exists()) == (pytest.approx(2), True)
    line = qw.profile(Cluster(3, 3, dimension=1), 1)
    assert qw.plot(line).get_title() == "3 fermions, diameter 3, t = 1"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("profile --model cluster --shots 10", "Cluster has no circuits"),
        ("profile --model cluster --limiting", "on a line"),
        ("bands --model cluster -q 0.7", "x,y"),
        ("bands --model cluster --direction 1,1", "--max-velocity"),
        ("bands --diameter 2", "--diameter has no effect"),
    ],
)
def test_the_commands_refuse(cli, line, words):
    ran = cli(line)
    assert (ran.status, words in ran.err) == (2, True)
