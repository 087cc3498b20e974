"""Printed conclusions claim no more than was computed."""

import csv
import io
import json
from pathlib import Path

import numpy as np
import pytest

import qcwalk as qw
from qcwalk.results.result import Comparison, deviation_line

ISING = "-1 Z0 Z1\n-1 Z1 Z2\n0.7 X0\n0.7 X1\n0.7 X2\n"


@pytest.mark.parametrize("formula", ["suzuki", "all", "yoshida"])
@pytest.mark.parametrize(("walkers", "time", "tolerance"), [(2, 1, 1e-3), (4, -8, 1e-7)])
def test_the_fewest_gates_are_those_of_cheapest_trotter(cli, formula, walkers, time, tolerance):
    best = qw.cheapest_trotter(qw.Centipede(walkers).chain(0.7), time, tolerance, formula=formula)
    ran = cli(f"trotter -N {walkers} -t {time} --tolerance {tolerance} --formula {formula}")
    line = ran.out.splitlines()[0]
    assert f": {best.cz_count:,}, at order {best.order} " in line
    assert f" with {best.steps:,} step" in line
    assert str(best.formula) in line.lower()


def test_a_cheaper_formula_is_named_only_where_there_is_one(cli):
    chain = qw.Centipede(5).chain(0.7)
    best = qw.cheapest_trotter(chain, 4, 1e-6, formula="all")
    lines = cli("trotter --tolerance 1e-6").out.splitlines()
    assert "Suzuki's orders 1, 2, 4, 6 and 8" in lines[0]
    assert f"cheaper: {best.cz_count:,} CZ, at order {best.order} of {best.formula}" in lines[1]
    assert "cheaper" not in cli(f"trotter --tolerance 1e-6 --formula {best.formula}").out


def test_a_scan_of_costs_agrees_with_cheapest_trotter_at_both_ends(cli):
    lines = cli("trotter -N 3 -t 9,1 --tolerance 1e-7 --formula all").out.splitlines()
    for line, time in zip(lines, (1, 9), strict=False):
        best = qw.cheapest_trotter(qw.Centipede(3).chain(0.7), time, 1e-7, formula="all")
        assert f"at t = {time} " in line
        assert f": {best.cz_count:,}, at order {best.order} of {best.formula}" in line


def test_costs_that_were_stored_without_their_search_claim_only_their_own_orders(cli):
    stored = json.loads(cli("trotter --tolerance 1e-3 --order 1,2 --json").out)
    del stored["inputs"]["orders"], stored["cheapest"], stored["formulas"]
    Path("old.json").write_text(json.dumps(stored))
    assert "orders 1 and 2: " in qw.load_result("old.json").summary()[0]


def test_a_tie_at_time_zero_does_not_make_order_one_the_best():
    scan = qw.scan_trotter_error(qw.Centipede(3).chain(0.7), [0, 1], 3, order=[1, 4])
    assert "of order 4 runs from" in scan.summary()[0]


@pytest.mark.parametrize(
    ("measured", "ideal", "exact", "stderr", "words"),
    [
        (0, 3e-19, 5.64e-19, 0.01, "(small because the values are: at most 5.64e-19)"),
        (0, 0, 0, 0, "(every value is 0)"),
        (1e-11, 1e-11, 1.05e-11, 0, "(all Trotter error; the largest value is only 1.05e-11)"),
        (0.5, 0.5, 0.5 + 2e-16, 0, "(rounding alone)"),
        (0.4, 0.5, 0.5, 0.1, "(all from the backend and shots)"),
    ],
)
def test_a_deviation_is_given_its_true_cause(measured, ideal, exact, stderr, words):
    values = {"measured": measured, "ideal": ideal, "exact": exact, "stderr": stderr}
    comparison = Comparison(**{name: np.array([each], float) for name, each in values.items()})
    assert words in deviation_line("it", comparison)


def sites(text, name):
    rows = list(csv.DictReader(io.StringIO(text)))
    assert all(int(row["gap"]) == int(row["qubit"]) + 1 for row in rows if row.get("qubit"))
    assert ("qubit" in rows[0]) == (name == "qubit")
    return sorted({int(row[name]) for row in rows if row[name]})


@pytest.mark.parametrize("command", ["dynamics --samples 1", "trotter --extrapolate", "compare"])
def test_only_a_centipede_has_gaps(cli, command):
    Path("h.txt").write_text(ISING)
    assert sites(cli(f"{command} --hamiltonian h.txt -t 1 --csv").out, "qubit") == [0, 1, 2]
    assert "gap" not in cli(f"{command} --hamiltonian h.txt -t 1").out
    assert sites(cli(f"{command} -N 3 -t 1 --csv").out, "gap") == [1, 2]


def test_harmful_extrapolation_names_the_flag_that_mends_it(cli):
    Path("h.txt").write_text(ISING)
    command = "trotter --hamiltonian h.txt -t 2 --order 1 --extrapolate"
    assert "--powers 2," in " ".join(cli(command).out.split())
    assert "worse" not in cli(f"{command} --powers 2").out


def test_a_sweep_stores_gaps_and_shows_qubits(cli):
    Path("h.txt").write_text(ISING)
    study = {"study": "dynamics", "hamiltonian": "h.txt", "time": 1, "steps": 2, "samples": 1}
    result = qw.sweep(study, "store", workers=1)
    assert [row.get("gap") for row in result.records] == [1, 2, 3, None]
    assert sites(result.to_csv(), "qubit") == [0, 1, 2]
    first = next(result.rows())
    assert (first["qubit"], first["gap"]) == (0, 1)  # Programs for early releases ask for "gap".
    assert list(result.to_pandas()["gap"][:3]) == [1, 2, 3]
