"""A command states what it assumed, and says so if a flag did nothing."""

import json
import shutil
import warnings
from pathlib import Path

import pytest

import qcwalk as qw
from qcwalk.results.display.inputs import inputs_lines
from qcwalk.studies.trotter import reports

SAMPLES = Path(__file__).parents[1] / "samples"
TURNED = "--hamiltonian zz.json --hadamard"


@pytest.fixture
def ising(cli):
    for name, bond, field in (("zz.json", "Z", "X"), ("xx.json", "X", "Z")):
        terms = [[f"{bond}{bond}I", 1], [f"I{bond}{bond}", 1], [f"I{field}I", 0.5]]
        Path(name).write_text(json.dumps(terms))


@pytest.mark.parametrize(
    ("line", "stated"),
    [
        ("dynamics --samples 1", "centipede, N = 5, q = 0.7, t = 4, initial 0000, backend aer."),
        ("circuit -N 2 -q -1 --steps 1", "centipede, N = 2, q = -1, t = 4."),
        ("trotter -N 2 -t 1,5 --order 1", "centipede, N = 2, q = 0.7, t = [1, 5], measure"),
        ("spectrum -N 2 --scan 2 --method exact", "centipede, N = 2, q = [-3.14"),
        ("bands --model walker -q 1", "walker, next hop 0, q = 1."),
        ("profile --model walker", "walker, next hop 0, t = 4, coordinate leftmost."),
        (f"spectrum {TURNED} --method exact", "3-qubit chain from 'zz.json' with --hadamard"),
    ],
)
def test_a_command_states_its_inputs(cli, ising, line, stated):
    assert f"\nInputs: {stated}" in cli(line).out


def test_every_stored_kind_of_result_has_a_short_line_of_inputs():
    for path in (SAMPLES / "result-v1").glob("*.json"):
        lines = inputs_lines(qw.load_result(path).inputs)
        assert len(lines) == (path.stem != "paper")
        assert all(len(line) < 160 for line in lines)


@pytest.mark.parametrize(
    "line",
    [
        "dynamics --samples 1",
        "spectrum",
        "compare --samples 1",
        "circuit --steps 1",
        "trotter --steps 4 --order 1",
        "trotter --tolerance 0.5 --order 2",
        "trotter --extrapolate --steps 1,2",
        "submit spectrum --method eigenstate --levels 0 --dry-run",
    ],
)
def test_a_result_records_the_file_and_the_basis(cli, ising, line):
    content = json.loads(cli(f"{line} {TURNED} --json").out)
    for part in (content, content.get("dynamics", content), *content.get("runs", ())):
        assert (part["inputs"]["hamiltonian"], part["inputs"]["hadamard"]) == ("zz.json", True)


def test_a_run_records_the_basis_and_survives_a_move_of_the_file(cli, ising):
    submit = "submit dynamics --samples 1 --steps 1 --shots 10 --out R"
    assert cli(f"{submit} {TURNED}").status == 0
    assert "from 'zz.json' with --hadamard" in cli("collect R").out
    Path("zz.json").rename("moved.json")
    assert cli(f"{submit} --hamiltonian moved.json --hadamard").status == 0
    assert "its hadamard is True" in cli(f"{submit} --hamiltonian xx.json").err


def test_a_run_that_records_no_file_matches_the_same_command(cli, ising):
    chain = qw.read_hamiltonian("zz.json", hadamard=True)
    qw.submit(qw.plan_run(qw.dynamics_experiment(chain, 4.0, samples=1, steps=1), shots=10), "R")
    assert cli(f"submit dynamics --samples 1 --steps 1 --shots 10 --out R {TURNED}").status == 0


def test_a_circuit_in_the_turned_basis_says_so(cli, ising):
    assert "turned basis" in cli(f"circuit {TURNED} --steps 3 --out c.qpy").out
    assert qw.load_circuit("c.qpy").metadata["hadamard_basis"] is True


@pytest.mark.parametrize("name", ["c.qpy", "c.qasm", "c.qasm3"])
def test_a_circuit_in_the_turned_basis_is_read_back(cli, ising, name):
    assert cli(f"circuit {TURNED} -t 1 --steps 2 --out {name}").status == 0
    ran = cli(f"trotter {TURNED} -t 1 --circuit {name} --measure phase-free --json")
    chain = qw.Chain(3, xx=1, z=[0, 0.5, 0])
    expected = qw.trotter_error(chain, 1, 2, measure="phase-free")
    assert json.loads(ran.out)["error"] == pytest.approx(expected)


def test_the_error_of_a_file_shows_its_assumptions_and_keeps_warnings(cli, monkeypatch):
    def doubtful(*_, **__):
        warnings.warn("Angles were rounded.", qw.AccuracyWarning, stacklevel=1)
        return 0.5

    monkeypatch.setattr(reports, "circuit_error", doubtful)
    qw.save_circuit(qw.trotter_circuit(qw.Centipede(3).chain(0.7), 1, 1), "c.qpy")
    ran = cli("trotter -N 3 --circuit c.qpy --out error.json")
    assert "circuit 'c.qpy', centipede, N = 3, q = 0.7, t = 4" in ran.out
    assert "by default: -q, -t." in ran.out
    assert "Angles were rounded." in qw.load_result("error.json").notes


@pytest.mark.parametrize(
    ("line", "text"),
    [
        ("submit dynamics -N 3 --samples 1 --order 4 --dry-run", "order 4 had no effect"),
        ("circuit -N 3 --synthesis auto --splitting staircase", "staircase had no effect"),
        ("circuit -N 2 --synthesis state --tolerance 0.1", "meets any tolerance"),
        ("dynamics -N 2 --samples 1 --seed 1", "--seed had no effect"),
        ("compare -N 2 --samples 1 --seed 1", "--seed had no effect"),
        ("spectrum -N 2 --method exact --seed 0", "--seed had no effect"),
        ("submit dynamics -N 2 --steps 1 --account mine --dry-run", "--account has no effect"),
        ("trotter -N 2 --against time -t 2 --order 1", "--against has no effect"),
        ("trotter -N 2 --against steps --tolerance 1 --order 1", "--against has no effect"),
        ("trotter -N 2 -t 0,5 --order 1", "for one, write 0.5"),
        ("profile --model walker --limiting -t 4", "--time has no effect"),
    ],
)
def test_a_flag_is_never_ignored_without_a_word(cli, line, text):
    ran = cli(line)
    assert ran.status == 0
    assert text in ran.out + ran.err


def test_python_warns_of_an_unused_order():
    with pytest.warns(qw.AccuracyWarning, match="order 4 had no effect"):
        qw.dynamics_experiment(qw.Centipede(3).chain(0.7), 4, samples=1, order=4)


def test_collect_says_that_it_wrote_nothing(cli):
    shutil.copytree(SAMPLES / "run-v1" / "dynamics", "R")
    for part in ("jobs", "results"):
        Path("R", part, "0000.json").unlink()
    assert "'a.json' was not written" in cli("collect R --out a.json").err
