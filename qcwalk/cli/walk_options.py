"""Flags of the commands that work on the whole line."""

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Annotated, Any

from qcwalk.cli import options as flags
from qcwalk.cli.options import count_flag, flag, number_flag
from qcwalk.support.defaults import DEFAULT_TIME, DEFAULT_WALKERS

if TYPE_CHECKING:
    from qcwalk.models.cell import Model

_DEFAULTS: dict[str, dict[str, Any]] = {
    "centipede": {"walkers": DEFAULT_WALKERS},
    "pair": {"strength": 0.01, "exponent": 2},
}


@dataclass(frozen=True)
class ModelChoice:
    """Which walkers."""

    model: Annotated[str, flag("--model", help="centipede (default), walker or pair.")] = (
        "centipede"
    )
    walkers: flags.Walkers = None
    max_distance: Annotated[
        int | None, count_flag("--max-distance", help="Between a centipede's walkers. Default 2.")
    ] = None
    max_length: Annotated[
        int | None, count_flag("--max-length", help="From a centipede's first walker to its last.")
    ] = None
    statistics: Annotated[str | None, flag("--statistics", help="fermion (default) or boson.")] = (
        None
    )
    next_hop: Annotated[
        float | None, number_flag("--next-hop", help="One walker's hop by two sites. Default 0.")
    ] = None
    strength: Annotated[
        float | None, number_flag("--strength", help="g in a pair's g |m|^a. Default 0.01.")
    ] = None
    exponent: Annotated[
        float | None, number_flag("--exponent", help="a in a pair's g |m|^a. Default 2.")
    ] = None

    def built(self) -> "Model":
        from qcwalk.models.catalogue import MODELS
        from qcwalk.support.checks import one_of

        kind: Any = MODELS[one_of("--model", self.model, MODELS)]
        given = {name: value for name, value in vars(self).items() if value is not None}
        taken = {each.name for each in fields(kind)}
        others = {name: True for name in given if name not in {"model", *taken}}
        flags.refuse(f"--model {self.model}", **others)
        return kind(**_DEFAULTS.get(self.model, {}) | {k: given[k] for k in taken & set(given)})


@dataclass(frozen=True)
class Route:
    """A walk, and the register that holds its position."""

    time: flags.Time = DEFAULT_TIME
    initial: Annotated[
        str | None,
        flag("--initial", metavar="GAPS", help="Gap string, gap 1 first. Default all 0."),
    ] = None
    final: Annotated[
        str | None, flag("--final", metavar="GAPS", help="Count this gap string alone.")
    ] = None
    coordinate: Annotated[
        str, flag("--coordinate", help="leftmost (default), or centre for the centre of mass.")
    ] = "leftmost"
    position_qubits: Annotated[
        int | None, count_flag("--position-qubits", help="Of the walk circuit. Default enough.")
    ] = None
