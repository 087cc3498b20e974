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

from qcwalk.execution.options import RunOptions
from qcwalk.support.defaults import DEFAULT_MOMENTUM, DEFAULT_TIME, DEFAULT_WALKERS
from qcwalk.support.errors import InputError
from qcwalk.support.numbers import parse_count, parse_list, parse_number
from qcwalk.support.options import Option

if TYPE_CHECKING:
    from qcwalk.models.chain import Chain
    from qcwalk.studies.results import AnyResult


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


def declared_flag(name: str, option: Option) -> Any:
    """The annotation that makes a flag of a declared option."""
    names = [*filter(None, [option.short_flag]), f"--{name.replace('_', '-')}"]
    if option.kind == "count":
        return Annotated[int | None, count_flag(*names, help=option.help)]
    if option.kind == "number":
        return Annotated[float | None, number_flag(*names, help=option.help)]
    metavar = "LIST" if option.kind == "counts" else None
    return Annotated[str | None, flag(*names, help=option.help, metavar=metavar)]


Walkers = Annotated[int | None, count_flag("-N", "--walkers", help="Number of walkers. Default 5.")]
Momentum = Annotated[
    float | None, number_flag("-q", "--momentum", help="Momentum, such as pi/2. Default 0.7.")
]
Hamiltonian = Annotated[
    Path | None,
    flag("--hamiltonian", metavar="FILE", help="A chain's Pauli terms, in place of -N and -q."),
]
Hadamard = Annotated[
    bool, flag("--hadamard", help="Read a ZZ + X file as XX + Z. Then 0 means |+>, and 1 |->.")
]
Time = Annotated[float, number_flag("-t", "--time", help="The last time. Default 4.")]
Initial = Annotated[
    str | None, flag("--initial", metavar="GAPS", help="Gap string, gap 1 first. Default all 0.")
]
Samples = Annotated[
    int | None,
    count_flag(
        "--samples", help="How many times are reported. Default 10, or each of fewer steps."
    ),
]
SYNTHESES = "trotter, compressed-trotter, compressed, state, or auto for the fewest CZ."
FIXED_ORDER = "Trotter order: 1 or even. Default 2."
Synthesis = Annotated[
    str | None,
    flag("--synthesis", help=f"{SYNTHESES} Default trotter on Aer, auto on a device."),
]
Levels = Annotated[
    str | None, flag("--levels", metavar="LIST", help="The eigenstates to measure, such as 0,3,15.")
]
Steps = Annotated[
    int | None, count_flag("--steps", help="Equal Trotter steps up to the last time.")
]
Tolerance = Annotated[
    float | None,
    number_flag("--tolerance", help="In place of --steps: the largest spectral error allowed."),
]
Order = Annotated[
    int | None,
    count_flag(
        "--order",
        help="Trotter order: 1 or even. Default 2; with --tolerance or auto, the cheapest.",
    ),
]
Splitting = Annotated[str | None, flag("--splitting", help="brickwork (default) or staircase.")]
Shots = Annotated[
    int | None,
    count_flag("--shots", help="Shots for each circuit. Default none on Aer, 4096 on a device."),
]
Seed = Annotated[int | None, count_flag("--seed", help="Seed of the shots. Default a fresh one.")]
Depolarising = Annotated[
    float, number_flag("--noise", help="Depolarising probability of each CZ on Aer.")
]
ReadoutError = Annotated[
    float, number_flag("--readout-error", help="Probability that Aer flips a measured bit.")
]
Simulator = Annotated[
    str | None,
    flag("--simulator", help="Aer's statevector, density_matrix or matrix_product_state."),
]
BondDimension = Annotated[
    int | None,
    count_flag("--max-bond-dimension", help="Cut of the matrix product state. Default 64."),
]
Lowest = Annotated[int | None, count_flag("--lowest", help="Only this many of the lowest levels.")]
Probes = Annotated[
    int | None, count_flag("--probes", help="Spectroscopy's signals: 1 to 3. Default 3.")
]
Json = Annotated[bool, flag("--json", help="Give one JSON object in place of the table.")]
Csv = Annotated[bool, flag("--csv", help="Give CSV in place of the table.")]
Out = Annotated[
    Path | None, flag("--out", metavar="PATH", help="Also write the result, as .json or .csv.")
]
Plot = Annotated[Path | None, flag("--plot", metavar="FILE", help="Draw a .png, .pdf or .svg.")]


