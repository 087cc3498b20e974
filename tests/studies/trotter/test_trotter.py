import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import qcwalk as qw
from tests import oracles

CHAIN = qw.Centipede(5).chain(0.7)


def test_slopes_are_minus_the_orders_and_bounds_lie_above():
    scan = qw.scan_trotter_error(CHAIN, 4)
    assert_allclose(scan.slopes, [-1, -2, -4], atol=0.02)
    assert (scan.error[:2] < scan.commutator_bound[:2]).all()
    assert (scan.error < scan.one_norm_bound).all()
    assert scan.error[1, 0] == pytest.approx(oracles.trotter_error(CHAIN, 4, 8))
    assert scan.cz_count[1][0] == qw.cz_count(qw.trotter_circuit(CHAIN, 4, 8))


def test_rounding_and_saturation_stay_out_of_the_fit():
    scan = qw.scan_trotter_error(qw.Centipede(40).chain(0.7), 30, [5, 200, 400, 10**9], 4)
    assert scan.flags == (("saturated", "", "", "rounding"),)
    assert scan.slopes[0] == pytest.approx(-4, abs=0.02)
    assert len(scan.notes) == 2


def test_scans_over_time_size_and_momentum():
    sizes, momenta = [qw.Centipede(n).chain(0.7) for n in (3, 4)], [CHAIN, qw.Centipede(5).chain(2)]
    for against, chains, times in [
        ("time", [CHAIN], [1, -2]),
        ("walkers", sizes, [1]),
        ("momentum", momenta, [1]),
    ]:
        scan = qw.scan_trotter_error(chains, times, 10, 2)
        expected = [oracles.trotter_error(chain, time, 10) for chain in chains for time in times]
        assert scan.against == against
        assert_allclose(scan.error[0], expected)
    with pytest.raises(ValueError, match="Only one"):
        qw.scan_trotter_error(CHAIN, [1, 2], [10, 20])


def test_noise_and_trotter_error_balance():
    scan = qw.scan_trotter_error(CHAIN, 3, [4, 8, 16, 32], 2, noise=qw.Noise(0.002))
    below = scan.values < scan.balance[0]
    assert 0 < below.sum() < 4
    assert ((scan.error[0] > scan.noise_error[0]) == below).all()
    assert 0 < scan.total_error[0].argmin() < 3


def test_a_tolerance_holds_at_every_reported_time():
    chain = qw.Centipede(2).chain(0.7)
    result = qw.compare_dynamics(chain, 1.6, tolerance=0.05, order=1)
    steps = result.inputs["steps"]
    assert steps > qw.trotter_steps(chain, 1.6, 0.05, 1)
    for time in result.times:
        assert oracles.trotter_error(chain, time, round(steps * time / 1.6), 1) <= 0.05


def test_extrapolation_on_aer_carries_its_shot_noise():
    clean = qw.compare_extrapolation(CHAIN, 2, (8, 16), initial="1000")
    assert_allclose(clean.measured, qw.extrapolated_occupations(CHAIN, 2, (8, 16), initial="1000"))
    assert clean.deviation < clean.runs[1].deviation / 10
    runs = [qw.compare_extrapolation(CHAIN, 2, (3, 4), shots=400, seed=seed) for seed in range(80)]
    scores = [(run.measured - run.ideal) / run.stderr for run in runs]
    assert np.std(scores) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(
    ("line", "text"),
    [
        ("trotter", "slope -4.00"),
        ("trotter --against walkers --order 2", "against walkers"),
        ("trotter -q 0,pi/2 -q pi --order 2 --measure diamond", "Diamond error"),
        ("trotter -t 0,1,-2 --order 1 --measure infidelity --initial 1000", "against time"),
        ("trotter -N 3 --order 2 --noise 0.002", "balance at"),
        ("trotter -N 3 --order 2 --backend fake_manila", "Least occupation error on fake_manila"),
        ("trotter -t 2 --step 0.25 --order 2 --observable Z0", "from there to 2."),
        ("trotter --extrapolate --steps 4,8 --shots 100", "Extrapolated"),
    ],
)
def test_the_command_prints_plots_and_stores(cli, line, text):
    ran = cli(f"{line} --plot a.png --out a.json")
    assert (ran.status, ran.err) == (0, "")
    assert text in ran.out
    assert qw.load_result("a.json").to_json() == Path("a.json").read_text()


def test_tolerances_and_files_on_the_command_line(cli):
    assert "order 4 with 93 steps" in cli("trotter -N 21 -t 20 --tolerance 1e-3 --order 2,4").out
    report = json.loads(cli("circuit --tolerance 0.01 --order 2 --out a.qasm --json").out)
    assert report["inputs"]["steps"] == qw.trotter_steps(CHAIN, 4, 0.01)
    ran = cli("trotter --circuit a.qasm --json")
    assert 0.005 < json.loads(ran.out)["error"] <= 0.01
    assert "phase-free" in ran.err
    assert json.loads(cli("dynamics --tolerance 1e-6 --json").out)["inputs"]["order"] > 2
    for line in (
        "dynamics --tolerance 0.1 --steps 3",
        "trotter --shots 5",
        "trotter -N 3,4 -q 0,1",
    ):
        assert cli(line).status == 2
