"""Flags that commands share, so that one thing has one flag everywhere."""

import math
import os
import shlex
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from qcwalk.devices.options import RunOptions
from qcwalk.support.defaults import DEFAULT_MOMENTUM, DEFAULT_TIME, DEFAULT_WALKERS
from qcwalk.support.errors import InputError
from qcwalk.support.numbers import number_or_file, parse_count, parse_number
from qcwalk.support.options import Option
from qcwalk.synthesis.options import FORMULA, CircuitOptions

if TYPE_CHECKING:
    from qcwalk.results.result import AnyResult


def _parser(parse: Callable[[str], Any]) -> Callable[[Any], Any]:
    def parser(text: Any) -> Any:
        try:
            return parse(str(text))
        except InputError as error:  # Typer would drop the text of a plain ValueError.
            raise typer.BadParameter(str(error)) from error

    return parser


def flag(*names: str, help: str, metavar: str | None = None, parser: Any = None) -> Any:
    """An option whose help text states its own default."""
    return typer.Option(*names, help=help, metavar=metavar, parser=parser, show_default=False)


def number_flag(*names: str, help: str) -> Any:
    """An option that takes 0.7 as well as pi/2."""
    parser = _parser(partial(parse_number, names[-1].lstrip("-")))
    return flag(*names, help=help, metavar="NUMBER", parser=parser)


def count_flag(*names: str, help: str) -> Any:
    """An option that takes 10000 as well as 1e4."""
    parser = _parser(partial(parse_count, names[-1].lstrip("-")))
    return flag(*names, help=help, metavar="INTEGER", parser=parser)


def word_flag(*names: str, help: str) -> Any:
    """An option that takes one of a few names, in any letter case."""
    return flag(
        *names, help=help, metavar="NAME", parser=_parser(lambda text: text.strip().lower())
    )


def declared_flag(name: str, option: Option) -> Any:
    """The annotation that makes a flag of a declared option."""
    names = [*filter(None, [option.short_flag]), f"--{name.replace('_', '-')}"]
    if option.kind == "count":
        return Annotated[int | None, count_flag(*names, help=option.help)]
    if option.kind == "number":
        return Annotated[float | None, number_flag(*names, help=option.help)]
    if option.kind == "switch":
        return Annotated[bool, flag(*names, help=option.help)]
    if option.kind == "errors":
        parser = _parser(partial(number_or_file, names[-1].lstrip("-")))
        return Annotated[Any, flag(*names, help=option.help, metavar="NUMBER|FILE", parser=parser)]
    if option.kind == "word":
        return Annotated[str | None, word_flag(*names, help=option.help)]
    metavar = "LIST" if option.kind == "counts" else name.upper()
    return Annotated[str | None, flag(*names, help=option.help, metavar=metavar)]


Walkers = Annotated[int | None, count_flag("-N", "--walkers", help="Number of walkers. Default 5.")]
Momentum = Annotated[
    float | None, number_flag("-q", "--momentum", help="Momentum, such as pi/2. Default 0.7.")
]
Hamiltonian = Annotated[
    Path | None,
    flag(
        "--hamiltonian",
        metavar="FILE",
        help="A chain's Pauli terms, a ramp, or a Floquet cycle's circuit, in place of -N and -q.",
    ),
]
Hadamard = Annotated[
    bool,
    flag(
        "--hadamard",
        help="Turn a ZZ + X file into XX + Z by a Hadamard gate on every qubit. States, "
        "observables and counts are then in that basis: 0 means |+>, and 1 |->. It is optional.",
    ),
]
Time = Annotated[float, number_flag("-t", "--time", help="The last time. Default 4.")]
LastTime = Annotated[
    float,
    number_flag("-t", "--time", help="The last time. Default 4, or a ramp's last knot."),
]
PRODUCT_STATE = (
    "One of 0 1 + - r l for each qubit, or a pattern such as '1100...'. Qubit 0 comes first, "
    "unlike in Qiskit's labels."
)
Initial = Annotated[
    str | None,
    flag("--initial", metavar="STATE", help=f"The initial state. {PRODUCT_STATE} Default all 0."),
]
ErrorObservable = Annotated[
    list[str] | None,
    flag(
        "--observable",
        "--observables",
        metavar="PAULIS",
        help="Measure the error in the mean of a Pauli sum, such as 'Z3 Z4', with qubits counted "
        "from 0. Repeat the flag for the largest of several.",
    ),
]
Samples = Annotated[
    int | None,
    count_flag(
        "--samples",
        help="How many times (not shots) are reported. Default 10, or each of fewer steps.",
    ),
]
FIXED_ORDER = "Trotter order: 1 or even. Default 2, or the lowest that --formula has."
Json = Annotated[bool, flag("--json", help="Give one JSON object in place of the table.")]
Csv = Annotated[bool, flag("--csv", help="Give CSV in place of the table.")]
Out = Annotated[
    Path | None,
    flag("--out", metavar="FILE", help="Also write the result to this .json or .csv file."),
]
Plot = Annotated[Path | None, flag("--plot", metavar="FILE", help="Draw a .png, .pdf or .svg.")]


