import csv
from pathlib import Path

import pytest

import qcwalk as qw


@pytest.mark.parametrize(
    ("flags", "options", "words"),
    [
        ("--measure occupation", {"measure": "occupation"}, "an occupation, from 100,"),
        ("--observable Z1", {"observable": "Z1"}, "the mean of Z1, from 100,"),
    ],
)
@pytest.mark.parametrize("command", ["trotter", "formulas --formula suzuki"])
def test_a_tolerance_is_met_in_the_measure_that_is_named(cli, command, flags, options, words):
    steps = qw.trotter_steps(qw.Centipede(4).chain(0.7), 3, 1e-3, initial="100", **options)
    printed = cli(f"{command} -N 4 -t 3 --order 2 --tolerance 1e-3 --initial 100 {flags}").out
    printed = " ".join(printed.split())
    assert f"with {steps} steps" in printed
    assert words in printed


def test_a_sweep_finds_the_steps_for_an_observable(cli):
    keys = 'walkers = 4\ntime = 3\ninitial = "100"\nobservable = "Z1"\ntolerance = 1e-3'
    Path("s.toml").write_text(f'study = "trotter"\n{keys}')
    (row,) = csv.DictReader(cli("sweep s.toml --workers 1 --csv").out.splitlines())
    chain = qw.Centipede(4).chain(0.7)
    assert int(row["steps"]) == qw.trotter_steps(chain, 3, 1e-3, observable="Z1", initial="100")
