"""The ``qcwalk`` command, and how its failures reach the user."""

import re
import sys
import warnings
from typing import Annotated, Any

import typer

from qcwalk.cli import (
    bands,
    circuit,
    collect,
    compare,
    dynamics,
    formulas,
    learn,
    paper,
    profile,
    score,
    show,
    spectrum,
    submit,
    sweep,
    tradeoff,
    trotter,
)
from qcwalk.cli.groups import application
from qcwalk.cli.remedies import reworded
from qcwalk.support.errors import AccuracyWarning, InputError
from qcwalk.support.numbers import plain_dashes

app = application(
    "Quantum centipedes and free-fermion chains on Qiskit, beside their exact solution.",
    {
        "Simulate a chain": [compare.compare, dynamics.dynamics, spectrum.spectrum],
        "Choose a circuit": [
            circuit.circuit,
            trotter.trotter,
            formulas.formulas,
            tradeoff.tradeoff,
        ],
        "Run on a device": [submit.app, collect.collect, score.score, learn.learn],
        "Walkers in real space": [bands.bands, profile.profile, paper.paper],
        "Many runs and saved results": [sweep.sweep, show.show],
    },
    name="qcwalk",
    walk=profile.profile,
)


@app.callback(invoke_without_command=True)
def _root(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    if version:
        from qcwalk import __version__

        print(f"qcwalk {__version__}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        print(context.get_help())


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    print(f"Warning: {reworded(str(message))}", file=sys.stderr)


def _usage_message(complaint: str, arguments: list[str]) -> str:
    """A flag that was pasted with a typographic dash looks right, so name that cause first."""
    for word in arguments:
        plain = plain_dashes(word)
        if flag := plain != word and re.fullmatch(r"-+(([A-Za-z][a-z-]*)(=.*)?)", plain):
            dashes = "-" if len(flag[2]) == 1 else "--"
            if flag[2] != "pi":
                return f"{word!r} has a typographic dash. Write {dashes}{flag[1]}."
    return f"{complaint.rstrip('.')}. See --help."


def run(arguments: list[str]) -> int:
    """Run one command line, and return its exit status."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", AccuracyWarning)
            warnings.showwarning = _show_warning
            return app(arguments, prog_name="qcwalk", standalone_mode=False) or 0
    except InputError as error:
        message = str(error)
    except MemoryError:
        message = "This machine ran out of memory. Use a smaller size."
    except typer.Abort:
        return 1
    except Exception as error:
        # Typer's usage errors have no public base class that all of its releases share.
        if not hasattr(error, "format_message"):
            raise
        message = _usage_message(error.format_message(), arguments)
    print(f"Error: {message}", file=sys.stderr)
    return 2
