"""Errors name the real cause and a remedy that the command has, and its help is true of it."""

import ast
import re
from functools import cache
from pathlib import Path

import pytest
import typer

import qcwalk
from qcwalk.cli.main import app
from qcwalk.support.numbers import parse_count, parse_list, parse_number

PACKAGE = Path(qcwalk.__file__).parent
FLAG = r"--[a-z][a-z-]+"


@cache
def commands():
    top = typer.main.get_command(app).commands
    nested = {f"submit {name}": each for name, each in top["submit"].commands.items()}
    return {name: each for name, each in top.items() if name != "submit"} | nested


def flags_of(name):
    return {flag: each for each in commands()[name].params for flag in each.opts}


@cache
def library_texts():
    """Every string below the command line, apart from docstrings."""
    texts = []
    for path in PACKAGE.glob("*/**/*.py"):
        if path.parent.name != "cli":
            nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
            docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
            constants = [n for n in nodes if isinstance(n, ast.Constant) and n not in docstrings]
            texts += [node.value for node in constants if isinstance(node.value, str)]
    return texts


@pytest.mark.parametrize(
    ("line", "text"),
    [
        ("dynamics --steps 1,000", "'1,000'. Write 1000."),
        ("dynamics --shots 1'000'000", "Write 1000000."),
        ("dynamics -t 0,5", "'0,5'. Write 0.5,"),
        ("dynamics -t 1,000", "Write 1000, or 1.000 if"),
        ("dynamics -q -0,25pi", "Write -0.25pi,"),
        ("dynamics -t 1,2,3", "one number"),
        ("dynamics -t \u20130.5", "Write -0.5,"),
        ("dynamics --seed \u22121", "Write -1,"),
        ("dynamics \u2014steps 4", "Write --steps."),
        ("dynamics \u2212N 4", "Write -N."),
        ("trotter --steps 10,1,000", "'1,000' would be several. Write 1000."),
        ("trotter --steps 10,000", "Write 10000."),
        ("trotter -q -0,5", "Write -0.5,"),
        ("trotter -t 0,05", "Write 0.05,"),
        ("trotter -t 1,5 --extrapolate", "for one, write 1.5."),
        ("spectrum --method eigenstate --levels 1,000", "Write 1000."),
        ("trotter --tolerance 0.1 --readout-error 0.1", "--readout-error has no effect"),
        ("trotter --hamiltonian h.json --against walkers", "scans a centipede"),
        ("dynamics --shots 100 --samples 10000", "Use fewer samples.\n"),
        ("dynamics --shots 100 --samples 1000 --steps 10000", "fewer samples or fewer steps.\n"),
        ("dynamics --shots 100 --steps 1e9", "Use fewer steps.\n"),
        ("circuit --tolerance 1e-6 --order 1", "Use a larger tolerance.\n"),
        ("circuit -N 30 --synthesis compressed --plot a.png", "Use a shorter chain, or leave"),
        ("submit spectrum --method eigenstate --order 4", "or use spectroscopy.\n"),
        ("spectrum -N 200 --method exact", "few: --method exact --lowest 10.\n"),
        ("bands --lowest 2", "--lowest is for --model pair,"),
        ("bands -N 60 -q 0", "'qcwalk bands --max-velocity' works"),
        ("profile -N 60 --limiting", "Leave out --limiting.\n"),
        ("profile --model walker -t 1e12", "Use a shorter time.\n"),
        ("profile -t 1e12 --samples 2", "a shorter time, fewer samples or fewer walkers.\n"),
        ("submit walk -N 2 -t 1 --max-seconds 0.1 --dry-run", "fewer shots, or raise --max-s"),
    ],
)
def test_a_mistake_gets_its_own_remedy(cli, line, text):
    ran = cli(line)
    assert (ran.status, ran.err.count("\n")) == (2, 1)
    assert text in ran.err


def test_the_default_chain_is_named_only_where_it_may_be_the_mistake(cli):
    chain = qcwalk.Chain(3, xx=1.0, z=0.5)
    qcwalk.save_circuit(qcwalk.trotter_circuit(chain, 1.0, 2), "three.qpy")
    Path("two.json").write_text('{"XX": 1, "ZI": 0.5}')
    assert "give --hamiltonian FILE.\n" in cli("trotter --circuit three.qpy").err
    for line in ("three.qpy --hamiltonian two.json", "missing.qpy", "three.qpy -N 4 --measure no"):
        ran = cli(f"trotter --circuit {line}")
        assert ran.status == 2
        assert "--hamiltonian" not in ran.err
    with pytest.raises(qcwalk.InputError) as caught:
        qcwalk.circuit_error(qcwalk.trotter_circuit(chain, 1.0, 2), qcwalk.Chain(2, xx=1.0), 1.0)
    assert "centipede" not in str(caught.value)


