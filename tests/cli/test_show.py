"""What the terminal shows, and ``qcwalk show``."""

import json
import math
from pathlib import Path

import pytest

import qcwalk as qw


@pytest.mark.parametrize(
    "flags",
    [
        "",
        pytest.param("-N 8", marks=pytest.mark.slow),
        pytest.param("--shots 100 --seed 1 --noise 0.01 --steps 10", marks=pytest.mark.slow),
    ],
)
def test_compare_fits_forty_lines_and_opens_with_its_conclusion(cli, flags):
    lines = cli(f"compare {flags}").out.splitlines()
    assert sum(math.ceil(len(line) / 80) or 1 for line in lines) <= 40
    assert lines[0].startswith("Largest deviation of a level")


def test_a_long_table_says_how_to_get_all_of_it(cli):
    line = "spectrum -N 8 --method exact"
    assert "of 128 rows; --csv gives them all." in cli(line).out
    assert cli(line, "--csv").out.count("\nlevel,") == 128


def test_show_prints_and_draws_what_the_command_did(cli):
    first = cli("dynamics -N 2 --shots 10 --samples 2 --out r.json --plot first.png")
    assert cli("show r.json --plot again.png").out == first.out
    assert Path("again.png").read_bytes() == Path("first.png").read_bytes()


def test_show_reads_a_run(cli):
    cli("submit dynamics -N 2 --steps 1 --samples 1 --out run")
    collected = cli("collect run").out
    assert collected.startswith("Largest deviation")
    assert cli("show run").out == collected


@pytest.mark.parametrize(
    ("name", "advice"),
    [("r.csv", "--out FILE.json"), ("c.qasm", "trotter --circuit"), ("s.toml", "qcwalk sweep")],
)
def test_show_says_what_to_do_with_another_file(cli, name, advice):
    Path(name).write_text("text")
    ran = cli("show", name)
    assert ran.status == 2
    assert advice in ran.err


def test_a_tolerance_takes_several_sizes_and_times(cli):
    found = json.loads(cli("trotter -N 3,6 -t 1,2 --order 1,2 --tolerance 0.01 --json").out)
    assert len(found["steps"]) == 8
    for (size, time), order, steps in zip(
        found["points"], found["orders"], found["steps"], strict=True
    ):
        chain = qw.Centipede(size).chain(0.7)
        errors = [qw.trotter_error(chain, time, count, order) for count in (steps, steps - 1)]
        assert errors[0] <= 0.01 < errors[1]
