"""``qcwalk trotter``."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from qcwalk.cli import options as flags
from qcwalk.cli.groups import own_help
from qcwalk.cli.output import Output, say
from qcwalk.devices.options import RunOptions
from qcwalk.support.errors import InputError
from qcwalk.support.numbers import parse_count, parse_list, parse_number
from qcwalk.synthesis.options import FORMULA, FORMULAS_HELP, CircuitOptions

if TYPE_CHECKING:
    from qcwalk.models.chain import Chain
    from qcwalk.results.result import Result

_ORDERS = (1, 2, 4)
_DEFAULT_RANGES = {
    "steps": "8,16,32,64,128,256,512",
    "time": "0.25,0.5,1,2,4,8",
    "walkers": "4,8,16,32,64",
    "momentum": ",".join(f"{eighths}pi/8" for eighths in range(-8, 9)),
}
_FEW_STEPS = "2,4,8,16,32,64"
# The options of a formula that take one value. The others are lists here.
_SINGLE = tuple(name for name in CircuitOptions.tagged(FORMULA) if name not in ("steps", "order"))


def _list_flag(*names: str, help: str) -> Any:
    return flags.flag(*names, metavar="LIST", help=help)


@dataclass(frozen=True)
class Grid:
    """The flags that may hold several values."""

    walkers: Annotated[
        list[str] | None, _list_flag("-N", "--walkers", help="Numbers of walkers. Default 5.")
    ] = None
    momentum: Annotated[
        list[str] | None,
        _list_flag("-q", "--momentum", help="Momenta, such as 0,pi/2. Default 0.7."),
    ] = None
    hamiltonian: flags.Hamiltonian = None
    hadamard: flags.Hadamard = False
    time: Annotated[
        list[str] | None, _list_flag("-t", "--time", help="The t in exp(-iHt). Default 4.")
    ] = None
    steps: Annotated[
        list[str] | None,
        _list_flag(
            "--steps",
            help="Numbers of equal Trotter steps. Default 8 to 512, or fewer with noise; 100 in a "
            "scan of something else; 10,20 with --extrapolate.",
        ),
    ] = None
    order: Annotated[
        list[str] | None,
        _list_flag(
            "--order",
            help="Trotter orders: 1 or even. Default 1,2,4, or all that --formula has; also 6,8 "
            "with --tolerance; one with --extrapolate.",
        ),
    ] = None
    against: Annotated[
        str | None,
        flags.word_flag(
            "--against", help="Scan a default range of steps, time, walkers or momentum."
        ),
    ] = None

    def values(self, name: str, default: object) -> list[Any]:
        from qcwalk.support.checks import one_of

        if self.against and one_of("--against", self.against, _DEFAULT_RANGES) == name != "steps":
            default = _DEFAULT_RANGES[name]
        texts = getattr(self, name) or ([] if default is None else [str(default)])
        parse = parse_number if name in ("momentum", "time") else parse_count
        return [value for text in texts for value in parse_list(name, text, parse)] or [None]

    def orders(self, circuits: CircuitOptions, suzukis: tuple[int, ...] = _ORDERS) -> list[int]:
        from qcwalk.trotter.published import orders_of

        if self.order and isinstance(circuits.formula, str):
            return self.values("order", None)
        flags.warn_unused("a formula's own weights", order=self.order)
        return orders_of(circuits.formula, suzukis)

    @property
    def source(self) -> flags.ChainChoice:
        return flags.ChainChoice(hamiltonian=self.hamiltonian, hadamard=self.hadamard)

    def comma_hints(self) -> list[str]:
        """What to write if a pair of times or momenta was meant as one decimal number."""
        return [
            f"{text!r} is two values; for one, write {text.replace(',', '.')}."
            for text in (*(self.time or ()), *(self.momentum or ()))
            if re.fullmatch(r"-?\d+,\d+", text)
        ]

    def warn_of_commas(self) -> None:
        for hint in self.comma_hints():
            if hint.startswith("'0,"):
                say(f"Warning: {hint}", error=True)

    def chains(self) -> "list[Chain]":
        if self.hamiltonian and self.against in ("walkers", "momentum"):
            raise InputError(
                f"--against {self.against} scans a centipede. Leave it out, or --hamiltonian."
            )
        sizes, momenta = self.values("walkers", None), self.values("momentum", None)
        if len(sizes) > 1 and len(momenta) > 1:
            raise InputError(
                "Only one of -N and -q may have several values. For a grid, use a sweep."
            )
        file = (self.hamiltonian, self.hadamard)
        return [flags.ChainChoice(n, q, *file).chain() for n in sizes for q in momenta]

    def single(self) -> "tuple[Chain, float]":
        chains = self.chains()
        times = self.values("time", flags.last_time(chains[0]))
        if len(chains) > 1 or len(times) > 1:
            rule = "--circuit and --extrapolate take one N, one q and one time."
            raise InputError(" ".join([rule, *self.comma_hints()]))
        return chains[0], times[0]


def _extrapolation(
    grid: Grid,
    circuits: CircuitOptions,
    sampling: RunOptions,
    initial: str | None,
    powers: list[str] | None,
) -> "Result":
    from qcwalk.studies.dynamics.extrapolation import compare_extrapolation

    order, *more = grid.orders(circuits, (2,))
    if more and grid.order:
        raise InputError("--extrapolate takes one order.")
    steps, options = grid.values("steps", "10,20"), circuits.given() | sampling.given()
    cancelled = [n for text in powers or () for n in parse_list("powers", text, parse_count)]
    options |= {"initial": initial, "powers": cancelled or None}
    return compare_extrapolation(*grid.single(), steps, order, **options)


def _scan(
    grid: Grid,
    circuits: CircuitOptions,
    sampling: RunOptions,
    step: float | None,
    **measured: Any,
) -> "Result":
    from qcwalk.results.inputs import Inputs
    from qcwalk.studies.trotter.scan import MOST_CHEAP_QUBITS, scan_trotter_error

    chains = grid.chains()
    times = grid.values("time", flags.last_time(chains[0]))
    options, is_single = circuits.given() | sampling.given(), len(chains) == len(times) == 1
    if step is not None:
        flags.refuse("--step", steps=grid.steps)
        if grid.against == "time" and not grid.time:  # The default range may hold part of a step.
            times = times[-1:]
    elif grid.steps or not is_single:
        options["steps"] = grid.values("steps", 100)
    elif sampling.noise and chains[0].num_qubits <= MOST_CHEAP_QUBITS:
        options["steps"] = grid.values("steps", _FEW_STEPS)
    time = times if len(times) > 1 else times[0]
    scan = scan_trotter_error(
        chains, time, order=grid.orders(circuits), step=step, **measured, **options
    )
    if grid.against and grid.against != scan.against:
        flags.warn_unused(f"these values, which make a scan of {scan.against}", against=True)
    grid.warn_of_commas()
    asked = Inputs.read(scan.inputs)
    if asked.measure in ("infidelity", "occupation", "observable") and asked.initial is None:
        return replace(scan, notes=(*scan.notes, "The initial state is all 0."))
    return scan


def _costs(grid: Grid, circuits: CircuitOptions, tolerance: float, **measured: Any) -> "Result":
    from qcwalk.studies.trotter.cost_scan import scan_trotter_costs
    from qcwalk.studies.trotter.reports import cheaper_notes, trotter_costs

    chains = grid.chains()
    times = grid.values("time", flags.last_time(chains[0]))
    orders = grid.orders(circuits) if grid.order else None
    options: dict[str, Any] = circuits.given() | measured
    grid.warn_of_commas()
    if len(chains) == len(times) == 1:
        costs = trotter_costs(chains[0], times[0], tolerance, orders, **options)
        return replace(costs, notes=(*cheaper_notes(costs, chains[0]), *costs.notes))
    return scan_trotter_costs(chains, times, tolerance, orders, **options)


def _file_error(grid: Grid, circuit: Path, measure: str | None, initial: str | None) -> "Result":
    from qcwalk.studies.trotter.reports import file_error

    chain, time = grid.single()
    result = file_error(circuit, chain, time, measure, initial, grid.hadamard)
    given = {} if grid.hamiltonian else {"-N": grid.walkers, "-q": grid.momentum}
    if assumed := [name for name, value in (given | {"-t": grid.time}).items() if not value]:
        note = f"The file does not say what it simulates. Taken by default: {', '.join(assumed)}."
        return replace(result, notes=(*result.notes, note))
    return result


@own_help(
    backend="A device, such as fake_manila, for which to find the best step count. No job is sent. "
    "With --extrapolate: aer (default), or a simulated device.",
    shots="With --extrapolate: shots for each circuit. Default none on Aer, 4096 on a device.",
    seed="With --extrapolate: seed of the shots. Default a fresh one.",
    simulator="With --extrapolate: one of Aer's methods, or free_fermion for long chains.",
    max_bond_dimension="With --extrapolate: a matrix product state's largest bond. Default 64.",
    initial=f"For infidelity, occupation, --observable and --extrapolate. {flags.PRODUCT_STATE} "
    "Default all 0.",
    formula=f"{FORMULAS_HELP} With --tolerance, all takes the cheapest.",
)
def trotter(
    grid: Grid,
    sampling: flags.Running,
    output: Output,
    circuits: Annotated[CircuitOptions, _SINGLE],
    measure: Annotated[
        str | None,
        flags.word_flag(
            "--measure",
            help="The measure of error: "
            "spectral, phase-free, diamond, frobenius, infidelity, occupation or, without "
            "--circuit, quasi-energy. Default spectral; occupation with noise; phase-free for "
            "OpenQASM.",
        ),
    ] = None,
    initial: flags.Initial = None,
    observable: flags.ErrorObservable = None,
    step: Annotated[
        float | None,
        flags.number_flag("--step", help="A fixed step length: the error against time, up to -t."),
    ] = None,
    tolerance: Annotated[
        float | None,
        flags.number_flag(
            "--tolerance", help="Find each order's fewest steps for this error, at each N and time."
        ),
    ] = None,
    circuit: Annotated[
        Path | None,
        flags.flag("--circuit", metavar="FILE", help="Find the error of an OpenQASM or QPY file."),
    ] = None,
    extrapolate: Annotated[
        bool, flags.flag("--extrapolate", help="Extrapolate measured occupations over --steps.")
    ] = False,
    powers: Annotated[
        list[str] | None,
        _list_flag(
            "--powers",
            help="With --extrapolate: the powers of 1/steps to cancel. "
            "Default the formula's lowest.",
        ),
    ] = None,
) -> None:
    """The true Trotter error, with its bounds, slopes and CZ counts.

    Give several values, such as --steps 10,20,40, to one of --steps, --time, -N and -q.

    Example:
        qcwalk trotter -N 21 -t 2 --steps 10,20,40 --order 1,2
    """
    output.protect(grid.hamiltonian, circuit)
    modes = {"--extrapolate": extrapolate, "--circuit": circuit, "--tolerance": tolerance}
    if mode := next((name for name, value in modes.items() if value), None):
        flags.refuse(mode, step=step)
        if grid.against == "steps":
            flags.warn_unused(mode, against=True)
        elif mode != "--tolerance":
            flags.refuse(mode, against=grid.against)
    if observable:
        flags.refuse("--observable", measure=measure, circuit=circuit, extrapolate=extrapolate)
    if extrapolate:
        flags.refuse("--extrapolate", measure=measure, circuit=circuit, tolerance=tolerance)
        output.deliver(
            _extrapolation(grid, circuits, sampling, initial, powers), grid.source, sampling
        )
        return
    used = {"noise": None} if mode else {"noise": None, "backend": None}
    flags.refuse("an exact error", powers=powers, **sampling.given() | used)
    unused: dict[str, Any] = {"steps": grid.steps}
    if noise := sampling.noise:
        gates, readout = getattr(noise, "depolarising", True), getattr(noise, "readout", False)
        unused |= {"noise": bool(gates), "readout_error": bool(readout)}
    if circuit:
        flags.refuse(
            "--circuit", **unused, order=grid.order, tolerance=tolerance, **circuits.given()
        )
        result = _file_error(grid, circuit, measure, initial)
    elif tolerance is not None:
        flags.refuse("--tolerance", **unused)
        result = _costs(
            grid,
            circuits,
            tolerance,
            measure=measure,
            initial=initial,
            observable=observable or None,
        )
    else:
        result = _scan(
            grid,
            circuits,
            sampling,
            step,
            measure=measure,
            initial=initial,
            observable=observable or None,
        )
    output.deliver(result, grid.source)