def test_notes_and_warnings_name_flags_and_the_stored_notes_do_not(cli):
    cut = "--simulator matrix_product_state --max-bond-dimension 1"
    ran = cli(f"dynamics -N 4 --samples 1 {cut} --json")
    assert "raise --max-bond-dimension." in ran.err
    assert "raise max_bond_dimension." in ran.out
    warned = cli(f"spectrum -N 4 --method eigenstate --lowest 1 {cut}").err
    assert "changed these numbers: raise --max-bond-dimension." in warned
    Path("two.json").write_text('{"XX": 1, "ZI": 0.5}')
    deep = "--backend fake_manila --steps 400 --samples 1"
    plan = cli(f"submit dynamics --hamiltonian two.json {deep} --dry-run").out
    assert "Use a shorter chain or fewer steps." in plan
    assert "--synthesis short may" in plan


def test_commands_use_nothing_private_of_another_folder():
    for path in (PACKAGE / "cli").glob("*.py"):
        source = path.read_text(encoding="utf-8")
        assert not re.findall(r"(?<!self)\._[a-z]\w*", source), path.name


def test_every_remedy_names_an_option_that_some_command_has():
    known = {each.name for command in commands().values() for each in command.params}
    source = "".join(path.read_text(encoding="utf-8") for path in PACKAGE.rglob("*.py"))
    named = set(re.findall(r'\b(?:Remedy|fewer)\(\s*"(\w+)"', source))
    assert named - known == {"max_velocity"}


def test_lists_that_are_lists_are_read():
    assert parse_list("steps", "1,100,200", parse_count) == [1, 100, 200]
    assert parse_list("steps", "04,08,16", parse_count) == [4, 8, 16]
    assert parse_list("time", "-1,0,0.05, \u22122", parse_number) == [-1, 0, 0.05, -2]
    assert parse_list("time", "1,2,0", parse_number) == [1, 2, 0]
    with pytest.raises(qcwalk.InputError, match=r"Write 0\.5"):
        parse_list("time", "0,5, 1,5", parse_number)


@pytest.mark.parametrize(
    "line",
    [
        "compare -N 30",
        "spectrum -N 60 --method spectroscopy",
        "spectrum -N 25 --method spectroscopy --noise 0.01",
        "spectrum -N 200 --method exact",
        "profile -N 60 --compare",
        "profile --model walker -t 1e12",
        "profile -N 60 --limiting",
        "trotter -N 60 --extrapolate",
        "dynamics -N 60 --backend fake_manila --steps 1",
        "circuit -N 2001 --synthesis compressed",
        "bands -N 60",
        "bands -N 60 -q 0",
        "bands --lowest 2",
        "profile --max-distance 3 --compare",
    ],
)
def test_a_remedy_names_only_what_the_command_has(cli, line):
    ran, has = cli(line), flags_of(line.split()[0])
    assert ran.status == 2
    remedy = re.sub(r"'qcwalk [^']*'", "", ran.err.splitlines()[-1].partition(". ")[2])
    named = set(re.findall(FLAG, remedy))
    named |= {f"--{word}" for word in re.findall("samples|steps|shots|simulator", remedy)}
    assert named <= set(has)
    assert not re.search(r"\w=|\w\(|max_", remedy)


def test_the_library_names_only_flags_that_exist():
    known = {flag for name in commands() for flag in flags_of(name)}
    assert {flag for text in library_texts() for flag in re.findall(FLAG, text)} <= known


def test_help_names_only_flags_that_the_command_has():
    for name, command in commands().items():
        text = " ".join(
            [command.help, *(getattr(each, "help", "") or "" for each in command.params)]
        )
        assert set(re.findall(FLAG, text)) <= set(flags_of(name)), name


@pytest.mark.parametrize(
    ("name", "flag", "said", "unsaid"),
    [
        ("submit spectrum", "--method", "spectroscopy (default)", "unitary"),
        ("submit dynamics", "--shots", "Default 4096", "Aer"),
        ("submit dynamics", "--synthesis", "Default auto", "Aer"),
        ("submit walk", "--order", "Default 2", "tolerance"),
        ("compare", "--synthesis", "Default trotter.", "device"),
        ("circuit", "--synthesis", "Default trotter.", "device"),
        ("dynamics", "--synthesis", "auto on a device", "Default auto"),
        ("dynamics", "--backend", "fake_", "ibm_"),
        ("trotter", "--shots", "With --extrapolate", "Shots for"),
    ],
)
def test_a_shared_flag_has_the_help_of_its_command(name, flag, said, unsaid):
    assert said in flags_of(name)[flag].help
    assert unsaid not in flags_of(name)[flag].help