RunFolder = Annotated[Path, typer.Argument(metavar="RUN", help="The run's folder.")]


@dataclass(frozen=True)
class ChainChoice:
    """Which chain."""

    walkers: Walkers = None
    momentum: Momentum = None
    hamiltonian: Hamiltonian = None
    hadamard: Hadamard = False

    def chain(self) -> Any:
        """A chain, or the ramp in a file. A study that needs a fixed chain refuses that."""
        from qcwalk.models.centipede import Centipede
        from qcwalk.models.hamiltonian_file import read_hamiltonian

        if self.hamiltonian is None:
            refuse("a centipede", hadamard=self.hadamard)
            centipede = Centipede(DEFAULT_WALKERS if self.walkers is None else self.walkers)
            return centipede.chain(DEFAULT_MOMENTUM if self.momentum is None else self.momentum)
        if self.walkers is not None or self.momentum is not None:
            raise InputError("--hamiltonian takes the place of -N and -q. Give one or the others.")
        return read_hamiltonian(self.hamiltonian, hadamard=self.hadamard)

    def recorded(self, result: "AnyResult") -> "AnyResult":
        """`result`, with the file and the basis that its chain came from.

        A run is matched to a command by the chain's couplings and basis, so the file may be moved.
        """
        from qcwalk.results.result import with_inputs

        if self.hamiltonian is None:
            return result
        return with_inputs(result, hamiltonian=str(self.hamiltonian), hadamard=self.hadamard)


class UnstatedTime(float):
    """The default of ``--time``, which a ramp replaces by its last knot."""


def last_time(chain: Any, time: float | None = None) -> float:
    """`time`, or its default for a chain or a ramp."""
    if time is None or isinstance(time, UnstatedTime):
        from qcwalk.models.evolution import whole_time

        return whole_time(chain, float(DEFAULT_TIME))
    return time


@dataclass(frozen=True)
class StartAndTime:
    """From which state, and for how long."""

    time: LastTime = DEFAULT_TIME
    initial: Initial = None
    samples: Samples = None

    def of(self, chain: Any) -> dict[str, Any]:
        """These options and the chain, as a study's keywords."""
        return vars(self) | {"chain": chain, "time": last_time(chain, self.time)}


@dataclass(frozen=True)
class Running(RunOptions):
    """Where the circuits run."""

    def recorded(self, result: "AnyResult") -> "AnyResult":
        """`result`, with a note if a seed was given and nothing was drawn."""
        from qcwalk.results.inputs import Inputs

        if self.seed is None or Inputs.read(result.inputs).shots:
            return result
        return replace(result, notes=(*result.notes, "--seed had no effect: there were no shots."))


# Some of the declared options, for the commands that have no use for the others.
Sampling = Annotated[Running, Running.tagged(None)]
Simulating = Annotated[Running, (*Running.tagged(None), "simulator")]
Formula = Annotated[CircuitOptions, CircuitOptions.tagged(FORMULA)]


def refuse(mode: str, **given: object) -> None:
    """Stop at a flag that would be ignored. None and False mean that it was not given."""
    for name, value in given.items():
        if value is not None and value is not False:
            raise InputError(f"--{name.replace('_', '-')} has no effect with {mode}. Leave it out.")


def warn_unused(mode: str, **given: object) -> None:
    """As `refuse`, for a flag that does no harm: say so, and go on."""
    for name, value in given.items():
        try:
            refuse(mode, **{name: value})
        except InputError as error:
            print(f"Warning: {error}", file=sys.stderr)


def quoted(path: Path) -> str:
    """A path as it can be pasted into a command."""
    text = f"./{path}" if str(path).startswith("-") else str(path)
    return subprocess.list2cmdline([text]) if os.name == "nt" else shlex.quote(text)


def momentum_grid(name: str, count: int) -> list[float]:
    """`count` equally spaced momenta from −π to π."""
    from qcwalk.support.checks import whole_number
    from qcwalk.support.limits import MAX_SCANNED_MOMENTA, require_at_most

    require_at_most(
        whole_number(name, count, minimum=2), MAX_SCANNED_MOMENTA, "momenta", "Use fewer."
    )
    return [math.pi * (2 * index / (count - 1) - 1) for index in range(count)]
