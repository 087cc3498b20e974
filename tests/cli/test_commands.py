import csv
import io
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread
from numpy.testing import assert_allclose
from qiskit import qasm2
from qiskit.quantum_info import Statevector

import qcwalk as qw
from tests import oracles

QCWALK = [sys.executable, "-m", "qcwalk"]


def test_compare_gives_a_table_and_a_figure(cli):
    ran = cli("compare --plot", "my figure.png")
    assert (ran.status, ran.err) == (0, "")
    for text in ("measured", "ideal", "exact", "deviation", "-3.364283", "Trotter, order 2"):
        assert text in ran.out
    assert imread("my figure.png").std() > 0.05


def test_json_holds_the_inputs_and_the_numbers(cli):
    ran = cli("dynamics -N 4 -q -pi/2 -t 2 --initial 100 --steps 8 --samples 2 --json")
    content = json.loads(ran.out)
    assert content["format_version"] == 1
    assert content["inputs"]["chain"] == {"walkers": 4, "momentum": -np.pi / 2}
    assert {"qcwalk", "qiskit", "qiskit-aer"} <= set(content["versions"])
    state = oracles.evolved(qw.Centipede(4).chain(-np.pi / 2), 2, "100")
    assert content["times"] == [1, 2]
    assert_allclose(content["exact"][1], oracles.occupations_of(state), atol=1e-12)


def test_csv_and_files_hold_the_same_numbers(cli):
    ran = cli("dynamics -N 3 --samples 2 --shots 100 --seed 5 --csv --out result.json")
    rows = [row for row in csv.DictReader(io.StringIO(ran.out)) if row["quantity"] == "occupation"]
    stored = qw.load_result("result.json")
    assert [float(row["measured"]) for row in rows] == stored.measured.ravel().tolist()
    assert stored.seed == 5


def test_a_hamiltonian_file_takes_the_place_of_the_centipede(cli):
    Path("ising.json").write_text('[["XXI", 1], ["IXX", 1], ["IIZ", 0.5], ["III", 3]]')
    content = json.loads(cli("compare --hamiltonian ising.json --json").out)
    chain = qw.Chain(3, xx=1, z=[0.5, 0, 0], constant=3)
    dense = np.linalg.eigvalsh(oracles.hamiltonian(chain))
    assert_allclose(content["spectrum"]["measured"], dense, atol=0.01)


@pytest.mark.parametrize(
    ("line", "text"),
    [
        ("spectrum -N 3 --scan 5", "momentum"),
        ("spectrum -N 4 -q 0 --method spectroscopy", "1.14263 (2 modes)"),
        ("spectrum -N 200 --method exact --lowest 3", "-127."),
        ("dynamics -N 9 -t -1 --simulator matrix_product_state", "Truncation"),
        ("dynamics -N 2 --noise 0.01 --readout-error 0.02", "Return probability"),
        ("circuit -N 4 --steps 2", "10 CZ in 10 layers"),
    ],
)
def test_commands_print_and_plot(cli, line, text):
    ran = cli(f"{line} --plot figure.svg")
    assert ran.status == 0
    assert text in ran.out
    assert Path("figure.svg").stat().st_size > 5000


def test_circuit_writes_the_circuit_that_it_reports(cli):
    report = json.loads(cli("circuit -N 4 -t 1 --steps 3 --initial 100 --out a.qasm --json").out)
    loaded = qasm2.load("a.qasm")
    expected = oracles.product_formula(qw.Centipede(4).chain(0.7), 1, 3)[:, 1]
    assert oracles.phase_free_gap(Statevector(loaded).data, expected) < 1e-12
    assert report["cz_count"] == loaded.count_ops()["cx"] == 14


@pytest.mark.parametrize(
    ("line", "text"),
    [
        ("compare -N 1", "2 or more; got 1"),
        ("compare -N five", "five"),
        ("compare -q nan", "finite number such as"),
        ("compare -q __import__('os')", "finite number such as"),
        ("compare -t inf", "time must be a finite"),
        ("compare --steps 0", "steps must be"),
        ("compare --order 3", "1 or even"),
        ("compare --initial 10", "4 digits"),
        ("compare --initial 10x0", "0/1"),
        ("compare --stpes 3", "--steps"),
        ("compare --json --csv", "exclude"),
        ("compare -N 30", "qcwalk dynamics"),
        ("compare --hamiltonian missing.json", "Cannot read"),
        ("compare --hamiltonian h.json -N 4", "takes the place"),
        ("compare --noise 2", "between 0 and 1"),
        ("spectrum -N 200", "--lowest"),
        ("spectrum -N 200 --method exact", "--lowest"),
        ("spectrum --scan 5 -q 1", "Leave out -q"),
        ("dynamics -N 50", "matrix_product_state"),
        ("dynamics -N 20 --noise 0.01", "shots"),
        ("dynamics -t 1e30", "fewer steps"),
        ("dynamics -N 50 --plot missing/a.png", "no folder"),
        ("dynamics -N 50 --plot a.doc", "image format"),
        ("dynamics -N 50 --out .", "a folder"),
        ("dynamics --out a.txt", ".json or .csv"),
        ("circuit --out a.txt", ".qasm"),
        ("circuit --format qpy", "--out"),
    ],
)
def test_a_mistake_gives_one_line_and_status_2(cli, line, text):
    ran = cli(line)
    assert (ran.status, ran.out) == (2, "")
    assert ran.err.count("\n") == 1
    assert text in ran.err
    assert not list(Path().iterdir())


def test_help_does_not_import_qiskit():
    command = [sys.executable, "-X", "importtime", *QCWALK[1:], "compare", "--help"]
    ran = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--plot" in ran.stdout
    assert "qiskit" not in ran.stderr
    assert "numpy" not in ran.stderr


@pytest.mark.slow
def test_a_terminal_without_unicode():
    ran = subprocess.run(
        [*QCWALK, "circuit", "--steps", "1"],
        capture_output=True,
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
        check=True,
    )
    assert b"(XX+YY)" in ran.stdout
    assert b"\\u" not in ran.stdout


@pytest.mark.slow
def test_a_closed_pipe_is_quiet():
    command = [*QCWALK, "spectrum", "-N", "15", "--method", "exact", "--csv"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert process.stderr.read() == b""


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_standard_output_is_one_line():
    with Path("/dev/full").open("w") as full:
        ran = subprocess.run([*QCWALK, "bands", "-N", "2"], stdout=full, stderr=subprocess.PIPE)
    assert (ran.returncode, ran.stderr.count(b"\n"), b"No space" in ran.stderr) == (2, 1, True)
