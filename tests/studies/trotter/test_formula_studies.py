"""A formula reaches studies, runs, sweeps and the command line."""

import json

import pytest

import qcwalk as qw
from qcwalk.cli.main import run
from qcwalk.sweeps.grid import read_points

CENTIPEDE = qw.Centipede(3)
CHAIN = CENTIPEDE.chain(0.7)
OWN = [0.6756, 0.6756, -0.8512, -0.8512, 0.6756, 0.6756]


@pytest.mark.slow
def test_the_ranking_is_by_cz_and_can_be_stored_and_drawn(tmp_path, capsys):
    out, figure = tmp_path / "ranking.json", tmp_path / "ranking.svg"
    flags = ["-N", "3", "-t", "2", "--order", "4,6", "--formula", "1/2,1/2", "--out", str(out)]
    assert run(["formulas", *flags, "--measure", "frobenius", "--plot", str(figure)]) == 0
    ranking = qw.load_result(out)
    assert set(ranking.formulas) == {"suzuki", "blanes-moan", "omelyan", "yoshida", "own"}
    assert list(ranking.cz_count) == sorted(ranking.cz_count)
    assert "2 weights of measured order 2" in capsys.readouterr().out
    assert "blanes-moan 6" in figure.read_text()
    for row in ranking.rows():
        options = {"formula": [0.5, 0.5] if row["formula"] == "own" else row["formula"]}
        fewer, found = (
            qw.trotter_error(CHAIN, 2, n, row["order"], measure="frobenius", **options)
            for n in (max(1, row["steps"] - 1), row["steps"])
        )
        assert found == row["error"] <= 1e-3
        assert row["steps"] == 1 or fewer > 1e-3


def test_a_formula_that_cannot_meet_the_tolerance_is_named():
    ranking = qw.rank_formulas(CHAIN, 2, 5e-13, formula=["morales", "yoshida"], orders=[8])
    assert ranking.formulas == ("morales",)
    assert ranking.notes[0].startswith("Not ranked: yoshida at order 8")


def test_only_all_weighs_the_new_formulas():
    plain, weighed = (qw.cheapest_trotter(CHAIN, 2, 1e-8, formula=f) for f in ("suzuki", "all"))
    assert plain.formula == "suzuki"
    assert weighed.cz_count < plain.cz_count
    result = qw.compare_dynamics(CHAIN, 2, tolerance=1e-8, samples=1, formula="all")
    assert (result.inputs["formula"], result.inputs["steps"]) == (weighed.formula, weighed.steps)
    assert f"{weighed.formula} of order {weighed.order}" in " ".join(result.summary())


def test_a_walk_applies_the_formula():
    better, plain = (
        qw.compare_profile(CENTIPEDE, 1, steps=2, order=4, formula=each)
        for each in ("blanes-moan", "suzuki")
    )
    assert better.noise_deviation < 1e-10
    assert better.trotter_deviation < plain.trotter_deviation / 2


def test_a_stored_run_rebuilds_a_users_formula(tmp_path):
    options = {"steps": 2, "samples": 1, "formula": OWN}
    plan = qw.plan_run(qw.dynamics_experiment(CHAIN, 2, **options), "aer", shots=100, seed=1)
    qw.submit(plan, tmp_path / "run")
    result = qw.Run(tmp_path / "run").result()
    assert (result.inputs["formula"], result.inputs["order"]) == (OWN, 4)
    assert result.ideal == pytest.approx(qw.compare_dynamics(CHAIN, 2, **options).measured)


@pytest.mark.slow
def test_a_sweep_takes_names_and_weights(tmp_path):
    study = {"study": "trotter", "walkers": 3, "time": 2, "steps": 4}
    assert read_points(study | {"formula": "Suzuki"})[0].key == read_points(study)[0].key
    assert len(read_points(study | {"formula": OWN, "order": [2, 4]})) == 1
    formulas = ["suzuki", "blanes-moan", OWN]
    points = qw.sweep(study | {"formula": formulas}, tmp_path / "store", workers=1).points()
    assert [each["order"] for each in points] == [2, 4, 4]
    for point, formula in zip(points, formulas, strict=True):
        for each in (formula, point["formula"]):
            assert point["error"] == qw.trotter_error(CHAIN, 2, 4, point["order"], formula=each)


@pytest.mark.parametrize(
    "command",
    [
        "trotter --steps 2,4",
        "trotter --tolerance 0.01 --measure frobenius",
        "trotter --extrapolate --steps 2,4",
        "circuit --steps 2",
        "spectrum",
    ],
)
def test_commands_take_weights(command, capsys):
    assert run([*command.split(), "-N", "3", "--formula", "0.2,0.3,0.3,0.2", "--json"]) == 0
    printed = capsys.readouterr()
    assert json.loads(printed.out)["inputs"]["formula"] == [0.2, 0.3, 0.3, 0.2]
    assert "4 weights of measured order 2" in printed.err


@pytest.mark.parametrize(("layers", "is_limit"), [("XX + YY; Z", True), ("XX; YY; Z", False)])
def test_a_result_says_when_its_cz_counts_are_upper_limits(layers, is_limit):
    chain = qw.Chain(10, xx=1.0, yy=0.5, z=0.3)
    scan = qw.scan_trotter_error(chain, 0.01, 1, 1, splitting=layers)
    built = qw.cz_count(qw.trotter_circuit(chain, 0.01, 1, 1, splitting=layers))
    assert built < scan.cz_count[0][0] if is_limit else built == scan.cz_count[0][0]
    for result in (scan, qw.rank_formulas(chain, 0.01, orders=[2], splitting=layers)):
        assert any("upper limits" in line for line in result.summary()) == is_limit
