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