RunFolder = Annotated[Path, typer.Argument(metavar="RUN", help="The run's folder.")]
Backend = Annotated[
    str,
    flag("--backend", help="aer (default), or a simulated device such as fake_manila."),
]


@dataclass(frozen=True)
class ChainChoice:
    """Which chain."""

    walkers: Walkers = None
    momentum: Momentum = None
    hamiltonian: Hamiltonian = None
    hadamard: Hadamard = False

    def chain(self) -> "Chain":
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
        """`result`, with the file and the basis that its chain came from."""
        from qcwalk.studies.results import with_inputs

        if self.hamiltonian is None:
            return result
        return with_inputs(result, hamiltonian=str(self.hamiltonian), hadamard=self.hadamard)


@dataclass(frozen=True)
class Evolution:
    """From which state, and for how long."""

    time: Time = DEFAULT_TIME
    initial: Initial = None
    samples: Samples = None


@dataclass(frozen=True)
class Formula:
    """Which circuits."""

    synthesis: Synthesis = None
    steps: Steps = None
    tolerance: Tolerance = None
    order: Order = None
    splitting: Splitting = None


@dataclass(frozen=True)
class Spectral:
    """Which levels, and by which method."""

    method: Annotated[
        str | None,
        flag(
            "--method",
            help="unitary, spectroscopy, eigenstate or exact. Default unitary, or spectroscopy "
            "with shots, noise or a device.",
        ),
    ] = None
    lowest: Lowest = None
    levels: Levels = None
    time: Annotated[
        float | None,
        number_flag("-t", "--time", help="The last time. Default a safe one for the method."),
    ] = None
    samples: Annotated[
        int | None, count_flag("--samples", help="Spectroscopy's times. Default 60 or more.")
    ] = None
    probes: Probes = None

    def options(self) -> dict[str, Any]:
        levels = None if self.levels is None else parse_list("levels", self.levels, parse_count)
        return vars(self) | {"levels": levels}


@dataclass(frozen=True)
class Sampling:
    """Where the circuits run."""

    backend: Backend = "aer"
    shots: Shots = None
    seed: Seed = None
    noise: Depolarising = 0.0
    readout_error: ReadoutError = 0.0

    def options(self) -> dict[str, Any]:
        from qcwalk.execution.noise import Noise

        noise = Noise(self.noise, self.readout_error) if self.noise or self.readout_error else None
        return {"backend": self.backend, "shots": self.shots, "seed": self.seed, "noise": noise}

    def recorded(self, result: "AnyResult") -> "AnyResult":
        """`result`, with a note if a seed was given and nothing was drawn."""
        if self.seed is None or result.inputs.get("shots"):
            return result
        return replace(result, notes=(*result.notes, "--seed had no effect: there were no shots."))


@dataclass(frozen=True)
class Running(RunOptions):
    """Where the circuits run."""

    def recorded(self, result: "AnyResult") -> "AnyResult":
        """`result`, with a note if a seed was given and nothing was drawn."""
        if self.seed is None or result.inputs.get("shots"):
            return result
        return replace(result, notes=(*result.notes, "--seed had no effect: there were no shots."))


def refuse(mode: str, **given: Any) -> None:
    """Stop at a flag that would be ignored. None and False mean that it was not given."""
    for name, value in given.items():
        if value is not None and value is not False:
            raise InputError(f"--{name.replace('_', '-')} has no effect with {mode}. Leave it out.")


def warn_unused(mode: str, **given: Any) -> None:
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
