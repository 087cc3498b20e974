"""``qcwalk trotter``."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from qcwalk.cli import options as flags
from qcwalk.cli.output import Output
from qcwalk.support.defaults import DEFAULT_TIME
from qcwalk.support.errors import InputError
from qcwalk.support.numbers import parse_count, parse_number

if TYPE_CHECKING:
    from qcwalk.models.chain import Chain
    from qcwalk.studies.results import Result

_ORDERS = "1,2,4"
_DEFAULT_RANGES = {
    "steps": "8,16,32,64,128,256,512",
    "time": "0.25,0.5,1,2,4,8",
    "walkers": "4,8,16,32,64",
    "momentum": ",".join(f"{eighths}pi/8" for eighths in range(-8, 9)),
}
_FEW_STEPS = "2,4,8,16,32,64"


def _list_flag(*names: str, help: str) -> Any:
    return flags.flag(*names, metavar="LIST", help=help)


@dataclass(frozen=True)
class Grid:
    """The flags that may hold several values."""

    walkers: Annotated[list[str] | None, _list_flag("-N", "--walkers", help="Default 5.")] = None
    momentum: Annotated[list[str] | None, _list_flag("-q", "--momentum", help="Default 0.7.")] = (
        None
    )
    hamiltonian: flags.Hamiltonian = None
    hadamard: flags.Hadamard = False
    time: Annotated[list[str] | None, _list_flag("-t", "--time", help="Default 4.")] = None
    steps: Annotated[list[str] | None, _list_flag("--steps", help="Default 8 to 512.")] = None
    order: Annotated[list[str] | None, _list_flag("--order", help="Default 1,2,4.")] = None
    against: Annotated[
        str | None,
        flags.flag("--against", help="Scan a default range of steps, time, walkers or momentum."),
    ] = None

    def values(self, name: str, default: object) -> list[Any]:
        from qcwalk.support.checks import one_of

        if self.against and one_of("--against", self.against, _DEFAULT_RANGES) == name != "steps":
            default = _DEFAULT_RANGES[name]
        texts = getattr(self, name) or ([] if default is None else [str(default)])
        parse = parse_number if name in ("momentum", "time") else parse_count
        return [parse(name, item) for text in texts for item in text.split(",")] or [None]

    def chains(self) -> "list[Chain]":
        sizes, momenta = self.values("walkers", None), self.values("momentum", None)
        if len(sizes) > 1 and len(momenta) > 1:
            raise InputError(
                "Only one of -N and -q may have several values. For a grid, use a sweep."
            )
        file = (self.hamiltonian, self.hadamard)
        return [flags.ChainChoice(n, q, *file).chain() for n in sizes for q in momenta]

    def single(self) -> "tuple[Chain, float]":
        chains, times = self.chains(), self.values("time", DEFAULT_TIME)
        if len(chains) > 1 or len(times) > 1:
            raise InputError(
                "--tolerance, --circuit and --extrapolate take one N, one q and one time."
            )
        return chains[0], times[0]


def _extrapolation(grid: Grid, **options: Any) -> "Result":
    from qcwalk.studies.dynamics.extrapolation import compare_extrapolation

    order, *more = grid.values("order", 2)
    if more:
        raise InputError("--extrapolate takes one order.")
    return compare_extrapolation(*grid.single(), grid.values("steps", "10,20"), order, **options)


def _scan(grid: Grid, **options: Any) -> "Result":
    from qcwalk.studies.trotter.scan import scan_trotter_error

    chains, times = grid.chains(), grid.values("time", DEFAULT_TIME)
    steps = _FEW_STEPS if options["noise"] else _DEFAULT_RANGES["steps"]
    counts = grid.values("steps", 100 if len(chains) > 1 or len(times) > 1 else steps)
    return scan_trotter_error(chains, times, counts, grid.values("order", _ORDERS), **options)


def trotter(
    grid: Grid,
    sampling: flags.Sampling,
    output: Output,
    splitting: flags.Splitting = None,
    measure: Annotated[
        str | None,
        flags.flag(
            "--measure",
            help="spectral (default), phase-free, diamond, infidelity, occupation or quasi-energy.",
        ),
    ] = None,
    initial: flags.Initial = None,
    tolerance: Annotated[
        float | None,
        flags.number_flag("--tolerance", help="Find each order's fewest steps for this error."),
    ] = None,
    circuit: Annotated[
        Path | None,
        flags.flag("--circuit", metavar="FILE", help="Find the error of an OpenQASM or QPY file."),
    ] = None,
    extrapolate: Annotated[
        bool, flags.flag("--extrapolate", help="Extrapolate Aer's occupations over --steps.")
    ] = False,
) -> None:
    """The true Trotter error, at any size, with its bounds, slopes and CZ counts.

    Give several values, such as --steps 10,20,40, to one of --steps, --time, -N and -q.
    """
    from qcwalk.studies.trotter.reports import file_error, trotter_costs

    options: dict[str, Any] = sampling.options()
    options |= {"splitting": splitting or "brickwork", "initial": initial}
    if extrapolate:
        flags.refuse("--extrapolate", measure=measure, circuit=circuit, tolerance=tolerance)
        output.deliver(_extrapolation(grid, **options))
        return
    sampled = {name: options.pop(name) for name in ("shots", "seed")}
    flags.refuse("an exact error", **sampled, backend=options.pop("backend") != "aer")
    unused = {"steps": grid.steps, "noise": options["noise"], "plot": output.plot}
    if circuit:
        flags.refuse(
            "--circuit", **unused, order=grid.order, tolerance=tolerance, splitting=splitting
        )
        output.deliver(file_error(circuit, *grid.single(), measure, initial, grid.hadamard))
    elif tolerance is not None:
        flags.refuse("--tolerance", **unused, measure=measure, initial=initial)
        orders = grid.values("order", _ORDERS)
        output.deliver(trotter_costs(*grid.single(), tolerance, orders, options["splitting"]))
    else:
        output.deliver(_scan(grid, measure=measure, **options))
