"""No output replaces an input, another output, or what a run or a sweep has stored."""

import os
import shutil
from pathlib import Path

import pytest

import qcwalk as qw
from qcwalk.support.protected import require_not_in_store

SAMPLES = Path(__file__).parents[1] / "samples"


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.fixture
def stored(cli):
    shutil.copytree(SAMPLES / "run-v1" / "dynamics", "R")
    shutil.copytree(SAMPLES / "sweep-v1", "S")
    Path("h.json").write_text('[["XX", 1], ["IZ", 0.5]]')
    Path("c.qasm").write_text('OPENQASM 2.0; include "qelib1.inc"; qreg q[2];')
    Path("R/figure.png").write_text("an earlier figure")
    Path("soft.json").symlink_to("h.json")
    Path("soft.png").symlink_to("R/circuits.qpy")
    Path("jobs").symlink_to("R/jobs")
    Path("later.png").symlink_to("later.json")
    Path("R/numbers.json").symlink_to("../h.json")
    os.link("h.json", "hard.json")
    os.link("R/results/0000.json", "counts.json")


@pytest.mark.parametrize(
    ("line", "text"),
    [
        ("collect R --out R/run.json", "a file of the run"),
        ("collect R --out S/../R/results/0001.json", "a file of the run"),
        ("collect R --out R/results/0002.json", "needs that name"),
        ("collect R --out jobs/0000.json", "a file of the run"),
        ("collect R --out jobs/../run.json", "a file of the run"),
        ("collect R --out counts.json", "the input"),
        ("collect R --plot soft.png", "a file of the run"),
        ("collect R --plot R/figure.png", "a file of the run"),
        ("bands --out S/_sweep.json", "a file of the sweep store"),
        ("bands --json --out S/new.parquet", "needs that name"),
        ("circuit --out R/circuits.qpy", "a file of the run"),
        ("paper --out R", "a file of the run"),
        ("submit dynamics -N 2 --out R/inner", "inside the run"),
        ("submit walk -N 2 --out S/inner", "inside the sweep store"),
        ("dynamics --hamiltonian h.json --out ./h.json", "the input"),
        ("compare --hamiltonian h.json --out soft.json", "the input"),
        ("spectrum --hamiltonian soft.json --out hard.json", "the input"),
        ("trotter --hamiltonian h.json --out h.json", "the input"),
        ("trotter -N 3 --circuit c.qasm --json --out c.qasm", "the input"),
        ("circuit --hamiltonian h.json --out h.json --format qpy", "the input"),
        ("dynamics -N 50 --json --out a.png --plot R/../a.png", "one file"),
        ("dynamics -N 50 --out later.json --plot later.png", "one file"),
        ("circuit --out a.png --format qpy --plot a.png", "one file"),
    ],
)
def test_an_output_that_would_lose_data_is_refused_before_the_work(cli, stored, line, text):
    before = contents()
    ran = cli(line)
    assert (ran.status, ran.out, ran.err.count("\n")) == (2, "", 1)
    assert text in ran.err
    assert contents() == before


def test_the_python_writers_refuse_too(stored):
    result, before = qw.load_result(SAMPLES / "result-v1" / "bands.json"), contents()
    with pytest.raises(qw.InputError, match="a file of the run"):
        result.save("R/run.json")
    with pytest.raises(qw.InputError, match="a file of the run"):
        qw.save_figure(result, "soft.png")
    assert contents() == before


def test_a_run_with_a_damaged_manifest_is_still_protected(stored):
    Path("R/run.json").write_text("")
    with pytest.raises(qw.InputError, match="a file of the run"):
        require_not_in_store("R/results/0000.json")


def test_a_new_file_may_go_in_a_run_or_a_store(cli, stored):
    assert cli("collect R --out R/result.json").status == 0
    assert qw.load_result("R/result.json").kind == "dynamics"
    assert qw.Run("R").status().complete
    assert "Parquet readers" in cli("bands -N 2 -q 0 --out S/bands.csv").err
    assert cli("bands -N 2 -q 0 --out S/_bands.csv").err == ""


def test_a_result_named_run_json_makes_no_run(cli):
    for walkers in (2, 3):
        assert cli(f"bands -N {walkers} -q 0 --out run.json").status == 0
    assert qw.load_result("run.json").inputs["model"]["walkers"] == 3
