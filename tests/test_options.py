"""An option is declared once. Everything else follows from that, or is checked here."""

import inspect
from dataclasses import dataclass
from typing import Annotated

import pytest
import typer
from typer.testing import CliRunner

import qcwalk as qw
from qcwalk.cli.groups import with_groups
from qcwalk.devices.options import SIMULATION, RunOptions
from qcwalk.studies.spectrum.options import LevelOptions
from qcwalk.support.options import Option, among, positive
from qcwalk.sweeps.grid import read_points
from qcwalk.synthesis.options import FORMULA, CircuitOptions

CENTIPEDE = qw.Centipede(2)
CHAIN = CENTIPEDE.chain(0.7)
SHAPE = [name for name in CircuitOptions.tagged(FORMULA) if name != "steps"]
SAMPLING = [name for name in RunOptions.declared() if name not in RunOptions.tagged(SIMULATION)]
CIRCUITS, RUN = list(CircuitOptions.declared()), list(RunOptions.declared())


@dataclass(frozen=True, kw_only=True)
class Later(CircuitOptions):
    slack: Annotated[float | None, Option("number", "The slack allowed.", positive)] = None
    style: Annotated[str, Option("word", "plain or fancy.", among(("plain", "fancy")))] = "plain"


@pytest.mark.parametrize(
    ("function", "arguments", "names"),
    [
        (qw.compare_dynamics, (CHAIN, 1), CIRCUITS + RUN),
        (qw.dynamics_experiment, (CHAIN, 1), CIRCUITS),
        (qw.compare_spectrum, (CHAIN,), [*CIRCUITS, *RUN, *LevelOptions.declared()]),
        (qw.compare_extrapolation, (CHAIN, 1), SHAPE + RUN),
        (qw.scan_trotter_error, (CHAIN, 1), SHAPE),
        (qw.compare_profile, (CENTIPEDE, 1), ["synthesis", "steps", *SHAPE, *SAMPLING]),
        (qw.walk_experiment, (CENTIPEDE, 1), ["steps", *SHAPE]),
    ],
)
def test_public_functions_take_each_option_and_pass_it_on(function, arguments, names):
    assert set(names) <= inspect.signature(function).parameters.keys()
    for name in names:
        with pytest.raises(qw.InputError, match=name):
            function(*arguments, **{name: "nonsense"})


def test_a_declaration_gives_the_flag_its_default_check_and_help():
    seen, app = [], typer.Typer()

    def command(options: Later) -> None:
        seen.append(options)

    app.command()(with_groups(command))
    runner = CliRunner()
    runner.invoke(app, [])
    runner.invoke(app, ["--slack", "1e-2", "--style", "fancy", "--steps", "1e3"])
    assert [each.given() for each in seen] == [{}, {"steps": 1000, "slack": 0.01, "style": "fancy"}]
    assert "slack must be above zero" in str(runner.invoke(app, ["--slack", "0"]).exception)
    assert "The slack allowed." in runner.invoke(app, ["--help"]).output


def test_a_later_option_at_its_default_matches_what_was_stored_without_it():
    stored = CircuitOptions(steps=4).inputs()
    assert Later.picked(stored) == Later(steps=4, style="plain")
    assert Later(steps=4, style="plain").inputs() == stored | {"slack": None, "style": None}
    assert Later.picked(Later(style="fancy").inputs()).style == "fancy"


def test_a_default_is_no_part_of_the_key_of_a_point():
    study = {"study": "dynamics", "steps": 4}
    typed = CircuitOptions.typed() | RunOptions.typed()
    defaults = {name: each.default for name, each in typed.items() if each.default is not None}
    assert {"backend", "noise"} <= defaults.keys()
    (bare,), (stated,) = read_points(study), read_points(study | defaults)
    released = '{"chain": {"momentum": 0.7, "walkers": 5}, "steps": 4, "study": "dynamics", '
    assert stated.inputs == bare.inputs == released + '"time": 4.0}'
